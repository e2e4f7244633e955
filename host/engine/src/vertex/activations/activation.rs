//! One copy of the inside of a pure net or a morphism, from its input to what comes of it.

use std::ops::Range;
use std::sync::Arc;
use std::time::Instant;

use ak_message::Batch;
use serde::{Deserialize, Serialize};

use super::morphing::{Morphing, PATIENCE};
use super::{Protocol, Recipe, Site};
use crate::Fault;
use crate::graph::{Conduct, End, ScopeKey};
use crate::queue::Size;
use crate::vertex::{Made, Vertex};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum Mode {
    /// The first message on each exit counts, and it is over once each has had one.
    Transduce,
    /// All that comes out is sent on.
    Induce,
    /// The first exit gives the result, and the others are sent on. The list is fed by the node.
    Reduce,
    /// Any stretch of the stream goes through unsplit, marks and all.
    Whole,
    /// One message goes through unsplit, unless it turns out to be slow.
    Trial,
    /// One message is split into at most this many fragments.
    Fragmented(usize),
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Activation {
    pub scope: ScopeKey,
    pub lane: usize,
    mode: Mode,
    /// Its message, or the first of its list.
    input: Batch,
    /// The inputs of the node that its exits are.
    exits: Range<usize>,
    /// For each exit whose first message counts, that message.
    kept: Vec<Option<Batch>>,
    has_sent: bool,
    pub has_sent_all: bool,
    #[serde(with = "crate::saving::maybe_shared")]
    fault: Option<Arc<Fault>>,
    /// When a trial runs out of patience, or a fault stops waiting for the other exits.
    #[serde(with = "crate::saving::maybe_time_left")]
    deadline: Option<Instant>,
    /// How a trial is to be done again.
    retry: Option<Mode>,
}

pub(super) enum Outcome {
    /// What a reduction came to.
    Result(Option<Batch>),
    Again(Mode, Batch),
}

impl Activation {
    pub fn open(
        recipe: &Recipe,
        mode: Mode,
        input: Batch,
        lane: usize,
        site: &mut Site<'_>,
    ) -> Self {
        let plan = match (&recipe.protocol, mode) {
            (Protocol::Pure(_, inside) | Protocol::Separate(inside), _) => inside,
            (Protocol::Morphism(morphing), Mode::Fragmented(_)) => &morphing.fragmented,
            (Protocol::Morphism(morphing), _) => &morphing.whole,
        };
        let conduct = Conduct::new(
            matches!(mode, Mode::Transduce | Mode::Induce | Mode::Fragmented(_)),
            mode == Mode::Transduce,
        );
        let (key, graph) = (site.key, &mut *site.graph);
        let scope = graph.open_activation(key, conduct);
        let first = plan.entries.len() + lane * recipe.outputs;
        let exits = first..first + recipe.outputs;
        graph.add_inputs(key, exits.end);
        let ports: Vec<_> = exits.clone().map(|input| (key, input)).collect();
        let mut feeds = graph.fill_scope(scope, plan, &vec![key; plan.entries.len()], &ports);
        graph.push_to(&feeds[0], &input);
        if let Some(list) = feeds.pop_if(|_| mode == Mode::Reduce) {
            graph.attach(list, key, recipe.outputs);
        }
        feeds
            .into_iter()
            .for_each(|feed| graph.end_feed(feed, &End::Closed));

        if let Mode::Fragmented(most) = mode
            && let Some(sizer) = graph.scope(scope).node(Morphing::SIZER)
            && let Some(Vertex::Gather(sizer)) = graph.vertex_mut(sizer)
        {
            sizer.most = most;
        }
        Self {
            scope,
            lane,
            mode,
            input,
            kept: vec![None; exits.len()],
            exits,
            has_sent: false,
            has_sent_all: false,
            fault: None,
            deadline: (mode == Mode::Trial).then(|| Instant::now() + PATIENCE),
            retry: None,
        }
    }

    pub fn exits(&self) -> Range<usize> {
        self.exits.clone()
    }

    pub fn footprint(&self) -> usize {
        let batches = self.kept.iter().flatten().chain([&self.input]);
        batches.map(|batch| batch.bytes().len()).sum()
    }

    fn keeps(&self, exit: usize) -> bool {
        match self.mode {
            Mode::Transduce | Mode::Trial | Mode::Fragmented(_) => true,
            Mode::Reduce => exit == 0,
            Mode::Induce | Mode::Whole => false,
        }
    }

    /// Takes what there is room for. Returns whether there was any.
    pub fn collect(&mut self, recipe: &Recipe, made: &mut Made, site: &mut Site<'_>) -> bool {
        let mut ports = site.graph.ports(site.key);
        let mut has_taken = false;
        for (exit, input) in self.exits().enumerate() {
            loop {
                let room = match self.keeps(exit) {
                    true => Size::items(1),
                    false => ports.capacity().minus(made.outputs[exit].size()),
                };
                let Some(mut batch) = ports.pop(input, room) else {
                    break;
                };
                has_taken = true;
                if let Some(mark) = batch.mark(0).filter(|_| self.mode != Mode::Whole) {
                    batch = batch.split_front(mark.position as usize);
                    let reason = format!(
                        "the mark `@{}` reached its output {}, where only `@0` may",
                        mark.depth,
                        exit + 1
                    );
                    self.fault
                        .get_or_insert_with(|| Arc::new(recipe.identity.failure(reason)));
                    ports.abandon(input);
                }
                if batch.is_empty() {
                } else if !self.keeps(exit) {
                    self.has_sent = true;
                    made.outputs[exit].push(batch);
                } else if self.kept[exit].is_none() {
                    self.kept[exit] = Some(batch);
                } else {
                    let title = &recipe.identity.title;
                    ports.warn(format!(
                        "{title} made more than one result of a list, and only the first counts"
                    ));
                    ports.abandon(input);
                }
                if self.mode == Mode::Transduce {
                    ports.abandon(input);
                }
            }
            if let Some(End::Broken(fault)) = ports.end(input) {
                self.fault.get_or_insert(fault);
            }
        }
        self.has_sent_all = self.exits().all(|input| ports.end(input).is_some());
        has_taken
    }

    pub fn is_over(&mut self, recipe: &Recipe, site: &mut Site<'_>) -> bool {
        let has_all = self.mode == Mode::Transduce && self.kept.iter().all(Option::is_some);
        let is_settled_by_fault =
            matches!(self.mode, Mode::Transduce | Mode::Fragmented(_)) && self.fault.is_some();
        let has_finished = self.fault.is_some() || site.graph.scope(self.scope).has_finished();
        if has_all || is_settled_by_fault || self.has_sent_all && has_finished {
            return true;
        }
        let mut ports = site.graph.ports(site.key);
        let may_be_endless = matches!(self.mode, Mode::Induce | Mode::Reduce)
            || matches!(recipe.protocol, Protocol::Separate(_));
        if self.fault.is_some() && may_be_endless {
            // The other exits get to finish, unless they never would.
            self.deadline
                .get_or_insert_with(|| Instant::now() + ports.settings().grace);
        }
        match (self.deadline, &recipe.protocol) {
            (None, _) => false,
            (Some(deadline), _) if Instant::now() < deadline => {
                ports.wake_at(deadline);
                false
            }
            (_, Protocol::Pure(..) | Protocol::Separate(_)) => true,
            (_, Protocol::Morphism(morphing)) => {
                self.deadline = None;
                self.retry = morphing
                    .reconsider(&self.input, site)
                    .filter(|_| self.fault.is_none());
                self.retry.is_some()
            }
        }
    }

    pub fn conclude(mut self, recipe: &Recipe, made: &mut Made, site: &mut Site<'_>) -> Outcome {
        let has_all = self.mode == Mode::Transduce && self.kept.iter().all(Option::is_some);
        let stray = site
            .graph
            .scope(self.scope)
            .fault
            .clone()
            .filter(|_| !has_all);
        let mut fault = self.fault.take().or(stray);
        if let (Protocol::Morphism(morphing), None) = (&recipe.protocol, self.retry) {
            match morphing.examine(self.mode, &self.input, fault.is_some(), self.scope, site) {
                Ok(retry) => self.retry = retry,
                Err(reason) => fault = Some(Arc::new(recipe.identity.failure(reason))),
            }
        }
        let mut kept = std::mem::take(&mut self.kept);
        let outcome = match (self.retry, fault) {
            (Some(mode), _) => Outcome::Again(mode, self.input.clone()),
            (None, None) if self.mode == Mode::Reduce => Outcome::Result(kept.swap_remove(0)),
            (None, fault) => {
                // A transductor that is not split has no fault but those of the boxes themselves.
                if fault.is_none() || self.mode == Mode::Trial {
                    for (output, message) in made.outputs.iter_mut().zip(kept) {
                        message.into_iter().for_each(|message| output.push(message));
                    }
                }
                fault
                    .into_iter()
                    .for_each(|fault| self.report(fault, recipe, made, site));
                Outcome::Result(None)
            }
        };
        self.close(site);
        outcome
    }

    /// A fault inside is one of the whole message.
    fn report(&self, inner: Arc<Fault>, recipe: &Recipe, made: &mut Made, site: &mut Site<'_>) {
        let own = recipe.identity.failure("");
        let is_own = inner.headline == own.headline && inner.message.is_none();
        let is_passed_on = matches!(self.mode, Mode::Whole | Mode::Trial | Mode::Reduce) && !is_own;
        if is_passed_on || !inner.of_one_message || site.graph.has_failed_with(&inner) {
            made.fault.get_or_insert(inner);
            return;
        }
        let (whose, label) = match self.mode {
            Mode::Fragmented(_) => ("in its fragments, ", "fragment"),
            _ => ("", "inside, on"),
        };
        let mut reason = match is_own {
            true => inner.reason.clone(),
            false => format!("{whose}{}: {}", inner.headline, inner.reason),
        };
        if self.mode == Mode::Reduce {
            reason += "; the list that starts with this message gives no result";
        } else if self.has_sent {
            reason += "; what it had already sent for this message stays sent";
        }
        let mut fault = recipe.identity.failure(reason).on_message(&self.input, 0);
        fault.details.extend(
            inner
                .message
                .iter()
                .map(|message| format!("{label}: {message}")),
        );
        made.report(fault);
    }

    pub fn close(self, site: &mut Site<'_>) {
        site.graph.close_scope(self.scope);
        let mut ports = site.graph.ports(site.key);
        self.exits.for_each(|input| ports.abandon(input));
    }
}
