//! How a pure reductor takes its lists. The rules are those of a box: an empty list gives no
//! result, and one that needs no `⊕` is its own result without an activation.

use std::sync::Arc;

use ak_lang::Category;
use ak_message::Batch;
use serde::{Deserialize, Serialize};

use super::activation::Mode;
use super::{Activations, Intake, Site};
use crate::graph::{End, Feed};
use crate::queue::{self, Size};
use crate::vertex::Made;
use crate::vertex::reductor::{Start, Starts};

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Lists {
    /// Only a dyadic reductor has these.
    starts: Option<Starts>,
    /// Whether the last list taken in has not ended yet.
    in_list: bool,
    /// Whether the input of lists has ended, and its last list been taken in.
    have_ended: bool,
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct List {
    /// Its `a` until it has an activation, and its result after that.
    pub held: Option<Batch>,
    has_begun: bool,
    ending: Option<Ending>,
}

#[derive(Clone, Serialize, Deserialize)]
enum Ending {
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
        self.ending.is_some()
    }

    pub fn conclude(self, category: Category, made: &mut Made) {
        let Some(Ending::Mark(depth)) = self.ending else {
            return;
        };
        let (first, sides) = made.outputs.split_at_mut(1);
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
    pub(super) fn take_list(&mut self, site: &mut Site<'_>) -> Intake {
        let input = self.recipe.category().inputs() - 1;
        let mut ports = site.graph.ports(site.key);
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
                self.end_list(Ending::Cut, site);
                Intake::Ended(end)
            }
            (None, Some(_)) if self.lists.have_ended && input == 0 => Intake::Ended(End::Closed),
            (front, _) if !self.lists.in_list => self.begin_list(front.is_none(), site),
            (None, Some(_)) => {
                self.lists.have_ended = true;
                self.end_list(Ending::Mark(0), site);
                Intake::Took
            }
            (Some((Some(mark), _)), _) if mark.position == 0 => {
                ports.pop(input, Size::items(1));
                self.end_list(Ending::Mark(mark.depth), site);
                Intake::Took
            }
            (Some((mark, items)), _) => self.feed_list(
                input,
                mark.map_or(items, |mark| mark.position as usize),
                site,
            ),
        }
    }

    /// Once the lists have ended, a dyadic reductor sees its `a`s out.
    fn begin_list(&mut self, is_at_end: bool, site: &mut Site<'_>) -> Intake {
        if !self.make_room(site) {
            return Intake::Full;
        }
        let next = self
            .lists
            .starts
            .as_mut()
            .map(|starts| starts.next(&mut site.graph.ports(site.key)));
        let mut start = match next {
            Some(Ok(Start { a: Some(a), .. })) if self.lists.have_ended => {
                let fault = self
                    .recipe
                    .identity
                    .fault("has an `a` with no list", "its second input has ended");
                return Intake::Ended(End::Broken(Arc::new(fault.on_message(&a, 0))));
            }
            Some(Ok(start)) => start,
            Some(Err(Some(End::Closed))) if !is_at_end => Start::default(),
            Some(Err(end)) => return end.map_or(Intake::Awaits(0), Intake::Ended),
            None => Start::default(),
        };
        start.hold_to(self.recipe.start.as_ref());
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
            ending: None,
        });
        if let Some(mut fault) = start.misfit {
            fault.reason += "; its list gives no result";
            slot.made.report(*fault);
            site.graph
                .attach(Feed::default(), site.key, self.recipe.outputs);
        }
        self.lists.in_list = true;
        Intake::Took
    }

    fn feed_list(&mut self, input: usize, messages: usize, site: &mut Site<'_>) -> Intake {
        let (last, entry) = (self.order.slots.len() - 1, self.recipe.outputs);
        let mut ports = site.graph.ports(site.key);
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
            self.activate(last, Mode::Reduce, a, site);
        } else if input == 0 {
            list.held = ports.pop(0, Size::items(1));
        } else if let Some(b) = ports.front(input) {
            let fault = self.recipe.identity.fault(
                "has a list with no `a`",
                "its first input has no message for it",
            );
            let fault = Arc::new(fault.on_message(b, 0));
            self.end_list(Ending::Cut, site);
            return Intake::Ended(End::Broken(fault));
        }
        Intake::Took
    }

    fn end_list(&mut self, ending: Ending, site: &mut Site<'_>) {
        let end = match ending {
            Ending::Mark(_) => End::Closed,
            Ending::Cut => End::Stopped,
        };
        let feed = site.graph.detach(site.key, self.recipe.outputs);
        site.graph.end_feed(feed, &end);
        let list = self
            .order
            .slots
            .back_mut()
            .and_then(|slot| slot.work.list.as_mut());
        if let Some(list) = list.filter(|_| std::mem::take(&mut self.lists.in_list)) {
            list.ending = Some(ending);
        }
    }
}
