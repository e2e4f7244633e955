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
use super::law::{CaseResult, CounterExample, Law, Undecided};
use super::runner::LawRunner;
use super::subject::{Subject, seeded_rng};
use super::{Case, EncodedMessage};
use crate::values::{Rounding, differences};

const MAX_CASES: usize = 1000;
const MAX_CASE_MESSAGES: usize = 24;

/// Draws the cases of a law. Each is, at random, either the fewest messages from anywhere in a
/// list, or a stretch of the list as it came.
pub(super) fn cases(law: Law, subject: &Subject) -> Vec<Case> {
    let (mut rng, mut seen, lists) = (seeded_rng(), HashSet::new(), subject.work());
    // Repeats are found by position first, since messages may be large to hash.
    let mut draws = HashSet::new();
    let mut cases = Vec::new();
    for (index, list) in lists.iter().enumerate().cycle().take(4 * MAX_CASES) {
        let (start, bs) = list.split_at(usize::from(law == Law::OrderFree));
        let places = draw(
            &mut rng,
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
        let is_trivial =
            law != Law::Associative && front.iter().chain(&back).eq(back.iter().chain(&front));
        let case: Case = [start.to_vec(), front, back]
            .into_iter()
            .filter(|group| !group.is_empty())
            .collect();
        if !is_trivial && seen.insert(case.clone()) {
            cases.push(case);
        }
        if cases.len() == MAX_CASES {
            break;
        }
    }
    cases
}

/// Draws the positions in a list of a case's two groups, `X` and `Y`.
fn draw(rng: &mut StdRng, length: usize, least_back: usize) -> [Vec<usize>; 2] {
    if length <= least_back || rng.random() {
        return [1, least_back]
            .map(|count| (0..count).map(|_| rng.random_range(0..length)).collect());
    }
    let taken = rng.random_range(least_back + 1..=length.min(MAX_CASE_MESSAGES));
    let start = rng.random_range(0..=length - taken);
    let cut = start + rng.random_range(1..=taken - least_back);
    [(start..cut).collect(), (cut..start + taken).collect()]
}

pub(super) fn check_case(
    law: Law,
    runner: &mut LawRunner<'_>,
    case: &Case,
) -> Result<CaseResult, Undecided> {
    let subject = runner.subject;
    let [start @ .., front, back] = &case[..] else {
        unreachable!("a case has a front and a back");
    };
    let left = fold(runner, &case.concat())?;
    let rearranged = match law {
        Law::Associative => [front.clone(), vec![fold(runner, back)?]].concat(),
        _ => [&start.concat()[..], back, front].concat(),
    };
    let right = fold(runner, &rearranged)?;
    let values = [&left, &right].map(|result| subject.value(result));
    let mut found = differences(&values[0], &values[1]);
    if found.is_empty() {
        return Ok(CaseResult::Held(1));
    }
    let rounding = Rounding::of(case.iter().flatten().map(|each| subject.value(each)));
    found.retain(|difference| !rounding.explains(difference));
    if found.is_empty() {
        return Ok(CaseResult::Rounded);
    }
    let operands = case.iter().flatten().enumerate();
    let mut rows: Vec<_> = operands
        .map(|(index, each)| (letter(index), show(subject, each)))
        .collect();
    let results = [&left, &right].map(|result| show(subject, result));
    rows.extend(formulas(law, case).into_iter().zip(results));
    rows.extend(pointer(subject, &left, &right));
    Ok(CaseResult::Broken(CounterExample {
        case: case.clone(),
        fields: found
            .into_iter()
            .map(|each| each.field)
            .collect::<BTreeSet<_>>(),
        rows,
    }))
}

/// Reduces a list. A refusal breaks no law, since the host then goes through that list in order.
fn fold(runner: &mut LawRunner<'_>, list: &[EncodedMessage]) -> Result<EncodedMessage, Undecided> {
    let answer = runner.in_used(|instance| instance.reduce(list))?;
    match (&answer.stop, answer.refusals.first()) {
        (Stop::Trapped(trap), _) => Err(Undecided(trap.to_string())),
        (Stop::Refused { reason, .. }, _) | (_, Some(reason)) => {
            Err(Undecided(format!("it refused a message: {reason}")))
        }
        _ => Ok(answer.outputs[0][0].as_slice().into()),
    }
}

fn letter(index: usize) -> String {
    const { assert!(MAX_CASE_MESSAGES < 26) };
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
