//! Audits a transductor or inductor: what it sent for an input, against what it sends for
//! that input alone. A continuation is an input too, so one that leaves something out is found.

use std::time::Instant;

use ak_message::{Batch, Packed};

use crate::Fault;
use crate::boxes::{AUDITED_STEPS, Allowance, Emits, Exchange, Observed, Runner, Slice};
use crate::queue::Size;

/// `emits` is a call that has ended well. Its inputs started at message `first` of `input`,
/// or with the `continuation` of that.
pub(super) fn audit(
    runner: &mut Runner,
    emits: &Emits,
    input: &Batch,
    first: usize,
    continuation: Option<&[u8]>,
) -> Option<Fault> {
    let begun = emits.done() as usize + usize::from(emits.has_sent_for(emits.done()));
    runner.audit(begun, 1, |runner, index| {
        let continuation = continuation.filter(|_| index == 0);
        let message = continuation.unwrap_or(input.message(first + index));
        let fresh = replay(runner, message, continuation.is_some(), emits.granted)?;
        let fault = observe(emits, index as u32).verdict(&fresh, &runner.hosted)?;
        Some(fault.on_message(input, first + index))
    })
}

fn replay(runner: &Runner, message: &[u8], is_continued: bool, steps: usize) -> Option<Observed> {
    let grant = steps.min(AUDITED_STEPS);
    let one_grant = Allowance {
        room: Size::ALL,
        slice: Slice::until(Instant::now()),
        grant,
        largest_grant: grant,
    };
    let emits = Emits::new(runner.hosted.shape, 1, one_grant, false);
    let request = emits.request(Packed::one(message.to_vec()), is_continued);
    let mut exchange = Exchange::Emits(emits);
    let reply = runner.call_fresh(request, &mut exchange);
    let emits = exchange.into_emits();
    match reply.and_then(|reply| emits.check_reply(reply)) {
        Ok(_) => Some(observe(&emits, 0)),
        Err(trap) => Observed::of_trap(trap),
    }
}

fn observe(emits: &Emits, cause: u32) -> Observed {
    let mut observed = Observed {
        is_partial: emits.done() <= cause,
        ..Observed::default()
    };
    for report in &emits.reports {
        observed.refusals += report
            .refusals
            .iter()
            .filter(|refusal| refusal.cause == cause)
            .count();
        observed.outputs.resize_with(report.outputs.len(), Vec::new);
        for (sent, seen) in report.outputs.iter().zip(&mut observed.outputs) {
            let place = |cause| sent.causes.partition_point(|earlier| *earlier < cause);
            let (messages, room) = (place(cause)..place(cause + 1), AUDITED_STEPS - seen.len());
            observed.is_partial |= messages.len() > room;
            seen.extend(
                messages
                    .take(room)
                    .map(|index| sent.messages.message(index).to_vec()),
            );
        }
    }
    observed
}
