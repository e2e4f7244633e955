//! What all the copies of a series share, and the paths through it that make its fixed points.

use std::sync::Arc;

use ak_lang::Series;
use ak_message::{Batch, Encoding};

use crate::ports::{PartId, PlanId, WireEnd};
use crate::vertex::synchroniser::{FreshMachine, Probe};

pub(crate) struct SeriesBlueprint {
    pub channels: Series,
    /// The carried channels come first, among its entries and among its exits.
    pub inside: PlanId,
    /// For each input of lists, the mark that ends one.
    pub list_depths: Vec<u32>,
    /// For each carried channel, whether all that its fixed points pass through is stateless.
    /// Then a message may leave whether or not the replica is active.
    pub is_steady: Vec<bool>,
    /// Whether `@0` could make an inactive replica do something, and so must be kept from it.
    pub reacts_to_end: bool,
    /// Whether a replica may come to a reverse fixed point.
    pub may_bypass: bool,
    pub routes: Routes,
}

/// Where a stream goes inside a replica. `None` is a stream that is copied, or that nothing reads.
pub(crate) struct Routes {
    pub entries: Vec<Option<WireEnd>>,
    /// For each part of the plan.
    pub parts: Vec<Hop>,
    /// How many wires there are. A longer path goes round a loop for ever.
    pub longest: usize,
}

pub(crate) struct Hop {
    pub crossing: Crossing,
    pub outputs: Vec<Option<WireEnd>>,
}

/// How a message could get through a part of a fresh replica unchanged.
pub(crate) enum Crossing {
    Merge,
    Machine(Box<FreshMachine>),
    Series(Arc<SeriesBlueprint>),
    Never,
}

/// One message of a batch, in whichever encoding a machine reads.
pub(super) struct Candidate<'a> {
    batch: &'a Batch,
    /// The batch as CBOR, once that is needed.
    converted: Option<Batch>,
    pub index: usize,
    probe: Probe,
}

impl<'a> Candidate<'a> {
    pub fn new(batch: &'a Batch) -> Self {
        Self {
            batch,
            converted: None,
            index: 0,
            probe: Probe::default(),
        }
    }

    fn try_on(&mut self, machine: &FreshMachine, input: usize) -> Option<usize> {
        let convert = || Batch::join(std::slice::from_ref(self.batch), Encoding::Cbor);
        // A machine that CBOR can get to works in CBOR, so there is never the other way to go.
        let batch = match machine.encoding() == self.batch.encoding() {
            true => self.batch,
            false => self.converted.get_or_insert_with(convert),
        };
        self.probe.output(machine, input, batch.message(self.index))
    }
}

impl SeriesBlueprint {
    /// True if an inactive replica would pass a message straight on, as would every one after it.
    pub(super) fn is_fixed_point(&self, channel: usize, message: &mut Candidate<'_>) -> bool {
        self.reaches_own_exit(channel, |part, input| {
            match &self.routes.parts[part].crossing {
                Crossing::Series(inner) => {
                    let channel = inner.carried_by(input)?;
                    let output = inner.channels.carried[channel].output;
                    output.filter(|_| inner.is_fixed_point(channel, message))
                }
                Crossing::Machine(machine) => message.try_on(machine, input),
                Crossing::Merge | Crossing::Never => None,
            }
        })
    }

    /// Follows a carried channel through merges, and through what else `cross` gives the output
    /// for. Returns whether it comes to its own exit with no copy on the way.
    pub(super) fn reaches_own_exit(
        &self,
        channel: usize,
        mut cross: impl FnMut(PartId, usize) -> Option<usize>,
    ) -> bool {
        let path = std::iter::successors(self.routes.entries[channel], |end| {
            let WireEnd::Part(part, input) = *end else {
                return None;
            };
            let hop = &self.routes.parts[part];
            let output = match hop.crossing {
                Crossing::Merge => 0,
                _ => cross(part, input)?,
            };
            *hop.outputs.get(output)?
        });
        path.take(self.routes.longest)
            .any(|end| end == WireEnd::Border(channel))
    }

    fn carried_by(&self, input: usize) -> Option<usize> {
        self.channels
            .carried
            .iter()
            .position(|it| it.input == input)
    }
}
