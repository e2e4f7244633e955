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

use super::diff::{MOST_ROWS, WIDEST};
use super::stream::{self, Line};
use crate::report::clipped;
use crate::values::Tree;

#[derive(Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
struct Refusal<'a> {
    vertex: Option<String>,
    #[serde(borrow)]
    message: &'a RawValue,
    #[serde(default)]
    reason: String,
    // These change whenever a file is edited.
    #[serde(default, skip_serializing, rename = "place")]
    _place: IgnoredAny,
    #[serde(default, skip_serializing, rename = "origin")]
    _origin: IgnoredAny,
}

impl<'a> Refusal<'a> {
    fn parse(line: &'a Line) -> Result<Self, String> {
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

    fn all(lines: &'a [Line]) -> Vec<Self> {
        let parse = |line| Self::parse(line).expect("the lines were checked, or made by the host");
        lines.iter().map(parse).collect()
    }

    fn key(&self) -> String {
        Tree::read(Encoding::Json, self.message.get().as_bytes()).key()
    }

    fn is_met_by(&self, real: &Self) -> bool {
        real.reason.contains(&self.reason) && (self.vertex.is_none() || self.vertex == real.vertex)
    }

    fn to_line(&self) -> Line {
        let text = serde_json::to_string(self).expect("it is made of JSON");
        Line { number: None, text }
    }
}

pub(super) fn read(path: &Path) -> Result<Vec<Line>, Refused> {
    let lines = stream::read(path)?;
    for line in &lines {
        Refusal::parse(line).map_err(|why| {
            Refused::because(format!(
                r#"bad line at {}:{}: {}; write {{"message": …}}, perhaps with "reason" and "vertex""#,
                path.display(),
                line.number.unwrap_or_default(),
                clipped(&why, WIDEST),
            ))
        })?;
    }
    Ok(lines)
}

/// The lines of a file that expects these dead letters.
pub(super) fn to_expect(dead_letters: &[Line]) -> Vec<Line> {
    Refusal::all(dead_letters)
        .iter()
        .map(Refusal::to_line)
        .collect()
}

/// Nothing, if each expected refusal has a dead letter of its own, and none is left over.
pub(super) fn differences(path: &Path, lines: &[Line], dead_letters: &[Line]) -> Vec<String> {
    let (expected, real) = (Refusal::all(lines), Refusal::all(dead_letters));
    let mut unclaimed = HashMap::<_, Vec<_>>::new();
    for (index, refusal) in real.iter().enumerate().rev() {
        unclaimed.entry(refusal.key()).or_default().push(index);
    }
    // The choosiest go first, so that a vague one does not take what only they would accept.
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
    for (sign, lines) in [('-', lacking), ('+', extra)] as [(_, Vec<Line>); 2] {
        for Line { number, text } in lines.iter().take(MOST_ROWS / 2) {
            let number = number.map(|number| number.to_string()).unwrap_or_default();
            rows.push(format!(
                "{sign} {number:>margin$} | {}",
                clipped(text, 3 * WIDEST)
            ));
        }
        if lines.len() > MOST_ROWS / 2 {
            rows.push(format!(
                "{sign} {:margin$} | … and {} more",
                "",
                lines.len() - MOST_ROWS / 2
            ));
        }
    }
    rows
}
