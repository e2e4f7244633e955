//! Spells the cells of a sheet as the lines of a table, as `Quoting::Sheet` reads them.

use std::io;
use std::sync::mpsc::SyncSender;

use super::damaged;

const CHUNK_BYTES: usize = 128 << 10;
/// Those of Excel and of LibreOffice with its largest sheets.
pub(super) const MOST_ROWS: u64 = 1 << 24;
pub(super) const MOST_COLUMNS: u64 = 1 << 14;
/// Shared and repeated cells take next to no room in a workbook.
const MOST_BYTES: u64 = 8 << 30;

#[derive(Clone, Copy)]
pub(super) enum Cell<'a> {
    Number(f64),
    Bool(bool),
    Text(&'a str),
}

pub(super) struct Sheet {
    sender: SyncSender<io::Result<Vec<u8>>>,
    text: Vec<u8>,
    /// Where the row in hand starts in `text`.
    row_start: usize,
    sent_bytes: u64,
    largest_row: usize,
    /// Where the last cell was, from 0.
    row: u64,
    column: u64,
    has_cells: bool,
}

impl Sheet {
    pub fn new(sender: SyncSender<io::Result<Vec<u8>>>, largest_row: usize) -> Self {
        Self {
            sender,
            text: Vec::new(),
            row_start: 0,
            sent_bytes: 0,
            largest_row,
            row: 0,
            column: 0,
            has_cells: false,
        }
    }

    /// Cells must come in the order of reading.
    pub fn put(&mut self, (row, column): (u64, u64), cell: Cell<'_>) -> io::Result<()> {
        if matches!(cell, Cell::Text("")) {
            return Ok(());
        }
        if row >= MOST_ROWS || column >= MOST_COLUMNS {
            return Err(io::Error::other(
                "it has a cell beyond row 16,777,216 or column 16,384, which are the last that a sheet may have",
            ));
        }
        if std::mem::replace(&mut self.has_cells, true) && (row, column) <= (self.row, self.column)
        {
            return Err(damaged("its cells are out of order"));
        }
        if row > self.row {
            self.end_rows(row - self.row)?;
        }
        self.text
            .extend(std::iter::repeat_n(b',', (column - self.column) as usize));
        (self.row, self.column) = (row, column);
        match cell {
            Cell::Number(it) if it.fract() == 0.0 && it.abs() < 1e15 => {
                self.text
                    .extend_from_slice(itoa::Buffer::new().format(it as i64).as_bytes());
            }
            Cell::Number(it) => serde_json::to_writer(&mut self.text, &it)?,
            Cell::Bool(it) => serde_json::to_writer(&mut self.text, &it)?,
            Cell::Text(it) => self.put_text(it),
        }
        match self.text.len() - self.row_start > self.largest_row {
            true => Err(io::Error::other(format!(
                "row {} is longer than a message may be; --message-size raises that",
                row + 1
            ))),
            false => Ok(()),
        }
    }

    fn put_text(&mut self, text: &str) {
        self.text.push(b'"');
        for byte in text.bytes() {
            match byte {
                b'"' | b'\\' => self.text.extend([b'\\', byte]),
                b'\n' => self.text.extend(b"\\n"),
                b'\r' => self.text.extend(b"\\r"),
                _ => self.text.push(byte),
            }
        }
        self.text.push(b'"');
    }

    fn end_rows(&mut self, count: u64) -> io::Result<()> {
        self.text.extend(std::iter::repeat_n(b'\n', count as usize));
        if self.text.len() >= CHUNK_BYTES {
            self.send()?;
        }
        (self.row_start, self.column) = (self.text.len(), 0);
        Ok(())
    }

    pub fn finish(&mut self) -> io::Result<()> {
        self.text.push(b'\n');
        self.send()
    }

    /// It fails once nobody reads on.
    fn send(&mut self) -> io::Result<()> {
        self.sent_bytes += self.text.len() as u64;
        if self.sent_bytes > MOST_BYTES {
            return Err(io::Error::other(
                "its cells have over 8 GiB, which is the most that a sheet may have",
            ));
        }
        let sent = self.sender.send(Ok(std::mem::take(&mut self.text)));
        sent.map_err(|_| io::ErrorKind::BrokenPipe.into())
    }
}
