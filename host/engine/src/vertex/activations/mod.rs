//! A net that behaves as a box: a pure net, or a transductor with a morphism.
//!
//! Each message or list gets an *activation*: a fresh copy of the inside, which is given that
//! and `@0`. Activations run side by side and their outputs leave in order. Marks go round them,
//! as they go round a box. With `range .. add` inside a pure transductor,
//! `3 0 @1 4` → `6 @1 10`.
//!
//! An activation whose output has no room leaves no continuation, as a box would. Its channels
//! fill, and it waits.

mod activation;
mod fragmenter;
mod lists;
mod saved;

use std::ops::Range;
use std::sync::Arc;

use ak_lang::Category;
use ak_message::Batch;

use activation::{Activation, Conclusion, Mode};
pub(crate) use fragmenter::{CountRule, Fragmenter};
use lists::{List, Lists};

use super::Produced;
use super::order::{Order, Slot};
use crate::identity::VertexIdentity;
use crate::ports::PlanId;
use crate::ports::{Awaited, Blueprint, Context, End, Saver, Scopes, Status, Task, Vertex, Yield};
use crate::queue::{self, Size};
use crate::records::{Mismatch, State};
use crate::requirement::Requirement;

/// After this many activations the vertex lets go of the lock. A net of merges needs no job, and
/// so could hold it for ever in a loop.
const MOST_IN_A_ROW: usize = 256;

/// What all the copies of a pure net, or of a transductor with a morphism, share.
pub(crate) struct NetBlueprint {
    pub identity: VertexIdentity,
    pub outputs: usize,
    /// The check of the `a` of a dyadic reductor.
    pub start: Option<Requirement>,
    pub protocol: Protocol,
}

pub(crate) enum Protocol {
    Pure(Category, PlanId),
    /// An inductor whose inside deals with its own faults, as a net that is not pure does.
    Separate(PlanId),
    Morphism(Fragmenter),
}

struct Activations {
    blueprint: Arc<NetBlueprint>,
    order: Order<Work>,
    /// For each block of this node's inputs, after its own, whether an activation's exits use it.
    exit_blocks: Vec<bool>,
    /// Whether the last item taken from the input was a message.
    after_message: bool,
    lists: Lists,
    opened_in_a_row: usize,
    /// How the outputs end, once that is known.
    end: Option<End>,
}

#[derive(Default)]
struct Work {
    activation: Option<Activation>,
    list: Option<List>,
}

impl Work {
    fn is_finished(&self) -> bool {
        self.activation.is_none() && self.list.is_none()
    }
}

/// What one attempt to take input came to.
enum Intake {
    Took,
    Awaits(usize),
    /// It waits for its activations, or for room in one.
    Full,
    Ended(End),
}

impl NetBlueprint {
    /// The plan that an activation in this mode is a copy of.
    fn plan(&self, mode: Mode) -> PlanId {
        match (&self.protocol, mode) {
            (Protocol::Pure(_, inside) | Protocol::Separate(inside), _) => *inside,
            (Protocol::Morphism(fragmenter), Mode::Fragmented(_)) => fragmenter.fragmented,
            (Protocol::Morphism(fragmenter), _) => fragmenter.whole,
        }
    }

    /// The inputs of the node that are the exits of the activation which has this block.
    fn exits(&self, exit_block: usize) -> Range<usize> {
        let first = self.category().inputs() + exit_block * self.outputs;
        first..first + self.outputs
    }

    fn category(&self) -> Category {
        match self.protocol {
            Protocol::Pure(category, _) => category,
            Protocol::Separate(_) => Category::Inductor,
            Protocol::Morphism(_) => Category::Transductor,
        }
    }
}

impl Blueprint for NetBlueprint {
    fn instantiate(self: Arc<Self>) -> Box<dyn Vertex> {
        Box::new(Activations {
            lists: Lists::new(self.category()),
            blueprint: self,
            order: Order::new(),
            exit_blocks: Vec::new(),
            after_message: false,
            opened_in_a_row: 0,
            end: None,
        })
    }
}

