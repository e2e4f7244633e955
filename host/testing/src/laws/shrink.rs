//! Makes a counter-example as small as it can: first fewer messages, and then simpler ones.
//! Every step is checked on the box, so wherever it stops it has a true counter-example.

use super::law::{CaseResult, CounterExample, Law};
use super::runner::LawRunner;
use super::{Case, EncodedMessage};
use crate::values::removable_ranges;

const MAX_ATTEMPTS: usize = 5000;

pub(super) struct Shrunk {
    pub counter_example: CounterExample,
    /// True if no single step would make the counter-example smaller still.
    pub is_minimal: bool,
}

pub(super) fn shrink(law: Law, runner: LawRunner<'_>, counter_example: CounterExample) -> Shrunk {
    let mut shrinker = Shrinker {
        law,
        runner,
        attempts_left: MAX_ATTEMPTS,
        counter_example,
    };
    let mut has_shrunk = true;
    while has_shrunk {
        while shrinker.drop_groups() || shrinker.drop_messages() {}
        has_shrunk = shrinker.simplify_messages();
    }
    Shrunk {
        is_minimal: !shrinker.is_exhausted(),
        counter_example: shrinker.counter_example,
    }
}

struct Shrinker<'a> {
    law: Law,
    runner: LawRunner<'a>,
    attempts_left: usize,
    /// The smallest counter-example so far.
    counter_example: CounterExample,
}

impl Shrinker<'_> {
    fn drop_groups(&mut self) -> bool {
        let case = self.counter_example.case.clone();
        self.take_first(
            removable_ranges(case.len()).map(|gap| [&case[..gap.start], &case[gap.end..]].concat()),
        )
    }

    fn drop_messages(&mut self) -> bool {
        let case = &self.counter_example.case.clone();
        self.take_first((0..case.len()).flat_map(|group| {
            removable_ranges(case[group].len()).map(move |gap| {
                let mut smaller = case.clone();
                smaller[group].drain(gap);
                smaller
            })
        }))
    }

    fn simplify_messages(&mut self) -> bool {
        let mut has_shrunk = false;
        let mut place = 0;
        while let Some(message) = self
            .counter_example
            .case
            .iter()
            .flatten()
            .nth(place)
            .cloned()
        {
            if self.is_exhausted() {
                break;
            }
            match self.simplify(place, &message) {
                true => has_shrunk = true,
                false => place += 1,
            }
        }
        has_shrunk
    }

    /// Tries simpler values in place of one message. Its copies are changed with it first, since
    /// their being equal may be what breaks the law.
    fn simplify(&mut self, place: usize, message: &EncodedMessage) -> bool {
        let (subject, case) = (self.runner.subject, self.counter_example.case.clone());
        let value = subject.value(message);
        self.take_first(value.smaller().flat_map(|simpler| {
            let simpler: EncodedMessage = simpler.write(subject.encoding()).into();
            let [mut together, mut alone] = [case.clone(), case.clone()];
            (together
                .iter_mut()
                .flatten()
                .filter(|each| *each == message))
            .for_each(|each| *each = simpler.clone());
            (alone.iter_mut().flatten().skip(place).take(1))
                .for_each(|each| *each = simpler.clone());
            let alone = Some(alone).filter(|alone| *alone != together);
            [together].into_iter().chain(alone)
        }))
    }

    /// Moves on to the first of `cases` that breaks the law in the same way.
    fn take_first(&mut self, cases: impl Iterator<Item = Case>) -> bool {
        let (law, subject) = (self.law, self.runner.subject);
        for case in cases.filter(|case| law.fits(subject, case)) {
            if self.is_exhausted() {
                break;
            }
            self.attempts_left -= 1;
            let Ok(CaseResult::Broken(mut counter_example)) =
                law.check_case(&mut self.runner, &case)
            else {
                continue;
            };
            // The case must differ in the same fields as before, or it could drift to a difference
            // that only made-up messages cause.
            counter_example
                .fields
                .retain(|field| self.counter_example.fields.contains(field));
            if counter_example.fields.is_empty() == self.counter_example.fields.is_empty() {
                self.counter_example = counter_example;
                return true;
            }
        }
        false
    }

    fn is_exhausted(&self) -> bool {
        self.attempts_left == 0 || self.runner.is_exhausted()
    }
}
