//! Finds what each column holds, and how it writes numbers, from the first rows.

use ak_message::excerpt;

use super::cells::{Content, Conventions, DecimalMark, Rule, could_be_typed, is_marker};
use super::number::{Number, Shape};
use super::rows::Cell;
use crate::spec::Decimal;

pub(super) struct Survey<'a> {
    conventions: &'a Conventions,
    columns: Vec<Tally>,
    /// Whether some word is quoted for no reason.
    pub quotes_words: bool,
}

/// What one column has had.
#[derive(Clone, Default)]
struct Tally {
    /// The cells that are numbers wherever they stand.
    numbers: usize,
    /// Those that are so only among others, and their length if they all have the same.
    doubtful: usize,
    length: Option<usize>,
    has_lengths: bool,
    /// Cells such as `1,234`, and `1.234`.
    unclear: [usize; 2],
    words: usize,
    has_markers: bool,
    has_lists: bool,
    has_wholes: bool,
    /// Whether a number has shown each decimal mark, and whether by a fraction.
    shows: [bool; 2],
    has_fractions: [bool; 2],
    has_bare_cells: bool,
    has_bare_numbers: bool,
    /// Whether a number has had to be quoted.
    has_forced_quotes: bool,
}

const POINT: usize = Decimal::Point as usize;
const COMMA: usize = Decimal::Comma as usize;

/// What the rules of the columns depend on, beside their own cells.
pub(super) struct Circumstances {
    pub decimal: Option<Decimal>,
    /// Whether the header shows that its writer quotes on purpose.
    pub quotes_on_purpose: bool,
    /// Whether the input has no more rows than have been seen.
    pub is_whole: bool,
}

impl Tally {
    fn is_open(&self) -> bool {
        self.numbers + self.doubtful + self.words + self.unclear[POINT] == 0
            || self.unclear != [0, 0] && self.words == 0 && self.shows == [false, false]
    }

    fn add_number(&mut self, cell: &str, shape: Shape) {
        let mark = match shape {
            Shape::Either(mark) => return self.unclear[mark as usize] += 1,
            Shape::Decimal(mark) => mark,
            Shape::Whole => Decimal::Point,
        };
        let number = Number::read(cell, mark).filter(|it| !it.is_code() && !it.is_address());
        let Some(number) =
            number.filter(|it| !it.is_whole() || cell.len() < 19 || it.integer().is_some())
        else {
            return self.words += 1;
        };
        let has_fraction = number.fraction.is_some_and(|it| !it.is_empty());
        self.has_wholes |= shape == Shape::Whole;
        self.shows[mark as usize] |= shape != Shape::Whole && number.fraction != Some("");
        self.has_fractions[mark as usize] |= has_fraction;
        let has_thousands = number.separator.is_some_and(|it| it != ' ' || has_fraction);
        if !number.needs_company() || has_thousands {
            self.numbers += 1;
        } else if number.separator.is_some() {
            self.doubtful += 1;
            self.has_lengths |= *self.length.get_or_insert(cell.len()) != cell.len();
        }
    }
}

impl<'a> Survey<'a> {
    pub fn new(width: usize, conventions: &'a Conventions) -> Self {
        Self {
            conventions,
            columns: vec![Tally::default(); width],
            quotes_words: false,
        }
    }

    /// The columns about which later rows may still tell something.
    pub fn open_columns(&self) -> Vec<usize> {
        Vec::from_iter((0..self.columns.len()).filter(|it| self.columns[*it].is_open()))
    }

    pub fn is_open(&self, column: usize) -> bool {
        self.columns[column].is_open()
    }

    pub fn add(&mut self, column: usize, cell: &Cell, text: &[u8]) {
        let (tally, trimmed) = (&mut self.columns[column], cell.trimmed(text));
        let nulls = self.conventions.nulls.as_ref();
        if trimmed.is_empty() {
            return;
        }
        if nulls.map_or_else(
            || is_marker(trimmed.as_bytes()),
            |it| it.iter().any(|it| it == trimmed),
        ) {
            return tally.has_markers = true;
        }
        tally.has_bare_cells |= !cell.is_quoted;
        match Shape::of(trimmed).filter(|_| !self.conventions.is_sheet || !cell.is_quoted) {
            Some(shape) => {
                tally.has_bare_numbers |=
                    !tally.has_bare_numbers && !cell.is_quoted && could_be_typed(trimmed);
                tally.has_forced_quotes |= self.conventions.forces_quotes(trimmed.as_bytes());
                tally.add_number(trimmed, shape);
            }
            None => {
                let is_list = trimmed.bytes().all(|it| it == b',' || it.is_ascii_digit());
                tally.has_lists |= is_list;
                tally.words += 1;
                self.quotes_words |= cell.is_quoted && is_plain_word(trimmed);
            }
        }
    }

