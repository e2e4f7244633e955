//! The reductor under `by`: what the planner knows of it, and what a round asks of it.

use std::sync::Arc;

use ak_lang::steps::Keyed;
use ak_message::{Batch, BatchBuilder, Encoding};

use super::round::{Effect, Limits, Round};
use crate::Fault;
use crate::boxes::HostedBox;
use crate::ports::PlanId;
use crate::requirement::Requirement;
use crate::vertex::steps::Site;
use crate::vertex::steps::operator::Delegate;
use crate::vertex::steps::output::Output;

pub(crate) enum KeyedReductor {
    Box(Arc<HostedBox>),
    Net {
        /// A plan of just the net's own vertex.
        plan: PlanId,
        outputs: usize,
        start: Option<Requirement>,
        /// Whether a branch that leads to no output could go on for ever.
        has_endless_branch: bool,
    },
}

impl KeyedReductor {
    pub(in crate::vertex::steps) fn outputs(&self) -> usize {
        match self {
            Self::Box(hosted) => hosted.shape.outputs,
            Self::Net { outputs, .. } => *outputs,
        }
    }

    /// `keyed.start` as a message, or else why the reductor cannot run under `by`.
    pub(super) fn checked_start(
        &self,
        keyed: &Keyed,
        site: &Site,
    ) -> Result<Option<Batch>, Box<Fault>> {
        let refusal =
            |reason: String| Box::new(site.identity.fault("cannot run under `by`", reason));
        let requirement = match self {
            Self::Box(hosted) => &hosted.passport.start,
            Self::Net {
                has_endless_branch: false,
                start,
                ..
            } => start,
            Self::Net { .. } => {
                let reason =
                    "a loop or an inductor in it leads to no output, so it may never come to rest";
                return Err(refusal(reason.to_owned()));
            }
        };
        let Some(start) = &keyed.start else {
            return Ok(None);
        };
        let encoded = site.encoding.encode(start);
        let start = only(
            site.encoding,
            &encoded.map_err(|why| refusal(format!("its `start` is no message, since {why}")))?,
        );
        match requirement.as_ref().and_then(|it| it.fault_of(&start)) {
            Some(misfit) => Err(refusal(format!(
                "its `start` breaks its passport: {}",
                misfit.reason
            ))),
            None => Ok(Some(start)),
        }
    }
}

pub(super) fn only(encoding: Encoding, message: &[u8]) -> Batch {
    let mut builder = BatchBuilder::new(encoding);
    builder.push(message);
    builder.finish()
}

/// A box or a pure net, as a way from a state and some messages to the next state.
pub(super) trait Reducer: Send {
    /// The state of a session that has had no message.
    fn first_state(&self) -> Vec<u8>;

    fn limits(&self, out: &Output) -> Limits;

    /// Runs the turns of `round`, or hands them out.
    fn begin(&mut self, round: Round, out: &mut Output);

    fn delegate(&mut self) -> Option<&mut dyn Delegate>;

    /// The round that was begun, once all that was handed out is done.
    fn conclude(&mut self, out: &mut Output) -> Option<Round>;

    /// Sends the result of a session that has ended. Returns false if that takes a round.
    fn finish_at_once(&self, state: &[u8], send: &mut dyn FnMut(Effect<'_>)) -> bool;
}
