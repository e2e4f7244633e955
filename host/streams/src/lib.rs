//! The inputs and outputs of a network: connectors, formats, and the jobs that run between them.
//!
//! Everything handles whatever is there at once, so a file goes in large batches and a typed line
//! goes alone. This crate is internal to `ak-host`, and promises nothing.
//!
//! # Layers
//!
//! A module imports only from the rows below its own. `tests/e2e/layers.rs` reads this table.
//!
//! | Modules | Job |
//! |---|---|
//! | `connectors` | Files and pipes, NATS, and the registry |
//! | `connector`, `formats` | The traits [`Address`], [`Source`] and [`Sink`]; a folder for each format |
//! | `codec` | The traits that a format implements, and the jobs that run them |
//! | `bytes`, `files` | Compression, character sets and lines; all the local files of a run |
//! | `bookmark`, `fingerprint`, `jobs`, `pattern`, `spec` | Basics |

#![forbid(unsafe_code)]
#![cfg_attr(not(feature = "nats"), allow(dead_code, unused_imports))]

mod bookmark;
mod bytes;
mod codec;
mod connector;
mod connectors;
mod files;
mod fingerprint;
mod formats;
mod jobs;
mod pattern;
#[deny(missing_docs)]
mod spec;

use ak_engine::{Inlet, Spawner};

pub use bookmark::PausedSource;
pub use bytes::{Chunks, LineBlock, LineBlocks, Lookahead, Unpack};
pub use connector::{
    Address, Committer, Group, GroupOutputs, Guarantee, MakeWay, Notice, OpenError, PausedSink,
    Prepare, Prepared, Reader, Sink, SinkContext, SinkMode, Source, SourceContext, SourceInfo,
    Team, Writer, WriterEnd,
};
pub use connectors::{
    BadAddress, SHAREABLE_EXAMPLE, files_named_by, is_address, parse_address, parse_addresses,
    schemes, without_secrets,
};
pub use files::{Endpoint, FileError, Files, Keep, Location, Prefix};
pub use formats::{Elements, write_without_spacing};
pub use spec::{
    ChannelFormat, ColumnType, ColumnTypes, Compression, Decimal, Delimiter, Dialect, FileChoices,
    FileType, Format, Formulas, InputSpec, KnownColumns, Marks, Quote, TextEncoding,
};

/// Feeds an input from bytes that arrive on the caller's event loop, as a request's body does.
/// Faults go to the run, and call the stream `name`.
pub async fn feed(
    name: &str,
    chunks: impl Chunks,
    spec: &InputSpec,
    inlet: Inlet,
    spawner: Spawner,
) {
    let intake = codec::Intake::new(inlet, None);
    let mut decoding = codec::Decoding::new(spec, intake, spawner);
    decoding.begin(codec::Part::new(name, spec.format)).await;
    formats::read(chunks, &mut decoding).await;
    decoding.end().await;
}
