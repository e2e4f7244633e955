//! A used instance answers as a fresh one does.
//!
//! Each group of a case is one call. One instance takes them all in turn.

use std::collections::{BTreeSet, HashMap};

use ak_engine::{Answer, Credit, DirectInstance};

use super::answers::{agree, rows, show_work};
use super::law::{CaseResult, CounterExample, Undecided};
use super::runner::LawRunner;
use super::subject::Subject;
use super::{Case, EncodedMessage};

const MAX_CALLS: usize = 100;
/// The most steps that are run of one induction or reduction.
const MAX_STEPS: usize = 32;
const MAX_SHOWN: usize = 6;

/// One case, in which every call comes twice. That finds a box that remembers what it has seen.
pub(super) fn cases(subject: &Subject) -> Vec<Case> {
    let calls: Case = (subject.work().into_iter().take(MAX_CALLS))
        .map(|work| work[..work.len().min(1 + MAX_STEPS)].to_vec())
        .collect();
    (!calls.is_empty())
        .then(|| [&calls[..], &calls[..]].concat())
        .into_iter()
        .collect()
}

pub(super) fn check_case(runner: &mut LawRunner<'_>, case: &Case) -> Result<CaseResult, Undecided> {
    let subject = runner.subject;
    let (mut fresh_answers, mut undecided) = (HashMap::<_, Answer>::new(), None);
    let mut first = 0;
    runner.drop_used_instance();
    for (index, work) in case.iter().enumerate() {
        let call = |instance: &mut DirectInstance| call(subject, instance, work);
        if !runner.has_used_instance() {
            first = index;
        }
        let answers = runner
            .in_used(call)
            .and_then(|used| match fresh_answers.get(work) {
                _ if index == first => Ok(None),
                Some(fresh) => Ok(Some((used, fresh.clone()))),
                None => Ok(Some((used, runner.in_fresh(call)?))),
            });
        match answers {
            Ok(None) => {}
            Ok(Some((used, fresh))) if agree(subject, [&used, &fresh]) => {
                drop(fresh_answers.insert(work, fresh))
            }
            Ok(Some((used, fresh))) => {
                return Ok(counter_example(
                    subject,
                    &case[first..=index],
                    [&fresh, &used],
                ));
            }
            Err(why) => undecided = Some(why),
        }
        if runner.is_out_of_time() {
            break;
        }
    }
    match fresh_answers.len() {
        0 => {
            Err(undecided
                .unwrap_or_else(|| Undecided("no instance outlived its first call".into())))
        }
        compared => Ok(CaseResult::Held(compared)),
    }
}

fn call(subject: &Subject, instance: &mut DirectInstance, work: &[EncodedMessage]) -> Answer {
    match subject.is_reductor() {
        true => instance.reduce(work),
        false => instance.produce(&work[0], false, Credit::Steps(MAX_STEPS)),
    }
}

fn counter_example(
    subject: &Subject,
    calls: &[Vec<EncodedMessage>],
    answers: [&Answer; 2],
) -> CaseResult {
    let (history, last) = calls.split_at(calls.len() - 1);
    let row =
        |label: &str, work: &Vec<EncodedMessage>| (label.to_owned(), show_work(subject, work));
    let mut shown = vec![row("given", &last[0])];
    shown.extend(rows(
        subject,
        ["a fresh instance", "a used instance"],
        answers,
    ));
    let labels = ["which had been given"]
        .into_iter()
        .chain(["and then"].into_iter().cycle());
    shown.extend(
        labels
            .zip(history)
            .take(MAX_SHOWN)
            .map(|(label, work)| row(label, work)),
    );
    if history.len() > MAX_SHOWN {
        shown.push((
            "and then".into(),
            format!("{} more", history.len() - MAX_SHOWN),
        ));
    }
    CaseResult::Broken(CounterExample {
        case: calls.to_vec(),
        fields: BTreeSet::new(),
        rows: shown,
    })
}
