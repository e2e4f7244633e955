//! Feeds an input of the network from a stream of bytes.
//!
//! ```text
//! chunks ─► gunzip ─► transcode ─► lines ─► by_line, table
//!              │          └─► json
//!              └─► cbor
//! ```

mod by_line;
mod cbor;
mod chunks;
mod gunzip;
mod intake;
mod json;
mod lines;
pub(crate) mod parse;
mod table;
mod transcode;

use std::io;
use std::sync::Arc;

use ak_engine::{Fault, Inlet, Unwanted, wait_for};
use ak_message::{BatchBuilder, Bounds, Origin, io_reason};

pub(crate) use by_line::check_utf8;
pub use chunks::Chunks;
pub use intake::{Bookmark, Position};
pub use lines::{Block, Blocks};

use crate::{Dialect, Endpoint, Format};
use chunks::FileChunks;
use gunzip::Gunzip;
use intake::Intake;
use parse::BadLine;

/// What an input is, apart from where it is read.
#[derive(Clone, Debug)]
pub struct Source {
    pub channel: String,
    /// The highest mark that it may carry.
    pub depth: u32,
    pub format: Format,
    pub dialect: Dialect,
    pub bounds: Bounds,
}

/// Reads until the end, a fault, or the network wants no more. Faults go to the run.
pub fn read(endpoint: Endpoint, source: &Source, inlet: Inlet, bookmark: Option<Bookmark>) {
    let intake = Intake::new(inlet, bookmark, endpoint.plain_file().is_some());
    let feed = Feed::new(&endpoint.name, source, intake);
    match endpoint.open() {
        Ok(file) => wait_for(feed.take_all(FileChunks::new(file))),
        Err(error) => feed.end(Err(error.into())),
    }
}

/// Like [`read`], with no thread of its own. Faults call the stream `name`.
pub async fn feed(name: &str, chunks: impl Chunks, source: &Source, inlet: Inlet) {
    Feed::new(name, source, Intake::new(inlet, None, false))
        .take_all(chunks)
        .await;
}

/// What the readers of all formats share.
struct Feed<'a> {
    source: &'a Source,
    inlet: Intake,
    /// The line in hand.
    next: Origin,
    /// Messages that have yet to be held to the passport and sent.
    batch: BatchBuilder,
}

enum Stop {
    Unwanted,
    Unreadable(io::Error),
}

impl From<Unwanted> for Stop {
    fn from(_: Unwanted) -> Self {
        Self::Unwanted
    }
}

impl From<io::Error> for Stop {
    fn from(error: io::Error) -> Self {
        Self::Unreadable(error)
    }
}

impl Stop {
    fn because(reason: impl Into<String>) -> Self {
        Self::Unreadable(io::Error::other(reason.into()))
    }
}

impl<'a> Feed<'a> {
    fn new(name: &str, source: &'a Source, inlet: Intake) -> Self {
        Self {
            source,
            batch: BatchBuilder::new(inlet.encoding()),
            inlet,
            next: Origin {
                source: Arc::from(name),
                line: 1,
            },
        }
    }

    async fn take_all(mut self, chunks: impl Chunks) {
        let chunks = Gunzip::new(chunks);
        let fed = match self.source.format {
            Format::Jsonl | Format::Text => by_line::feed(&mut self, chunks).await,
            Format::Json => json::feed(&mut self, chunks).await,
            Format::Csv | Format::Tsv => table::feed(&mut self, chunks).await,
            Format::Cbor => cbor::feed(&mut self, chunks).await,
        };
        let _ = self.flush().await;
        self.end(fed);
    }

    fn end(self, fed: Result<(), Stop>) {
        match fed {
            Ok(()) | Err(Stop::Unwanted) => self.inlet.close(),
            Err(Stop::Unreadable(error)) => {
                let headline = format!("cannot read {}", self.next);
                self.inlet.fail(Fault::of_run(headline, io_reason(&error)));
            }
        }
    }

    /// For a message from the line in hand.
    fn batch(&mut self) -> &mut BatchBuilder {
        self.batch.set_origin(self.next.clone());
        &mut self.batch
    }

    async fn flush(&mut self) -> Result<(), Unwanted> {
        if self.batch.is_empty() {
            return Ok(());
        }
        let batch = std::mem::replace(&mut self.batch, BatchBuilder::new(self.inlet.encoding()));
        self.inlet.room().await?;
        self.inlet.push(batch.finish())
    }

    /// `noun` is what the input consists of.
    async fn reject(&mut self, noun: &str, bad: BadLine, text: &[u8]) -> Result<(), Unwanted> {
        self.flush().await?;
        self.inlet.room().await?;
        self.inlet
            .reject(bad.fault(noun, self.source, self.next.clone(), text))
    }

    /// Says what has been assumed about the input.
    fn warn(&self, assumption: impl std::fmt::Display) {
        self.inlet
            .warn(format!("{}: {assumption}", self.next.source));
    }
}
