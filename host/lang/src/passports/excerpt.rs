//! A long term, cut down to the part that matters.

use ak_passport::{Member, Row, Step, Term};

use super::{rigid, terms};
use crate::wording::clipped;

/// A term of up to this many characters is shown whole.
const LONGEST_WHOLE: usize = 60;
const LONGEST_EXCERPT: usize = 160;
/// Members of a record or a choice that are kept if none is on the path.
const MEMBERS_KEPT: usize = 3;
/// Holds the place of what is left out, since a term can print only as valid MDL.
const GAP: &str = "__left_out__";

/// The term, with as little as need be beside the `path` into it.
pub fn excerpt(term: &Term, path: &[Step]) -> String {
    let text = cut(&rigid::restored(term), path).to_string();
    let text = text
        .replace(&format!("{GAP}: {GAP}"), "…")
        .replace(GAP, "…");
    clipped(&text, LONGEST_EXCERPT)
}

fn cut(term: &Term, path: &[Step]) -> Term {
    if term.to_string().len() <= LONGEST_WHOLE {
        return term.clone();
    }
    let rest = path.get(1..).unwrap_or_default();
    match term {
        Term::Record(row) => Term::Record(cut_row(row, path)),
        Term::Choice(row) => Term::Choice(cut_row(row, path)),
        Term::Option(value) => Term::Option(cut(value, path).into()),
        _ => terms::map(term, &mut |inner, _| cut(inner, rest)),
    }
}

fn cut_row(row: &Row, path: &[Step]) -> Row {
    let on_path = row.members.iter().find(|member| {
        matches!(path.first(), Some(Step::Field(it) | Step::Variant(it)) if *it == member.label)
    });
    let gap = Term::symbol(GAP);
    let mut members: Vec<_> = match on_path {
        Some(member) => vec![(member, cut(&member.term, &path[1..]))],
        None => (row.members.iter().take(MEMBERS_KEPT))
            .map(|member| {
                let is_short = member.term.to_string().len() <= LONGEST_WHOLE / MEMBERS_KEPT;
                (member, if is_short { &member.term } else { &gap }.clone())
            })
            .collect(),
    }
    .into_iter()
    .map(|(member, term)| Member {
        label: member.label.clone(),
        guard: member.guard.clone(),
        term,
    })
    .collect();
    if members.len() < row.members.len() {
        members.push(Member {
            label: GAP.into(),
            guard: ak_passport::Guard::Constant(true),
            term: gap,
        });
    }
    Row {
        members,
        tail: row.tail.clone(),
    }
}
