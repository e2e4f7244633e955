//! Gives a cell its type: the passport's, the user's, or else the one that its author meant.

use ak_message::{Bounds, Literal, Schema, check_json_syntax, excerpt, write_json_string};
use serde::{Deserialize, Serialize};

use super::number::{Number, Shape};
use crate::spec::{ColumnType, Decimal};

/// Among numbers, these say that one is missing.
const MARKERS: [&str; 10] = [
    "NA", "N/A", "n/a", "NULL", "null", "NaN", "nan", "#N/A", "\\N", "-",
];

/// What is known of a table's decimal mark. It is part of the format of checkpoints.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum DecimalMark {
    Known(Decimal),
    /// A point, though nothing has shown that.
    Presumed,
    /// In a table with semicolons, the first cell that has one decides.
    Open,
}

/// What the first rows have shown of a column. It is part of the format of checkpoints.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(super) struct Rule {
    pub content: Content,
    /// Its own decimal mark, which wins over the table's.
    pub mark: Option<Decimal>,
    /// Whether a fraction or the user has shown that, so that thousands are no guess.
    pub is_sure: bool,
    /// Whether a number is quoted to say that it is text.
    pub quotes_mean_text: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Content {
    #[default]
    Unknown,
    Numbers,
    Text,
}

/// What holds for all the cells of a table.
#[derive(Clone, Debug, Default)]
pub(super) struct Conventions {
    pub delimiter: u8,
    /// `--null`.
    pub nulls: Option<Vec<String>>,
    pub keeps_formulas: bool,
    /// Whether its writer quotes only what it must, so that `""` and `"NA"` are text.
    pub quotes_sparingly: bool,
    /// Whether a bare cell is JSON.
    pub is_sheet: bool,
}

/// Who has said what type a column has.
#[derive(Clone, Debug)]
pub(super) enum Declared {
    Passport(Schema),
    User(ColumnType),
}

/// What the user must be told of a cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Guess {
    /// One of the [`MARKERS`] is `null`.
    Missing(usize),
    /// This sets off thousands.
    Thousands(char),
    QuotedNumberIsText,
    ApostropheDropped,
    /// It has stayed text, since it may be a fraction or have thousands.
    Unclear,
    /// Its column has been taken for padding.
    Unnamed,
}

#[inline(always)]
pub(super) fn is_marker(cell: &[u8]) -> bool {
    matches!(cell, [b'N' | b'n' | b'#' | b'\\' | b'-', rest @ ..] if rest.len() < 4)
        && MARKERS.iter().any(|marker| marker.as_bytes() == cell)
}

/// Whether some column would make this text something else, were it not quoted.
pub(super) fn could_be_typed(text: &str) -> bool {
    let trimmed = text.trim();
    let is_number = |mark| Number::read(trimmed, mark).is_some_and(|it| !it.is_code());
    trimmed.is_empty()
        || is_marker(trimmed.as_bytes())
        || is_number(Decimal::Point)
        || is_number(Decimal::Comma)
}

/// Whether a spreadsheet would run this text, once any apostrophes in front were gone.
pub(super) fn is_formula(text: &str) -> bool {
    let text = text.trim_start_matches('\'');
    let is_number = |mark| Number::read(text.trim(), mark).is_some();
    match text.trim_start().chars().next() {
        _ if text.starts_with(['\t', '\r']) => true,
        Some('-') => !is_number(Decimal::Point) && !is_number(Decimal::Comma),
        first => matches!(first, Some('=' | '+' | '@')),
    }
}

impl Guess {
    pub fn explain(self, column: &str) -> String {
        let column = excerpt(column, 80);
        match self {
            Self::Missing(marker) => format!(
                "`{}` in `{column}` has been read as null; --null and --types decide that",
                MARKERS[marker]
            ),
            Self::Thousands(mark) => format!(
                "`{mark}` in `{column}` has been taken to set off thousands; --decimal and --types decide that"
            ),
            Self::QuotedNumberIsText => format!(
                "numbers in `{column}` are written as text, and have been read so; --types decides that"
            ),
            Self::ApostropheDropped => format!(
                "in `{column}`, the apostrophe that guards a formula has been dropped; --formulas keep leaves it"
            ),
            Self::Unnamed => format!(
                "`{column}` has no name and was empty at first, so only the records with a value have it; --header LINE with --columns A,B,… names it"
            ),
            Self::Unclear => format!(
                "`{column}` has cells such as 1,234 that may be fractions or thousands, and have been read as text; --decimal point or --decimal comma decides that"
            ),
        }
    }
}

