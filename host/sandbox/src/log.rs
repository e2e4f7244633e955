//! Carries what a box prints to the host's log, a line at a time.

use std::io;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};

use ak_message::printable;
use bytes::Bytes;
use parking_lot::Mutex;
use wasmtime_wasi::cli::{IsTerminal, StdoutStream};
use wasmtime_wasi::p2::{OutputStream, Pollable, StreamResult};

/// A longer line is broken, so that the host holds little of it.
const LONGEST_LINE: usize = 16 << 10;

/// Takes the name of a box and a line that it printed, with control characters escaped.
pub type Log = Arc<dyn Fn(&str, &str) + Send + Sync>;

/// The standard output or error of one instance.
#[derive(Clone)]
pub(crate) struct LogStream(Arc<Mutex<Lines>>);

struct Lines {
    name: String,
    log: Log,
    line: Vec<u8>,
    is_muted: bool,
}

impl LogStream {
    pub fn new(name: &str, log: Log) -> Self {
        Self(Arc::new(Mutex::new(Lines {
            name: printable(name),
            log,
            line: Vec::new(),
            is_muted: false,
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
        if lines.is_muted {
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
        (self.log)(&self.name, &printable(&String::from_utf8_lossy(line)));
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
