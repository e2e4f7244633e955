//! One client's TCP socket, beneath TLS and HTTP.

use std::io::{self, IoSlice};
use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::net::TcpStream;
use tokio::time::{Sleep, sleep, timeout};

use super::peer::Peer;

/// A socket whose writes fail once nothing has moved, either way, for too long.
pub(super) struct TimedSocket<'a> {
    socket: &'a TcpStream,
    peer: &'a Peer,
    client_timeout: Duration,
    stalled: Option<Pin<Box<Sleep>>>,
}

impl<'a> TimedSocket<'a> {
    pub fn new(socket: &'a TcpStream, peer: &'a Peer, client_timeout: Duration) -> Self {
        Self {
            socket,
            peer,
            client_timeout,
            stalled: None,
        }
    }
}

impl AsyncRead for TimedSocket<'_> {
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
                    if let (Ok(1..), client_timeout, Some(stalled)) =
                        (&read, self.client_timeout, &mut self.stalled)
                    {
                        stalled.set(sleep(client_timeout));
                    }
                    return Poll::Ready(read.map(drop));
                }
            }
        }
    }
}

impl AsyncWrite for TimedSocket<'_> {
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
        let client_timeout = self.client_timeout;
        ready!(
            self.stalled
                .get_or_insert_with(|| Box::pin(sleep(client_timeout)))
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
        self.peer.note_flush();
        Poll::Ready(Ok(()))
    }

    /// Does nothing, since [`close`] shuts the socket down.
    fn poll_shutdown(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }
}

/// Closing with input unread would reset the connection, and a client that is still sending
/// would never see its answer. So the rest is read and dropped, for a while.
pub(super) async fn close(mut socket: TcpStream, client_timeout: Duration) {
    const SILENCE: Duration = Duration::from_secs(2);
    use tokio::io::{AsyncReadExt, AsyncWriteExt};
    let _ = socket.shutdown().await;
    let mut dropped = vec![0; 16 << 10];
    let drain =
        async { while let Ok(Ok(1..)) = timeout(SILENCE, socket.read(&mut dropped)).await {} };
    let _ = timeout(client_timeout, drain).await;
}
