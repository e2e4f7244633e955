//! Boxes that break the contract, to show what the host does about it.
//!
//! An SDK would keep them honest, so they use the raw Box-API. This file is all that such
//! a component needs; [`misdeeds`] has what each box does.
#![cfg_attr(
    not(target_family = "wasm"),
    allow(dead_code, reason = "a native build exports nothing")
)]

mod misdeeds;

use std::panic;
use std::sync::OnceLock;

use bindings::astrakahn::box1_0_0::host::{self, Batch, Output, Run};
use bindings::exports::astrakahn::box1_0_0::boxes::{FailedStep, Guest};
use serde_json::json;

#[allow(clippy::undocumented_unsafe_blocks, reason = "generated code")]
mod bindings {
    wit_bindgen::generate!({
        path: "wit",
        world: "astrakahn:box/component@1.0.0",
        // wit-bindgen would name a module `box`, which is a keyword. Shown an empty
        // second version of the package, it names the module `box1_0_0`.
        inline: "package astrakahn:box@0.0.0;",
    });

    #[cfg(target_family = "wasm")]
    use super::Component;
    #[cfg(target_family = "wasm")]
    export!(Component);
}

#[derive(Clone, Copy)]
enum Behaviour {
    /// Makes one message of each.
    Transductor(fn(&[u8]) -> Vec<u8>),
    /// Takes a whole batch, and returns the continuation.
    Inductor(fn(&Batch) -> Option<Vec<u8>>),
}

use Behaviour::{Inductor, Transductor};

const BOXES: [(&str, Behaviour); 10] = [
    ("spin", Transductor(misdeeds::spin)),
    ("hog", Transductor(misdeeds::hog)),
    ("dive", Transductor(misdeeds::dive)),
    ("crash", Transductor(misdeeds::crash)),
    ("nap", Transductor(misdeeds::nap)),
    ("garbage", Transductor(misdeeds::garbage)),
    ("tally", Transductor(misdeeds::tally)),
    ("snoop", Transductor(misdeeds::snoop)),
    ("greedy", Inductor(misdeeds::greedy)),
    ("stall", Inductor(misdeeds::stall)),
];

/// The box that this instance serves.
static CHOSEN: OnceLock<Behaviour> = OnceLock::new();

struct Component;

impl Guest for Component {
    fn describe() -> String {
        let boxes = BOXES.map(|(name, behaviour)| {
            let category = match behaviour {
                Transductor(_) => "T",
                Inductor(_) => "I",
            };
            json!({"name": name, "category": category, "outputs": 1, "encoding": "json"})
        });
        json!({ "boxes": boxes }).to_string()
    }

    fn set_up(name: String, _: Vec<u8>, _: Vec<(String, String)>) -> Result<(), String> {
        // Without this the user would learn only that the box had trapped.
        panic::set_hook(Box::new(|panic| {
            host::abort(&format!("it {panic}").replace('\n', " "))
        }));
        let found = BOXES.iter().find(|(known, _)| *known == name);
        let (_, behaviour) = found.ok_or(format!("there is no box `{name}`"))?;
        CHOSEN.get_or_init(|| *behaviour);
        Ok(())
    }

    fn transduce(inputs: Batch) {
        let Some(Transductor(step)) = CHOSEN.get() else {
            panic!("no transductor is set up");
        };
        let results = inputs.messages().map(step).zip(0..);
        host::emit(&[output(results)], &[], inputs.ends.len() as u32);
    }

    fn induce(inputs: Batch, _continued: bool, _credit: u32) -> Option<Vec<u8>> {
        let Some(Inductor(induce)) = CHOSEN.get() else {
            panic!("no inductor is set up");
        };
        induce(&inputs)
    }

    fn reduce(_: Run) -> Result<Vec<u8>, FailedStep> {
        panic!("this component has no reductor");
    }
}

impl Batch {
    fn messages(&self) -> impl Iterator<Item = &[u8]> {
        let starts = [&0].into_iter().chain(&self.ends);
        (starts.zip(&self.ends)).map(|(start, end)| &self.bytes[*start as usize..*end as usize])
    }
}

/// Packs messages, each with the index of the input that caused it.
fn output(sent: impl IntoIterator<Item = (Vec<u8>, u32)>) -> Output {
    let (mut bytes, mut ends, mut causes) = (Vec::new(), Vec::new(), Vec::new());
    for (message, cause) in sent {
        bytes.extend(message);
        ends.push(bytes.len() as u32);
        causes.push(cause);
    }
    let messages = Batch { bytes, ends };
    Output { messages, causes }
}
