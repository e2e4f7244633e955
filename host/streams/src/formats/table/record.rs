//! Writes the cells of one row as a record: all of them, or only those that the network reads.

use std::borrow::Cow;
use std::collections::HashMap;

use ak_message::{Projection, Schema, excerpt, write_json_string};

use super::cells::{Conventions, DecimalMark, Declared, Guess, Rule, Typing};
use super::layout::{Layout, conventions};
use super::mixture::Mixture;
use super::plain::{DELETE, PlainRow, PlainRows};
use super::repeats::Repeats;
use super::rows::{Cell, MOST_COLUMNS, Spelling};
use super::usual::{self, Shortcut, append};
use crate::codec::{BadRecord, DecodeContext, check_utf8};
use crate::spec::ColumnType;

pub(super) struct Table {
    pub layout: Layout,
    pub conventions: Conventions,
    pub columns: Vec<Column>,
    pub repeats: Repeats,
    /// The most that a record can take beyond the text of its cells.
    pub overhead: usize,
}

pub(super) struct Column {
    /// A comma, the name as JSON and a colon, and then slack for [`append`].
    key: Vec<u8>,
    declared: Option<Declared>,
    shortcut: Shortcut,
    rule: Rule,
}

/// The cells of a row, and what its table has shown so far.
pub(super) struct Source<'a> {
    pub text: &'a [u8],
    pub cells: &'a [Cell],
    pub line: u64,
    /// Whether each line feed in `text` stands for a carriage return.
    pub ends_in_return: bool,
    pub decimal: &'a mut DecimalMark,
    pub mixtures: &'a mut [Mixture],
}

impl Table {
    pub fn new(layout: Layout, context: &DecodeContext) -> Self {
        let dialect = &context.spec.dialect;
        let fields = match &context.schema {
            Some(Schema::Record(fields)) => &fields[..],
            _ => &[],
        };
        let fields = HashMap::<_, _>::from_iter(fields.iter().map(|(name, it)| (name, it)));
        let column = |(name, rule): (&String, &Rule)| {
            let mut key = vec![b','];
            write_json_string(name, &mut key);
            key.push(b':');
            key.extend([0; usual::SLACK]);
            let is_typed = |it: &&&Schema| match it {
                Schema::Optional(inner) => **inner != Schema::Anything,
                other => ***other != Schema::Anything,
            };
            let by_passport = fields.get(name).filter(is_typed);
            let declared = (by_passport.map(|it| Declared::Passport((*it).clone())))
                .or_else(|| dialect.types.of(name).map(Declared::User));
            Column {
                key,
                shortcut: Shortcut::of(declared.as_ref()),
                declared,
                rule: *rule,
            }
        };
        let columns = layout.header.names.iter().zip(&layout.rules);
        let columns = Vec::from_iter(columns.map(column));
        Self {
            conventions: conventions(layout.syntax, dialect, layout.quotes_sparingly),
            repeats: Repeats::new(&layout),
            overhead: columns.iter().map(|it| it.key.len()).sum(),
            columns,
            layout,
        }
    }

    pub fn names(&self) -> &[String] {
        &self.layout.header.names
    }

    /// The columns that `projection` keeps, unless leaving out the others would save little.
    /// `added` is a field that each record gets later.
    pub fn kept_by(&self, projection: &Projection, added: Option<&String>) -> Option<Vec<usize>> {
        let may_be_at_fault =
            |it: &Column| !matches!(it.declared, None | Some(Declared::User(ColumnType::Text)));
        let is_kept = |index: &usize| {
            projection.fields.contains(&self.names()[*index])
                || may_be_at_fault(&self.columns[*index])
        };
        let kept = Vec::from_iter((0..self.columns.len()).filter(is_kept));
        let mut obstacles = projection.obstacles.iter().chain(added);
        let is_possible = kept.iter().all(|it| *it < self.layout.present)
            && !obstacles.any(|it| self.names().contains(it));
        (is_possible && kept.len() + 2 < self.layout.present).then_some(kept)
    }

    /// Takes the space after each delimiter out of its cell, if the table has those.
    #[inline]
    pub fn unspace(&self, text: &[u8], cells: &mut [Cell]) {
        if self.layout.header.is_spaced {
            let is_spaced = |it: &&mut Cell| !it.is_quoted && it.raw(text).starts_with(b" ");
            (cells.iter_mut().skip(1).filter(is_spaced)).for_each(|it| it.start += 1);
        }
    }

