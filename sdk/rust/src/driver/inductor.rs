//! An inductor steps from one cursor to the next, until its function says that it is done.
//!
//! `range` turns `3` into `1 2 3`. With credit for two steps it sends `1 2`, and returns the
//! continuation `{"input": 3, "cursor": 2}`.

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::{Driver, Instance, Outbox};
use crate::box_api::{Batch, Host};
use crate::encoding::{Encoded, Encoding, messages};
use crate::parameters;

/// `call` is to [run](Induction::run) the induction. The step cannot be given here, since
/// the type of its input may borrow from the batch of each call.
pub fn set_up<E: Encoding, P: DeserializeOwned + 'static>(
    parameters: &[u8],
    outputs: usize,
    call: impl Fn(&P, Induction<'_, E>) -> Option<Vec<u8>> + 'static,
) -> Result<Instance, String> {
    let parameters = parameters::decode::<E, P>(parameters)?;
    let mut outbox = Outbox::new(outputs);
    Ok(Instance(Driver::Inductor(Box::new(
        move |host, inputs, continued, credit| {
            call(
                &parameters,
                Induction {
                    host,
                    outbox: &mut outbox,
                    inputs,
                    continued,
                    credit,
                },
            )
        },
    ))))
}

/// What came of a step that was not refused.
pub enum Progress {
    Unfinished,
    Finished,
}

/// One call of `induce`.
pub struct Induction<'a, E> {
    host: &'a mut dyn Host,
    outbox: &'a mut Outbox<E>,
    inputs: &'a Batch,
    continued: bool,
    credit: u32,
}

impl<'a, E: Encoding> Induction<'a, E> {
    /// Steps through the inputs, and returns a continuation if the credit ends within one.
    pub fn run<I, C>(
        mut self,
        step: impl Fn(&I, &mut C, &mut Outbox<E>) -> Result<Progress, String>,
    ) -> Option<Vec<u8>>
    where
        I: Deserialize<'a>,
        C: Default + Serialize + DeserializeOwned,
    {
        for (index, message) in messages(self.inputs) {
            if self.credit == 0 {
                break;
            }
            match begin::<E, I, C>(message, self.continued && index == 0) {
                Ok((encoded, input, mut cursor)) => loop {
                    match step(&input, &mut cursor, self.outbox) {
                        Ok(Progress::Unfinished) => self.outbox.commit(index),
                        Ok(Progress::Finished) => break,
                        Err(reason) => break self.outbox.refuse(index, reason),
                    }
                    self.end_step(index);
                    if self.credit == 0 {
                        return Some(self.continuation(encoded, &cursor));
                    }
                },
                Err(reason) => self.outbox.refuse(index, reason),
            }
            self.end_step(index + 1);
        }
        None
    }

    /// Pays for a step, after which `done` inputs are complete, and emits if that is due.
    #[inline(always)]
    fn end_step(&mut self, done: u32) {
        self.credit -= 1;
        if self.credit == 0 || done as usize == self.inputs.ends.len() || self.outbox.is_full() {
            self.credit = self.outbox.emit(self.host, done);
        }
    }

    fn continuation(self, input: Encoded<'_, E>, cursor: &impl Serialize) -> Vec<u8> {
        E::continuation(input.bytes(), cursor).unwrap_or_else(|reason| {
            self.host
                .abort(&format!("cannot save its cursor: {reason}"))
        })
    }
}

/// The input in a message, both as it came and as it is read, and the cursor to start from.
#[inline]
fn begin<'a, E: Encoding, I: Deserialize<'a>, C: Default + DeserializeOwned>(
    message: Encoded<'a, E>,
    is_continuation: bool,
) -> Result<(Encoded<'a, E>, I, C), String> {
    let (input, cursor) = if is_continuation {
        let bad = |reason| format!("cannot read its own continuation: {reason}");
        let [input, cursor] = E::split_continuation(message).map_err(bad)?;
        (input, E::decode(cursor).map_err(bad)?)
    } else {
        (message, C::default())
    };
    Ok((input, input.decode()?, cursor))
}

