//! A net that behaves as a box: a pure net, or a transductor with a morphism.
//!
//! Each message or list gets an *activation*: a fresh copy of the inside, which is given that
//! and `@0`. Activations run side by side and their outputs leave in order. Marks go round them,
//! as they go round a box. With `range .. add` inside a pure transductor,
//! `3 0 @1 4` → `6 @1 10`.
//!
//! An activation whose output has no room is not put down, as a box would be. Its channels
//! fill, and it waits.

mod activation;
mod lists;
mod morphing;

use std::sync::Arc;

use ak_lang::Category;
use ak_message::Batch;
use serde::{Deserialize, Serialize};

use activation::{Activation, Mode, Outcome};
use lists::{List, Lists};
pub(crate) use morphing::{Duty, Morphing};

use super::order::{Order, Slot};
use super::{Awaited, Identity, Made, Requirement, Status};
use crate::graph::{End, Graph, NodeKey};
use crate::plan::Plan;
use crate::queue::{self, Size};

/// A net of merges would need no job, and so could hold the lock for ever in a loop.
const MOST_IN_A_ROW: usize = 256;

pub(crate) struct Recipe {
    pub identity: Identity,
    pub outputs: usize,
    /// What the `a` of a dyadic reductor is held to.
    pub start: Option<Requirement>,
    pub protocol: Protocol,
}

pub(crate) enum Protocol {
    Pure(Category, Plan),
    /// An inductor whose inside deals with its own faults, as if it stood in the open.
    Separate(Plan),
    Morphism(Morphing),
}

pub(crate) struct Activations {
    pub(super) recipe: Arc<Recipe>,
    order: Order<Work>,
    /// For each block of this node's inputs, after its own, whether an activation's exits use it.
    lanes: Vec<bool>,
    /// Whether the last item taken from the input was a message.
    after_message: bool,
    lists: Lists,
    opened_in_a_row: usize,
    /// How the outputs end, once that is known.
    end: Option<End>,
}

#[derive(Clone, Default, Serialize, Deserialize)]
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

/// The node, and the graph that its activations are made in.
struct Site<'a> {
    key: NodeKey,
    graph: &'a mut Graph,
}

impl Recipe {
    fn category(&self) -> Category {
        match self.protocol {
            Protocol::Pure(category, _) => category,
            Protocol::Separate(_) => Category::Inductor,
            Protocol::Morphism(_) => Category::Transductor,
        }
    }
}

crate::saving::saved_state! {
    Activations {
        order: Order<Work>,
        lanes: Vec<bool>,
        after_message: bool,
        lists: Lists,
        opened_in_a_row: usize,
        end: Option<End>,
    } except recipe
}

impl Activations {
    pub fn new(recipe: Arc<Recipe>) -> Self {
        Self {
            lists: Lists::new(recipe.category()),
            recipe,
            order: Order::new(),
            lanes: Vec::new(),
            after_message: false,
            opened_in_a_row: 0,
            end: None,
        }
    }

    pub fn settle(&mut self, key: NodeKey, graph: &mut Graph) -> Status {
        let site = &mut Site { key, graph };
        loop {
            if let Some(status) = self
                .order
                .flush(&mut site.graph.ports(key), Work::is_finished)
            {
                return status;
            }
            let has_collected = self.collect(site);
            let mut has_taken = false;
            let awaited = loop {
                if self.end.is_some() || self.order.is_cut() {
                    break None;
                }
                if self.opened_in_a_row >= MOST_IN_A_ROW {
                    return if site.graph.ports(key).running() == 0 {
                        Status::Ready
                    } else {
                        Status::Waiting
                    };
                }
                match self.take(site) {
                    Intake::Took => has_taken = true,
                    Intake::Awaits(input) => break Some(input),
                    Intake::Full => break None,
                    Intake::Ended(end) => (self.end, has_taken) = (Some(end), true),
                }
            };
            if !has_collected && !has_taken {
                return self.wait(awaited, site);
            }
        }
    }

    fn wait(&self, awaited: Option<usize>, site: &mut Site<'_>) -> Status {
        if let Some(end) = self.end.as_ref().filter(|_| self.order.slots.is_empty()) {
            return Status::Finished(end.clone());
        }
        let mut ports = site.graph.ports(site.key);
        let exits = self.activations().flat_map(Activation::exits);
        awaited
            .into_iter()
            .chain(exits)
            .for_each(|input| ports.wait_for_input(input));
        Status::Waiting
    }

    /// Its only job is to let go of the lock.
    pub fn pause(&mut self) {
        self.opened_in_a_row = 0;
    }

