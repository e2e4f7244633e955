//! Accounts for the messages that a synchroniser does not pass on, so that none vanishes
//! unannounced.
//!
//! When a synchroniser ends, what it leaves unread may still be on its way. So it stays for a
//! moment, with its outputs closed, and counts what comes. Otherwise the warning would
//! depend on timing.

use std::sync::Arc;
use std::time::Instant;

use ak_lang::counted;
use serde::{Deserialize, Serialize};

use super::program::Program;
use crate::graph::{End, Ports};
use crate::plan::{Catalogue, Kind, original};
use crate::queue::Size;
use crate::saving::Mismatch;
use crate::vertex::Status;

/// Counting stops here, so that an endless producer is stopped soon.
const MOST_COUNTED: usize = 10_000;

/// For each input.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Tally(Vec<Counts>);

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
struct Counts {
    discarded_messages: usize,
    discarded_marks: usize,
    unread: usize,
    /// Whether the input had not ended when counting stopped.
    has_more: bool,
}

impl Tally {
    pub fn new(inputs: usize) -> Self {
        Self(vec![Counts::default(); inputs])
    }

    pub fn discard(&mut self, input: usize, is_mark: bool) {
        let counts = &mut self.0[input];
        *if is_mark {
            &mut counts.discarded_marks
        } else {
            &mut counts.discarded_messages
        } += 1;
    }

    pub fn leave_unread(&mut self, input: usize, messages: usize) {
        self.0[input].unread += messages;
    }

    pub fn add(&mut self, other: &Self) {
        for (own, more) in self.0.iter_mut().zip(&other.0) {
            own.discarded_messages += more.discarded_messages;
            own.discarded_marks += more.discarded_marks;
            own.unread += more.unread;
            own.has_more |= more.has_more;
        }
    }

    pub fn discarded(&self) -> usize {
        self.0
            .iter()
            .map(|counts| counts.discarded_messages + counts.discarded_marks)
            .sum()
    }

    pub fn warnings(&self, program: &Program) -> Vec<String> {
        let list = |amount: &dyn Fn(&Counts) -> Option<String>| {
            let inputs = self.0.iter().zip(&program.channels);
            let parts: Vec<_> = inputs
                .filter_map(|(counts, name)| Some(format!("{} on `{name}`", amount(counts)?)))
                .collect();
            (!parts.is_empty()).then(|| parts.join(", and "))
        };
        let discarded = list(
            &|counts| match (counts.discarded_messages, counts.discarded_marks) {
                (0, 0) => None,
                (messages, 0) => Some(counted(messages, "message")),
                (0, marks) => Some(counted(marks, "mark")),
                (messages, marks) => Some(format!(
                    "{} and {}",
                    counted(messages, "message"),
                    counted(marks, "mark")
                )),
            },
        );
        let unread = list(&|counts| match (counts.unread, counts.has_more) {
            (0, false) => None,
            (0, true) => Some("whatever was still to come".to_owned()),
            (messages, false) => Some(counted(messages, "message")),
            (messages, true) => Some(format!("at least {}", counted(messages, "message"))),
        });
        let title = &program.identity.title;
        let discarded =
            discarded.map(|what| format!("{title} found no match for {what}, and discarded that"));
        discarded
            .into_iter()
            .chain(unread.map(|what| format!("{title} ended without using {what}")))
            .collect()
    }
}

/// The tally of a synchroniser that has finished. Those of its replicas add up to one warning.
pub(crate) struct Losses {
    program: Arc<Program>,
    tally: Tally,
}

/// It has the number of its synchroniser in the [`Catalogue`].
#[derive(Serialize, Deserialize)]
pub(crate) struct SavedLosses(usize, Tally);

impl Losses {
    pub fn save(&self, catalogue: &Catalogue<'_>) -> SavedLosses {
        SavedLosses(
            catalogue.number(original(&self.program)),
            self.tally.clone(),
        )
    }

    pub fn restore(
        SavedLosses(number, tally): SavedLosses,
        catalogue: &Catalogue<'_>,
    ) -> Result<Self, Mismatch> {
        let Some(Kind::Synchroniser(program)) = catalogue.kinds.get(number) else {
            return Err(Mismatch);
        };
        let program = program.clone();
        Ok(Self { program, tally })
    }

    pub(super) fn new(program: &Arc<Program>, tally: &Tally) -> Option<Self> {
        let has_any = tally.0.iter().any(|counts| *counts != Counts::default());
        has_any.then(|| Self {
            program: program.clone(),
            tally: tally.clone(),
        })
    }

    pub fn add(&mut self, other: &Self) {
        self.tally.add(&other.tally);
    }

    pub fn discarded(&self) -> u64 {
        self.tally.discarded() as u64
    }

    pub fn forgive_unread(&mut self) {
        for counts in &mut self.tally.0 {
            (counts.unread, counts.has_more) = (0, false);
        }
    }

    pub fn warnings(&self) -> Vec<String> {
        self.tally.warnings(&self.program)
    }
}

/// What a machine that has ended leaves of one input.
pub(super) struct Unread {
    pub stored: usize,
    /// Whether the program says to drop the rest.
    pub is_dropped: bool,
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Leftovers {
    /// The inputs that are still being counted.
    inputs: Vec<usize>,
    #[serde(with = "crate::saving::time_left")]
    deadline: Instant,
}

impl Leftovers {
    pub fn new(unread: Vec<Unread>, tally: &mut Tally, ports: &mut Ports<'_>) -> Self {
        let mut inputs = Vec::new();
        for (input, Unread { stored, is_dropped }) in unread.into_iter().enumerate() {
            tally.leave_unread(input, stored);
            if is_dropped {
                ports.abandon(input);
            } else {
                inputs.push(input);
            }
        }
        Self {
            inputs,
            deadline: Instant::now() + ports.settings().grace / 4,
        }
    }

    pub fn settle(&mut self, tally: &mut Tally, ports: &mut Ports<'_>) -> Status {
        let is_late = Instant::now() >= self.deadline;
        self.inputs.retain(|input| {
            let (taken, counts) = (ports.take(*input, Size::ALL), &mut tally.0[*input]);
            counts.unread += taken.size().items - taken.marks();
            counts.has_more = ports.end(*input).is_none();
            let goes_on = counts.has_more && !is_late && counts.unread < MOST_COUNTED;
            if !goes_on {
                ports.abandon(*input);
            }
            goes_on
        });
        if self.inputs.is_empty() {
            return Status::Finished(End::Closed);
        }
        ports.wait_until(self.deadline);
        Status::Waiting
    }
}
