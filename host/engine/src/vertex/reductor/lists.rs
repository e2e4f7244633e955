//! The lists that a job of a reductor has in hand, and all that happens to them outside
//! the box: empty lists, singletons, marks, and messages set aside.

use std::collections::VecDeque;
use std::ops::Range;

use ak_message::{Batch, BatchBuilder};

use super::starts::Start;
use crate::boxes::{HostedBox, PackedLists, Reduced};
use crate::queue::Queue;
use crate::requirement::Requirement;
use crate::vertex::Produced;

/// The `a` of the list in hand.
#[derive(Clone, Debug, Default)]
pub(in crate::vertex) enum Accumulator {
    #[default]
    Nothing,
    /// If `stepped`, the box has made it, so it cannot be to blame for a trap.
    Operand { a: Batch, stepped: bool },
    /// The list gives no result, and the rest of it is set aside for this reason.
    Abandoned(String),
}

impl Accumulator {
    pub fn bytes(&self) -> usize {
        match self {
            Self::Operand { a, .. } => a.bytes().len(),
            _ => 0,
        }
    }

    pub fn count_as_stepped(&mut self) {
        if let Self::Operand { stepped, .. } = self {
            *stepped = true;
        }
    }
}

#[derive(Clone, Debug)]
pub(super) struct List {
    /// Taken when the list is begun.
    pub start: Option<Start>,
    /// What is left of its messages in the input.
    pub messages: Range<usize>,
    /// The mark that ends it, if that has come. The end of the stream is `@0`.
    pub mark: Option<u32>,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Lists {
    pub accumulator: Accumulator,
    loaded: Option<(Queue, Option<Vec<Option<Start>>>)>,
    pub input: Option<Batch>,
    pub lists: VecDeque<List>,
}

/// Where a job's output goes.
pub(super) struct Outputs<'a> {
    pub hosted: &'a HostedBox,
    pub builders: Vec<BatchBuilder>,
    pub produced: &'a mut Produced,
    /// The check of the result of a list.
    pub result: Option<&'a Requirement>,
}

impl Outputs<'_> {
    /// Sends what becomes of the mark that ends a list.
    #[inline]
    fn mark_end(&mut self, mark: u32) {
        if mark > 1 {
            self.builders[0].push_mark(mark - 1);
        }
        if mark > 0 && !self.hosted.shape.category.is_dyadic() {
            self.builders[1..]
                .iter_mut()
                .for_each(|side| side.push_mark(mark));
        }
    }
}

impl Lists {
    pub fn is_empty(&self) -> bool {
        self.loaded.is_none() && self.lists.is_empty()
    }

    pub fn load(&mut self, input: Queue, starts: Option<Vec<Option<Start>>>) {
        self.loaded = Some((input, starts));
    }

    /// Finds the lists in what was loaded. This copies bytes, so it is the job's to do.
    pub fn unpack(&mut self, hosted: &HostedBox) {
        let Some((input, starts)) = self.loaded.take() else {
            return;
        };
        let input = Batch::join(&input.into_batches(), hosted.shape.reads);
        let mut starts = starts.into_iter().flatten();
        let closed = input
            .marks()
            .map(|mark| (mark.position as usize, Some(mark.depth)));
        let open = (!input.ends_with_mark()).then_some((input.message_count(), None));
        let mut first = 0;
        for (end, mark) in closed.chain(open) {
            let mut start = starts.next().flatten();
            if let Some(Start { a: Some(a), .. }) = &mut start {
                *a = Batch::join(std::slice::from_ref(a), hosted.shape.reads);
            }
            start
                .iter_mut()
                .for_each(|it| it.check_against(hosted.passport.start.as_ref()));
            self.lists.push_back(List {
                start,
                messages: first..end,
                mark,
            });
            first = end;
        }
        self.input = Some(input);
    }

    /// How many messages and marks are left, and their bytes.
    pub fn remaining(&self) -> (usize, usize) {
        let (Some(input), Some(first)) = (&self.input, self.lists.front()) else {
            return (0, 0);
        };
        let messages = first.messages.start..input.message_count();
        (
            messages.len() + self.lists.len(),
            input.bytes_of(messages).len(),
        )
    }

