//! Tells a client that has only finished sending from one that has left.
//!
//! Both send the same FIN. Only something written shows which it is, since a client that has left
//! answers that with a reset. So if the answer then stays quiet, one byte of it goes out early: the
//! `H` of its status line, or a leading zero for the size of its next chunk.

use std::io::{self, IoSlice};
use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use futures_util::FutureExt;
use futures_util::future::BoxFuture;
use tokio::io::{AsyncRead, AsyncWrite, Interest, ReadBuf};
use tokio::net::TcpStream;
use tokio::time::{Sleep, sleep};

use super::peer::{Peer, Phase};

const QUIET: Duration = Duration::from_millis(100);

/// A connection, above any TLS, that sends the early byte when it is due.
pub(super) struct HalfCloseProbe<'a, S> {
    stream: S,
    peer: &'a Peer,
    /// Completes when the client's FIN arrives, and is `None` after that.
    fin: Option<BoxFuture<'a, ()>>,
    quiet: Option<Pin<Box<Sleep>>>,
    /// The byte that has gone out early since the last write.
    early: Option<u8>,
}

impl<'a, S: AsyncWrite + Unpin> HalfCloseProbe<'a, S> {
    pub fn new(stream: S, socket: &'a TcpStream, peer: &'a Peer) -> Self {
        // Urgent data is not asked for, so only a FIN ends this wait, even with input unread.
        let fin = socket.ready(Interest::PRIORITY).map(drop);
        Self {
            stream,
            peer,
            fin: Some(fin.boxed()),
            quiet: None,
            early: None,
        }
    }

    fn poll_probe(&mut self, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        let byte = match (self.peer.phase(), self.early) {
            (Phase::Unanswered, None) => b'H',
            (Phase::Streaming, None) => b'0',
            _ => return Poll::Pending,
        };
        if let Some(fin) = &mut self.fin {
            ready!(fin.poll_unpin(context));
            self.fin = None;
        }
        ready!(
            self.quiet
                .get_or_insert_with(|| Box::pin(sleep(QUIET)))
                .poll_unpin(context)
        );
        ready!(Pin::new(&mut self.stream).poll_write(context, &[byte]))?;
        self.early = Some(byte);
        Pin::new(&mut self.stream).poll_flush(context)
    }
}

/// Returns when the client has reset the connection.
pub(super) async fn reset(socket: &TcpStream) {
    let _ = socket.ready(Interest::ERROR).await;
}

impl<S: AsyncRead + Unpin> AsyncRead for HalfCloseProbe<'_, S> {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_read(context, buffer)
    }
}

impl<S: AsyncWrite + Unpin> AsyncWrite for HalfCloseProbe<'_, S> {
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
        self.quiet = None;
        match self.early.take() {
            Some(b'H') => Poll::Ready(Ok(1)),
            _ => Pin::new(&mut self.stream).poll_write_vectored(context, slices),
        }
    }

    fn is_write_vectored(&self) -> bool {
        self.stream.is_write_vectored()
    }

    /// hyper calls this whenever it has nothing left to write, and so between two chunks.
    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        ready!(Pin::new(&mut self.stream).poll_flush(context))?;
        match self.poll_probe(context) {
            Poll::Pending => Poll::Ready(Ok(())),
            probed => probed,
        }
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_shutdown(context)
    }
}
