//! Puts one end on a subject, however many hosts write to it.
//!
//! The members of a partition each leave a note in a stream of their own when they have
//! finished. Whoever then finds all the notes publishes the end, with an id made from them.

use ak_engine::Partition;
use async_nats::jetstream::stream;
use serde_json::{Value, json};

use super::link::{Attempt, Session, unlimited};
use super::outbox::Entry;
use super::publisher::store;
use super::wire::{self, Body};

const NOTES: &str = "AK_PARTITIONS";

/// The hosts of a partition.
#[derive(Clone)]
pub struct Team {
    pub partition: Partition,
    /// The same for all that run one program on one input.
    pub job: String,
}

pub(super) async fn publish(session: &Session, id: &str, team: Option<&Team>) -> Attempt<()> {
    let Some(team) = team else {
        return publish_once(session, id.to_owned()).await;
    };
    let own = session.stream_info(&session.stream).await?;
    let config = stream::Config {
        name: NOTES.to_owned(),
        subjects: vec!["ak-partitions.>".to_owned()],
        num_replicas: own.config.num_replicas,
        max_messages_per_subject: 1,
        ..unlimited()
    };
    if session.stream_info(NOTES).await.is_err() {
        session
            .ask::<Value>(format!("STREAM.CREATE.{NOTES}"), &config)
            .await?;
    }
    let meeting = blake3::hash(
        format!("{} {} {}", session.subject, team.partition.count, team.job).as_bytes(),
    );
    let subject =
        |member: &dyn std::fmt::Display| format!("ak-partitions.{:.32}.{member}", meeting.to_hex());
    let own = subject(&team.partition.member);
    if session.look_up(NOTES, Err(&own)).await?.is_none() {
        session
            .jetstream
            .publish(own, "finished".into())
            .await?
            .await?;
    }
    let mut latest = 0;
    for member in 1..=team.partition.count.get() {
        match session.look_up(NOTES, Err(&subject(&member))).await? {
            Some(note) => latest = note.time.unix_timestamp_nanos().max(latest),
            None => return Ok(()),
        }
    }
    publish_once(session, format!("{:.32}:{latest}:end", meeting.to_hex())).await?;
    // The same job may be run again.
    session
        .ask::<Value>(
            format!("STREAM.PURGE.{NOTES}"),
            &json!({"filter": subject(&"*")}),
        )
        .await
        .map(drop)
}

/// A host may come to this later than the server remembers the id.
async fn publish_once(session: &Session, id: String) -> Attempt<()> {
    let last = session.last_message().await?;
    if last.is_none_or(|last| wire::id_of(Some(&last.headers)) != id) {
        store(
            session,
            &[Entry {
                id,
                body: Body::End,
            }],
        )
        .await?;
    }
    Ok(())
}
