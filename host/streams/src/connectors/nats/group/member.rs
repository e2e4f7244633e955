//! Pulls messages as fast as their results are stored, and acknowledges them.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use ak_engine::{Fault, Inlet};
use ak_message::{BatchBuilder, Encoding, Origin};
use async_nats::Subject;
use tokio::time::{MissedTickBehavior, interval};

use super::backlog::Backlog;
use super::{Membership, Taken};
use crate::connectors::nats::pull::{Delivery, MOST_MESSAGES, Puller, consumer_info};
use crate::connectors::nats::session::{Attempt, Session};
use crate::connectors::nats::{Link, wire};
use crate::spec::InputSpec;

/// After a wait with no message, a member looks whether the group has finished.
/// Once the backlog is gone the end may be near, so the wait starts short, and doubles.
const FIRST_WAIT: Duration = Duration::from_millis(25);
const LONGEST_WAIT: Duration = Duration::from_millis(200);
/// A member holds about this much work, so that none sits on what others could do.
const WORK_IN_HAND: Duration = Duration::from_millis(100);
const MOST_BYTES_IN_HAND: usize = 16 << 20;

struct Member<'a> {
    group: &'a Membership,
    name: Arc<str>,
    spec: &'a InputSpec,
    inlet: &'a Inlet,
    keeps_messages: bool,
    prefetch: Prefetch,
    backlog: Backlog,
}

/// How many messages to hold. It follows the rate at which they are done.
struct Prefetch {
    least: usize,
    messages: usize,
    /// When it was last set, and how many had been stored by then.
    since: (Instant, u64),
}

impl Membership {
    /// Feeds `inlet` until the whole group has finished, or this member leaves.
    pub fn read(&self, mut link: Link, spec: &InputSpec, inlet: Inlet, workers: usize) {
        let mut member = Member {
            group: self,
            name: link.address.to_string().into(),
            spec,
            inlet: &inlet,
            keeps_messages: link.stream.keeps_messages(),
            backlog: Backlog::new(&link),
            prefetch: Prefetch {
                least: 4 * workers,
                messages: 4 * workers,
                since: (Instant::now(), 0),
            },
        };
        let worked = link.with_retries(async |session| member.work(session).await);
        member
            .backlog
            .gaps
            .total()
            .into_iter()
            .for_each(|it| inlet.warn(it));
        match worked {
            Ok(()) => inlet.close(),
            Err(why) => inlet
                .reject(Fault::of_run(format!("cannot read {}", link.address), why))
                .unwrap_or_default(),
        }
    }
}

