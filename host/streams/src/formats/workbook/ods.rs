//! Streams the cells of an OpenDocument sheet. `calamine` would hold all of them, repeats included.

use std::io::{self, BufRead, BufReader};
use std::ops::Range;

use quick_xml::Reader;
use quick_xml::events::{BytesStart, Event};

use super::sheet::{Cell, MOST_COLUMNS, MOST_ROWS, Sheet};
use super::{Archive, damaged};
use crate::formats::calendar::write_time;

/// No spreadsheet has a cell that is as long.
const LONGEST_TEXT: usize = 16 << 20;

enum Value {
    Number(f64),
    Bool(bool),
    Text(String),
}

pub(super) fn read(
    mut archive: Archive,
    choose: impl FnOnce(&[(String, bool)]) -> io::Result<usize>,
    sheet: &mut Sheet,
) -> io::Result<()> {
    let wanted = choose(&sheets(&mut content(&mut archive)?)?)?;
    let (mut xml, mut buffer) = (content(&mut archive)?, Vec::new());
    let mut tables = 0;
    while tables <= wanted {
        buffer.clear();
        match xml.read_event_into(&mut buffer).map_err(damaged)? {
            Event::Start(tag) if tag.name().as_ref() == "table:table" => tables += 1,
            Event::Eof => return Err(damaged("it ends too soon")),
            _ => {}
        }
    }
    let mut row = 0_u64;
    loop {
        buffer.clear();
        match xml.read_event_into(&mut buffer).map_err(damaged)? {
            Event::Start(tag) if tag.name().as_ref() == "table:table-row" => {
                let repeats = count(&tag, "table:number-rows-repeated")?;
                let cells = read_row(&mut xml)?;
                for row in (row..).take(if cells.is_empty() {
                    0
                } else {
                    repeats.min(MOST_ROWS + 1) as usize
                }) {
                    put_row(row, &cells, sheet)?;
                }
                row = row.saturating_add(repeats).min(MOST_ROWS);
            }
            Event::End(tag) if tag.name().as_ref() == "table:table" => return Ok(()),
            Event::Eof => return Err(damaged("it ends too soon")),
            _ => {}
        }
    }
}

fn content(archive: &mut Archive) -> io::Result<Reader<impl BufRead>> {
    let part = archive.by_name("content.xml").map_err(damaged)?;
    let mut xml = Reader::from_reader(BufReader::with_capacity(64 << 10, part));
    xml.config_mut().expand_empty_elements = true;
    Ok(xml)
}

/// The name of each sheet, and whether it is visible, which its style says.
fn sheets(xml: &mut Reader<impl BufRead>) -> io::Result<Vec<(String, bool)>> {
    let (mut sheets, mut buffer, mut style, mut hidden) =
        (Vec::new(), Vec::new(), None, Vec::new());
    loop {
        buffer.clear();
        let tag = match xml.read_event_into(&mut buffer).map_err(damaged)? {
            Event::Start(tag) => tag,
            Event::Eof => return Ok(sheets),
            _ => continue,
        };
        match tag.name().as_ref() {
            "style:style" => style = attribute(&tag, "style:name")?,
            "style:table-properties"
                if attribute(&tag, "table:display")?.as_deref() == Some("false") =>
            {
                hidden.extend(style.take());
            }
            "table:table" => {
                let is_hidden =
                    attribute(&tag, "table:style-name")?.is_some_and(|it| hidden.contains(&it));
                sheets.push((
                    attribute(&tag, "table:name")?.unwrap_or_default(),
                    !is_hidden,
                ));
            }
            _ => {}
        }
    }
}

fn attribute(tag: &BytesStart<'_>, name: &str) -> io::Result<Option<String>> {
    let found = tag.try_get_attribute(name).map_err(damaged)?;
    let text = found.map(|it| quick_xml::escape::unescape(&it.value).map(|it| it.into_owned()));
    text.transpose().map_err(damaged)
}

fn count(tag: &BytesStart<'_>, name: &str) -> io::Result<u64> {
    attribute(tag, name)?.map_or(Ok(1), |it| it.parse().map_err(damaged))
}

