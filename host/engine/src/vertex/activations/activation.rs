//! One copy of the inside of a pure net or a morphism, from its input to what comes of it.

use std::ops::Range;
use std::sync::Arc;
use std::time::Instant;

use ak_message::Batch;

use super::fragmenter::{Fragmenter, TRIAL_TIME};
use super::{NetBlueprint, Protocol};
use crate::Fault;
use crate::ports::{Context, End, Policy, ScopeKey};
use crate::queue::Size;
use crate::vertex::Produced;
use crate::vertex::gather::Gather;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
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

impl Mode {
    pub fn policy(self) -> Policy {
        Policy {
            is_strict: matches!(self, Self::Transduce | Self::Induce | Self::Fragmented(_)),
            drops_the_rest: self == Self::Transduce,
            ..Policy::default()
        }
    }
}

pub(super) struct Activation {
    pub scope: ScopeKey,
    pub exit_block: usize,
    pub mode: Mode,
    /// Its message, or the first of its list.
    pub input: Batch,
    /// The inputs of the node that its exits are.
    pub exits: Range<usize>,
    /// For each exit whose first message counts, that message.
    pub kept: Vec<Option<Batch>>,
    pub has_sent: bool,
    pub has_sent_all: bool,
    pub fault: Option<Arc<Fault>>,
    /// Whether a branch that leads to no exit could go on for ever. Such branches are then
    /// abandoned at a point that depends on timing, so no fault of theirs counts.
    pub has_endless_branch: bool,
    /// When a trial has had its time, or the activation stops waiting for the rest of its inside.
    pub deadline: Option<Instant>,
    /// How a trial is to be done again.
    pub retry: Option<Mode>,
}

pub(super) enum Conclusion {
    /// What a reduction came to.
    Result(Option<Batch>),
    Again(Mode, Batch),
}

