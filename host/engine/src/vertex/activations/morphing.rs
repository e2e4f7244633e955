//! Decides whether a message is split, and checks what comes of its fragments.
//!
//! Splitting pays only when workers would otherwise be idle, and the work outweighs the
//! splitting and joining. Both costs are measured as the run goes. A message whose cost is not
//! known starts whole, and starts again in fragments if it is still running after a moment. So
//! a tiny message never pays for a split, and a huge one loses only that moment.

use std::time::Duration;

use ak_message::Batch;
use parking_lot::Mutex;

use super::Site;
use super::activation::Mode;
use crate::Fragment;
use crate::graph::ScopeKey;
use crate::plan::{PartId, Plan};
use crate::queue::Size;
use crate::vertex::gather::most_fragments;

/// How long a message on trial may run whole.
pub(super) const PATIENCE: Duration = Duration::from_millis(5);
/// Fragments differ in cost, so each worker should get several.
const FRAGMENTS_PER_WORKER: usize = 8;
/// What waking a worker and making an activation are worth. No fragment should be cheaper.
const LEAST_GAIN: Duration = Duration::from_micros(250);
/// About as long as a stretch of whole messages should take.
const STRETCH_TIME: Duration = Duration::from_millis(2);

pub(crate) struct Morphing {
    /// The name of the size field.
    pub size: String,
    pub whole: Plan,
    pub fragmented: Plan,
    pub duties: Vec<Duty>,
    /// Those of the transductors.
    pub accounts: Vec<usize>,
    pub costs: Mutex<Costs>,
}

/// What a part of the fragmented plan must do with the fragments that it takes.
pub(crate) enum Duty {
    OneOnEachOutput(PartId),
    AsManyAsGiven(PartId),
}

/// As last measured, for one message.
#[derive(Clone, Copy, Default)]
pub(crate) struct Costs {
    work: Option<Duration>,
    overhead: Duration,
}

impl Costs {
    fn pays_to_split(self, workers: usize) -> bool {
        let gain = |work: Duration| work.mul_f64(1.0 - 1.0 / workers as f64);
        self.work
            .is_some_and(|work| gain(work) > 2 * self.overhead + LEAST_GAIN)
    }
}

impl Morphing {
    pub const SIZER: PartId = 0;
    pub const SPLITTER: PartId = 1;

    /// How to run the message at the front, and how much of the input goes with it. `None` if
    /// that is better decided when one of the `active` activations is over.
    pub(super) fn choose(&self, active: usize, site: &mut Site<'_>) -> Option<(Mode, Size)> {
        let (costs, idle) = (*self.costs.lock(), site.graph.idle_workers());
        let ports = site.graph.ports(site.key);
        let (workers, queued, one) = (ports.workers(), ports.queued(0).items, Size::items(1));
        let most = FRAGMENTS_PER_WORKER * workers;
        if ports.settings().fragment == Fragment::Always {
            return Some((Mode::Fragmented(most), one));
        }
        let has_spare_workers = queued + active < workers && queued < idle;
        match costs.work {
            Some(work) if has_spare_workers && costs.pays_to_split(workers) => {
                let worthwhile = work.div_duration_f64(LEAST_GAIN) as usize;
                Some((Mode::Fragmented(worthwhile.clamp(workers, most)), one))
            }
            _ if has_spare_workers => Some((Mode::Trial, one)),
            Some(work) if work < STRETCH_TIME => {
                let items = STRETCH_TIME.div_duration_f64(work) as usize;
                Some((
                    Mode::Whole,
                    Size::items(items.min(ports.settings().batch)).min(ports.capacity()),
                ))
            }
            _ => (active < workers).then_some((Mode::Trial, one)),
        }
    }

    /// How to start again with a message that has run out of patience, if that would help.
    pub(super) fn reconsider(&self, message: &Batch, site: &mut Site<'_>) -> Option<Mode> {
        let (costs, workers) = (*self.costs.lock(), site.graph.ports(site.key).workers());
        let is_a_surprise = costs.work.is_none_or(|work| 4 * work < PATIENCE);
        let would_help =
            site.graph.idle_workers() > 0 && (is_a_surprise || costs.pays_to_split(workers));
        (would_help && most_fragments(message, &self.size).is_some())
            .then_some(Mode::Fragmented(FRAGMENTS_PER_WORKER * workers))
    }

    /// Learns from an activation that is over. Gives the way to do it again if the message could
    /// not be split after all, or else the reason if a fragment has gone missing.
    pub(super) fn examine(
        &self,
        mode: Mode,
        input: &Batch,
        has_fault: bool,
        scope: ScopeKey,
        site: &mut Site<'_>,
    ) -> Result<Option<Mode>, String> {
        let scope = site.graph.scope(scope);
        let mut costs = self.costs.lock();
        if !matches!(mode, Mode::Fragmented(_)) {
            costs.work = Some(scope.work.div_f64(input.message_count().max(1) as f64));
            // A split that was once slow gets another chance in the end.
            costs.overhead = costs.overhead.mul_f64(0.9);
            return Ok(None);
        }
        let fragments = scope.flow(Self::SPLITTER).map_or(0, |(_, sent)| sent);
        if fragments == 0 && !has_fault {
            return Ok(Some(Mode::Whole));
        }
        let shortfall = self.duties.iter().find_map(|duty| {
            let (Duty::OneOnEachOutput(id) | Duty::AsManyAsGiven(id)) = duty;
            let (part, (_, sent)) = (&self.fragmented.parts[*id], scope.flow(*id)?);
            let (title, due) = (&part.title, fragments * part.outputs.len() as u64);
            (sent != due && !has_fault).then(|| match duty {
                Duty::OneOnEachOutput(_) => format!("{title} must send on every output for every fragment, and sent {sent} of the {due} messages"),
                Duty::AsManyAsGiven(_) => format!("{title} was given {fragments} fragments, and sent {sent}"),
            })
        });
        if !has_fault {
            *costs = Costs {
                work: Some(scope.work),
                overhead: scope.overhead,
            };
        }
        for account in &self.accounts {
            let stats = site.graph.account(*account);
            stats.fragmented += 1;
            stats.fragments += fragments;
        }
        shortfall.map_or(Ok(None), Err)
    }
}
