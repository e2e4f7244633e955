//! The life of a server: starting, housekeeping, and draining.

use std::net::SocketAddr;
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;
use std::{fs, io};

use ak_message::io_reason;
use rustix::process::{DumpableBehavior, Resource, Rlimit, getrlimit, setrlimit};
use tokio::signal::unix::{SignalKind, signal};
use tokio::task::spawn_blocking;
use tokio::time::{sleep, timeout};

use crate::failure::{Code, Failure};
use crate::http::{Capacity, Listener, Server, Tls};
use crate::protocol::{ChildConfig, ChildRole};
use crate::tenants::{Tenants, probe};
use crate::{Quota, Store, StoreError};

const HOUSEKEEPING_INTERVAL: Duration = Duration::from_millis(500);
/// How long runs that are cut off at shutdown have to tell their clients.
const SHUTDOWN_GRACE: Duration = Duration::from_secs(2);

#[derive(Clone, Debug)]
pub struct Config {
    pub data: PathBuf,
    /// The address or host name to listen on, with a port.
    pub listen: String,
    pub tls: Option<TlsFiles>,
    /// How long a client may keep a request waiting.
    pub client_timeout: Duration,
    /// How long a worker lives without a run.
    pub idle_timeout: Duration,
    /// How long runs may go on after SIGTERM.
    pub drain_timeout: Duration,
    /// How many of one tenant's boxes run at once.
    pub workers: NonZeroUsize,
}

/// The files of a certificate chain and its private key, both in PEM.
#[derive(Clone, Debug)]
pub struct TlsFiles {
    pub certificate: PathBuf,
    pub key: PathBuf,
}

