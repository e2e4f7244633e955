//! Takes messages from a consumer, and only as many as are asked for.

use std::time::Duration;

use async_nats::jetstream::consumer::{self, AckPolicy, DeliverPolicy};
use async_nats::{Message, StatusCode, Subject, Subscriber, jetstream};
use futures_util::{FutureExt, StreamExt};
use serde_json::json;
use tokio::time::{Instant, timeout_at};

use super::session::{Attempt, Failure, REQUEST_TIME, Session};
use super::stream::Stream;

/// The most in one request. A single message may be larger.
pub(super) const MOST_MESSAGES: usize = 2048;
const MOST_BYTES: usize = 8 << 20;
/// The server removes a host's own consumer when it has gone unused for this long.
const LONGEST_IDLE: Duration = Duration::from_secs(60);

pub(super) struct Delivery {
    pub message: Message,
    /// Its place in the stream, and its time in nanoseconds.
    pub sequence: u64,
    pub stamp: i64,
    /// How many the consumer has delivered with it, and has left.
    pub count: u64,
    pub pending: u64,
    pub is_repeat: bool,
    /// Whether the consumer had been standing still, waiting for this request.
    pub is_first_of_request: bool,
}

pub(super) struct Puller<'a> {
    session: &'a Session,
    pub info: consumer::Info,
    inbox: String,
    subscription: Subscriber,
    request: Option<Request>,
    requests_made: u64,
    /// Counts the deliveries of a consumer without acknowledgements, which must skip none.
    delivered: Option<u64>,
    /// Whether the last request ran out of time with no message at all.
    pub has_run_dry: bool,
}

/// One that the server has yet to fill or end.
struct Request {
    /// Each request has its own reply subject, since a server may send a status for a request that is already filled.
    reply: Subject,
    messages_left: usize,
    bytes_left: usize,
    is_untouched: bool,
    /// When it will have been lost.
    deadline: Instant,
}

impl<'a> Puller<'a> {
    /// A consumer of its own, which gives the subject's messages after `sequence` in order.
    /// Creates a consumer that starts after a sequence number, in place of any earlier one.
    pub async fn after(
        session: &'a Session,
        stream: &Stream,
        sequence: u64,
        headers_only: bool,
    ) -> Attempt<Self> {
        session.delete_own_consumer().await;
        let inbox = session.client.new_inbox();
        let name = format!("ak-host-{}", inbox.rsplit('.').next().unwrap_or_default());
        *session.status.own_consumer.lock() = Some(name.clone());
        let config = consumer::Config {
            name: Some(name),
            deliver_policy: DeliverPolicy::ByStartSequence {
                start_sequence: sequence + 1,
            },
            ack_policy: AckPolicy::None,
            headers_only,
            inactive_threshold: stream
                .longest_idle()
                .map_or(LONGEST_IDLE, |it| it.min(LONGEST_IDLE)),
            num_replicas: 1,
            memory_storage: true,
            ..consumer::Config::default()
        };
        let info = create_consumer(session, config).await?;
        Ok(Self {
            delivered: Some(0),
            ..Self::of(session, info).await?
        })
    }

    pub async fn of(session: &'a Session, info: consumer::Info) -> Attempt<Self> {
        let inbox = session.client.new_inbox();
        let subscription = session.client.subscribe(format!("{inbox}.*")).await?;
        Ok(Self {
            session,
            info,
            inbox,
            subscription,
            request: None,
            requests_made: 0,
            delivered: None,
            has_run_dry: false,
        })
    }

    pub fn is_waiting(&self) -> bool {
        self.request.is_some()
    }

    /// Does nothing while an earlier request is open.
    pub async fn request(&mut self, messages: usize, wait: Duration) -> Attempt<()> {
        if self.request.is_none() {
            let Session { client, stream, .. } = self.session;
            // The server refuses a request for more than its own limits, or the consumer's.
            let config = &self.info.config;
            let within = |most: i64, wanted: usize| match usize::try_from(most) {
                Ok(most @ 1..) => wanted.min(most),
                _ => wanted,
            };
            let messages = within(config.max_batch, messages);
            let max_bytes = within(
                config.max_bytes,
                MOST_BYTES + client.server_info().max_payload,
            );
            let wait = match config.max_expires {
                Duration::ZERO => wait,
                most => wait.min(most),
            };
            let body = json!({"batch": messages, "max_bytes": max_bytes, "expires": wait.as_nanos() as u64});
            let subject =
                (self.session).api(&format!("CONSUMER.MSG.NEXT.{stream}.{}", self.info.name));
            self.has_run_dry = false;
            self.requests_made += 1;
            let reply = Subject::from(format!("{}.{}", self.inbox, self.requests_made));
            client
                .publish_with_reply(subject, reply.clone(), body.to_string().into())
                .await?;
            self.request = Some(Request {
                reply,
                messages_left: messages,
                bytes_left: max_bytes,
                is_untouched: true,
                deadline: Instant::now() + wait + REQUEST_TIME,
            });
        }
        Ok(())
    }

