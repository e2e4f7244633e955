//! What a run did, for each box, step, synchroniser, series, pure net and channel of the expanded program.

use serde::{Deserialize, Serialize};

use crate::Fault;

/// How a run ended.
#[derive(Debug)]
pub struct Outcome {
    /// What failed the run. It is empty if the run finished.
    pub faults: Vec<Fault>,
    /// Messages that went no further, without the program saying so.
    pub warnings: Vec<String>,
    /// What the run did.
    pub stats: Stats,
}

/// What a run did.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Stats {
    /// The time since it was started or resumed.
    pub seconds: f64,
    /// How many messages it set aside.
    pub dead_letters: u64,
    /// One for each box, step, synchroniser, series and pure net.
    pub vertices: Vec<VertexStats>,
    /// One for each channel, in the order of the network.
    pub channels: Vec<ChannelStats>,
}

/// What one vertex did, summed over all its copies.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct VertexStats {
    /// Its index among the network's vertices.
    #[serde(skip)]
    pub id: usize,
    /// The name that the program gives it.
    pub name: String,
    /// The nets around it, outermost first.
    pub path: String,
    /// Where it is written, such as `app.ak:2:4`.
    pub place: String,
    /// Calls into a box, replays included; jobs of a synchroniser; activations of a pure net;
    /// or replicas that a series made.
    pub calls: u64,
    /// How many messages it took, summed over its inputs.
    pub messages_in: u64,
    /// How many messages it sent, summed over its outputs. A copied output counts once.
    pub messages_out: u64,
    /// How often an induction or a reduction was left unfinished for a later call.
    pub continuations: u64,
    /// Messages and marks that no transition of a synchroniser matched.
    pub discarded: u64,
    /// How often a message was run again in a fresh instance, to look for hidden state.
    pub audits: u64,
    /// How many messages a morphism split for it.
    pub fragmented: u64,
    /// How many fragments those messages were split into.
    pub fragments: u64,
    /// The most instances, activations or replicas that it had at once.
    pub peak_instances: usize,
    /// Time in calls, summed over instances.
    pub busy_seconds: f64,
    /// The most keyed state that one copy had in memory, since the run was started or resumed.
    #[serde(default)]
    pub peak_state_bytes: u64,
    /// The same for the disk.
    #[serde(default)]
    pub peak_disk_bytes: u64,
}

/// What one channel carried, summed over all its copies.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct ChannelStats {
    /// The name under which the program wires it.
    pub name: String,
    /// The name of its producer.
    pub from: String,
    /// The name of its consumer.
    pub to: String,
    /// The highest mark that it may carry.
    pub depth: u32,
    /// How many messages were sent on it.
    pub messages: u64,
    /// The most items, messages and marks, that it held at once.
    pub peak_length: usize,
    /// How often the host had to grow it.
    pub growths: u32,
    /// Time for which it was full and held up its producer.
    pub positive_pressure_seconds: f64,
    /// Time for which it was empty and its consumer was waiting.
    pub negative_pressure_seconds: f64,
}

impl ChannelStats {
    /// Adds what one copy of the channel has counted.
    pub(crate) fn add(&mut self, copy: &Self) {
        self.messages += copy.messages;
        self.peak_length = self.peak_length.max(copy.peak_length);
        self.growths += copy.growths;
        self.positive_pressure_seconds += copy.positive_pressure_seconds;
        self.negative_pressure_seconds += copy.negative_pressure_seconds;
    }
}
