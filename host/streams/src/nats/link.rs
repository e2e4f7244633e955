//! The way to the stream behind a subject, over one connection after another.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};
use std::{env, fmt, thread};

use ak_message::{excerpt, io_reason};
use async_nats::jetstream::context::RequestErrorKind;
use async_nats::jetstream::message::StreamMessage;
use async_nats::jetstream::response::Response;
use async_nats::jetstream::stream::{self, LastRawMessageErrorKind, RetentionPolicy};
use async_nats::jetstream::{self, Context};
use async_nats::{Client, ConnectOptions, Event};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::json;
use tokio::sync::Notify;

use super::{Address, provision};

/// Takes a line for the user.
pub type Notice = Arc<dyn Fn(&str) + Send + Sync>;

const FIRST_PAUSE: Duration = Duration::from_millis(50);
const LONGEST_PAUSE: Duration = Duration::from_secs(3);
/// How long a cluster that has just started gets to elect its leaders.
const START_UP: Duration = Duration::from_secs(20);
/// A server that is starting refuses things too, so a refusal must last to be believed.
const LASTING: Duration = Duration::from_secs(10);
pub(super) const REQUEST_TIME: Duration = Duration::from_secs(3);

pub struct Link {
    pub address: Address,
    pub(super) stream: String,
    pub(super) config: stream::Config,
    /// The stream's last sequence number when this was opened.
    pub(super) opened_at: u64,
    /// For a message with its headers.
    pub(super) largest: usize,
    hosts: Vec<String>,
    pub(super) notice: Notice,
}

#[derive(Debug)]
pub(super) enum Trouble {
    Unreachable(String),
    /// Such as a time-out, or a stream that has no leader.
    Passing(String),
    /// The server has said no.
    Refusal(String),
    Fatal(String),
}

pub(super) type Attempt<T> = Result<T, Trouble>;

/// One connection.
pub(super) struct Session {
    pub client: Client,
    pub jetstream: Context,
    pub stream: String,
    pub subject: String,
    has_worked: AtomicBool,
    /// Says so, if the last connection was lost.
    recovery: Option<(Notice, String)>,
}

impl Link {
    /// Finds the stream that covers the subject, or creates one.
    pub fn open(address: &Address, notice: Notice) -> Result<Self, String> {
        let mut link = Self {
            address: address.clone(),
            stream: String::new(),
            config: stream::Config::default(),
            opened_at: 0,
            largest: 0,
            hosts: address.hosts.split(',').map(str::to_owned).collect(),
            notice,
        };
        let replicas = address.replicas;
        let (info, largest) = link.at_the_start(async |session| {
            let info = provision::stream_of_subject(session, replicas).await?;
            Ok((info, session.client.server_info().max_payload))
        })?;
        link.largest = usize::try_from(info.config.max_message_size)
            .ok()
            .filter(|most| *most > 0)
            .map_or(largest, |most| most.min(largest));
        link.opened_at = info.state.last_sequence;
        (link.stream, link.config) = (info.config.name.clone(), info.config);
        Ok(link)
    }

    /// Whether messages stay in the stream once they have been read.
    pub(super) fn keeps_messages(&self) -> bool {
        self.config.retention == RetentionPolicy::Limits
    }

    /// For what is done before the run, which must not wait for a server that is not there.
    pub(super) fn at_the_start<T>(
        &mut self,
        mut work: impl AsyncFnMut(&Session) -> Attempt<T>,
    ) -> Result<T, String> {
        let started = Instant::now();
        loop {
            match self.attempt(&mut work, false).0 {
                Ok(done) => return Ok(done),
                Err(Trouble::Passing(_)) if started.elapsed() < START_UP => {
                    thread::sleep(4 * FIRST_PAUSE)
                }
                Err(trouble) => return Err(format!("cannot use {}: {trouble}", self.address)),
            }
        }
    }

