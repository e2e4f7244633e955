//! The state of one connector, which only that connector understands.

use ak_message::excerpt;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Record {
    /// Such as `file-source`.
    kind: String,
    version: u32,
    /// In CBOR.
    #[serde(with = "serde_bytes")]
    state: Vec<u8>,
}

impl Record {
    pub fn new(kind: &str, version: u32, state: &impl Serialize) -> Self {
        Self {
            kind: kind.to_owned(),
            version,
            state: minicbor_serde::to_vec(state).expect("a state is plain data"),
        }
    }

    /// An error says what is wrong with the checkpoint.
    pub fn read<T: DeserializeOwned>(&self, kind: &str, version: u32) -> Result<T, String> {
        if (&*self.kind, self.version) != (kind, version) {
            let (found, its_version) = (excerpt(&self.kind, 40), self.version);
            return Err(format!(
                "it has version {its_version} of a `{found}`, where this ak-host needs version {version} of a `{kind}`"
            ));
        }
        minicbor_serde::from_slice(&self.state).map_err(|_| format!("its `{kind}` is damaged"))
    }
}