/// Each value with the columns that have it.
fn read_row(xml: &mut Reader<impl BufRead>) -> io::Result<Vec<(Range<u64>, Value)>> {
    let (mut cells, mut column, mut buffer, mut inner) =
        (Vec::new(), 0_u64, Vec::new(), Vec::new());
    loop {
        buffer.clear();
        match xml.read_event_into(&mut buffer).map_err(damaged)? {
            Event::Start(tag)
                if matches!(
                    tag.name().as_ref(),
                    "table:table-cell" | "table:covered-table-cell"
                ) =>
            {
                let end = column.saturating_add(count(&tag, "table:number-columns-repeated")?);
                let end = end.min(MOST_COLUMNS + 1);
                let value = value_of(&tag, read_text(xml, &mut inner)?)?;
                cells.extend(value.filter(|_| column < end).map(|it| (column..end, it)));
                column = end;
            }
            Event::End(tag) if tag.name().as_ref() == "table:table-row" => return Ok(cells),
            Event::Eof => return Err(damaged("it ends too soon")),
            _ => {}
        }
    }
}

fn put_row(row: u64, cells: &[(Range<u64>, Value)], sheet: &mut Sheet) -> io::Result<()> {
    for (columns, value) in cells {
        let cell = match value {
            Value::Number(it) => Cell::Number(*it),
            Value::Bool(it) => Cell::Bool(*it),
            Value::Text(it) => Cell::Text(it),
        };
        columns
            .clone()
            .try_for_each(|column| sheet.put((row, column), cell))?;
    }
    Ok(())
}

/// `shown` is the text that the cell shows.
fn value_of(tag: &BytesStart<'_>, shown: String) -> io::Result<Option<Value>> {
    let of = |name| Ok::<_, io::Error>(attribute(tag, name)?.unwrap_or_default());
    let is_error = of("calcext:value-type")? == "error";
    Ok(Some(match &*of("office:value-type")? {
        _ if is_error => Value::Text(shown),
        "float" | "percentage" | "currency" => match of("office:value")?.parse() {
            Ok(number) if f64::is_finite(number) => Value::Number(number),
            _ => Value::Text(shown),
        },
        "boolean" => Value::Bool(of("office:boolean-value")?.eq_ignore_ascii_case("true")),
        "date" => {
            let date = of("office:date-value")?;
            Value::Text(date.strip_suffix("T00:00:00").unwrap_or(&date).to_owned())
        }
        "time" => Value::Text(time_of(&of("office:time-value")?).unwrap_or(shown)),
        _ if shown.is_empty() => {
            return Ok(attribute(tag, "office:string-value")?
                .filter(|it| !it.is_empty())
                .map(Value::Text));
        }
        _ => Value::Text(shown),
    }))
}

/// `PT13H30M00S` is 13:30:00.
fn time_of(duration: &str) -> Option<String> {
    let nanos = i64::try_from(duration.parse::<jiff::SignedDuration>().ok()?.as_nanos()).ok()?;
    let mut text = Vec::from_iter((nanos < 0).then_some(b'-'));
    write_time(nanos.saturating_abs(), &mut text);
    String::from_utf8(text).ok()
}

/// Reads to the end of a cell, and gives its paragraphs without any comment or drawing.
fn read_text(xml: &mut Reader<impl BufRead>, buffer: &mut Vec<u8>) -> io::Result<String> {
    let (mut text, mut depth, mut paragraphs, mut is_in_paragraph) = (String::new(), 0, 0, false);
    while text.len() <= LONGEST_TEXT {
        buffer.clear();
        match xml.read_event_into(buffer).map_err(damaged)? {
            Event::Start(tag) => {
                match tag.name().as_ref() {
                    "text:p" | "text:h" if depth == 0 => {
                        text.extend((paragraphs > 0).then_some('\n'));
                        (paragraphs, is_in_paragraph) = (paragraphs + 1, true);
                    }
                    "text:s" if is_in_paragraph => {
                        text.push_str(
                            &" ".repeat(
                                count(&tag, "text:c")?.min(LONGEST_TEXT as u64 + 1) as usize
                            ),
                        );
                    }
                    "text:tab" if is_in_paragraph => text.push('\t'),
                    "text:line-break" if is_in_paragraph => text.push('\n'),
                    _ => {}
                }
                depth += 1;
            }
            Event::End(_) if depth == 0 => return Ok(text),
            Event::End(_) => (depth, is_in_paragraph) = (depth - 1, is_in_paragraph && depth > 1),
            Event::Text(part) if is_in_paragraph => text.push_str(&part),
            Event::CData(part) if is_in_paragraph => text.push_str(&part),
            Event::GeneralRef(name) if is_in_paragraph => {
                text.push_str(
                    &quick_xml::escape::unescape(&format!("&{};", &*name)).map_err(damaged)?,
                );
            }
            Event::Eof => return Err(damaged("it ends too soon")),
            _ => {}
        }
    }
    Err(io::Error::other(
        "a cell of it is above 16 MiB, which is the most that one may have",
    ))
}