#[cfg(test)]
mod tests {
    use crate::driver::script::Script;

    /// Refuses to go past 3.
    #[crate::inductor]
    fn upto(n: &u8, sent: &mut u8) -> Result<Option<u8>, &'static str> {
        *sent += 1;
        match *sent {
            next if next > *n => Ok(None),
            4 => Err("too far"),
            next => Ok(Some(next)),
        }
    }

    #[crate::inductor(encoding = "cbor")]
    fn upto_in_cbor(n: &u8, sent: &mut u8) -> Result<Option<u8>, &'static str> {
        upto(n, sent)
    }

    #[crate::inductor]
    fn endless(size: &usize, _: &mut ()) -> Option<String> {
        Some("x".repeat(*size))
    }

    #[crate::inductor]
    fn diverging(_: &u8, cursor: &mut f64) -> Option<u8> {
        *cursor = f64::INFINITY;
        Some(0)
    }

    fn in_both_encodings(test: impl Fn(Script)) {
        test(Script::of("upto"));
        test(Script::of("upto_in_cbor"));
    }

    #[test]
    fn short_inductions_share_an_emit() {
        in_both_encodings(|mut upto| {
            assert_eq!(
                upto.induce("2 0 1", false, &[99, 99]),
                ["[0:1 0:2 2:1] done 3"]
            );
        });
    }

    #[test]
    fn a_credit_of_one_is_a_step_for_each_emit() {
        in_both_encodings(|mut upto| {
            let log = upto.induce("2 0", false, &[1; 5]);
            assert_eq!(
                log,
                ["[0:1] done 0", "[0:2] done 0", "[] done 1", "[] done 2"]
            );
        });
    }

    #[test]
    fn no_credit_within_an_input_gives_a_continuation_that_makes_the_rest() {
        in_both_encodings(|mut upto| {
            let first = r#"{"cursor":1,"input":3}"#;
            let second = r#"{"cursor":2,"input":3}"#;
            assert_eq!(
                upto.induce("1 3 2", false, &[3, 0]),
                ["[0:1 1:1] done 1", first]
            );
            assert_eq!(upto.induce(first, true, &[1, 0]), ["[0:2] done 0", second]);
            let log = upto.induce(&format!("{second} 2"), true, &[9, 0]);
            assert_eq!(log, ["[0:3 1:1 1:2] done 2"]);
        });
    }

    #[test]
    fn no_credit_between_inputs_needs_no_continuation() {
        in_both_encodings(|mut upto| {
            assert_eq!(upto.induce("1 3", false, &[2, 0]), ["[0:1] done 1"]);
            assert_eq!(upto.induce("1 3", false, &[0]), [""; 0]);
        });
    }

    #[test]
    fn a_refusal_ends_its_input_and_keeps_what_was_sent() {
        in_both_encodings(|mut upto| {
            let log = upto.induce("9 true 1", false, &[99, 0]);
            let unreadable = "cannot read the message: invalid type: boolean `true`, expected u8";
            assert_eq!(
                log,
                [format!("[0:1 0:2 0:3 2:1] 0!too far 1!{unreadable} done 3")]
            );
        });
    }

    #[test]
    fn a_full_outbox_is_emitted_with_credit_to_spare() {
        let log = Script::of("endless").induce("100000", false, &[u32::MAX, 0]);
        assert_eq!(log[0].matches("0:").count(), 3);
        assert_eq!(log[1], r#"{"cursor":null,"input":100000}"#);
    }

    #[test]
    #[should_panic = "abort: cannot save its cursor: JSON has no way to write inf"]
    fn a_cursor_that_cannot_be_encoded_aborts() {
        Script::of("diverging").induce("1", false, &[1, 0]);
    }
}
