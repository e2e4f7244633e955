//! Notes which fields any message has had, so that a misspelt name does not just give nulls.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use ak_message::{Span, Value, excerpt};

use super::Field;
use crate::records;

const MOST_NAMES_SHOWN: usize = 20;

/// Its clones share what they have seen.
#[derive(Clone, Default)]
pub struct Census {
    expected: Vec<(Field, String, Arc<AtomicBool>)>,
    /// The fields of some message, once there has been one.
    example: Arc<OnceLock<String>>,
}

impl Census {
    pub(super) fn expect(&mut self, field: Field, name: &str) {
        if self.expected.iter().all(|it| it.0 != field) {
            self.expected.push((field, name.to_owned(), Arc::default()));
        }
    }

    pub(super) fn count<'a>(&self, spans: &[Span], record: impl FnOnce() -> Value<'a>) {
        let mut is_any_missing = false;
        for (field, _, is_seen) in self.expected.iter().filter(|it| !it.2.load(Relaxed)) {
            match spans[*field].range() {
                Some(_) => is_seen.store(true, Relaxed),
                None => is_any_missing = true,
            }
        }
        if is_any_missing {
            self.example.get_or_init(|| names_of(record()));
        }
    }

    pub fn warnings(&self, title: &str) -> Vec<String> {
        let unseen = self.expected.iter().filter(|it| !it.2.load(Relaxed));
        let warn = |(_, name, _): &(Field, String, _)| {
            let (name, example) = (excerpt(name, 80), self.example.get()?);
            Some(format!(
                "{title} found the field `{name}` in no message; one had {example}"
            ))
        };
        unseen.filter_map(warn).collect()
    }

    pub fn save(&self) -> records::Census {
        records::Census {
            seen: self.expected.iter().map(|it| it.2.load(Relaxed)).collect(),
            example: self.example.get().cloned(),
        }
    }

    pub fn restore(&self, record: records::Census) {
        for ((.., is_seen), was_seen) in self.expected.iter().zip(record.seen) {
            is_seen.fetch_or(was_seen, Relaxed);
        }
        if let Some(example) = record.example {
            self.example.get_or_init(|| example);
        }
    }
}

/// Such as `["id", "name"]`.
pub(super) fn names_of(record: Value<'_>) -> String {
    let members = record.members();
    let names = members.iter().take(MOST_NAMES_SHOWN).map(|member| {
        let name = serde_json::Value::from(String::from_utf8_lossy(&member.name));
        excerpt(&name.to_string(), 80)
    });
    let more = (members.len() > MOST_NAMES_SHOWN).then(|| "…".to_owned());
    format!("[{}]", Vec::from_iter(names.chain(more)).join(", "))
}
