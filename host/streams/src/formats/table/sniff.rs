//! Finds a table's delimiter, header and decimal mark from its first rows.

use std::collections::BTreeMap;

use super::cells::{DecimalMark, Shape};
use super::rows::{MOST_COLUMNS, Rows};
use crate::spec::{Decimal, Dialect, Format};

/// How much is looked at before anything is decided.
pub(super) const SAMPLE_LINES: usize = 40;
const DELIMITERS: [u8; 4] = *b",;\t|";
const MOST_TITLE_ROWS: usize = 12;
/// Of a very wide table, fewer rows are looked at.
const MOST_SAMPLE_CELLS: usize = 2 * MOST_COLUMNS;

pub(super) struct Sniffed {
    pub delimiter: u8,
    /// The line of the header, or of the first row if there is none.
    pub first_line: u64,
    /// Whether rows above that have been passed over unasked.
    pub has_title: bool,
    pub decimal: DecimalMark,
}

/// The sample, as one delimiter would cut it.
struct Candidate {
    delimiter: u8,
    rows: Vec<SampleRow>,
    /// The commonest number of cells below any title, and how many rows have it.
    width: usize,
    agreeing: usize,
}

struct SampleRow {
    line: u64,
    cells: Vec<String>,
}

impl Sniffed {
    /// An error says what is unclear, and which setting decides it.
    pub fn of(sample: &[u8], format: Format, dialect: &Dialect) -> Result<Self, String> {
        // Excel reads, and some programs write, a first line that names the delimiter.
        let announced = match sample
            .split(|byte| *byte == b'\n')
            .next()
            .unwrap_or_default()
        {
            [b's', b'e', b'p', b'=', delimiter] | [b's', b'e', b'p', b'=', delimiter, b'\r'] => {
                Some(*delimiter)
            }
            _ => None,
        };
        let first_line = dialect.header.unwrap_or(1 + u64::from(announced.is_some()));
        let skipped = sample
            .split_inclusive(|byte| *byte == b'\n')
            .take(first_line as usize - 1);
        let sample = &sample[skipped.map(<[u8]>::len).sum()..];
        let read = |delimiter| Candidate::new(sample, delimiter, first_line);
        let candidate = match dialect.delimiter.map(|it| it.0).or(announced) {
            Some(delimiter) => read(delimiter),
            None if format == Format::Tsv => read(b'\t'),
            None => likeliest(DELIMITERS.map(read).into())?,
        };
        let is_told = dialect.header.is_some() || dialect.columns.is_some();
        let title_rows = if is_told { 0 } else { candidate.title_rows()? };
        Ok(Self {
            delimiter: candidate.delimiter,
            first_line: candidate
                .rows
                .get(title_rows)
                .filter(|_| title_rows > 0)
                .map_or(first_line, |row| row.line),
            has_title: title_rows > 0,
            decimal: dialect
                .decimal
                .map_or_else(|| candidate.decimal(title_rows), DecimalMark::Known),
        })
    }
}

fn likeliest(mut candidates: Vec<Candidate>) -> Result<Candidate, String> {
    let merit = |candidate: &Candidate| {
        (candidate.width > 1).then_some((candidate.agreeing, candidate.width))
    };
    candidates.sort_by_key(|candidate| std::cmp::Reverse(merit(candidate)));
    let (best, next) = (candidates.remove(0), candidates.remove(0));
    if merit(&best).is_none() || merit(&best) > merit(&next) {
        return Ok(best);
    }
    if best.delimiter == b',' && next.decimal(0) == DecimalMark::Known(Decimal::Comma) {
        return Ok(next);
    }
    let [one, other] =
        [best, next].map(|candidate| char::from(candidate.delimiter).escape_default());
    Err(format!(
        "`{one}` and `{other}` divide its rows equally well; --delimiter decides between them"
    ))
}

