//! The state of one vertex: its kind, its version, and a body that only that kind can read.

use std::borrow::Cow;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Deserializer, Serialize, Serializer, ser};

use super::Mismatch;

/// The record of one kind of vertex.
pub(crate) trait StateRecord: Serialize + DeserializeOwned + Send + Sync + 'static {
    const KIND: &'static str;
    const VERSION: u32;
}

#[derive(Serialize, Deserialize)]
pub(crate) struct State {
    kind: Cow<'static, str>,
    version: u32,
    body: Body,
}

/// It is stored as a byte string of CBOR.
enum Body {
    /// A record is encoded only when the snapshot is written, with no lock held.
    Taken(Box<dyn Encode>),
    Read(Vec<u8>),
}

trait Encode: Send + Sync {
    fn encode(&self) -> Result<Vec<u8>, String>;
}

impl<R: StateRecord> Encode for R {
    fn encode(&self) -> Result<Vec<u8>, String> {
        minicbor_serde::to_vec(self).map_err(|why| why.to_string())
    }
}

impl State {
    pub fn new<R: StateRecord>(record: R) -> Self {
        Self {
            kind: R::KIND.into(),
            version: R::VERSION,
            body: Body::Taken(Box::new(record)),
        }
    }

    /// Refuses the state of any other kind or version.
    pub fn read<R: StateRecord>(&self) -> Result<R, Mismatch> {
        if self.kind != R::KIND {
            return Err(Mismatch::of_kind(&self.kind, R::KIND));
        }
        if self.version != R::VERSION {
            return Err(Mismatch::of_version(R::KIND, self.version, R::VERSION));
        }
        let bytes = self.body.bytes().map_err(|_| Mismatch::damaged())?;
        minicbor_serde::from_slice(&bytes).map_err(|_| Mismatch::damaged())
    }
}

impl Body {
    fn bytes(&self) -> Result<Cow<'_, [u8]>, String> {
        match self {
            Self::Taken(record) => record.encode().map(Cow::Owned),
            Self::Read(bytes) => Ok(Cow::Borrowed(bytes)),
        }
    }
}

impl Serialize for Body {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        to.serialize_bytes(&self.bytes().map_err(ser::Error::custom)?)
    }
}

impl<'de> Deserialize<'de> for Body {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        serde_bytes::deserialize(from).map(Self::Read)
    }
}
