//! Finds the header of a table, below any comments and titles.

use super::number::Shape;
use super::rows::{MOST_COLUMNS, Quoting, next_line};
use super::sniff::{MOST_TITLE_ROWS, Sample, SampleRow};

const DECIDES: &str = "--header LINE decides that";

/// The lines at the top of a table that start with `#`, and the blank ones among them.
pub(super) struct Comments {
    /// Where each starts, and its line.
    starts: Vec<(usize, u64)>,
    /// The same of what follows them.
    pub end: (usize, u64),
}

impl Comments {
    pub fn of(text: &[u8], (mut at, mut line): (usize, u64)) -> Self {
        let mut starts = Vec::new();
        while at < text.len() {
            let next = next_line(text, at);
            match text[at..next].trim_ascii_end() {
                [b'#', ..] => starts.push((at, line)),
                [] => {}
                _ => break,
            }
            (at, line) = (next, line + 1);
        }
        let end = (at, line);
        Self { starts, end }
    }

    pub fn is_empty(&self) -> bool {
        self.starts.is_empty()
    }

    /// Where the header is if it starts with `#` itself, as `#id,name` and numpy's `# x,y` do. `below`
    /// has the rows under the comments.
    pub fn header(&self, below: &Sample<'_>) -> Option<(usize, u64)> {
        let (text, first) = (below.text, below.rows.first()?);
        let as_row = |(start, line): (usize, u64)| {
            let mut cells = Vec::new();
            let row = below
                .syntax
                .cut(&text[..next_line(text, start)], start, &mut cells);
            SampleRow {
                line,
                start,
                row,
                cells,
            }
        };
        let has_data_below = below.numbers(first) > 0 && !below.has_years(first);
        let could_be = |start: &&(usize, u64)| {
            let row = as_row(**start);
            let is_spaced = text[row.start..].starts_with(b"# ");
            let is_prose = below.is_prose(&row) && !below.is_prose(first);
            row.cells.len() == first.cells.len()
                && match has_data_below {
                    true => !is_prose || below.numbers(first) == below.filled(first),
                    false => !is_prose && !is_spaced && !below.is_plainly_header(0),
                }
        };
        // The comments after a header like that are rows such as `#ff0000,12`.
        let mut rows = self.starts.iter().rev().take_while(could_be).peekable();
        let last = **rows.peek()?;
        let is_spaced = text[last.0..].starts_with(b"# ");
        Some(if is_spaced { last } else { *rows.last()? })
    }

    /// Whether the last comment has as many cells as the header, so that it could have been that.
    pub fn is_doubtful(&self, below: &Sample<'_>) -> bool {
        let width = |(start, _): &(usize, u64)| below.syntax.literal_width(below.text, *start);
        self.starts.last().map(width) == Some(below.width) && !below.is_plainly_header(0)
    }
}

pub(super) fn taken_for_header(line: u64) -> String {
    format!("line {line} has been taken for its header; {DECIDES}")
}

