//! Puts one end on a subject, however many hosts write to it.
//!
//! The members of a partition each leave a note in a stream of their own when they have
//! finished. Whoever then finds all the notes publishes the end, with an id made from them.

use std::fmt::Display;

use ak_engine::Partition;
use async_nats::jetstream::stream;
use serde_json::{Value, json};

use super::Team;
use super::appender::Appender;
use super::outbox::Entry;
use super::provision::{find_or_create, unlimited};
use super::session::{Attempt, Failure, Session};
use super::wire::{self, Body};

const NOTES: &str = "AK_PARTITIONS";
const NOTE_PREFIX: &str = "ak-partitions";

/// `after` is a place in the stream that this host had reached before it finished.
pub(super) async fn publish(
    session: &Session,
    appender: &mut Appender,
    id: &str,
    team: Option<&Team>,
    after: u64,
) -> Attempt<()> {
    let Some(Team { partition, job }) = team else {
        return publish_once(session, appender, id.to_owned()).await;
    };
    provide_for_notes(session).await?;
    let meeting = blake3::hash(format!("{} {} {job}", session.subject, partition.count).as_bytes());
    let meeting = format!("{:.32}", meeting.to_hex());
    // After a crash, a second note would count for the next run of the job.
    let has_ended = session.last_message().await?.is_some_and(|last| {
        last.sequence > after && wire::id_of(Some(&last.headers)).starts_with(&meeting)
    });
    if !has_ended {
        let Some(latest) = leave_note(session, &meeting, *partition).await? else {
            return Ok(());
        };
        publish_once(session, appender, format!("{meeting}:{latest}:end")).await?;
    }
    // The same job may be run again.
    let notes = json!({"filter": subject_of_note(&meeting, "*")});
    let purge = format!("STREAM.PURGE.{NOTES}");
    session.ask::<Value>(purge, &notes).await.map(drop)
}

async fn provide_for_notes(session: &Session) -> Attempt<()> {
    let own = session.stream_info(&session.stream).await?;
    let config = stream::Config {
        name: NOTES.to_owned(),
        num_replicas: own.config.num_replicas,
        max_messages_per_subject: 1,
        ..unlimited()
    };
    let subjects = format!("{NOTE_PREFIX}.>");
    let found = find_or_create(session, &subjects, config)
        .await?
        .config
        .name;
    if found != NOTES {
        return Err(Failure::Fatal(format!(
            "--partition needs the subjects `{subjects}` for itself, but the stream {found} has them"
        )));
    }
    Ok(())
}

/// Gives the time of the latest note, if every host has now left one.
async fn leave_note(
    session: &Session,
    meeting: &str,
    partition: Partition,
) -> Attempt<Option<i128>> {
    let own = subject_of_note(meeting, partition.member);
    if session.look_up(NOTES, Err(&own)).await?.is_none() {
        session
            .jetstream
            .publish(own, "finished".into())
            .await?
            .await?;
    }
    let mut latest = 0;
    for member in 1..=partition.count.get() {
        let subject = subject_of_note(meeting, member);
        match session.look_up(NOTES, Err(&subject)).await? {
            Some(note) => latest = note.time.unix_timestamp_nanos().max(latest),
            None => return Ok(None),
        }
    }
    Ok(Some(latest))
}

fn subject_of_note(meeting: &str, member: impl Display) -> String {
    format!("{NOTE_PREFIX}.{meeting}.{member}")
}

/// A host may come to this later than the server remembers the id.
async fn publish_once(session: &Session, appender: &mut Appender, id: String) -> Attempt<()> {
    let last = session.last_message().await?;
    if last.is_none_or(|last| wire::id_of(Some(&last.headers)) != id) {
        let body = Body::End;
        appender
            .store(session, &[Entry { id, body }], |_, _| {})
            .await?;
    }
    Ok(())
}