    /// Begins `work` again on a new connection until it ends. It may be dropped at any `await`.
    pub(super) fn persevere<T>(
        &mut self,
        mut work: impl AsyncFnMut(&Session) -> Attempt<T>,
    ) -> Result<T, String> {
        let (mut pause, mut is_lost, mut refused_since) = (FIRST_PAUSE, false, None);
        loop {
            let (result, has_worked) = self.attempt(&mut work, is_lost);
            if has_worked {
                (pause, is_lost, refused_since) = (FIRST_PAUSE, false, None);
            }
            let trouble = match result {
                Ok(done) => return Ok(done),
                Err(trouble) => trouble,
            };
            let is_final = match trouble {
                Trouble::Refusal(_) => {
                    refused_since.get_or_insert_with(Instant::now).elapsed() > LASTING
                }
                Trouble::Fatal(_) => true,
                _ => false,
            };
            if is_final {
                return Err(trouble.to_string());
            }
            if !std::mem::replace(&mut is_lost, true) {
                (self.notice)(&format!("{}: {trouble}; trying again", self.address));
            }
            // Hosts that lost a server together should not all come back at once.
            let jitter = f64::from(getrandom::u32().unwrap_or(0)) / f64::from(u32::MAX);
            thread::sleep(pause.mul_f64(0.5 + jitter / 2.0));
            pause = LONGEST_PAUSE.min(2 * pause);
        }
    }

    /// The runtime goes with the connection, so nothing that was queued on one is sent on the next.
    fn attempt<T>(
        &mut self,
        work: &mut impl AsyncFnMut(&Session) -> Attempt<T>,
        is_lost: bool,
    ) -> (Attempt<T>, bool) {
        let runtime = match tokio::runtime::Builder::new_current_thread()
            .enable_all()
            .build()
        {
            Ok(runtime) => runtime,
            Err(error) => return (Err(Trouble::Unreachable(io_reason(&error))), false),
        };
        runtime.block_on(async {
            let broken = Arc::new(Notify::new());
            let session = match self.connect(broken.clone(), is_lost).await {
                Ok(session) => session,
                Err(trouble) => return (Err(trouble), false),
            };
            let result = tokio::select! {
                result = work(&session) => result,
                () = broken.notified() => Err(Trouble::Passing("the connection was lost".to_owned())),
            };
            for host in session.client.server_info().connect_urls {
                self.hosts.extend((!self.hosts.contains(&host)).then_some(host));
            }
            (result, session.has_worked.into_inner())
        })
    }

    async fn connect(&self, broken: Arc<Notify>, is_lost: bool) -> Attempt<Session> {
        let is_connected = Arc::new(AtomicBool::new(false));
        let may_not_reconnect = is_connected.clone();
        let options = (self.credentials().await?)
            .name("ak-host")
            .connection_timeout(REQUEST_TIME)
            .ping_interval(2 * REQUEST_TIME)
            .reconnect_delay_callback(move |_| {
                Duration::from_secs(if may_not_reconnect.load(Relaxed) {
                    3600
                } else {
                    0
                })
            })
            .event_callback(move |event| {
                if matches!(event, Event::Disconnected | Event::SlowConsumer(_)) {
                    broken.notify_one();
                }
                async {}
            });
        let servers = Vec::from_iter(
            self.hosts
                .iter()
                .filter_map(|host| self.address.server(host)),
        );
        let client = options
            .connect(servers)
            .await
            .map_err(|error| Trouble::Unreachable(error.to_string()))?;
        is_connected.store(true, Relaxed);
        let mut jetstream = jetstream::new(client.clone());
        jetstream.set_timeout(REQUEST_TIME);
        Ok(Session {
            client,
            jetstream,
            stream: self.stream.clone(),
            subject: self.address.subject.clone(),
            has_worked: AtomicBool::new(false),
            recovery: is_lost.then(|| {
                (
                    self.notice.clone(),
                    format!("{}: it works again", self.address),
                )
            }),
        })
    }