impl Sample<'_> {
    /// How many rows lie above the header. An error says what is unclear.
    pub fn title_rows(&self) -> Result<usize, String> {
        let mut titles = 0;
        while titles < MOST_TITLE_ROWS && titles + 1 < self.rows.len() && self.may_be_title(titles)
        {
            titles += 1;
        }
        let Some(header) = self.rows.get(titles) else {
            return Ok(0);
        };
        // A header whose later columns have no names, with data below it.
        let first = &self.rows[0];
        if titles > 0
            && first.cells.len() == self.width
            && !self.is_sentence(first)
            && !self.has_names(header)
        {
            return Ok(0);
        }
        if self.numbers(header) == self.filled(header)
            && header.cells.len() <= MOST_COLUMNS
            && header.row.bad_quote.is_none()
        {
            return Err(format!(
                "line {} should name its columns, and has only numbers; --header LINE says that it does, --columns A,B,… that none does, and --delimiter what divides them",
                header.line
            ));
        }
        if titles > 0 && !self.is_title_plain(titles) {
            return Err(format!(
                "line {} may be a title, or a header with fewer names than line {} has cells; {DECIDES}, and --delimiter what divides the cells",
                self.rows[0].line, header.line
            ));
        }
        Ok(titles)
    }

    fn may_be_title(&self, index: usize) -> bool {
        let row = &self.rows[index];
        let is_short = |it: &SampleRow| self.filled(it) < self.width && self.filled(it) <= 2;
        let has_header_below = || {
            let below = self.rows[index + 1..].iter().position(|it| !is_short(it));
            below.is_some_and(|it| self.is_plainly_header(index + 1 + it))
        };
        match self.filled(row) {
            // Only its start is known. As the header, it will be refused.
            _ if row.cells.len() > MOST_COLUMNS || self.width <= 1 => false,
            // With two columns, this may be a header whose first has no name.
            1 if row.cells.len() == 2 && self.width == 2 => {
                has_header_below()
                    || row.cells[1].is_empty() && self.is_names(&self.rows[index + 1])
            }
            1 => true,
            few => few < self.width && has_header_below(),
        }
    }

    /// Whether there is more to go by than that the first row is short.
    fn is_title_plain(&self, titles: usize) -> bool {
        let (first, header) = (&self.rows[0], &self.rows[titles]);
        let is_sentence = self.is_sentence(first);
        let is_set_off = header.line > first.line + 1;
        let is_padded = first.cells.len() == header.cells.len();
        match self.is_prose(header) {
            true => self.is_plainly_header(titles) && (is_set_off || is_sentence),
            false if self.has_names(header) => {
                is_set_off
                    || is_sentence
                    || is_padded
                    || self.is_plainly_header(titles)
                    || self.has_years(header)
            }
            false => is_set_off && is_sentence,
        }
    }

    fn is_sentence(&self, row: &SampleRow) -> bool {
        let cells = row.cells.iter().map(|it| it.trimmed(self.text));
        cells.flat_map(str::split_whitespace).count() >= 3
    }

    fn has_names(&self, row: &SampleRow) -> bool {
        self.numbers(row) == 0 || self.has_years(row)
    }

    /// Whether the row has a name for each column, and some row below it a number.
    fn is_plainly_header(&self, index: usize) -> bool {
        self.rows.get(index).is_some_and(|row| self.is_names(row))
            && (self.rows[index + 1..].iter()).any(|row| self.numbers(row) > 0)
    }

    fn is_names(&self, row: &SampleRow) -> bool {
        // A workbook's rows are as wide as the widest, which may be one with a note beside it.
        let is_full = match self.syntax.quoting {
            Quoting::Sheet => 2 * self.filled(row) > self.width,
            _ => row.cells.len() == self.width && self.filled(row) == self.width,
        };
        is_full && self.numbers(row) == 0
    }

    /// Whether each delimiter has a space after it, as in `Smith, Ann`.
    fn is_prose(&self, row: &SampleRow) -> bool {
        let mut later = row.cells.iter().skip(1);
        row.cells.len() > 1 && later.all(|it| !it.is_quoted && it.raw(self.text).starts_with(b" "))
    }

    /// Whether its numbers are several, and all could be years that name columns.
    pub fn has_years(&self, row: &SampleRow) -> bool {
        let cells = row.cells.iter().map(|it| it.trimmed(self.text).parse());
        let years = cells.filter(|it| matches!(it, Ok(1800..=2200_u32))).count();
        years > 1 && years == self.numbers(row)
    }

    fn filled(&self, row: &SampleRow) -> usize {
        let cells = row.cells.iter();
        cells.filter(|it| !it.trimmed(self.text).is_empty()).count()
    }

    fn numbers(&self, row: &SampleRow) -> usize {
        let shapes = row.cells.iter().map(|it| Shape::of(it.trimmed(self.text)));
        shapes.flatten().count()
    }
}
