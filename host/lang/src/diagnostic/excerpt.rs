//! The lines that one diagnostic shows, made fit for a terminal.
//!
//! The renderer is given this in place of the files. Its text is rewritten, but it answers
//! with the line and column numbers of the original.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use codespan_reporting::files::{Error, Files};

use crate::source::{FileId, Source};
use crate::{Sources, Span};

/// A line of more bytes than this is cut down to its labels.
const LONGEST_WHOLE_LINE: usize = 160;
/// How much of a label is kept in such a long line, and how much on each side of the label.
const LONGEST_LABEL: usize = 60;
const CONTEXT: usize = 30;

#[derive(Default)]
pub(super) struct Excerpt {
    text: String,
    names: BTreeMap<FileId, String>,
    /// Where each line is in `text`, with its line break.
    lines: BTreeMap<(FileId, usize), Range<usize>>,
    labels: Vec<ShownLabel>,
}

struct ShownLabel {
    span: Span,
    shown: Range<usize>,
    column: usize,
}

impl Excerpt {
    pub fn new(sources: &Sources, spans: &[Span]) -> Self {
        let mut excerpt = Self::default();
        let mut lines = BTreeMap::<_, (&Source, BTreeSet<Span>)>::new();
        for &span in spans {
            // A span from some other check may fit nothing here.
            let source = sources.get(span.file());
            let Some(source) = source.filter(|source| source.text.get(span.bytes()).is_some())
            else {
                continue;
            };
            excerpt.names.insert(span.file(), printable(&source.name()));
            let index = source.line_index(span.bytes().start);
            let blank = (source, BTreeSet::new());
            // The renderer fills a gap of one line between two labels.
            lines
                .entry((span.file(), index + 1))
                .or_insert(blank.clone());
            lines
                .entry((span.file(), index))
                .or_insert(blank)
                .1
                .insert(span);
        }
        for ((file, index), (source, spans)) in lines {
            if let Some(line) = source.line(index) {
                let start = excerpt.text.len();
                excerpt.copy_line(source, line, &spans);
                excerpt
                    .lines
                    .insert((file, index), start..excerpt.text.len());
            }
        }
        excerpt
    }

    /// Where the first line of `span` is in the excerpt.
    pub fn find(&self, span: Span) -> Option<Range<usize>> {
        let label = self.labels.iter().find(|label| label.span == span)?;
        Some(label.shown.clone())
    }

    fn copy_line(&mut self, source: &Source, line: Range<usize>, spans: &BTreeSet<Span>) {
        // For each offset of the source that is kept, its offset in the excerpt.
        let mut offsets = BTreeMap::new();
        let mut copied_to = line.start;
        for window in windows(&line, spans) {
            let start = source.text.floor_char_boundary(window.start.max(copied_to));
            let end = source
                .text
                .ceil_char_boundary(window.end.clamp(start, line.end));
            if start > copied_to {
                self.text.push('…');
            }
            for (offset, character) in source.text[start..end].char_indices() {
                offsets.insert(start + offset, self.text.len());
                self.text.push(visible(character));
            }
            offsets.insert(end, self.text.len());
            copied_to = end;
        }
        if copied_to < line.end {
            self.text.push('…');
        }
        self.text.push('\n');

        let shown = |offset| {
            offsets
                .range(..=offset)
                .next_back()
                .map_or(0, |(_, &shown)| shown)
        };
        self.labels.extend(spans.iter().map(|&span| ShownLabel {
            span,
            shown: shown(span.bytes().start)..shown(span.bytes().end),
            column: source.column(span.bytes().start),
        }));
    }
}

/// The stretches of a line that are worth showing, from left to right. They may overlap.
fn windows(line: &Range<usize>, spans: &BTreeSet<Span>) -> Vec<Range<usize>> {
    if line.len() <= LONGEST_WHOLE_LINE || spans.is_empty() {
        let head = line.start..line.start + LONGEST_WHOLE_LINE;
        return vec![head];
    }
    let around = |Range { start, end }: Range<usize>| {
        start.saturating_sub(CONTEXT)..end.min(start + LONGEST_LABEL) + CONTEXT
    };
    spans.iter().map(|span| around(span.bytes())).collect()
}

/// `text` with nothing in it that a terminal would obey.
pub(super) fn printable(text: &str) -> String {
    text.chars().map(visible).collect()
}

fn visible(character: char) -> char {
    const CONTROL_PICTURES: u32 = 0x2400;
    match character {
        '\t' => '\t',
        '\0'..='\x1f' => char::from_u32(CONTROL_PICTURES + u32::from(character))
            .unwrap_or(char::REPLACEMENT_CHARACTER),
        // The other controls, and what has no width, breaks a line or turns its direction.
        '\x7f'..='\u{9f}'
        | '\u{ad}'
        | '\u{61c}'
        | '\u{200b}'..='\u{200f}'
        | '\u{2028}'..='\u{202e}'
        | '\u{2060}'..='\u{2069}'
        | '\u{feff}' => char::REPLACEMENT_CHARACTER,
        _ => character,
    }
}

impl<'a> Files<'a> for Excerpt {
    type FileId = FileId;
    type Name = &'a str;
    type Source = &'a str;

    fn name(&'a self, file: FileId) -> Result<&'a str, Error> {
        self.names
            .get(&file)
            .map(String::as_str)
            .ok_or(Error::FileMissing)
    }

    fn source(&'a self, _: FileId) -> Result<&'a str, Error> {
        Ok(&self.text)
    }

    fn line_index(&'a self, _: FileId, offset: usize) -> Result<usize, Error> {
        let line = self.lines.iter().find(|(_, line)| line.contains(&offset));
        Ok(line.map_or(0, |(&(_, index), _)| index))
    }

    fn line_range(&'a self, file: FileId, index: usize) -> Result<Range<usize>, Error> {
        Ok(self.lines.get(&(file, index)).cloned().unwrap_or_default())
    }

    fn column_number(&'a self, _: FileId, _: usize, offset: usize) -> Result<usize, Error> {
        let label = self.labels.iter().find(|label| label.shown.start == offset);
        Ok(label.map_or(1, |label| label.column))
    }
}
