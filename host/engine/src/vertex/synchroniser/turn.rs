//! One turn of one replica of a table.

use ak_message::Item;

use super::barrier::{Member, QueueId};
use super::job::{JobContext, send};
use super::replica::{Halt, Head, OwnedItem, Step};
use super::unmatched;

/// How many steps a replica takes before the others get a turn.
const TURN: usize = 64;

/// `ends` is what each input holds beyond the replica's own queue. Returns whether the
/// replica has more to do.
pub(super) fn run_member(
    member: &mut Member,
    key: &[i64],
    stands_for_dormant: bool,
    ends: &[Head<'static>],
    job: &mut JobContext<'_>,
) -> Result<bool, Halt> {
    let JobContext {
        program,
        outputs,
        produced,
        losses,
        scratch,
        ..
    } = job;
    for _ in 0..TURN {
        // If the untouched replicas turn out to differ, each has to take this step itself.
        let before = key.is_empty().then(|| member.replica.clone());
        let step = if member.has_ended {
            Ok(Step::Ended { by_choice: true })
        } else {
            let (replica, front) = member.split(program);
            // A replica must not end at a fault, or barriers would complete without it.
            let beyond = |input: usize| {
                if let Head::Cut = ends[input] {
                    Head::Nothing
                } else {
                    ends[input]
                }
            };
            let head = |input| front(input).map_or_else(|| beyond(input), Head::Item);
            if stands_for_dormant {
                // A step that can be taken with no variables at all is the same for any.
                let mut bare = replica.clone();
                bare.variables.clear();
                bare.step(program, key, head, |_| true, scratch)
                    .map_err(|_| Halt::NeedsVariables)?;
            }
            replica.step(program, key, head, |_| true, scratch)
        };
        match step.inspect_err(|_| {
            before
                .into_iter()
                .for_each(|before| member.replica = before)
        })? {
            Step::Fired(input) => {
                input.map(|input| member.pop(program, QueueId::Input(input)));
                for (output, item) in scratch.sent() {
                    match (item, member.front(program, QueueId::Output(output))) {
                        (Item::Message(_), None) => send(&mut outputs[output], item),
                        _ => member.push(program, QueueId::Output(output), item),
                    }
                }
            }
            Step::Discarded(input) => {
                // Every replica sees a mark, and it is counted once.
                let is_counted =
                    |kept: &OwnedItem| matches!(kept, OwnedItem::Message(_)) || key.is_empty();
                if let Some(kept) = member
                    .pop(program, QueueId::Input(input))
                    .filter(is_counted)
                {
                    let (state, item) = (member.replica.state, kept.item());
                    losses.discard(input, item, || {
                        unmatched::describe(program, state, input, item)
                    });
                }
            }
            Step::Refused(input, mut fault) => {
                if let Some(OwnedItem::Message(message)) =
                    member.pop(program, QueueId::Input(input))
                {
                    fault.message = Some(program.encoding.show(&message));
                }
                produced.report(*fault);
                if produced.is_broken() {
                    return Ok(false);
                }
            }
            Step::Waits | Step::Unsure(_) => return Ok(false),
            Step::Ended { .. } => {
                member.has_ended = true;
                member
                    .replica
                    .unread_stores()
                    .for_each(|input| losses.leave_unread(input, 1));
                member.replica.stores.fill(None);
                for input in 0..ends.len() {
                    let left = std::iter::from_fn(|| member.pop(program, QueueId::Input(input)));
                    let messages = left
                        .filter(|kept| matches!(kept, OwnedItem::Message(_)))
                        .count();
                    losses.leave_unread(
                        input,
                        if program.drops(member.replica.state, input) {
                            0
                        } else {
                            messages
                        },
                    );
                }
                return Ok(false);
            }
        }
    }
    Ok(true)
}
