//! Feeds an input from a subject, in order, up to the first end.
//!
//! The subject is read as a file is. The reader keeps its own place, in a checkpoint if there
//! is one, and so acknowledges nothing.

use std::sync::Arc;
use std::time::{Duration, Instant};

use ak_engine::{Fault, Inlet};
use ak_message::{BatchBuilder, Encoding, Origin};
use serde::{Deserialize, Serialize};

use super::gaps::{Gap, Gaps};
use super::pull::{Delivery, MOST_MESSAGES, Puller};
use super::session::{Attempt, Failure, Session};
use super::stream::Stream;
use super::{Link, wire};
use crate::bookmark::Bookmark;
use crate::spec::InputSpec;

const WAIT: Duration = Duration::from_secs(5);
/// A reader that has had no request open for this long may have fallen behind.
const STALL: Duration = Duration::from_millis(50);

/// How far a subject has been fed. It is part of the format of checkpoints.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct SubjectPosition {
    /// The last message's place in its stream, and its time in nanoseconds.
    sequence: u64,
    stamp: i64,
    /// The place in the stream up to which the subject is known to have no unread message.
    #[serde(default)]
    cleared: Option<u64>,
}

pub(super) struct SubjectReader {
    link: Link,
    bookmark: Bookmark<SubjectPosition>,
}

struct Reading<'a> {
    name: Arc<str>,
    from: Option<u64>,
    spec: &'a InputSpec,
    inlet: &'a Inlet,
    bookmark: &'a Bookmark<SubjectPosition>,
    gaps: Gaps,
}

impl SubjectReader {
    /// Makes sure that the stream is the one that `bookmark` is in.
    pub fn new(mut link: Link, bookmark: Bookmark<SubjectPosition>) -> Result<Self, String> {
        if !link.stream.keeps_messages() {
            let (address, stream) = (&link.address, &link.stream.config.name);
            return Err(format!(
                "{address} is in the stream {stream}, which drops what has been read, so it can be read only with --group"
            ));
        }
        let position = bookmark.hold().clone();
        if position.sequence > 0 {
            link.at_the_start(async |session| stream_at(session, &position).await.map(drop))?;
        }
        Ok(Self { link, bookmark })
    }

    /// The fault that reading would begin with, if the stream has dropped what is to be read first.
    pub fn refusal(&self) -> Option<Fault> {
        let Link {
            address, stream, ..
        } = &self.link;
        let next =
            next_unread(&self.bookmark.hold(), address.from).filter(|_| !address.skips_gaps)?;
        let gap = Gap::at_front(stream, &address.subject, next..u64::MAX);
        let failure = Gaps::new(&self.link, true).pass(gap).err()?;
        Some(Fault::of_run(
            format!("cannot read {address}"),
            failure.to_string(),
        ))
    }

    /// Reads until the end, a fault, or the network wants no more. Faults go to the run.
    pub fn read(self, spec: &InputSpec, inlet: Inlet) {
        let Self { mut link, bookmark } = self;
        let from = link.address.from;
        let mut reading = Reading {
            name: link.address.to_string().into(),
            from,
            spec,
            inlet: &inlet,
            bookmark: &bookmark,
            gaps: Gaps::new(&link, next_unread(&bookmark.hold(), from).is_some()),
        };
        inlet.set_has_more(true);
        let read = link.with_retries(async |session| {
            loop {
                // A subject that is out of reach is not known to be quiet.
                let goes_on = reading.with_new_consumer(session).await;
                inlet.set_has_more(true);
                if !goes_on? {
                    return Ok(());
                }
            }
        });
        reading
            .gaps
            .total()
            .into_iter()
            .for_each(|it| inlet.warn(it));
        match read {
            Ok(()) => inlet.close(),
            Err(why) => inlet
                .reject(Fault::of_run(format!("cannot read {}", link.address), why))
                .unwrap_or_default(),
        }
    }
}

/// The first sequence number that is not accounted for. With `None`, any may be the first.
fn next_unread(position: &SubjectPosition, from: Option<u64>) -> Option<u64> {
    let read = Some(position.sequence).filter(|sequence| *sequence > 0);
    read.max(position.cleared).map(|last| last + 1).max(from)
}

/// Gets the stream's state, and fails if it is no longer the one that `position` is in.
async fn stream_at(session: &Session, position: &SubjectPosition) -> Attempt<Stream> {
    let stream = session.stream_info(&session.stream).await?;
    if position.sequence == 0 {
        return Ok(stream);
    }
    let last_read = session
        .look_up(&session.stream, Ok(position.sequence))
        .await?;
    let is_another = last_read
        .is_some_and(|message| message.time.unix_timestamp_nanos() != position.stamp.into());
    if is_another || stream.state.last_seq < position.sequence {
        return Err(Failure::Refusal(
            "its stream has been replaced, or has lost messages that were read".to_owned(),
        ));
    }
    Ok(stream)
}

