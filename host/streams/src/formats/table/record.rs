//! Writes the cells of one row as a record: all of them, or only those that the network reads.

use std::borrow::Cow;

use ak_message::{Projection, Schema, excerpt};

use super::cells::{Cells, DecimalMark};
use super::header::Header;
use super::mixture::Mixture;
use super::plain::{Cell, DELETE, PlainRow, PlainRows, Spelling};
use super::rows::{MOST_COLUMNS, Row};
use super::usual::{self, append};
use crate::codec::{BadRecord, check_utf8};

pub(super) struct Table {
    pub delimiter: u8,
    pub columns: Vec<Column>,
    /// How many of them are no padding.
    named: usize,
    /// The most that a record can take beyond the text of its cells.
    overhead: usize,
}

pub(super) struct Column {
    pub name: String,
    /// A comma, the name as JSON and a colon, and then slack for [`append`].
    key: Vec<u8>,
    schema: Option<Schema>,
    /// See [`Header::named`].
    is_padding: bool,
    is_spaced: bool,
}

/// The cells of a row, and what its table has shown so far.
pub(super) struct Source<'a> {
    pub text: &'a [u8],
    pub cells: &'a [Cell],
    pub line: u64,
    pub decimal: &'a mut DecimalMark,
    pub mixtures: &'a mut [Mixture],
}

impl Table {
    pub fn new(header: Header, delimiter: u8, schema: Option<&Schema>) -> Self {
        let fields = match schema {
            Some(Schema::Record(fields)) => &fields[..],
            _ => &[],
        };
        let column = |(index, name): (usize, String)| {
            let mut key = format!(",{}:", serde_json::Value::from(&*name)).into_bytes();
            key.extend([0; usual::SLACK]);
            Column {
                key,
                schema: fields
                    .iter()
                    .find(|(field, _)| *field == name)
                    .map(|(_, schema)| schema.clone()),
                is_padding: index >= header.named,
                is_spaced: header.is_spaced && index > 0,
                name,
            }
        };
        let columns = Vec::from_iter(header.names.into_iter().enumerate().map(column));
        Self {
            delimiter,
            overhead: columns.iter().map(|it| it.key.len()).sum(),
            columns,
            named: header.named,
        }
    }

    /// The columns that `projection` keeps, unless leaving out the others would save little.
    pub fn kept_by(&self, projection: &Projection) -> Option<Vec<usize>> {
        let among = |names: &[String], index: usize| names.contains(&self.columns[index].name);
        let all = 0..self.columns.len();
        let kept = Vec::from_iter(all.clone().filter(|it| among(&projection.fields, *it)));
        let is_possible = kept.iter().all(|it| !self.columns[*it].is_padding)
            && !all.clone().any(|it| among(&projection.obstacles, it));
        (is_possible && kept.len() + 2 < self.named).then_some(kept)
    }

    /// Appends the message. After an error, part of it may have been written.
    pub fn write_whole(&self, mut row: Source<'_>, out: &mut Vec<u8>) -> Result<(), BadRecord> {
        let start = out.len();
        for (index, (column, cell)) in self.columns.iter().zip(row.cells).enumerate() {
            if !column.is_padding || cell.start < cell.end {
                column.write(index, &mut row, out)?;
            }
        }
        match out.get_mut(start) {
            Some(comma) => *comma = b'{',
            None => out.push(b'{'),
        }
        out.extend_from_slice(b"}\n");
        Ok(())
    }

    /// Whether the `length` bytes of `row` can stand in a projected message.
    #[inline]
    pub fn can_project(&self, row: &PlainRow, length: usize, projection: &Projection) -> bool {
        // A cell at most doubles, and a projected message has the row as well.
        !row.has_escapes
            && (!row.has_quotes || self.replaced() == b'"')
            && 3 * length + self.overhead <= projection.most_bytes
    }

    /// The one byte of a row that JSON would have to escape. [`DELETE`] stands for it.
    fn replaced(&self) -> u8 {
        match self.delimiter {
            ..b' ' | b'\\' | DELETE => self.delimiter,
            _ => b'"',
        }
    }

