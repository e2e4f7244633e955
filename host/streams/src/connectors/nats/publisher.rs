//! Gets an outbox stored, in order and once.
//!
//! A window of items goes out at once, and the next only when the server has confirmed it. A
//! connection loses only the tail of a window. After any failure one item goes alone first, so
//! that a new leader does not get just the tail.

use std::time::Duration;

use super::appender::Appender;
use super::outbox::{Entry, Shared};
use super::pull::{MOST_MESSAGES, Puller};
use super::session::{Attempt, Failure, Session};
use super::wire::{self, Body};
use super::{Link, ending};

pub(super) fn run(outbox: &Shared, mut link: Link) -> Result<(), String> {
    let can_look_back = link.stream.keeps_messages();
    let mut appender = Appender::new(&link, outbox.publication.keeps_order);
    link.with_retries(async |session| {
        if can_look_back && outbox.state.lock().is_in_doubt {
            find_what_was_stored(session, outbox).await?;
        }
        let mut is_first = true;
        loop {
            let (has_work, is_closed) = {
                let mut state = outbox.state.lock();
                state.is_in_doubt = state.publishable() > 0;
                (state.is_in_doubt, state.is_closed)
            };
            if !has_work && is_closed {
                return Ok(());
            } else if !has_work {
                session.has_worked();
                outbox.news.notified().await;
                continue;
            }
            let (items, bytes) = match std::mem::take(&mut is_first) {
                true => (1, 0),
                false => appender.window(session).await?,
            };
            let window = outbox.state.lock().window(items, bytes);
            if let [
                Entry {
                    id,
                    body: Body::End,
                },
            ] = &window[..]
            {
                let (team, after) = (
                    outbox.publication.team.as_ref(),
                    outbox.state.lock().sequence,
                );
                ending::publish(session, &mut appender, id, team, after).await?;
                outbox.confirm(1, 0);
            } else {
                let confirm = |items, sequence| outbox.confirm(items, sequence);
                appender.store(session, &window, confirm).await?;
            }
            session.has_worked();
        }
    })
}

/// The server drops a repeat only within its duplicate window, and a run may have been down for
/// longer. So this reads the ids of all that has been stored since the last confirmation.
async fn find_what_was_stored(session: &Session, outbox: &Shared) -> Attempt<()> {
    let after = outbox.state.lock().sequence;
    let stream = session.stream_info(&session.stream).await?;
    let has_dropped_some = stream.state.first_seq > after + 1 || stream.state.num_deleted > 0;
    let mut puller = Puller::after(session, &stream, after, true).await?;
    let mut pending = puller.info.num_pending;
    while pending > 0 {
        puller
            .request(MOST_MESSAGES, Duration::from_secs(1))
            .await?;
        let deliveries = puller.next().await?;
        pending = deliveries
            .last()
            .map_or(u64::from(!deliveries.is_empty()), |last| last.pending);
        for delivery in deliveries {
            let id = wire::id_of(delivery.message.headers.as_ref()).strip_prefix(&outbox.writer);
            let Some(count) = id.and_then(|id| id.strip_prefix(':')?.parse::<u64>().ok()) else {
                continue;
            };
            let (stored, publishable) = {
                let state = outbox.state.lock();
                (state.stored, state.publishable() as u64)
            };
            if count >= stored + publishable {
                return Err(Failure::Fatal(
                    "it has messages from later than the checkpoint, which must be an old copy"
                        .to_owned(),
                ));
            } else if count == stored || count > stored && has_dropped_some {
                // Those before it were stored too, and the stream's limits have removed them.
                outbox.confirm((count - stored) as usize + 1, delivery.sequence);
            }
        }
    }
    session.delete_own_consumer().await;
    Ok(())
}