    /// Lays out the lists that need the box. It follows a [`Self::commit`], which leaves
    /// the first list begun and with a `b` to take.
    pub fn packed(&self, is_dyadic: bool) -> PackedLists {
        let mut packed = PackedLists::default();
        let Some(input) = &self.input else {
            return packed;
        };
        for (index, list) in self.lists.iter().enumerate() {
            let a = match (&self.accumulator, &list.start) {
                (Accumulator::Operand { a, .. }, _) if index == 0 => Some(a),
                (_, start) => start.as_ref().and_then(|start| start.a.as_ref()),
            };
            if is_dyadic && a.is_none() && !list.messages.is_empty() {
                break;
            }
            if list.messages.len() + usize::from(a.is_some()) >= 2 {
                packed.starts.push(packed.messages.len() as u32);
                if let Some(a) = a {
                    packed.messages.push(a.bytes());
                }
                input.pack_into(list.messages.clone(), &mut packed.messages);
            }
        }
        packed
    }

    /// Moves through the lists as far as `reduced` goes, and on until the box is needed.
    pub fn commit(&mut self, reduced: Option<&Reduced>, outputs: &mut Outputs<'_>) {
        let Some(input) = self.input.clone() else {
            return;
        };
        let mut reading = reduced.map(Reading::new);
        let is_uneventful = reduced.is_some_and(|it| self.is_uneventful(it, outputs));
        while let Some(mut list) = self.lists.pop_front() {
            if let (true, Accumulator::Nothing, Some(reading)) =
                (is_uneventful, &self.accumulator, &mut reading)
                && let (None, Some(mark)) = (&list.start, list.mark)
                && let Some(result) = reading.take_whole_list(list.messages.len())
            {
                outputs.builders[0].push(result);
                outputs.mark_end(mark);
                continue;
            }
            self.begin(&mut list, &input, outputs);
            if let Some(reading) = reading.as_mut().filter(|reading| reading.has_more())
                && !list.messages.is_empty()
                && !outputs.produced.is_broken()
                && let Some(result) = reading.take_list(&mut list.messages, &input, outputs)
            {
                self.accumulator = Accumulator::Operand {
                    a: result,
                    stepped: true,
                };
            }
            if outputs.produced.is_broken() || !list.messages.is_empty() {
                return self.lists.push_front(list);
            }
            if let Some(mark) = list.mark {
                self.close(mark, outputs);
            }
            if outputs.produced.is_broken() {
                return;
            }
        }
        self.input = None;
    }

    /// Whether a call went through several lists and gave nothing but results that fit. Short
    /// lists then need not be held one by one.
    fn is_uneventful(&self, reduced: &Reduced, outputs: &Outputs<'_>) -> bool {
        let fits = |result: &Requirement| reduced.results.misfits(result.schema()).next().is_none();
        self.lists.len() > 1
            && reduced.refusals.is_empty()
            && reduced.sides.is_empty()
            && !outputs.hosted.shape.category.is_dyadic()
            && !outputs.produced.is_broken()
            && outputs.result.is_none_or(fits)
    }

