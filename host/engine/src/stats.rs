//! What a run did, for each box, synchroniser, series, pure net and channel of the expanded program.

use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Stats {
    pub seconds: f64,
    pub dead_letters: u64,
    pub vertices: Vec<VertexStats>,
    pub channels: Vec<ChannelStats>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct VertexStats {
    /// Its place in the network.
    #[serde(skip)]
    pub id: usize,
    pub name: String,
    /// The nets around it, outermost first.
    pub path: String,
    pub place: String,
    /// Calls into a box, replays included; jobs of a synchroniser; activations of a pure net;
    /// or replicas that a series made.
    pub calls: u64,
    pub messages_in: u64,
    /// Summed over its outputs. A copied output counts once.
    pub messages_out: u64,
    /// How often an induction or a reduction was put down unfinished.
    pub continuations: u64,
    /// Messages and marks that no transition of a synchroniser matched.
    pub discarded: u64,
    /// How often a message was run again in a fresh instance, to look for hidden state.
    pub audits: u64,
    /// How many messages a morphism split for it, and into how many fragments in all.
    pub fragmented: u64,
    pub fragments: u64,
    /// The most instances, activations or replicas that it had at once.
    pub peak_instances: usize,
    /// Time in calls, summed over instances.
    pub busy_seconds: f64,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct ChannelStats {
    pub name: String,
    pub from: String,
    pub to: String,
    pub depth: u32,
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
