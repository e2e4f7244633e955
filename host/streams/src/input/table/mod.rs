//! Reads CSV and TSV: a record for each row, with the header's names.

mod cells;
mod layout;
mod mixture;
mod rows;

use std::collections::HashSet;

use ak_message::{Schema, excerpt};

use super::parse::BadLine;
use super::{Block, Blocks, Chunks, Feed, Stop, check_utf8};
use cells::Cells;
use layout::Layout;
use mixture::Mixture;
use rows::{Row, Rows};

/// How much is looked at before anything is decided.
const SAMPLE_LINES: usize = 40;

struct Table {
    layout: Layout,
    rows: Rows,
    /// Lines above the header that have yet to be passed over.
    lines_to_skip: u64,
    /// Once the header has been read.
    columns: Option<Vec<Column>>,
    cells: Cells,
    message: Vec<u8>,
}

struct Column {
    name: String,
    /// The name as JSON, with its colon.
    key: String,
    schema: Option<Schema>,
    /// A spreadsheet pads its rows, so a column with no name counts only where it has a value.
    is_padding: bool,
    /// The table has a space after each delimiter, as its header shows.
    is_spaced: bool,
    mixture: Mixture,
}

pub(super) async fn feed(feed: &mut Feed<'_>, chunks: impl Chunks) -> Result<(), Stop> {
    let (dialect, limit) = (&feed.source.dialect, feed.source.bounds.bytes);
    let is_decided =
        dialect.delimiter.is_some() && (dialect.header.is_some() || dialect.columns.is_some());
    let sample_lines = if is_decided {
        1
    } else {
        SAMPLE_LINES + dialect.header.unwrap_or(0).min(1000) as usize
    };
    let mut blocks = Blocks::with_encoding(chunks, limit, dialect.encoding);
    let (mut sample, mut failure) = (Vec::new(), None);
    while memchr::memchr_iter(b'\n', &sample)
        .nth(sample_lines - 1)
        .is_none()
        && sample.len() < limit
    {
        match next_lines(&mut blocks).await {
            Ok(Some(lines)) => sample.extend_from_slice(lines),
            Ok(None) => break,
            Err(stop) => {
                failure = Some(stop);
                break;
            }
        }
    }
    let mut table = Table::new(feed, &sample)?;
    table.take(feed, &sample).await?;
    failure.map_or(Ok(()), Err)?;
    loop {
        blocks
            .take_assumption()
            .into_iter()
            .for_each(|it| feed.warn(it));
        let Some(lines) = next_lines(&mut blocks).await? else {
            break;
        };
        table.take(feed, lines).await?;
    }
    match table.rows.unfinished() {
        Some((line, _)) => Err(never_closed(feed, line)),
        None => Ok(()),
    }
}

async fn next_lines(blocks: &mut Blocks<impl Chunks>) -> Result<Option<&[u8]>, Stop> {
    match blocks.next().await? {
        Some(Block::Overlong(_)) => Err(Stop::because(
            "a line after this is longer than a message may be; --message-size raises that",
        )),
        Some(Block::Lines(lines)) => Ok(Some(lines)),
        None => Ok(None),
    }
}

fn never_closed(feed: &mut Feed<'_>, line: u64) -> Stop {
    feed.next.line = line;
    Stop::because("a quote in this row is never closed")
}

impl Table {
    fn new(feed: &Feed<'_>, sample: &[u8]) -> Result<Self, Stop> {
        let dialect = &feed.source.dialect;
        let layout = Layout::of(sample, feed.source.format, dialect).map_err(Stop::because)?;
        if layout.has_title {
            feed.warn(format_args!(
                "line {} has been taken for its header; --header LINE decides that",
                layout.first_line
            ));
        }
        let mut table = Self {
            rows: Rows::new(layout.delimiter, layout.first_line),
            lines_to_skip: layout.first_line - 1,
            columns: None,
            cells: Cells::new(layout.decimal),
            message: Vec::new(),
            layout,
        };
        if let (Some(names), None) = (&dialect.columns, dialect.header) {
            table.name_columns(feed, names)?;
        }
        Ok(table)
    }

