//! Finds a table's delimiter and its way of quoting from its first rows.

use std::collections::BTreeMap;

use super::number::Shape;
use super::quotes::{is_whole_by_line, needs_quotes};
use super::rows::{BadQuote, Cell, MOST_COLUMNS, Quoting, Row, Spelling, Syntax, is_blank};
use crate::bytes::count_lines;
use crate::spec::{Decimal, Dialect, Format, Quote};

/// How many rows are looked at before anything is decided.
pub(super) const SAMPLE_ROWS: usize = 40;
pub(super) const MOST_TITLE_ROWS: usize = 12;
const DELIMITERS: [u8; 4] = *b",;\t|";
/// Of a very wide table, fewer rows are looked at.
const MOST_SAMPLE_CELLS: usize = 2 * MOST_COLUMNS;

/// The first rows, as one syntax cuts them.
pub(super) struct Sample<'a> {
    pub text: &'a [u8],
    pub syntax: Syntax,
    /// Without the blank ones.
    pub rows: Vec<SampleRow>,
    /// The commonest number of cells below any title, and how many rows have it.
    pub width: usize,
    agreeing: usize,
}

pub(super) struct SampleRow {
    pub line: u64,
    pub start: usize,
    pub row: Row,
    pub cells: Vec<Cell>,
}

impl<'a> Sample<'a> {
    /// Looks at `text` from `start` on, which is on `line`. An error says what is unclear, and which
    /// setting decides it.
    pub fn sniff(
        text: &'a [u8],
        (start, line): (usize, u64),
        (format, announced): (Format, Option<u8>),
        dialect: &Dialect,
    ) -> Result<Self, String> {
        let read = |delimiter| {
            let read = |quoting| Self::new(text, (start, line), Syntax { delimiter, quoting });
            match dialect.quote {
                _ if format.is_workbook() => read(Quoting::Sheet),
                Some(Quote::Double) => read(Quoting::Double),
                Some(Quote::Backslash) => read(Quoting::Backslash),
                Some(Quote::None) => read(Quoting::None),
                None => Self::quoted_as_it_shows(read),
            }
        };
        if format.is_workbook() {
            return Ok(read(b',').padded());
        }
        if let Some(delimiter) = dialect.delimiter.map(|it| it.0).or(announced) {
            return Ok(read(delimiter));
        }
        let usual = read(if format == Format::Tsv { b'\t' } else { b',' });
        if format == Format::Tsv && usual.width > 1 {
            return Ok(usual);
        }
        let seen = &text[start..usual.rows.last().map_or(start, |it| it.row.next)];
        let is_rival =
            |it: &u8| *it != usual.syntax.delimiter && memchr::memchr(*it, seen).is_some();
        let mut rivals = Vec::from_iter(DELIMITERS.into_iter().filter(is_rival).map(read));
        rivals.retain(|it| format != Format::Tsv || it.agreeing == it.rows.len());
        likeliest(usual, rivals)
    }

    pub fn new(text: &'a [u8], (mut start, mut line): (usize, u64), syntax: Syntax) -> Self {
        let (mut rows, mut cells_seen, mut cells) = (Vec::new(), 0, Vec::new());
        while rows.len() < SAMPLE_ROWS && cells_seen < MOST_SAMPLE_CELLS && start < text.len() {
            let row = syntax.cut(text, start, &mut cells);
            if row.bad_quote.is_some() || !is_blank(text, &cells) {
                cells_seen += cells.len();
                rows.push(SampleRow {
                    line,
                    start,
                    row,
                    cells: cells.clone(),
                });
            }
            line += count_lines(&text[start..row.next]);
            start = row.next;
        }
        let is_single = |row: &&SampleRow| row.cells.len() == 1;
        let title = (rows.iter().take(MOST_TITLE_ROWS).take_while(is_single)).count();
        // One last row with a delimiter in it is no table under a title.
        let body = match rows.len() > title + 1 {
            true => &rows[title..],
            false => &rows[..rows.len().min(1)],
        };
        let mut counts = BTreeMap::new();
        for row in body.iter().filter(|it| it.row.bad_quote.is_none()) {
            *counts.entry(row.cells.len()).or_insert(0) += 1;
        }
        let commonest = counts.into_iter().map(|(width, rows)| (rows, width)).max();
        let (agreeing, width) = commonest.unwrap_or_default();
        Self {
            text,
            syntax,
            rows,
            width,
            agreeing,
        }
    }