    /// Appends the message. After an error, part of it may have been written.
    pub fn write_whole(&self, mut row: Source<'_>, out: &mut Vec<u8>) -> Result<(), BadRecord> {
        let start = out.len();
        for (index, (column, cell)) in self.columns.iter().zip(row.cells).enumerate() {
            if index >= self.layout.present {
                if cell.is_empty() {
                    continue;
                }
                row.mixtures[index].guess(Guess::Unnamed);
            }
            self.write_field((index, column, *cell), &mut row, out)?;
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
    pub fn can_project(&self, row: &PlainRow, length: usize, most_bytes: usize) -> bool {
        // A cell such as `1e+15` grows fourfold, and a projected message has the row as well.
        !row.has_escapes
            && (!row.has_quotes || self.replaced() == b'"')
            && 5 * length + self.overhead <= most_bytes
    }

    /// The one byte of a row that JSON would have to escape. [`DELETE`] stands for it.
    fn replaced(&self) -> u8 {
        match self.layout.syntax.delimiter {
            delimiter @ (..b' ' | b'\\' | DELETE) => delimiter,
            _ => b'"',
        }
    }

    #[inline]
    pub fn write_projected(
        &self,
        (opening, kept, whole): (&str, &[usize], &[u8]),
        mut row: Source<'_>,
        out: &mut Vec<u8>,
    ) -> Result<(), BadRecord> {
        out.extend_from_slice(opening.as_bytes());
        usual::append_replacing(out, whole, [self.replaced(), DELETE]);
        out.push(b'"');
        for &index in kept {
            self.write_field(
                (index, &self.columns[index], row.cells[index]),
                &mut row,
                out,
            )?;
        }
        out.extend_from_slice(b"}\n");
        Ok(())
    }

    /// The whole message for the row that a projected one keeps.
    pub fn restore(&self, kept: &[u8], mut decimal: DecimalMark) -> Option<Vec<u8>> {
        let (mut text, mut whole) = (Vec::new(), Vec::new());
        usual::append_replacing(&mut text, kept, [DELETE, self.replaced()]);
        text.push(b'\n');
        let mut cells = vec![Cell::default(); self.columns.len()];
        PlainRows::new(&text, self.layout.syntax, 0).cut(0, &mut cells)?;
        self.unspace(&text, &mut cells);
        let row = Source {
            text: &text,
            cells: &cells,
            line: 0,
            ends_in_return: false,
            decimal: &mut decimal,
            mixtures: &mut Vec::from_iter(cells.iter().map(|_| Mixture::default())),
        };
        self.write_whole(row, &mut whole).ok().map(|()| whole)
    }

    pub fn check_width(&self, cells: &[Cell]) -> Result<(), BadRecord> {
        let (needed, most) = (self.layout.header.named, self.columns.len());
        let is_sheet = self.conventions.is_sheet;
        if (cells.len() >= needed || is_sheet) && cells.iter().skip(most).all(Cell::is_empty) {
            return Ok(());
        }
        let found = match cells.len() {
            ..=MOST_COLUMNS => cells.len().to_string(),
            _ => format!("over {MOST_COLUMNS}"),
        };
        let delimiter = char::from(self.layout.syntax.delimiter).escape_default();
        Err(BadRecord::because(match is_sheet {
            true => format!(
                "the header has {needed} cells, and this has a value in cell {found}; --header and --columns decide that"
            ),
            false => format!(
                "the header has {needed} cells with `{delimiter}` between them, and this has {found}; --delimiter and --header decide those"
            ),
        }))
    }

    /// Appends the field, with a comma in front.
    #[inline(always)]
    fn write_field(
        &self,
        (index, column, cell): (usize, &Column, Cell),
        row: &mut Source<'_>,
        out: &mut Vec<u8>,
    ) -> Result<(), BadRecord> {
        append(out, &column.key, column.key.len() - usual::SLACK);
        let (rest, length, start) = (&row.text[cell.start..], cell.end - cell.start, out.len());
        if cell.spelling == Spelling::Plain
            && usual::write(
                (rest, length, cell.is_quoted),
                (column.shortcut, &column.rule),
                (&self.conventions, *row.decimal),
                out,
            )
        {
            if column.declared.is_none() {
                row.mixtures[index].note(
                    &rest[..length],
                    out[start],
                    column.rule.content,
                    row.line,
                );
            }
            return Ok(());
        }
        self.write_unusual(index, cell, row, out)
    }

    #[inline(never)]
    fn write_unusual(
        &self,
        index: usize,
        cell: Cell,
        row: &mut Source<'_>,
        out: &mut Vec<u8>,
    ) -> Result<(), BadRecord> {
        let (column, bytes, start) = (&self.columns[index], cell.bytes(row.text), out.len());
        let mut text = Cow::from(check_utf8(&bytes)?);
        if row.ends_in_return && cell.is_quoted {
            text = text.replace('\n', "\r").into();
        }
        let mut typing = Typing {
            conventions: &self.conventions,
            rule: column.rule,
            decimal: row.decimal,
            is_quoted: cell.is_quoted,
            guess: None,
        };
        let written = typing.write(&text, column.declared.as_ref(), out);
        written.map_err(|why| {
            BadRecord::because(format!("in `{}`, {why}", excerpt(&self.names()[index], 80)))
        })?;
        let (mixture, content) = (&mut row.mixtures[index], column.rule.content);
        match typing.guess {
            Some(guess) => mixture.guess(guess),
            None if column.declared.is_none() => {
                mixture.note(&bytes, out[start], content, row.line)
            }
            None => {}
        }
        Ok(())
    }
}
