//! Notes which fields any message has had, so that a misspelt name does not just give nulls.

use std::borrow::Cow;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use ak_expression::{Path, Segment};
use ak_message::{Batch, Kind, Picked, Picker, Span, Value, excerpt};
use parking_lot::Mutex;

use crate::identity::VertexIdentity;

const MOST_NAMES_SHOWN: usize = 20;
/// The search for the nearest name goes through this many, for each field.
const MOST_NAMES_COMPARED: usize = 10_000;
const LONGEST_NAME: usize = 80;

/// Its clones share what they have seen.
#[derive(Clone, Default)]
pub(crate) struct Census(Vec<Arc<Expected>>);

#[derive(Default)]
struct Expected {
    /// It ends in a field.
    path: Path,
    is_seen: AtomicBool,
    /// True once the hints are as good as they will get.
    has_hints: AtomicBool,
    hints: Mutex<Hints>,
}

/// What the records that lacked a field had instead.
#[derive(Default)]
struct Hints {
    /// The names of one of them.
    example: Option<String>,
    /// With its distance from the one that is expected.
    nearest: Option<(usize, String)>,
    compared: usize,
}

impl Census {
    pub fn expect(&mut self, path: Path) {
        if self.0.iter().all(|it| it.path != path) {
            self.0.push(Arc::new(Expected {
                path,
                ..Expected::default()
            }));
        }
    }

    /// It costs next to nothing once each field has been seen.
    pub fn count(&self, batch: &Batch, vertex: &VertexIdentity) {
        let mut unseen = Vec::from_iter(self.0.iter().filter(|it| !it.is_seen.load(Relaxed)));
        if unseen.is_empty() {
            return;
        }
        let mut names = Vec::from_iter(unseen.iter().filter_map(|it| it.first_name().cloned()));
        names.sort();
        names.dedup();
        let (mut picker, mut spans) = (
            Picker::new(&names, batch),
            vec![Span::default(); names.len()],
        );
        for index in 0..batch.message_count() {
            let (message, picked) = (batch.message(index), picker.pick(index, &mut spans));
            unseen.retain(|expected| {
                let place = expected
                    .first_name()
                    .and_then(|it| names.binary_search(it).ok());
                match place.map(|it| spans[it].value(batch.encoding(), message)) {
                    Some(Some(field)) => expected.look_in(field, &expected.path[1..]),
                    Some(None) if picked != Picked::NewNames => {}
                    _ if expected.has_hints.load(Relaxed) && place.is_some() => {}
                    _ => {
                        let whole = vertex.whole(message);
                        expected.look_in(Value::new(batch.encoding(), &whole), &expected.path);
                    }
                }
                !expected.is_seen.load(Relaxed)
            });
            if unseen.is_empty() {
                return;
            }
        }
    }

    pub fn warnings(&self, title: &str) -> Vec<String> {
        let unseen = self.0.iter().filter(|it| !it.is_seen.load(Relaxed));
        let warn = |expected: &Arc<Expected>| {
            let hints = expected.hints.lock();
            let (name, example) = (expected.name(), hints.example.as_ref()?);
            let nearest = hints.nearest.as_ref();
            let nearest = nearest.map(|it| format!(", and the nearest name is `{}`", it.1));
            Some(format!(
                "{title} found the field `{name}` in no message; one had {example}{}",
                nearest.unwrap_or_default()
            ))
        };
        unseen.filter_map(warn).collect()
    }

    /// Whether each field has been seen, and the names of a record that lacked one.
    pub fn save(&self) -> (Vec<bool>, Option<String>) {
        let seen = self.0.iter().map(|it| it.is_seen.load(Relaxed));
        let example = self.0.iter().find_map(|it| it.hints.lock().example.clone());
        (seen.collect(), example)
    }

    pub fn restore(&self, seen: impl IntoIterator<Item = bool>, example: Option<String>) {
        for (expected, was_seen) in self.0.iter().zip(seen) {
            expected.is_seen.fetch_or(was_seen, Relaxed);
            let mut hints = expected.hints.lock();
            hints.example = hints.example.take().or(example.clone());
        }
    }
}

impl Expected {
    fn first_name(&self) -> Option<&String> {
        match self.path.first()? {
            Segment::Field(name) => Some(name),
            Segment::Member => None,
        }
    }

    /// Such as `items[].price`.
    fn name(&self) -> String {
        let spelt = self.path.iter().map(|segment| match segment {
            Segment::Field(name) => Cow::from(format!(".{name}")),
            Segment::Member => "[]".into(),
        });
        let spelt = String::from_iter(spelt);
        excerpt(spelt.strip_prefix('.').unwrap_or(&spelt), LONGEST_NAME)
    }

    fn look_in(&self, value: Value<'_>, path: &[Segment]) {
        match path {
            [] => self.is_seen.store(true, Relaxed),
            [Segment::Member, rest @ ..] => {
                value.for_each_member(|it| self.look_in(it.value, rest))
            }
            [Segment::Field(name), rest @ ..] if value.kind() == Kind::Record => {
                let members = value.members();
                match members.iter().rfind(|it| *it.name == *name.as_bytes()) {
                    Some(found) => self.look_in(found.value, rest),
                    None if rest.is_empty() => self.note_lack(name, value),
                    None => {}
                }
            }
            _ => {}
        }
    }

    fn note_lack(&self, name: &str, record: Value<'_>) {
        if self.has_hints.load(Relaxed) {
            return;
        }
        let (mut hints, wanted) = (
            self.hints.lock(),
            excerpt(name, LONGEST_NAME).to_lowercase(),
        );
        hints.example.get_or_insert_with(|| names_of(record));
        for member in record.members().iter().take(MOST_NAMES_COMPARED) {
            let other = excerpt(&String::from_utf8_lossy(&member.name), LONGEST_NAME);
            let candidate = (strsim::osa_distance(&wanted, &other.to_lowercase()), other);
            hints.nearest = hints.nearest.take().into_iter().chain([candidate]).min();
            hints.compared += 1;
        }
        self.has_hints
            .store(hints.compared >= MOST_NAMES_COMPARED, Relaxed);
    }
}

/// Such as `["id", "name"]`.
pub(crate) fn names_of(record: Value<'_>) -> String {
    let members = record.members();
    let names = members.iter().take(MOST_NAMES_SHOWN).map(|member| {
        let name = serde_json::Value::from(String::from_utf8_lossy(&member.name));
        excerpt(&name.to_string(), LONGEST_NAME)
    });
    let more = (members.len() > MOST_NAMES_SHOWN).then(|| "…".to_owned());
    format!("[{}]", Vec::from_iter(names.chain(more)).join(", "))
}
