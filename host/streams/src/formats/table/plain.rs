//! Cuts rows that are written in the usual way, 64 bytes at a time and without copying them.
//!
//! Only a few kinds of byte can end a cell or need an escape. They are found all at once, as the
//! bits of a word. A row with anything unusual in it is left to [`Syntax::cut`].

use wide::u8x16;

use super::rows::{BYTE_ORDER_MARK, Cell, Quoting, Spelling, Syntax};

/// It may stand for another byte in a projected message, so it is never plain.
pub(super) const DELETE: u8 = 0x7F;
const WINDOW: usize = 64;

/// A row that has been cut.
#[derive(Clone, Copy)]
pub(super) struct PlainRow {
    /// Where its last cell ends, and where the next row starts.
    pub end: usize,
    pub next: usize,
    pub lines: u64,
    pub has_quotes: bool,
    /// Whether a cell has a backslash or a control character.
    pub has_escapes: bool,
}

pub(super) struct PlainRows<'a> {
    text: &'a [u8],
    delimiter: u8,
    has_quoting: bool,
    /// Where the window starts, and the stops in it that have not been passed.
    window: usize,
    stops: u64,
}

impl<'a> PlainRows<'a> {
    pub fn new(text: &'a [u8], syntax: Syntax, start: usize) -> Self {
        let mut rows = Self {
            text,
            delimiter: syntax.delimiter,
            has_quoting: syntax.quoting != Quoting::None,
            window: 0,
            stops: 0,
        };
        rows.go_to(start);
        rows
    }

    #[inline]
    pub fn go_to(&mut self, start: usize) {
        let rest = self.text.get(start..).unwrap_or_default();
        self.window = start;
        self.stops = match rest.first_chunk() {
            Some(window) => stops_in(window, self.delimiter),
            None => {
                let mut window = [0; WINDOW];
                window[..rest.len()].copy_from_slice(rest);
                stops_in(&window, self.delimiter)
            }
        };
    }

    /// The position of the next stop, and its byte. `None` at the end of the text.
    #[inline(always)]
    fn next_stop(&mut self) -> Option<(usize, u8)> {
        while self.stops == 0 {
            self.go_to(self.window + WINDOW);
        }
        let at = self.window + self.stops.trailing_zeros() as usize;
        self.stops &= self.stops - 1;
        Some((at, *self.text.get(at)?))
    }

    /// Cuts the row at `start`, if it has just as many cells as `cells` does. If not, the next call
    /// must follow [`Self::go_to`].
    #[inline]
    pub fn cut(&mut self, mut start: usize, cells: &mut [Cell]) -> Option<PlainRow> {
        let mut row = PlainRow {
            end: 0,
            next: 0,
            lines: 1,
            has_quotes: false,
            has_escapes: false,
        };
        let (last, others) = cells.split_last_mut()?;
        for cell in others {
            let (at, byte) = self.cell(start, cell, &mut row)?;
            (byte == self.delimiter).then_some(())?;
            start = at + 1;
        }
        let (end, byte) = self.cell(start, last, &mut row)?;
        row.end = end;
        row.next = match byte {
            b'\n' => end + 1,
            b'\r' if self.next_stop()? == (end + 1, b'\n') => end + 2,
            _ => return None,
        };
        Some(row)
    }

    /// Returns the stop that ends it.
    #[inline(always)]
    fn cell(&mut self, start: usize, cell: &mut Cell, row: &mut PlainRow) -> Option<(usize, u8)> {
        let (end, byte) = self.next_stop()?;
        *cell = Cell {
            start,
            end,
            spelling: Spelling::Plain,
            is_quoted: false,
        };
        match byte {
            _ if self.ends_a_cell(byte) => Some((end, byte)),
            b'"' if end == start && self.has_quoting => self.quoted_cell(cell, row),
            _ => self.literal_cell((end, byte), cell, row),
        }
    }

