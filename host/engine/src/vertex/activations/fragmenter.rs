//! Decides whether a message is split, and checks what comes of its fragments.
//!
//! Splitting pays only when workers would otherwise be idle, and the work outweighs the
//! splitting and joining. Both costs are measured as the run goes. A message whose cost is not
//! known starts whole, and starts again in fragments if it is still running after a moment. So
//! a tiny message never pays for a split, and a huge one loses only that moment.

use std::sync::Arc;
use std::time::Duration;

use ak_message::Batch;
use parking_lot::Mutex;

use super::activation::Mode;
use crate::Fragment;
use crate::ports::{Context, PartId, PlanId, ScopeKey};
use crate::queue::Size;
use crate::vertex::gather::most_fragments;

/// How long a message on trial may run whole.
pub(super) const TRIAL_TIME: Duration = Duration::from_millis(5);
/// Fragments differ in cost, so each worker should get several.
const FRAGMENTS_PER_WORKER: usize = 8;
/// What waking a worker and making an activation are worth. No fragment should be cheaper.
const LEAST_GAIN: Duration = Duration::from_micros(250);
/// About as long as a stretch of whole messages should take.
const STRETCH_TIME: Duration = Duration::from_millis(2);

pub(crate) struct Fragmenter {
    /// The name of the size field.
    pub size: String,
    pub whole: PlanId,
    pub fragmented: PlanId,
    pub count_rules: Vec<CountRule>,
    /// The transductors' rows in the statistics.
    pub stats_rows: Vec<usize>,
    pub costs: Mutex<Costs>,
}

/// How many messages a part of the fragmented plan must send for the fragments that it takes.
pub(crate) struct CountRule {
    pub part: PartId,
    pub title: Arc<str>,
    pub outputs: usize,
    /// Whether it is the synchroniser of an override, rather than a transductor.
    pub is_override: bool,
}

/// What one message took, as last measured.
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

impl Fragmenter {
    pub const SIZE_STEP: PartId = 0;
    pub const SPLITTER: PartId = 1;

    /// How to run the message at the front, and how much of the input goes with it. `None` if
    /// that is better decided when one of the `active` activations is over.
    pub(super) fn choose(&self, active: usize, cx: &mut Context<'_>) -> Option<(Mode, Size)> {
        let (costs, idle) = (*self.costs.lock(), cx.scopes.idle_workers());
        let ports = cx.ports();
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

    /// How to start again with a message that has had its time on trial, if that would help.
    pub(super) fn reconsider(&self, message: &Batch, cx: &mut Context<'_>) -> Option<Mode> {
        let (costs, workers) = (*self.costs.lock(), cx.ports().workers());
        let is_a_surprise = costs.work.is_none_or(|work| 4 * work < TRIAL_TIME);
        let would_help =
            cx.scopes.idle_workers() > 0 && (is_a_surprise || costs.pays_to_split(workers));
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
        cx: &mut Context<'_>,
    ) -> Result<Option<Mode>, String> {
        let scope = cx.scopes.scope(scope);
        let mut costs = self.costs.lock();
        if !matches!(mode, Mode::Fragmented(_)) {
            costs.work = Some(scope.work.div_f64(input.message_count().max(1) as f64));
            // A split that was once slow gets another chance in the end.
            costs.overhead = costs.overhead.mul_f64(0.9);
            return Ok(None);
        }
        let fragments = scope.sent_by(Self::SPLITTER).unwrap_or(0);
        if fragments == 0 && !has_fault {
            return Ok(Some(Mode::Whole));
        }
        let shortfall = self.count_rules.iter().find_map(|rule| {
            let (title, sent) = (&rule.title, scope.sent_by(rule.part)?);
let due = fragments * rule.outputs as u64;
            (sent != due && !has_fault).then(|| match rule.is_override {
                false => format!("{title} must send on every output for every fragment, and sent {sent} of the {due} messages"),
                true => format!("{title} was given {fragments} fragments, and sent {sent}"),
            })
        });
        if !has_fault {
            *costs = Costs {
                work: Some(scope.work),
                overhead: scope.overhead,
            };
        }
        for stats_row in &self.stats_rows {
            let stats = cx.scopes.stats_row(*stats_row);
            stats.fragmented += 1;
            stats.fragments += fragments;
        }
        shortfall.map_or(Ok(None), Err)
    }
}