impl Vertex for Activations {
    fn settle(&mut self, cx: &mut Context<'_>) -> Status {
        loop {
            if let Some(status) = self.order.flush(&mut cx.ports(), Work::is_finished) {
                return status;
            }
            let has_collected = self.collect(cx);
            let mut has_taken = false;
            let awaited = loop {
                if self.end.is_some() || self.order.is_cut() {
                    break None;
                }
                if self.opened_in_a_row >= MOST_IN_A_ROW {
                    return if cx.ports().running() == 0 {
                        Status::Ready
                    } else {
                        Status::Waiting
                    };
                }
                match self.take(cx) {
                    Intake::Took => has_taken = true,
                    Intake::Awaits(input) => break Some(input),
                    Intake::Full => break None,
                    Intake::Ended(end) => (self.end, has_taken) = (Some(end), true),
                }
            };
            if !has_collected && !has_taken {
                return self.wait(awaited, cx);
            }
        }
    }

    fn start(&mut self, _: &mut Context<'_>) -> Option<Box<dyn Task>> {
        self.opened_in_a_row = 0;
        Some(Box::new(Yield))
    }

    fn save(&self, saver: &dyn Saver) -> State {
        State::new(self.record(saver))
    }

    fn restore(&mut self, state: &State, cx: &mut Context<'_>) -> Result<(), Mismatch> {
        self.restore_record(state.read()?, cx)
    }

    fn is_pristine(&self, _: &dyn Scopes) -> bool {
        self.order
            .slots
            .iter()
            .all(|slot| slot.work.is_finished() && slot.produced.footprint() == 0)
            && !self.after_message
            && self.lists.is_untouched()
    }

    fn footprint(&self) -> usize {
        self.order
            .footprint(|work| work.activation.as_ref().map_or(0, Activation::footprint))
    }

    fn holds_fault(&self) -> bool {
        self.order.is_cut() || matches!(self.end, Some(End::Broken(_)))
    }

    fn is_generator(&self) -> bool {
        self.blueprint.category() == Category::Inductor
    }

    fn close(&mut self, cx: &mut Context<'_>) {
        self.drop_from(0, cx);
    }

    /// An activation whose exits have all ended may still have nodes that must finish.
    fn awaited(&self, scopes: &dyn Scopes) -> Awaited {
        let lingering = self
            .activations()
            .filter(|activation| activation.has_sent_all);
        Awaited::Nodes(
            lingering
                .flat_map(|it| scopes.scope(it.scope).nodes())
                .collect(),
        )
    }
}

impl Activations {
    fn wait(&self, awaited: Option<usize>, cx: &mut Context<'_>) -> Status {
        if let Some(end) = self.end.as_ref().filter(|_| self.order.slots.is_empty()) {
            return Status::Finished(end.clone());
        }
        let mut ports = cx.ports();
        let exits = self.activations().flat_map(Activation::exits);
        awaited
            .into_iter()
            .chain(exits)
            .for_each(|input| ports.wait_for_input(input));
        Status::Waiting
    }

    fn take(&mut self, cx: &mut Context<'_>) -> Intake {
        let category = self.blueprint.category();
        if !matches!(category, Category::Transductor | Category::Inductor) {
            return self.take_list(cx);
        }
        let mut ports = cx.ports();
        let Some(front) = ports.front(0) else {
            return match ports.end(0) {
                Some(end) => Intake::Ended(end),
                None if self.order.can_extend(&ports) => Intake::Awaits(0),
                None => Intake::Full,
            };
        };
        let mark = front.mark(0).filter(|mark| mark.position == 0);
        let is_inductor = category == Category::Inductor;
        if !self.make_room(cx) {
            return Intake::Full;
        }
        if let Some(mark) = mark {
            ports = cx.ports();
            ports.pop(0, Size::items(1));
            self.after_message = false;
            self.mark_last(0, mark.depth + u32::from(is_inductor));
            return Intake::Took;
        }
        let (mode, size) = match &self.blueprint.protocol {
            Protocol::Morphism(fragmenter) => {
                match fragmenter.choose(self.activations().count(), cx) {
                    Some(choice) => choice,
                    None => return Intake::Full,
                }
            }
            Protocol::Separate(_) => (Mode::Whole, Size::items(1)),
            Protocol::Pure(..) if is_inductor => (Mode::Induce, Size::items(1)),
            Protocol::Pure(..) => (Mode::Transduce, Size::items(1)),
        };
        let Some(input) = cx.ports().pop(0, size) else {
            return Intake::Full;
        };
        if std::mem::replace(&mut self.after_message, is_inductor) {
            self.mark_last(0, 1);
        }
        self.activate(self.order.slots.len() - 1, mode, input, cx);
        Intake::Took
    }

