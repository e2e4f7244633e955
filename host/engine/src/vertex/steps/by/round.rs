//! Some messages of one list, sorted into turns, and what comes of them.

use std::borrow::Cow;
use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use ak_message::{Batch, BatchBuilder, Encoding};
use ak_store::Result;

use crate::Fault;
use crate::queue::Queue;
use crate::vertex::steps::reader::{Flag, Rows};
use crate::vertex::steps::sessions::Sessions;
use crate::vertex::steps::time::Time;

/// A state below this size costs no more to read and write than a message does.
const SMALL_STATE: usize = 4 << 10;
/// A round takes no new turn once its states have this many bytes.
const MOST_STATE_BYTES: usize = 16 << 20;
const NO_TURN: usize = usize::MAX;

pub(super) struct Round {
    pub input: Batch,
    /// The messages of `input` that it takes. With none, its turns end their sessions.
    pub rows: Range<usize>,
    /// In the order of their first rows.
    pub turns: Vec<Turn>,
    /// The rows, turn by turn.
    pub order: Arc<[usize]>,
    /// The time of each row, if sessions expire.
    pub times: Vec<Time>,
    pub events: Vec<Event>,
    /// The bytes in the states that are not small.
    pub large_state_bytes: usize,
    turn_of_rows: Vec<usize>,
}

/// One session's part in a round.
pub(super) struct Turn {
    /// A record of the key's fields.
    pub key: Vec<u8>,
    pub state: Vec<u8>,
    pub latest: Time,
    /// Its part of the round's order.
    pub rows: Range<usize>,
}

pub(super) struct Event {
    /// The row that caused it, or the turn that ended.
    pub at: usize,
    pub effect: Effect<'static>,
}

pub(super) enum Effect<'a> {
    /// A message, and its output.
    Sent(usize, Cow<'a, [u8]>),
    Fault(Box<Fault>),
    /// A pure net has dealt with its faults itself, in one of these two ways.
    Broken(Arc<Fault>),
    SetAside(Queue),
}

/// Where a round ends.
#[derive(Clone, Copy)]
pub(super) struct Limits {
    /// It goes on past these until its input outweighs its states.
    pub rows: usize,
    pub turns: usize,
    /// Whether the end of a session can show on the other outputs, and so must fall between rounds.
    pub stops_at_expiry: bool,
}

/// The key's record and the reducer's state.
pub(super) fn split_session(session: &[u8]) -> (&[u8], &[u8]) {
    let (length, rest) = session
        .split_first_chunk()
        .expect("a session starts with a length");
    rest.split_at(u32::from_le_bytes(*length) as usize)
}

impl Round {
    fn new(input: Batch, first_row: usize) -> Self {
        Self {
            input,
            rows: first_row..first_row,
            turns: Vec::new(),
            order: Arc::default(),
            times: Vec::new(),
            events: Vec::new(),
            large_state_bytes: 0,
            turn_of_rows: Vec::new(),
        }
    }

    pub fn of_ended(sessions: &[Vec<u8>], encoding: Encoding) -> Self {
        let turn = |(key, state): (&[u8], &[u8])| Turn::new(key.to_vec(), state.to_vec(), 0);
        Self {
            turns: sessions.iter().map(|it| turn(split_session(it))).collect(),
            ..Self::new(BatchBuilder::new(encoding).finish(), 0)
        }
    }

    /// Takes at least one row. `open` gives the key and state of a session that starts with a row.
    pub fn gather(
        (rows, range): (&Rows, Range<usize>),
        arrival: Time,
        sessions: &mut Sessions,
        limits: Limits,
        open: impl Fn(usize) -> (Vec<u8>, Vec<u8>),
    ) -> Result<Self> {
        let mut round = Self::new(rows.batch.clone(), range.start);
        let expected = range.len().min(limits.rows).min(limits.turns);
        let mut turn_of_keys = HashMap::<&[u8], usize>::with_capacity(expected);
        sessions.prefetch(rows.keys(range.clone()).take(expected));
        let (mut clock, mut oldest) = (Time::MIN, sessions.oldest());
        for row in range.clone() {
            let (key, time) = (rows.key(row), rows.time(row).unwrap_or(arrival));
            clock = clock.max(sessions.clock_at(time));
            let is_large = row - range.start >= limits.rows
                && rows.batch.bytes_of(range.start..row).len() >= round.large_state_bytes;
            let may_expire = oldest.is_some_and(|it| sessions.has_expired(it, clock));
            if row > range.start && (is_large || may_expire && limits.stops_at_expiry) {
                break;
            }
            let known = turn_of_keys.get(key).copied();
            let turn = match known {
                _ if rows.is(row, Flag::Foreign) => NO_TURN,
                Some(turn) if !sessions.has_expired(round.turns[turn].latest, clock) => turn,
                _ if round.turns.len() >= limits.turns
                    || round.large_state_bytes > MOST_STATE_BYTES =>
                {
                    break;
                }
                _ => {
                    let stored = if known.is_none() {
                        sessions.find(key)?
                    } else {
                        None
                    };
                    let stored = stored.map(|(latest, session)| {
                        let (key, state) = split_session(session);
                        Turn::new(key.to_vec(), state.to_vec(), latest)
                    });
                    let stored = stored.filter(|it| !sessions.has_expired(it.latest, clock));
                    round.add_turn(stored.unwrap_or_else(|| {
                        let (key, state) = open(row);
                        Turn::new(key, state, time)
                    }));
                    turn_of_keys.insert(key, round.turns.len() - 1);
                    round.turns.len() - 1
                }
            };
            round.add_row(turn, time);
            if sessions.expire_at_all() {
                round.times.push(time);
                oldest = Some(oldest.map_or(time, |it| it.min(time)));
            }
        }
        round.put_in_order();
        Ok(round)
    }

    fn add_turn(&mut self, turn: Turn) {
        if turn.state.len() >= SMALL_STATE {
            self.large_state_bytes += turn.state.len();
        }
        self.turns.push(turn);
    }

    fn add_row(&mut self, turn: usize, time: Time) {
        self.rows.end += 1;
        self.turn_of_rows.push(turn);
        if let Some(turn) = self.turns.get_mut(turn) {
            turn.latest = turn.latest.max(time);
            turn.rows.end += 1;
        }
    }

    /// A counting sort. So far each turn has only the number of its rows.
    fn put_in_order(&mut self) {
        let mut placed = 0;
        for turn in &mut self.turns {
            placed += std::mem::replace(&mut turn.rows, placed..placed).len();
        }
        let mut order = vec![0; placed];
        for (row, turn) in self.rows.clone().zip(&self.turn_of_rows) {
            if let Some(turn) = self.turns.get_mut(*turn) {
                order[turn.rows.end] = row;
                turn.rows.end += 1;
            }
        }
        self.order = order.into();
    }

    /// `None` if the row is another host's.
    pub fn turn_of(&self, row: usize) -> Option<&Turn> {
        self.turns.get(self.turn_of_rows[row - self.rows.start])
    }

    /// In the order of their causes.
    pub fn take_events(&mut self) -> std::vec::IntoIter<Event> {
        self.events.sort_by_key(|event| event.at);
        std::mem::take(&mut self.events).into_iter()
    }
}

impl Turn {
    fn new(key: Vec<u8>, state: Vec<u8>, latest: Time) -> Self {
        Self {
            key,
            state,
            latest,
            rows: 0..0,
        }
    }
}
