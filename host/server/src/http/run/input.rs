//! Moves the body of a request to the worker.
//!
//! While the client reads its answer, the body is read only as fast as the network takes it.
//! A client that sends everything first does not read, and pressure both ways would stop it
//! for ever. So while the answer lies unread, the body goes to a spool.

use std::time::Duration;

use axum::body::{Body, HttpBody};
use http_body_util::BodyExt;
use tokio::net::UnixStream;
use tokio::time::{Instant, sleep};

use super::answer::Answer;
use super::spool::Spool;
use crate::Quota;
use crate::failure::{Code, Failure};
use crate::lane::Outbox;

/// An answer that lies unread for this long starts the spool.
const NOT_READING: Duration = Duration::from_millis(100);
/// With the spool full, the client has this long to show that it reads after all.
const NEVER_READING: Duration = Duration::from_secs(10);
/// A client that pauses for this long may be waiting for the answer to begin.
const PAUSE: Duration = Duration::from_millis(500);

pub(super) struct Pump<'a> {
    pub body: &'a mut Body,
    pub bytes_in: &'a mut u64,
    pub outbox: Outbox,
    pub spool: Spool<'a>,
    pub answer: &'a Answer,
    pub patience: Duration,
}

pub(super) enum Stop {
    ClientLeft,
    /// The output says why.
    LaneClosed,
    Failed(Failure),
}

impl Pump<'_> {
    /// Returns when the worker has the whole body.
    pub async fn feed(&mut self, lane: &UnixStream) -> Result<(), Stop> {
        let (mut is_open, mut has_sent_end) = (true, false);
        let mut last_moved = Instant::now();
        loop {
            if self.outbox.is_empty() && !self.spool.is_empty() {
                self.outbox.data(&self.spool.take().await.map_err(failed)?);
            }
            is_open &= !self.body.is_end_stream();
            if !is_open && self.spool.is_empty() && !std::mem::replace(&mut has_sent_end, true) {
                self.outbox.end_input();
            }
            if has_sent_end && self.outbox.is_empty() {
                return Ok(());
            }
            let is_direct = self.spool.is_empty() && !self.outbox.is_full();
            let is_reading = is_open
                && (is_direct || !self.spool.is_full() && self.answer.unread_for() >= NOT_READING);
            let tick = if is_reading { PAUSE } else { NOT_READING };
            tokio::select! {
                biased;
                frame = self.body.frame(), if is_reading => match frame {
                    None => is_open = false,
                    Some(Err(error)) => return Err(broken(&error)),
                    Some(Ok(frame)) => {
                        let chunk = frame.into_data().unwrap_or_default();
                        *self.bytes_in += chunk.len() as u64;
                        match is_direct {
                            true => self.outbox.data(&chunk),
                            false => self.spool.put(chunk).await.map_err(failed)?,
                        }
                    }
                },
                flushed = self.outbox.flush(lane), if !self.outbox.is_empty() => flushed.map_err(|_| Stop::LaneClosed)?,
                () = sleep(tick), if is_open => {
                    self.look_at_the_client(is_reading, last_moved).map_err(Stop::Failed)?;
                    if is_reading {
                        continue;
                    }
                }
            }
            last_moved = Instant::now();
        }
    }

    fn look_at_the_client(&self, is_awaited: bool, last_moved: Instant) -> Result<(), Failure> {
        if is_awaited {
            self.answer.begin();
            if last_moved.max(self.answer.last_sent()).elapsed() >= self.patience {
                let patience = humantime::format_duration(self.patience);
                return Err(Failure::new(
                    Code::Timeout,
                    format!("the request neither ended nor sent anything for {patience}"),
                ));
            }
        } else if self.spool.is_full()
            && self.answer.unread_for() >= NEVER_READING.min(self.patience / 2)
        {
            let what = "too much input was sent without reading the answer, so read while sending, or send less at a time";
            return Err(Failure::over(Quota::Buffer, self.spool.capacity, what));
        }
        Ok(())
    }
}

fn failed(error: std::io::Error) -> Stop {
    Stop::Failed(error.into())
}

/// A body that cannot be read is never taken for one that has ended.
fn broken(error: &axum::Error) -> Stop {
    use std::error::Error;
    use std::io::ErrorKind::{InvalidData, InvalidInput};
    let mut causes = std::iter::successors(error.source(), |cause| (*cause).source());
    match causes
        .find_map(|cause| cause.downcast_ref::<std::io::Error>())
        .map(std::io::Error::kind)
    {
        Some(InvalidData | InvalidInput) => Stop::Failed(Failure::bad_request(
            "the chunks of the request are malformed",
        )),
        _ => Stop::ClientLeft,
    }
}