impl Candidate {
    fn new(mut sample: &[u8], delimiter: u8, first_line: u64) -> Self {
        let (mut reader, mut rows) = (Rows::new(delimiter, first_line), Vec::new());
        let mut cells_seen = 0;
        while rows.len() < SAMPLE_LINES
            && cells_seen < MOST_SAMPLE_CELLS
            && let Some(row) = reader.next(&mut sample)
        {
            cells_seen += row.len();
            let cells = row.cells().take(MOST_COLUMNS + 1).map(|cell| {
                String::from_utf8_lossy(&cell[..cell.len().min(64)])
                    .trim()
                    .to_owned()
            });
            rows.push(SampleRow {
                line: row.line,
                cells: cells.collect(),
            });
        }
        let title = rows
            .iter()
            .take(MOST_TITLE_ROWS)
            .take_while(|row| row.cells.len() == 1)
            .count();
        // One last row with a delimiter in it is no table under a title.
        let body = if rows.len() > title + 1 {
            &rows[title..]
        } else {
            &rows[..rows.len().min(1)]
        };
        let mut counts = BTreeMap::new();
        body.iter()
            .for_each(|row| *counts.entry(row.cells.len()).or_insert(0) += 1);
        let (agreeing, width) = counts
            .into_iter()
            .map(|(width, rows)| (rows, width))
            .max()
            .unwrap_or_default();
        Self {
            delimiter,
            rows,
            width,
            agreeing,
        }
    }

    fn title_rows(&self) -> Result<usize, String> {
        let filled = |row: &SampleRow| row.cells.iter().filter(|cell| !cell.is_empty()).count();
        let numbers = |row: &SampleRow| {
            row.cells
                .iter()
                .filter(|cell| Shape::of(cell).is_some())
                .count()
        };
        let is_names = |row: &SampleRow| {
            row.cells.len() == self.width && filled(row) == self.width && numbers(row) == 0
        };
        // Only its start is known. As the header, it will be refused.
        let is_too_wide = |row: &SampleRow| row.cells.len() > MOST_COLUMNS;
        let is_title = |(index, row): (usize, &SampleRow)| {
            let mut below = self.rows[index + 1..]
                .iter()
                .skip_while(|row| filled(row) < self.width && filled(row) <= 2);
            let has_header_below =
                below.next().is_some_and(is_names) && below.any(|row| numbers(row) > 0);
            match filled(row) {
                _ if is_too_wide(row) => false,
                _ if self.width <= 1 || index + 1 == self.rows.len() => false,
                // With two columns, this may be a header whose first has no name.
                1 if row.cells.len() == 2 && self.width == 2 => {
                    has_header_below || row.cells[1].is_empty() && is_names(&self.rows[index + 1])
                }
                1 => true,
                few => few < self.width && has_header_below,
            }
        };
        let titles = self
            .rows
            .iter()
            .enumerate()
            .take(MOST_TITLE_ROWS)
            .take_while(|row| is_title(*row))
            .count();
        match self.rows.get(titles) {
            Some(header) if numbers(header) == filled(header) && !is_too_wide(header) => {
                Err(format!(
                    "line {} should name its columns, and has only numbers; --header LINE says that it does, --columns A,B,… that none does, and --delimiter what divides them",
                    header.line
                ))
            }
            _ => Ok(titles),
        }
    }

    fn decimal(&self, title_rows: usize) -> DecimalMark {
        let cells = || self.rows.iter().skip(title_rows).flat_map(|row| &row.cells);
        let shows = |mark| cells().any(|cell| Shape::of(cell) == Some(Shape::Decimal(mark)));
        let has_lists = cells().any(|cell| {
            Shape::of(cell).is_none()
                && cell.contains(',')
                && !cell.contains(|c: char| c != ',' && !c.is_ascii_digit())
        });
        match self.delimiter {
            b',' => DecimalMark::Presumed,
            b';' if shows(Decimal::Comma) => DecimalMark::Known(Decimal::Comma),
            _ if shows(Decimal::Point) => DecimalMark::Known(Decimal::Point),
            b';' => DecimalMark::Open,
            _ if shows(Decimal::Comma) && !has_lists => DecimalMark::Known(Decimal::Comma),
            _ => DecimalMark::Presumed,
        }
    }
}
