//! Streams the cells of an Excel sheet.

use std::io;

use calamine::{DataRef, ExcelDateTime, Reader, SheetType, SheetVisible, Xlsx};

use super::sheet::{Cell, Sheet};
use super::{Archive, damaged};
use crate::formats::calendar::write_time;

/// All of a workbook's text is in one part, which is held in memory, as its styles are.
const MOST_HELD_BYTES: u64 = 1 << 30;

pub(super) fn read(
    mut archive: Archive,
    choose: impl FnOnce(&[(String, bool)]) -> io::Result<usize>,
    sheet: &mut Sheet,
) -> io::Result<()> {
    for index in 0..archive.len() {
        let part = archive.by_index_raw(index).map_err(damaged)?;
        if part.size() > MOST_HELD_BYTES && !part.name_raw().starts_with(b"xl/worksheets/") {
            return Err(io::Error::other(
                "its shared text is above 1 GiB, which is the most that a workbook may have",
            ));
        }
    }
    let mut workbook = Xlsx::new(archive.into_inner()).map_err(damaged)?;
    let sheets = workbook
        .sheets_metadata()
        .iter()
        .filter(|it| it.typ == SheetType::WorkSheet);
    let sheets =
        Vec::from_iter(sheets.map(|it| (it.name.clone(), it.visible == SheetVisible::Visible)));
    let name = &sheets[choose(&sheets)?].0;
    let mut cells = workbook.worksheet_cells_reader(name).map_err(damaged)?;
    while let Some(cell) = cells.next_cell().map_err(damaged)? {
        let (row, column) = cell.get_position();
        let own;
        let value = match cell.get_value() {
            DataRef::Empty => continue,
            DataRef::Int(it) => Cell::Number(*it as f64),
            DataRef::Float(it) => Cell::Number(*it),
            DataRef::Bool(it) => Cell::Bool(*it),
            DataRef::SharedString(it) => Cell::Text(it),
            DataRef::String(it) | DataRef::DateTimeIso(it) | DataRef::DurationIso(it) => {
                Cell::Text(it)
            }
            DataRef::Error(it) => {
                own = it.to_string();
                Cell::Text(&own)
            }
            DataRef::DateTime(it) => {
                own = spell(it);
                Cell::Text(&own)
            }
        };
        sheet.put((row.into(), column.into()), value)?;
    }
    Ok(())
}

/// A cell does not say whether it is a date, a time or both, so its value does.
fn spell(moment: &ExcelDateTime) -> String {
    const MILLIS_PER_DAY: i64 = 86_400_000;
    let millis = (moment.as_f64().clamp(-1e5, 1e7) * MILLIS_PER_DAY as f64).round() as i64;
    let mut text = Vec::new();
    if moment.is_duration() || millis < MILLIS_PER_DAY {
        text.extend((millis < 0).then_some(b'-'));
        write_time(millis.abs().saturating_mul(1_000_000), &mut text);
    } else {
        let (year, month, day, hour, minute, second, milli) = moment.to_ymd_hms_milli();
        text.extend(format!("{year:04}-{month:02}-{day:02}").bytes());
        let seconds = (i64::from(hour) * 60 + i64::from(minute)) * 60 + i64::from(second);
        if let millis @ 1.. = seconds * 1000 + i64::from(milli) {
            text.push(b'T');
            write_time(millis * 1_000_000, &mut text);
        }
    }
    String::from_utf8_lossy(&text).into_owned()
}
