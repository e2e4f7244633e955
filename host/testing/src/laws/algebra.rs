//! The laws that let a host split and reorder a list. Each group is a stretch of messages.
//!
//! | Law | Groups | These must be equal |
//! |---|---|---|
//! | associative | `X`, `Y` | `X ⊕ Y` from the left, and `X ⊕ (Y)` |
//! | commutative | `X`, `Y` | `X ⊕ Y` and `Y ⊕ X` |
//! | order-free | `a`, `X`, `Y` | `a ⊕ X ⊕ Y` and `a ⊕ Y ⊕ X` |
//!
//! The messages of a case all come from one list, since no others ever meet: a box that keeps
//! the key of its group from `a` is commutative within that group.

use std::collections::{BTreeSet, HashSet};
use std::ops::Range;

use ak_engine::Stop;
use rand::RngExt;
use rand::rngs::StdRng;

use super::answers::{pointer, show};
use super::law::{Breach, Law, Undecided, Verdict};
use super::subject::{Subject, dice};
use super::trial::Trial;
use super::{Case, Message};
use crate::values::{Rounding, differences};

const MOST_CASES: usize = 1000;
const LONGEST_CASE: usize = 24;

/// By turns the fewest messages from anywhere in a list, and a stretch of it as it came.
pub(super) fn cases(law: Law, subject: &Subject) -> Vec<Case> {
    let (mut dice, mut seen, lists) = (dice(), HashSet::new(), subject.work());
    // Hashing places is cheaper than hashing messages, which may be large.
    let mut draws = HashSet::new();
    let mut cases = Vec::new();
    for (index, list) in lists.iter().enumerate().cycle().take(4 * MOST_CASES) {
        let (start, bs) = list.split_at(usize::from(law == Law::OrderFree));
        let places = draw(
            &mut dice,
            bs.len(),
            if law == Law::Associative { 2 } else { 1 },
        );
        if !draws.insert((index, places.clone())) {
            continue;
        }
        let [front, back] = places.map(|group| {
            group
                .iter()
                .map(|place| bs[*place].clone())
                .collect::<Vec<_>>()
        });
        let is_moot =
            law != Law::Associative && front.iter().chain(&back).eq(back.iter().chain(&front));
        let case: Case = [start.to_vec(), front, back]
            .into_iter()
            .filter(|group| !group.is_empty())
            .collect();
        if !is_moot && seen.insert(case.clone()) {
            cases.push(case);
        }
        if cases.len() == MOST_CASES {
            break;
        }
    }
    cases
}

/// The places of the front and the back of a case in a list.
fn draw(dice: &mut StdRng, length: usize, least_back: usize) -> [Vec<usize>; 2] {
    if length <= least_back || dice.random() {
        return [1, least_back]
            .map(|count| (0..count).map(|_| dice.random_range(0..length)).collect());
    }
    let taken = dice.random_range(least_back + 1..=length.min(LONGEST_CASE));
    let start = dice.random_range(0..=length - taken);
    let cut = start + dice.random_range(1..=taken - least_back);
    [(start..cut).collect(), (cut..start + taken).collect()]
}

pub(super) fn judge(law: Law, trial: &mut Trial<'_>, case: &Case) -> Result<Verdict, Undecided> {
    let subject = trial.subject;
    let [start @ .., front, back] = &case[..] else {
        unreachable!("a case has a front and a back");
    };
    let left = fold(trial, &case.concat())?;
    let rearranged = match law {
        Law::Associative => [front.clone(), vec![fold(trial, back)?]].concat(),
        _ => [&start.concat()[..], back, front].concat(),
    };
    let right = fold(trial, &rearranged)?;
    let values = [&left, &right].map(|result| subject.value(result));
    let mut found = differences(&values[0], &values[1]);
    if found.is_empty() {
        return Ok(Verdict::Held(1));
    }
    let rounding = Rounding::of(case.iter().flatten().map(|each| subject.value(each)));
    found.retain(|difference| !rounding.explains(difference));
    if found.is_empty() {
        return Ok(Verdict::Rounded);
    }
    let operands = case.iter().flatten().enumerate();
    let mut rows: Vec<_> = operands
        .map(|(index, each)| (letter(index), show(subject, each)))
        .collect();
    let results = [&left, &right].map(|result| show(subject, result));
    rows.extend(formulas(law, case).into_iter().zip(results));
    rows.extend(pointer(subject, &left, &right));
    Ok(Verdict::Broken(Breach {
        case: case.clone(),
        fields: found
            .into_iter()
            .map(|each| each.field)
            .collect::<BTreeSet<_>>(),
        rows,
    }))
}

/// A refusal breaks no law: a host that meets one goes through that list in its own order.
fn fold(trial: &mut Trial<'_>, list: &[Message]) -> Result<Message, Undecided> {
    let answer = trial.in_used(|instance| instance.reduce(list))?;
    match (&answer.stop, answer.refusals.first()) {
        (Stop::Trapped(trap), _) => Err(Undecided(trap.to_string())),
        (Stop::Refused { reason, .. }, _) | (_, Some(reason)) => {
            Err(Undecided(format!("it refused a message: {reason}")))
        }
        _ => Ok(answer.outputs[0][0].as_slice().into()),
    }
}

fn letter(index: usize) -> String {
    const { assert!(LONGEST_CASE < 26) };
    char::from(b'a' + index as u8).to_string()
}

fn formulas(law: Law, case: &Case) -> [String; 2] {
    let chain = |places: Range<usize>| match places.len() {
        ..=3 => places.map(letter).collect::<Vec<_>>().join(" ⊕ "),
        _ => format!("{} ⊕ … ⊕ {}", letter(places.start), letter(places.end - 1)),
    };
    let (start, end) = (
        usize::from(law == Law::OrderFree),
        case.iter().map(Vec::len).sum(),
    );
    let cut = end - case.last().map_or(0, Vec::len);
    let (front, back) = (chain(start..cut), chain(cut..end));
    match law {
        Law::Associative if end == 3 => ["(a ⊕ b) ⊕ c".into(), "a ⊕ (b ⊕ c)".into()],
        Law::Associative => [chain(0..end), format!("{front} ⊕ ({back})")],
        Law::OrderFree => [
            format!("a ⊕ {front} ⊕ {back}"),
            format!("a ⊕ {back} ⊕ {front}"),
        ],
        _ => [format!("{front} ⊕ {back}"), format!("{back} ⊕ {front}")],
    }
}
