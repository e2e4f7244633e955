//! Audits a reductor on the first few steps of a list.
//!
//! The host does not see a result in the middle of a list. So where the list is longer than
//! that, it has a used instance take those steps again, and compares with that.

use ak_message::Packed;

use crate::Fault;
use crate::boxes::{
    AUDITED_STEPS, Exchange, Observed, PackedLists, Reduced, Reply, Request, Runner, Runs, Trap,
};
use crate::queue::Size;

/// `reduced` is what the last call made of `packed`.
pub(super) fn audit(runner: &mut Runner, packed: &PackedLists, reduced: &Reduced) -> Option<Fault> {
    let starts = packed.starts_in(&(0..reduced.end));
    runner.audit(reduced.end, 2 * AUDITED_STEPS, |runner, position| {
        let list = starts.partition_point(|start| *start as usize <= position) - 1;
        let whole = starts[list] as usize
            ..starts
                .get(list + 1)
                .map_or(reduced.end, |next| *next as usize);
        let steps = whole.start..whole.end.min(whole.start + 1 + AUDITED_STEPS);
        let mut messages = Packed::default();
        messages.extend_from(&packed.messages, steps.clone());
        let used = if steps == whole && !(list == 0 && runner.was_fresh) {
            observe(reduced, list, steps)
        } else {
            replay(runner, &messages, Runner::call_used)?
        };
        let fault = used.verdict(
            &replay(runner, &messages, Runner::call_fresh)?,
            &runner.hosted,
        )?;
        let show = |message| runner.hosted.shape.reads.show(message);
        let bs: Vec<_> = messages.messages().skip(1).map(show).collect();
        Some(Fault {
            message: Some(show(messages.message(0))),
            combined_with: Some(bs.join(" ")),
            ..fault
        })
    })
}

fn replay(
    runner: &Runner,
    list: &Packed,
    call: impl Fn(&Runner, Request, &mut Exchange) -> Result<Reply, Trap>,
) -> Option<Observed> {
    let packed = PackedLists {
        messages: list.clone(),
        starts: vec![0],
    };
    let mut runs = Runs::new(
        runner.hosted.shape,
        packed,
        Size {
            items: AUDITED_STEPS,
            bytes: list.bytes.len(),
        },
    );
    let request = Request::Reduce(runs.grant());
    let mut exchange = Exchange::Runs(runs);
    let reduced = match call(runner, request, &mut exchange) {
        Ok(Reply::Result(result)) => exchange.into_runs().finish(result),
        Ok(_) => {
            return Some(Observed {
                trap: Some("it refused a step".into()),
                ..Observed::default()
            });
        }
        Err(trap) => Err(trap),
    };
    reduced.map_or_else(Observed::of_trap, |reduced| {
        Some(observe(&reduced, 0, 0..list.len()))
    })
}

fn observe(reduced: &Reduced, list: usize, positions: std::ops::Range<usize>) -> Observed {
    let is_inside = |cause: u32| positions.contains(&(cause as usize));
    let sides = reduced.sides.iter().map(|(messages, causes)| {
        let sent = messages
            .messages()
            .zip(causes)
            .filter(|(_, cause)| is_inside(**cause));
        sent.map(|(message, _)| message.to_vec()).collect()
    });
    Observed {
        outputs: [vec![reduced.results.message(list).to_vec()]]
            .into_iter()
            .chain(sides)
            .collect(),
        refusals: reduced
            .refusals
            .iter()
            .filter(|refusal| is_inside(refusal.cause))
            .count(),
        ..Observed::default()
    }
}