    /// One past the last column that has had anything in it.
    pub fn filled_width(&self) -> usize {
        let is_filled = |it: &Tally| {
            it.has_markers || it.has_bare_cells || !it.is_open() || it.unclear != [0, 0]
        };
        (self.columns.iter().rposition(is_filled)).map_or(0, |last| last + 1)
    }

    pub fn has_bare_cells(&self) -> bool {
        self.columns.iter().any(|it| it.has_bare_cells)
    }

    /// Gives the table's decimal mark, and the rule of each column.
    pub fn conclude(
        &self,
        names: &[String],
        circumstances: &Circumstances,
        warnings: &mut Vec<String>,
    ) -> (DecimalMark, Vec<Rule>) {
        let any = |test: fn(&Tally) -> bool| self.columns.iter().any(test);
        let shows_point = any(|it| it.shows[POINT]);
        let decimal = match (circumstances.decimal, self.conventions.delimiter) {
            (Some(told), _) => DecimalMark::Known(told),
            (_, b',') => DecimalMark::Presumed,
            (_, b';') if any(|it| it.shows[COMMA]) => DecimalMark::Known(Decimal::Comma),
            _ if shows_point => DecimalMark::Known(Decimal::Point),
            (_, b';') => DecimalMark::Open,
            _ if any(|it| it.has_fractions[COMMA]) && !any(|it| it.has_lists) => {
                DecimalMark::Known(Decimal::Comma)
            }
            _ => DecimalMark::Presumed,
        };
        let has_bare_numbers = any(|it| it.has_bare_numbers);
        let rule = |(tally, name): (&Tally, &String)| {
            let mut rule = self.numbers_of(tally, decimal, shows_point, circumstances);
            let is_deliberate = has_bare_numbers || circumstances.quotes_on_purpose;
            rule.quotes_mean_text = self.conventions.is_sheet
                || tally.has_bare_cells
                || is_deliberate && !(tally.has_forced_quotes && rule.content == Content::Numbers);
            let usual = match decimal {
                DecimalMark::Known(mark) => mark,
                _ => Decimal::Point,
            };
            if let Some(mark) = rule.mark.filter(|mark| *mark != usual) {
                let (name, mark) = (excerpt(name, 80), ["point", "comma"][mark as usize]);
                warnings.push(format!(
                    "`{name}` has been read as numbers with a decimal {mark}; --decimal and --types decide that"
                ));
            }
            rule
        };
        (decimal, self.columns.iter().zip(names).map(rule).collect())
    }

    fn numbers_of(
        &self,
        tally: &Tally,
        decimal: DecimalMark,
        table_shows_point: bool,
        circumstances: &Circumstances,
    ) -> Rule {
        let is_clean = tally.words == 0;
        let own = match tally.shows {
            _ if circumstances.decimal.is_some() => circumstances.decimal,
            [true, false] if is_clean || decimal != DecimalMark::Known(Decimal::Comma) => {
                Some(Decimal::Point)
            }
            [false, true] if is_clean && tally.has_fractions[COMMA] => Some(Decimal::Comma),
            _ => None,
        };
        // With commas between the cells, `987` beside `"1,234"` is how thousands are exported.
        let is_exported = self.conventions.delimiter == b',' && tally.has_wholes;
        let is_likely = decimal == DecimalMark::Presumed && (table_shows_point || is_exported);
        let mark = own.or(is_likely.then_some(Decimal::Point));
        let is_readable = mark.is_some() || decimal != DecimalMark::Presumed;
        let mut numbers = tally.numbers + tally.unclear[POINT];
        numbers += if is_readable { tally.unclear[COMMA] } else { 0 };
        // Telephone numbers have spaces too, and are all as long.
        let are_amounts = tally.has_lengths || numbers > 0;
        let (numbers, words) = match are_amounts {
            true => (numbers + tally.doubtful, tally.words),
            false => (numbers, tally.words + tally.doubtful),
        };
        let is_shown = |mark: Decimal| tally.has_fractions[mark as usize];
        Rule {
            content: match (numbers, words) {
                (0, 0) if !circumstances.is_whole => Content::Unknown,
                _ if numbers >= words.max(1) => Content::Numbers,
                _ => Content::Text,
            },
            mark,
            is_sure: circumstances.decimal.is_some() || own.is_some_and(is_shown),
            quotes_mean_text: false,
        }
    }
}

/// Whether no writer has any need to quote it.
pub(super) fn is_plain_word(cell: &str) -> bool {
    !could_be_typed(cell)
        && cell
            .chars()
            .all(|c| c.is_alphanumeric() || " _-.".contains(c))
}
