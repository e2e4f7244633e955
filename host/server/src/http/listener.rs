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
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::{TcpListener, TcpStream};
use tokio::time::{sleep, timeout};
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;

use super::half_close::{self, HalfCloseProbe};
use super::peer::Peer;
use super::socket::{self, TimedSocket};
use super::{Server, Tls, router};

/// The most that hyper holds for a connection, each way. It also bounds a request's head.
const BUFFER_BYTES: usize = 128 << 10;
/// A client needs no token to make the server wait for a head, so that wait is shorter.
const HEAD_TIMEOUT: Duration = Duration::from_secs(30);
const BACKLOG: i32 = 4096;
/// TCP keep-alive starts after this much silence, to find clients that have vanished.
const KEEP_ALIVE: Duration = Duration::from_secs(30);

pub(crate) struct Listener {
    pub address: SocketAddr,
    shared: Arc<ListenerState>,
}

struct ListenerState {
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
        let shared = Arc::new(ListenerState {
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

    /// Stops taking requests, and returns when those in progress have been answered.
    pub async fn drain(&self) {
        self.shared.draining.cancel();
        self.shared.connections.close();
        self.shared.connections.wait().await;
    }
}

impl ListenerState {
    async fn accept(self: Arc<Self>, listener: TcpListener) {
        let Server {
            capacity, tenants, ..
        } = &*self.server;
        loop {
            let place = capacity.for_connection(tenants).await;
            match listener.accept().await {
                Ok((socket, address)) => {
                    let (shared, peer) =
                        (self.clone(), Arc::new(Peer::new(address, &capacity.idle)));
                    self.connections.spawn(async move {
                        let open = &shared.server.metrics.connections;
                        open.inc();
                        tokio::select! {
                            biased;
                            () = shared.handle_connection(socket, &peer) => {}
                            () = peer.is_evicted() => {}
                        }
                        peer.release();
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

    async fn handle_connection(&self, socket: TcpStream, peer: &Arc<Peer>) {
        let client_timeout = self.server.config.client_timeout;
        let _ = socket.set_nodelay(true);
        let _ = rustix::net::sockopt::set_socket_keepalive(&socket, true);
        let _ = rustix::net::sockopt::set_tcp_keepidle(&socket, KEEP_ALIVE);
        let timed = TimedSocket::new(&socket, peer, client_timeout);
        let serve = async {
            let Some(tls) = &self.tls else {
                return self
                    .serve(HalfCloseProbe::new(timed, &socket, peer), peer)
                    .await;
            };
            let handshake = timeout(
                client_timeout.min(HEAD_TIMEOUT),
                tls.acceptor().accept(timed),
            );
            if let Some(Ok(Ok(stream))) = self.draining.run_until_cancelled(handshake).await {
                self.serve(HalfCloseProbe::new(stream, &socket, peer), peer)
                    .await;
            }
        };
        // Dropping the connection drops its request, which cancels the run.
        tokio::select! {
            biased;
            () = serve => {}
            () = half_close::reset(&socket) => return,
        }
        peer.mark_idle();
        socket::close(socket, client_timeout).await;
    }

    async fn serve(&self, stream: impl AsyncRead + AsyncWrite + Unpin, peer: &Arc<Peer>) {
        let service = service_fn(|mut request: hyper::Request<_>| {
            request.extensions_mut().insert(peer.clone());
            self.service.call(request)
        });
        let mut connection = pin!(
            http1::Builder::new()
                .timer(TokioTimer::new())
                .header_read_timeout(self.server.config.client_timeout.min(HEAD_TIMEOUT))
                .half_close(true)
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
