//! What a format leaves open, and the user can decide.

use std::str::FromStr;

use encoding_rs::Encoding;
use serde::{Deserialize, Serialize};

/// What a format leaves open. `None` is for the host to find out, or for its default.
#[derive(Clone, Debug, Default)]
pub struct Dialect {
    /// The character set of an input.
    pub encoding: Option<TextEncoding>,
    /// What divides the cells of a table.
    pub delimiter: Option<Delimiter>,
    /// The decimal mark of a table.
    pub decimal: Option<Decimal>,
    /// The line that names the columns, from 1.
    pub header: Option<u64>,
    /// The names of the columns, in place of those in a header.
    pub columns: Option<Vec<String>>,
    /// The types of some columns.
    pub types: ColumnTypes,
    /// The cells that stand for `null`, in place of the usual ones.
    pub nulls: Option<Vec<String>>,
    /// How an input quotes its cells.
    pub quote: Option<Quote>,
    /// Whether text that a spreadsheet would run is left as it is.
    pub keeps_formulas: bool,
    /// The name of a workbook's sheet, or its number from 1.
    pub sheet: Option<String>,
}

/// A character set, such as `windows-1250`.
#[derive(Clone, Copy, Debug)]
pub struct TextEncoding(pub &'static Encoding);

/// The byte between the cells of a table.
#[derive(Clone, Copy, Debug)]
pub struct Delimiter(pub u8);

/// The decimal mark of the numbers in a table.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Decimal {
    /// As in `1.5`.
    Point,
    /// As in `1,5`.
    Comma,
}

/// How a table protects a delimiter or a line end inside a cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Quote {
    /// With quotes round the cell, inside which a quote is doubled.
    Double,
    /// The same, but a quote inside is `\"`.
    Backslash,
    /// It does not, and quotes are ordinary characters.
    None,
}

/// What becomes of text that a spreadsheet would run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Formulas {
    /// Writing puts an apostrophe in front, and reading takes that off.
    Escape,
    /// It stays as it is.
    Keep,
}

/// What `--types` makes of a column.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ColumnType {
    /// Text, whatever it looks like.
    Text,
    /// An integer.
    Int,
    /// A double.
    Float,
    /// `true` or `false`.
    Bool,
    /// Any value, written as JSON.
    Json,
}

/// `NAME:TYPE,…`. The name `*` stands for the other columns, and a later entry wins.
#[derive(Clone, Debug, Default)]
pub struct ColumnTypes(pub Vec<(String, ColumnType)>);

const TYPES: [(&str, ColumnType); 5] = [
    ("text", ColumnType::Text),
    ("int", ColumnType::Int),
    ("float", ColumnType::Float),
    ("bool", ColumnType::Bool),
    ("json", ColumnType::Json),
];

impl ColumnType {
    /// As `--types` spells it.
    pub fn name(self) -> &'static str {
        let found = TYPES.iter().find(|(_, known)| *known == self);
        found.map_or("", |(name, _)| name)
    }
}

impl ColumnTypes {
    /// The type of that column, if the user has given one.
    pub fn of(&self, column: &str) -> Option<ColumnType> {
        let named = |wanted| self.0.iter().rfind(|(name, _)| name == wanted);
        named(column).or_else(|| named("*")).map(|it| it.1)
    }

    /// The columns that it names.
    pub fn names(&self) -> impl Iterator<Item = &String> {
        self.0.iter().map(|it| &it.0).filter(|name| *name != "*")
    }
}

impl FromStr for ColumnTypes {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let entry = |entry: &str| {
            let (name, word) = entry.rsplit_once(':')?;
            let (_, found) = TYPES.iter().find(|(known, _)| *known == word.trim())?;
            Some((name.trim().to_owned(), *found))
        };
        let entries = text.split(',').map(entry).collect::<Option<_>>();
        (entries.map(Self)).ok_or("write NAME:TYPE,… with text, int, float, bool or json")
    }
}

impl FromStr for Quote {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text {
            "double" => Ok(Self::Double),
            "backslash" => Ok(Self::Backslash),
            "none" => Ok(Self::None),
            _ => Err("write `double`, `backslash` or `none`"),
        }
    }
}

impl FromStr for Formulas {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text {
            "escape" => Ok(Self::Escape),
            "keep" => Ok(Self::Keep),
            _ => Err("write `escape` or `keep`"),
        }
    }
}

impl FromStr for TextEncoding {
    type Err = &'static str;

    fn from_str(label: &str) -> Result<Self, Self::Err> {
        let found = Encoding::for_label_no_replacement(label.as_bytes());
        found.map(Self).ok_or(
            "write the name of an encoding, such as utf-8, utf-16le, windows-1250 or shift_jis",
        )
    }
}

impl FromStr for Delimiter {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text.as_bytes() {
            b"comma" => Ok(Self(b',')),
            b"semicolon" => Ok(Self(b';')),
            b"tab" | b"\\t" => Ok(Self(b'\t')),
            [byte] if !byte.is_ascii_alphanumeric() && !b"\"\r\n".contains(byte) => Ok(Self(*byte)),
            _ => Err("write comma, semicolon, tab or one mark of punctuation"),
        }
    }
}

impl FromStr for Decimal {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text {
            "point" | "." => Ok(Self::Point),
            "comma" | "," => Ok(Self::Comma),
            _ => Err("write `point` or `comma`"),
        }
    }
}

impl std::fmt::Display for Dialect {
    /// Checkpoints compare this, so what it gives for a setting must not change.
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let types = (self.types.0.iter()).map(|(column, it)| format!("{column}:{}", it.name()));
        let types = Vec::from_iter(types).join(",");
        let settings = [
            ("encoding", self.encoding.map(|it| it.0.name().to_owned())),
            ("delimiter", self.delimiter.map(|it| it.0.to_string())),
            (
                "decimal",
                self.decimal
                    .map(|it| u8::from(it == Decimal::Comma).to_string()),
            ),
            ("header", self.header.map(|line| line.to_string())),
            (
                "columns",
                self.columns.as_ref().map(|names| names.join(",")),
            ),
            ("types", (!types.is_empty()).then_some(types)),
            ("null", self.nulls.as_ref().map(|it| it.join(","))),
            ("quote", self.quote.map(|it| (it as u8).to_string())),
            ("formulas", self.keeps_formulas.then(|| "keep".to_owned())),
            ("sheet", self.sheet.clone()),
        ];
        settings.iter().try_for_each(|(name, value)| {
            value
                .iter()
                .try_for_each(|value| write!(f, " {name}={value}"))
        })
    }
}