    /// All that has come, once anything has. It is empty if the request has ended with no more.
    /// Nothing is lost if this is cancelled.
    pub async fn next(&mut self) -> Attempt<Vec<Delivery>> {
        let mut deliveries = Vec::new();
        let Some(Request { deadline, .. }) = self.request else {
            return Ok(deliveries);
        };
        let first = timeout_at(deadline, self.receive()).await.ok().flatten();
        // A 2.9 server may let a request expire without a word. A durable consumer loses nothing by that.
        if first.is_none()
            && self.delivered.is_none()
            && consumer_info(self.session, &self.info.name).await.is_ok()
        {
            self.request = None;
            return Ok(deliveries);
        }
        let mut next =
            Some(first.ok_or_else(|| Failure::Transient("the server does not answer".to_owned()))?);
        while let Some(message) = next {
            deliveries.extend(self.accept(message)?);
            next = self.receive().now_or_never().flatten();
        }
        self.session.has_worked();
        Ok(deliveries)
    }

    /// A message, or a status for the request that is open. Nothing, if none is.
    async fn receive(&mut self) -> Option<Message> {
        let reply = &self.request.as_ref()?.reply;
        loop {
            let message = self.subscription.next().await?;
            if message.status.is_none() || message.subject == *reply {
                return Some(message);
            }
        }
    }

    fn accept(&mut self, message: Message) -> Attempt<Option<Delivery>> {
        if let Some(status) = message.status {
            let why = message
                .description
                .unwrap_or_else(|| "the consumer is gone".to_owned());
            let is_untouched = self.request.take().is_some_and(|it| it.is_untouched);
            self.has_run_dry = status == StatusCode::TIMEOUT && is_untouched;
            return match why.to_lowercase() {
                _ if status == StatusCode::TIMEOUT => Ok(None),
                why if why == "batch completed" => Ok(None),
                why if why.contains("exceeds maxbytes") && !is_untouched => Ok(None),
                why if why.contains("exceeds maxbytes") || why.contains("exceeded maxrequest") => {
                    Err(Failure::Refusal(format!(
                        "its consumer refuses a request: {why}"
                    )))
                }
                why => Err(Failure::Transient(why)),
            };
        }
        let mut is_first_of_request = false;
        self.request.take_if(|request| {
            is_first_of_request = std::mem::take(&mut request.is_untouched);
            request.messages_left = request.messages_left.saturating_sub(1);
            request.bytes_left = request.bytes_left.saturating_sub(message.length);
            request.deadline = request.deadline.max(Instant::now() + REQUEST_TIME);
            request.messages_left == 0 || request.bytes_left == 0
        });
        let message = jetstream::Message {
            message,
            context: self.session.jetstream.clone(),
        };
        let info = message
            .info()
            .map_err(|error| Failure::Transient(error.to_string()))?;
        let delivery = Delivery {
            sequence: info.stream_sequence,
            stamp: info.published.unix_timestamp_nanos() as i64,
            count: info.consumer_sequence,
            pending: info.pending,
            is_repeat: info.delivered > 1,
            is_first_of_request,
            message: message.message,
        };
        if self
            .delivered
            .as_mut()
            .is_some_and(|last| std::mem::replace(last, delivery.count) + 1 != delivery.count)
        {
            return Err(Failure::Transient(
                "a message was dropped on its way".to_owned(),
            ));
        }
        Ok(Some(delivery))
    }
}

/// On the session's subject. For one that exists and is the same, this does nothing.
///
/// The crate's `pull::Config` misspells `mem_storage`, and newer servers refuse unknown fields.
pub(super) async fn create_consumer(
    session: &Session,
    config: consumer::Config,
) -> Attempt<consumer::Info> {
    let Session {
        stream, subject, ..
    } = session;
    let what = format!(
        "CONSUMER.CREATE.{stream}.{}.{subject}",
        config.name.as_deref().unwrap_or_default()
    );
    let config = consumer::Config {
        filter_subject: subject.clone(),
        ..config
    };
    session
        .ask(what, &json!({"stream_name": stream, "config": config}))
        .await
}

pub(super) async fn consumer_info(session: &Session, name: &str) -> Attempt<consumer::Info> {
    (session.ask_plainly(format!("CONSUMER.INFO.{}.{name}", session.stream))).await
}
