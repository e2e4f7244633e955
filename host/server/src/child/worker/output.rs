//! Writes the outputs of a run as one stream of JSON Lines.
//!
//! One output alone is written as in a file. Otherwise each line says what it is:
//!
//! ```text
//! {"channel":"even","message":{"n":2}}
//! {"channel":"even","mark":1}
//! {"dead_letter":{…}}
//! {"log":{"box":"half","line":"…"}}
//! ```

use std::cell::Cell;
use std::future::poll_fn;
use std::io::{self, Write};
use std::rc::Rc;
use std::task::{Poll, Waker};

use ak_engine::Outlet;
use ak_message::{Batch, Item};
use futures_util::FutureExt;
use tokio::net::UnixStream;

use super::box_log::BoxLog;
use crate::lane::Outbox;
use crate::protocol::RunOptions;

pub(super) struct Answer {
    open: Vec<(Outlet, LineShape)>,
    log: BoxLog,
    lines: Vec<u8>,
    is_backed_up: Rc<Cell<bool>>,
}

enum LineShape {
    Plain,
    /// Each line starts with `opening`, and has its message under `key`.
    Tagged {
        opening: String,
        key: &'static str,
    },
}

impl Answer {
    /// Outputs that are not asked for are dropped, which stops what feeds only them.
    pub fn new<'a>(
        outputs: impl Iterator<Item = (&'a str, Outlet)>,
        dead_letters: Option<Outlet>,
        log: BoxLog,
        options: &RunOptions,
    ) -> Self {
        let is_wanted = |name: &str| options.out.as_ref().is_none_or(|wanted| wanted == name);
        let outputs: Vec<_> = outputs.filter(|(name, _)| is_wanted(name)).collect();
        let is_plain = outputs.len() == 1 && !options.dead_letters && !options.log;
        let shape = |name: &str| match is_plain {
            true => LineShape::Plain,
            false => LineShape::Tagged {
                opening: format!(r#"{{"channel":{},"#, serde_json::Value::from(name)),
                key: "message",
            },
        };
        let letters = dead_letters.map(|outlet| {
            (
                outlet,
                LineShape::Tagged {
                    opening: "{".into(),
                    key: "dead_letter",
                },
            )
        });
        if options.log {
            log.keep();
        }
        Self {
            open: (outputs
                .into_iter()
                .map(|(name, outlet)| (outlet, shape(name))))
            .chain(letters)
            .collect(),
            log,
            lines: Vec::new(),
            is_backed_up: Rc::default(),
        }
    }

    /// Says whether the answer is waiting for the client.
    pub fn backlog(&self) -> Rc<Cell<bool>> {
        self.is_backed_up.clone()
    }

    /// Returns when all outputs have ended. Their last lines may be left in `outbox`.
    pub async fn write(mut self, lane: &UnixStream, outbox: &mut Outbox) -> io::Result<()> {
        loop {
            poll_fn(|context| self.poll_lines(context.waker(), outbox)).await;
            if self.open.is_empty() {
                return Ok(());
            }
            let mut flush = std::pin::pin!(outbox.flush(lane));
            match flush.as_mut().now_or_never() {
                Some(flushed) => flushed?,
                None => {
                    self.is_backed_up.set(true);
                    flush.await?;
                    self.is_backed_up.set(false);
                }
            }
        }
    }

    /// Ready once there is something to send, or nothing more to come.
    fn poll_lines(&mut self, waker: &Waker, outbox: &mut Outbox) -> Poll<()> {
        let Self {
            open, lines, log, ..
        } = self;
        open.retain(|(outlet, shape)| {
            // Each gets a turn, and a second look, which lets a short run end in one write.
            for _ in 0..2 {
                match outlet.poll_next(waker) {
                    Poll::Ready(Some(batches)) => {
                        batches.iter().for_each(|batch| shape.write(batch, lines))
                    }
                    Poll::Ready(None) => return false,
                    Poll::Pending => break,
                }
            }
            true
        });
        outbox.lines(&log.take(waker));
        outbox.lines(lines);
        lines.clear();
        match open.is_empty() || !outbox.is_empty() {
            true => Poll::Ready(()),
            false => Poll::Pending,
        }
    }
}

impl LineShape {
    fn write(&self, batch: &Batch, lines: &mut Vec<u8>) {
        if matches!(self, Self::Plain) && batch.mark_count() == 0 {
            return lines.extend_from_slice(batch.bytes());
        }
        for item in batch.items() {
            let written = match (self, item) {
                (Self::Plain, Item::Message(message)) => lines.write_all(message),
                (Self::Plain, Item::Mark(depth)) => writeln!(lines, "@{depth}"),
                (Self::Tagged { opening, .. }, Item::Mark(depth)) => {
                    writeln!(lines, r#"{opening}"mark":{depth}}}"#)
                }
                (Self::Tagged { opening, key }, Item::Message(message)) => {
                    let parts = [
                        opening.as_bytes(),
                        b"\"",
                        key.as_bytes(),
                        b"\":",
                        message.trim_ascii_end(),
                        b"}\n",
                    ];
                    parts.iter().try_for_each(|part| lines.write_all(part))
                }
            };
            written.expect("memory takes any write");
        }
    }
}
