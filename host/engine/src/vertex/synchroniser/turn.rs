//! One turn of one replica of a table.

use ak_message::Item;

use super::barrier::{Lane, Member};
use super::job::{Desk, send};
use super::replica::{Halt, Head, Kept, Step};

/// How many steps a replica takes before the others get a turn.
const TURN: usize = 64;

/// `ends` is what each input holds beyond the replica's own queue. Returns whether the
/// replica has more to do.
pub(super) fn run_member(
    member: &mut Member,
    key: &[i64],
    stands_for_dormant: bool,
    ends: &[Head<'static>],
    desk: &mut Desk<'_>,
) -> Result<bool, Halt> {
    let Desk {
        program,
        outputs,
        made,
        tally,
        scratch,
        ..
    } = desk;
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
                input.map(|input| member.pop(program, Lane::Input(input)));
                for (output, item) in scratch.sent() {
                    match (item, member.front(program, Lane::Output(output))) {
                        (Item::Message(_), None) => send(&mut outputs[output], item),
                        _ => member.push(program, Lane::Output(output), item),
                    }
                }
            }
            Step::Discarded(input) => match member.pop(program, Lane::Input(input)) {
                Some(Kept::Message(_)) => tally.discard(input, false),
                // Every replica sees a mark, and it is counted once.
                _ if key.is_empty() => tally.discard(input, true),
                _ => {}
            },
            Step::Refused(input, mut fault) => {
                if let Some(Kept::Message(message)) = member.pop(program, Lane::Input(input)) {
                    fault.message = Some(program.encoding.show(&message));
                }
                made.report(*fault);
                if made.is_broken() {
                    return Ok(false);
                }
            }
            Step::Waits | Step::Unsure(_) => return Ok(false),
            Step::Ended { .. } => {
                member.has_ended = true;
                member
                    .replica
                    .unread_stores()
                    .for_each(|input| tally.leave_unread(input, 1));
                member.replica.stores.fill(None);
                for input in 0..ends.len() {
                    let left = std::iter::from_fn(|| member.pop(program, Lane::Input(input)));
                    let messages = left.filter(|kept| matches!(kept, Kept::Message(_))).count();
                    tally.leave_unread(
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
