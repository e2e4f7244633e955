//! Has the host's fast path answer for `filter` or `map`, which leaves the box the messages that
//! it declines.

use std::time::Instant;

use ak_expression::Answered;
use ak_message::Batch;

use crate::boxes::{Allowance, Report, Runner, Sent};
use crate::queue::Size;

/// After fewer answers than this in a row, a call of the box is better spent on several messages.
const FEWEST_WORTH_A_RETURN: usize = 8;

/// How many messages the box is given before the fast path is tried again.
pub(super) struct Detour(pub usize);

impl Detour {
    pub fn after(&mut self, answers: usize) {
        self.0 = match answers < FEWEST_WORTH_A_RETURN {
            true => self.0.saturating_mul(2).max(1),
            false => 1,
        };
    }
}

/// Answers the messages of `input` from `first` on, as an `emit` of the box would. Gives `None` if
/// the box has no fast path.
pub(super) fn answer(
    runner: &mut Runner,
    input: &Batch,
    first: usize,
    allowance: &mut Allowance,
) -> Option<Report> {
    let (hosted, started) = (&*runner.hosted, Instant::now());
    let used = (hosted.expression.as_ref()).filter(|_| hosted.has_fast_path)?;
    let (fast_path, bounds) = (
        used.expression.fast_path.as_ref()?,
        hosted.shape.rules.message,
    );
    let Answered {
        mut messages,
        causes,
        done,
    } = fast_path.run(input, first, (bounds, allowance.room.bytes), &used.warnings);
    // The fault of a result that breaks a passport is found, as any other, by calling the box.
    if let Some(Some(schema)) = hosted.passport.outputs.first() {
        let checked =
            (messages.into_packed()).check_against(Some(schema), input.encoding(), bounds);
        messages = checked.ok()?;
    }
    allowance.room = allowance.room.minus(Size {
        items: messages.len(),
        bytes: messages.bytes.len(),
    });
    runner.usage.busy += started.elapsed();
    Some(Report {
        outputs: vec![Sent { messages, causes }],
        refusals: Vec::new(),
        done: done as u32,
    })
}
