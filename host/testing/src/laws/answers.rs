//! Compares two answers that should be the same, and shows them.

use ak_engine::{Answer, Stop};
use ak_message::Value;

use super::EncodedMessage;
use super::subject::Subject;
use crate::report::truncated;
use crate::values::differences;

const MAX_MESSAGE_CHARS: usize = 160;
/// How many messages of an output are shown on each side of the first difference.
const NEIGHBOURS: usize = 3;
const MAX_LISTED: usize = 8;

/// For each output, the index of the first message at which two answers differ, if they do.
fn first_differences(subject: &Subject, [left, right]: [&Answer; 2]) -> Vec<Option<usize>> {
    let value = |message| Value::new(subject.encoding(), message);
    let is_whole = |answer: &Answer| matches!(answer.stop, Stop::Finished);
    (left.outputs.iter().zip(&right.outputs))
        .map(|(ours, theirs)| {
            // Only a finished answer is wrong to be the shorter: another may be paused, or have
            // lost its last outputs to a trap.
            let ends_early = (is_whole(left) && ours.len() < theirs.len())
                || (is_whole(right) && theirs.len() < ours.len());
            (ours.iter().zip(theirs))
                .position(|(a, b)| !value(a).equals(value(b)))
                .or(ends_early.then_some(ours.len().min(theirs.len())))
        })
        .collect()
}

/// Whether two answers are the same. The words of a refusal or a trap are not compared.
pub(super) fn agree(subject: &Subject, answers: [&Answer; 2]) -> bool {
    let ends_agree = match answers.map(|answer| &answer.stop) {
        [Stop::Paused(_), _] | [_, Stop::Paused(_)] => true,
        [Stop::Finished, Stop::Finished] => answers[0].refusals.len() == answers[1].refusals.len(),
        [Stop::Refused { .. }, Stop::Refused { .. }] | [Stop::Trapped(_), Stop::Trapped(_)] => true,
        _ => false,
    };
    ends_agree
        && first_differences(subject, answers)
            .iter()
            .all(Option::is_none)
}

/// A row for each answer, and one for the place at which long messages differ.
pub(super) fn rows(
    subject: &Subject,
    labels: [&str; 2],
    answers: [&Answer; 2],
) -> Vec<(String, String)> {
    let first_differences = first_differences(subject, answers);
    let mut rows: Vec<_> = (labels.into_iter().zip(answers))
        .map(|(label, answer)| {
            (
                label.to_owned(),
                show_answer(subject, answer, &first_differences),
            )
        })
        .collect();
    let pair = first_differences
        .iter()
        .enumerate()
        .find_map(|(output, index)| {
            let [left, right] = answers.map(|answer| answer.outputs[output].get((*index)?));
            left.zip(right)
        });
    rows.extend(pair.and_then(|(left, right)| pointer(subject, left, right)));
    rows
}

/// Points at the first difference, if the messages are too long for the eye to find it.
pub(super) fn pointer(subject: &Subject, left: &[u8], right: &[u8]) -> Option<(String, String)> {
    let is_long = left.len().max(right.len()) > MAX_MESSAGE_CHARS / 2;
    let (left, right) = (subject.value(left), subject.value(right));
    let first = differences(&left, &right)
        .into_iter()
        .next()
        .filter(|_| is_long)?;
    Some(("they differ".into(), first.describe()))
}

pub(super) fn show(subject: &Subject, message: &[u8]) -> String {
    truncated(&subject.encoding().show(message), MAX_MESSAGE_CHARS)
}

/// Shows one input, or the operands of a reduction.
pub(super) fn show_work(subject: &Subject, work: &[EncodedMessage]) -> String {
    let mut shown: Vec<_> = work
        .iter()
        .take(MAX_LISTED)
        .map(|each| show(subject, each))
        .collect();
    if work.len() > MAX_LISTED {
        shown.push(format!("… and {} more", work.len() - MAX_LISTED));
    }
    shown.join(" ⊕ ")
}

fn show_answer(subject: &Subject, answer: &Answer, first_differences: &[Option<usize>]) -> String {
    let has_difference = first_differences.iter().any(Option::is_some);
    let mut parts = Vec::new();
    for (output, (messages, first_difference)) in
        answer.outputs.iter().zip(first_differences).enumerate()
    {
        if first_difference.is_some() || (!has_difference && !messages.is_empty()) {
            let shown = show_around(
                subject,
                messages,
                first_difference.unwrap_or(messages.len()),
            );
            parts.push(match subject.outputs {
                1 => shown,
                _ => format!("{shown} on output {}", output + 1),
            });
        }
    }
    let words = |text: &str| truncated(text, 2 * MAX_MESSAGE_CHARS);
    let refusal = |reason: &String| format!("a refusal: {}", words(reason));
    parts.extend(answer.refusals.first().map(refusal));
    match &answer.stop {
        Stop::Finished => {}
        Stop::Paused(_) => parts.push("and it goes on".into()),
        Stop::Refused { reason, .. } => parts.push(refusal(reason)),
        Stop::Trapped(trap) => parts.push(format!("a failure: {}", words(&trap.reason))),
    }
    if parts.is_empty() {
        "nothing".into()
    } else {
        parts.join(", ")
    }
}

fn show_around(subject: &Subject, messages: &[Vec<u8>], index: usize) -> String {
    let window = index.saturating_sub(NEIGHBOURS)..messages.len().min(index + NEIGHBOURS + 1);
    let before = (window.start > 0).then(|| format!("({} earlier)", window.start));
    let after = (window.end < messages.len()).then(|| "…".to_owned());
    let shown = messages[window].iter().map(|each| show(subject, each));
    let words: Vec<_> = before.into_iter().chain(shown).chain(after).collect();
    if words.is_empty() {
        "nothing".into()
    } else {
        words.join(" ")
    }
}
