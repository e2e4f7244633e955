//! A pure net under `by`. A session's state is a copy of the net, saved as in a checkpoint.
//!
//! For a turn, that copy is restored as a scope, given its messages, left to come to rest, and saved
//! again. If the net has other outputs it gets one message at a time, which shows what caused what.
//! Otherwise it gets them all at once, and only a fault has the turn done again in that way.

use std::ops::Range;
use std::sync::Arc;

use ak_message::Batch;
use ak_store::Store;

use super::reducer::Reducer;
use super::round::{Effect, Event, Limits, Round};
use crate::Fault;
use crate::ports::{Awaited, Context, End, NodeKey, PlanId, Policy, ScopeKey, Scopes};
use crate::queue::Size;
use crate::records::{self, Mismatch};
use crate::vertex::steps::operator::Delegate;
use crate::vertex::steps::output::Output;

/// Copies are saved and restored under the run's lock, so a round has few.
const MOST_TURNS: usize = 128;

pub(super) struct NetReducer {
    plan: PlanId,
    outputs: usize,
    start: Option<Batch>,
    store: Arc<Store>,
    round: Option<Round>,
    next_turn: usize,
    /// Each has a *lane*, its index here, which says what ports of the node it uses.
    visits: Vec<Option<Visit>>,
}

/// The scope in which one turn runs.
struct Visit {
    turn: usize,
    scope: ScopeKey,
    owner: NodeKey,
    /// The places in the round's order that it has yet to be given.
    rows: Range<usize>,
    is_stepwise: bool,
    is_at_rest: bool,
    /// What its events are put down to.
    cause: usize,
    events: Vec<Event>,
}

impl NetReducer {
    pub fn new(plan: PlanId, outputs: usize, start: Option<Batch>, store: Arc<Store>) -> Self {
        Self {
            plan,
            outputs,
            start,
            store,
            round: None,
            next_turn: 0,
            visits: Vec::new(),
        }
    }

    fn inputs(&self) -> usize {
        1 + usize::from(self.start.is_some())
    }

    /// The inputs of the node that are the exits of a lane.
    fn exits(&self, lane: usize) -> Range<usize> {
        let first = self.inputs() + lane * self.outputs;
        first..first + self.outputs
    }

    /// The output of the node that is the entry of a lane.
    fn entry(&self, lane: usize) -> usize {
        self.outputs + lane
    }

    fn round(&mut self) -> &mut Round {
        self.round.as_mut().expect("a round has been begun")
    }

    fn is_ending_sessions(&self) -> bool {
        self.round.as_ref().is_some_and(|it| it.rows.is_empty())
    }

    fn open(&mut self, lane: usize, turn: usize, is_stepwise: bool, cx: &mut Context<'_>) {
        let scope = cx.scopes.open_activation(cx.node, Policy::default());
        let opened = cx.scopes.scope_mut(scope);
        (opened.subject, opened.policy.letters_go_to) = (Some(lane as u64), Some(scope));
        let mut visit = Visit {
            turn,
            scope,
            owner: cx.node,
            rows: self.round().turns[turn].rows.clone(),
            is_stepwise,
            is_at_rest: false,
            cause: turn,
            events: Vec::new(),
        };
        let filled = self.fill(lane, &visit, cx);
        self.feed(lane, &mut visit, cx);
        match filled {
            Ok(()) => self.visits[lane] = Some(visit),
            Err(why) => {
                visit.fail(&why);
                cx.scopes.close_scope(scope);
                self.leave(lane, visit.events, cx);
            }
        }
    }

    fn fill(&mut self, lane: usize, visit: &Visit, cx: &mut Context<'_>) -> Result<(), Mismatch> {
        let (feeders, scopes) = (vec![cx.node; self.inputs()], &mut *cx.scopes);
        let exits = self.exits(lane).map(|input| (cx.node, input));
        scopes.add_inputs(cx.node, self.exits(lane).end);
        let round = self.round.as_ref().expect("a round has been begun");
        let mut feeds = match &round.turns[visit.turn].state[..] {
            [] => {
                let feeds =
                    scopes.fill_scope(visit.scope, self.plan, &feeders, &Vec::from_iter(exits));
                self.start
                    .iter()
                    .for_each(|start| scopes.push_to(&feeds[0], start));
                feeds
            }
            saved => {
                let saved: records::Suspended =
                    minicbor_serde::from_slice(saved).map_err(|_| Mismatch::damaged())?;
                let others = scopes.replace_pieces(self.store.disk().open(saved.pieces)?);
                let exits = Vec::from_iter(exits.map(Some));
                let feeds =
                    scopes.restore_scope(visit.scope, self.plan, &feeders, &exits, saved.scope);
                scopes.replace_pieces(others);
                feeds?
            }
        };
        scopes.attach(feeds.pop().unwrap_or_default(), cx.node, self.entry(lane));
        feeds
            .into_iter()
            .for_each(|feed| scopes.end_feed(feed, &End::Closed));
        Ok(())
    }

    /// Gives a visit its next messages, or the end of its list.
    fn feed(&mut self, lane: usize, visit: &mut Visit, cx: &mut Context<'_>) {
        let entry = self.entry(lane);
        if self.is_ending_sessions() {
            let feed = cx.scopes.detach(cx.node, entry);
            return cx.scopes.end_feed(feed, &End::Closed);
        }
        let (round, most) = (self.round(), if visit.is_stepwise { 1 } else { usize::MAX });
        for place in visit.rows.by_ref().take(most) {
            visit.cause = round.order[place];
            if entry < cx.ports().outputs() {
                cx.ports().push(entry, round.input.only(visit.cause));
            }
        }
        visit.is_at_rest = false;
        cx.scopes.review_again(visit.scope);
    }

