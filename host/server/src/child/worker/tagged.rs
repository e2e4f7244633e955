//! Feeds several inputs from one body, in which each line names its channel.
//!
//! ```text
//! {"channel":"orders","message":{"id":7}}
//! {"channel":"orders","mark":1}
//! {"channel":"orders","end":true}
//! ```
//!
//! The net may want a line that is far down the body, so the lines before it wait here, up to
//! a limit. Each channel is then read as a file of its own would be.

use std::borrow::Cow;
use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::io::{self, Write};
use std::time::Duration;

use ak_engine::{Inlet, Spawner};
use ak_message::{excerpt, io_reason};
use ak_streams::{
    Chunks, Elements, Format, InputSpec, LineBlocks, TextEncoding, write_without_spacing,
};
use bytesize::ByteSize;
use futures_util::future::join_all;
use serde::{Deserialize, Deserializer};
use serde_json::value::RawValue;
use tokio::sync::Notify;
use tokio::time::timeout;

use crate::Quota;
use crate::failure::Failure;

/// The share of the tenant's memory that one run's waiting lines may take.
const SHARE_OF_MEMORY: u64 = 32;
/// How long a run must stand still, with no room for more lines, to count as stuck.
const PATIENCE: Duration = Duration::from_millis(100);
/// Room in a line for its channel and keys.
const TAG_BYTES: usize = 1024;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Line<'a> {
    #[serde(borrow)]
    channel: Cow<'a, str>,
    #[serde(default, borrow, deserialize_with = "even_if_null")]
    message: Option<&'a RawValue>,
    mark: Option<u32>,
    end: Option<bool>,
}

fn even_if_null<'de, D: Deserializer<'de>>(from: D) -> Result<Option<&'de RawValue>, D::Error> {
    Deserialize::deserialize(from).map(Some)
}

pub(super) struct Body<C> {
    pub chunks: C,
    /// In a JSON document, each element takes the place of a line.
    pub format: Format,
    pub charset: Option<TextEncoding>,
}

/// The lines that wait for one input.
#[derive(Default)]
struct Queue {
    chunks: RefCell<VecDeque<Vec<u8>>>,
    bytes: Cell<usize>,
    has_ended: Cell<bool>,
    is_unwanted: Cell<bool>,
    filled: Notify,
}

struct Demultiplexer<'a> {
    specs: &'a [InputSpec],
    queues: &'a [Queue],
    /// Told whenever a queue gets shorter.
    drained: &'a Notify,
    memory: u64,
}

/// `is_stuck` says whether the run can move only when it gets more input.
pub(super) async fn feed(
    body: Body<impl Chunks>,
    specs: Vec<InputSpec>,
    inlets: Vec<Inlet>,
    memory: u64,
    is_stuck: impl Fn() -> bool,
) -> Result<(), Failure> {
    let queues = &Vec::from_iter(specs.iter().map(|_| Queue::default()));
    let drained = &Notify::new();
    let feeders = specs
        .iter()
        .zip(inlets)
        .zip(queues)
        .map(|((spec, inlet), queue)| async move {
            let spec = InputSpec {
                format: Format::Jsonl,
                ..spec.clone()
            };
            let reader = Reader {
                queue,
                drained,
                chunk: Vec::new(),
            };
            // Lines that were being decoded would be in no queue, and the run would seem stuck.
            ak_streams::feed(&spec.channel, reader, &spec, inlet, Spawner::none()).await;
            queue.is_unwanted.set(true);
            queue.chunks.take();
            queue.bytes.set(0);
            drained.notify_one();
        });
    let demultiplexer = Demultiplexer {
        specs: &specs,
        queues,
        drained,
        memory,
    };
    let feeders = async { Ok(join_all(feeders).await) };
    tokio::try_join!(demultiplexer.route(body, is_stuck), feeders).map(drop)
}

