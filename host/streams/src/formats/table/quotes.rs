//! Decides what the quotes of a row mean, and finds where the last whole row of a block ends.
//!
//! The end is mostly found without reading the rows. Inside a quoted cell, quotes come in pairs. So
//! a line end can be inside one only if the last odd run of quotes before it starts a cell. If
//! that run follows anything else, it closes a cell or is text as in `5" nail`, whatever came
//! before. In most tables the search backwards meets such a run within a cell.

use memchr::{memchr, memrchr};

use super::cells::could_be_typed;
use super::rows::{BYTE_ORDER_MARK, BadQuote, Cell, Quoting, Row, Syntax, line_end, next_line};

/// Cuts the row at `start` as its author meant it, in a table of `width` columns.
pub(super) fn cut(
    syntax: Syntax,
    width: usize,
    (text, start): (&[u8], usize),
    cells: &mut Vec<Cell>,
) -> Row {
    let row = syntax.cut(text, start, cells);
    let fits = |row: &Row, cells: &[Cell]| row.bad_quote.is_none() && cells.len() == width;
    let has_stray = |cells: &[Cell]| cells.iter().any(|it| it.has_stray_quote(text));
    match syntax.quoting {
        Quoting::Presumed if !fits(&row, cells) || has_stray(cells) => {
            let (line, mut others) = (&text[..next_line(text, start)], Vec::new());
            let other = (syntax.quoted(Quoting::Backslash)).cut(line, start, &mut others);
            if fits(&other, &others) && !(fits(&row, cells) && has_stray(&others)) {
                *cells = others;
                return other;
            }
            row
        }
        Quoting::Unseen if row.bad_quote.is_none() && !cells.iter().any(|it| it.is_quoted) => row,
        Quoting::Unseen => {
            let is_quoted = fits(&row, cells)
                && (cells.iter()).all(|it| !it.is_quoted || needs_quotes(it, text))
                && !is_whole_by_line(syntax, width, &text[start..row.end]);
            let is_still_open = row.bad_quote == Some(BadQuote::Open)
                && !is_whole_by_line(syntax, width, &text[start..line_end(text, row.next)]);
            let literal = || syntax.quoted(Quoting::None);
            match (is_quoted, is_still_open) {
                (true, _) => Row {
                    quoting: Quoting::Double,
                    ..row
                },
                // It is literal if the text ends here, which only the caller knows.
                (false, true) => Row {
                    bad_quote: row.bad_quote,
                    ..literal().cut(text, start, cells)
                },
                (false, false) => literal().cut(text, start, cells),
            }
        }
        _ => row,
    }
}

/// Whether a writer of TSV that quotes at all would have quoted this cell.
pub(super) fn needs_quotes(cell: &Cell, text: &[u8]) -> bool {
    let raw = cell.raw(text);
    raw.iter().any(|byte| b"\"\t\r\n,;|".contains(byte))
        || raw.starts_with(b"'")
        || str::from_utf8(raw).is_ok_and(could_be_typed)
}

/// Whether `row` has several lines, each of which would be a row if quotes were ordinary characters.
pub(super) fn is_whole_by_line(syntax: Syntax, width: usize, row: &[u8]) -> bool {
    let starts = memchr::memchr_iter(b'\n', row).map(|end| end + 1);
    width > 1
        && memchr(b'\n', row).is_some()
        && ([0].into_iter().chain(starts)).all(|start| syntax.literal_width(row, start) == width)
}

/// How many bytes of `lines` are whole rows. `lines` starts a row, and ends with a line feed.
pub(super) fn whole_rows(lines: &[u8], syntax: Syntax, width: usize) -> usize {
    let mut whole = match syntax.quoting {
        Quoting::None | Quoting::Sheet => return lines.len(),
        Quoting::Backslash => 0,
        Quoting::Double | Quoting::Presumed | Quoting::Unseen => last_sure_end(lines, syntax),
    };
    let (mut at, mut cells) = (whole, Vec::new());
    while at < lines.len() {
        let row = cut(syntax, width, (lines, at), &mut cells);
        if row.bad_quote == Some(BadQuote::Open) {
            break;
        }
        at = row.next;
        whole = if lines[at - 1] == b'\n' { at } else { whole };
    }
    whole
}

fn last_sure_end(lines: &[u8], syntax: Syntax) -> usize {
    let mut end = lines.len();
    while let Some(run) = last_odd_run(&lines[..end]) {
        let last = lines[..run].iter().rposition(|byte| *byte != b' ');
        let before = &lines[..last.map_or(0, |last| last + 1)];
        let may_open = syntax.delimiter == b' '
            || before.ends_with(BYTE_ORDER_MARK)
            || (before.last()).is_none_or(|byte| [syntax.delimiter, b'\r', b'\n'].contains(byte));
        if !may_open {
            break;
        }
        end = memrchr(b'\n', &lines[..run]).map_or(0, |last| last + 1);
    }
    end
}

fn last_odd_run(mut text: &[u8]) -> Option<usize> {
    loop {
        let end = memrchr(b'"', text)? + 1;
        let other = text[..end].iter().rposition(|byte| *byte != b'"');
        let start = other.map_or(0, |at| at + 1);
        if (end - start) % 2 == 1 {
            return Some(start);
        }
        text = &text[..start];
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_search_backwards_agrees_with_reading_every_short_text() {
        const BYTES: [u8; 5] = *b"\",\na ";
        let syntax = Syntax {
            delimiter: b',',
            quoting: Quoting::Double,
        };
        for length in 0..=8 {
            for number in 0..5_usize.pow(length) {
                let digit = |place| BYTES[number / 5_usize.pow(place) % 5];
                let lines = Vec::from_iter((0..length).map(digit).chain([b'\n']));
                // With no backslash in the text, this reads the same rows from the start.
                let read = whole_rows(&lines, syntax.quoted(Quoting::Backslash), 2);
                let found = whole_rows(&lines, syntax, 2);
                assert_eq!(found, read, "{}", lines.escape_ascii());
            }
        }
    }
}
