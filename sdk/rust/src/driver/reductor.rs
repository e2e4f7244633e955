//! A reductor folds each `b` into its result so far, run after run, until it is denied.
//!
//! With each `a` in brackets, `add` makes of the runs `(1) 2` and `3 (10) 20` the output `6`,
//! and returns `30`. All five categories look the same from here.

use std::fmt::Display;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::{Driver, Instance, Outbox};
use crate::box_api::{FailedStep, Host, Operand, Run};
use crate::encoding::{Encoded, Encoding, messages};
use crate::shape::reason;
use crate::{Blame, parameters};

/// `step` computes `a ⊕ b`, and stages what it has for the outputs after the first.
pub fn set_up<E, P, A>(
    parameters: &[u8],
    outputs: usize,
    step: impl Fn(&P, A, Encoded<'_, E>, &mut Outbox<E>) -> Result<A, Refused<A>> + 'static,
) -> Result<Instance, String>
where
    E: Encoding,
    P: DeserializeOwned + 'static,
    A: Serialize + DeserializeOwned,
{
    let parameters = parameters::decode::<E, P>(parameters)?;
    let mut outbox = Outbox::new(outputs);
    Ok(Instance(Driver::Reductor(Box::new(move |host, first| {
        let step = |a, b: Encoded<'_, E>, outbox: &mut Outbox<E>| step(&parameters, a, b, outbox);
        reduce(host, first, &mut outbox, step).inspect_err(|_| outbox.clear())
    }))))
}

/// How a step can go wrong.
pub enum Refused<A> {
    /// `b` could not be read, so `a` was never given away.
    Skipped { a: A, reason: String },
    /// The function has taken `a`, and only the host can bring it back.
    Failed(Blame),
}

/// Reads `b`, or else hands `a` back.
#[inline(always)]
pub fn operands<'a, E: Encoding, A, B: Deserialize<'a>>(
    a: A,
    b: Encoded<'a, E>,
) -> Result<(A, B), Refused<A>> {
    match b.decode() {
        Ok(b) => Ok((a, b)),
        Err(reason) => Err(Refused::Skipped { a, reason }),
    }
}

/// An error that a reductor may return.
#[diagnostic::on_unimplemented(
    message = "a reductor cannot refuse with `{Self}`",
    note = "its error must implement `Display`, or be a `Blame` of one that does"
)]
pub trait ReductorError {
    fn refuse<A>(self) -> Refused<A>;
}

#[diagnostic::do_not_recommend]
impl<T: Display> ReductorError for T {
    fn refuse<A>(self) -> Refused<A> {
        Blame::B(self).refuse()
    }
}

impl<T: Display> ReductorError for Blame<T> {
    fn refuse<A>(self) -> Refused<A> {
        Refused::Failed(match self {
            Self::A(error) => Blame::A(reason(error)),
            Self::B(error) => Blame::B(reason(error)),
        })
    }
}

