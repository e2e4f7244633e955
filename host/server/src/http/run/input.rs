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

use super::response::RunResponse;
use super::spool::Spool;
use crate::Quota;
use crate::failure::{Code, Failure};
use crate::lane::Outbox;

/// Spooling starts when the response has lain unread for this long.
const SPOOL_DELAY: Duration = Duration::from_millis(100);
/// With the spool full, the client has this long to show that it reads after all.
const FULL_SPOOL_TIMEOUT: Duration = Duration::from_secs(10);
/// A client that pauses for this long may be waiting for the answer to begin.
const PAUSE: Duration = Duration::from_millis(500);

pub(super) struct InputPump<'a> {
    pub body: &'a mut Body,
    pub bytes_in: &'a mut u64,
    pub outbox: Outbox,
    pub spool: Spool<'a>,
    pub answer: &'a RunResponse,
    pub client_timeout: Duration,
}

pub(super) enum PumpError {
    ClientLeft,
    /// The worker has closed the lane. The run's output says why.
    LaneClosed,
    Failed(Failure),
}

impl InputPump<'_> {
    /// Returns when the worker has the whole body.
    pub async fn feed(&mut self, lane: &UnixStream) -> Result<(), PumpError> {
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
                && (is_direct || !self.spool.is_full() && self.answer.unread_for() >= SPOOL_DELAY);
            let tick = if is_reading { PAUSE } else { SPOOL_DELAY };
            tokio::select! {
                biased;
                frame = self.body.frame(), if is_reading => match frame {
                    None => is_open = false,
                    Some(Err(error)) => return Err(body_error(&error)),
                    Some(Ok(frame)) => {
                        let chunk = frame.into_data().unwrap_or_default();
                        *self.bytes_in += chunk.len() as u64;
                        match is_direct {
                            true => self.outbox.data(&chunk),
                            false => self.spool.put(chunk).await.map_err(failed)?,
                        }
                    }
                },
                flushed = self.outbox.flush(lane), if !self.outbox.is_empty() => flushed.map_err(|_| PumpError::LaneClosed)?,
                () = sleep(tick), if is_open => {
                    self.check_client(is_reading, last_moved).map_err(PumpError::Failed)?;
                    if is_reading {
                        continue;
                    }
                }
            }
            last_moved = Instant::now();
        }
    }

    fn check_client(&self, is_awaited: bool, last_moved: Instant) -> Result<(), Failure> {
        if is_awaited {
            self.answer.begin();
            if last_moved.max(self.answer.last_sent()).elapsed() >= self.client_timeout {
                let client_timeout = humantime::format_duration(self.client_timeout);
                return Err(Failure::new(
                    Code::Timeout,
                    format!("the request neither ended nor sent anything for {client_timeout}"),
                ));
            }
        } else if self.spool.is_full()
            && self.answer.unread_for() >= FULL_SPOOL_TIMEOUT.min(self.client_timeout / 2)
        {
            let what = "too much input was sent without reading the answer, so read while sending, or send less at a time";
            return Err(Failure::over(Quota::Buffer, self.spool.capacity, what));
        }
        Ok(())
    }
}

fn failed(error: std::io::Error) -> PumpError {
    PumpError::Failed(error.into())
}

/// Classifies an error in reading the body, which must never pass for the body's end.
fn body_error(error: &axum::Error) -> PumpError {
    use std::error::Error;
    use std::io::ErrorKind::{InvalidData, InvalidInput};
    let mut causes = std::iter::successors(error.source(), |cause| (*cause).source());
    match causes
        .find_map(|cause| cause.downcast_ref::<std::io::Error>())
        .map(std::io::Error::kind)
    {
        Some(InvalidData | InvalidInput) => PumpError::Failed(Failure::bad_request(
            "the chunks of the request are malformed",
        )),
        _ => PumpError::ClientLeft,
    }
}
