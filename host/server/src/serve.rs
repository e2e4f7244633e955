//! The life of a server: starting, housekeeping, and draining.

use std::io;
use std::net::SocketAddr;
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use ak_message::io_reason;
use rustix::process::{DumpableBehavior, Resource, Rlimit, getrlimit, setrlimit};
use tokio::signal::unix::{SignalKind, signal};
use tokio::task::spawn_blocking;
use tokio::time::{sleep, timeout};

use crate::failure::{Code, Failure};
use crate::http::{Listener, Server, Tls};
use crate::protocol::{Orders, Role};
use crate::tenants::{Tenants, probe};
use crate::{Quota, Store, StoreError};

const HOUSEKEEPING: Duration = Duration::from_millis(500);
/// How long runs that were cut off have for telling their clients.
const LAST_WORDS: Duration = Duration::from_secs(2);

#[derive(Clone, Debug)]
pub struct Config {
    pub data: PathBuf,
    /// An address or a name, with a port.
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

/// Both in PEM.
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
    // No core file, and no other process of this user, gets at the tokens that pass through.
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
    let server = Arc::new(Server::new(config, tenants));
    let served = runtime.block_on(async {
        announce_walls(&store).await?;
        run(&server, tls).await
    });
    runtime.shutdown_timeout(LAST_WORDS);
    server.tenants.journal.write()?;
    served.inspect(|()| tracing::info!("stopped"))
}

async fn announce_walls(store: &Store) -> Result<(), ServeError> {
    let orders = Orders {
        role: Role::Probe {
            secret: store.database_file(),
        },
        folder: store.scratch_folder(),
        memory: Quota::Memory.default_amount(),
        threads: NonZeroUsize::MIN,
    };
    let walls = probe(&orders).await.map_err(ServeError::Worker)?;
    tracing::info!(
        rlimits = true,
        landlock = walls.landlock,
        seccomp = walls.seccomp,
        "walls"
    );
    if !walls.landlock {
        tracing::warn!(
            "without Landlock, a box that escapes wasmtime can read and change every tenant's files"
        );
    }
    if !walls.seccomp {
        tracing::warn!(
            "without seccomp, a box that escapes wasmtime can start processes and open sockets"
        );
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
    tokio::spawn(keep_house(server.clone()));
    tokio::spawn(keep_journal(server.clone()));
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
    let _ = timeout(LAST_WORDS, listener.drain()).await;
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

async fn keep_house(server: Arc<Server>) {
    loop {
        sleep(HOUSEKEEPING).await;
        if let Err(cause) = server.tenants.catch_up() {
            tracing::error!(%cause, "cannot read the tenants");
        }
        for tenant in server.tenants.all() {
            tenant.stop_worker_if_idle_for(server.config.idle_timeout);
        }
    }
}

async fn keep_journal(server: Arc<Server>) {
    loop {
        let journal = server.tenants.journal.clone();
        journal.due().await;
        if let Ok(Err(cause)) = spawn_blocking(move || journal.write()).await {
            tracing::error!(%cause, "cannot record runs");
        }
    }
}
