//! How a pure reductor takes its lists. The rules are those of a box: an empty list gives no
//! result, and one that needs no `⊕` is its own result without an activation.

use std::sync::Arc;

use ak_lang::Category;
use ak_message::Batch;

use super::activation::Mode;
use super::{Activations, Intake};
use crate::ports::{Context, End, Feed};
use crate::queue::{self, Size};
use crate::vertex::Produced;
use crate::vertex::reductor::{Start, Starts};

pub(super) struct Lists {
    /// Only a dyadic reductor has these.
    pub starts: Option<Starts>,
    /// Whether the last list taken in has not ended yet.
    pub in_list: bool,
    /// Whether the input of lists has ended, and its last list been taken in.
    pub have_ended: bool,
}

pub(super) struct List {
    /// Its `a` until it has an activation, and its result after that.
    pub held: Option<Batch>,
    pub has_begun: bool,
    pub end: Option<ListEnd>,
}

pub(super) enum ListEnd {
    /// The end of the stream is `@0`.
    Mark(u32),
    /// It stopped short, and gives no result.
    Cut,
}

impl Lists {
    pub fn new(category: Category) -> Self {
        Self {
            starts: category.is_dyadic().then(Starts::new),
            in_list: false,
            have_ended: false,
        }
    }

    pub fn is_untouched(&self) -> bool {
        self.starts.as_ref().is_none_or(Starts::is_untouched)
    }
}

impl List {
    pub fn has_ended(&self) -> bool {
        self.end.is_some()
    }

    pub fn conclude(self, category: Category, produced: &mut Produced) {
        let Some(ListEnd::Mark(depth)) = self.end else {
            return;
        };
        let (first, sides) = produced.outputs.split_at_mut(1);
        let lowered = (depth > 1).then(|| queue::mark(depth - 1));
        self.held
            .into_iter()
            .chain(lowered)
            .for_each(|batch| first[0].push(batch));
        if depth > 0 && !category.is_dyadic() {
            sides
                .iter_mut()
                .for_each(|side| side.push(queue::mark(depth)));
        }
    }
}

impl Activations {
    pub(super) fn take_list(&mut self, cx: &mut Context<'_>) -> Intake {
        let input = self.blueprint.category().inputs() - 1;
        let mut ports = cx.ports();
        let front = ports.front(input).map(|batch| (batch.mark(0), batch.len()));
        let end = ports.end(input);
        match (front, end) {
            (None, None) => match self.lists.starts.as_ref().and_then(|_| ports.end(0)) {
                Some(End::Broken(fault)) if !self.lists.in_list => {
                    Intake::Ended(End::Broken(fault))
                }
                _ if self.lists.in_list || self.order.can_extend(&ports) => Intake::Awaits(input),
                _ => Intake::Full,
            },
            (None, Some(end @ (End::Broken(_) | End::Stopped))) => {
                self.end_list(ListEnd::Cut, cx);
                Intake::Ended(end)
            }
            (None, Some(_)) if self.lists.have_ended && input == 0 => Intake::Ended(End::Closed),
            (front, _) if !self.lists.in_list => self.begin_list(front.is_none(), cx),
            (None, Some(_)) => {
                self.lists.have_ended = true;
                self.end_list(ListEnd::Mark(0), cx);
                Intake::Took
            }
            (Some((Some(mark), _)), _) if mark.position == 0 => {
                ports.pop(input, Size::items(1));
                self.end_list(ListEnd::Mark(mark.depth), cx);
                Intake::Took
            }
            (Some((mark, items)), _) => {
                self.feed_list(input, mark.map_or(items, |mark| mark.position as usize), cx)
            }
        }
    }

    /// Once the lists have ended, a dyadic reductor checks that no `a` is left over.
    fn begin_list(&mut self, is_at_end: bool, cx: &mut Context<'_>) -> Intake {
        if !self.make_room(cx) {
            return Intake::Full;
        }
        let next = self
            .lists
            .starts
            .as_mut()
            .map(|starts| starts.next(&mut cx.ports()));
        let mut start = match next {
            Some(Ok(Start { a: Some(a), .. })) if self.lists.have_ended => {
                let fault = self
                    .blueprint
                    .identity
                    .fault("has an `a` with no list", "its second input has ended");
                return Intake::Ended(End::Broken(Arc::new(fault.on_message(&a, 0))));
            }
            Some(Ok(start)) => start,
            Some(Err(Some(End::Closed))) if !is_at_end => Start::default(),
            Some(Err(end)) => return end.map_or(Intake::Awaits(0), Intake::Ended),
            None => Start::default(),
        };
        start.check_against(self.blueprint.start.as_ref());
        start
            .separator
            .into_iter()
            .for_each(|depth| self.mark_last(1, depth));
        let last = self.order.slots.len() - 1;
        let slot = &mut self.order.slots[last];
        // A list that has begun and has no activation takes its messages to no effect.
        slot.work.list = Some(List {
            held: start.a,
            has_begun: start.misfit.is_some(),
            end: None,
        });
        if let Some(mut fault) = start.misfit {
            fault.reason += "; its list gives no result";
            slot.produced.report(*fault);
            cx.scopes
                .attach(Feed::default(), cx.node, self.blueprint.outputs);
        }
        self.lists.in_list = true;
        Intake::Took
    }

    fn feed_list(&mut self, input: usize, messages: usize, cx: &mut Context<'_>) -> Intake {
        let (last, entry) = (self.order.slots.len() - 1, self.blueprint.outputs);
        let mut ports = cx.ports();
        let Some(list) = &mut self.order.slots[last].work.list else {
            return Intake::Full;
        };
        if list.has_begun {
            let Some(batch) = ports.pop(input, Size::items(messages).min(ports.room_on(entry)))
            else {
                ports.wait_for_room_on(entry);
                return Intake::Full;
            };
            ports.push(entry, batch);
        } else if let Some(a) = list.held.take() {
            list.has_begun = true;
            self.activate(last, Mode::Reduce, a, cx);
        } else if input == 0 {
            list.held = ports.pop(0, Size::items(1));
        } else if let Some(b) = ports.front(input) {
            let fault = self.blueprint.identity.fault(
                "has a list with no `a`",
                "its first input has no message for it",
            );
            let fault = Arc::new(fault.on_message(b, 0));
            self.end_list(ListEnd::Cut, cx);
            return Intake::Ended(End::Broken(fault));
        }
        Intake::Took
    }

    fn end_list(&mut self, list_end: ListEnd, cx: &mut Context<'_>) {
        let end = match list_end {
            ListEnd::Mark(_) => End::Closed,
            ListEnd::Cut => End::Stopped,
        };
        let feed = cx.scopes.detach(cx.node, self.blueprint.outputs);
        cx.scopes.end_feed(feed, &end);
        let list = self
            .order
            .slots
            .back_mut()
            .and_then(|slot| slot.work.list.as_mut());
        if let Some(list) = list.filter(|_| std::mem::take(&mut self.lists.in_list)) {
            list.end = Some(list_end);
        }
    }
}
