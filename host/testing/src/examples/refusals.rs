//! The messages that an example must set aside, in any order.
//!
//! A line of the file is a dead letter, of which only `message` is needed. A `reason` need only
//! be part of the real one, which may hold a line number of the box's source.

use std::cmp::Reverse;
use std::collections::HashMap;
use std::path::Path;

use ak_message::Encoding;
use ak_runtime::Refused;
use serde::de::IgnoredAny;
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use super::diff::{MAX_ROWS, MAX_WIDTH};
use super::stream::{self, StreamLine};
use crate::report::truncated;
use crate::values::Tree;

#[derive(Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
struct RefusalRecord<'a> {
    vertex: Option<String>,
    #[serde(borrow)]
    message: &'a RawValue,
    #[serde(default)]
    reason: String,
    // `place` and `origin` are ignored, since they change whenever a file is edited.
    #[serde(default, skip_serializing, rename = "place")]
    _place: IgnoredAny,
    #[serde(default, skip_serializing, rename = "origin")]
    _origin: IgnoredAny,
}

impl<'a> RefusalRecord<'a> {
    fn parse(line: &'a StreamLine) -> Result<Self, String> {
        // serde would also take a list for a record.
        if !line.text.starts_with('{') {
            return Err("it is not a record".into());
        }
        serde_json::from_str(&line.text).map_err(|why| {
            let why = why.to_string();
            why.rsplit_once(" at line")
                .map_or(&*why, |(start, _)| start)
                .to_owned()
        })
    }

    fn all(lines: &'a [StreamLine]) -> Vec<Self> {
        let parse = |line| Self::parse(line).expect("the lines were checked, or made by the host");
        lines.iter().map(parse).collect()
    }

    fn key(&self) -> String {
        Tree::read(Encoding::Json, self.message.get().as_bytes()).key()
    }

    fn is_met_by(&self, real: &Self) -> bool {
        real.reason.contains(&self.reason) && (self.vertex.is_none() || self.vertex == real.vertex)
    }

    fn to_line(&self) -> StreamLine {
        let text = serde_json::to_string(self).expect("it is made of JSON");
        StreamLine { number: None, text }
    }
}

pub(super) fn read(path: &Path) -> Result<Vec<StreamLine>, Refused> {
    let lines = stream::read(path)?;
    for line in &lines {
        RefusalRecord::parse(line).map_err(|why| {
            Refused::because(format!(
                r#"bad line at {}:{}: {}; write {{"message": …}}, perhaps with "reason" and "vertex""#,
                path.display(),
                line.number.unwrap_or_default(),
                truncated(&why, MAX_WIDTH),
            ))
        })?;
    }
    Ok(lines)
}

/// The lines of a file that expects these dead letters.
pub(super) fn to_expect(dead_letters: &[StreamLine]) -> Vec<StreamLine> {
    RefusalRecord::all(dead_letters)
        .iter()
        .map(RefusalRecord::to_line)
        .collect()
}

/// The rows of the diff. There are none if the expected refusals and the dead letters pair off
/// exactly.
pub(super) fn differences(
    path: &Path,
    lines: &[StreamLine],
    dead_letters: &[StreamLine],
) -> Vec<String> {
    let (expected, real) = (RefusalRecord::all(lines), RefusalRecord::all(dead_letters));
    let mut unclaimed = HashMap::<_, Vec<_>>::new();
    for (index, refusal) in real.iter().enumerate().rev() {
        unclaimed.entry(refusal.key()).or_default().push(index);
    }
    // The most specific refusals are matched first, so that a vague one does not take the only dead
    // letter that they accept.
    let mut lacking: Vec<_> = expected.iter().zip(lines).collect();
    lacking.sort_by_key(|(each, _)| Reverse((each.vertex.is_some(), each.reason.len())));
    lacking.retain(|(wanted, _)| {
        let candidates = unclaimed.entry(wanted.key()).or_default();
        let found = candidates
            .iter()
            .rposition(|index| wanted.is_met_by(&real[*index]));
        found.map(|place| candidates.remove(place)).is_none()
    });
    lacking.sort_by_key(|(_, line)| line.number);
    let mut extra: Vec<_> = unclaimed.into_values().flatten().collect();
    extra.sort_unstable();
    if lacking.is_empty() && extra.is_empty() {
        return Vec::new();
    }

    let place = match lacking.first().and_then(|(_, line)| line.number) {
        Some(number) => format!("{}:{number}", path.display()),
        None => path.display().to_string(),
    };
    let mut rows = vec![format!(
        "{place}: the refusals differ (- expected, + set aside)"
    )];
    let margin = lines
        .last()
        .and_then(|line| line.number)
        .unwrap_or(0)
        .to_string()
        .len();
    let lacking = lacking.into_iter().map(|(_, line)| line.clone()).collect();
    let extra = extra
        .into_iter()
        .map(|index| real[index].to_line())
        .collect();
    for (sign, lines) in [('-', lacking), ('+', extra)] as [(_, Vec<StreamLine>); 2] {
        for StreamLine { number, text } in lines.iter().take(MAX_ROWS / 2) {
            let number = number.map(|number| number.to_string()).unwrap_or_default();
            rows.push(format!(
                "{sign} {number:>margin$} | {}",
                truncated(text, 3 * MAX_WIDTH)
            ));
        }
        if lines.len() > MAX_ROWS / 2 {
            rows.push(format!(
                "{sign} {:margin$} | … and {} more",
                "",
                lines.len() - MAX_ROWS / 2
            ));
        }
    }
    rows
}
