//! Finds or creates streams, which other hosts may be creating at the same moment.

use std::future::ready;
use std::time::Duration;

use async_nats::StatusCode;
use async_nats::jetstream::stream;
use futures_util::StreamExt;
use serde::Deserialize;
use serde_json::json;
use tokio::time::timeout;

use super::link::{Attempt, REQUEST_TIME, Session, Trouble};

const FIRST_PAUSE: Duration = Duration::from_millis(7);

/// The stream that covers the session's subject.
pub(super) async fn stream_of_subject(
    session: &Session,
    replicas: Option<usize>,
) -> Attempt<stream::Info> {
    let subject = &session.subject;
    let plain = subject.replace(|c: char| !c.is_ascii_alphanumeric(), "_");
    let hash = blake3::hash(subject.as_bytes()).to_hex();
    let is_cluster = session.client.server_info().cluster.is_some();
    let config = stream::Config {
        name: format!("AK_{plain:.40}_{hash:.8}"),
        num_replicas: replicas.unwrap_or(if is_cluster { 3 } else { 1 }),
        ..unlimited()
    };
    find_or_create(session, subject, config).await
}

/// `config` is for when no stream covers `subject`. The stream is ready for use.
pub(super) async fn find_or_create(
    session: &Session,
    subject: &str,
    config: stream::Config,
) -> Attempt<stream::Info> {
    let config = stream::Config {
        subjects: vec![subject.to_owned()],
        // A server answers direct requests last of all, which shows that the stream is made.
        allow_direct: true,
        ..config
    };
    let create = format!("STREAM.CREATE.{}", config.name);
    let info = match find(session, subject).await? {
        Some(found) => found,
        None => match session.ask(create, &config).await {
            Ok(created) => created,
            // Another host may have been first.
            Err(trouble) => find(session, subject).await?.ok_or(trouble)?,
        },
    };
    if info.config.allow_direct && info.state.last_sequence == 0 {
        wait_until_served(session, &format!("DIRECT.GET.{}", info.config.name)).await?;
    }
    Ok(info)
}

/// A server lists a stream or a consumer, and grants a second request to create it, before it
/// has finished making it. 2.9.10 crashes if a message is looked up in such a stream.
///
/// The request is malformed, so it changes nothing. Until it is served it may get no answer at
/// all, and an account may have no right to make it, so this gives up in the end.
pub(super) async fn wait_until_served(session: &Session, request: &str) -> Attempt<()> {
    let (client, inbox) = (&session.client, session.client.new_inbox());
    let answers = client.subscribe(inbox.clone()).await?;
    let mut answers = answers.filter(|it| ready(it.status != Some(StatusCode::NO_RESPONDERS)));
    let mut pause = FIRST_PAUSE;
    while pause < REQUEST_TIME {
        let subject = format!("$JS.API.{request}");
        client
            .publish_with_reply(subject, inbox.clone(), "{".into())
            .await?;
        if timeout(pause, answers.next()).await.is_ok() {
            break;
        }
        pause *= 2;
    }
    Ok(())
}

async fn find(session: &Session, subject: &str) -> Attempt<Option<stream::Info>> {
    #[derive(Deserialize)]
    struct Names {
        streams: Option<Vec<String>>,
    }
    let Names { streams } = session
        .ask("STREAM.NAMES".to_owned(), &json!({ "subject": subject }))
        .await?;
    match &streams.unwrap_or_default()[..] {
        [] => Ok(None),
        [only] => session.stream_info(only).await.map(Some),
        several => Err(Trouble::Fatal(format!(
            "the subjects `{subject}` are in several streams: {}",
            several.join(", ")
        ))),
    }
}

pub(super) fn unlimited() -> stream::Config {
    stream::Config {
        max_bytes: -1,
        max_messages: -1,
        max_messages_per_subject: -1,
        max_consumers: -1,
        max_message_size: -1,
        ..stream::Config::default()
    }
}
