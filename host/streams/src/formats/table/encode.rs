//! Records as the rows of a CSV or TSV file, which reads back as the same records.

use std::borrow::Cow;
use std::collections::{HashMap, HashSet};

use ak_message::{Encoding, Kind, Member, Scalar, Value, excerpt};

use super::cells::{could_be_typed, is_formula};
use crate::codec::{Encoder, Written};
use crate::spec::{ChannelFormat, Decimal, Format};

pub(in crate::formats) struct TableEncoder {
    format: ChannelFormat,
    delimiter: u8,
}

impl Encoder for TableEncoder {
    fn write(
        &self,
        message: &[u8],
        written: &mut Written,
        out: &mut Vec<u8>,
    ) -> Result<(), String> {
        let record = Value::new(Encoding::Json, message);
        let (channel, name) = (&self.format.channel, self.format.file_type.format.name());
        if record.kind() != Kind::Record {
            return Err(format!(
                "a row of {name} is a record; --format out:{channel}=jsonl writes any message"
            ));
        }
        let fields = record.members();
        // The first record names the columns, unless the user has.
        let own;
        let columns = match (written.columns.as_ref()).or(self.format.dialect.columns.as_ref()) {
            Some(columns) => columns,
            None => {
                let (names, mut seen) = (fields.iter().map(|it| &*it.name), HashSet::new());
                let names = names.filter(|name| seen.insert(*name));
                own = Vec::from_iter(names.map(|name| String::from_utf8_lossy(name).into_owned()));
                &own
            }
        };
        if columns.is_empty() {
            return Err("a record with no fields cannot begin a table".to_owned());
        }
        let is_named = |(field, column): (&Member<'_>, &String)| *field.name == *column.as_bytes();
        if written.columns.is_some()
            && fields.len() == columns.len()
            && fields.iter().zip(columns).all(is_named)
        {
            self.write_row(columns, fields.iter().map(|it| Some(it.value)), out);
            return Ok(());
        }
        let values = self.in_order(&fields, columns)?;
        let is_first = written.columns.is_none();
        if is_first {
            self.write_header(columns, &values, out);
        }
        self.write_row(columns, values.into_iter(), out);
        if is_first {
            written.columns = Some(columns.clone());
        }
        Ok(())
    }

    /// A table with no rows still has its header, if its columns are known.
    fn end(&self, is_complete: bool, written: &Written, out: &mut Vec<u8>) {
        let known = self.format.columns.get().filter(|_| is_complete);
        let names = self.format.dialect.columns.as_ref().or(known);
        if let Some(names) = names.filter(|it| !written.has_messages && !it.is_empty()) {
            self.write_header(names, &[], out);
        }
    }
}

fn text_of(value: Value<'_>) -> Option<Cow<'_, str>> {
    match value.bytes().starts_with(b"\"").then(|| value.scalar()) {
        Some(Scalar::Text(text)) => Some(text),
        _ => None,
    }
}

impl TableEncoder {
    pub fn new(format: &ChannelFormat) -> Self {
        let usual = match format.file_type.format {
            Format::Tsv => b'\t',
            _ => b',',
        };
        Self {
            delimiter: format.dialect.delimiter.map_or(usual, |it| it.0),
            format: format.clone(),
        }
    }

    /// The value of each column. Of two fields with one name, the later counts.
    fn in_order<'a>(
        &self,
        fields: &[Member<'a>],
        columns: &[String],
    ) -> Result<Vec<Option<Value<'a>>>, String> {
        let by_name = HashMap::<_, _>::from_iter(fields.iter().map(|it| (&*it.name, it.value)));
        let values = Vec::from_iter(columns.iter().map(|it| by_name.get(it.as_bytes()).copied()));
        if values.iter().flatten().count() < by_name.len() {
            let known = HashSet::<_>::from_iter(columns.iter().map(String::as_bytes));
            if let Some(extra) = fields.iter().find(|it| !known.contains(&*it.name)) {
                let (extra, channel) = (String::from_utf8_lossy(&extra.name), &self.format.channel);
                return Err(format!(
                    "the header has no column `{}`; --columns out:{channel}=A,B,… names them all",
                    excerpt(&extra, 80)
                ));
            }
        }
        Ok(values)
    }

    /// A reader takes quotes round a number for a mark of text only if something shows that they
    /// are meant. If `first_row` has no bare number to show it, the first name is quoted.
    fn write_header(&self, names: &[String], first_row: &[Option<Value<'_>>], out: &mut Vec<u8>) {
        let values = || first_row.iter().flatten();
        let needs_signal = names.len() > 1
            && values().any(|it| text_of(*it).is_some_and(|text| could_be_typed(&text)))
            && !values().any(|it| matches!(it.bytes()[0], b'-' | b'0'..=b'9'));
        for (index, name) in names.iter().enumerate() {
            let is_quoted = index == 0 && (needs_signal || name.starts_with('#'));
            self.write_text(name, is_quoted, names.len(), out);
            out.push(self.delimiter);
        }
        out.pop();
        out.push(b'\n');
    }

    fn write_row<'a>(
        &self,
        columns: &[String],
        values: impl Iterator<Item = Option<Value<'a>>>,
        out: &mut Vec<u8>,
    ) {
        let (start, width) = (out.len(), columns.len());
        // A row of names would pass for a header, were its last not quoted.
        let mut may_be_header = true;
        for (index, value) in values.enumerate() {
            let value = value.filter(|it| !it.is_null());
            let text = value.and_then(text_of);
            may_be_header = may_be_header
                && (text.as_deref()).is_some_and(|it| columns.iter().any(|name| name == it));
            match (text, value.map_or(&[][..], Value::bytes)) {
                (Some(text), _) => {
                    let is_quoted = could_be_typed(&text) || may_be_header && index + 1 == width;
                    self.write_text(&text, is_quoted, width, out);
                }
                (None, number @ [b'-' | b'0'..=b'9', ..]) => self.write_number(number, out),
                (None, json) => self.write_cell(json, false, width, out),
            }
            out.push(self.delimiter);
        }
        // A row with nothing in it would be no row.
        if out.len() - start == width {
            out.truncate(start);
            (0..width).for_each(|_| out.extend([b'"', b'"', self.delimiter]));
        }
        out.pop();
        out.push(b'\n');
    }

    fn write_number(&self, json: &[u8], out: &mut Vec<u8>) {
        let has_commas = self.format.dialect.decimal == Some(Decimal::Comma);
        let power = json.iter().position(|it| it.eq_ignore_ascii_case(&b'e'));
        if power.is_none() && !has_commas {
            return self.write_cell(json, false, 0, out);
        }
        let mut number = json.to_vec();
        // `12E3` would be a code.
        if let Some(at) = power.filter(|at| json[at + 1].is_ascii_digit() && !json.contains(&b'.'))
        {
            number.insert(at + 1, b'+');
        }
        (number.iter_mut().filter(|it| has_commas && **it == b'.')).for_each(|it| *it = b',');
        self.write_cell(&number, false, 0, out);
    }

    /// A spreadsheet takes what follows an apostrophe for text, and never for a formula.
    fn write_text(&self, text: &str, is_quoted: bool, width: usize, out: &mut Vec<u8>) {
        match !self.format.dialect.keeps_formulas && is_formula(text) {
            true => self.write_cell(
                format!("'{text}").as_bytes(),
                text.ends_with('\''),
                width,
                out,
            ),
            false => self.write_cell(text.as_bytes(), is_quoted, width, out),
        }
    }

    fn write_cell(&self, cell: &[u8], is_quoted: bool, width: usize, out: &mut Vec<u8>) {
        // A reader may split at any of these. What follows could be a formula, or a second column.
        let splits = |at: usize| {
            width == 1
                || matches!(
                    cell[at + 1..].trim_ascii_start(),
                    [b'=' | b'+' | b'-' | b'@', ..]
                )
        };
        let needs_quotes = |(at, byte): (usize, &u8)| match byte {
            b'"' | b'\r' | b'\n' => true,
            _ if *byte == self.delimiter => true,
            b',' | b';' | b'\t' => splits(at),
            b'|' => width == 1,
            _ => false,
        };
        if !is_quoted && !cell.iter().enumerate().any(needs_quotes) {
            return out.extend_from_slice(cell);
        }
        out.push(b'"');
        for part in cell.split_inclusive(|byte| *byte == b'"') {
            out.extend_from_slice(part);
            out.extend(part.ends_with(b"\"").then_some(b'"'));
        }
        out.push(b'"');
    }
}
