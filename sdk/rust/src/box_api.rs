//! The Box-API: the types of `wit/box.wit`, and the host as a box sees it.

#[allow(clippy::undocumented_unsafe_blocks, reason = "generated code")]
pub(crate) mod bindings {
    wit_bindgen::generate!({
        path: "wit",
        world: "astrakahn:box/component@1.0.0",
        // wit-bindgen would name a module `box`, which is a keyword. Shown an empty
        // second version of the package, it names the module `box1_0_0`.
        inline: "package astrakahn:box@0.0.0;",
    });

    #[cfg(target_family = "wasm")]
    use crate::component::Component;
    #[cfg(target_family = "wasm")]
    export!(Component);
}

pub(crate) use bindings::astrakahn::box1_0_0::host::{Batch, Output, Refusal, Run};
pub(crate) use bindings::exports::astrakahn::box1_0_0::boxes::{FailedStep, Operand};

/// The `host` interface. It is a trait so that native tests run the very same drivers.
pub(crate) trait Host {
    fn emit(&mut self, outputs: &[Output], refusals: &[Refusal], done: u32) -> u32;
    fn next_b(&mut self, outputs: &[Output], refusals: &[Refusal]) -> Option<Run>;
    fn abort(&mut self, reason: &str) -> !;
}

impl Batch {
    pub(crate) fn new() -> Self {
        Self {
            bytes: Vec::new(),
            ends: Vec::new(),
        }
    }
}
