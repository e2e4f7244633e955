//! Cuts lines into rows of cells. A row with nothing in any cell is passed over.

use csv_core::{ReadRecordResult, Reader, ReaderBuilder};

use crate::bytes::count_lines;

/// Each costs the host a few hundred bytes, however short it is in the file.
pub(super) const MOST_COLUMNS: usize = 250_000;

pub(super) struct Rows {
    reader: Reader,
    /// The row in hand: as it is written, its cells end to end, and where each ends.
    text: Vec<u8>,
    cells: Vec<u8>,
    ends: Vec<usize>,
    filled: (usize, usize),
    is_whole: bool,
    /// Where `text` starts.
    line: u64,
}

pub(super) struct Row<'a> {
    pub line: u64,
    pub text: &'a [u8],
    cells: &'a [u8],
    ends: &'a [usize],
}

impl Rows {
    pub fn new(delimiter: u8, line: u64) -> Self {
        Self {
            reader: ReaderBuilder::new().delimiter(delimiter).build(),
            text: Vec::new(),
            cells: vec![0; 1024],
            ends: vec![0; 64],
            filled: (0, 0),
            is_whole: false,
            line,
        }
    }

    /// Reads rows below the header, where a byte-order mark is text like any other.
    pub fn in_mid_table(delimiter: u8, line: u64) -> Self {
        let mut rows = Self::new(delimiter, line);
        // The parser drops a mark only from the first bytes that it is given.
        (rows.reader).read_record(b"\n", &mut rows.cells, &mut rows.ends);
        rows
    }

    /// Goes on from the start of a row on `line`, since those before it have been read otherwise.
    pub fn go_on_from(&mut self, line: u64) {
        self.text.clear();
        (self.filled, self.is_whole, self.line) = ((0, 0), false, line);
    }

    /// Takes from `lines` up to the end of a row. One that is not whole yet is kept for later.
    pub fn next(&mut self, lines: &mut &[u8]) -> Option<Row<'_>> {
        loop {
            if std::mem::take(&mut self.is_whole) {
                self.line += count_lines(&self.text);
                self.text.clear();
                self.filled = (0, 0);
            }
            if lines.is_empty() {
                return None;
            }
            let (bytes, cells) = self.filled;
            let (result, read, more_bytes, more_cells) =
                self.reader
                    .read_record(lines, &mut self.cells[bytes..], &mut self.ends[cells..]);
            self.text.extend_from_slice(&lines[..read]);
            (*lines, self.filled) = (&lines[read..], (bytes + more_bytes, cells + more_cells));
            match result {
                ReadRecordResult::OutputFull => self.cells.resize(2 * self.cells.len(), 0),
                // Past the limit, one cell takes in all the rest.
                ReadRecordResult::OutputEndsFull if self.ends.len() > 2 * MOST_COLUMNS => {
                    self.filled.1 = MOST_COLUMNS
                }
                ReadRecordResult::OutputEndsFull => self.ends.resize(2 * self.ends.len(), 0),
                ReadRecordResult::InputEmpty | ReadRecordResult::End => {
                    self.is_whole = self.text.trim_ascii().is_empty()
                }
                ReadRecordResult::Record => {
                    self.is_whole = true;
                    // DOS programs end a file with Ctrl-Z.
                    if !matches!(self.cells[..self.filled.0].trim_ascii(), b"" | b"\x1A") {
                        let (line, text) = self.start();
                        return Some(Row {
                            line,
                            text,
                            cells: &self.cells,
                            ends: &self.ends[..self.filled.1],
                        });
                    }
                }
            }
        }
    }

    /// The line and length of a row that has begun and not ended, as within quotes.
    pub fn unfinished(&self) -> Option<(u64, usize)> {
        (!self.is_whole && !self.text.is_empty()).then(|| (self.start().0, self.text.len()))
    }

    /// Past the blank lines in front of the row.
    fn start(&self) -> (u64, &[u8]) {
        let blank = self
            .text
            .iter()
            .take_while(|byte| matches!(byte, b'\r' | b'\n'))
            .count();
        (
            self.line + count_lines(&self.text[..blank]),
            &self.text[blank..],
        )
    }
}

impl<'a> Row<'a> {
    /// How many cells it has. A count above [`MOST_COLUMNS`] is not exact.
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    /// Its cells end to end, and where each of them ends.
    pub fn packed(&self) -> (&'a [u8], &'a [usize]) {
        (self.cells, self.ends)
    }

    pub fn cells(&self) -> impl Iterator<Item = &'a [u8]> + use<'a> {
        let (cells, starts) = (self.cells, [&0].into_iter().chain(self.ends));
        starts
            .zip(self.ends)
            .map(move |(start, end)| &cells[*start..*end])
    }
}
