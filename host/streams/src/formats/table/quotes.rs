//! Finds where the last whole row ends, without reading the rows.
//!
//! A line feed ends a row unless it is inside quotes, and a quote opens only at the start of a
//! cell. So it is enough to look at the runs of quotes:
//!
//! | Run | After it |
//! |---|---|
//! | even | as before, since the quotes are doubled or enclose nothing |
//! | odd, after a delimiter or a line end | the other way round: it opens, or it closes |
//! | odd, after anything else | outside: it closes, or it is text as in `5" nail` |
//!
//! The last kind settles the matter whatever came before. In most tables the search backwards
//! meets one within a cell.

use memchr::memrchr;

/// How many bytes of `lines` are whole rows. `lines` starts a line, inside quotes if `is_quoted`,
/// and ends with a line feed.
pub(super) fn whole_rows(lines: &[u8], delimiter: u8, is_quoted: bool) -> usize {
    let runs_before = |end: usize| odd_runs_backwards(&lines[..end], delimiter);
    let mut end = lines.len();
    loop {
        let toggles = runs_before(end).take_while(|run| run.toggles).count();
        let is_settled = runs_before(end).nth(toggles).is_some();
        let mut is_inside = (toggles % 2 == 1) ^ (is_quoted && !is_settled);
        // Go back a run at a time, to the first line feed that is outside.
        for run in runs_before(end).map(Some).chain([None]).take(toggles + 1) {
            let start = run.map_or(0, |run| run.start);
            if !is_inside && let Some(last) = memrchr(b'\n', &lines[start..end]) {
                return start + last + 1;
            }
            (end, is_inside) = (start, !is_inside);
        }
        if !is_settled {
            return 0;
        }
    }
}

#[derive(Clone, Copy)]
struct OddRun {
    start: usize,
    toggles: bool,
}

fn odd_runs_backwards(mut text: &[u8], delimiter: u8) -> impl Iterator<Item = OddRun> {
    std::iter::from_fn(move || {
        loop {
            let end = memrchr(b'"', text)? + 1;
            let other = text[..end].iter().rposition(|byte| *byte != b'"');
            let toggles = other.is_none_or(|at| [delimiter, b'\r', b'\n'].contains(&text[at]));
            let start = other.map_or(0, |at| at + 1);
            text = &text[..start];
            if (end - start) % 2 == 1 {
                return Some(OddRun { start, toggles });
            }
        }
    })
}

#[cfg(test)]
mod tests {
    use super::super::rows::Rows;
    use super::*;

    /// By the parser that the jobs use.
    fn expected(lines: &[u8], is_quoted: bool) -> usize {
        let mut rows = Rows::new(b',', 1);
        let mut give = |mut text: &[u8]| {
            while rows.next(&mut text).is_some() {}
            rows.unfinished().is_none()
        };
        give(if is_quoted { b"\"\n" } else { b"" });
        let (mut end, mut whole) = (0, 0);
        for line in lines.split_inclusive(|byte| *byte == b'\n') {
            end += line.len();
            whole = if give(line) { end } else { whole };
        }
        whole
    }

    #[test]
    fn it_agrees_with_the_parser_on_every_short_text() {
        const BYTES: [u8; 4] = *b"\",\na";
        for length in 0..=7 {
            for number in 0..4_usize.pow(length) {
                let digit = |place| BYTES[number / 4_usize.pow(place) % 4];
                let lines = Vec::from_iter((0..length).map(digit).chain([b'\n']));
                for is_quoted in [false, true] {
                    let (found, text) = (whole_rows(&lines, b',', is_quoted), lines.escape_ascii());
                    assert_eq!(found, expected(&lines, is_quoted), "{text} {is_quoted}");
                }
            }
        }
        assert_eq!(whole_rows(b"a\n\r\"b\n", b',', false), 2);
    }
}
