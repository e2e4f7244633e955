//! Checks on what a box hands over, of which the host trusts nothing.

use std::fmt::Display;
use std::ops::Range;

use ak_message::{Checked, Malformed, Packed, Schema, Unfit};
use bytesize::ByteSize;

use super::{Output, Refusal, Shape, Trap, TrapKind};

/// One output of a box, checked.
#[derive(Debug, Default)]
pub(crate) struct Sent {
    pub messages: Checked,
    pub causes: Vec<u32>,
}

impl Sent {
    /// Drops the messages of input `cause` and later.
    pub fn cut_at(&mut self, cause: u32) {
        let kept = self.causes.partition_point(|earlier| *earlier < cause);
        self.messages.truncate(kept);
        self.causes.truncate(kept);
    }

    pub fn has_cause(&self, cause: u32) -> bool {
        self.causes.binary_search(&cause).is_ok()
    }
}

/// A breach that some one message may have provoked.
pub(crate) fn breach(rule: impl Display) -> Trap {
    Trap::new(
        TrapKind::Crash,
        format!("it broke the box contract: {rule}"),
    )
}

/// A breach that shows that the box cannot be controlled.
pub(crate) fn fatal_breach(rule: impl Display) -> Trap {
    Trap {
        kind: TrapKind::Fatal,
        ..breach(rule)
    }
}

/// Gives one entry for each output of the box, with causes that lie in `causes`.
pub(crate) fn check_outputs(
    shape: Shape,
    schemas: &[Option<Schema>],
    mut outputs: Vec<Output>,
    causes: Range<u32>,
) -> Result<Vec<Sent>, Trap> {
    if outputs.len() > shape.outputs {
        let (sent, declared) = (outputs.len(), shape.outputs);
        return Err(breach(format!(
            "it sent on {sent} outputs, and declares {declared}"
        )));
    }
    outputs.resize_with(shape.outputs, Output::default);
    let check = |(index, output): (usize, Output)| {
        if output.causes.len() != output.messages.len() {
            return Err(breach("each message must have one cause"));
        }
        if !output.causes.is_sorted() || !ends_lie_in(output.causes.iter().copied(), &causes) {
            return Err(breach("causes must be inputs that are in hand, in order"));
        }
        let schema = schemas.get(index).and_then(Option::as_ref);
        let checked = output
            .messages
            .check_against(schema, shape.writes, shape.rules.message);
        Ok(Sent {
            messages: checked.map_err(|why| match why {
                Unfit::Malformed(why) => malformed("what it sent", &why),
                Unfit::Misfit(misfit) => {
                    let output = index + 1;
                    let reason =
                        format!("what it sent on output {output} breaks its passport: {misfit}");
                    Trap::new(TrapKind::Crash, reason)
                }
            })?,
            causes: output.causes,
        })
    };
    outputs.into_iter().enumerate().map(check).collect()
}

pub(crate) fn check_messages(shape: Shape, messages: Packed, what: &str) -> Result<Checked, Trap> {
    messages
        .check(shape.writes, shape.rules.message)
        .map_err(|why| malformed(what, &why))
}

fn malformed(what: &str, why: &Malformed) -> Trap {
    match why.is_over_limit() {
        true => Trap::new(TrapKind::Crash, format!("{what} is too large, since {why}")),
        false => breach(format!("{what} is no message, since {why}")),
    }
}

/// Counts what a box hands over in one call, all of which the host holds until that ends.
#[derive(Default)]
pub(crate) struct OutputMeter(usize);

impl OutputMeter {
    pub fn count(
        &mut self,
        shape: Shape,
        outputs: &[Output],
        refusals: &[Refusal],
    ) -> Result<(), Trap> {
        let sent = outputs.iter().map(|output| {
            output.messages.bytes.len() + 4 * (output.messages.len() + output.causes.len())
        });
        self.add(
            shape,
            sent.chain(
                refusals
                    .iter()
                    .map(|refusal| refusal.reason.len() + size_of::<Refusal>()),
            )
            .sum(),
        )
    }

    pub fn add(&mut self, shape: Shape, bytes: usize) -> Result<(), Trap> {
        self.0 += bytes;
        if self.0 <= shape.rules.output {
            return Ok(());
        }
        let (reached, limit) = (ByteSize(self.0 as u64), ByteSize(shape.rules.output as u64));
        let reason = format!(
            "it handed over {reached} in one call, over its limit of {limit}; --output-size raises that"
        );
        Err(Trap::new(TrapKind::Memory, reason))
    }
}

pub(crate) fn check_refusals(refusals: &[Refusal], causes: Range<u32>) -> Result<(), Trap> {
    let refused = || refusals.iter().map(|refusal| refusal.cause);
    if !refused().is_sorted_by(|a, b| a < b) || !ends_lie_in(refused(), &causes) {
        return Err(breach(
            "refusals must be of inputs that are in hand, once each and in order",
        ));
    }
    Ok(())
}

/// Checks that each input caused one message at most, and a refused one none.
pub(crate) fn check_one_each(outputs: &[Sent], refusals: &[Refusal]) -> Result<(), Trap> {
    for sent in outputs {
        if !sent.causes.is_sorted_by(|a, b| a < b) {
            return Err(breach("a step sends at most one message on each output"));
        }
        if refusals.iter().any(|refusal| sent.has_cause(refusal.cause)) {
            return Err(breach("a refused message causes no output"));
        }
    }
    Ok(())
}

fn ends_lie_in(mut sorted: impl DoubleEndedIterator<Item = u32>, range: &Range<u32>) -> bool {
    [sorted.next(), sorted.next_back()]
        .iter()
        .flatten()
        .all(|end| range.contains(end))
}
