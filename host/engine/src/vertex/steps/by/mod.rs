//! `by`: a reductor for each key. `add by["k"]`: `x1 y5 x2 @1 x4` → `x3 y5 @1 x4`.
//!
//! Input is taken in *rounds*. A round gathers the messages of each session into a *turn*, with the
//! session's state. The turns run side by side. The round is then committed in the order of the
//! input: states are stored, sessions expire, and the other outputs and the faults go out. Nothing
//! changes before that, so a checkpoint need not know of a round.

mod boxed;
mod calls;
mod key;
mod nets;
mod reducer;
mod round;

use std::ops::Range;
use std::sync::Arc;

use ak_lang::steps::Keyed;
use ak_store::{Footprint, Piece, Pieces, Result, SortedQueue};
use serde_bytes::ByteBuf;

use boxed::BoxReducer;
use key::Key;
use nets::NetReducer;
pub(crate) use reducer::KeyedReductor;
use reducer::Reducer;
use round::{Effect, Round, split_session};

use super::blueprint::{Factory, Site};
use super::operator::{Delegate, Operator, Restored, Timer};
use super::output::Output;
use super::reader::{Reader, Rows};
use super::sessions::Sessions;
use super::time::{self, Time};
use crate::Fault;
use crate::records::{self, State};
use crate::vertex::JobSizer;
use crate::vertex::job_size::JOB_BYTES;

/// A round has work for several jobs, so its chunks are at least this many times the usual size.
const LEAST_APPETITE: usize = 4;
const MOST_APPETITE: usize = 128;

/// Also gives the fault that keeps it from running, if there is one.
pub(super) fn factory(
    keyed: &Keyed,
    reductor: KeyedReductor,
    site: &Site,
    reader: &mut Reader,
) -> (Factory, Option<Fault>) {
    let key = Arc::new(Key::new(&keyed.key, reader));
    reader.time_by(&keyed.timing);
    let (start, refusal) = match reductor.checked_start(keyed, site) {
        Ok(start) => (start, None),
        Err(fault) => (None, Some(*fault)),
    };
    let (expire, sizer) = (keyed.expire, JobSizer::new());
    let factory: Factory = Box::new(move |store| {
        let reducer: Box<dyn Reducer> = match &reductor {
            KeyedReductor::Box(hosted) => Box::new(BoxReducer::new(
                hosted.clone(),
                start.as_ref(),
                sizer.for_a_copy(),
            )),
            KeyedReductor::Net { plan, outputs, .. } => Box::new(NetReducer::new(
                *plan,
                *outputs,
                start.clone(),
                store.clone(),
            )),
        };
        Box::new(By {
            key: key.clone(),
            reducer,
            sessions: Sessions::new(store, expire),
            finished: SortedQueue::new(store),
            finishing: Vec::new(),
            is_due: false,
            fault: None,
            appetite: LEAST_APPETITE,
        })
    });
    (factory, refusal)
}

struct By {
    key: Arc<Key>,
    reducer: Box<dyn Reducer>,
    /// A session's state here is the length of its key's record in four bytes, that record, and
    /// the reducer's state.
    sessions: Sessions,
    /// The sessions that have ended, in the order in which their results go out.
    finished: SortedQueue,
    /// Those that have left the queue for a round.
    finishing: Vec<Vec<u8>>,
    /// Whether the clock has moved since sessions last expired.
    is_due: bool,
    /// What the outputs end in, after the results of the sessions that had ended before it.
    fault: Option<Arc<Fault>>,
    appetite: usize,
}

impl By {
    /// `ended` counts the sessions that have been queued since the queue was last empty.
    fn expire(&mut self, ended: &mut u64) -> Result<()> {
        self.sessions.expire(|session| {
            *ended += 1;
            self.finished.push(*ended, &[], &[session])
        })
    }

    fn commit(&mut self, mut round: Round, rows: &Rows, out: &mut Output) -> Result<usize> {
        let (mut events, mut ended) = (round.take_events().peekable(), 0);
        for (index, row) in round.rows.clone().enumerate() {
            if let Some(time) = round.times.get(index) {
                self.sessions.advance(*time);
                self.expire(&mut ended)?;
            }
            let Some(turn) = round.turn_of(row) else {
                continue;
            };
            // Its last state is stored at once, since it cannot expire before its last row.
            if round.order[turn.rows.start] == row {
                let length = (turn.key.len() as u32).to_le_bytes();
                self.sessions.put(
                    rows.key(row),
                    turn.latest,
                    &[&length, &turn.key, &turn.state],
                )?;
            }
            while let Some(event) = events.next_if(|it| it.at == row) {
                self.fault = self.key.carry_out(&turn.key, event.effect, out);
                if self.fault.is_some() {
                    return Ok(index);
                }
            }
        }
        // Each round reads and writes its states, so its input should outweigh them.
        self.appetite =
            (2 * round.large_state_bytes / JOB_BYTES).clamp(LEAST_APPETITE, MOST_APPETITE);
        self.sessions.tidy().map(|()| round.rows.len())
    }