    /// Sees that the last slot is free for more. Returns whether it could.
    fn make_room(&mut self, cx: &mut Context<'_>) -> bool {
        let ports = cx.ports();
        let has_room = |slot: &Slot<Work>| {
            slot.work.is_finished() && !ports.capacity().minus(slot.produced.size()).is_spent()
        };
        if self.order.slots.back().is_some_and(has_room) {
            return true;
        }
        let index = self.order.slots.len();
        let can_extend = self.order.can_extend(&ports);
        if can_extend {
            self.order.insert(index, Work::default());
            self.order.slots[index].produced =
                Produced::new(self.blueprint.outputs, ports.sets_aside());
        }
        can_extend
    }

    /// Adds a mark to the outputs of the last slot, from `first_output` on.
    fn mark_last(&mut self, first_output: usize, depth: u32) {
        let outputs = self
            .order
            .slots
            .back_mut()
            .into_iter()
            .flat_map(|slot| &mut slot.produced.outputs[first_output..]);
        outputs.for_each(|output| output.push(queue::mark(depth)));
    }

    fn activate(&mut self, slot: usize, mode: Mode, input: Batch, cx: &mut Context<'_>) {
        let exit_block = self
            .exit_blocks
            .iter()
            .position(|is_used| !is_used)
            .unwrap_or_else(|| {
                self.exit_blocks.push(false);
                self.exit_blocks.len() - 1
            });
        self.exit_blocks[exit_block] = true;
        self.opened_in_a_row += 1;
        self.order.slots[slot].work.activation = Some(Activation::open(
            &self.blueprint,
            mode,
            input,
            exit_block,
            cx,
        ));
        cx.scopes.count_copy(cx.node, self.activations().count());
    }

    /// Moves what the activations have sent into their slots. Returns whether anything changed.
    fn collect(&mut self, cx: &mut Context<'_>) -> bool {
        let mut has_changed = false;
        for index in 0..self.order.slots.len() {
            let Slot { work, produced, .. } = &mut self.order.slots[index];
            if let Some(activation) = &mut work.activation {
                has_changed |= activation.collect(&self.blueprint, produced, cx);
            }
            let has_list_ended = work.list.as_ref().is_some_and(List::has_ended);
            let over = work
                .activation
                .take_if(|activation| activation.is_over(&self.blueprint, has_list_ended, cx));
            if let Some(activation) = over {
                has_changed = true;
                self.exit_blocks[activation.exit_block] = false;
                match activation.conclude(&self.blueprint, produced, cx) {
                    Conclusion::Result(result) => work
                        .list
                        .iter_mut()
                        .for_each(|list| list.held = result.clone()),
                    Conclusion::Again(mode, input) => self.activate(index, mode, input, cx),
                }
            }
            let Slot { work, produced, .. } = &mut self.order.slots[index];
            if produced.is_broken() {
                self.drop_from(index + 1, cx);
                break;
            }
            if work.activation.is_none()
                && let Some(list) = work.list.take_if(|list| list.has_ended())
            {
                has_changed = true;
                list.conclude(self.blueprint.category(), produced);
            }
        }
        has_changed
    }

    fn drop_from(&mut self, slot: usize, cx: &mut Context<'_>) {
        for activation in self
            .order
            .slots
            .drain(slot..)
            .filter_map(|slot| slot.work.activation)
        {
            self.exit_blocks[activation.exit_block] = false;
            activation.close(cx);
        }
    }

    fn activations(&self) -> impl Iterator<Item = &Activation> {
        self.order
            .slots
            .iter()
            .filter_map(|slot| slot.work.activation.as_ref())
    }
}
