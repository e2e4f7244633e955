//! Where windows start and end. A window is known by its start.
//!
//! A window starts wherever the local clock shows a multiple of `every`, or jumps past one. So a
//! day may have 23 or 25 hours, and the hour that a clock repeats is two windows of an hour.

use std::ops::Range;

use ak_lang::steps::Windows;
use jiff::Timestamp;
use jiff::tz::{Offset, TimeZone};

use super::time::{self, SECOND, Time};

pub(super) struct Calendar {
    every: Time,
    /// A window lasts until this many more have started, and then for `remainder`.
    steps: Time,
    remainder: Time,
    zone: Option<TimeZone>,
}

/// The windows that cover a stretch of time.
#[derive(Clone, Default)]
pub(super) struct Cover {
    pub times: Range<Time>,
    pub first: Time,
    pub last: Time,
}

impl Calendar {
    pub fn new(windows: &Windows) -> Self {
        let [size, every] = [windows.size, windows.every].map(time::of_duration);
        Self {
            every,
            steps: size / every,
            remainder: size % every,
            zone: windows.zone.clone(),
        }
    }

    pub fn offset_at(&self, time: Time) -> Option<Offset> {
        Some(self.zone.as_ref()?.to_offset(timestamp(time)))
    }

    pub fn cover(&self, time: Time) -> Cover {
        let last = self.start_before(time);
        let next = self.next(last);
        let overlap_end = next.min(last + self.remainder);
        let (times, earlier) = match time < overlap_end {
            true => (last..overlap_end, self.steps),
            false => (overlap_end..next, self.steps - 1),
        };
        let first = match self.zone {
            Some(_) => (0..earlier).fold(last, |start, _| self.start_before(start - 1)),
            None => last - earlier * self.every,
        };
        Cover { times, first, last }
    }

    pub fn end(&self, start: Time) -> Time {
        let last = match self.zone {
            Some(_) => (0..self.steps).fold(start, |start, _| self.next(start)),
            None => start + self.steps * self.every,
        };
        self.next(last).min(last + self.remainder)
    }

    /// The first start after `time`.
    pub fn next(&self, mut time: Time) -> Time {
        loop {
            let next = self.floor(time) + self.every;
            let jumps = self
                .zone
                .iter()
                .flat_map(|it| it.following(timestamp(time)));
            match jumps
                .map(|it| it.timestamp().as_nanosecond())
                .find(|it| *it > time)
            {
                Some(jump) if jump <= next && self.starts_at_jump(jump) => return jump,
                Some(jump) if jump <= next => time = jump,
                _ => return next,
            }
        }
    }

    /// The last start that is not after `time`.
    fn start_before(&self, mut time: Time) -> Time {
        loop {
            let start = self.floor(time);
            let jumps = self
                .zone
                .iter()
                .flat_map(|it| it.preceding(timestamp(time + SECOND)));
            match jumps
                .map(|it| it.timestamp().as_nanosecond())
                .find(|it| *it <= time)
            {
                Some(jump) if jump >= start && self.starts_at_jump(jump) => return jump,
                Some(jump) if jump >= start => time = jump - 1,
                _ => return start,
            }
        }
    }

    fn starts_at_jump(&self, jump: Time) -> bool {
        let (before, after) = (self.local(jump - 1), self.local(jump));
        let repeats_a_window = after % self.every == 0 && before + 1 - after >= self.every;
        before.div_euclid(self.every) != after.div_euclid(self.every) || repeats_a_window
    }

    /// The last start, if the clock had always been set as it is at `time`.
    fn floor(&self, time: Time) -> Time {
        time - self.local(time).rem_euclid(self.every)
    }

    fn local(&self, time: Time) -> Time {
        time + self
            .offset_at(time)
            .map_or(0, |it| Time::from(it.seconds()) * SECOND)
    }
}

/// Clocks jump at whole seconds.
fn timestamp(time: Time) -> Timestamp {
    let (least, most) = (Timestamp::MIN.as_second(), Timestamp::MAX.as_second());
    let second = time.div_euclid(SECOND).clamp(least.into(), most.into());
    Timestamp::from_second(second as i64).expect("it has been clamped")
}
