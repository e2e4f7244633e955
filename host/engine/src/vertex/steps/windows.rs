//! `tumble` and `slide`. With windows of 10 and `late` of 5: `1 12 9 15 47` → `1 9 @1 12 15 @1 47`.
//!
//! Nothing can come before the oldest window that is still open, so its messages pass at once. The
//! others wait in a queue, by window and then by arrival. A message is there only once, under the
//! next window that it is in.

use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use ak_lang::steps::{WINDOW_FIELD, Windows};
use ak_message::{Composer, Encoding, Origin, OriginRef, Value, concat_records};
use ak_store::{Footprint, Piece, Pieces, Result, SortedQueue};

use super::blueprint::Factory;
use super::calendar::{Calendar, Cover};
use super::operator::{Operator, Restored, Timer};
use super::origins::Origins;
use super::output::Output;
use super::reader::{Field, Flag, Reader, Rows};
use super::time::{self, Time};
use crate::Fault;
use crate::records::{self, State};

/// The bits of the first byte of a message that waits.
const AS_NUMBER: u8 = 1;
const HAS_WINDOW_FIELD: u8 = 2;

struct Spec {
    calendar: Calendar,
    late: Time,
    unit: Duration,
    encoding: Encoding,
    window_field: Field,
}

pub(super) fn factory(windows: &Windows, reader: &mut Reader) -> Factory {
    reader.time_by(&windows.timing);
    let spec = Arc::new(Spec {
        calendar: Calendar::new(windows),
        late: time::of_duration(windows.late),
        unit: (windows.timing.field.as_ref()).map_or(Duration::from_secs(1), |it| it.unit),
        encoding: reader.encoding(),
        window_field: reader.field(WINDOW_FIELD),
    });
    Box::new(move |store| {
        Box::new(Windower {
            spec: spec.clone(),
            clock: None,
            open: Cover::default(),
            latest: Cover::default(),
            current: None,
            queue: SortedQueue::new(store),
            origins: Origins::default(),
            taken: 0,
            scratch: Vec::new(),
        })
    })
}

struct Windower {
    spec: Arc<Spec>,
    clock: Option<Time>,
    /// The cover of the clock less `late`. Any window before its first is closed.
    open: Cover,
    /// The cover of the last message, which the next one probably has too.
    latest: Cover,
    /// The window that has been sent a message, and not yet its mark.
    current: Option<Current>,
    /// A value is its bits, the last window that it is in, its origin, and the message.
    queue: SortedQueue,
    origins: Origins,
    taken: u64,
    scratch: Vec<u8>,
}

struct Current {
    start: Time,
    next: Time,
    end: Time,
    /// A record of just the field `window`: as text, and as a number.
    fields: [Vec<u8>; 2],
}

impl Spec {
    fn spelt(&self, time: Time, as_number: bool) -> String {
        match as_number {
            true => time::counted_in(time, self.unit),
            false => format!("\"{}\"", time::spelt(time, self.calendar.offset_at(time))),
        }
    }

    fn current(&self, start: Time) -> Current {
        let field =
            |as_number| format!("{{\"{WINDOW_FIELD}\":{}}}\n", self.spelt(start, as_number));
        Current {
            start,
            next: self.calendar.next(start),
            end: self.calendar.end(start),
            fields: [false, true].map(|it| self.encoding.respell_json(field(it).into_bytes())),
        }
    }
}

impl Current {
    #[inline]
    fn send(&self, message: &[u8], bits: u8, origin: Option<OriginRef<'_>>, out: &mut Output) {
        let encoding = out.blueprint.encoding;
        let field = &self.fields[usize::from(bits & AS_NUMBER)];
        let (record, field) = (Value::new(encoding, message), Value::new(encoding, field));
        let sent = out.compose((0, origin), false, |bytes| {
            if bits & HAS_WINDOW_FIELD == 0 {
                return concat_records(record, field, bytes);
            }
            let mut composer = Composer::new(encoding);
            composer.add(record);
            composer.add(field);
            composer.write(bytes).expect("both are records");
        });
        if let Err(why) = sent {
            out.report(Fault {
                message: Some(record.show()),
                origin: origin.map(Origin::from),
                ..out.too_large(&why)
            });
        }
    }
}

impl Windower {
    /// Makes `start` the current window, and ends the one before.
    #[inline]
    fn enter(&mut self, start: Time, out: &mut Output) -> &Current {
        if self.current.take_if(|it| it.start != start).is_some() {
            out.mark(1);
        }
        self.current.get_or_insert_with(|| self.spec.current(start))
    }

    fn first_waiting(&self) -> Option<Time> {
        self.queue.first().map(|it| time::of_sortable(it.key))
    }

    /// Sends what waits for the windows up to `last`. Returns whether there was room for it all.
    fn send_through(&mut self, last: Time, out: &mut Output) -> Result<bool> {
        while let Some(start) = self.first_waiting().filter(|it| *it <= last) {
            if out.is_full() {
                return Ok(false);
            }
            self.enter(start, out);
            let (Some(entry), Some(current)) = (self.queue.first(), &self.current) else {
                unreachable!("both were there a moment ago")
            };
            let (bits, last_window) = (entry.value[0], time::of_sortable(&entry.value[1..]));
            let (origin, message) = self.origins.unpack(&entry.value[1 + size_of::<Time>()..]);
            current.send(message, bits, origin, out);
            if current.next <= last_window {
                self.scratch.clear();
                self.scratch
                    .extend_from_slice(&entry.key[size_of::<Time>()..]);
                self.scratch.extend_from_slice(entry.value);
                let (number, value) = self.scratch.split_at(size_of::<u64>());
                let (rank, next) = time::sortable(current.next);
                self.queue.push(rank, &[&next, number], &[value])?;
            }
            self.queue.pop()?;
        }
        Ok(true)
    }

