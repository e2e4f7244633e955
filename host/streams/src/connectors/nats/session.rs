//! One connection to a server, and what can go wrong on it.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use ak_message::excerpt;
use async_nats::jetstream::context::RequestErrorKind;
use async_nats::jetstream::message::StreamMessage;
use async_nats::jetstream::response::Response;
use async_nats::jetstream::stream::LastRawMessageErrorKind;
use async_nats::jetstream::{self, Context, ErrorCode};
use async_nats::{Client, Event, Request, ServerError};
use parking_lot::Mutex;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::json;

use super::Notice;
use super::stream::Stream;

pub(super) const REQUEST_TIME: Duration = Duration::from_secs(3);
/// The host can do without these requests, so it is no failure if an account may not make them.
const OPTIONAL_REQUESTS: [&str; 2] = [".DIRECT.GET.", ".CONSUMER.DELETE."];

#[derive(Debug)]
pub(super) enum Failure {
    Unreachable(String),
    /// Such as a time-out, or a stream that has no leader.
    Transient(String),
    /// The server has said no.
    Refusal(String),
    Fatal(String),
}

pub(super) type Attempt<T> = Result<T, Failure>;

pub(super) struct Session {
    pub client: Client,
    pub jetstream: Context,
    pub domain: Option<String>,
    pub stream: String,
    pub subject: String,
    pub status: Arc<Status>,
    pub has_worked: AtomicBool,
    /// Says so, if the last connection was lost.
    pub recovery: Option<(Notice, String)>,
}

/// What outlasts a connection.
#[derive(Default)]
pub(super) struct Status {
    /// Whether the server is out of reach, or has no room.
    pub is_stalled: AtomicBool,
    /// The consumer that has been made for this host alone, until it is known to be deleted.
    pub own_consumer: Mutex<Option<String>>,
}

impl Session {
    /// Says that the work has got somewhere, which ends an outage.
    pub fn has_worked(&self) {
        self.status.is_stalled.store(false, Relaxed);
        if let (false, Some((notice, text))) = (self.has_worked.swap(true, Relaxed), &self.recovery)
        {
            notice(text);
        }
    }

    /// The subject of a request to JetStream's API.
    pub fn api(&self, what: &str) -> String {
        match &self.domain {
            Some(domain) => format!("$JS.{domain}.API.{what}"),
            None => format!("$JS.API.{what}"),
        }
    }

    pub async fn ask<T: DeserializeOwned>(
        &self,
        what: String,
        body: &impl Serialize,
    ) -> Attempt<T> {
        let error = match self.jetstream.request(what, body).await {
            Ok(response) => return answer_of(response),
            Err(error) if error.kind() == RequestErrorKind::NoResponders => error,
            Err(error) => return Err(error.into()),
        };
        Err(match &self.domain {
            Some(domain) => Failure::Unreachable(format!("no JetStream answers for the domain {domain}")),
            None if self.client.server_info().jetstream => error.into(),
            None => Failure::Refusal(
                "the server has no JetStream; start it with -js, or name another's with ?domain=NAME".to_owned(),
            ),
        })
    }

    /// Sends one of the requests that must have no body.
    pub async fn ask_plainly<T: DeserializeOwned>(&self, what: String) -> Attempt<T> {
        let request = Request::new().timeout(Some(REQUEST_TIME));
        let answer = self.client.send_request(self.api(&what), request).await?;
        let response = serde_json::from_slice(&answer.payload);
        answer_of(response.map_err(|error| Failure::Transient(error.to_string()))?)
    }

    pub async fn stream_info(&self, stream: &str) -> Attempt<Stream> {
        self.ask(format!("STREAM.INFO.{stream}"), &json!({})).await
    }

    /// If this fails, the server removes the consumer after a while.
    pub async fn delete_own_consumer(&self) {
        let Some(name) = self.status.own_consumer.lock().clone() else {
            return;
        };
        let request = format!("CONSUMER.DELETE.{}.{name}", self.stream);
        if let Ok(serde::de::IgnoredAny) | Err(Failure::Refusal(_)) =
            self.ask_plainly(request).await
        {
            *self.status.own_consumer.lock() = None;
        }
    }

    /// The message with this sequence number, or else the last on the subject.
    pub async fn look_up(
        &self,
        stream: &str,
        wanted: Result<u64, &str>,
    ) -> Attempt<Option<StreamMessage>> {
        let stream = self.jetstream.get_stream_no_info(stream).await?;
        let found = match wanted {
            Ok(sequence) => stream.get_raw_message(sequence).await,
            Err(subject) => stream.get_last_raw_message_by_subject(subject).await,
        };
        match found {
            Err(error) if error.kind() == LastRawMessageErrorKind::NoMessageFound => Ok(None),
            found => Ok(Some(found?)),
        }
    }

    pub async fn last_message(&self) -> Attempt<Option<StreamMessage>> {
        self.look_up(&self.stream, Err(&self.subject)).await
    }
}

fn answer_of<T>(response: Response<T>) -> Attempt<T> {
    match response {
        Response::Ok(answer) => Ok(answer),
        Response::Err { error } => Err(Failure::of_server(&error)),
    }
}

impl Failure {
    pub fn of_server(error: &jetstream::Error) -> Self {
        match (error.error_code(), error.code()) {
            (ErrorCode::CLUSTER_NO_PEERS, _) => Self::Transient(error.to_string()),
            (ErrorCode::STREAM_REPLICAS_NOT_SUPPORTED, _) | (_, 400..500) => {
                Self::Refusal(error.to_string())
            }
            _ => Self::Transient(error.to_string()),
        }
    }

    /// What ends the work on a connection.
    pub fn of_event(event: Event) -> Option<Self> {
        match event {
            Event::Disconnected | Event::SlowConsumer(_) => {
                Some(Self::Transient("the connection was lost".to_owned()))
            }
            // The request itself gets no answer, and would only time out.
            Event::ServerError(ServerError::Other(text))
                if text.to_lowercase().contains("permissions violation")
                    && !OPTIONAL_REQUESTS.iter().any(|it| text.contains(it)) =>
            {
                Some(Self::Fatal(format!(
                    "the account lacks a permission: {text}"
                )))
            }
            _ => None,
        }
    }
}

impl<K: Clone + fmt::Debug + fmt::Display + PartialEq> From<async_nats::error::Error<K>>
    for Failure
{
    fn from(error: async_nats::error::Error<K>) -> Self {
        let cause = std::error::Error::source(&error).and_then(|cause| cause.downcast_ref());
        cause.map_or_else(|| Self::Transient(error.to_string()), Self::of_server)
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (Self::Unreachable(why) | Self::Transient(why) | Self::Refusal(why) | Self::Fatal(why)) =
            self;
        f.write_str(&excerpt(why, 400))
    }
}
