//! Records as the rows of a CSV or TSV file.

use std::borrow::Cow;

use ak_message::excerpt;
use indexmap::IndexMap;
use serde_json::value::RawValue;

use super::spelling::{Form, Written};
use crate::{Decimal, Format};

/// The first record names the columns, unless the user has.
pub(super) fn write_row(
    form: &Form,
    message: &[u8],
    written: &mut Written,
    out: &mut Vec<u8>,
) -> Result<(), String> {
    let Form {
        channel,
        file_type,
        dialect,
        ..
    } = form;
    let fields: IndexMap<Cow<'_, str>, &RawValue> =
        serde_json::from_slice(message).map_err(|_| {
            format!(
                "a row of {} is a record; --format out:{channel}=jsonl writes any message",
                file_type.format.name()
            )
        })?;
    let own;
    let columns = match written.columns.as_ref().or(dialect.columns.as_ref()) {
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
        write_header(form, columns, out);
        written.columns = Some(columns.clone());
    }
    let cells = values.into_iter().map(|value| {
        let json = value.map_or("null", |value| value.get());
        match json.as_bytes()[0] {
            b'n' => Cow::Borrowed(""),
            b'"' => as_text(serde_json::from_str(json).unwrap_or_else(|_| json.to_owned())).into(),
            b'-' | b'0'..=b'9' if dialect.decimal == Some(Decimal::Comma) => {
                json.replace('.', ",").into()
            }
            _ => json.into(),
        }
    });
    write_cells(form, cells, out);
    Ok(())
}

pub(super) fn write_header(form: &Form, names: &[String], out: &mut Vec<u8>) {
    write_cells(
        form,
        names.iter().map(|name| as_text(name.clone()).into()),
        out,
    );
}

/// A spreadsheet takes what follows an apostrophe for text, and never for a formula.
fn as_text(mut text: String) -> String {
    if text.starts_with(['\t', '\r']) || text.trim_start().starts_with(['=', '+', '-', '@']) {
        text.insert(0, '\'');
    }
    text
}

fn write_cells<'a>(form: &Form, cells: impl Iterator<Item = Cow<'a, str>>, out: &mut Vec<u8>) {
    let usual = if form.file_type.format == Format::Tsv {
        b'\t'
    } else {
        b','
    };
    let (delimiter, start) = (form.dialect.delimiter.map_or(usual, |it| it.0), out.len());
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
            out.extend_from_slice(format!("\"{}\"", cell.replace('"', "\"\"")).as_bytes());
        } else {
            out.extend_from_slice(cell.as_bytes());
        }
    }
    // A blank line would be no row.
    out.extend_from_slice(if out.len() == start { b"\"\"\n" } else { b"\n" });
}
