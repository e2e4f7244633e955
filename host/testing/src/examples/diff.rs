//! Shows how what an output sent differs from its expected file.
//!
//! ```text
//! expected.jsonl:2: output `sums` differs (- expected, + sent)
//!   1 | {"n":2}
//! - 2 | {"n":14}
//! +   | {"n":15}
//! ```

use std::time::{Duration, Instant};

use ak_lang::counted;
use similar::{Algorithm, DiffOp, DiffTag, capture_diff_slices_deadline, group_diff_ops};

use super::files::ExpectedFile;
use super::stream::StreamLine;
use crate::report::truncated;
use crate::values::differences;

const CONTEXT: usize = 2;
pub(super) const MAX_ROWS: usize = 30;
/// The most lines shown of one hunk that is only expected, or only sent.
const MAX_HUNK_LINES: usize = 8;
pub(super) const MAX_WIDTH: usize = 120;
/// After this long, the diff settles for a result that may not be the shortest.
const SEARCH_TIME: Duration = Duration::from_secs(2);

/// The rows of the diff. There are none if the streams are equal.
pub(super) fn show(
    file: &ExpectedFile,
    expected: &[StreamLine],
    sent: &[StreamLine],
) -> Vec<String> {
    let mut sides = [expected, sent].map(DiffSide::of);
    if !file.is_ordered {
        sides.iter_mut().for_each(DiffSide::forget_order);
    }
    let [old_keys, new_keys] = sides.each_ref().map(DiffSide::keys);
    if old_keys == new_keys {
        return Vec::new();
    }
    let deadline = Some(Instant::now() + SEARCH_TIME);
    let edits = capture_diff_slices_deadline(Algorithm::Myers, &old_keys, &new_keys, deadline);
    let changes = || edits.iter().filter(|edit| edit.tag() != DiffTag::Equal);
    let lacking: usize = changes().map(|edit| edit.old_range().len()).sum();
    let extra: usize = changes().map(|edit| edit.new_range().len()).sum();

    let last_number = expected.last().and_then(|line| line.number).unwrap_or(0);
    let first = changes()
        .next()
        .and_then(|edit| sides[0].0.get(edit.old_range().start));
    let mut rows = DiffRows {
        rows: vec![format!(
            "{}:{}: output `{}` differs{} (- expected, + sent)",
            file.path.display(),
            first
                .and_then(|(_, line)| line.number)
                .unwrap_or(last_number + 1),
            file.channel,
            if file.is_ordered {
                ""
            } else {
                ", in any order"
            },
        )],
        margin: last_number.to_string().len(),
        is_abridged: false,
    };
    let context = if file.is_ordered { CONTEXT } else { 0 };
    for (index, group) in group_diff_ops(edits, context).iter().enumerate() {
        if index > 0 && file.is_ordered {
            rows.add(' ', None, "…");
        }
        group.iter().for_each(|edit| rows.add_edit(edit, &sides));
    }
    let DiffRows {
        mut rows,
        is_abridged,
        ..
    } = rows;
    if is_abridged {
        let (lacking, extra) = (counted(lacking, "line"), counted(extra, "line"));
        rows.push(format!(
            "in all: {lacking} expected and not sent, {extra} sent and not expected"
        ));
    }
    sides.iter_mut().for_each(DiffSide::forget_order);
    if sides[0].keys() == sides[1].keys() {
        let name = file.path.with_extension("unordered.jsonl");
        rows.push(format!(
            "hint: only the order differs; if it is free, call the file {}",
            name.display()
        ));
    }
    rows
}

/// One side of a diff: its lines, each with the key that it is compared by.
struct DiffSide<'a>(Vec<(String, &'a StreamLine)>);

impl<'a> DiffSide<'a> {
    fn of(lines: &'a [StreamLine]) -> Self {
        Self(lines.iter().map(|line| (line.key(), line)).collect())
    }

    /// Sorts the messages between each two marks.
    fn forget_order(&mut self) {
        for list in self.0.split_mut(|(_, line)| line.is_mark()) {
            list.sort_by(|a, b| a.0.cmp(&b.0));
        }
    }

    fn keys(&self) -> Vec<&str> {
        self.0.iter().map(|(key, _)| key.as_str()).collect()
    }
}

struct DiffRows {
    rows: Vec<String>,
    /// The width of a line number.
    margin: usize,
    is_abridged: bool,
}

impl DiffRows {
    fn add_edit(&mut self, edit: &DiffOp, [expected, sent]: &[DiffSide<'_>; 2]) {
        let (old, new) = (&expected.0[edit.old_range()], &sent.0[edit.new_range()]);
        if edit.tag() == DiffTag::Equal {
            self.add_hunk(' ', old);
        } else if old.len() == new.len() {
            let pairs = old.iter().zip(new).take(MAX_ROWS);
            pairs.for_each(|((_, old), (_, new))| self.add_pair(old, new));
        } else {
            self.add_hunk('-', old);
            self.add_hunk('+', new);
            if let (Some((_, old)), Some((_, new))) = (old.first(), new.first())
                && truncated(&old.text, MAX_WIDTH) == truncated(&new.text, MAX_WIDTH)
            {
                self.add_pointers(old, new);
            }
        }
    }

    fn add_hunk(&mut self, sign: char, lines: &[(String, &StreamLine)]) {
        for (_, line) in lines.iter().take(MAX_HUNK_LINES) {
            self.add_line(sign, line);
        }
        if lines.len() > MAX_HUNK_LINES {
            self.add(
                sign,
                None,
                &format!("… and {} more", lines.len() - MAX_HUNK_LINES),
            );
        }
    }

    fn add_pair(&mut self, old: &StreamLine, new: &StreamLine) {
        self.add_line('-', old);
        self.add_line('+', new);
        self.add_pointers(old, new);
    }

    /// Adds rows that name the differing fields, if the lines are long or look alike.
    fn add_pointers(&mut self, old: &StreamLine, new: &StreamLine) {
        let is_long = old.text.len().max(new.text.len()) > MAX_WIDTH / 2;
        if let (Some(old), Some(new)) = (old.value(), new.value()) {
            let found = differences(&old, &new);
            if is_long || found.iter().all(|each| each.subtle_cause().is_some()) {
                (found.iter().take(3))
                    .for_each(|each| self.add(' ', None, &format!("^ {}", each.describe())));
            }
        }
    }

    fn add_line(&mut self, sign: char, line: &StreamLine) {
        self.add(sign, line.number, &truncated(&line.text, MAX_WIDTH));
    }

    fn add(&mut self, sign: char, number: Option<usize>, text: &str) {
        self.is_abridged |= self.rows.len() > MAX_ROWS;
        if !self.is_abridged {
            let number = number.map(|number| number.to_string()).unwrap_or_default();
            self.rows
                .push(format!("{sign} {number:>0$} | {text}", self.margin));
        }
    }
}