    /// The variables are those of the `nats` command. The address wins over them.
    async fn credentials(&self) -> Attempt<ConnectOptions> {
        let variable = |name| env::var(name).ok().filter(|value| !value.is_empty());
        let unreadable = |name: &str, error| {
            Trouble::Fatal(format!(
                "cannot read the file that {name} names: {}",
                io_reason(&error)
            ))
        };
        let file = |name| {
            let path = variable(name).map(|path| std::fs::File::open(&path).map(|_| path.into()));
            path.transpose().map_err(|error| unreadable(name, error))
        };
        let mut options = ConnectOptions::new();
        if let Some(roots) = file("NATS_CA")? {
            options = options.add_root_certificates(roots).require_tls(true);
        }
        if let Some((certificate, key)) = file("NATS_CERT")?.zip(file("NATS_KEY")?) {
            options = options.add_client_certificate(certificate, key);
        }
        let from_variables = || {
            let user = variable("NATS_USER").map(|user| (user, variable("NATS_PASSWORD")));
            user.or_else(|| Some((variable("NATS_TOKEN")?, None)))
        };
        Ok(
            match (
                self.address.credentials.clone().or_else(from_variables),
                variable("NATS_CREDS"),
                variable("NATS_NKEY"),
            ) {
                (Some((user, Some(password))), ..) => options.user_and_password(user, password),
                (Some((token, None)), ..) => options.token(token),
                (None, Some(path), _) => options
                    .credentials_file(path)
                    .await
                    .map_err(|error| unreadable("NATS_CREDS", error))?,
                (None, None, Some(path)) => {
                    let seed = std::fs::read_to_string(path)
                        .map_err(|error| unreadable("NATS_NKEY", error))?;
                    options.nkey(seed.trim().to_owned())
                }
                (None, None, None) => options,
            },
        )
    }
}

impl Session {
    /// Says that the work has got somewhere, which ends an outage.
    pub fn has_worked(&self) {
        if let (false, Some((notice, text))) = (self.has_worked.swap(true, Relaxed), &self.recovery)
        {
            notice(text);
        }
    }

    /// A request to JetStream's API.
    pub async fn ask<T: DeserializeOwned>(
        &self,
        what: String,
        body: &impl Serialize,
    ) -> Attempt<T> {
        match self.jetstream.request(what, body).await {
            Ok(Response::Ok(answer)) => Ok(answer),
            Ok(Response::Err { error }) => Err(Trouble::of_server(&error)),
            Err(error)
                if error.kind() == RequestErrorKind::NoResponders
                    && !self.client.server_info().jetstream =>
            {
                Err(Trouble::Refusal(
                    "the server has no JetStream; start it with -js".to_owned(),
                ))
            }
            Err(error) => Err(error.into()),
        }
    }

    pub async fn stream_info(&self, stream: &str) -> Attempt<stream::Info> {
        self.ask(format!("STREAM.INFO.{stream}"), &json!({})).await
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

impl Trouble {
    pub fn of_server(error: &jetstream::Error) -> Self {
        let is_short_of_peers = error.error_code() == jetstream::ErrorCode::CLUSTER_NO_PEERS;
        match error.code() {
            400..500 if !is_short_of_peers => Self::Refusal(error.to_string()),
            _ => Self::Passing(error.to_string()),
        }
    }
}

impl<K: Clone + fmt::Debug + fmt::Display + PartialEq> From<async_nats::error::Error<K>>
    for Trouble
{
    fn from(error: async_nats::error::Error<K>) -> Self {
        let cause = std::error::Error::source(&error).and_then(|cause| cause.downcast_ref());
        cause.map_or_else(|| Self::Passing(error.to_string()), Self::of_server)
    }
}

impl fmt::Display for Trouble {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (Self::Unreachable(why) | Self::Passing(why) | Self::Refusal(why) | Self::Fatal(why)) =
            self;
        f.write_str(&excerpt(why, 300))
    }
}