    #[inline]
    pub fn write_projected(
        &self,
        (kept, whole): (&[usize], &[u8]),
        mut row: Source<'_>,
        out: &mut Vec<u8>,
    ) -> Result<(), BadRecord> {
        out.extend_from_slice(Projection::OPENING);
        usual::append_replacing(out, whole, [self.replaced(), DELETE]);
        out.push(b'"');
        (kept.iter()).try_for_each(|index| self.columns[*index].write(*index, &mut row, out))?;
        out.extend_from_slice(b"}\n");
        Ok(())
    }

    /// The whole message for the row that a projected one keeps.
    pub fn restore(&self, kept: &[u8], mut decimal: DecimalMark) -> Vec<u8> {
        let (mut text, mut whole) = (Vec::new(), Vec::new());
        usual::append_replacing(&mut text, kept, [DELETE, self.replaced()]);
        text.push(b'\n');
        let mut cells = vec![Cell::default(); self.columns.len()];
        let cut = PlainRows::new(&text, self.delimiter, 0).cut(0, &mut cells);
        let row = Source {
            text: &text,
            cells: &cells,
            line: 0,
            decimal: &mut decimal,
            mixtures: &mut Vec::from_iter(cells.iter().map(|_| Mixture::default())),
        };
        let written = cut.and_then(|_| self.write_whole(row, &mut whole).ok());
        written.expect("only a row that cannot be at fault is projected");
        whole
    }

    pub fn check_width(&self, row: &Row<'_>) -> Result<(), BadRecord> {
        let (needed, most) = (self.named, self.columns.len());
        if row.len() >= needed && row.cells().skip(most).all(<[u8]>::is_empty) {
            return Ok(());
        }
        let found = match row.len() {
            ..=MOST_COLUMNS => row.len().to_string(),
            _ => format!("over {MOST_COLUMNS}"),
        };
        let delimiter = char::from(self.delimiter).escape_default();
        Err(BadRecord::because(format!(
            "the header has {needed} cells with `{delimiter}` between them, and this has {found}; --delimiter and --header decide those"
        )))
    }
}

impl Column {
    /// Appends its field, with a comma in front.
    #[inline(always)]
    fn write(
        &self,
        index: usize,
        row: &mut Source<'_>,
        out: &mut Vec<u8>,
    ) -> Result<(), BadRecord> {
        append(out, &self.key, self.key.len() - usual::SLACK);
        let mut cell = row.cells[index];
        if self.is_spaced && cell.start < cell.end && row.text[cell.start] == b' ' {
            cell.start += 1;
        }
        let (rest, start) = (&row.text[cell.start..], out.len());
        let text = &rest[..cell.end - cell.start];
        if cell.spelling == Spelling::Plain
            && usual::write(rest, text.len(), self.schema.as_ref(), *row.decimal, out)
        {
            row.mixtures[index].note(text, out[start], row.line);
            return Ok(());
        }
        self.write_unusual(text, cell.spelling, index, row, out)
    }

    #[inline(never)]
    fn write_unusual(
        &self,
        text: &[u8],
        spelling: Spelling,
        index: usize,
        row: &mut Source<'_>,
        out: &mut Vec<u8>,
    ) -> Result<(), BadRecord> {
        let (text, start) = (check_utf8(text)?, out.len());
        let text = match spelling {
            Spelling::Doubled => undoubled(text).into(),
            _ => Cow::from(text),
        };
        let written = Cells(row.decimal).write(&text, self.schema.as_ref(), out);
        written.map_err(|why| {
            BadRecord::because(format!("in `{}`, {why}", excerpt(&self.name, 80)))
        })?;
        row.mixtures[index].note(text.as_bytes(), out[start], row.line);
        Ok(())
    }
}

fn undoubled(text: &str) -> String {
    let mut is_second = false;
    let mut single = text.to_owned();
    single.retain(|character| {
        is_second = character == '"' && !is_second;
        !is_second
    });
    single
}
