//! The exports of the component, which hand each call to the box that was set up.
#![cfg_attr(
    not(target_family = "wasm"),
    allow(
        dead_code,
        reason = "a native build checks this module but exports nothing"
    )
)]

use std::cell::RefCell;
use std::io::{self, Write};
use std::panic::{self, PanicHookInfo};

use crate::box_api::bindings::astrakahn::box1_0_0::host;
use crate::box_api::bindings::exports::astrakahn::box1_0_0::boxes::Guest;
use crate::box_api::{Batch, FailedStep, Host, Output, Refusal, Run};
use crate::driver::{Driver, Instance};
use crate::{registry, variables};

thread_local! {
    static INSTANCE: RefCell<Option<Instance>> = const { RefCell::new(None) };
}

pub(crate) struct Component;

impl Guest for Component {
    fn describe() -> String {
        registry::describe()
    }

    fn set_up(
        name: String,
        parameters: Vec<u8>,
        solved: Vec<(String, String)>,
    ) -> Result<(), String> {
        panic::set_hook(Box::new(report_panic));
        variables::set(solved);
        let instance = registry::find(&name)?.instantiate(&parameters);
        flush_log();
        INSTANCE.set(Some(instance?));
        Ok(())
    }

    fn transduce(inputs: Batch) {
        serve("transduce", |driver| match driver {
            Driver::Transductor(transduce) => {
                transduce(&mut Imports, &inputs);
                Some(())
            }
            _ => None,
        })
    }

    fn induce(inputs: Batch, continued: bool, credit: u32) -> Option<Vec<u8>> {
        serve("induce", |driver| match driver {
            Driver::Inductor(induce) => Some(induce(&mut Imports, &inputs, continued, credit)),
            _ => None,
        })
    }

    fn reduce(first: Run) -> Result<Vec<u8>, FailedStep> {
        serve("reduce", |driver| match driver {
            Driver::Reductor(reduce) => Some(reduce(&mut Imports, first)),
            _ => None,
        })
    }
}

/// Makes one call of the box. `call` gives `None` for a box of another category.
fn serve<T>(export: &str, call: impl FnOnce(&mut Driver) -> Option<T>) -> T {
    let result = INSTANCE.with_borrow_mut(|instance| call(&mut instance.as_mut()?.0));
    flush_log();
    result.unwrap_or_else(|| Imports.abort(&format!("no box is set up for `{export}`")))
}

fn report_panic(panic: &PanicHookInfo<'_>) {
    let text = panic.payload_as_str().unwrap_or("no reason given");
    match panic.location() {
        Some(place) => Imports.abort(&format!("panicked at {place}: {text}")),
        None => Imports.abort(&format!("panicked: {text}")),
    }
}

/// Stdout holds back an unfinished line. With none, this makes no call to the host.
fn flush_log() {
    // A log that cannot be written is no fault of any message.
    let _ = io::stdout().flush();
}

/// The real host.
struct Imports;

impl Host for Imports {
    fn emit(&mut self, outputs: &[Output], refusals: &[Refusal], done: u32) -> u32 {
        host::emit(outputs, refusals, done)
    }

    fn next_b(&mut self, outputs: &[Output], refusals: &[Refusal]) -> Option<Run> {
        host::next_b(outputs, refusals)
    }

    fn abort(&mut self, reason: &str) -> ! {
        flush_log();
        host::abort(reason);
        std::process::abort()
    }
}
