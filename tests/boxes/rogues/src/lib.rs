//! Boxes on the raw Box-API that keep the protocol until a message tells them how to break
//! it. Such an *order* is text that starts with `do:`, as in `"do:twice"`.
//!
//! | Box | Category | When it is honest |
//! |---|---|---|
//! | `rogue`, `rogue_cbor` | 1T | passes each message on |
//! | `rogue_once` | 1I | sends each message once |
//! | `rogue_wide` | 200I | never: it takes only `do:hoard` |
//! | `rogue_last` | 2MO | keeps each `b`, and also sends it to output 2 |
//! | `early_emit`, `early_next_b` | 1T | never: they call the host while being set up |
#![cfg_attr(
    not(target_family = "wasm"),
    allow(dead_code, reason = "a native build exports nothing")
)]

mod handover;

use bindings::astrakahn::box1_0_0::host::{self, Batch, Run};
use bindings::exports::astrakahn::box1_0_0::boxes::{FailedStep, Guest, Operand};
use handover::{Handover, order};

#[allow(clippy::undocumented_unsafe_blocks, reason = "generated code")]
mod bindings {
    wit_bindgen::generate!({
        path: "wit",
        world: "astrakahn:box/component@1.0.0",
        // Keeps the keyword `box` from being the name of a module.
        inline: "package astrakahn:box@0.0.0;",
    });

    #[cfg(target_family = "wasm")]
    use super::Component;
    #[cfg(target_family = "wasm")]
    export!(Component);
}

const DESCRIPTION: &str = r#"{"boxes": [
    {"name": "rogue", "category": "T", "outputs": 1, "encoding": "json"},
    {"name": "rogue_cbor", "category": "T", "outputs": 1, "encoding": "cbor"},
    {"name": "rogue_once", "category": "I", "outputs": 1, "encoding": "json"},
    {"name": "rogue_wide", "category": "I", "outputs": 200, "encoding": "json"},
    {"name": "rogue_last", "category": "MO", "outputs": 2, "encoding": "json"},
    {"name": "early_emit", "category": "T", "outputs": 1, "encoding": "json"},
    {"name": "early_next_b", "category": "T", "outputs": 1, "encoding": "json"}
]}"#;

struct Component;

impl Guest for Component {
    fn describe() -> String {
        DESCRIPTION.to_owned()
    }

    fn set_up(name: String, _: Vec<u8>, _: Vec<(String, String)>) -> Result<(), String> {
        match name.as_str() {
            "early_emit" => _ = host::emit(&[], &[], 0),
            "early_next_b" => _ = host::next_b(&[], &[]),
            _ => {}
        }
        Ok(())
    }

    fn transduce(inputs: Batch) {
        let mut handover = Handover::new(1);
        for (message, cause) in messages(&inputs) {
            handover.pass_on(message, cause);
        }
        handover.emit();
    }

    fn induce(inputs: Batch, _: bool, mut credit: u32) -> Option<Vec<u8>> {
        for (message, cause) in messages(&inputs) {
            if credit == 0 {
                break;
            }
            let mut handover = Handover::new(1);
            handover.pass_on(message, cause);
            match order(message) {
                Some("stall") => return Some(message.to_vec()),
                // No two continuations have the same bytes.
                Some("respell") => return Some([b"{ ", &message[1..]].concat()),
                Some("bad_continuation") => return Some(b"{".to_vec()),
                Some("hoard") => {
                    return Some(format!("\"do:idle {}\"", "x".repeat(10 << 20)).into_bytes());
                }
                Some("idle") => {
                    (0..60_000).for_each(|_| _ = host::emit(&[], &[], 0));
                    host::abort("it has idled enough");
                }
                Some("overdraw") => (0..credit).for_each(|_| handover.send(0, message, cause)),
                Some("abandon") => {
                    handover.done = cause;
                    handover.emit();
                    break;
                }
                _ => {}
            }
            credit = handover.emit();
        }
        None
    }

    fn reduce(first: Run) -> Result<Vec<u8>, FailedStep> {
        let (mut next, mut so_far) = (Some(first), None::<Vec<u8>>);
        let mut asks_again = false;
        while let Some(run) = next {
            let mut handover = Handover::new(2);
            for (message, cause) in messages(&run.messages) {
                let before = so_far.replace(message.to_vec());
                if !run.starts.contains(&cause) {
                    handover.pass_on(message, cause);
                } else if let Some(result) = before {
                    handover.send(0, &result, cause);
                }
                match order(message) {
                    Some("ask_again") => asks_again = true,
                    Some("early_result") => handover.send(0, message, cause),
                    Some("return_early") => return Ok(message.to_vec()),
                    Some("bad_result") => so_far = Some(b"{".to_vec()),
                    Some("emit") => _ = host::emit(&[], &[], 0),
                    Some("stray_failure") => {
                        return Err(FailedStep {
                            at: u32::MAX,
                            blame: Operand::B,
                            reason: "as ordered".to_owned(),
                        });
                    }
                    _ => {}
                }
            }
            next = handover.next_b();
        }
        if asks_again {
            host::next_b(&[], &[]);
        }
        Ok(so_far.expect("a run is never empty"))
    }
}

/// Each with its index.
fn messages(batch: &Batch) -> impl Iterator<Item = (&[u8], u32)> {
    let starts = [&0].into_iter().chain(&batch.ends);
    let message = |(start, end): (&u32, &u32)| &batch.bytes[*start as usize..*end as usize];
    starts.zip(&batch.ends).map(message).zip(0..)
}
