//! One client's connection, beneath HTTP.

use std::io::{self, IoSlice};
use std::net::SocketAddr;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use parking_lot::Mutex;
use tokio::io::{AsyncRead, AsyncWrite, Interest, ReadBuf};
use tokio::net::TcpStream;
use tokio::sync::Notify;
use tokio::time::{Sleep, sleep, timeout};

use crate::tenants::Account;

/// What requests know of their connection.
pub(super) struct Peer {
    pub address: SocketAddr,
    /// Who made the request in hand, for the log.
    pub tenant: Mutex<Option<Arc<Account>>>,
    /// Told whenever all that hyper has been given is in the kernel's hands.
    pub flushed: Arc<Notify>,
}

/// A socket whose writes fail once nothing has moved, either way, for too long.
pub(super) struct Wire<'a> {
    socket: &'a TcpStream,
    peer: &'a Peer,
    patience: Duration,
    stalled: Option<Pin<Box<Sleep>>>,
}

impl<'a> Wire<'a> {
    pub fn new(socket: &'a TcpStream, peer: &'a Peer, patience: Duration) -> Self {
        Self {
            socket,
            peer,
            patience,
            stalled: None,
        }
    }
}

impl AsyncRead for Wire<'_> {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        loop {
            ready!(self.socket.poll_read_ready(context))?;
            match self.socket.try_read_buf(buffer) {
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => {}
                read => {
                    if let (Ok(1..), patience, Some(stalled)) =
                        (&read, self.patience, &mut self.stalled)
                    {
                        stalled.set(sleep(patience));
                    }
                    return Poll::Ready(read.map(drop));
                }
            }
        }
    }
}

impl AsyncWrite for Wire<'_> {
    fn poll_write(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        self.poll_write_vectored(context, &[IoSlice::new(bytes)])
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        slices: &[IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        while self.socket.poll_write_ready(context)?.is_ready() {
            match self.socket.try_write_vectored(slices) {
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => {}
                written => {
                    self.stalled = None;
                    return Poll::Ready(written);
                }
            }
        }
        let patience = self.patience;
        ready!(
            self.stalled
                .get_or_insert_with(|| Box::pin(sleep(patience)))
                .as_mut()
                .poll(context)
        );
        Poll::Ready(Err(io::ErrorKind::TimedOut.into()))
    }

    fn is_write_vectored(&self) -> bool {
        true
    }

    /// hyper and rustls each flush what is beneath them only once their own buffer is empty.
    fn poll_flush(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        self.peer.flushed.notify_waiters();
        Poll::Ready(Ok(()))
    }

    /// [`close`] does that.
    fn poll_shutdown(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }
}

/// Ends when the client has closed, even if hyper is not reading because of pressure.
pub(super) async fn hang_up(socket: &TcpStream) {
    // Urgent data is not asked for, so only closing ends this wait.
    let _ = socket.ready(Interest::PRIORITY).await;
}

/// Closing with input unread would reset the connection, and a client that is still sending
/// would never see its answer. So the rest is read and dropped, for a while.
pub(super) async fn close(mut socket: TcpStream, patience: Duration) {
    const SILENCE: Duration = Duration::from_secs(2);
    use tokio::io::{AsyncReadExt, AsyncWriteExt};
    let _ = socket.shutdown().await;
    let mut dropped = vec![0; 16 << 10];
    let drain =
        async { while let Ok(Ok(1..)) = timeout(SILENCE, socket.read(&mut dropped)).await {} };
    let _ = timeout(patience, drain).await;
}
