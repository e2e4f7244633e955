//! `distinct` sends the first message of each session. `1 2 1.0 @1 1` → `1 2 @1 1`.

use std::ops::Range;
use std::sync::Arc;

use ak_lang::steps::Distinct;
use ak_store::{Footprint, Piece, Pieces, Result};

use super::blueprint::Factory;
use super::operator::{Operator, Restored};
use super::output::Output;
use super::reader::{Flag, Reader, Rows};
use super::sessions::Sessions;
use super::time;
use crate::records::{self, State};

pub(super) fn factory(distinct: &Distinct, reader: &mut Reader) -> Factory {
    match &distinct.key {
        Some(names) => drop(reader.key_by(names)),
        None => reader.key_by_message(),
    }
    reader.time_by(&distinct.timing);
    let expire = distinct.expire;
    Box::new(move |store| Box::new(Firsts(Sessions::new(store, expire))))
}

struct Firsts(Sessions);

impl Operator for Firsts {
    fn take(&mut self, rows: &Rows, range: Range<usize>, out: &mut Output) -> Result<usize> {
        let Self(sessions) = self;
        sessions.prefetch(rows.keys(range.clone()));
        let arrival = sessions.clock_at(time::now());
        for row in range.clone() {
            let time = rows.time(row).unwrap_or(arrival);
            sessions.advance(time);
            sessions.expire(|_| Ok(()))?;
            if !rows.is(row, Flag::Foreign) && sessions.put(rows.key(row), time, &[])? {
                out.send(0, rows.batch.message(row), rows.batch.origin_ref(row));
            }
        }
        sessions.tidy().map(|()| range.len())
    }

    fn end_list(&mut self, depth: u32, out: &mut Output) -> Result<bool> {
        self.0.clear();
        out.mark(depth);
        Ok(true)
    }

    fn is_pristine(&self) -> bool {
        self.0.is_untouched()
    }

    fn footprint(&self) -> Footprint {
        self.0.footprint()
    }

    fn save(&mut self, pieces: &mut Pieces) -> State {
        let sessions = self.0.save(pieces);
        State::new(records::Distinct { sessions })
    }

    fn restore(&mut self, state: &State, pieces: &[Arc<Piece>]) -> Restored {
        let records::Distinct { sessions } = state.read()?;
        Ok(self.0.restore(&sessions, pieces)?)
    }
}
