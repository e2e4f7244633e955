//! Tries all the laws of one box, and says what came of them.

use std::time::Duration;

use ak_engine::Isolation;
use ak_lang::{Category, counted};

use super::law::{CaseResult, Law, Undecided};
use super::runner::LawRunner;
use super::shrink::{Shrunk, shrink};
use super::subject::Subject;
use crate::report::truncated;
use crate::{Entry, Status, Summary};

/// How many instances a law and its shrinking may make. One costs a few milliseconds if the box
/// carries an interpreter.
const INSTANCES_TO_TRY: usize = 300;
const INSTANCES_TO_SHRINK: usize = 2000;
const MAX_REASON_CHARS: usize = 300;

enum LawResult {
    Held(CaseCounts),
    Broken(Shrunk),
    /// The law could not be tried, for this reason.
    Untried(String),
}

#[derive(Default)]
struct CaseCounts {
    /// The cases in which the law held, including those that differed only by rounding.
    held: usize,
    rounded: usize,
    is_cut_short: bool,
}

pub(super) fn of(subject: &Subject, time: Duration, summary: &mut Summary) -> Vec<Entry> {
    let mut findings = Vec::new();
    for &law in Law::of(subject.category) {
        let finding = match reason_to_skip(subject, law, &findings) {
            Some(why) => LawResult::Untried(why.into()),
            None => {
                try_law(subject, law, time).unwrap_or_else(|Undecided(why)| LawResult::Untried(why))
            }
        };
        findings.push((law, finding));
    }

    let title = subject.title();
    let (mut held, mut entries) = (Vec::new(), Vec::new());
    let mut untried = Vec::<(Vec<_>, _)>::new();
    for (law, finding) in &findings {
        match finding {
            LawResult::Held(counts) => {
                summary.laws_held += 1;
                summary.cases += counts.held;
                held.push(format!("{} on {}", law.adjective(), counts.describe()));
            }
            LawResult::Broken(shrunk) => {
                summary.laws_broken += 1;
                let mut details = table(shrunk);
                details.push(format!("hint: {}", hint(subject, *law, &findings)));
                let headline = format!("{title} is not {}", law.adjective());
                entries.push(Entry {
                    details,
                    ..Entry::new(Status::Failed, headline)
                });
            }
            LawResult::Untried(why) => {
                summary.laws_untried += 1;
                match untried.iter_mut().find(|(_, same)| *same == why) {
                    Some((laws, _)) => laws.push(law.adjective()),
                    None => untried.push((vec![law.adjective()], why)),
                }
            }
        }
    }
    if !held.is_empty() {
        entries.insert(
            0,
            Entry::new(Status::Passed, format!("{title}: {}", held.join(", "))),
        );
    }
    entries.extend(untried.into_iter().map(|(laws, why)| {
        let headline = format!(
            "{title}: {}, since {}",
            laws.join(", "),
            truncated(why, MAX_REASON_CHARS)
        );
        Entry::new(Status::Untried, headline)
    }));
    entries
}

fn reason_to_skip(
    subject: &Subject,
    law: Law,
    earlier: &[(Law, LawResult)],
) -> Option<&'static str> {
    let rules = subject.factory.rules();
    let has_state = matches!(earlier, [(Law::Stateless, LawResult::Broken(_)), ..]);
    if !rules.is_audited {
        Some("its settings allow it to answer one message in two ways")
    } else if law == Law::Stateless && rules.isolation == Isolation::Message {
        Some("its settings give each message a fresh instance")
    } else if law.is_algebraic() && has_state {
        Some("it has hidden state")
    } else {
        None
    }
}

fn try_law(subject: &Subject, law: Law, time: Duration) -> Result<LawResult, Undecided> {
    let cases = law.cases(subject);
    let mut runner = LawRunner::new(subject, INSTANCES_TO_TRY, time)?;
    let (mut counts, mut undecided) = (CaseCounts::default(), None);
    for case in &cases {
        match law.check_case(&mut runner, case) {
            Ok(CaseResult::Held(comparisons)) => counts.held += comparisons,
            Ok(CaseResult::Rounded) => {
                (counts.held, counts.rounded) = (counts.held + 1, counts.rounded + 1)
            }
            Ok(CaseResult::Broken(counter_example)) => {
                let runner = LawRunner::new(subject, INSTANCES_TO_SHRINK, time).unwrap_or(runner);
                return Ok(LawResult::Broken(shrink(law, runner, counter_example)));
            }
            Err(why) => undecided = Some(why),
        }
        if runner.is_exhausted() {
            break;
        }
    }
    counts.is_cut_short = runner.is_out_of_time();
    match counts.held {
        0 => Err(undecided
            .unwrap_or_else(|| Undecided(format!("no example gives it {}", law.needs(subject))))),
        _ => Ok(LawResult::Held(counts)),
    }
}

impl CaseCounts {
    fn describe(&self) -> String {
        let mut text = counted(self.held, "case");
        if self.rounded > 0 {
            text += &format!(" ({} of them up to rounding)", self.rounded);
        }
        if self.is_cut_short {
            text += " (until its time ran out)";
        }
        text
    }
}

fn table(
    Shrunk {
        counter_example,
        is_minimal,
    }: &Shrunk,
) -> Vec<String> {
    let width = counter_example
        .rows
        .iter()
        .map(|(label, _)| label.chars().count())
        .max()
        .unwrap_or(0);
    let rows = counter_example
        .rows
        .iter()
        .map(|(label, text)| format!("{label:width$}  {text}"));
    let note = (!is_minimal)
        .then(|| "note: there may be a smaller case; the search for one was cut short".to_owned());
    rows.chain(note).collect()
}

fn hint(subject: &Subject, law: Law, findings: &[(Law, LawResult)]) -> String {
    let is_associative =
        (findings.iter()).any(|finding| matches!(finding, (Law::Associative, LawResult::Held(_))));
    let advice = match law {
        Law::Stateless => {
            "look for a global variable, randomness, the clock, or the order of a hash table"
        }
        Law::Resumable if subject.category == Category::Inductor => {
            "the continuation must hold all the progress, and lose none of it in being encoded"
        }
        Law::Resumable => {
            "the result so far must hold all that the next step needs, and lose none of it in being encoded"
        }
        Law::Commutative if is_associative => {
            "declare it MS, which keeps the order of a list; it was associative on every case"
        }
        Law::Associative | Law::Commutative => {
            "declare it MO, which takes a list from left to right"
        }
        Law::OrderFree => "declare it DO, which keeps the order of a list",
    };
    match law.is_algebraic() && subject.outputs > 1 {
        true => format!("{advice}; with several outputs it runs that way already"),
        false => advice.to_owned(),
    }
}
