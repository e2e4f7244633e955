//! What a connector implements: an [`Address`] that opens a [`Source`] or a [`Sink`].
//!
//! `tests/scaling/connectors.rs` is the contract that every connector must pass.

mod group;
mod sink;
mod source;
mod writer;

use std::any::Any;
use std::fmt::Display;
use std::sync::Arc;

pub use group::{Group, GroupOutputs, Team};
pub use sink::{Committer, Guarantee, MakeWay, Prepare, Prepared, Sink, SinkContext, SinkMode};
pub use source::{Reader, Source, SourceContext, SourceInfo};
pub use writer::{PausedSink, Writer, WriterEnd};

use crate::files::FileError;
use crate::spec::{Compression, FileType};

/// Takes a line for the user.
pub type Notice = Arc<dyn Fn(&str) + Send + Sync>;

/// What `--in`, `--out` or `--dead-letter` names. It prints without its credentials.
pub trait Address: Any + Display + Send + Sync {
    /// The format that its name suggests. An error is a whole sentence.
    fn file_type(&self) -> Result<FileType, String> {
        Ok(FileType::default())
    }

    /// The compression that its name suggests, whatever that says of a format.
    fn compression(&self) -> Option<Compression> {
        None
    }

    /// Whether it names local files, which can be followed or taken for lists.
    fn has_files(&self) -> bool {
        false
    }

    /// Whether it has a `{}`, for `--split-by` to fill.
    fn is_template(&self) -> bool {
        false
    }

    /// Why it cannot have that format, as a clause.
    fn refuses_format(&self, _file_type: FileType) -> Option<&'static str> {
        None
    }

    /// Why it cannot be written in a run that reads `inputs` and writes `others`, as a clause.
    fn clash(&self, _inputs: &[&dyn Address], _others: &[&dyn Address]) -> Option<&'static str> {
        None
    }

    /// Whether its source can [join a group](Source::join_group).
    fn is_shareable(&self) -> bool {
        false
    }

    /// What must stay the same for a checkpoint of its sink to be resumed. Checkpoints hold it.
    fn sink_identity(&self) -> String;

    fn open_source(&self, context: SourceContext<'_>) -> Result<Box<dyn Source>, OpenError>;

    /// Opening must change nothing that is there already, since the run may yet be refused.
    fn open_sink(&self, context: SinkContext<'_>) -> Result<Box<dyn Sink>, OpenError>;
}

/// Why a source or sink cannot be used.
#[derive(Debug, thiserror::Error)]
pub enum OpenError {
    /// A whole sentence.
    #[error("{0}")]
    Unusable(String),
    /// Why the checkpoint cannot be resumed, as a clause.
    #[error("{0}")]
    Checkpoint(String),
}

impl From<String> for OpenError {
    fn from(sentence: String) -> Self {
        Self::Unusable(sentence)
    }
}

impl From<FileError> for OpenError {
    fn from(error: FileError) -> Self {
        Self::Unusable(error.to_string())
    }
}
