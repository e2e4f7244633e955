//! The names of a table's columns.

use std::collections::{HashMap, HashSet};

use ak_message::excerpt;
use bytesize::ByteSize;
use serde::{Deserialize, Serialize};

use super::cells::Conventions;
use super::rows::{Cell, MOST_COLUMNS};
use crate::codec::check_utf8;

/// Each message repeats every name.
const LONGEST_NAME: usize = 16 << 10;

/// It is part of the format of checkpoints.
#[derive(Serialize, Deserialize)]
pub(super) struct Header {
    pub names: Vec<String>,
    /// As the file has them, which may be empty or repeated.
    pub written: Vec<String>,
    /// How many cells a row must have. Those after the last name may be left off.
    pub named: usize,
    /// Whether the table has a space after each delimiter.
    pub is_spaced: bool,
}

/// A cell of a header, as a name.
pub(super) fn name_in(
    cell: &Cell,
    text: &[u8],
    conventions: &Conventions,
) -> Result<String, String> {
    let bytes = cell.bytes(text);
    let name = check_utf8(&bytes).map_err(|bad| bad.reason)?;
    let name = conventions.unguarded(name, cell.is_quoted).unwrap_or(name);
    let name = name.trim_start_matches('\u{feff}').trim();
    Ok(name.replace("\r\n", "\n"))
}

impl Header {
    /// Reads the row that names the columns. An error is a clause.
    pub fn written_in(
        cells: &[Cell],
        text: &[u8],
        conventions: &Conventions,
    ) -> Result<Vec<String>, String> {
        if cells.len() > MOST_COLUMNS {
            return Err(format!(
                "its header has over {MOST_COLUMNS} columns, which is the most that a table may have"
            ));
        }
        (cells.iter().map(|it| name_in(it, text, conventions))).collect()
    }

    /// Gives each column a name of its own. An error is a clause.
    pub fn new(written: Vec<String>, warnings: &mut Vec<String>) -> Result<Self, String> {
        if let Some(index) = written.iter().position(|it| it.len() > LONGEST_NAME) {
            let [length, most] = [written[index].len(), LONGEST_NAME].map(|it| ByteSize(it as u64));
            return Err(format!(
                "the name of column {} takes {length}, and may take at most {most}; --header LINE with --columns A,B,… gives other names",
                index + 1
            ));
        }
        let (names, renamed) = distinct_names(&written);
        if let [(old, new), others @ ..] = &renamed[..] {
            let (old, new) = (excerpt(old, 80), excerpt(new, 80));
            let more = match others.len() {
                0 => String::new(),
                count => format!(", and so for {count} more"),
            };
            warnings.push(format!(
                "its header has `{old}` twice, so the second is `{new}`{more}; --header LINE with --columns A,B,… gives other names"
            ));
        }
        let last_name = written.iter().rposition(|name| !name.is_empty());
        Ok(Self {
            names,
            named: last_name.map_or(0, |last| last + 1),
            written,
            is_spaced: false,
        })
    }
}

/// An empty name becomes `column_N` and a repeated one `name_2`. It also gives each of the latter.
pub(in crate::formats) fn distinct_names(written: &[String]) -> (Vec<String>, Vec<(&str, String)>) {
    let mut taken = HashSet::<String>::from_iter(written.iter().cloned());
    let (mut counts, mut renamed) = (HashMap::<&str, usize>::new(), Vec::new());
    let mut name_of = |(index, name): (usize, _)| {
        let name: &String = name;
        let count = counts.entry(name).or_default();
        loop {
            *count += 1;
            let new = match (&**name, *count) {
                ("", 1) => format!("column_{}", index + 1),
                ("", count) => format!("column_{}_{count}", index + 1),
                (_, 1) => return name.clone(),
                (_, count) => format!("{name}_{count}"),
            };
            if taken.insert(new.clone()) {
                match name.is_empty() {
                    true => *count = 0,
                    false => renamed.push((&**name, new.clone())),
                }
                return new;
            }
        }
    };
    let names = written.iter().enumerate().map(&mut name_of).collect();
    (names, renamed)
}