    fn take(&mut self, site: &mut Site<'_>) -> Intake {
        let category = self.recipe.category();
        if !matches!(category, Category::Transductor | Category::Inductor) {
            return self.take_list(site);
        }
        let mut ports = site.graph.ports(site.key);
        let Some(front) = ports.front(0) else {
            return match ports.end(0) {
                Some(end) => Intake::Ended(end),
                None if self.order.can_extend(&ports) => Intake::Awaits(0),
                None => Intake::Full,
            };
        };
        let mark = front.mark(0).filter(|mark| mark.position == 0);
        let is_inductor = category == Category::Inductor;
        if !self.make_room(site) {
            return Intake::Full;
        }
        if let Some(mark) = mark {
            ports = site.graph.ports(site.key);
            ports.pop(0, Size::items(1));
            self.after_message = false;
            self.mark_last(0, mark.depth + u32::from(is_inductor));
            return Intake::Took;
        }
        let (mode, size) = match &self.recipe.protocol {
            Protocol::Morphism(morphing) => match morphing.choose(self.activations().count(), site)
            {
                Some(choice) => choice,
                None => return Intake::Full,
            },
            Protocol::Separate(_) => (Mode::Whole, Size::items(1)),
            Protocol::Pure(..) if is_inductor => (Mode::Induce, Size::items(1)),
            Protocol::Pure(..) => (Mode::Transduce, Size::items(1)),
        };
        let Some(input) = site.graph.ports(site.key).pop(0, size) else {
            return Intake::Full;
        };
        if std::mem::replace(&mut self.after_message, is_inductor) {
            self.mark_last(0, 1);
        }
        self.activate(self.order.slots.len() - 1, mode, input, site);
        Intake::Took
    }

    /// Sees that the last slot is free for more. Returns whether it could.
    fn make_room(&mut self, site: &mut Site<'_>) -> bool {
        let ports = site.graph.ports(site.key);
        let has_room = |slot: &Slot<Work>| {
            slot.work.is_finished() && !ports.capacity().minus(slot.made.size()).is_spent()
        };
        if self.order.slots.back().is_some_and(has_room) {
            return true;
        }
        let index = self.order.slots.len();
        let can_extend = self.order.can_extend(&ports);
        if can_extend {
            self.order.insert(index, Work::default());
            self.order.slots[index].made = Made::new(self.recipe.outputs, ports.sets_aside());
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
            .flat_map(|slot| &mut slot.made.outputs[first_output..]);
        outputs.for_each(|output| output.push(queue::mark(depth)));
    }

    fn activate(&mut self, slot: usize, mode: Mode, input: Batch, site: &mut Site<'_>) {
        let lane = self
            .lanes
            .iter()
            .position(|is_used| !is_used)
            .unwrap_or_else(|| {
                self.lanes.push(false);
                self.lanes.len() - 1
            });
        self.lanes[lane] = true;
        self.opened_in_a_row += 1;
        self.order.slots[slot].work.activation =
            Some(Activation::open(&self.recipe, mode, input, lane, site));
        site.graph.count_copy(site.key, self.activations().count());
    }

    /// Moves what the activations have sent into their slots. Returns whether anything changed.
    fn collect(&mut self, site: &mut Site<'_>) -> bool {
        let mut has_changed = false;
        for index in 0..self.order.slots.len() {
            let Slot { work, made, .. } = &mut self.order.slots[index];
            if let Some(activation) = &mut work.activation {
                has_changed |= activation.collect(&self.recipe, made, site);
            }
            let over = work
                .activation
                .take_if(|activation| activation.is_over(&self.recipe, site));
            if let Some(activation) = over {
                has_changed = true;
                self.lanes[activation.lane] = false;
                match activation.conclude(&self.recipe, made, site) {
                    Outcome::Result(result) => work
                        .list
                        .iter_mut()
                        .for_each(|list| list.held = result.clone()),
                    Outcome::Again(mode, input) => self.activate(index, mode, input, site),
                }
            }
            let Slot { work, made, .. } = &mut self.order.slots[index];
            if made.is_broken() {
                self.drop_from(index + 1, site.key, site.graph);
                break;
            }
            if work.activation.is_none()
                && let Some(list) = work.list.take_if(|list| list.has_ended())
            {
                has_changed = true;
                list.conclude(self.recipe.category(), made);
            }
        }
        has_changed
    }

    fn drop_from(&mut self, slot: usize, key: NodeKey, graph: &mut Graph) {
        for activation in self
            .order
            .slots
            .drain(slot..)
            .filter_map(|slot| slot.work.activation)
        {
            self.lanes[activation.lane] = false;
            activation.close(&mut Site { key, graph });
        }
    }

    pub fn dismantle(&mut self, key: NodeKey, graph: &mut Graph) {
        self.drop_from(0, key, graph);
    }

    fn activations(&self) -> impl Iterator<Item = &Activation> {
        self.order
            .slots
            .iter()
            .filter_map(|slot| slot.work.activation.as_ref())
    }

    pub fn is_cut(&self) -> bool {
        self.order.is_cut() || matches!(self.end, Some(End::Broken(_)))
    }

    pub fn set_aside_from_now(&mut self, sets_aside: bool) {
        for slot in &mut self.order.slots {
            slot.made.keeps_going = sets_aside;
        }
    }

    pub fn is_inductor(&self) -> bool {
        self.recipe.category() == Category::Inductor
    }

    pub fn is_pristine(&self) -> bool {
        self.order
            .slots
            .iter()
            .all(|slot| slot.work.is_finished() && slot.made.footprint() == 0)
            && !self.after_message
            && self.lists.is_untouched()
    }

    pub fn footprint(&self) -> usize {
        self.order
            .footprint(|work| work.activation.as_ref().map_or(0, Activation::footprint))
    }

    /// An activation whose exits have all ended may still have nodes that must finish.
    pub fn awaited(&self, graph: &Graph) -> Awaited {
        let lingering = self
            .activations()
            .filter(|activation| activation.has_sent_all);
        Awaited::Nodes(
            lingering
                .flat_map(|it| graph.scope(it.scope).nodes())
                .collect(),
        )
    }
}
