//! Carries what a box prints to the host's log, a line at a time.

use std::io;
use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::task::{Context, Poll};

use ak_expression::ExpressionUse;
use ak_message::printable;
use bytes::Bytes;
use parking_lot::Mutex;
use wasmtime_wasi::cli::{IsTerminal, StdoutStream};
use wasmtime_wasi::p2::{OutputStream, Pollable, StreamResult};

use crate::limits::size;

/// What a line counts for beyond its text, so that a flood of empty ones reaches the limit.
const LINE_OVERHEAD: usize = 32;

/// A longer line is broken, so that the host holds little of it.
const LONGEST_LINE: usize = 16 << 10;

/// Takes the name of a box and a line that it printed, with control characters escaped.
pub type Log = Arc<dyn Fn(&str, &str) + Send + Sync>;

/// The log of one place in a program, for one run. All its instances share the limit.
pub(crate) struct PlaceLog {
    name: String,
    log: Log,
    limit: usize,
    used: AtomicUsize,
    /// The interpreter of an expression prints its warnings, which are no part of the log.
    pub expression: Option<Arc<ExpressionUse>>,
}

impl PlaceLog {
    pub fn new(
        name: &str,
        log: Log,
        limit: usize,
        expression: Option<Arc<ExpressionUse>>,
    ) -> Arc<Self> {
        Arc::new(Self {
            name: printable(name),
            log,
            limit,
            expression,
            used: AtomicUsize::new(0),
        })
    }

    fn is_full(&self) -> bool {
        self.used.load(Ordering::Relaxed) > self.limit
    }

    fn write(&self, line: &[u8]) {
        let line = printable(&String::from_utf8_lossy(line));
        if (self.expression.as_ref()).is_some_and(|it| it.warnings.take_from_log(&line)) {
            return;
        }
        let cost = self.name.len() + line.len() + LINE_OVERHEAD;
        let before = self.used.fetch_add(cost, Ordering::Relaxed);
        if before + cost <= self.limit {
            (self.log)(&self.name, &line);
        } else if before <= self.limit {
            let notice = format!(
                "its log has reached its limit of {}, so the rest is dropped; --log-size raises that",
                size(self.limit)
            );
            (self.log)(&self.name, &notice);
        }
    }
}

/// The standard output or error of one instance.
#[derive(Clone)]
pub(crate) struct LogStream(Arc<Mutex<Lines>>);

struct Lines {
    log: Arc<PlaceLog>,
    line: Vec<u8>,
    is_muted: bool,
}

impl LogStream {
    pub fn new(log: Arc<PlaceLog>, is_muted: bool) -> Self {
        Self(Arc::new(Mutex::new(Lines {
            log,
            line: Vec::new(),
            is_muted,
        })))
    }

    pub fn mute(&self, is_muted: bool) {
        self.0.lock().is_muted = is_muted;
    }

    /// Logs a line that has been left unfinished.
    pub fn end_line(&self) {
        let mut lines = self.0.lock();
        if !lines.line.is_empty() {
            lines.send();
        }
    }

    fn print(&self, bytes: &[u8]) {
        let mut lines = self.0.lock();
        if lines.is_muted || lines.log.is_full() {
            return;
        }
        for byte in bytes {
            if *byte != b'\n' {
                lines.line.push(*byte);
            }
            if *byte == b'\n' || lines.line.len() == LONGEST_LINE {
                lines.send();
            }
        }
    }
}

impl Lines {
    fn send(&mut self) {
        let line = self.line.strip_suffix(b"\r").unwrap_or(&self.line);
        self.log.write(line);
        self.line.clear();
    }
}

impl IsTerminal for LogStream {
    fn is_terminal(&self) -> bool {
        false
    }
}

impl StdoutStream for LogStream {
    fn async_stream(&self) -> Box<dyn tokio::io::AsyncWrite + Send + Sync> {
        Box::new(self.clone())
    }

    fn p2_stream(&self) -> Box<dyn OutputStream> {
        Box::new(self.clone())
    }
}

impl OutputStream for LogStream {
    fn write(&mut self, bytes: Bytes) -> StreamResult<()> {
        self.print(&bytes);
        Ok(())
    }

    fn flush(&mut self) -> StreamResult<()> {
        Ok(())
    }

    fn check_write(&mut self) -> StreamResult<usize> {
        Ok(LONGEST_LINE)
    }
}

#[wasmtime_wasi::async_trait]
impl Pollable for LogStream {
    async fn ready(&mut self) {}
}

impl tokio::io::AsyncWrite for LogStream {
    fn poll_write(
        self: Pin<&mut Self>,
        _: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        self.print(bytes);
        Poll::Ready(Ok(bytes.len()))
    }

    fn poll_flush(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }

    fn poll_shutdown(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }
}
