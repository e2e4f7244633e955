//! Messages that have only the fields that a network reads.
//!
//! A *projected* message keeps the rest of its record undecoded, in a first field that has no name:
//! `{"":"0:7,North,12.5,gift","amount":12.5}`. So a fault can still show the whole message, even one
//! that has waited on disk or has gained fields since. The number says which source can read that.

use std::borrow::Cow;
use std::collections::HashMap;
use std::fmt;
use std::sync::{Arc, Mutex, PoisonError};

use crate::{Encoding, Folding, Subtotal, Value};

/// Gives the whole message for the text that a projected one keeps, unless its file has gone.
type Restore = Arc<dyn Fn(&[u8]) -> Option<Vec<u8>> + Send + Sync>;

/// The sources of one input may hold this much, to the end of the run.
const MOST_HELD_BYTES: usize = 32 << 20;

/// What a network needs of the records on one input, none of which reaches an output.
pub struct Projection {
    pub fields: Vec<String>,
    /// A source whose records have one of these fields must not project them.
    pub obstacles: Vec<String>,
    /// No projected message may be larger than this, or stand for one that is.
    pub most_bytes: usize,
    /// What lets a source send fewer messages still.
    pub folding: Option<Folding>,
    sources: Mutex<Sources>,
}

/// A file, or all the files whose rows are read alike.
pub struct ProjectedSource<F> {
    /// Sources with one key must be able to restore each other's messages.
    pub key: u64,
    /// How many fields each of its messages keeps.
    pub kept: usize,
    /// About how much `restore` keeps alive.
    pub held_bytes: usize,
    pub restore: F,
}

#[derive(Default)]
struct Sources {
    all: Vec<(usize, Restore)>,
    by_key: HashMap<u64, usize>,
    held_bytes: usize,
}

/// A projected message starts with this, and no other on its channel does.
const OPENING: &str = r#"{"":""#;

impl Projection {
    pub fn new(fields: Vec<String>, obstacles: Vec<String>, most_bytes: usize) -> Self {
        Self {
            fields,
            obstacles,
            most_bytes,
            folding: None,
            sources: Mutex::default(),
        }
    }

    /// Gives what each projected message of `source` starts with, up to its own text. With `None`
    /// it must send whole messages.
    pub fn begin(
        &self,
        source: ProjectedSource<impl Fn(&[u8]) -> Option<Vec<u8>> + Send + Sync + 'static>,
    ) -> Option<String> {
        let sources = &mut *self.sources.lock().unwrap_or_else(PoisonError::into_inner);
        if !sources.by_key.contains_key(&source.key) {
            let held = sources.held_bytes + source.held_bytes;
            sources.held_bytes = (held <= MOST_HELD_BYTES).then_some(held)?;
            sources.by_key.insert(source.key, sources.all.len());
            sources.all.push((source.kept, Arc::new(source.restore)));
        }
        Some(format!("{OPENING}{}:", sources.by_key[&source.key]))
    }

    /// Appends the start of a message that has `subtotal` too. `opening` is what [`Self::begin`] gave.
    pub fn open_with_subtotal(opening: &str, subtotal: &[u8], out: &mut Vec<u8>) {
        let parts = [
            Subtotal::OPENING.as_bytes(),
            subtotal,
            b" ",
            &opening.as_bytes()[OPENING.len()..],
        ];
        parts.iter().for_each(|it| out.extend_from_slice(it));
    }

    /// The message as it would be had nothing been left out.
    pub fn whole<'a>(&self, message: &'a [u8]) -> Cow<'a, [u8]> {
        self.restore(message).map_or(message.into(), Cow::Owned)
    }

    fn restore(&self, message: &[u8]) -> Option<Vec<u8>> {
        message.starts_with(OPENING.as_bytes()).then_some(())?;
        let fields = Value::new(Encoding::Json, message).members();
        let record = str::from_utf8(fields[0].value.bytes()).ok()?;
        let own = &record[1..record.len() - 1];
        // A subtotal comes first.
        let own = own
            .strip_prefix('+')
            .and_then(|it| it.split_once(' '))
            .map_or(own, |it| it.1);
        let (number, text) = own.split_once(':')?;
        let sources = self.sources.lock().unwrap_or_else(PoisonError::into_inner);
        let (kept, restore) = sources.all.get(number.parse::<usize>().ok()?)?.clone();
        drop(sources);
        let last = fields[kept].value.bytes();
        let added = &message[last.as_ptr_range().end.addr() - message.as_ptr().addr()..];
        let Some(mut whole) = restore(text.as_bytes()) else {
            let rest = &message[OPENING.len() + record.len() - 1..];
            return Some([b"{", rest.strip_prefix(b",").unwrap_or(rest)].concat());
        };
        whole.truncate(whole.len() - b"}\n".len());
        whole.extend_from_slice(added);
        Some(whole)
    }
}

impl fmt::Debug for Projection {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_tuple("Projection")
            .field(&self.fields)
            .finish()
    }
}
