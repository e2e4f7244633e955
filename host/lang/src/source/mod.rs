//! The texts of a program, and positions in them.

mod decode;
mod loader;

use std::fmt;
use std::ops::Range;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

pub use decode::{DecodeError, decode_text};
pub use loader::{FileSystem, SourceLoader};

/// Files are numbered in the order of loading.
pub(crate) type FileId = usize;
/// The file that the user named.
pub(crate) const ROOT: FileId = 0;
/// The path that the prelude has among the sources, though it is no file.
pub(crate) const PRELUDE_PATH: &str = "<prelude>";

/// A stretch of one of the [`Sources`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Span {
    file: u32,
    start: u32,
    end: u32,
}

impl Span {
    pub(crate) fn new(file: FileId, bytes: Range<usize>) -> Self {
        // The limits on files and their sizes make these casts exact.
        Self {
            file: file as u32,
            start: bytes.start as u32,
            end: bytes.end as u32,
        }
    }

    pub(crate) fn file(self) -> FileId {
        self.file as FileId
    }

    pub(crate) fn bytes(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }

    /// From the start of this span to the end of `last`.
    pub(crate) fn to(self, last: Self) -> Self {
        Self {
            end: last.end,
            ..self
        }
    }
}

/// Where something is written. It prints as `app.ak:2:4`.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Place {
    pub file: String,
    pub line: usize,
    pub column: usize,
    /// What a diagnostic underlines. `None` for a place that is in no [`Sources`].
    #[serde(skip)]
    pub span: Option<Span>,
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}:{}", self.file, self.line, self.column)
    }
}

/// Every file that a check has read.
#[derive(Clone, Debug, Default)]
pub struct Sources {
    files: Vec<Source>,
}

impl Sources {
    /// The file that was named, then its imports.
    pub fn paths(&self) -> impl Iterator<Item = &Path> {
        self.texts().map(|(path, _)| path)
    }

    /// The file that was named, then its imports, each with its text.
    pub fn texts(&self) -> impl Iterator<Item = (&Path, &str)> {
        let files = self
            .files
            .iter()
            .map(|source| (source.path.as_path(), source.text.as_str()));
        files.filter(|&(path, _)| path != Path::new(PRELUDE_PATH))
    }

    pub(crate) fn add(&mut self, path: &Path, text: &str) -> FileId {
        self.files.push(Source::new(path, text));
        self.files.len() - 1
    }

    pub(crate) fn get(&self, file: FileId) -> Option<&Source> {
        self.files.get(file)
    }

    pub(crate) fn text(&self, span: Span) -> &str {
        &self.files[span.file()].text[span.bytes()]
    }

    pub fn place(&self, span: Span) -> Place {
        let source = &self.files[span.file()];
        let start = span.bytes().start;
        Place {
            file: source.name(),
            line: source.line_index(start) + 1,
            column: source.column(start),
            span: Some(span),
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Source {
    pub path: PathBuf,
    /// The text, with every line break made `\n`.
    pub text: String,
    line_starts: Vec<usize>,
    /// The offsets of the bytes that start no character. With them a column takes
    /// logarithmic time, even when the whole program is on one line.
    trailing_bytes: Vec<u32>,
}

impl Source {
    fn new(path: &Path, text: &str) -> Self {
        let text = text.strip_prefix('\u{feff}').unwrap_or(text);
        let text = text.replace("\r\n", "\n").replace('\r', "\n");
        let after_breaks = text.match_indices('\n').map(|(offset, _)| offset + 1);
        let trailing = (0..text.len()).filter(|&offset| !text.is_char_boundary(offset));
        Self {
            path: path.to_owned(),
            line_starts: std::iter::once(0).chain(after_breaks).collect(),
            trailing_bytes: trailing.map(|offset| offset as u32).collect(),
            text,
        }
    }

    pub fn name(&self) -> String {
        self.path.display().to_string()
    }

    /// The line that holds `offset`, counted from 0.
    pub fn line_index(&self, offset: usize) -> usize {
        self.line_starts.partition_point(|&start| start <= offset) - 1
    }

    /// The bytes of a line, without its line break.
    pub fn line(&self, index: usize) -> Option<Range<usize>> {
        let end = self
            .line_starts
            .get(index + 1)
            .map_or(self.text.len(), |next| next - 1);
        Some(*self.line_starts.get(index)?..end)
    }

    /// The column of `offset` in characters, counted from 1.
    pub fn column(&self, offset: usize) -> usize {
        let characters_before = |end: usize| {
            end - self
                .trailing_bytes
                .partition_point(|&byte| (byte as usize) < end)
        };
        characters_before(offset) - characters_before(self.line_starts[self.line_index(offset)]) + 1
    }
}