    /// A workbook has no cells after the last one of a row that has a value.
    pub fn padded(mut self) -> Self {
        self.width = self.rows.iter().map(|it| it.cells.len()).max().unwrap_or(0);
        (self.rows.iter_mut()).for_each(|it| it.cells.resize(self.width, Cell::default()));
        self
    }

    fn quoted_as_it_shows(read: impl Fn(Quoting) -> Self) -> Self {
        let mut doubled = read(Quoting::Presumed);
        let bad_rows = |it: &Self| it.rows.len() - it.agreeing;
        if bad_rows(&doubled) > 0 && doubled.has_bad_quotes() {
            let escaped = read(Quoting::Backslash);
            if bad_rows(&escaped) < bad_rows(&doubled) && !escaped.has_bad_quotes() {
                return escaped;
            }
        }
        if doubled.syntax.delimiter == b'\t' {
            match doubled.quoting_of_tsv() {
                Quoting::None => return read(Quoting::None),
                quoting => doubled.syntax.quoting = quoting,
            }
        }
        doubled
    }

    fn has_bad_quotes(&self) -> bool {
        self.rows.iter().any(|it| it.row.bad_quote.is_some())
    }

    /// A spreadsheet's export quotes each cell that has a quote, and other TSV quotes none.
    fn quoting_of_tsv(&self) -> Quoting {
        let (text, cells) = (self.text, || self.rows.iter().flat_map(|it| &it.cells));
        let is_swallowing =
            |it: &SampleRow| is_whole_by_line(self.syntax, self.width, &text[it.start..it.row.end]);
        // The sample may end inside a quoted cell.
        let is_bad = |it: &SampleRow| it.row.bad_quote == Some(BadQuote::ClosedInMidCell);
        let is_literal = self.rows.iter().any(is_bad) || cells().any(|it| it.has_stray_quote(text));
        let header = self.rows.iter().position(|it| it.cells.len() == self.width);
        let names = header.map_or(&[][..], |it| &self.rows[it].cells);
        let has_quoted_names = names.iter().any(|it| it.is_quoted && !it.is_empty());
        let is_always_quoted = |column: usize| {
            let rows = self.rows.iter().skip(header.map_or(0, |it| it + 1));
            let filled = rows.filter_map(|it| it.cells.get(column));
            let mut filled = filled.filter(|it| !it.is_empty());
            filled.clone().count() > 2 && filled.all(|it| it.is_quoted)
        };
        let sound = self.rows.iter().filter(|it| !is_swallowing(it));
        let is_name = |cell: &Cell| names.iter().any(|it| it.raw(text) == cell.raw(text));
        let is_needed = |cell: &Cell| cell.is_quoted && (needs_quotes(cell, text) || is_name(cell));
        if is_literal {
            Quoting::None
        } else if has_quoted_names
            || cells().any(|it| it.spelling == Spelling::Doubled)
            || sound.flat_map(|it| &it.cells).any(is_needed)
            || (0..self.width).any(is_always_quoted)
        {
            Quoting::Presumed
        } else if cells().any(|it| it.is_quoted) {
            Quoting::None
        } else {
            Quoting::Unseen
        }
    }

    fn has_decimal_commas(&self) -> bool {
        let mut cells = self.rows.iter().flat_map(|row| &row.cells);
        cells.any(|it| Shape::of(it.trimmed(self.text)) == Some(Shape::Decimal(Decimal::Comma)))
    }
}

fn likeliest<'a>(usual: Sample<'a>, mut all: Vec<Sample<'a>>) -> Result<Sample<'a>, String> {
    let merit = |it: &Sample<'_>| (it.width > 1).then_some((it.agreeing, it.width));
    all.insert(0, usual);
    all.sort_by_key(|candidate| std::cmp::Reverse(merit(candidate)));
    let best = all.remove(0);
    let is_as_good = |next: &Sample<'_>| merit(&best).is_some() && merit(next) == merit(&best);
    let Some(next) = all.into_iter().next().filter(is_as_good) else {
        return Ok(best);
    };
    if best.syntax.delimiter == b',' && next.has_decimal_commas() {
        return Ok(next);
    }
    let [one, other] = [best, next].map(|it| char::from(it.syntax.delimiter).escape_default());
    Err(format!(
        "`{one}` and `{other}` divide its rows equally well; --delimiter decides between them"
    ))
}