    fn send_results(&mut self, out: &mut Output) -> Result<()> {
        if let Some(mut round) = self.reducer.conclude(out) {
            self.finishing.clear();
            for event in round.take_events() {
                let key = &round.turns[event.at].key;
                let fault = self.key.carry_out(key, event.effect, out);
                fault.into_iter().for_each(|it| out.break_with(it));
            }
        }
        let (limits, mut bytes) = (self.reducer.limits(out), 0);
        while let Some(entry) = self.finished.first().filter(|_| !out.is_full()) {
            let (key, state) = split_session(entry.value);
            let mut send = |effect: Effect<'_>| {
                let fault = self.key.carry_out(key, effect, out);
                fault.into_iter().for_each(|it| out.break_with(it));
            };
            if !self.reducer.finish_at_once(state, &mut send) {
                if self.finishing.len() >= limits.turns || bytes > JOB_BYTES {
                    break;
                }
                bytes += state.len();
                self.finishing.push(entry.value.to_vec());
            }
            self.finished.pop()?;
        }
        if !self.finishing.is_empty() {
            let round = Round::of_ended(&self.finishing, self.key.encoding);
            self.reducer.begin(round, out);
        }
        Ok(())
    }

    fn owes_results(&self) -> bool {
        !self.finished.is_empty() || !self.finishing.is_empty()
    }
}

impl Operator for By {
    fn take(&mut self, rows: &Rows, range: Range<usize>, out: &mut Output) -> Result<usize> {
        if let Some(round) = self.reducer.conclude(out) {
            return self.commit(round, rows, out);
        }
        let arrival = self.sessions.clock_at(time::now());
        self.sessions
            .advance(rows.time(range.start).unwrap_or(arrival));
        self.expire(&mut 0)?;
        if !self.owes_results() {
            let limits = self.reducer.limits(out);
            let open = |row| (self.key.record(rows, row), self.reducer.first_state());
            let round = Round::gather((rows, range), arrival, &mut self.sessions, limits, open)?;
            self.reducer.begin(round, out);
        }
        match self.reducer.conclude(out) {
            Some(round) => self.commit(round, rows, out),
            None => Ok(0),
        }
    }

    fn end_list(&mut self, depth: u32, out: &mut Output) -> Result<bool> {
        (self.sessions).drain(|number, session| self.finished.push(number, &[], &[session]))?;
        if !self.owes_results() {
            out.mark(depth);
        }
        Ok(!self.owes_results())
    }

    fn is_behind(&self) -> bool {
        self.is_due || self.owes_results() || self.fault.is_some()
    }

    fn catch_up(&mut self, out: &mut Output) -> Result<()> {
        if std::mem::take(&mut self.is_due) {
            self.expire(&mut 0)?;
            self.sessions.tidy()?;
        }
        self.send_results(out)?;
        if !self.owes_results() {
            self.fault
                .take()
                .into_iter()
                .for_each(|it| out.break_with(it));
        }
        Ok(())
    }

    fn timer(&self) -> Option<Timer> {
        self.sessions.timer()
    }

    fn advance(&mut self, to: Time) {
        self.sessions.advance(to);
        self.is_due = true;
    }

    fn delegate(&mut self) -> Option<&mut dyn Delegate> {
        self.reducer.delegate()
    }

    fn appetite(&self) -> usize {
        self.appetite
    }

    fn holds_fault(&self) -> bool {
        self.fault.is_some()
    }

    fn is_pristine(&self) -> bool {
        self.sessions.is_untouched() && !self.is_behind()
    }

    fn footprint(&self) -> Footprint {
        self.sessions.footprint() + self.finished.footprint()
    }

    fn save(&mut self, pieces: &mut Pieces) -> State {
        State::new(records::By {
            sessions: self.sessions.save(pieces),
            finished: self.finished.save(pieces),
            finishing: self.finishing.iter().cloned().map(ByteBuf::from).collect(),
            is_due: self.is_due,
            fault: self.fault.as_deref().cloned(),
        })
    }

    fn restore(&mut self, state: &State, pieces: &[Arc<Piece>]) -> Restored {
        let record: records::By = state.read()?;
        self.finishing = record
            .finishing
            .into_iter()
            .map(ByteBuf::into_vec)
            .collect();
        (self.is_due, self.fault) = (record.is_due, record.fault.map(Arc::new));
        self.sessions.restore(&record.sessions, pieces)?;
        Ok(self.finished.restore(&record.finished, pieces)?)
    }
}
