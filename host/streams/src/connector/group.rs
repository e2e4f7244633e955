//! The two ways in which hosts share an input: `--group` and `--partition`.

use ak_engine::{Outlet, Partition};

use super::Writer;

/// This host's membership of a group. Its source acknowledges a message only when all the results
/// of that message are stored, so the group writes the outputs too.
pub trait Group: Send + Sync {
    /// Blocks until the outputs have ended. Returns whether all that came was stored.
    fn store(&self, outputs: GroupOutputs) -> bool;

    /// Whether the server of its input is out of reach.
    fn is_stalled(&self) -> bool;

    /// Takes no more messages, and ends the run when those in hand are done.
    fn leave(&self);
}

pub struct GroupOutputs {
    /// Each with the name of its channel.
    pub outputs: Vec<(String, Writer, Outlet)>,
    pub dead_letters: Option<(Writer, Outlet)>,
    /// Whether the net sends one input's results in a fixed order. If not, they are sorted, so
    /// that an index always means the same result.
    pub keep_order: bool,
}

/// The hosts of a partition.
#[derive(Clone)]
pub struct Team {
    pub partition: Partition,
    /// The same for all that run one program on one input.
    pub job: String,
}