impl Conventions {
    /// Whether `--null` names it.
    #[inline(never)]
    pub fn is_named_null(&self, cell: &[u8]) -> bool {
        let trimmed = str::from_utf8(cell).map(str::trim);
        (self.nulls.iter().flatten()).any(|null| Ok(&**null) == trimmed)
    }

    /// Whether a writer would have quoted this whatever its type. Excel does so for a comma in TSV.
    pub fn forces_quotes(&self, cell: &[u8]) -> bool {
        let is_special =
            |byte: &u8| *byte == self.delimiter || *byte == b',' && self.delimiter == b'\t';
        !self.is_sheet && cell.iter().any(is_special)
    }

    /// A bare `'@home'` is in single quotes, and is no guarded formula.
    pub fn unguarded<'a>(&self, cell: &'a str, is_quoted: bool) -> Option<&'a str> {
        let is_possible = !self.keeps_formulas && !self.is_sheet;
        let rest = cell.strip_prefix('\'').filter(|_| is_possible)?;
        (is_formula(rest) && (is_quoted || !rest.ends_with('\''))).then_some(rest)
    }
}

/// Writes one cell, and settles the table's decimal mark if the cell shows it.
pub(super) struct Typing<'a> {
    pub conventions: &'a Conventions,
    pub rule: Rule,
    pub decimal: &'a mut DecimalMark,
    pub is_quoted: bool,
    pub guess: Option<Guess>,
}

