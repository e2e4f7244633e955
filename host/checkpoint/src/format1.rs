//! Reads format 1, which release 0.1.0 wrote. Nothing else knows how it laid out its connectors.
//!
//! It gives version 1 of each record. The types here are frozen: they must not follow the
//! connectors' own.

use ak_engine::format1::Snapshot;
use serde::{Deserialize, Serialize};
use serde_bytes::ByteBuf;

use crate::{Checkpoint, Fact, Identity, Record};

#[derive(Deserialize)]
struct Body {
    identity: Identity,
    /// For each input.
    fingerprints: Vec<Option<Fingerprint>>,
    positions: Vec<Position>,
    /// For each output, and then for the dead letters if they are kept.
    outputs: Vec<Progress>,
    network: Option<Snapshot>,
}

#[derive(Serialize, Deserialize)]
struct Fingerprint {
    bytes: u64,
    modified: (i64, i64),
    hash: Option<u64>,
}

/// A file or pipe has the first two, and a subject the rest.
#[derive(Deserialize)]
struct Position {
    items: u64,
    digest: u64,
    sequence: u64,
    stamp: i64,
}

#[derive(Deserialize)]
enum Progress {
    File(FileProgress),
    Subject(SubjectProgress),
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct FileProgress {
    bytes: u64,
    tail: u64,
    marks_dropped: u64,
    written: Written,
    pending: ByteBuf,
    has_ended: bool,
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct Written {
    has_messages: bool,
    columns: Option<Vec<String>>,
}

#[derive(Serialize, Deserialize)]
struct SubjectProgress {
    writer: String,
    stored: u64,
    sequence: u64,
    waiting: Vec<Item>,
    has_ended: bool,
}

#[derive(Serialize, Deserialize)]
enum Item {
    Message(ByteBuf),
    Mark(u32),
    End,
}

#[derive(Serialize)]
struct FileSource {
    fingerprint: Option<Fingerprint>,
    position: FilePosition,
}

/// Format 1 had no offsets, so the first resume counts from the start.
#[derive(Serialize)]
struct FilePosition {
    items: u64,
    digest: u64,
}

#[derive(Serialize)]
struct SubjectPosition {
    sequence: u64,
    stamp: i64,
}

/// With names that are not the old run's, the identity will not match, and that says so.
pub(crate) fn migrate(body: &[u8], inputs: &[&str], outputs: &[&str]) -> Option<Checkpoint> {
    let old: Body = minicbor_serde::from_slice(body).ok()?;
    let sources = inputs.iter().zip(old.fingerprints).zip(old.positions);
    let sources = sources.map(|((&name, fingerprint), position)| {
        let described = old.identity.0.get(&Fact::Input(name.to_owned()));
        let is_subject = described.is_some_and(|it| it.starts_with("subject "));
        (name.to_owned(), source(is_subject, fingerprint, position))
    });
    let mut sinks = old.outputs.into_iter().map(|progress| match progress {
        Progress::File(progress) => Record::new("file-sink", 1, &progress),
        Progress::Subject(progress) => Record::new("nats-sink", 1, &progress),
    });
    let names = outputs.iter().map(|&name| name.to_owned());
    Some(Checkpoint {
        inputs: sources.collect(),
        outputs: names.zip(&mut sinks).collect(),
        dead_letters: sinks.next(),
        network: old.network.map(Into::into),
        identity: old.identity,
    })
}

fn source(is_subject: bool, fingerprint: Option<Fingerprint>, old: Position) -> Record {
    let Position {
        items,
        digest,
        sequence,
        stamp,
    } = old;
    if is_subject {
        return Record::new("nats-source", 1, &SubjectPosition { sequence, stamp });
    }
    let state = FileSource {
        fingerprint,
        position: FilePosition { items, digest },
    };
    Record::new("file-source", 1, &state)
}
