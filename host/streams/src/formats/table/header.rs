//! The names of a table's columns.

use std::collections::HashSet;

use ak_message::excerpt;
use bytesize::ByteSize;

use super::rows::{MOST_COLUMNS, Row};
use crate::codec::check_utf8;
use crate::spec::Dialect;

/// Each message repeats every name.
const LONGEST_NAME: usize = 16 << 10;

pub(super) struct Header {
    pub names: Vec<String>,
    /// A spreadsheet pads its rows, so a column after these counts only where it has a value.
    pub named: usize,
    /// Whether the table has a space after each delimiter.
    pub is_spaced: bool,
}

impl Header {
    /// Reads the row that names the columns, unless the user has named them. An error is a clause.
    pub fn of(row: &Row<'_>, dialect: &Dialect) -> Result<Self, String> {
        if let Some(names) = &dialect.columns {
            return Self::given(names);
        }
        if row.len() > MOST_COLUMNS {
            return Err(format!(
                "its header has over {MOST_COLUMNS} columns, which is the most that a table may have"
            ));
        }
        let names = row
            .cells()
            .map(|name| check_utf8(name).map_err(|bad| bad.reason));
        let names = names.collect::<Result<Vec<_>, _>>()?;
        Ok(Self {
            is_spaced: names.iter().skip(1).all(|name| name.starts_with(' ')),
            ..Self::given(&names)?
        })
    }

    pub fn given(names: &[impl AsRef<str>]) -> Result<Self, String> {
        let trimmed = || names.iter().map(|name| name.as_ref().trim());
        if let Some((index, long)) = trimmed()
            .enumerate()
            .find(|(_, it)| it.len() > LONGEST_NAME)
        {
            let [length, most] = [long.len(), LONGEST_NAME].map(|it| ByteSize(it as u64));
            return Err(format!(
                "the name of column {} takes {length}, and may take at most {most}; --header LINE with --columns A,B,… gives other names",
                index + 1
            ));
        }
        let named = trimmed()
            .rposition(|name| !name.is_empty())
            .map_or(0, |last| last + 1);
        let names = Vec::from_iter(trimmed().enumerate().map(|(index, name)| match name {
            "" => format!("column_{}", index + 1),
            name => name.replace("\r\n", "\n"),
        }));
        let mut seen = HashSet::new();
        if let Some(twice) = names.iter().find(|name| !seen.insert(*name)) {
            let name = excerpt(twice, 80);
            return Err(format!(
                "its header has `{name}` twice; --header LINE with --columns A,B,… gives other names"
            ));
        }
        Ok(Self {
            names,
            named,
            is_spaced: false,
        })
    }
}
