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

use super::long_line::LongLine;
use crate::failure::Failure;
use crate::http::peer::Peer;

pub(super) struct RunResponse {
    pieces: mpsc::Sender<BodyPart>,
    state: Mutex<ResponseState>,
    identity: [(HeaderName, HeaderValue); 2],
    dropped: CancellationToken,
}

struct ResponseState {
    /// Where the response is to be sent, and its body. `None` once the response has begun.
    not_begun: Option<(oneshot::Sender<Response>, StreamedBody)>,
    /// The last lines, kept to go out with the end.
    held: Option<BodyPart>,
    bytes: u64,
    last_sent: Instant,
    waiting_since: Option<Instant>,
}

/// A part of the response's body. Each holds only whole lines.
enum BodyPart {
    Lines(Bytes),
    /// A line that is kept on disk. The guard is dropped once hyper has all of it.
    Long(
        Box<LongLine>,
        #[expect(dead_code, reason = "it is only held")] DropGuard,
    ),
    Complete,
}

/// A response body that ends well only on [`BodyPart::Complete`]. Any other end aborts the
/// response.
struct StreamedBody {
    pieces: mpsc::Receiver<BodyPart>,
    current: Option<BodyPart>,
    peer: Arc<Peer>,
    flush: Option<Pin<Box<OwnedNotified>>>,
    _on_drop: DropGuard,
}

impl RunResponse {
    pub fn new(run: &str, version: &str, peer: Arc<Peer>) -> (Self, oneshot::Receiver<Response>) {
        let ((pieces, body), (begin, response)) = (mpsc::channel(1), oneshot::channel());
        let header = |name, value| {
            (
                HeaderName::from_static(name),
                HeaderValue::from_str(value).expect("it is hexadecimal"),
            )
        };
        let dropped = CancellationToken::new();
        let state = ResponseState {
            not_begun: Some((
                begin,
                StreamedBody {
                    pieces: body,
                    current: None,
                    peer,
                    flush: None,
                    _on_drop: dropped.clone().drop_guard(),
                },
            )),
            held: None,
            bytes: 0,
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

    /// Returns when the client has left: hyper drops the response, begun or not, when its
    /// connection ends.
    pub async fn client_leaves(&self) {
        let not_begun = std::future::poll_fn(|context| match &mut self.state.lock().not_begun {
            Some((begin, _)) => begin.poll_closed(context),
            None => Poll::Pending,
        });
        tokio::select! {
            () = not_begun => {}
            () = self.pieces.closed() => {}
        }
    }

    /// Completes when hyper has dropped the response's body.
    pub fn body_dropped(&self) -> impl Future<Output = ()> + use<> {
        self.dropped.clone().cancelled_owned()
    }

    pub fn bytes(&self) -> u64 {
        self.state.lock().bytes
    }

    pub fn last_sent(&self) -> Instant {
        self.state.lock().last_sent
    }

    /// How long lines have been waiting for the client to read.
    pub fn unread_for(&self) -> Duration {
        self.state
            .lock()
            .waiting_since
            .map_or(Duration::ZERO, |since| since.elapsed())
    }

    pub fn begin(&self) {
        if let Some((begin, body)) = self.state.lock().not_begun.take() {
            let _ = begin.send(self.success(Body::new(body)));
        }
    }

    /// Sends lines, and waits while the client is not reading. If this is cancelled, [`Self::end`]
    /// sends them.
    pub async fn send(&self, lines: Bytes) {
        self.hold(lines);
        self.wait_for_client(self.send_held()).await;
    }

    /// Like [`Self::send`], but waits until the whole line has gone, so that a run has one such
    /// file at a time.
    pub async fn send_long(&self, line: LongLine) {
        let sent = CancellationToken::new();
        self.hold_piece(
            line.bytes,
            BodyPart::Long(line.into(), sent.clone().drop_guard()),
        );
        let send = async {
            self.send_held().await;
            sent.cancelled().await;
        };
        self.wait_for_client(send).await;
    }

    async fn wait_for_client(&self, sending: impl Future<Output = ()>) {
        self.begin();
        self.state.lock().waiting_since = Some(Instant::now());
        sending.await;
        let mut state = self.state.lock();
        (state.waiting_since, state.last_sent) = (None, Instant::now());
    }

    async fn send_held(&self) {
        let room = self.pieces.reserve().await;
        if let (Ok(room), Some(piece)) = (room, self.state.lock().held.take()) {
            room.send(piece);
        }
    }

    /// Keeps the last lines of a run, for [`Self::end`] to send.
    pub fn hold(&self, lines: Bytes) {
        self.hold_piece(lines.len() as u64, BodyPart::Lines(lines));
    }

    fn hold_piece(&self, bytes: u64, piece: BodyPart) {
        let mut state = self.state.lock();
        state.bytes += bytes;
        state.held = Some(piece);
    }

    /// Ends the response. Returns once hyper has all but the last part, or the client has left.
    pub async fn end(self, failure: Option<Failure>) {
        {
            let state = &mut *self.state.lock();
            let is_all = failure.is_none() || state.held.is_none();
            if let Some((begin, _)) = state.not_begun.take_if(|_| is_all) {
                let _ = begin.send(match (failure, state.held.take()) {
                    (Some(failure), _) => (self.identity.clone(), failure).into_response(),
                    (None, Some(BodyPart::Lines(lines))) => self.success(lines.into()),
                    (None, _) => self.success(Body::empty()),
                });
                return;
            }
        }
        self.begin();
        self.send_held().await;
        let last = failure.map_or(BodyPart::Complete, |it| {
            BodyPart::Lines(it.to_line().into())
        });
        let _ = self.pieces.send(last).await;
    }

    fn success(&self, body: Body) -> Response {
        let kind = [
            (CONTENT_TYPE, "application/x-ndjson"),
            (X_CONTENT_TYPE_OPTIONS, "nosniff"),
        ];
        (self.identity.clone(), kind, body).into_response()
    }
}

impl HttpBody for StreamedBody {
    type Data = Bytes;
    type Error = io::Error;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
    ) -> Poll<Option<io::Result<Frame<Bytes>>>> {
        if let Some(BodyPart::Long(line, _)) = &mut self.current {
            let part = ready!(line.poll_part(context))?;
            if !part.is_empty() {
                return Poll::Ready(Some(Ok(Frame::data(part))));
            }
            self.current = None;
        }
        match ready!(self.pieces.poll_recv(context)) {
            Some(long @ BodyPart::Long(..)) => {
                self.current = Some(long);
                self.poll_frame(context)
            }
            Some(BodyPart::Lines(lines)) => Poll::Ready(Some(Ok(Frame::data(lines)))),
            Some(BodyPart::Complete) => Poll::Ready(None),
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
