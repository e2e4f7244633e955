//! Finds or creates streams, which other hosts may be creating at the same moment.

use std::future::ready;
use std::time::Duration;

use async_nats::StatusCode;
use async_nats::jetstream::stream;
use futures_util::StreamExt;
use serde::Deserialize;
use serde_json::json;
use tokio::time::timeout;

use super::session::{Attempt, Failure, REQUEST_TIME, Session};
use super::stream::Stream;

const FIRST_PAUSE: Duration = Duration::from_millis(7);
/// JetStream's error codes, as they are printed.
const NO_SUCH_STREAM: &str = "10059";
const NOT_CLUSTERED: &str = "10074";
const TOO_FEW_SERVERS: [&str; 2] = ["10005", "10023"];

/// The stream that covers the session's subject.
pub(super) async fn stream_of_subject(
    session: &Session,
    replicas: Option<usize>,
) -> Attempt<Stream> {
    let subject = &session.subject;
    let plain = subject.replace(|c: char| !c.is_ascii_alphanumeric(), "_");
    let hash = blake3::hash(subject.as_bytes()).to_hex();
    let with_replicas = |num_replicas| stream::Config {
        name: format!("AK_{plain:.40}_{hash:.8}"),
        num_replicas,
        ..unlimited()
    };
    // A lone leaf node has a cluster name too, and the JetStream of a domain may be far away.
    let may_be_cluster = session.client.server_info().cluster.is_some() || session.domain.is_some();
    let wanted = replicas.unwrap_or(if may_be_cluster { 3 } else { 1 });
    match find_or_create(session, subject, with_replicas(wanted)).await {
        Err(Failure::Refusal(why)) if replicas.is_none() && why.contains(NOT_CLUSTERED) => {
            find_or_create(session, subject, with_replicas(1)).await
        }
        Err(Failure::Transient(why))
            if wanted > 1 && TOO_FEW_SERVERS.iter().any(|it| why.contains(it)) =>
        {
            Err(Failure::Transient(format!(
                "{why}; a new stream needs {wanted} servers, and ?replicas=N decides that"
            )))
        }
        found => found,
    }
}

/// `config` is for when no stream covers `subject`. The stream is ready for use.
pub(super) async fn find_or_create(
    session: &Session,
    subject: &str,
    config: stream::Config,
) -> Attempt<Stream> {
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
            Err(failure) => find(session, subject).await?.ok_or(failure)?,
        },
    };
    if info.config.allow_direct && info.state.last_seq == 0 {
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
        client
            .publish_with_reply(session.api(request), inbox.clone(), "{".into())
            .await?;
        if timeout(pause, answers.next()).await.is_ok() {
            break;
        }
        pause *= 2;
    }
    Ok(())
}

async fn find(session: &Session, subject: &str) -> Attempt<Option<Stream>> {
    #[derive(Deserialize)]
    struct Names {
        streams: Option<Vec<String>>,
    }
    let Names { streams } = session
        .ask("STREAM.NAMES".to_owned(), &json!({ "subject": subject }))
        .await?;
    match &streams.unwrap_or_default()[..] {
        [] => Ok(None),
        [only] => match session.stream_info(only).await {
            // A cluster lists a stream that is being made before each of its servers knows it.
            Err(Failure::Refusal(why)) if why.contains(NO_SUCH_STREAM) => {
                Err(Failure::Transient(why))
            }
            found => found.map(Some),
        },
        several => Err(Failure::Fatal(format!(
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
