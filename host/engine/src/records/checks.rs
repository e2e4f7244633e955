//! Why a snapshot is refused, and the checks that all records share. The engine indexes and
//! parses without checking again, so nothing may reach it from a record unchecked.

use std::fmt;

use ak_message::{Batch, Bounds, Encoding, Item, excerpt};
use ak_store::StoreError;
use serde::de::IgnoredAny;

use crate::explain_store_error;
use crate::queue::Queue;

const LONGEST_NAME: usize = 200;

/// Why a snapshot cannot be resumed, as a clause about it, such as "it is damaged".
#[derive(Debug)]
pub struct Mismatch {
    reason: String,
    /// The innermost vertex or channel whose record is at fault.
    record: Option<String>,
}

impl Mismatch {
    fn because(reason: String) -> Self {
        let record = None;
        Self { reason, record }
    }

    pub(crate) fn damaged() -> Self {
        Self::because("it is damaged".to_owned())
    }

    pub(crate) fn of_program() -> Self {
        Self::because("it does not fit the program".to_owned())
    }

    pub(crate) fn of_unknown_name(name: &str) -> Self {
        let name = excerpt(name, LONGEST_NAME);
        Self::because(format!(
            "it has a record of `{name}`, which is not in the program"
        ))
    }

    pub(crate) fn of_missing_name(name: &str) -> Self {
        let name = excerpt(name, LONGEST_NAME);
        Self::because(format!("it has no record of the program's `{name}`"))
    }

    pub(crate) fn of_unknown_kind(kind: &str) -> Self {
        let kind = excerpt(kind, LONGEST_NAME);
        Self::because(format!(
            "it has `{kind}` records, which this ak-host does not know"
        ))
    }

    pub(crate) fn of_kind(found: &str, expected: &str) -> Self {
        let found = excerpt(found, LONGEST_NAME);
        Self::because(format!(
            "it has state of the kind `{found}` where the program needs `{expected}`"
        ))
    }

    pub(crate) fn of_version(kind: &str, found: u32, known: u32) -> Self {
        Self::because(format!(
            "it has version {found} of the `{kind}` record, and this ak-host knows version {known}"
        ))
    }

    /// Names the record at fault, unless one inside it has been named.
    pub(crate) fn in_record(mut self, name: &str) -> Self {
        (self.record).get_or_insert_with(|| excerpt(name, LONGEST_NAME));
        self
    }
}

impl fmt::Display for Mismatch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.reason)?;
        (self.record.iter()).try_for_each(|name| write!(f, ", at `{name}`"))
    }
}

impl std::error::Error for Mismatch {}

impl From<StoreError> for Mismatch {
    fn from(error: StoreError) -> Self {
        Self::because(match error {
            StoreError::Damaged => "its keyed state is damaged or missing".to_owned(),
            error => format!(
                "its keyed state cannot be opened: {}",
                explain_store_error(&error)
            ),
        })
    }
}

pub(crate) fn ensure(is_sound: bool) -> Result<(), Mismatch> {
    is_sound.then_some(()).ok_or_else(Mismatch::damaged)
}

pub(crate) fn check_message(message: &[u8], encoding: Encoding) -> Result<(), Mismatch> {
    let is_line = encoding != Encoding::Json || message.ends_with(b"\n");
    ensure(is_line && encoding.check(message, Bounds::WIDEST).is_ok())
}

fn check_messages(batch: &Batch) -> Result<(), Mismatch> {
    let mut messages = (0..batch.message_count()).map(|index| batch.message(index));
    messages.try_for_each(|message| check_message(message, batch.encoding()))
}

/// Checks a batch that must be one message and no mark.
pub(crate) fn one_message(batch: Batch) -> Result<Batch, Mismatch> {
    ensure(batch.message_count() == 1 && batch.mark_count() == 0)?;
    check_messages(&batch).map(|()| batch)
}

/// Checks batches in which `@0` may stand for the end of the stream, as it does in a reductor.
pub(crate) fn queue(batches: Vec<Batch>) -> Result<Queue, Mismatch> {
    batches.iter().try_for_each(check_messages)?;
    Ok(batches.into())
}

/// Checks dead letters, which may nest deeper than a message since each holds one.
pub(crate) fn dead_letters(batches: Vec<Batch>) -> Result<Queue, Mismatch> {
    let is_letter = |item: Item<'_>| matches!(item, Item::Message(line) if serde_json::from_slice::<IgnoredAny>(line).is_ok());
    let is_sound =
        |batch: &Batch| batch.encoding() == Encoding::Json && batch.items().all(is_letter);
    ensure(batches.iter().all(is_sound))?;
    Ok(batches.into())
}

/// Checks batches that are on their way along a channel, where `@0` is never an item.
pub(crate) fn stream(batches: Vec<Batch>) -> Result<Queue, Mismatch> {
    ensure((batches.iter().flat_map(Batch::marks)).all(|mark| mark.depth > 0))?;
    queue(batches)
}