impl Reading<'_> {
    fn next_unread(&self) -> Option<u64> {
        next_unread(&self.bookmark.hold(), self.from)
    }

    /// Returns whether the input goes on, with another consumer.
    async fn with_new_consumer(&mut self, session: &Session) -> Attempt<bool> {
        let position = self.bookmark.hold().clone();
        let mut stream = stream_at(session, &position).await?;
        let after = position
            .sequence
            .max(self.from.map_or(0, |first| first - 1));
        let mut puller = Puller::after(session, &stream, after, false).await?;
        let mut pending = puller.info.num_pending;
        if pending == 0 && self.next_unread().is_none() {
            self.bookmark.hold().cleared = Some(stream.state.last_seq);
        }
        // While the server has a request and nothing to send, no message can be dropped unread.
        let mut is_caught_up = false;
        loop {
            if !puller.is_waiting() {
                let waiting = Instant::now();
                if self.inlet.room().await.is_err() {
                    return Ok(false);
                }
                if waiting.elapsed() > puller.info.config.inactive_threshold / 2 {
                    return Ok(true);
                }
                is_caught_up &= waiting.elapsed() < STALL;
                puller.request(MOST_MESSAGES, WAIT).await?;
            }
            self.inlet.set_has_more(pending > 0);
            let deliveries = puller.next().await?;
            if !deliveries.is_empty() {
                self.inlet.set_has_more(true);
            }
            if !self
                .take(session, &mut stream, &deliveries, is_caught_up)
                .await?
            {
                return Ok(false);
            }
            if let Some(last) = deliveries.last() {
                (pending, is_caught_up) = (last.pending, last.pending == 0);
            } else if puller.has_run_dry {
                // The stream was last looked at before this request, which has found nothing.
                let searched = if pending == 0 {
                    stream.state.last_seq
                } else {
                    0
                };
                stream = session.stream_info(&session.stream).await?;
                let end = stream.state.first_seq.max(searched + 1);
                let unread = self.next_unread().unwrap_or(end)..end;
                if !is_caught_up || stream.has_only(&session.subject) {
                    self.gaps
                        .pass(self.gaps.find(session, &stream, unread, 0).await?)?;
                }
                let cleared = &mut self.bookmark.hold().cleared;
                (*cleared, pending, is_caught_up) = (Some(end - 1).max(*cleared), 0, true);
            }
        }
    }

    /// Feeds them as far as any gap. Returns whether the input goes on.
    async fn take(
        &mut self,
        session: &Session,
        stream: &mut Stream,
        deliveries: &[Delivery],
        is_caught_up: bool,
    ) -> Attempt<bool> {
        // For a start beyond the end of the stream, a 2.9 server begins at that end.
        let early = deliveries.partition_point(|it| Some(it.sequence) < self.from);
        let has_only_this = stream.has_only(&session.subject);
        let is_run = |a: &Delivery, b: &Delivery| !has_only_this || a.sequence + 1 == b.sequence;
        let mut is_fresh = false;
        for run in deliveries[early..].chunk_by(is_run) {
            let first = &run[0];
            let unread = self.next_unread().unwrap_or(first.sequence)..first.sequence;
            if !unread.is_empty() && (has_only_this || first.is_first_of_request && !is_caught_up) {
                if !std::mem::replace(&mut is_fresh, true) {
                    *stream = session.stream_info(&session.stream).await?;
                }
                let gap = self
                    .gaps
                    .find(session, stream, unread, first.pending + 1)
                    .await?;
                self.gaps.pass(gap)?;
            }
            if !self.feed(run) {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Returns whether the input goes on. The bookmark stays in front of an end.
    fn feed(&self, deliveries: &[Delivery]) -> bool {
        let (mut position, mut batch) = (self.bookmark.hold(), BatchBuilder::new(Encoding::Json));
        let mut goes_on = true;
        for Delivery {
            message,
            sequence,
            stamp,
            ..
        } in deliveries
        {
            goes_on &= !wire::is_end(message.headers.as_ref());
            if !goes_on {
                break;
            }
            (position.sequence, position.stamp) = (*sequence, *stamp);
            let origin = Origin {
                source: self.name.clone(),
                line: *sequence,
            };
            if !wire::is_delete_marker(message)
                && let Err(fault) = wire::read(message, self.spec, origin, &mut batch)
            {
                let earlier = std::mem::replace(&mut batch, BatchBuilder::new(Encoding::Json));
                self.inlet.push(earlier.finish());
                goes_on = self.inlet.reject(*fault).is_ok();
            }
        }
        self.inlet.push(batch.finish());
        goes_on
    }
}
