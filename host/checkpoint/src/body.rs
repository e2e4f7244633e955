//! What a checkpoint holds.

use std::collections::BTreeMap;

use ak_engine::Snapshot;
use serde::{Deserialize, Serialize};

use crate::{Identity, Record};

/// One cut through the inputs, the network and the outputs.
#[derive(Serialize, Deserialize)]
pub struct Checkpoint {
    pub identity: Identity,
    /// By the name of the channel.
    pub inputs: BTreeMap<String, Record>,
    pub outputs: BTreeMap<String, Record>,
    pub dead_letters: Option<Record>,
    /// `None` once the run has finished.
    pub network: Option<Snapshot>,
}

impl Checkpoint {
    /// An error says what is wrong with the checkpoint.
    pub fn input(&self, channel: &str) -> Result<&Record, String> {
        (self.inputs.get(channel)).ok_or_else(|| format!("it lacks the input `{channel}`"))
    }

    /// An error says what is wrong with the checkpoint.
    pub fn output(&self, channel: &str) -> Result<&Record, String> {
        (self.outputs.get(channel)).ok_or_else(|| format!("it lacks the output `{channel}`"))
    }
}
