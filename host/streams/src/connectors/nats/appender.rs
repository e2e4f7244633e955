//! Stores messages in a stream that may be full, or have nobody to keep them for.
//!
//! A full stream with `discard: new` refuses each message by itself, and takes a later one as soon
//! as there is room. So many go out at once only while it has room for them many times over.
//! Nearer its limit they go one at a time, and a refused one is sent again until it is taken.

use std::error::Error;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use async_nats::jetstream::context::PublishError;
use async_nats::jetstream::stream::RetentionPolicy;
use async_nats::jetstream::{self, ErrorCode};
use serde::Deserialize;
use serde_json::json;
use tokio::time::sleep;

use super::address::covers;
use super::outbox::Entry;
use super::session::{Attempt, Failure, REQUEST_TIME, Session};
use super::{Link, Notice};

const WINDOW_ITEMS: u64 = 512;
const WINDOW_BYTES: u64 = 1 << 20;
/// A window takes at most this share of the room, since other writers may be filling it too.
const SHARE_OF_ROOM: u64 = 64;
/// How many go one at a time before the room is asked for again.
const SINGLE_STEPS: u32 = 64;
/// The same after a refusal. A limit of the account does not show in the stream's room.
const STEPS_AFTER_REFUSAL: u32 = 4096;
const FIRST_PAUSE: Duration = Duration::from_millis(1);
const LONGEST_PAUSE: Duration = Duration::from_millis(250);

pub(super) struct Appender {
    name: String,
    notice: Notice,
    keeps_order: bool,
    can_refuse: bool,
    single_steps: u32,
    /// How many bytes may go out before the room is asked for again.
    spare_bytes: u64,
    has_been_full: bool,
    needs_consumer: bool,
    /// The last that was found to want the subject.
    consumer: Option<String>,
}

/// Where in the stream a message is, or why there was no room for it.
type Placed = Result<u64, String>;

#[derive(Deserialize)]
struct Consumer {
    name: String,
    config: Filters,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Filters {
    filter_subject: Option<String>,
    filter_subjects: Option<Vec<String>>,
}

impl Link {
    /// Refuses a subject on which what is published would not be known to be stored.
    pub fn check_writable(&mut self) -> Result<(), String> {
        let (mut appender, stream) = (Appender::new(self, true), &self.stream.config);
        if stream.no_ack {
            return Err(format!(
                "cannot use {}: its stream {} has no_ack, so nothing would confirm a message",
                self.address, stream.name
            ));
        }
        if !appender.needs_consumer {
            return Ok(());
        }
        // The next stage may have been started at the same moment.
        let started = Instant::now();
        self.at_the_start(
            async |session| match appender.require_consumer(session).await {
                Err(Failure::Refusal(why)) if started.elapsed() < REQUEST_TIME => {
                    Err(Failure::Transient(why))
                }
                checked => checked,
            },
        )
    }
}

impl Appender {
    pub fn new(link: &Link, keeps_order: bool) -> Self {
        Self {
            name: link.address.to_string(),
            notice: link.notice.clone(),
            keeps_order,
            can_refuse: link.stream.can_refuse(),
            single_steps: 0,
            spare_bytes: 0,
            has_been_full: false,
            needs_consumer: link.stream.config.retention == RetentionPolicy::Interest,
            consumer: None,
        }
    }

    /// How many items, and bytes, may go out at once.
    pub async fn window(&mut self, session: &Session) -> Attempt<(usize, usize)> {
        let (items, bytes) = match self.single_steps.checked_sub(1) {
            Some(left) => {
                self.single_steps = left;
                return Ok((1, 0));
            }
            None if self.can_refuse => session.stream_info(&session.stream).await?.room(),
            None => (u64::MAX, u64::MAX),
        };
        self.spare_bytes = bytes / SHARE_OF_ROOM;
        let items = WINDOW_ITEMS.min(items / SHARE_OF_ROOM);
        if items <= 2 {
            self.single_steps = SINGLE_STEPS;
        }
        Ok((
            items.max(1) as usize,
            WINDOW_BYTES.min(self.spare_bytes) as usize,
        ))
    }

    /// Waits for room. `confirm` is told in order how many more are stored, and where the last is.
    pub async fn store(
        &mut self,
        session: &Session,
        entries: &[Entry],
        mut confirm: impl FnMut(usize, u64),
    ) -> Attempt<()> {
        self.require_consumer(session).await?;
        let placed = self.send(session, entries).await?;
        let taken = placed.iter().take_while(|it| it.is_ok()).count();
        confirm(
            taken,
            placed[..taken].iter().flatten().copied().max().unwrap_or(0),
        );
        let is_overtaken = placed[taken..].iter().any(Result::is_ok);
        for (entry, mut placed) in entries.iter().zip(placed).skip(taken) {
            let mut pause = FIRST_PAUSE;
            while let Err(why) = &placed {
                self.note_refusal(session, why);
                sleep(pause).await;
                pause = LONGEST_PAUSE.min(2 * pause);
                placed = self
                    .send(session, std::slice::from_ref(entry))
                    .await?
                    .remove(0);
            }
            session.has_worked();
            confirm(1, placed.unwrap_or(0));
        }
        match is_overtaken && self.keeps_order {
            true => Err(Failure::Fatal(
                "the server ran out of room for a moment, so some results were stored after later ones".to_owned(),
            )),
            false => Ok(()),
        }
    }