    async fn take(&mut self, feed: &mut Feed<'_>, mut lines: &[u8]) -> Result<(), Stop> {
        while let Some(end) = memchr::memchr(b'\n', lines).filter(|_| self.lines_to_skip > 0) {
            (lines, self.lines_to_skip) = (&lines[end + 1..], self.lines_to_skip - 1);
        }
        while let Some(row) = self.rows.next(&mut lines) {
            feed.next.line = row.line;
            let Some(columns) = &mut self.columns else {
                let names = row.cells().map(|name| {
                    check_utf8(name)
                        .map(str::to_owned)
                        .map_err(|bad| Stop::because(bad.reason))
                });
                let names = feed
                    .source
                    .dialect
                    .columns
                    .clone()
                    .map_or_else(|| names.collect(), Ok)?;
                self.name_columns(feed, &names)?;
                continue;
            };
            self.message.clear();
            let written = write_record(
                &row,
                columns,
                &mut self.cells,
                &self.layout,
                &mut self.message,
            );
            match written.and_then(|()| {
                feed.source
                    .bounds
                    .check_size(self.message.len() - 1)
                    .map_err(BadLine::because)
            }) {
                Ok(()) => feed.batch().push(&self.message),
                Err(bad) => feed.reject("row", bad, row.text).await?,
            }
        }
        for column in self.columns.iter_mut().flatten() {
            column
                .mixture
                .take_warning(&column.name)
                .into_iter()
                .for_each(|it| feed.warn(it));
        }
        feed.flush().await?;
        match self.rows.unfinished() {
            Some((line, bytes)) if bytes > feed.source.bounds.bytes => {
                Err(never_closed(feed, line))
            }
            _ => Ok(()),
        }
    }

    fn name_columns(&mut self, feed: &Feed<'_>, names: &[String]) -> Result<(), Stop> {
        let fields = match feed.inlet.schema() {
            Some(Schema::Record(fields)) => &fields[..],
            _ => &[],
        };
        let named = names
            .iter()
            .rposition(|name| !name.trim().is_empty())
            .map_or(0, |last| last + 1);
        let is_spaced = feed.source.dialect.columns.is_none()
            && names.iter().skip(1).all(|name| name.starts_with(' '));
        let column = |(index, name): (usize, &String)| {
            let name = match name.trim() {
                "" => format!("column_{}", index + 1),
                name => name.replace("\r\n", "\n"),
            };
            Column {
                key: format!("{}:", serde_json::Value::from(&*name)),
                schema: fields
                    .iter()
                    .find(|(field, _)| *field == name)
                    .map(|(_, schema)| schema.clone()),
                is_padding: index >= named,
                is_spaced: is_spaced && index > 0,
                mixture: Mixture::default(),
                name,
            }
        };
        let (columns, mut seen) = (
            Vec::from_iter(names.iter().enumerate().map(column)),
            HashSet::new(),
        );
        if let Some(twice) = columns.iter().find(|column| !seen.insert(&column.name)) {
            let name = excerpt(&twice.name, 80);
            return Err(Stop::because(format!(
                "its header has `{name}` twice; --header LINE with --columns A,B,… gives other names"
            )));
        }
        self.columns = Some(columns);
        Ok(())
    }
}

fn write_record(
    row: &Row<'_>,
    columns: &mut [Column],
    cells: &mut Cells,
    layout: &Layout,
    message: &mut Vec<u8>,
) -> Result<(), BadLine> {
    let needed = columns.iter().filter(|column| !column.is_padding).count();
    if row.len() < needed || row.cells().skip(columns.len()).any(|cell| !cell.is_empty()) {
        let (found, delimiter) = (row.len(), char::from(layout.delimiter).escape_default());
        return Err(BadLine::because(format!(
            "the header has {needed} cells with `{delimiter}` between them, and this has {found}; --delimiter and --header decide those"
        )));
    }
    check_utf8(row.text)?;
    for (column, cell) in columns
        .iter_mut()
        .zip(row.cells())
        .filter(|(column, cell)| !(column.is_padding && cell.is_empty()))
    {
        message.push(if message.is_empty() { b'{' } else { b',' });
        message.extend_from_slice(column.key.as_bytes());
        let (cell, start) = (check_utf8(cell)?, message.len());
        let cell = cell
            .strip_prefix(' ')
            .filter(|_| column.is_spaced)
            .unwrap_or(cell);
        let written = cells.write(cell, column.schema.as_ref(), message);
        written.map_err(|why| {
            BadLine::because(format!("in `{}`, {why}", excerpt(&column.name, 80)))
        })?;
        column.mixture.note(cell, &message[start..], row.line);
    }
    message.extend_from_slice(if message.is_empty() { b"{}\n" } else { b"}\n" });
    Ok(())
}