impl Member<'_> {
    async fn work(&mut self, session: &Session) -> Attempt<()> {
        let mut puller =
            Puller::of(session, consumer_info(session, &self.group.name).await?).await?;
        self.backlog.join(session, &puller.info).await?;
        let mut heartbeat = interval((puller.info.config.ack_wait / 3).max(FIRST_WAIT));
        heartbeat.set_missed_tick_behavior(MissedTickBehavior::Delay);
        let (mut has_run_dry, mut wait) = (false, LONGEST_WAIT);
        loop {
            let (done, held, bytes, is_abandoned) = {
                let mut in_flight = self.group.in_flight.lock();
                self.prefetch.adjust(in_flight.stored);
                let bytes: usize = in_flight.in_hand.iter().map(|taken| taken.bytes).sum();
                (
                    std::mem::take(&mut in_flight.to_acknowledge),
                    in_flight.in_hand.len(),
                    bytes,
                    in_flight.is_abandoned,
                )
            };
            reply(session, done, "+ACK").await?;
            let is_leaving = self.group.is_leaving.load(Relaxed);
            if is_abandoned
                || held == 0
                    && !puller.is_waiting()
                    && (is_leaving
                        || std::mem::take(&mut has_run_dry) && self.has_finished(session).await?)
            {
                return Ok(session.client.flush().await?);
            }
            let has_room = held <= self.prefetch.messages / 2 && bytes < MOST_BYTES_IN_HAND;
            if !is_leaving && has_room && !puller.is_waiting() {
                self.backlog
                    .before_request(session, &self.group.name)
                    .await?;
                puller.request(self.prefetch.messages - held, wait).await?;
            }
            tokio::select! {
                deliveries = puller.next(), if puller.is_waiting() => {
                    let deliveries = deliveries?;
                    has_run_dry = deliveries.is_empty();
                    wait = match deliveries.last() {
                        Some(last) if last.pending > self.prefetch.messages as u64 => LONGEST_WAIT,
                        Some(_) => FIRST_WAIT,
                        None => LONGEST_WAIT.min(2 * wait),
                    };
                    self.take(session, deliveries).await?;
                }
                () = self.group.progress.notified() => {}
                _ = heartbeat.tick() => {
                    let held = Vec::from_iter(self.group.in_flight.lock().in_hand.iter().map(|taken| taken.reply.clone()));
                    reply(session, held, "+WPI").await?;
                }
            }
        }
    }

    async fn take(&mut self, session: &Session, mut deliveries: Vec<Delivery>) -> Attempt<()> {
        self.backlog.check(session, &deliveries).await?;
        // For a start beyond the end of the stream, a 2.9 server begins at that end.
        let is_passed_over = |it: &mut Delivery| {
            it.sequence < self.backlog.start || wire::is_delete_marker(&it.message)
        };
        let passed_over = deliveries.extract_if(.., is_passed_over);
        let passed_over = passed_over.flat_map(|it| it.message.reply).collect();
        let ends = self.feed(deliveries);
        reply(session, passed_over, "+ACK").await?;
        self.pass_ends(session, ends).await
    }

    /// Returns the ends among them.
    fn feed(&self, deliveries: Vec<Delivery>) -> Vec<(u64, Subject)> {
        let (mut batch, mut ends) = (BatchBuilder::new(Encoding::Json), Vec::new());
        for Delivery {
            message,
            sequence,
            stamp,
            ..
        } in deliveries
        {
            let Some(reply) = message.reply.clone() else {
                continue;
            };
            if wire::is_end(message.headers.as_ref()) {
                ends.push((sequence, reply));
                continue;
            }
            let (cause, bytes) = (cause(sequence, stamp), message.payload.len());
            self.group.in_flight.lock().in_hand.push_back(Taken {
                reply,
                cause,
                bytes,
            });
            let origin = Origin {
                source: self.name.clone(),
                line: sequence,
            };
            if let Err(fault) = wire::read(&message, self.spec, origin, &mut batch) {
                self.inlet.push(
                    std::mem::replace(&mut batch, BatchBuilder::new(Encoding::Json)).finish(),
                );
                let _ = self.inlet.reject(*fault);
            }
            batch.push_mark(1);
        }
        self.inlet.push(batch.finish());
        ends
    }

    /// A stream that drops what is acknowledged must keep its last end, for the others to see.
    async fn pass_ends(&self, session: &Session, mut ends: Vec<(u64, Subject)>) -> Attempt<()> {
        if !ends.is_empty() && !self.keeps_messages {
            let last = session.last_message().await?.map(|last| last.sequence);
            ends.retain(|(sequence, _)| Some(*sequence) != last);
        }
        reply(
            session,
            ends.into_iter().map(|(_, reply)| reply).collect(),
            "+ACK",
        )
        .await
    }

    /// Whether the subject's last message is an end, and all before it is acknowledged.
    async fn has_finished(&self, session: &Session) -> Attempt<bool> {
        let Some(end) = session.last_message().await?.filter(|last| {
            wire::is_end(Some(&last.headers)) && last.sequence >= self.backlog.start
        }) else {
            return Ok(false);
        };
        let info = consumer_info(session, &self.group.name).await?;
        let has_finished = info.num_pending == 0
            && info.delivered.stream_sequence >= end.sequence
            && info.num_ack_pending <= usize::from(!self.keeps_messages);
        self.group.in_flight.lock().end =
            has_finished.then(|| cause(end.sequence, end.time.unix_timestamp_nanos() as i64));
        Ok(has_finished)
    }
}

fn cause(sequence: u64, stamp: i64) -> String {
    format!("{stamp:x}:{sequence}")
}

/// A reply that is lost only makes the server deliver its message again.
async fn reply(session: &Session, subjects: Vec<Subject>, word: &'static str) -> Attempt<()> {
    for subject in subjects {
        session.client.publish(subject, word.into()).await?;
    }
    Ok(())
}

impl Prefetch {
    fn adjust(&mut self, stored: u64) {
        let (elapsed, done) = (self.since.0.elapsed(), (stored - self.since.1) as usize);
        if done >= self.messages || elapsed >= 4 * WORK_IN_HAND {
            let by_rate = (done as f64 * WORK_IN_HAND.div_duration_f64(elapsed)) as usize;
            self.messages = by_rate
                .min(2 * self.messages)
                .min(MOST_MESSAGES)
                .max(self.least);
            self.since = (Instant::now(), stored);
        }
    }
}