    fn note_refusal(&mut self, session: &Session, why: &str) {
        session.has_worked();
        session.status.is_stalled.store(true, Relaxed);
        self.single_steps = STEPS_AFTER_REFUSAL;
        if !std::mem::replace(&mut self.has_been_full, true) {
            let Self { name, notice, .. } = self;
            notice(&format!(
                "{name}: its stream is full ({why}), so the run waits whenever there is no room"
            ));
        }
    }

    async fn send(&mut self, session: &Session, entries: &[Entry]) -> Attempt<Vec<Placed>> {
        if self.can_refuse && !self.has_bytes_for(session, entries).await? {
            return Ok(vec![
                Err("maximum bytes exceeded".to_owned());
                entries.len()
            ]);
        }
        let mut confirmations = Vec::with_capacity(entries.len());
        for Entry { id, body } in entries {
            let ((headers, payload), subject) = (body.encode(id), session.subject.clone());
            confirmations.push(
                session
                    .jetstream
                    .publish_with_headers(subject, headers, payload)
                    .await?,
            );
        }
        let mut placed = Vec::with_capacity(entries.len());
        for confirmation in confirmations {
            placed.push(match confirmation.await {
                // A cluster says this of a repeat whose original it has yet to agree on.
                Ok(confirmed) if confirmed.sequence == 0 => {
                    return Err(Failure::Transient("a message is not yet stored".to_owned()));
                }
                Ok(confirmed) => Ok(confirmed.sequence),
                Err(error) if let Some(why) = lack_of_room(&error) => Err(why),
                // This tells a stream that is gone from one that has no leader.
                Err(error) => {
                    return session
                        .stream_info(&session.stream)
                        .await
                        .and(Err(error.into()));
                }
            });
        }
        match self.require_consumer(session).await {
            Err(Failure::Refusal(why)) => Err(Failure::Fatal(format!(
                "{why}; the last results may be lost"
            ))),
            checked => checked.map(|()| placed),
        }
    }

    /// A 2.9 server takes a message that only just does not fit, and drops the oldest for it.
    async fn has_bytes_for(&mut self, session: &Session, entries: &[Entry]) -> Attempt<bool> {
        let size = |Entry { id, body }: &Entry| body.stored_bytes(&session.subject, id);
        let needed = entries.iter().map(size).sum();
        if let Some(left) = self.spare_bytes.checked_sub(needed) {
            self.spare_bytes = left;
            return Ok(true);
        }
        let stream = session.stream_info(&session.stream).await?;
        if let Some(most) = stream.most_bytes()
            && entries.iter().any(|entry| size(entry) > most)
        {
            return Err(Failure::Fatal(format!(
                "a result is larger than its stream's max_bytes of {most}"
            )));
        }
        let left = stream.room().1.checked_sub(needed);
        self.spare_bytes = left.unwrap_or(0) / SHARE_OF_ROOM;
        Ok(left.is_some())
    }

    /// A stream with the retention `interest` confirms what no consumer wants, and drops it.
    async fn require_consumer(&mut self, session: &Session) -> Attempt<()> {
        #[derive(Deserialize)]
        struct Page {
            total: usize,
            consumers: Option<Vec<Consumer>>,
        }
        if !self.needs_consumer {
            return Ok(());
        }
        let Session {
            stream, subject, ..
        } = session;
        if let Some(name) = &self.consumer {
            match session
                .ask_plainly::<Consumer>(format!("CONSUMER.INFO.{stream}.{name}"))
                .await
            {
                Ok(known) if known.config.cover(subject) => return Ok(()),
                Ok(_) | Err(Failure::Refusal(_)) => {}
                Err(failure) => return Err(failure),
            }
        }
        let mut offset = 0;
        loop {
            let from = json!({ "offset": offset });
            let page: Page = session
                .ask(format!("CONSUMER.LIST.{stream}"), &from)
                .await?;
            let consumers = page.consumers.unwrap_or_default();
            offset += consumers.len();
            let is_last = consumers.is_empty() || offset >= page.total;
            match consumers.into_iter().find(|it| it.config.cover(subject)) {
                Some(found) => {
                    self.consumer = Some(found.name);
                    return Ok(());
                }
                None if is_last => {
                    return Err(Failure::Refusal(format!(
                        "its stream {stream} has the retention `interest` and no consumer for this subject, so it would store nothing; start the reader first, with --group"
                    )));
                }
                None => {}
            }
        }
    }
}

impl Filters {
    fn cover(&self, subject: &str) -> bool {
        let filters = self
            .filter_subject
            .iter()
            .chain(self.filter_subjects.iter().flatten());
        let mut filters = filters.filter(|filter| !filter.is_empty()).peekable();
        filters.peek().is_none() || filters.any(|filter| covers(filter, subject))
    }
}

/// The server's words, if it has refused a message that it would take later.
fn lack_of_room(error: &PublishError) -> Option<String> {
    let error: &jetstream::Error = error.source()?.downcast_ref()?;
    let text = error.to_string();
    let is_full = match error.error_code() {
        ErrorCode::STREAM_STORE_FAILED => text.contains("maximum"),
        ErrorCode::ACCOUNT_RESOURCES_EXCEEDED | ErrorCode::INSUFFICIENT_RESOURCES => true,
        _ => error.code() == 429,
    };
    is_full.then(|| text.split(" (code").next().unwrap_or_default().to_owned())
}
