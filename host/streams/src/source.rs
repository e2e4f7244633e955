//! Feeds an input of the network from a stream of lines.

use std::io;
use std::sync::Arc;

use ak_engine::{Fault, Inlet, Unwanted, wait_for};
use ak_message::{BatchBuilder, Bounds, Encoding, Inspector, Malformed, Origin, Schema, io_reason};

use crate::chunks::FileChunks;
use crate::intake::Intake;
use crate::lines::{Block, Blocks};
use crate::parse::{BadLine, Parsed, parse};
use crate::{Bookmark, Chunks, Endpoint, Format};

/// What an input is, apart from where it is read.
#[derive(Clone, Debug)]
pub struct Source {
    pub channel: String,
    /// The highest mark that it may carry.
    pub depth: u32,
    pub format: Format,
    pub bounds: Bounds,
}

/// Reads until the end, a fault, or the network wants no more. Faults go to the run.
pub fn read(endpoint: Endpoint, source: &Source, inlet: Inlet, bookmark: Option<Bookmark>) {
    let intake = Intake::new(inlet, bookmark, endpoint.plain_file().is_some());
    let feeder = Feeder::new(&endpoint.name, source, intake);
    match endpoint.open() {
        Ok(file) => wait_for(feeder.feed(FileChunks::new(file))),
        Err(error) => feeder.end(Err(error)),
    }
}

/// Like [`read`], with no thread of its own. Faults call the stream `name`.
pub async fn feed(name: &str, chunks: impl Chunks, source: &Source, inlet: Inlet) {
    Feeder::new(name, source, Intake::new(inlet, None, false))
        .feed(chunks)
        .await;
}

fn takes_any_line(schema: &Schema) -> bool {
    match schema {
        Schema::Record(fields) => fields.iter().all(|(name, schema)| {
            name == "line" && matches!(schema, Schema::String | Schema::Anything)
        }),
        _ => false,
    }
}

struct Feeder<'a> {
    source: &'a Source,
    inlet: Intake,
    /// Whether its messages need neither a check nor a layout.
    is_sure_to_fit: bool,
    /// The line in hand.
    next: Origin,
}

impl<'a> Feeder<'a> {
    fn new(name: &str, source: &'a Source, inlet: Intake) -> Self {
        Self {
            is_sure_to_fit: source.format == Format::Text
                && inlet.schema().is_none_or(takes_any_line),
            source,
            inlet,
            next: Origin {
                source: Arc::from(name),
                line: 1,
            },
        }
    }

    async fn feed(mut self, chunks: impl Chunks) {
        let fed = self.feed_blocks(chunks).await;
        self.end(fed);
    }

    fn end(self, fed: io::Result<()>) {
        match fed {
            Ok(()) => self.inlet.close(),
            Err(error) => {
                let headline = format!("cannot read {}", self.next);
                self.inlet.fail(Fault::of_run(headline, io_reason(&error)));
            }
        }
    }

    async fn feed_blocks(&mut self, chunks: impl Chunks) -> io::Result<()> {
        let mut blocks = Blocks::new(chunks, self.source.bounds.bytes);
        let schema = self.inlet.schema().cloned();
        let mut inspector = Inspector::new(schema.as_ref(), self.source.bounds, usize::MAX);
        while let Some(block) = blocks.next().await? {
            let fed = match block {
                Block::Lines(lines) => self.feed_block(lines, &mut inspector).await,
                Block::Overlong(start) => self.reject_overlong(start).await,
            };
            if fed.is_err() {
                break;
            }
        }
        Ok(())
    }

    /// Most lines are like one before them, and go in by the run. The rest go one at a time.
    async fn feed_block(
        &mut self,
        block: &[u8],
        inspector: &mut Inspector<'_>,
    ) -> Result<(), Unwanted> {
        let text = simdutf8::basic::from_utf8(block).ok();
        let is_json = self.source.format == Format::Jsonl;
        let mut batch = BatchBuilder::with_capacity(Encoding::Json, block.len() + block.len() / 8);
        let (mut start, mut follows_message) = (0, false);
        loop {
            if !follows_message {
                batch.set_origin(self.next.clone());
            }
            if let Some(text) = text.filter(|_| is_json) {
                let before = batch.packed().len();
                start = inspector.take_familiar_lines(text, start, &mut batch);
                self.next.line += (batch.packed().len() - before) as u64;
            }
            let Some(end) = memchr::memchr(b'\n', &block[start..]).map(|length| start + length)
            else {
                return self.send(batch).await;
            };
            let line = text.map_or_else(
                || check_utf8(&block[start..end]),
                |text| Ok(&text[start..end]),
            );
            let parsed = line.and_then(|line| parse(line, self.source, &mut batch));
            follows_message = matches!(parsed, Ok(Parsed::Message));
            match parsed {
                Ok(Parsed::Message) if !self.is_sure_to_fit => {
                    self.inspect_last(&mut batch, inspector, &mut follows_message)
                        .await?
                }
                Ok(_) => {}
                Err(bad) => {
                    self.send(std::mem::replace(
                        &mut batch,
                        BatchBuilder::new(Encoding::Json),
                    ))
                    .await?;
                    self.inlet.reject(self.fault(bad, &block[start..end]))?;
                }
            }
            self.next.line += 1;
            start = end + 1;
        }
    }

    /// Takes the last message out again if it breaks the passport, for the run to report.
    async fn inspect_last(
        &mut self,
        batch: &mut BatchBuilder,
        inspector: &mut Inspector<'_>,
        fits: &mut bool,
    ) -> Result<(), Unwanted> {
        let message = batch.packed().message(batch.packed().len() - 1);
        *fits = inspector.check(Encoding::Json, message).is_ok();
        if *fits {
            inspector.learn(message);
            return Ok(());
        }
        let mut rest = std::mem::replace(batch, BatchBuilder::new(Encoding::Json)).finish();
        self.inlet.room().await?;
        self.inlet.push_fitting(rest.split_front(rest.len() - 1))?;
        self.inlet.push(rest)
    }

    async fn reject_overlong(&mut self, start: &[u8]) -> Result<(), Unwanted> {
        const KEPT: usize = 1000;
        let why = Malformed::TooLong {
            bytes: start.len(),
            limit: self.source.bounds.bytes,
        };
        let bad = BadLine {
            reason: format!("only its start was read, and already {why}"),
            is_message: true,
        };
        self.inlet.room().await?;
        self.inlet
            .reject(self.fault(bad, &start[..start.len().min(KEPT)]))?;
        self.next.line += 1;
        Ok(())
    }

    async fn send(&mut self, batch: BatchBuilder) -> Result<(), Unwanted> {
        self.inlet.room().await?;
        self.inlet.push_fitting(batch.finish())
    }

    fn fault(&self, bad: BadLine, line: &[u8]) -> Fault {
        bad.fault("line", self.source, self.next.clone(), line)
    }
}

pub(crate) fn check_utf8(line: &[u8]) -> Result<&str, BadLine> {
    str::from_utf8(line).map_err(|error| BadLine {
        reason: format!(
            "it is not valid UTF-8 at byte {}; the file may be in a legacy code page, so save it as UTF-8",
            error.valid_up_to() + 1
        ),
        is_message: true,
    })
}
