//! The way to the stream behind a subject, over one connection after another.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};
use std::{env, thread};

use ak_engine::on_own_thread;
use ak_message::io_reason;
use async_nats::connection::State;
use async_nats::{ConnectOptions, jetstream};
use tokio::sync::mpsc;

use super::session::{Attempt, Failure, REQUEST_TIME, Session, Status};
use super::stream::Stream;
use super::{Notice, SubjectAddress, provision};

const FIRST_PAUSE: Duration = Duration::from_millis(50);
const LONGEST_PAUSE: Duration = Duration::from_secs(3);
/// How long a cluster that has just started gets to elect its leaders.
const START_UP: Duration = Duration::from_secs(20);
/// A server that is starting refuses things too, so a refusal must last to be believed.
const REFUSAL_TIME: Duration = Duration::from_secs(10);

pub(super) struct Link {
    pub address: SubjectAddress,
    /// The stream as it was when the link was opened.
    pub(super) stream: Stream,
    /// The most bytes that a message may take, with its headers.
    pub(super) largest: usize,
    hosts: Vec<String>,
    pub(super) notice: Notice,
    pub(super) status: Arc<Status>,
}

impl Link {
    /// Finds the stream that covers the subject, or creates one.
    pub fn open(address: &SubjectAddress, notice: Notice) -> Result<Self, String> {
        let mut link = Self {
            address: address.clone(),
            stream: Stream::default(),
            largest: 0,
            hosts: address.hosts.split(',').map(str::to_owned).collect(),
            notice,
            status: Arc::default(),
        };
        let replicas = address.replicas;
        let (stream, largest) = link.at_the_start(async |session| {
            let stream = provision::stream_of_subject(session, replicas).await?;
            Ok((stream, session.client.server_info().max_payload))
        })?;
        let of_stream = stream.largest_message().unwrap_or(u64::MAX);
        (link.largest, link.stream) = (of_stream.min(largest as u64) as usize, stream);
        Ok(link)
    }

    /// Does `work` before the run, and so does not wait for a server that is not there.
    pub(super) fn at_the_start<T: Send>(
        &mut self,
        mut work: impl AsyncFnMut(&Session) -> Attempt<T> + Send,
    ) -> Result<T, String> {
        let started = Instant::now();
        // An embedder may call from a runtime of its own, inside which no other can start.
        let done = on_own_thread(|| {
            loop {
                match self.attempt(&mut work, false).0 {
                    Err(Failure::Transient(_)) if started.elapsed() < START_UP => {
                        thread::sleep(4 * FIRST_PAUSE)
                    }
                    done => return done,
                }
            }
        });
        done.unwrap_or_else(|error| Err(Failure::Fatal(io_reason(&error))))
            .map_err(|failure| format!("cannot use {}: {failure}", self.address))
    }

    /// Begins `work` again on a new connection until it ends. It may be dropped at any `await`.
    pub(super) fn with_retries<T>(
        &mut self,
        mut work: impl AsyncFnMut(&Session) -> Attempt<T>,
    ) -> Result<T, String> {
        let (mut pause, mut is_lost, mut refused_since) = (FIRST_PAUSE, false, None);
        loop {
            let (result, has_worked) = self.attempt(&mut work, is_lost);
            if has_worked {
                (pause, is_lost, refused_since) = (FIRST_PAUSE, false, None);
            }
            let failure = match result {
                Ok(done) => return Ok(done),
                Err(failure) => failure,
            };
            let is_final = match failure {
                Failure::Refusal(_) => {
                    refused_since.get_or_insert_with(Instant::now).elapsed() > REFUSAL_TIME
                }
                Failure::Fatal(_) => true,
                _ => false,
            };
            if is_final {
                return Err(failure.to_string());
            }
            self.status.is_stalled.store(true, Relaxed);
            if !std::mem::replace(&mut is_lost, true) {
                (self.notice)(&format!("{}: {failure}; trying again", self.address));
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
            Err(error) => return (Err(Failure::Unreachable(io_reason(&error))), false),
        };
        runtime.block_on(async {
            let (report, mut failures) = mpsc::channel(1);
            let session = match self.connect(report, is_lost).await {
                Ok(session) => session,
                Err(failure) => return (Err(failure), false),
            };
            let result = tokio::select! {
                result = work(&session) => result,
                Some(failure) = failures.recv() => Err(failure),
            };
            if session.client.connection_state() == State::Connected {
                session.delete_own_consumer().await;
            }
            for host in session.client.server_info().connect_urls {
                self.hosts
                    .extend((!self.hosts.contains(&host)).then_some(host));
            }
            (result, session.has_worked.into_inner())
        })
    }

    async fn connect(&self, report: mpsc::Sender<Failure>, is_lost: bool) -> Attempt<Session> {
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
                if let Some(failure) = Failure::of_event(event) {
                    let _ = report.try_send(failure);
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
            .map_err(|error| Failure::Unreachable(error.to_string()))?;
        is_connected.store(true, Relaxed);
        let mut jetstream = match &self.address.domain {
            Some(domain) => jetstream::with_domain(client.clone(), domain),
            None => jetstream::new(client.clone()),
        };
        jetstream.set_timeout(REQUEST_TIME);
        Ok(Session {
            client,
            jetstream,
            domain: self.address.domain.clone(),
            stream: self.stream.config.name.clone(),
            status: self.status.clone(),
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
            Failure::Fatal(format!(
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