    #[inline(always)]
    fn ends_a_cell(&self, byte: u8) -> bool {
        byte == self.delimiter || byte == b'\n' || byte == b'\r'
    }

    #[inline]
    fn quoted_cell(&mut self, cell: &mut Cell, row: &mut PlainRow) -> Option<(usize, u8)> {
        (cell.start, cell.is_quoted, row.has_quotes) = (cell.start + 1, true, true);
        loop {
            match self.next_stop()? {
                (end, b'"') => match self.next_stop().filter(|(at, _)| *at == end + 1)? {
                    (_, b'"') => cell.spelling = Spelling::Doubled,
                    after => {
                        cell.end = end;
                        return Some(after);
                    }
                },
                (_, byte @ (..b' ' | b'\\' | DELETE)) => {
                    (row.lines, row.has_escapes) = (row.lines + u64::from(byte == b'\n'), true);
                    if cell.spelling == Spelling::Plain {
                        cell.spelling = Spelling::Literal;
                    }
                }
                _ => {}
            }
        }
    }

    #[cold]
    fn literal_cell(
        &mut self,
        mut stop: (usize, u8),
        cell: &mut Cell,
        row: &mut PlainRow,
    ) -> Option<(usize, u8)> {
        let before = &self.text[cell.start..stop.0];
        let before = before.strip_prefix(BYTE_ORDER_MARK).unwrap_or(before);
        if self.has_quoting && stop.1 == b'"' && before.iter().all(|byte| *byte == b' ') {
            return None;
        }
        while !self.ends_a_cell(stop.1) {
            // A stray quote after a backslash may show that the row has been cut in the wrong way.
            if self.has_quoting && stop.1 == b'"' && row.has_escapes {
                return None;
            }
            row.has_quotes |= stop.1 == b'"';
            row.has_escapes |= stop.1 != b'"';
            stop = self.next_stop()?;
        }
        (cell.end, cell.spelling) = (stop.0, Spelling::Literal);
        Some(stop)
    }
}

/// A bit for each delimiter, quote, backslash and control character.
#[inline]
fn stops_in(window: &[u8; WINDOW], delimiter: u8) -> u64 {
    let mut stops = 0;
    for (index, chunk) in window.as_chunks().0.iter().enumerate() {
        let bytes = u8x16::from_array(*chunk);
        let is = |byte| bytes.simd_eq(u8x16::splat(byte));
        let is_control = bytes.simd_eq(bytes.min(u8x16::splat(b' ' - 1)));
        let found = is(delimiter) | is(b'"') | is(b'\\') | is(DELETE) | is_control;
        stops |= u64::from(found.to_bitmask()) << (16 * index);
    }
    stops
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig {
            cases: 20_000,
            rng_seed: RngSeed::Fixed(1),
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        #[test]
        fn a_row_that_is_cut_has_the_cells_that_the_general_parser_finds(
            row in "x{1,70},([,\"\"\"\r\n\\\\\t\u{7f}]|a{0,3}| |\"a,\"){0,9}\n",
            width in 2..5_usize,
        ) {
            let (text, mut cells) = (row.as_bytes(), vec![Cell::default(); width]);
            let syntax = Syntax { delimiter: b',', quoting: Quoting::Double };
            if let Some(cut) = PlainRows::new(text, syntax, 0).cut(0, &mut cells) {
                let mut general = Vec::new();
                prop_assert_eq!(syntax.cut(text, 0, &mut general).next, cut.next);
                let inside = |cell: &Cell| (cell.bytes(text), cell.is_quoted);
                prop_assert_eq!(Vec::from_iter(cells.iter().map(inside)), Vec::from_iter(general.iter().map(inside)));
                prop_assert_eq!(cut.lines as usize, row[..cut.next].matches('\n').count());
                for cell in cells.iter().filter(|it| it.spelling == Spelling::Plain) {
                    prop_assert!(!row[cell.start..cell.end].contains(['"', '\\', '\t', '\r', '\n']));
                }
            }
        }
    }
}
