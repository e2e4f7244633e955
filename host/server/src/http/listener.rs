//! Accepts connections, and serves HTTP/1.1 on each.

use std::io;
use std::net::SocketAddr;
use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use hyper::server::conn::http1;
use hyper::service::{Service, service_fn};
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use rustix::process::{Resource, getrlimit};
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::Semaphore;
use tokio::time::{sleep, timeout};
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;

use super::wire::{self, Peer, Wire};
use super::{Server, Tls, router};

/// The most that hyper holds for a connection, each way. It also bounds a request's head.
const BUFFER_BYTES: usize = 128 << 10;
const MOST_CONNECTIONS: u64 = 16_384;
/// A run needs its socket, a lane and a file, and workers need some too.
const FILES_FOR_EACH: u64 = 4;
/// A client needs no token to make the server wait for a head, so that wait is shorter.
const LONGEST_HEAD: Duration = Duration::from_secs(30);
const BACKLOG: i32 = 4096;

pub(crate) struct Listener {
    pub address: SocketAddr,
    shared: Arc<Shared>,
}

struct Shared {
    server: Arc<Server>,
    service: TowerToHyperService<Router>,
    tls: Option<Arc<Tls>>,
    draining: CancellationToken,
    connections: TaskTracker,
}

impl Listener {
    pub async fn start(server: &Arc<Server>, tls: Option<Arc<Tls>>) -> io::Result<Self> {
        let socket = TcpListener::bind(&server.config.listen).await?;
        rustix::net::listen(&socket, BACKLOG)?;
        let shared = Arc::new(Shared {
            server: server.clone(),
            service: TowerToHyperService::new(router(server)),
            tls,
            draining: CancellationToken::new(),
            connections: TaskTracker::new(),
        });
        let address = socket.local_addr()?;
        let accepting = shared
            .draining
            .clone()
            .run_until_cancelled_owned(shared.clone().accept(socket));
        shared.connections.spawn(accepting);
        Ok(Self { address, shared })
    }

    /// Takes no more requests, and ends when those in hand have been answered.
    pub async fn drain(&self) {
        self.shared.draining.cancel();
        self.shared.connections.close();
        self.shared.connections.wait().await;
    }
}

impl Shared {
    async fn accept(self: Arc<Self>, listener: TcpListener) {
        let files = getrlimit(Resource::Nofile).current.unwrap_or(u64::MAX);
        let room = Arc::new(Semaphore::new(
            (files / FILES_FOR_EACH).min(MOST_CONNECTIONS) as usize,
        ));
        loop {
            let place = room.clone().acquire_owned().await;
            match listener.accept().await {
                Ok((socket, address)) => {
                    let shared = self.clone();
                    self.connections.spawn(async move {
                        let open = &shared.server.metrics.connections;
                        open.inc();
                        shared.converse(socket, address).await;
                        open.dec();
                        drop(place);
                    });
                }
                Err(cause) => {
                    tracing::warn!(%cause, "cannot accept a connection");
                    sleep(Duration::from_millis(100)).await;
                }
            }
        }
    }

    async fn converse(&self, socket: TcpStream, address: SocketAddr) {
        let patience = self.server.config.client_timeout;
        let peer = Arc::new(Peer {
            address,
            tenant: None.into(),
            flushed: Arc::default(),
        });
        let _ = socket.set_nodelay(true);
        let _ = rustix::net::sockopt::set_socket_keepalive(&socket, true);
        let wire = Wire::new(&socket, &peer, patience);
        let serve = async {
            let Some(tls) = &self.tls else {
                return self.serve(wire, &peer).await;
            };
            let handshake = timeout(patience.min(LONGEST_HEAD), tls.acceptor().accept(wire));
            if let Some(Ok(Ok(stream))) = self.draining.run_until_cancelled(handshake).await {
                self.serve(stream, &peer).await;
            }
        };
        // Dropping the connection drops the request in hand, which cancels its run.
        tokio::select! {
            biased;
            () = serve => {}
            () = wire::hang_up(&socket) => return,
        }
        wire::close(socket, patience).await;
    }

    async fn serve(&self, stream: impl AsyncRead + AsyncWrite + Unpin, peer: &Arc<Peer>) {
        let service = service_fn(|mut request: hyper::Request<_>| {
            request.extensions_mut().insert(peer.clone());
            self.service.call(request)
        });
        let mut connection = pin!(
            http1::Builder::new()
                .timer(TokioTimer::new())
                .header_read_timeout(self.server.config.client_timeout.min(LONGEST_HEAD))
                .max_buf_size(BUFFER_BYTES)
                .serve_connection(TokioIo::new(stream), service)
        );
        // Whatever goes wrong here is the client's doing, or an answer that was aborted on purpose.
        tokio::select! {
            biased;
            _ = &mut connection => return,
            () = self.draining.cancelled() => connection.as_mut().graceful_shutdown(),
        }
        let _ = connection.await;
    }
}
