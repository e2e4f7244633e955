//! The response to a request for a run.

use std::io;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use axum::body::{Body, HttpBody};
use axum::http::header::{CONTENT_TYPE, X_CONTENT_TYPE_OPTIONS};
use axum::http::{HeaderName, HeaderValue};
use axum::response::{IntoResponse, Response};
use bytes::Bytes;
use hyper::body::Frame;
use parking_lot::Mutex;
use tokio::sync::futures::OwnedNotified;
use tokio::sync::{mpsc, oneshot};
use tokio::time::Instant;
use tokio_util::sync::{CancellationToken, DropGuard};

use crate::failure::Failure;
use crate::http::wire::Peer;

pub(super) struct Answer {
    pieces: mpsc::Sender<Piece>,
    state: Mutex<State>,
    identity: [(HeaderName, HeaderValue); 2],
    dropped: CancellationToken,
}

struct State {
    /// Until the answer has begun.
    unbegun: Option<(oneshot::Sender<Response>, Streamed)>,
    /// The last lines, kept to go out with the end.
    held: Bytes,
    bytes: u64,
    is_mid_line: bool,
    last_sent: Instant,
    waiting_since: Option<Instant>,
}

enum Piece {
    Lines(Bytes),
    Complete,
}

/// A body that is complete only if it is told so. Any other end aborts the response.
struct Streamed {
    pieces: mpsc::Receiver<Piece>,
    peer: Arc<Peer>,
    flush: Option<Pin<Box<OwnedNotified>>>,
    _on_drop: DropGuard,
}

impl Answer {
    pub fn new(run: &str, version: &str, peer: Arc<Peer>) -> (Self, oneshot::Receiver<Response>) {
        let ((pieces, body), (begin, response)) = (mpsc::channel(1), oneshot::channel());
        let header = |name, value| {
            (
                HeaderName::from_static(name),
                HeaderValue::from_str(value).expect("it is hexadecimal"),
            )
        };
        let dropped = CancellationToken::new();
        let state = State {
            unbegun: Some((
                begin,
                Streamed {
                    pieces: body,
                    peer,
                    flush: None,
                    _on_drop: dropped.clone().drop_guard(),
                },
            )),
            held: Bytes::new(),
            bytes: 0,
            is_mid_line: false,
            last_sent: Instant::now(),
            waiting_since: None,
        };
        let identity = [header("ak-run", run), header("ak-version", version)];
        (
            Self {
                pieces,
                state: Mutex::new(state),
                identity,
                dropped,
            },
            response,
        )
    }

    /// hyper drops the response, begun or not, when its connection ends.
    pub async fn client_leaves(&self) {
        let unbegun = std::future::poll_fn(|context| match &mut self.state.lock().unbegun {
            Some((begin, _)) => begin.poll_closed(context),
            None => Poll::Pending,
        });
        tokio::select! {
            () = unbegun => {}
            () = self.pieces.closed() => {}
        }
    }

    /// Ends when hyper needs no more of the answer.
    pub fn has_gone(&self) -> impl Future<Output = ()> + use<> {
        self.dropped.clone().cancelled_owned()
    }

    pub fn bytes(&self) -> u64 {
        self.state.lock().bytes
    }

    pub fn last_sent(&self) -> Instant {
        self.state.lock().last_sent
    }

    /// How long the client has been keeping lines waiting.
    pub fn unread_for(&self) -> Duration {
        self.state
            .lock()
            .waiting_since
            .map_or(Duration::ZERO, |since| since.elapsed())
    }

    pub fn begin(&self) {
        if let Some((begin, body)) = self.state.lock().unbegun.take() {
            let _ = begin.send(self.success(Body::new(body)));
        }
    }

    /// Waits while the client is not reading. If this is cancelled, the lines go with the end.
    pub async fn send(&self, lines: Bytes) {
        self.hold(lines);
        self.begin();
        self.state.lock().waiting_since = Some(Instant::now());
        let room = self.pieces.reserve().await;
        let mut state = self.state.lock();
        (state.waiting_since, state.last_sent) = (None, Instant::now());
        let lines = std::mem::take(&mut state.held);
        if let Ok(room) = room {
            room.send(Piece::Lines(lines));
        }
    }

    /// For the lines just before the end.
    pub fn hold(&self, lines: Bytes) {
        let mut state = self.state.lock();
        state.bytes += lines.len() as u64;
        state.is_mid_line = lines
            .last()
            .map_or(state.is_mid_line, |last| *last != b'\n');
        state.held = lines;
    }

    /// Returns once hyper has all but the last piece, or the client has left.
    pub async fn end(self, failure: Option<Failure>) {
        let (held, is_mid_line) = {
            let mut state = self.state.lock();
            let held = std::mem::take(&mut state.held);
            if let Some((begin, _)) = state
                .unbegun
                .take_if(|_| failure.is_none() || held.is_empty())
            {
                let _ = begin.send(match failure {
                    Some(failure) => (self.identity.clone(), failure).into_response(),
                    None => self.success(held.into()),
                });
                return;
            }
            (held, state.is_mid_line)
        };
        self.begin();
        let _ = self.pieces.send(Piece::Lines(held)).await;
        let Some(failure) = failure else {
            let _ = self.pieces.send(Piece::Complete).await;
            return;
        };
        // A worker that dies may leave a line unfinished.
        let line = [&b"\n"[..usize::from(is_mid_line)], &failure.to_line()].concat();
        let _ = self.pieces.send(Piece::Lines(line.into())).await;
    }

    fn success(&self, body: Body) -> Response {
        let kind = [
            (CONTENT_TYPE, "application/x-ndjson"),
            (X_CONTENT_TYPE_OPTIONS, "nosniff"),
        ];
        (self.identity.clone(), kind, body).into_response()
    }
}

impl HttpBody for Streamed {
    type Data = Bytes;
    type Error = io::Error;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
    ) -> Poll<Option<io::Result<Frame<Bytes>>>> {
        match ready!(self.pieces.poll_recv(context)) {
            Some(Piece::Lines(lines)) => Poll::Ready(Some(Ok(Frame::data(lines)))),
            Some(Piece::Complete) => Poll::Ready(None),
            None => {
                // hyper throws away what it holds when a body fails, so the abort waits for a flush.
                let flushed = self.peer.flushed.clone();
                ready!(
                    self.flush
                        .get_or_insert_with(|| Box::pin(flushed.notified_owned()))
                        .as_mut()
                        .poll(context)
                );
                Poll::Ready(Some(Err(io::Error::other("the run failed"))))
            }
        }
    }
}
