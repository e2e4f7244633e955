//! `by`: a reductor for each key. `add by["k"]`: `x1 y5 x2 @1 x4` → `x3 y5 @1 x4`.
//!
//! Input is taken in *rounds*. A round gathers the messages of each session into a *turn*, with the
//! session's state. The turns run side by side. The round is then committed in the order of the
//! input: states are stored, sessions expire, and the other outputs and the faults go out. Nothing
//! changes before that, so a checkpoint need not know of a round.

mod boxed;
mod calls;
mod nets;
mod round;

use std::ops::Range;
use std::sync::Arc;

use ak_lang::steps::Keyed;
use ak_message::{Batch, BatchBuilder, Composer, Encoding, Kind, Member, Value, concat_records};
use ak_store::{Footprint, Piece, Pieces, Result, SortedQueue};
use serde_bytes::ByteBuf;

use boxed::BoxReducer;
use nets::NetReducer;
use round::{Effect, Limits, Round, split_session};

use super::blueprint::{Factory, Site};
use super::operator::{Delegate, Operator, Restored, Timer};
use super::output::Output;
use super::reader::{Field, Reader, Rows};
use super::sessions::Sessions;
use super::time::{self, Time};
use crate::Fault;
use crate::boxes::HostedBox;
use crate::ports::PlanId;
use crate::records::{self, State};
use crate::requirement::Requirement;
use crate::vertex::JobSizer;
use crate::vertex::job_size::JOB_BYTES;

/// A round has work for several jobs, so its chunks are at least this many times the usual size.
const LEAST_APPETITE: usize = 4;
const MOST_APPETITE: usize = 128;

pub(crate) enum KeyedReductor {
    Box(Arc<HostedBox>),
    Net {
        /// A plan of just the net's own vertex.
        plan: PlanId,
        outputs: usize,
        start: Option<Requirement>,
        /// Whether a branch that leads to no output could go on for ever.
        has_endless_branch: bool,
    },
}

impl KeyedReductor {
    pub(super) fn outputs(&self) -> usize {
        match self {
            Self::Box(hosted) => hosted.shape.outputs,
            Self::Net { outputs, .. } => *outputs,
        }
    }

    /// `keyed.start` as a message, or else why the reductor cannot run under `by`.
    fn checked_start(
        &self,
        keyed: &Keyed,
        site: &Site,
    ) -> std::result::Result<Option<Batch>, Box<Fault>> {
        let refusal =
            |reason: String| Box::new(site.identity.fault("cannot run under `by`", reason));
        let requirement = match self {
            Self::Box(hosted) => &hosted.passport.start,
            Self::Net {
                has_endless_branch: false,
                start,
                ..
            } => start,
            Self::Net { .. } => {
                let reason =
                    "a loop or an inductor in it leads to no output, so it may never come to rest";
                return Err(refusal(reason.to_owned()));
            }
        };
        let Some(start) = &keyed.start else {
            return Ok(None);
        };
        let encoded = site.encoding.encode(start);
        let start = only(
            site.encoding,
            &encoded.map_err(|why| refusal(format!("its `start` is no message, since {why}")))?,
        );
        match requirement.as_ref().and_then(|it| it.fault_of(&start)) {
            Some(misfit) => Err(refusal(format!(
                "its `start` breaks its passport: {}",
                misfit.reason
            ))),
            None => Ok(Some(start)),
        }
    }
}

fn only(encoding: Encoding, message: &[u8]) -> Batch {
    let mut builder = BatchBuilder::new(encoding);
    builder.push(message);
    builder.finish()
}

/// Also gives the fault that keeps it from running, if there is one.
pub(super) fn factory(
    keyed: &Keyed,
    reductor: KeyedReductor,
    site: &Site,
    reader: &mut Reader,
) -> (Factory, Option<Fault>) {
    let key = Arc::new(Key {
        fields: reader.key_by(&keyed.key),
        names: keyed.key.clone(),
        encoding: site.encoding,
    });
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

/// A box or a pure net, as a way from a state and some messages to the next state.
trait Reducer: Send {
    /// The state of a session that has had no message.
    fn first_state(&self) -> Vec<u8>;

    fn limits(&self, out: &Output) -> Limits;

    /// Runs the turns of `round`, or hands them out.
    fn begin(&mut self, round: Round, out: &mut Output);

    fn delegate(&mut self) -> Option<&mut dyn Delegate>;

    /// The round that was begun, once all that was handed out is done.
    fn conclude(&mut self, out: &mut Output) -> Option<Round>;

    /// Sends the result of a session that has ended. Returns false if that takes a round.
    fn finish_at_once(&self, state: &[u8], send: &mut dyn FnMut(Effect<'_>)) -> bool;
}

struct Key {
    names: Vec<String>,
    fields: Vec<Field>,
    encoding: Encoding,
}

impl Key {
    /// The key's fields, spelt as in this row.
    fn record(&self, rows: &Rows, row: usize) -> Vec<u8> {
        let (mut composer, mut record) = (Composer::new(self.encoding), Vec::new());
        for (name, field) in self.names.iter().zip(&self.fields) {
            composer.add_field(
                name,
                rows.value(row, *field).expect("the reader requires it"),
            );
        }
        composer.write(&mut record).expect("it is a record");
        record
    }

    /// Sends a message. A record gets the fields of `key` first, in place of any that it has.
    fn send(&self, key: &[u8], output: usize, message: &[u8], out: &mut Output) {
        let [key, value] = [key, message].map(|it| Value::new(self.encoding, it));
        if value.kind() != Kind::Record {
            return out.send(output, message, None);
        }
        let is_own = |it: &Member<'_>| self.names.iter().all(|name| *name.as_bytes() != *it.name);
        let sent = out.compose((output, None), false, |bytes| {
            let members = value.members();
            if members.iter().all(is_own) {
                return concat_records(key, value, bytes);
            }
            let mut composer = Composer::new(self.encoding);
            composer.add(key);
            composer.add_members(Kind::Record, members.into_iter().filter(is_own));
            composer.write(bytes).expect("both are records");
        });
        if let Err(why) = sent {
            let message = Some(key.show());
            out.report(Fault {
                message,
                ..out.too_large(&why)
            });
        }
    }

    /// Gives a fault that ends the stream to the caller, who may have results to send before it.
    fn carry_out(&self, key: &[u8], effect: Effect<'_>, out: &mut Output) -> Option<Arc<Fault>> {
        match effect {
            Effect::Sent(output, message) => self.send(key, output, &message, out),
            Effect::Fault(fault) if fault.of_one_message && out.sets_aside_faults() => {
                out.report(*fault)
            }
            Effect::Fault(fault) => return Some(fault.into()),
            Effect::Broken(fault) => return Some(fault),
            Effect::SetAside(letters) => out.set_aside(letters),
        }
        None
    }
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