impl Activation {
    pub fn open(
        blueprint: &NetBlueprint,
        mode: Mode,
        input: Batch,
        exit_block: usize,
        cx: &mut Context<'_>,
    ) -> Self {
        let (key, scopes) = (cx.node, &mut *cx.scopes);
        let scope = scopes.open_activation(key, mode.policy());
        let exits = blueprint.exits(exit_block);
        scopes.add_inputs(key, exits.end);
        let feeders = vec![key; blueprint.category().inputs()];
        let ports: Vec<_> = exits.clone().map(|input| (key, input)).collect();
        let mut feeds = scopes.fill_scope(scope, blueprint.plan(mode), &feeders, &ports);
        scopes.push_to(&feeds[0], &input);
        if let Some(list) = feeds.pop_if(|_| mode == Mode::Reduce) {
            scopes.attach(list, key, blueprint.outputs);
        }
        feeds
            .into_iter()
            .for_each(|feed| scopes.end_feed(feed, &End::Closed));

        if let Mode::Fragmented(most) = mode
            && let Some(size_step) = scopes.scope(scope).node(Fragmenter::SIZE_STEP)
            && let Some(size_step) = scopes
                .vertex_mut(size_step)
                .and_then(|it| it.downcast_mut::<Gather>())
        {
            size_step.most = most;
        }
        Self {
            scope,
            exit_block,
            mode,
            input,
            kept: vec![None; exits.len()],
            exits,
            has_sent: false,
            has_sent_all: false,
            fault: None,
            has_endless_branch: matches!(blueprint.protocol, Protocol::Pure(..))
                && scopes.has_generator(scope, true),
            deadline: (mode == Mode::Trial).then(|| Instant::now() + TRIAL_TIME),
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
    pub fn collect(
        &mut self,
        blueprint: &NetBlueprint,
        produced: &mut Produced,
        cx: &mut Context<'_>,
    ) -> bool {
        let mut ports = cx.ports();
        let mut has_taken = false;
        for (exit, input) in self.exits().enumerate() {
            loop {
                let room = match self.keeps(exit) {
                    true => Size::items(1),
                    false => ports.capacity().minus(produced.outputs[exit].size()),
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
                        .get_or_insert_with(|| Arc::new(blueprint.identity.failure(reason)));
                    ports.abandon(input);
                }
                if batch.is_empty() {
                } else if !self.keeps(exit) {
                    self.has_sent = true;
                    produced.outputs[exit].push(batch);
                } else if self.kept[exit].is_none() {
                    self.kept[exit] = Some(batch);
                } else {
                    let title = &blueprint.identity.title;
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

    /// Whether a pure net has given all that counts.
    fn is_done(&self, has_list_ended: bool, cx: &mut Context<'_>) -> bool {
        let ports = cx.ports();
        let is_settled =
            |(exit, input): (usize, usize)| self.kept[exit].is_some() || ports.end(input).is_some();
        self.has_sent_all
            || (self.mode == Mode::Transduce || has_list_ended)
                && self.exits().enumerate().all(is_settled)
    }

    pub fn is_over(
        &mut self,
        blueprint: &NetBlueprint,
        has_list_ended: bool,
        cx: &mut Context<'_>,
    ) -> bool {
        let has_all = self.mode == Mode::Transduce && self.kept.iter().all(Option::is_some);
        let is_settled_by_fault =
            matches!(self.mode, Mode::Transduce | Mode::Fragmented(_)) && self.fault.is_some();
        let has_finished = self.fault.is_some() || cx.scopes.scope(self.scope).has_finished();
        if has_all || is_settled_by_fault || self.has_sent_all && has_finished {
            return true;
        }
        let is_done =
            matches!(blueprint.protocol, Protocol::Pure(..)) && self.is_done(has_list_ended, cx);
        // Once all the exits have ended, whatever leads to one stops by itself.
        if is_done
            && (self.has_endless_branch
                || !self.has_sent_all && cx.scopes.has_generator(self.scope, false))
        {
            return true;
        }
        let mut ports = cx.ports();
        let may_be_endless = matches!(self.mode, Mode::Induce | Mode::Reduce)
            || matches!(blueprint.protocol, Protocol::Separate(_));
        if is_done || self.fault.is_some() && may_be_endless {
            // The rest gets a moment to finish, so that its faults and warnings are not lost.
            self.deadline
                .get_or_insert_with(|| Instant::now() + ports.settings().grace);
        }
        match (self.deadline, &blueprint.protocol) {
            (None, _) => false,
            (Some(deadline), _) if Instant::now() < deadline => {
                ports.wake_by(deadline);
                false
            }
            (_, Protocol::Pure(..) | Protocol::Separate(_)) => true,
            (_, Protocol::Morphism(fragmenter)) => {
                self.deadline = None;
                self.retry = fragmenter
                    .reconsider(&self.input, cx)
                    .filter(|_| self.fault.is_none());
                self.retry.is_some()
            }
        }
    }

    pub fn conclude(
        mut self,
        blueprint: &NetBlueprint,
        produced: &mut Produced,
        cx: &mut Context<'_>,
    ) -> Conclusion {
        let has_all = self.mode == Mode::Transduce && self.kept.iter().all(Option::is_some);
        let stray = cx
            .scopes
            .scope(self.scope)
            .fault
            .clone()
            .filter(|_| !has_all && !self.has_endless_branch);
        let mut fault = self.fault.take().or(stray);
        if let (Protocol::Morphism(fragmenter), None) = (&blueprint.protocol, self.retry) {
            match fragmenter.examine(self.mode, &self.input, fault.is_some(), self.scope, cx) {
                Ok(retry) => self.retry = retry,
                Err(reason) => fault = Some(Arc::new(blueprint.identity.failure(reason))),
            }
        }
        let mut kept = std::mem::take(&mut self.kept);
        let outcome = match (self.retry, fault) {
            (Some(mode), _) => Conclusion::Again(mode, self.input.clone()),
            (None, None) if self.mode == Mode::Reduce => Conclusion::Result(kept.swap_remove(0)),
            (None, fault) => {
                // A transductor that is not split has no fault but those of the boxes themselves.
                if fault.is_none() || self.mode == Mode::Trial {
                    for (output, message) in produced.outputs.iter_mut().zip(kept) {
                        message.into_iter().for_each(|message| output.push(message));
                    }
                }
                fault
                    .into_iter()
                    .for_each(|fault| self.report(fault, blueprint, produced, cx));
                Conclusion::Result(None)
            }
        };
        self.close(cx);
        outcome
    }

    /// A fault inside is one of the whole message.
    fn report(
        &self,
        inner: Arc<Fault>,
        blueprint: &NetBlueprint,
        produced: &mut Produced,
        cx: &mut Context<'_>,
    ) {
        let own = blueprint.identity.failure("");
        let is_own = inner.headline == own.headline && inner.message.is_none();
        let is_passed_on = matches!(self.mode, Mode::Whole | Mode::Trial | Mode::Reduce) && !is_own;
        if is_passed_on || !inner.of_one_message || cx.scopes.has_failed_with(&inner) {
            produced.fault.get_or_insert(inner);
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
        let mut fault = blueprint
            .identity
            .failure(reason)
            .on_message(&self.input, 0);
        fault.details.extend(
            inner
                .message
                .iter()
                .map(|message| format!("{label}: {message}")),
        );
        produced.report(fault);
    }

    pub fn close(self, cx: &mut Context<'_>) {
        cx.scopes.close_scope(self.scope);
        let mut ports = cx.ports();
        self.exits.for_each(|input| ports.abandon(input));
    }
}