impl Typing<'_> {
    /// What does not fit its passport is written as without one, for the run to report.
    pub fn write(
        &mut self,
        cell: &str,
        declared: Option<&Declared>,
        out: &mut Vec<u8>,
    ) -> Result<(), String> {
        let value = match declared {
            Some(Declared::Passport(schema)) => self.by_passport(cell, schema)?,
            Some(Declared::User(wanted)) => Some(self.by_user(cell, *wanted)?),
            None => None,
        };
        let value = match value {
            None => self.by_itself(cell)?,
            found => found,
        };
        match value {
            Some(value) => out.extend_from_slice(value.as_bytes()),
            None => write_json_string(self.text(cell), out),
        }
        Ok(())
    }

    fn text<'c>(&mut self, cell: &'c str) -> &'c str {
        let unguarded = self.conventions.unguarded(cell, self.is_quoted);
        self.guess = unguarded.map(|_| Guess::ApostropheDropped).or(self.guess);
        unguarded.unwrap_or(cell)
    }

    fn text_as_json(&mut self, cell: &str) -> String {
        serde_json::Value::from(self.text(cell)).to_string()
    }

    fn by_passport(&mut self, cell: &str, schema: &Schema) -> Result<Option<String>, String> {
        let is_text = |it: &Schema| {
            matches!(
                it,
                Schema::String | Schema::Bytes | Schema::Literal(Literal::Text(_))
            )
        };
        let trimmed = cell.trim();
        Ok(match schema {
            Schema::Optional(inner) if **inner == Schema::Anything => None,
            Schema::Optional(inner) => match self.is_null(cell, !is_text(inner)) {
                true => Some("null".to_owned()),
                false => self.by_passport(cell, inner)?,
            },
            _ if is_text(schema) => Some(self.text_as_json(cell)),
            Schema::Int | Schema::Literal(Literal::Integer(_)) => {
                self.needed_number(trimmed)?.and_then(|it| it.integer())
            }
            Schema::Float | Schema::Literal(Literal::Float(_)) => {
                self.needed_number(trimmed)?.and_then(|it| it.float())
            }
            Schema::Bool => boolean(trimmed),
            Schema::Anything => None,
            _ => json(trimmed),
        })
    }

    fn by_user(&mut self, cell: &str, wanted: ColumnType) -> Result<String, String> {
        let trimmed = cell.trim();
        let value = match wanted {
            ColumnType::Json if trimmed == "null" => json(trimmed),
            _ if self.is_null(cell, wanted != ColumnType::Text) => Some("null".to_owned()),
            ColumnType::Text => Some(self.text_as_json(cell)),
            ColumnType::Int => self.needed_number(trimmed)?.and_then(|it| it.integer()),
            ColumnType::Float => self.needed_number(trimmed)?.and_then(|it| it.float()),
            ColumnType::Bool => boolean(trimmed),
            ColumnType::Json => json(trimmed),
        };
        value.ok_or_else(|| {
            let (cell, wanted) = (excerpt(cell, 40), wanted.name());
            format!("`{cell}` is not the {wanted} that --types asks for; --null names what stands for a missing value")
        })
    }

    /// Gives `None` for text.
    fn by_itself(&mut self, cell: &str) -> Result<Option<String>, String> {
        let Conventions {
            quotes_sparingly,
            is_sheet,
            ..
        } = *self.conventions;
        let (trimmed, content) = (cell.trim(), self.rule.content);
        let is_meant = self.is_quoted && quotes_sparingly;
        let may_be_missing = match content {
            Content::Numbers => true,
            Content::Unknown => !self.is_quoted || !self.rule.quotes_mean_text,
            Content::Text => false,
        };
        if self.is_null(cell, may_be_missing && !is_meant) {
            return Ok(Some("null".to_owned()));
        }
        if is_sheet && !self.is_quoted {
            return Ok(Some(cell.to_owned()));
        }
        let is_text = self.is_quoted
            && self.rule.quotes_mean_text
            && !self.conventions.forces_quotes(cell.as_bytes());
        let Some(shape) = Shape::of(trimmed) else {
            return Ok(None);
        };
        if is_text {
            self.guess = could_be_typed(cell).then_some(Guess::QuotedNumberIsText);
            return Ok(None);
        }
        if self.is_unclear(shape) && self.rule.mark.is_none() {
            self.guess = Some(Guess::Unclear);
            return Ok(None);
        }
        let number = Number::read(trimmed, self.mark_for(trimmed, shape)?);
        let is_amount =
            |it: &Number<'_>| !it.is_code() && (content != Content::Text || !it.needs_company());
        Ok(number.filter(is_amount).and_then(|it| {
            self.note_thousands(&it);
            it.exact()
        }))
    }

    /// `takes_markers` is for a column that is not of text.
    fn is_null(&mut self, cell: &str, takes_markers: bool) -> bool {
        let trimmed = cell.trim();
        let is_empty_text = self.is_quoted && self.conventions.quotes_sparingly;
        if trimmed.is_empty() {
            return takes_markers || cell.is_empty() && !is_empty_text;
        }
        if self.conventions.nulls.is_some() {
            return self.conventions.is_named_null(cell.as_bytes());
        }
        let marker = MARKERS
            .iter()
            .position(|it| takes_markers && *it == trimmed);
        self.guess = marker.map(Guess::Missing);
        marker.is_some()
    }

    fn is_unclear(&self, shape: Shape) -> bool {
        shape == Shape::Either(Decimal::Comma) && *self.decimal == DecimalMark::Presumed
    }

    fn note_thousands(&mut self, number: &Number<'_>) {
        let is_guess = !self.rule.is_sure && number.fraction.is_none();
        self.guess = number.separator.filter(|_| is_guess).map(Guess::Thousands);
    }

    /// For a cell that must be a number.
    fn needed_number<'c>(&mut self, cell: &'c str) -> Result<Option<Number<'c>>, String> {
        let Some(shape) = Shape::of(cell) else {
            return Ok(None);
        };
        let is_foreign = shape == Shape::Decimal(Decimal::Comma)
            && *self.decimal == DecimalMark::Presumed
            && self.rule.mark != Some(Decimal::Comma);
        if self.conventions.is_sheet && !self.is_quoted {
            return Ok(Number::read(cell, Decimal::Point));
        }
        if self.is_unclear(shape) && !self.rule.is_sure || is_foreign {
            return Err(unclear(cell));
        }
        let number = Number::read(cell, self.mark_for(cell, shape)?);
        number.iter().for_each(|it| self.note_thousands(it));
        Ok(number)
    }

    fn mark_for(&mut self, cell: &str, shape: Shape) -> Result<Decimal, String> {
        let shown = match (self.rule.mark, *self.decimal, shape) {
            (Some(mark), ..) | (_, DecimalMark::Known(mark), _) => return Ok(mark),
            (_, DecimalMark::Presumed, _) | (.., Shape::Whole) => return Ok(Decimal::Point),
            (.., Shape::Decimal(mark) | Shape::Either(mark @ Decimal::Comma)) => mark,
            (.., Shape::Either(Decimal::Point)) => return Err(unclear(cell)),
        };
        *self.decimal = DecimalMark::Known(shown);
        Ok(shown)
    }
}

fn unclear(cell: &str) -> String {
    format!(
        "`{}` may have a decimal mark or may set off thousands; --decimal point or --decimal comma decides that",
        excerpt(cell, 40)
    )
}

fn boolean(cell: &str) -> Option<String> {
    let is_it = |word: &&str| word.eq_ignore_ascii_case(cell);
    ["true", "false"].into_iter().find(is_it).map(str::to_owned)
}

fn json(cell: &str) -> Option<String> {
    let bounds = Bounds {
        nesting: Bounds::default().nesting - 1,
        ..Bounds::default()
    };
    let checked = check_json_syntax(cell.as_bytes(), bounds);
    checked.ok().map(|()| cell.replace(['\r', '\n'], ""))
}