#[derive(Debug, thiserror::Error)]
pub enum ServeError {
    #[error(transparent)]
    Store(#[from] StoreError),
    #[error("cannot listen on {}: {}", ak_message::printable(.0), io_reason(.1))]
    Listen(String, io::Error),
    #[error("{0}")]
    Tls(String),
    #[error("cannot start a worker: {}", ak_message::printable(&.0.to_string()))]
    Worker(io::Error),
    #[error("cannot start: {}", io_reason(.0))]
    System(#[from] io::Error),
}

/// Serves until SIGTERM or SIGINT, and logs to stderr. See [`CHILD_COMMAND`](crate::CHILD_COMMAND).
pub fn serve(config: Config) -> Result<(), ServeError> {
    let log = tracing_subscriber::fmt()
        .json()
        .flatten_event(true)
        .with_target(false);
    let _ = log
        .log_internal_errors(false)
        .with_writer(io::stderr)
        .try_init();
    // Keeps the tokens that pass through out of core files, and from other processes of this user.
    rustix::process::set_dumpable_behavior(DumpableBehavior::NotDumpable)
        .map_err(io::Error::from)?;
    let files = getrlimit(Resource::Nofile);
    let _ = setrlimit(
        Resource::Nofile,
        Rlimit {
            current: files.maximum,
            ..files
        },
    );

    let tls = config
        .tls
        .clone()
        .map(Tls::load)
        .transpose()
        .map_err(ServeError::Tls)?;
    let store = Store::create(&config.data)?;
    let _lock = store.lock()?;
    store.recover()?;
    let tenants = Tenants::open(&config.data, config.workers)?;
    // The server only moves bytes, and leaves most of the cores to the workers.
    let threads = std::thread::available_parallelism().map_or(1, |cores| cores.get().div_ceil(4));
    let runtime = tokio::runtime::Builder::new_multi_thread()
        .worker_threads(threads)
        .enable_all()
        .build()?;
    let server = Arc::new(Server::new(config, tenants, Capacity::of_process(threads)));
    let served = runtime.block_on(async {
        log_confinement(&store).await?;
        run(&server, tls).await
    });
    runtime.shutdown_timeout(SHUTDOWN_GRACE);
    server.tenants.journal.write()?;
    served.inspect(|()| tracing::info!("stopped"))
}

async fn log_confinement(store: &Store) -> Result<(), ServeError> {
    let decoy = store.scratch_folder().with_file_name("decoy");
    fs::write(
        &decoy,
        "The server tries its walls on this file as it starts.\n",
    )?;
    let config = ChildConfig {
        role: ChildRole::Probe {
            secret: store.database_file(),
            decoy: decoy.clone(),
        },
        folder: store.scratch_folder(),
        memory: Quota::Memory.default_amount(),
        threads: NonZeroUsize::MIN,
    };
    let confinement = probe(&config).await;
    fs::remove_file(decoy)?;
    let confinement = confinement.map_err(ServeError::Worker)?;
    tracing::info!(
        rlimits = true,
        landlock = confinement.landlock,
        seccomp = confinement.seccomp,
        truncation = confinement.truncation,
        "walls"
    );
    if !confinement.landlock {
        tracing::warn!(
            "without Landlock, a box that escapes wasmtime can read and change every tenant's files"
        );
    }
    if !confinement.seccomp {
        tracing::warn!(
            "without seccomp, a box that escapes wasmtime can start processes and open sockets"
        );
    }
    if !confinement.truncation {
        tracing::warn!("a box that escapes wasmtime can empty any of the server's files");
    }
    Ok(())
}

async fn run(server: &Arc<Server>, tls: Option<Tls>) -> Result<(), ServeError> {
    let (mut terminate, mut interrupt) = (
        signal(SignalKind::terminate())?,
        signal(SignalKind::interrupt())?,
    );
    let mut hang_up = signal(SignalKind::hangup())?;
    let tls = tls.map(Arc::new);
    let listen = &server.config.listen;
    let listener = Listener::start(server, tls.clone()).await;
    let listener = listener.map_err(|error| ServeError::Listen(listen.clone(), error))?;
    announce_address(listener.address, tls.is_some());
    tokio::spawn(do_housekeeping(server.clone()));
    tokio::spawn(flush_journal(server.clone()));
    let mut asked_to_stop = async || loop {
        tokio::select! {
            _ = terminate.recv() => return,
            _ = interrupt.recv() => return,
            _ = hang_up.recv() => tls.iter().for_each(|tls| tls.reload()),
        }
    };

    asked_to_stop().await;
    tracing::info!("draining");
    tokio::select! {
        () = listener.drain() => return Ok(()),
        () = sleep(server.config.drain_timeout) => {}
        () = asked_to_stop() => {}
    }
    for tenant in server.tenants.all() {
        tenant
            .account
            .halt(Failure::new(Code::Unavailable, "the server is stopping"));
    }
    let _ = timeout(SHUTDOWN_GRACE, listener.drain()).await;
    Ok(())
}

fn announce_address(address: SocketAddr, has_tls: bool) {
    if !has_tls && !address.ip().is_loopback() {
        tracing::warn!("tokens and data will cross the network unencrypted; see --tls-cert");
    }
    let scheme = if has_tls { "https" } else { "http" };
    tracing::info!(
        url = format!("{scheme}://{address}"),
        version = env!("CARGO_PKG_VERSION"),
        "listening"
    );
}

async fn do_housekeeping(server: Arc<Server>) {
    loop {
        sleep(HOUSEKEEPING_INTERVAL).await;
        if let Err(cause) = server.tenants.refresh() {
            tracing::error!(%cause, "cannot read the tenants");
        }
        for tenant in server.tenants.all() {
            tenant.stop_worker_if_idle_for(server.config.idle_timeout);
        }
    }
}

async fn flush_journal(server: Arc<Server>) {
    loop {
        let journal = server.tenants.journal.clone();
        journal.due().await;
        if let Ok(Err(cause)) = spawn_blocking(move || journal.write()).await {
            tracing::error!(%cause, "cannot record runs");
        }
    }
}
