//! A transductor takes one step for each input, and sends at most one message on each output.
//!
//! `half` turns `2 7 4` into `1 2`, and a refusal of the 7.

use serde::de::DeserializeOwned;

use super::{Driver, Instance, Outbox};
use crate::box_api::{Batch, Host};
use crate::encoding::{Encoded, Encoding, messages};
use crate::parameters;

/// `step` reads one input and stages its outputs, or gives the reason to refuse it.
pub fn set_up<E: Encoding, P: DeserializeOwned + 'static>(
    parameters: &[u8],
    outputs: usize,
    step: impl Fn(&P, Encoded<'_, E>, &mut Outbox<E>) -> Result<(), String> + 'static,
) -> Result<Instance, String> {
    let parameters = parameters::decode::<E, P>(parameters)?;
    let mut outbox = Outbox::new(outputs);
    Ok(Instance(Driver::Transductor(Box::new(
        move |host, inputs| {
            transduce(host, inputs, &mut outbox, |input, outbox| {
                step(&parameters, input, outbox)
            });
        },
    ))))
}

fn transduce<E: Encoding>(
    host: &mut dyn Host,
    inputs: &Batch,
    outbox: &mut Outbox<E>,
    step: impl Fn(Encoded<'_, E>, &mut Outbox<E>) -> Result<(), String>,
) {
    let count = inputs.ends.len() as u32;
    let mut credit = count;
    for (index, input) in messages(inputs) {
        match step(input, outbox) {
            Ok(()) => outbox.commit(index),
            Err(reason) => outbox.refuse(index, reason),
        }
        credit -= 1;
        let done = index + 1;
        if credit == 0 || done == count || outbox.is_full() {
            credit = outbox.emit(host, done);
            if credit == 0 {
                return;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::driver::script::Script;

    #[crate::transductor]
    fn halve(n: i64) -> Result<Option<i64>, String> {
        match n {
            0 => Ok(None),
            _ if n % 2 == 0 => Ok(Some(n / 2)),
            _ => Err(format!("{n} is odd")),
        }
    }

    #[crate::transductor]
    fn with_root(x: f64) -> (f64, [f64; 2]) {
        (x, [x, x.sqrt()])
    }

    /// Sends a string of so many kibibytes.
    #[crate::transductor(encoding = "cbor")]
    fn inflate(size: usize) -> String {
        "x".repeat(size * 1024)
    }

    #[test]
    fn a_batch_is_one_emit_in_which_a_refusal_costs_only_its_input() {
        let log = Script::of("halve").transduce(r#"2 7 0 "two" 8"#, &[0]);
        let unreadable = r#"cannot read the message: invalid type: string "two", expected i64"#;
        assert_eq!(log, [format!("[0:1 4:4] 1!7 is odd 3!{unreadable} done 5")]);
    }

    #[test]
    fn an_output_that_cannot_be_encoded_takes_the_others_with_it() {
        let log = Script::of("with_root").transduce("4 -1 9", &[0]);
        let refusal = "1!cannot send its result: JSON has no way to write NaN";
        assert_eq!(
            log,
            [format!(
                "[0:4.0 2:9.0] [0:[4.0,2.0] 2:[9.0,3.0]] {refusal} done 3"
            )]
        );
    }

    #[test]
    fn large_outputs_are_emitted_early_and_the_credit_is_then_obeyed() {
        let done = |credits| -> Vec<String> {
            let log = Script::of("inflate").transduce("200 100 0 0 0 0", credits);
            log.iter()
                .map(|entry| entry.rsplit("] ").next().unwrap().to_owned())
                .collect()
        };
        assert_eq!(done(&[0]), ["done 2"]);
        assert_eq!(done(&[1, 1, 0]), ["done 2", "done 3", "done 4"]);
        assert_eq!(done(&[3, 50, 50]), ["done 2", "done 5", "done 6"]);
    }

    #[test]
    fn nothing_is_left_over_for_the_next_call() {
        let mut script = Script::of("halve");
        assert_eq!(script.transduce("2 3", &[9]), ["[0:1] 1!3 is odd done 2"]);
        assert_eq!(script.transduce("4", &[9]), ["[0:2] done 1"]);
    }
}
