//! Makes a counter-example as small as it can: first fewer messages, and then simpler ones.
//! Every step is checked on the box, so wherever it stops it has a true counter-example.

use super::law::{Breach, Law, Verdict};
use super::trial::Trial;
use super::{Case, Message};
use crate::values::stretches;

const MOST_ATTEMPTS: usize = 5000;

pub(super) struct Shrunk {
    pub breach: Breach,
    /// Whether no single step would make it smaller still.
    pub is_minimal: bool,
}

pub(super) fn shrink(law: Law, trial: Trial<'_>, breach: Breach) -> Shrunk {
    let mut shrinker = Shrinker {
        law,
        trial,
        attempts_left: MOST_ATTEMPTS,
        breach,
    };
    let mut has_shrunk = true;
    while has_shrunk {
        while shrinker.drop_groups() || shrinker.drop_messages() {}
        has_shrunk = shrinker.simplify_messages();
    }
    Shrunk {
        is_minimal: !shrinker.is_spent(),
        breach: shrinker.breach,
    }
}

struct Shrinker<'a> {
    law: Law,
    trial: Trial<'a>,
    attempts_left: usize,
    /// The smallest so far.
    breach: Breach,
}

impl Shrinker<'_> {
    fn drop_groups(&mut self) -> bool {
        let case = self.breach.case.clone();
        self.take_first(
            stretches(case.len()).map(|gap| [&case[..gap.start], &case[gap.end..]].concat()),
        )
    }

    fn drop_messages(&mut self) -> bool {
        let case = &self.breach.case.clone();
        self.take_first((0..case.len()).flat_map(|group| {
            stretches(case[group].len()).map(move |gap| {
                let mut smaller = case.clone();
                smaller[group].drain(gap);
                smaller
            })
        }))
    }

    fn simplify_messages(&mut self) -> bool {
        let mut has_shrunk = false;
        let mut place = 0;
        while let Some(message) = self.breach.case.iter().flatten().nth(place).cloned() {
            if self.is_spent() {
                break;
            }
            match self.simplify(place, &message) {
                true => has_shrunk = true,
                false => place += 1,
            }
        }
        has_shrunk
    }

    /// Copies of the message change with it if they can, since being equal may be the point.
    fn simplify(&mut self, place: usize, message: &Message) -> bool {
        let (subject, case) = (self.trial.subject, self.breach.case.clone());
        let value = subject.value(message);
        self.take_first(value.smaller().flat_map(|simpler| {
            let simpler: Message = simpler.write(subject.encoding()).into();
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
        let (law, subject) = (self.law, self.trial.subject);
        for case in cases.filter(|case| law.fits(subject, case)) {
            if self.is_spent() {
                break;
            }
            self.attempts_left -= 1;
            let Ok(Verdict::Broken(mut breach)) = law.judge(&mut self.trial, &case) else {
                continue;
            };
            // Otherwise it could drift to a difference that only made-up messages cause.
            breach
                .fields
                .retain(|field| self.breach.fields.contains(field));
            if breach.fields.is_empty() == self.breach.fields.is_empty() {
                self.breach = breach;
                return true;
            }
        }
        false
    }

    fn is_spent(&self) -> bool {
        self.attempts_left == 0 || self.trial.is_spent()
    }
}
