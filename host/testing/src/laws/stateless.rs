//! A used instance answers as a fresh one does.
//!
//! Each group of a case is one call. One instance takes them all in turn.

use std::collections::{BTreeSet, HashMap};

use ak_engine::{Answer, Credit, DirectInstance};

use super::answers::{agree, rows, show_work};
use super::law::{Breach, Undecided, Verdict};
use super::subject::Subject;
use super::trial::Trial;
use super::{Case, Message};

const MOST_CALLS: usize = 100;
/// Of one induction or reduction.
const MOST_STEPS: usize = 32;
const MOST_SHOWN: usize = 6;

/// All of it comes twice, which finds a box that remembers what it has seen.
pub(super) fn cases(subject: &Subject) -> Vec<Case> {
    let calls: Case = (subject.work().into_iter().take(MOST_CALLS))
        .map(|work| work[..work.len().min(1 + MOST_STEPS)].to_vec())
        .collect();
    (!calls.is_empty())
        .then(|| [&calls[..], &calls[..]].concat())
        .into_iter()
        .collect()
}

pub(super) fn judge(trial: &mut Trial<'_>, case: &Case) -> Result<Verdict, Undecided> {
    let subject = trial.subject;
    let (mut fresh_answers, mut undecided) = (HashMap::<_, Answer>::new(), None);
    let mut first = 0;
    trial.drop_used_instance();
    for (index, work) in case.iter().enumerate() {
        let call = |instance: &mut DirectInstance| call(subject, instance, work);
        if !trial.has_used_instance() {
            first = index;
        }
        let answers = trial
            .in_used(call)
            .and_then(|used| match fresh_answers.get(work) {
                _ if index == first => Ok(None),
                Some(fresh) => Ok(Some((used, fresh.clone()))),
                None => Ok(Some((used, trial.in_fresh(call)?))),
            });
        match answers {
            Ok(None) => {}
            Ok(Some((used, fresh))) if agree(subject, [&used, &fresh]) => {
                drop(fresh_answers.insert(work, fresh))
            }
            Ok(Some((used, fresh))) => {
                return Ok(breach(subject, &case[first..=index], [&fresh, &used]));
            }
            Err(why) => undecided = Some(why),
        }
        if trial.is_out_of_time() {
            break;
        }
    }
    match fresh_answers.len() {
        0 => {
            Err(undecided
                .unwrap_or_else(|| Undecided("no instance outlived its first call".into())))
        }
        compared => Ok(Verdict::Held(compared)),
    }
}

fn call(subject: &Subject, instance: &mut DirectInstance, work: &[Message]) -> Answer {
    match subject.is_reductor() {
        true => instance.reduce(work),
        false => instance.produce(&work[0], false, Credit::Steps(MOST_STEPS)),
    }
}

fn breach(subject: &Subject, calls: &[Vec<Message>], answers: [&Answer; 2]) -> Verdict {
    let (history, last) = calls.split_at(calls.len() - 1);
    let row = |label: &str, work: &Vec<Message>| (label.to_owned(), show_work(subject, work));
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
            .take(MOST_SHOWN)
            .map(|(label, work)| row(label, work)),
    );
    if history.len() > MOST_SHOWN {
        shown.push((
            "and then".into(),
            format!("{} more", history.len() - MOST_SHOWN),
        ));
    }
    Verdict::Broken(Breach {
        case: calls.to_vec(),
        fields: BTreeSet::new(),
        rows: shown,
    })
}