fn reduce<E: Encoding, A: Serialize + DeserializeOwned>(
    host: &mut dyn Host,
    first: Run,
    outbox: &mut Outbox<E>,
    step: impl Fn(A, Encoded<'_, E>, &mut Outbox<E>) -> Result<A, Refused<A>>,
) -> Result<Vec<u8>, FailedStep> {
    let mut so_far: Option<A> = None;
    // An `a` all of whose `b`s were skipped is the result, down to fields that `A` lacks.
    let mut untouched_a: Option<Vec<u8>> = None;
    let mut next_run = Some(first);

    while let Some(run) = next_run {
        let mut starts = &run.starts[..];
        let mut fresh_a = None;
        for (index, message) in messages::<E>(&run.messages) {
            let failed = |blame, reason| FailedStep {
                at: index,
                blame,
                reason,
            };
            if let Some(later) = starts.strip_prefix(&[index]) {
                starts = later;
                if let Some(result) = so_far.take() {
                    match untouched_a.take() {
                        Some(a) => outbox.stage_encoded(0, &a),
                        None => outbox
                            .stage(0, &Some(result))
                            .unwrap_or_else(|why| host.abort(&why)),
                    }
                    outbox.commit(index);
                }
                so_far = Some(
                    message
                        .decode()
                        .map_err(|reason| failed(Operand::A, reason))?,
                );
                fresh_a = Some(message.bytes());
                continue;
            }
            let a = so_far.take().expect("the first run starts with an `a`");
            so_far = Some(match step(a, message, outbox) {
                Ok(result) => {
                    outbox.commit(index);
                    (fresh_a, untouched_a) = (None, None);
                    result
                }
                Err(Refused::Skipped { a, reason }) => {
                    outbox.refuse(index, reason);
                    untouched_a = untouched_a.or(fresh_a.take().map(<[u8]>::to_vec));
                    a
                }
                Err(Refused::Failed(Blame::A(reason))) => return Err(failed(Operand::A, reason)),
                Err(Refused::Failed(Blame::B(reason))) => return Err(failed(Operand::B, reason)),
            });
        }
        // Freed first, so that the next run can take its place in memory.
        drop(run);
        next_run = outbox.next_b(host);
    }

    let result = so_far.expect("the first run starts with an `a`");
    Ok(untouched_a.unwrap_or_else(|| {
        let mut encoded = Vec::new();
        match E::encode(&result, &mut encoded) {
            Ok(()) => encoded,
            Err(reason) => host.abort(&format!("cannot send its result: {reason}")),
        }
    }))
}

#[cfg(test)]
mod tests {
    use serde::{Deserialize, Serialize};

    use crate::Blame;
    use crate::driver::script::Script;

    /// Sends each even sum on its second output.
    #[crate::reductor(category = "MO")]
    fn sum(a: u8, b: u8) -> Result<(u8, Option<u8>), Blame<&'static str>> {
        match (a, b) {
            (15, _) => Err(Blame::A("bad a")),
            (_, 14) => Err(Blame::B("bad b")),
            _ => Ok((a + b, Some(a + b).filter(|sum| sum % 2 == 0))),
        }
    }

    #[crate::reductor(category = "MO", encoding = "cbor")]
    fn sum_in_cbor(a: u8, b: u8) -> Result<(u8, Option<u8>), Blame<&'static str>> {
        sum(a, b)
    }

    #[derive(Serialize, Deserialize)]
    struct Length {
        length: usize,
    }

    #[crate::reductor(category = "DU")]
    fn measure(a: Length, b: &str) -> Length {
        Length {
            length: a.length + b.len(),
        }
    }

    #[crate::reductor(category = "DO")]
    fn quotient(a: f64, b: f64) -> (f64, f64) {
        (a / b, b.sqrt())
    }

    fn in_both_encodings(test: impl Fn(Script)) {
        test(Script::of("sum"));
        test(Script::of("sum_in_cbor"));
    }

    #[test]
    fn a_result_is_sent_when_the_next_list_starts_and_the_last_is_returned() {
        in_both_encodings(|mut sum| {
            let log = sum.reduce(&["(1) 2 (3) 1", "1 1", "(10) 21"]);
            assert_eq!(log, ["[2:3] [3:4]", "[] [1:6]", "[0:6] []", "31"]);
        });
    }

    #[test]
    fn an_unreadable_b_is_skipped() {
        in_both_encodings(|mut sum| {
            let refusal = "2!cannot read the message: invalid value: integer `-1`, expected u8";
            assert_eq!(
                sum.reduce(&["(1) 2 -1 4"]),
                [&format!("[] [] {refusal}"), "7"]
            );
        });
    }

    #[test]
    fn a_failed_step_names_its_place_in_the_current_run_and_its_operand() {
        in_both_encodings(|mut sum| {
            assert_eq!(
                sum.reduce(&["(1) 2", "1 14"]),
                ["[] []", "failed at 1, b: bad b"]
            );
            assert_eq!(sum.reduce(&["(1) 1 (15) 2"]), ["failed at 3, a: bad a"]);
            let unreadable = "cannot read the message: invalid value: integer `-1`, expected u8";
            assert_eq!(
                sum.reduce(&["(1) 1 (-1) 2"]),
                [format!("failed at 2, a: {unreadable}")]
            );
            assert_eq!(
                sum.reduce(&["(1) 2"]),
                ["[] []", "3"],
                "nothing is left over"
            );
        });
    }

    #[test]
    fn an_a_that_took_no_step_keeps_all_its_fields() {
        let a = r#"{"kept":true,"length":1}"#;
        let mut measure = Script::of("measure");
        assert_eq!(measure.reduce(&[&format!("({a}) 0"), "0"])[2], a);
        assert_eq!(
            measure.reduce(&[&format!("({a}) 0"), r#""ab""#])[2],
            r#"{"length":3}"#
        );
        let log = measure.reduce(&[&format!(r#"({a}) 0 ({a}) "ab" 0"#)]);
        assert!(log[0].starts_with(&format!("[2:{a}] ")), "{log:?}");
        assert_eq!(log[1], r#"{"length":3}"#);
    }

    #[test]
    fn a_side_output_that_cannot_be_encoded_is_blamed_on_b() {
        let log = Script::of("quotient").reduce(&["(8) 4 -1"]);
        assert_eq!(
            log,
            ["failed at 2, b: cannot send its result: JSON has no way to write NaN"]
        );
    }

    #[test]
    #[should_panic = "abort: cannot send its result: JSON has no way to write inf"]
    fn a_last_result_that_cannot_be_encoded_aborts() {
        Script::of("quotient").reduce(&["(1) 0"]);
    }

    #[test]
    #[should_panic = "abort: cannot send its result: JSON has no way to write inf"]
    fn an_earlier_result_that_cannot_be_encoded_aborts() {
        Script::of("quotient").reduce(&["(1) 0 (4) 4"]);
    }
}
