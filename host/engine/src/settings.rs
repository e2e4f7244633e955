//! What tunes a run. Apart from a partition, none of it changes what a deterministic program sends.

use std::fmt::Debug;
use std::sync::Arc;
use std::time::Duration;

use ak_lang::{Network, Port, VertexId};
use ak_message::{Batch, Bounds};
use ak_store::{Disk, Store};

use crate::Partition;

/// Each instance keeps buffers for its largest batch. Were all of a large network's full-sized,
/// faulting them in would cost more than the calls that they save.
const ITEMS_IN_ALL_BATCHES: usize = 1 << 20;
/// Below this, the cost of a call shows.
const SMALLEST_SHARE_OF_ITEMS: usize = 512;

/// Watches a run from inside, without being a reader that keeps a stream alive.
pub trait Tap: Debug + Send + Sync {
    /// Whether to show it what this vertex takes. It is asked once, as the run starts.
    fn watches(&self, _vertex: VertexId) -> bool {
        true
    }

    /// Called with each batch that a vertex takes, one call at a time and in order, with the
    /// run's lock released. All calls are over before the run gives its outcome. All the replicas
    /// and activations of a vertex go by its one id.
    fn taken(&self, input: Port, batch: &Batch);
}

/// When a message is split by a morphism.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Fragment {
    /// When workers are idle, and measured cost says that it pays.
    #[default]
    Auto,
    /// Whenever the message allows it.
    Always,
    /// Messages always go through whole.
    Never,
}

/// What tunes a run.
#[derive(Clone, Debug)]
pub struct Settings {
    /// How many items, messages or marks, a channel holds until the host has to grow it.
    pub capacity: usize,
    /// How many bytes a channel holds. One message may overshoot it.
    pub capacity_bytes: usize,
    /// The most items that one call of a box is given.
    pub batch: usize,
    /// The most bytes that the host holds for the run: in channels, in tables, and for boxes.
    pub budget: usize,
    /// Where keyed state goes once it takes half of that.
    pub disk: Arc<Disk>,
    /// Memory and a disk for keyed state that several runs share, in place of those two.
    pub store: Option<Arc<Store>>,
    /// For each message that a synchroniser or a step makes. A box has `Rules` of its own.
    pub message: Bounds,
    /// Whether a faulty message is set aside, rather than failing the run.
    pub dead_letters: bool,
    /// The inputs, by their place in the header, whose writers never keep the network waiting,
    /// as with a file. A synchroniser counts them as always ready, so its choices among them
    /// do not depend on which was read first.
    pub prompt_inputs: Vec<usize>,
    /// The inputs that are fed CBOR, and the outputs that may give it. The others have only JSON.
    pub cbor_ends: Vec<VertexId>,
    /// The least waiting work that is worth another instance of a box. Below it, waking
    /// a worker costs more than it saves.
    pub proliferation_threshold: Duration,
    /// When a morphism splits a message.
    pub fragment: Fragment,
    /// Whether boxes are audited for hidden state, where their own rules ask for that.
    pub audits: bool,
    /// What audits for hidden state may take in all, beyond 3% of the time that the run has.
    pub audit_time: Duration,
    /// How long the rest of a network may go on once a fault has failed the run. It lets
    /// other branches finish their outputs, and keeps an endless one from hiding the fault.
    pub grace: Duration,
    /// Is shown what vertices take.
    pub tap: Option<Arc<dyn Tap>>,
    /// A vertex that has only its share of the keys, and drops the messages of the others.
    pub partition: Option<(VertexId, Partition)>,
    /// Whether to measure `Run::time_under_lock`, which reads the clock twice each time the lock
    /// is taken.
    pub times_lock: bool,
}

impl Settings {
    /// Lowers the sizes that a large network cannot afford for each of its parts.
    pub(crate) fn fitted_to(self, network: &Network) -> Self {
        let items = ITEMS_IN_ALL_BATCHES / network.vertices.len().max(1);
        // Full channels should leave most of the budget to what has no bound of its own.
        let bytes = self.budget / 4 / network.channels.len().max(1);
        Self {
            batch: self.batch.clamp(1, items.max(SMALLEST_SHARE_OF_ITEMS)),
            capacity_bytes: self.capacity_bytes.min(bytes),
            ..self
        }
    }
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            capacity: 16_384,
            capacity_bytes: 1 << 20,
            batch: 4096,
            budget: 1 << 30,
            disk: Disk::temporary(Disk::DEFAULT_LIMIT),
            store: None,
            message: Bounds::default(),
            dead_letters: false,
            prompt_inputs: Vec::new(),
            cbor_ends: Vec::new(),
            proliferation_threshold: Duration::from_micros(100),
            fragment: Fragment::Auto,
            audits: true,
            audit_time: Duration::from_millis(20),
            grace: Duration::from_secs(1),
            tap: None,
            partition: None,
            times_lock: false,
        }
    }
}