    /// Finds the `a` of `list`, or else deals with its `b`s.
    fn begin(&mut self, list: &mut List, input: &Batch, outputs: &mut Outputs<'_>) {
        if let Some(start) = list.start.take() {
            if let Some(separator) = start.separator {
                outputs.builders[1..]
                    .iter_mut()
                    .for_each(|side| side.push_mark(separator));
            }
            self.accumulator = start
                .a
                .map_or(Accumulator::Nothing, |a| Accumulator::Operand {
                    a,
                    stepped: false,
                });
            if let Some(fault) = start.misfit {
                outputs.produced.report(*fault);
                self.accumulator = Accumulator::Abandoned(Start::WITHOUT_A.to_owned());
            }
        }
        match &self.accumulator {
            Accumulator::Nothing if list.messages.is_empty() => {}
            Accumulator::Nothing if outputs.hosted.shape.category.is_dyadic() => {
                let fault = outputs.hosted.identity.fault(
                    "has a list with no `a`",
                    "its first input has no message for it",
                );
                outputs
                    .produced
                    .report(fault.on_message(input, list.messages.start));
            }
            Accumulator::Nothing => {
                self.accumulator = Accumulator::Operand {
                    a: input.only(list.messages.start),
                    stepped: false,
                };
                list.messages.start += 1;
            }
            Accumulator::Abandoned(reason) => {
                for b in &mut list.messages {
                    outputs
                        .produced
                        .report(outputs.hosted.identity.refusal(reason).on_message(input, b));
                }
            }
            Accumulator::Operand { .. } => {}
        }
    }

    fn close(&mut self, mark: u32, outputs: &mut Outputs<'_>) {
        if let Accumulator::Operand { a, .. } = std::mem::take(&mut self.accumulator) {
            match outputs.result.and_then(|result| result.fault_of(&a)) {
                Some(fault) => outputs.produced.report(fault),
                None => outputs.builders[0].push(a.bytes()),
            }
        }
        if !outputs.produced.is_broken() {
            outputs.mark_end(mark);
        }
    }

    /// The `b` in hand, after a commit that stopped short.
    pub fn next_b(&self) -> Option<Batch> {
        Some(
            self.input
                .as_ref()?
                .only(self.lists.front()?.messages.start),
        )
    }

    pub fn skip_b(&mut self) {
        if let Some(list) = self.lists.front_mut() {
            list.messages.start += 1;
        }
    }
}

/// A cursor in what a call made.
struct Reading<'a> {
    reduced: &'a Reduced,
    position: usize,
    results: usize,
    refusals: usize,
    sides: Vec<usize>,
}

impl<'a> Reading<'a> {
    fn new(reduced: &'a Reduced) -> Self {
        Self {
            reduced,
            position: 0,
            results: 0,
            refusals: 0,
            sides: vec![0; reduced.sides.len()],
        }
    }

    fn has_more(&self) -> bool {
        self.position < self.reduced.end
    }

    /// The result of the next list, if the box was given it and took all of its messages.
    #[inline]
    fn take_whole_list(&mut self, messages: usize) -> Option<&'a [u8]> {
        (messages >= 2 && self.position + messages <= self.reduced.end).then(|| {
            self.position += messages;
            self.results += 1;
            self.reduced.results.message(self.results - 1)
        })
    }

    /// Passes on what the box made of the next list, and takes its steps off `bs`. Returns
    /// the result, unless every step was refused and the `a` stands as it was.
    fn take_list(
        &mut self,
        bs: &mut Range<usize>,
        input: &Batch,
        outputs: &mut Outputs<'_>,
    ) -> Option<Batch> {
        let first_b = self.position + 1;
        let steps = bs.len().min(self.reduced.end - first_b);
        self.position = first_b + steps;
        let mut sides_end = self.position;
        let refusals_before = self.refusals;
        for refusal in &self.reduced.refusals[self.refusals..] {
            let position = refusal.cause as usize;
            if position >= self.position {
                break;
            }
            self.refusals += 1;
            let fault = outputs.hosted.identity.refusal(&refusal.reason);
            outputs
                .produced
                .report(fault.on_message(input, bs.start + position - first_b));
            if outputs.produced.is_broken() {
                sides_end = position;
                break;
            }
        }
        let sides = self
            .reduced
            .sides
            .iter()
            .zip(&mut self.sides)
            .zip(&mut outputs.builders[1..]);
        for (((messages, causes), taken), builder) in sides {
            while causes
                .get(*taken)
                .is_some_and(|cause| (*cause as usize) < sides_end)
            {
                builder.push(messages.message(*taken));
                *taken += 1;
            }
        }
        bs.start += steps;
        self.results += 1;
        (self.refusals - refusals_before < steps)
            .then(|| self.reduced.results.only(self.results - 1))
    }
}