impl Demultiplexer<'_> {
    async fn route(
        &self,
        Body {
            chunks,
            format,
            charset,
        }: Body<impl Chunks>,
        is_stuck: impl Fn() -> bool,
    ) -> Result<(), Failure> {
        let largest = self.specs[0].bounds.bytes + TAG_BYTES;
        let unreadable =
            |error| Failure::bad_request(format!("cannot read the request: {}", io_reason(&error)));
        let bad_line =
            |number, why| Failure::bad_request(format!("bad line at request:{number}: {why}"));
        let mut routed = vec![Vec::new(); self.queues.len()];
        if format == Format::Json {
            let mut elements = Elements::new(chunks, largest, charset);
            while elements.read().await.map_err(unreadable)? {
                while let Some((number, element)) = elements.take().map_err(unreadable)? {
                    self.route_line(element, &mut routed)
                        .map_err(|why| bad_line(number, why))?;
                }
                self.pass_on(&mut routed, &is_stuck).await?;
            }
        } else {
            let (mut blocks, mut number) = (LineBlocks::new(chunks, largest, charset), 0);
            while let Some(block) = blocks.next().await.map_err(unreadable)? {
                if block.is_overlong {
                    return Err(bad_line(
                        number + 1,
                        "it is longer than a message may be".to_owned(),
                    ));
                }
                for line in block.text.split_inclusive(|byte| *byte == b'\n') {
                    number += 1;
                    self.route_line(line, &mut routed)
                        .map_err(|why| bad_line(number, why))?;
                }
                self.pass_on(&mut routed, &is_stuck).await?;
            }
        }
        for queue in self.queues {
            queue.has_ended.set(true);
            queue.filled.notify_one();
        }
        Ok(())
    }

    async fn pass_on(
        &self,
        routed: &mut [Vec<u8>],
        is_stuck: impl Fn() -> bool,
    ) -> Result<(), Failure> {
        for (queue, lines) in self.queues.iter().zip(routed) {
            queue.push(std::mem::take(lines));
        }
        self.wait_for_demand(is_stuck).await
    }

    fn route_line(&self, line: &[u8], routed: &mut [Vec<u8>]) -> Result<(), String> {
        let line = line
            .strip_prefix("\u{feff}".as_bytes())
            .unwrap_or(line)
            .trim_ascii();
        if line.is_empty() {
            return Ok(());
        }
        let names = || Vec::from_iter(self.specs.iter().map(|spec| &*spec.channel)).join("`, `");
        let misshapen = |why: &str| {
            let form =
                r#"{"channel": NAME} with one of "message": VALUE, "mark": K and "end": true"#;
            format!(
                "{}; the net has the inputs `{}`, so each line must be {form}",
                excerpt(why, 200),
                names()
            )
        };
        // serde would also take a list for a record.
        if !line.starts_with(b"{") {
            return Err(misshapen("it is not a record"));
        }
        let line: Line<'_> =
            serde_json::from_slice(line).map_err(|why| misshapen(&why.to_string()))?;
        let index = self
            .specs
            .iter()
            .position(|spec| spec.channel == line.channel);
        let index = index.ok_or_else(|| {
            format!(
                "the net has no input `{}`; it has `{}`",
                excerpt(&line.channel, 200),
                names()
            )
        })?;
        if self.queues[index].has_ended.get() {
            return Err(format!("`{}` has already ended", line.channel));
        }
        let written = match (line.message, line.mark, line.end) {
            (Some(message), None, None) if message.get().contains(['\n', '\r']) => {
                write_without_spacing(message.get().as_bytes(), &mut routed[index]);
                Ok(())
            }
            (Some(message), None, None) => writeln!(routed[index], "{}", message.get()),
            (None, Some(depth), None) => writeln!(routed[index], "@{depth}"),
            (None, None, Some(true)) => {
                self.queues[index].has_ended.set(true);
                Ok(())
            }
            _ => return Err(misshapen("it is not one message, mark or end")),
        };
        written.map_err(|error| error.to_string())
    }

    /// Waits until some input has nothing to read and there is room, or none is left to want more.
    async fn wait_for_demand(&self, is_stuck: impl Fn() -> bool) -> Result<(), Failure> {
        let room = self.memory / SHARE_OF_MEMORY;
        let mut was_stuck = false;
        loop {
            let mut open = self
                .queues
                .iter()
                .filter(|queue| !queue.has_ended.get() && !queue.is_unwanted.get())
                .peekable();
            let is_wanted = open.peek().is_none() || open.any(|queue| queue.bytes.get() == 0);
            let waiting: usize = self.queues.iter().map(|queue| queue.bytes.get()).sum();
            if is_wanted && waiting as u64 <= room {
                return Ok(());
            }
            let stood_still =
                timeout(PATIENCE, self.drained.notified()).await.is_err() && is_stuck();
            if stood_still && waiting as u64 <= room {
                return Ok(());
            }
            if stood_still && was_stuck {
                return Err(self.too_far_ahead(room));
            }
            was_stuck = stood_still;
        }
    }

    fn too_far_ahead(&self, room: u64) -> Failure {
        let longest = self
            .queues
            .iter()
            .zip(self.specs)
            .max_by_key(|(queue, _)| queue.bytes.get());
        let name = longest.map_or("", |(_, spec)| &spec.channel);
        let what = format!(
            "over {} of `{name}` is waiting while the net needs another input, so interleave their lines",
            ByteSize(room)
        );
        Failure::over(Quota::Memory, self.memory, what)
    }
}

impl Queue {
    fn push(&self, lines: Vec<u8>) {
        if !lines.is_empty() && !self.is_unwanted.get() {
            self.bytes.set(self.bytes.get() + lines.len());
            self.chunks.borrow_mut().push_back(lines);
        }
        self.filled.notify_one();
    }
}

struct Reader<'a> {
    queue: &'a Queue,
    drained: &'a Notify,
    chunk: Vec<u8>,
}

impl Chunks for Reader<'_> {
    async fn next(&mut self) -> io::Result<&[u8]> {
        loop {
            let next = self.queue.chunks.borrow_mut().pop_front();
            if next.is_some() || self.queue.has_ended.get() {
                self.chunk = next.unwrap_or_default();
                self.queue
                    .bytes
                    .set(self.queue.bytes.get() - self.chunk.len());
                self.drained.notify_one();
                return Ok(&self.chunk);
            }
            self.queue.filled.notified().await;
        }
    }
}
