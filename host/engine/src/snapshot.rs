//! The state of a run as its user holds it: in format 2, or in format 1 and yet to be converted.

use std::collections::BTreeMap;
use std::fmt;

use ak_store::SavedPiece;
use serde::de::{self, IgnoredAny, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer, ser};

use crate::format1;
use crate::plan::Plans;
use crate::records::{self, Mismatch, VERSIONS};

/// The whole state of a run between jobs. It fits only the same network with the same boxes, but
/// the settings may differ. `docs/checkpoint-format.md` describes it as CBOR.
pub struct Snapshot(Contents);

enum Contents {
    Records(Box<records::Network>),
    /// Its conversion needs the plans of the network, so it waits for the resumption.
    Format1(format1::Snapshot),
    /// It has records of a later ak-host. The refusal waits too, so that it is not taken for damage.
    Unknown(Mismatch),
}

impl Snapshot {
    pub(crate) fn new(records: records::Network) -> Self {
        Self(Contents::Records(records.into()))
    }

    /// Its keyed state, which [`ak_store::Disk::prepare`] must be given before it is written.
    pub fn pieces(&self) -> &[SavedPiece] {
        match &self.0 {
            Contents::Records(records) => &records.pieces,
            _ => &[],
        }
    }

    /// Whether its plans have morphisms, which a run that resumes it must keep to.
    pub(crate) fn fragments(&self) -> bool {
        match &self.0 {
            Contents::Records(records) => records.fragments,
            Contents::Format1(old) => old.fragments(),
            Contents::Unknown(_) => false,
        }
    }

    pub(crate) fn into_records(self, plans: &Plans) -> Result<records::Network, Mismatch> {
        match self.0 {
            Contents::Records(records) => Ok(*records),
            Contents::Format1(old) => old.convert(plans),
            Contents::Unknown(why) => Err(why),
        }
    }
}

/// The result can be resumed, and cannot be serialised.
impl From<format1::Snapshot> for Snapshot {
    fn from(old: format1::Snapshot) -> Self {
        Self(Contents::Format1(old))
    }
}

impl Serialize for Snapshot {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        match &self.0 {
            Contents::Records(records) => (BTreeMap::from(VERSIONS), records).serialize(to),
            _ => Err(ser::Error::custom(
                "a snapshot of another format can only be resumed",
            )),
        }
    }
}

impl<'de> Deserialize<'de> for Snapshot {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        from.deserialize_tuple(2, VersionsThenRecords)
    }
}

struct VersionsThenRecords;

impl<'de> Visitor<'de> for VersionsThenRecords {
    type Value = Snapshot;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("versions and records")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut pair: A) -> Result<Snapshot, A::Error> {
        let short = || de::Error::custom("a snapshot has versions and records");
        let contents = match check_versions(pair.next_element()?.ok_or_else(short)?) {
            Ok(()) => pair.next_element()?.map(Contents::Records),
            Err(why) => pair
                .next_element()?
                .map(|IgnoredAny| Contents::Unknown(why)),
        };
        contents.map(Snapshot).ok_or_else(short)
    }
}

fn check_versions(mut found: BTreeMap<String, u32>) -> Result<(), Mismatch> {
    for (kind, known) in VERSIONS {
        let version = found.remove(kind).ok_or_else(Mismatch::damaged)?;
        if version != known {
            return Err(Mismatch::of_version(kind, version, known));
        }
    }
    found
        .keys()
        .next()
        .map_or(Ok(()), |kind| Err(Mismatch::of_unknown_kind(kind)))
}
