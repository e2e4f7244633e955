//! Records as the rows of a CSV or TSV file.

use std::borrow::Cow;

use ak_message::excerpt;
use indexmap::IndexMap;
use serde::de::{Deserializer, Error, MapAccess, Visitor};
use serde_json::value::RawValue;

use crate::codec::{Encoder, Written};
use crate::spec::{ChannelFormat, Decimal, Format};

pub(in crate::formats) struct TableEncoder(pub ChannelFormat);

impl Encoder for TableEncoder {
    fn write(
        &self,
        message: &[u8],
        written: &mut Written,
        out: &mut Vec<u8>,
    ) -> Result<(), String> {
        if let Some(columns) = &written.columns {
            let start = out.len();
            let row = InColumnOrder {
                format: &self.0,
                columns,
                out,
            };
            if let Ok(()) = serde_json::Deserializer::from_slice(message).deserialize_map(row) {
                return Ok(());
            }
            out.truncate(start);
        }
        write_row(&self.0, message, written, out)
    }

    /// A table with no rows still has the header that the user has named.
    fn end(&self, _: bool, written: &Written, out: &mut Vec<u8>) {
        if let Some(names) = (self.0.dialect.columns.as_ref()).filter(|_| !written.has_messages) {
            write_header(&self.0, names, out);
        }
    }
}

/// Writes the usual record, which has just the columns and in their order, and fails on any other.
/// It allocates nothing for a plain cell, since workers that do so for each row slow each other.
struct InColumnOrder<'a> {
    format: &'a ChannelFormat,
    columns: &'a [String],
    out: &'a mut Vec<u8>,
}

impl<'de> Visitor<'de> for InColumnOrder<'_> {
    type Value = ();

    fn expecting(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("the columns in their order")
    }

    fn visit_map<M: MapAccess<'de>>(self, mut fields: M) -> Result<(), M::Error> {
        let mut matched = 0;
        let cells = self.columns.iter().map_while(|column| {
            let (name, value) = fields.next_entry::<&str, &RawValue>().ok()??;
            (name == column).then(|| cell_of(self.format, value.get()))
        });
        write_cells(self.format, cells.inspect(|_| matched += 1), self.out);
        // The parser itself refuses a record with fields left over.
        match matched == self.columns.len() {
            true => Ok(()),
            false => Err(M::Error::custom("other fields")),
        }
    }
}

/// The first record names the columns, unless the user has.
fn write_row(
    format: &ChannelFormat,
    message: &[u8],
    written: &mut Written,
    out: &mut Vec<u8>,
) -> Result<(), String> {
    let ChannelFormat {
        channel,
        file_type,
        dialect,
        ..
    } = format;
    let fields: IndexMap<Cow<'_, str>, &RawValue> =
        serde_json::from_slice(message).map_err(|_| {
            format!(
                "a row of {} is a record; --format out:{channel}=jsonl writes any message",
                file_type.format.name()
            )
        })?;
    let own;
    let columns = match written.columns.as_deref().or(dialect.columns.as_deref()) {
        Some(columns) => columns,
        None => {
            own = Vec::from_iter(fields.keys().map(|name| name.to_string()));
            &own
        }
    };
    let values = Vec::from_iter(columns.iter().map(|name| fields.get(name.as_str())));
    if values.iter().flatten().count() < fields.len()
        && let Some(extra) = fields
            .keys()
            .find(|name| !columns.iter().any(|column| column == *name))
    {
        let extra = excerpt(extra, 80);
        return Err(format!(
            "the header has no column `{extra}`; --columns out:{channel}=A,B,… names them all"
        ));
    }
    if columns.is_empty() {
        return Err("a record with no fields cannot begin a table".to_owned());
    }
    if written.columns.is_none() {
        write_header(format, columns, out);
        written.columns = Some(columns.into());
    }
    let cells = values.into_iter();
    let cells = cells.map(|value| cell_of(format, value.map_or("null", |value| value.get())));
    write_cells(format, cells, out);
    Ok(())
}

fn cell_of<'a>(format: &ChannelFormat, json: &'a str) -> Cow<'a, str> {
    match json.as_bytes()[0] {
        b'n' => Cow::Borrowed(""),
        b'"' if !json.contains('\\') => as_text(json[1..json.len() - 1].into()),
        b'"' => as_text(serde_json::from_str(json).unwrap_or(json.into())),
        b'-' | b'0'..=b'9' if format.dialect.decimal == Some(Decimal::Comma) => {
            json.replace('.', ",").into()
        }
        _ => json.into(),
    }
}

fn write_header(format: &ChannelFormat, names: &[String], out: &mut Vec<u8>) {
    write_cells(format, names.iter().map(|name| as_text(name.into())), out);
}

/// A spreadsheet takes what follows an apostrophe for text, and never for a formula.
fn as_text(mut text: Cow<'_, str>) -> Cow<'_, str> {
    if text.starts_with(['\t', '\r']) || text.trim_start().starts_with(['=', '+', '-', '@']) {
        text.to_mut().insert(0, '\'');
    }
    text
}

fn write_cells<'a>(
    format: &ChannelFormat,
    cells: impl Iterator<Item = Cow<'a, str>>,
    out: &mut Vec<u8>,
) {
    let usual = if format.file_type.format == Format::Tsv {
        b'\t'
    } else {
        b','
    };
    let (delimiter, start) = (format.dialect.delimiter.map_or(usual, |it| it.0), out.len());
    // A spreadsheet may split at any of these, and what follows one could be a formula.
    let hides_formula = |cell: &str| {
        cell.split([',', ';', '\t'])
            .skip(1)
            .any(|part| part.trim_start().starts_with(['=', '+', '-', '@']))
    };
    for (index, cell) in cells.enumerate() {
        out.extend((index > 0).then_some(delimiter));
        if cell
            .bytes()
            .any(|byte| byte == delimiter || b"\"\r\n".contains(&byte))
            || hides_formula(&cell)
        {
            out.push(b'"');
            for part in cell.split_inclusive('"') {
                out.extend_from_slice(part.as_bytes());
                out.extend(part.ends_with('"').then_some(b'"'));
            }
            out.push(b'"');
        } else {
            out.extend_from_slice(cell.as_bytes());
        }
    }
    // A blank line would be no row.
    out.extend_from_slice(if out.len() == start { b"\"\"\n" } else { b"\n" });
}