    #[inline]
    fn place(&mut self, rows: &Rows, row: usize, time: Time, out: &mut Output) -> Result<()> {
        if !self.latest.times.contains(&time) {
            self.latest = self.spec.calendar.cover(time);
        }
        let (mut first, last) = (self.latest.first, self.latest.last);
        let as_number = rows.is(row, Flag::TimeIsNumber);
        if first < self.open.first {
            out.refuse(&self.lateness(time, as_number), rows, row);
            return Ok(());
        }
        let has_field = rows.place(row, self.spec.window_field).is_some();
        let bits = u8::from(as_number) * AS_NUMBER + u8::from(has_field) * HAS_WINDOW_FIELD;
        let (message, origin) = (rows.batch.message(row), rows.batch.origin_ref(row));
        if first == self.open.first {
            let current = self.enter(first, out);
            current.send(message, bits, origin, out);
            first = current.next;
        }
        if first <= last {
            self.taken += 1;
            let ((rank, first), (_, last)) = (time::sortable(first), time::sortable(last));
            let value = [&[bits][..], &last, &self.origins.pack(origin), message];
            self.queue
                .push(rank, &[&first, &self.taken.to_be_bytes()], &value)?;
        }
        Ok(())
    }

    fn lateness(&self, time: Time, as_number: bool) -> String {
        let clock = self.clock.unwrap_or(time);
        let seconds = (clock - time + time::SECOND - 1) / time::SECOND;
        let [window, clock] = [self.latest.first, clock].map(|it| self.spec.spelt(it, as_number));
        format!(
            "it is late: its window {window} has closed, as the clock is at {clock}; \
             late=\"{seconds}s\" would have waited for it"
        )
    }

    #[inline]
    fn set_clock(&mut self, time: Time) -> bool {
        let clock = self.clock.map_or(time, |clock| clock.max(time));
        self.clock = Some(clock);
        let has_moved_on = !self.open.times.contains(&(clock - self.spec.late));
        if has_moved_on {
            self.open = self.spec.calendar.cover(clock - self.spec.late);
        }
        has_moved_on
    }
}

impl Operator for Windower {
    fn take(&mut self, rows: &Rows, range: Range<usize>, out: &mut Output) -> Result<usize> {
        // The time of day may be set back, and that makes no message late.
        let arrival = time::now().max(self.clock.unwrap_or(Time::MIN));
        for row in range.clone() {
            let time = rows.time(row).unwrap_or(arrival);
            if self.set_clock(time) {
                self.catch_up(out)?;
            }
            if out.is_full() {
                return Ok(row - range.start);
            }
            self.place(rows, row, time, out)?;
        }
        Ok(range.len())
    }

    fn end_list(&mut self, depth: u32, out: &mut Output) -> Result<bool> {
        let is_done = self.send_through(Time::MAX, out)?;
        if is_done {
            (self.clock, self.open, self.current) = (None, Cover::default(), None);
            self.taken = 0;
            out.mark(if depth == 0 { 0 } else { depth + 1 });
        }
        Ok(is_done)
    }

    fn is_behind(&self) -> bool {
        let first_open = self.open.first;
        self.current
            .as_ref()
            .is_some_and(|it| it.start < first_open)
            || self.first_waiting().is_some_and(|it| it <= first_open)
    }

    fn catch_up(&mut self, out: &mut Output) -> Result<()> {
        let first_open = self.open.first;
        if self.send_through(first_open, out)?
            && self.current.take_if(|it| it.start < first_open).is_some()
        {
            out.mark(1);
        }
        Ok(())
    }

    fn timer(&self) -> Option<Timer> {
        let end = match &self.current {
            Some(current) => current.end,
            None => self.spec.calendar.end(self.first_waiting()?),
        };
        let (clock, due) = (self.clock?, end + self.spec.late);
        Some(Timer { clock, due })
    }

    fn advance(&mut self, to: Time) {
        self.set_clock(to);
    }

    fn is_pristine(&self) -> bool {
        self.clock.is_none()
    }

    fn footprint(&self) -> Footprint {
        self.queue.footprint()
    }

    fn save(&mut self, pieces: &mut Pieces) -> State {
        State::new(records::Windows {
            clock: self.clock.map(time::save),
            current: self.current.as_ref().map(|it| time::save(it.start)),
            queue: self.queue.save(pieces),
            sources: self.origins.save(),
            taken: self.taken,
        })
    }

    fn restore(&mut self, state: &State, pieces: &[Arc<Piece>]) -> Restored {
        let record: records::Windows = state.read()?;
        if let Some(clock) = record.clock {
            self.set_clock(time::restore(clock));
        }
        self.current = record
            .current
            .map(|it| self.spec.current(time::restore(it)));
        self.origins.restore(record.sources);
        self.taken = record.taken;
        Ok(self.queue.restore(&record.queue, pieces)?)
    }
}