    /// Takes what a visit has sent. Returns whether all its exits have ended.
    fn collect(&mut self, lane: usize, visit: &mut Visit, cx: &mut Context<'_>) -> bool {
        let (encoding, letters) = (
            self.round().input.encoding(),
            cx.scopes.take_letters(visit.scope),
        );
        let mut ports = cx.ports();
        for (output, input) in self.exits(lane).enumerate() {
            let sent = Batch::join(&ports.take(input, Size::ALL).into_batches(), encoding);
            for index in 0..sent.message_count() {
                visit.note(Effect::Sent(output, sent.message(index).to_vec().into()));
            }
        }
        if !letters.is_empty() {
            visit.note(Effect::SetAside(letters));
        }
        let ends: Option<Vec<_>> = self.exits(lane).map(|input| ports.end(input)).collect();
        let end = ends.and_then(|ends| ends.into_iter().reduce(End::worse));
        if let Some(End::Broken(fault)) = &end {
            visit.note(Effect::Broken(fault.clone()));
        }
        end.is_some()
    }

    fn tend(&mut self, lane: usize, mut visit: Visit, cx: &mut Context<'_>) {
        let has_ended = self.collect(lane, &mut visit, cx);
        if !visit.is_stepwise && !visit.events.is_empty() {
            cx.scopes.suspend_scope(visit.scope);
            self.leave(lane, Vec::new(), cx);
            return self.open(lane, visit.turn, true, cx);
        }
        if has_ended {
            cx.scopes.close_scope(visit.scope);
        } else if visit.is_at_rest && visit.rows.is_empty() {
            match minicbor_serde::to_vec(cx.scopes.suspend_scope(visit.scope)) {
                Ok(state) => self.round().turns[visit.turn].state = state,
                Err(why) => visit.fail(&why),
            }
        } else {
            if visit.is_at_rest {
                self.feed(lane, &mut visit, cx);
            }
            self.visits[lane] = Some(visit);
            return;
        }
        self.leave(lane, visit.events, cx);
    }

    /// Frees a lane whose scope has been closed.
    fn leave(&mut self, lane: usize, events: Vec<Event>, cx: &mut Context<'_>) {
        self.round().events.extend(events);
        let feed = cx.scopes.detach(cx.node, self.entry(lane));
        cx.scopes.end_feed(feed, &End::Stopped);
        self.exits(lane).for_each(|input| cx.ports().abandon(input));
    }
}

impl Visit {
    fn note(&mut self, effect: Effect<'static>) {
        self.events.push(Event {
            at: self.cause,
            effect,
        });
    }

    fn fail(&mut self, why: &dyn std::fmt::Display) {
        let fault = Fault::of_run(
            "a pure net under `by` cannot keep its state",
            why.to_string(),
        );
        self.note(Effect::Broken(fault.into()));
    }
}

impl Reducer for NetReducer {
    fn first_state(&self) -> Vec<u8> {
        Vec::new()
    }

    fn limits(&self, _: &Output) -> Limits {
        Limits {
            rows: usize::MAX,
            turns: MOST_TURNS,
            stops_at_expiry: self.outputs > 1,
        }
    }

    fn begin(&mut self, round: Round, out: &mut Output) {
        self.visits.resize_with(2 * out.workers, || None);
        (self.round, self.next_turn) = (Some(round), 0);
    }

    fn delegate(&mut self) -> Option<&mut dyn Delegate> {
        let has_more = self.next_turn < self.round.as_ref()?.turns.len();
        (has_more || self.visits.iter().any(Option::is_some)).then_some(self)
    }

    fn conclude(&mut self, _: &mut Output) -> Option<Round> {
        let is_done = self.delegate().is_none();
        self.round.take_if(|_| is_done)
    }

    fn finish_at_once(&self, _: &[u8], _: &mut dyn FnMut(Effect<'_>)) -> bool {
        false
    }
}

impl Delegate for NetReducer {
    fn settle(&mut self, cx: &mut Context<'_>) {
        let is_stepwise = self.outputs > 1 || self.is_ending_sessions();
        for lane in 0..self.visits.len() {
            if let Some(visit) = self.visits[lane].take() {
                self.tend(lane, visit, cx);
            }
            while self.visits[lane].is_none() && self.next_turn < self.round().turns.len() {
                self.next_turn += 1;
                self.open(lane, self.next_turn - 1, is_stepwise, cx);
            }
            self.exits(lane)
                .take_while(|_| self.visits[lane].is_some())
                .for_each(|it| cx.ports().wait_for_input(it));
        }
    }

    fn review(&mut self, lane: u64, scopes: &mut dyn Scopes) {
        let waits_for_rest = !self.is_ending_sessions();
        if let Some(Some(visit)) = self.visits.get_mut(lane as usize) {
            visit.is_at_rest = waits_for_rest && scopes.scope(visit.scope).busy == 0;
            scopes.mark_dirty(visit.owner);
        }
    }

    /// A copy that waits for its next message is not stuck.
    fn awaited(&self) -> Awaited {
        match self.is_ending_sessions() {
            true => Awaited::Nodes(Vec::new()),
            false => Awaited::Progress,
        }
    }

    fn close(&mut self, cx: &mut Context<'_>) {
        for lane in 0..self.visits.len() {
            if let Some(visit) = self.visits[lane].take() {
                cx.scopes.close_scope(visit.scope);
                self.leave(lane, Vec::new(), cx);
            }
        }
    }
}
