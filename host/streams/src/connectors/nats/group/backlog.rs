//! Notices when a stream drops messages that the group has yet to be given.
//!
//! A member sees only some of the messages, so jumps between their sequence numbers say nothing.
//! But the consumer counts all that it delivers, and its place can be held against the stream's.

use std::time::{Duration, Instant};

use async_nats::jetstream::consumer::{self, DeliverPolicy};

use crate::connectors::nats::Link;
use crate::connectors::nats::gaps::{Gap, Gaps};
use crate::connectors::nats::pull::{Delivery, consumer_info};
use crate::connectors::nats::session::{Attempt, Session};
use crate::connectors::nats::stream::Stream;

/// The consumer's place is looked at no more often than this.
const BETWEEN_LOOKS: Duration = Duration::from_millis(100);

pub(super) struct Backlog {
    pub gaps: Gaps,
    stream: Stream,
    /// The first sequence number that the group wants.
    pub start: u64,
    /// The latest first delivery that is known of: its place in the stream, and the consumer's count.
    latest: Option<(u64, u64)>,
    is_behind: bool,
    last_news: Instant,
    last_look: Instant,
}

impl Backlog {
    pub fn new(link: &Link) -> Self {
        Self {
            gaps: Gaps::new(link, false),
            stream: link.stream.clone(),
            start: 0,
            latest: None,
            is_behind: false,
            last_news: Instant::now(),
            last_look: Instant::now(),
        }
    }

    /// Where reading removes messages, only a limit can remove one that is unread.
    fn can_lose(&self) -> bool {
        self.stream.keeps_messages() || self.stream.can_drop()
    }

    /// On each new connection.
    pub async fn join(&mut self, session: &Session, consumer: &consumer::Info) -> Attempt<()> {
        if let DeliverPolicy::ByStartSequence { start_sequence } = consumer.config.deliver_policy {
            self.start = start_sequence;
        }
        let place = &consumer.delivered;
        self.latest = (place.consumer_sequence > 0)
            .then_some((place.stream_sequence, place.consumer_sequence));
        // A member that is waiting has been keeping up.
        match consumer.num_waiting == 0 && self.can_lose() {
            true => self.look(session, &consumer.name).await,
            false => Ok(()),
        }
    }

    /// The request will move the consumer past whatever has gone, so this is the time to look.
    pub async fn before_request(&mut self, session: &Session, consumer: &str) -> Attempt<()> {
        let may_be_behind = self.is_behind || self.last_news.elapsed() > BETWEEN_LOOKS;
        match may_be_behind && self.stream.can_drop() && self.last_look.elapsed() > BETWEEN_LOOKS {
            true => self.look(session, consumer).await,
            false => Ok(()),
        }
    }

    async fn look(&mut self, session: &Session, consumer: &str) -> Attempt<()> {
        self.stream = session.stream_info(&session.stream).await?;
        let place = consumer_info(session, consumer).await?.delivered;
        self.last_look = Instant::now();
        // A group that has yet to be given anything takes whatever is first.
        let has_place = place.consumer_sequence > 0;
        // Other consumers remove the messages of other subjects from a queue.
        let is_telling = self.stream.keeps_messages() || self.stream.has_only(&session.subject);
        let unread = (place.stream_sequence + 1).max(self.start)..u64::MAX;
        let gap = Gap::at_front(&self.stream, &session.subject, unread);
        self.gaps.pass(gap.filter(|_| has_place && is_telling))
    }

    /// Looks for a gap before what a request has brought, even if that is nothing.
    pub async fn check(&mut self, session: &Session, deliveries: &[Delivery]) -> Attempt<()> {
        self.is_behind = deliveries.last().is_some_and(|last| last.pending > 0);
        self.last_news = Instant::now();
        if !self.can_lose() || !self.stream.has_only(&session.subject) {
            return Ok(());
        }
        let mut is_fresh = false;
        for delivery in deliveries.iter().filter(|it| !it.is_repeat) {
            let Some((sequence, count)) = self.latest.replace((delivery.sequence, delivery.count))
            else {
                continue;
            };
            // Repeats to other members are counted too, so at least this many were passed over.
            let missing = (delivery.sequence + count).saturating_sub(sequence + delivery.count);
            if missing > 0 {
                if !std::mem::replace(&mut is_fresh, true) {
                    self.stream = session.stream_info(&session.stream).await?;
                }
                let unread = (sequence + 1).max(self.start)..delivery.sequence;
                let gap = self.gaps.find(session, &self.stream, unread, 0).await?;
                self.gaps.pass(gap.map(|gap| Gap {
                    messages: missing.min(gap.messages),
                    ..gap
                }))?;
            }
        }
        Ok(())
    }
}
