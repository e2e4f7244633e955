//! The pattern of a series, and the paths through it that make its fixed points.

use ak_lang::Series;
use ak_lang::machine::{Machine, Pattern, Transition};
use ak_message::{Batch, Encoding};

use crate::plan::{Kind, PartId, Plan, Tip};
use crate::vertex::synchroniser::{Fresh, Probe};

pub(crate) struct SeriesPlan {
    pub(super) channels: Series,
    /// The carried channels come first, among its entries and among its exits.
    pub inside: Plan,
    /// For each input of lists, the mark that ends one.
    pub(super) list_depths: Vec<u32>,
    /// For each carried channel, whether all that its fixed points pass through is stateless.
    /// Then a message may leave whether or not the replica is active.
    pub(super) is_steady: Vec<bool>,
    /// Whether `@0` could make an inactive replica do something, and so must be kept from it.
    pub(super) reacts_to_end: bool,
    /// Whether a replica may come to a reverse fixed point.
    pub(super) may_bypass: bool,
    fresh: Vec<Option<Fresh>>,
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

    fn try_on(&mut self, machine: &Fresh, input: usize) -> Option<usize> {
        let convert = || Batch::join(std::slice::from_ref(self.batch), Encoding::Cbor);
        // A machine that CBOR can get to works in CBOR, so there is never the other way to go.
        let batch = match machine.encoding() == self.batch.encoding() {
            true => self.batch,
            false => self.converted.get_or_insert_with(convert),
        };
        self.probe.output(machine, input, batch.message(self.index))
    }
}

impl SeriesPlan {
    pub fn new(channels: Series, inside: Plan, list_depths: Vec<u32>) -> Self {
        let fresh = inside.parts.iter().map(|part| match &part.kind {
            Kind::Synchroniser(program) => Fresh::new(program),
            _ => None,
        });
        let reacts_to_end = inside.parts.iter().any(|part| match &part.kind {
            Kind::Synchroniser(program) => {
                let start = &program.machine.states[0].transitions;
                start.iter().any(|transition| transition.reacts_to_end(0))
            }
            Kind::Series(inner) => inner.reacts_to_end,
            _ => false,
        });
        Self {
            is_steady: (0..channels.carried.len())
                .map(|entry| is_steady(&inside, entry))
                .collect(),
            fresh: fresh.collect(),
            reacts_to_end,
            may_bypass: inside.parts.iter().any(|part| matches!(&part.kind, Kind::Synchroniser(it) if may_come_to_relay(&it.machine))),
            channels,
            inside,
            list_depths,
        }
    }

    /// Whether an inactive replica would pass a message straight on, as would every one after it.
    pub(super) fn is_fixed_point(&self, channel: usize, message: &mut Candidate<'_>) -> bool {
        self.comes_round(channel, |part, input| match &self.inside.parts[part].kind {
            Kind::Series(inner) => {
                let channel = inner.carried_by(input)?;
                let output = inner.channels.carried[channel].output;
                output.filter(|_| inner.is_fixed_point(channel, message))
            }
            _ => message.try_on(self.fresh[part].as_ref()?, input),
        })
    }

    /// Follows a carried channel through merges, and through what else `cross` gives the output
    /// for. Returns whether it comes to its own exit with no copy on the way.
    pub(super) fn comes_round(
        &self,
        channel: usize,
        mut cross: impl FnMut(PartId, usize) -> Option<usize>,
    ) -> bool {
        let first = self.inside.only_consumer(Tip::Border(channel));
        let path = std::iter::successors(first, |tip| {
            let Tip::Part(part, input) = *tip else {
                return None;
            };
            let output = match self.inside.parts[part].kind {
                Kind::Merge(_) => 0,
                _ => cross(part, input)?,
            };
            self.inside.only_consumer(Tip::Part(part, output))
        });
        // A longer path goes round a loop for ever.
        let longest = self.inside.wires.len();
        path.take(longest).any(|tip| tip == Tip::Border(channel))
    }

    fn carried_by(&self, input: usize) -> Option<usize> {
        self.channels
            .carried
            .iter()
            .position(|it| it.input == input)
    }
}

fn may_come_to_relay(machine: &Machine) -> bool {
    let passes_all = |state, transition: &Transition| {
        let pattern = transition.on.as_ref().map(|on| &on.pattern);
        matches!(pattern, Some(Pattern::Any | Pattern::Else))
            && transition.passes_on(state).is_some()
    };
    let mut states = machine.states.iter().enumerate();
    !machine.is_stateless()
        && states.any(|(index, state)| state.transitions.iter().any(|it| passes_all(index, it)))
}

fn is_steady(plan: &Plan, entry: usize) -> bool {
    let mut is_seen = vec![false; plan.parts.len()];
    let mut pending = vec![Tip::Border(entry)];
    while let Some(from) = pending.pop() {
        let Some(Tip::Part(id, _)) = plan.only_consumer(from) else {
            continue;
        };
        let part = &plan.parts[id];
        match &part.kind {
            _ if std::mem::replace(&mut is_seen[id], true) => {}
            Kind::Synchroniser(program) if program.machine.is_stateless() => {
                let transitions = program.machine.states[0].transitions.iter();
                let outputs = transitions.filter_map(|transition| transition.passes_on(0));
                pending.extend(outputs.map(|output| Tip::Part(id, output)));
            }
            Kind::Series(inner) if inner.is_steady.iter().all(|it| *it) => {
                pending.extend((0..part.outputs.len()).map(|output| Tip::Part(id, output)));
            }
            Kind::Synchroniser(_) | Kind::Series(_) => return false,
            Kind::Merge(_) => pending.push(Tip::Part(id, 0)),
            _ => {}
        }
    }
    true
}
