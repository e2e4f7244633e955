//! Files and pipes. A pipe is whatever cannot be read again or cut back, such as a terminal.

mod chunks;
mod output;
mod sink;
mod source;
mod write_behind;

use std::fmt;

use crate::connector::{Address, OpenError, Sink, SinkContext, Source, SourceContext};
use crate::files::Location;
use crate::spec::FileType;

pub(super) struct FileAddress(pub Location);

impl Address for FileAddress {
    fn file_type(&self) -> Result<FileType, String> {
        match &self.0 {
            Location::Path(path) => FileType::of_path(path).map_err(|why| format!("{self}: {why}")),
            Location::Standard => Ok(FileType::default()),
        }
    }

    fn sink_identity(&self) -> String {
        identity(self.0.is_pipe())
    }

    fn open_source(&self, context: SourceContext<'_>) -> Result<Box<dyn Source>, OpenError> {
        Ok(Box::new(source::FileSource::open(&self.0, context)?))
    }

    fn open_sink(&self, context: SinkContext<'_>) -> Result<Box<dyn Sink>, OpenError> {
        Ok(Box::new(sink::FileSink::open(&self.0, context)?))
    }
}

/// A file is known by its contents, so it may move.
fn identity(is_pipe: bool) -> String {
    if is_pipe { "pipe" } else { "file" }.to_owned()
}

impl fmt::Display for FileAddress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Location::Path(path) => path.display().fmt(f),
            Location::Standard => f.write_str("-"),
        }
    }
}
