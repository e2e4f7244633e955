//! Files and pipes. A pipe is whatever cannot be read again or cut back, such as a terminal.

mod chunks;
mod follow;
mod listing;
mod output;
mod set;
mod sink;
mod source;
mod split;
mod write_behind;

use std::fmt;

pub use listing::files_named_by;

use crate::connector::{Address, OpenError, Sink, SinkContext, Source, SourceContext};
use crate::files::Location;
use crate::spec::{Compression, FileType};
use listing::Named;
use split::{SplitSink, Template};

/// An output has one location, and an input one or more.
pub(super) struct FileAddress(pub Vec<Location>);

impl Address for FileAddress {
    fn file_type(&self) -> Result<FileType, String> {
        match self.0[0].path() {
            Some(path) => FileType::of_path(path).map_err(|why| format!("{self}: {why}")),
            None => Ok(FileType::default()),
        }
    }

    fn compression(&self) -> Option<Compression> {
        self.0[0].path().and_then(Compression::of_path)
    }

    fn has_files(&self) -> bool {
        true
    }

    fn is_template(&self) -> bool {
        self.0[0].path().and_then(Template::of).is_some()
    }

    fn sink_identity(&self) -> String {
        identity(self.0[0].is_pipe())
    }

    fn open_source(&self, context: SourceContext<'_>) -> Result<Box<dyn Source>, OpenError> {
        let (named, choices) = (
            Vec::from_iter(self.0.iter().map(Named::new)),
            context.spec.files,
        );
        Ok(match &named[..] {
            _ if choices.are_followed => Box::new(follow::FollowedFiles::open(named, context)?),
            [only] if only.pattern.is_none() && !choices.are_lists => {
                Box::new(source::FileSource::open(&only.location, context)?)
            }
            _ => Box::new(set::FileSet::open(named, context)?),
        })
    }

    fn open_sink(&self, context: SinkContext<'_>) -> Result<Box<dyn Sink>, OpenError> {
        let template = self.0[0].path().and_then(Template::of);
        Ok(match template.zip(context.format.split_by.clone()) {
            Some((template, field)) => Box::new(SplitSink::open(template, field, context)?),
            None => Box::new(sink::FileSink::open(&self.0[0], context)?),
        })
    }
}

/// A file is known by its contents, so it may move.
fn identity(is_pipe: bool) -> String {
    if is_pipe { "pipe" } else { "file" }.to_owned()
}

impl fmt::Display for FileAddress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0[0].fmt(f)
    }
}
