//! Puts wasmtime's errors in the user's terms: the limit, and the setting that raises it.

use ak_engine::{Trap, TrapKind};
use wasmtime::component::ResourceTableError;

use crate::Limits;
use crate::limits::size;
use crate::memory::{MOST_CORE_INSTANCES, MOST_MEMORIES, MOST_TABLES};

/// The most that wasmtime copies out of a box at once. Lists may overlap in a box's memory,
/// so its size does not bound their copies. This is well above the limit on output, which the
/// engine enforces, and reports with the exact size.
pub(crate) fn most_copied(limits: &Limits) -> usize {
    limits.output_size + limits.output_size / 2 + (16 << 20)
}

pub(crate) fn explain(error: &wasmtime::Error, limits: &Limits) -> Trap {
    if let Some(trap) = error.downcast_ref::<Trap>() {
        return trap.clone();
    }
    if let Some(trap) = error.downcast_ref::<wasmtime::Trap>() {
        return Trap::new(TrapKind::Crash, explain_trap(*trap, error, limits));
    }
    // wasmtime has no public types for these errors.
    let cause = error.root_cause().to_string();
    if cause.contains("fuel allocated for hostcalls") {
        let (reached, limit) = (size(most_copied(limits)), size(limits.output_size));
        let reason = format!(
            "it handed over more than {reached} in one call, over its limit of {limit}; --output-size raises that"
        );
        return Trap::new(TrapKind::Memory, reason);
    }
    if cause.contains("store handle limit exceeded")
        || matches!(error.downcast_ref(), Some(ResourceTableError::Full))
    {
        let (reached, limit) = (limits.handles + 1, limits.handles);
        let reason = format!(
            "it needed {reached} handles, over its limit of {limit}; --handles raises that"
        );
        return Trap::new(TrapKind::Memory, reason);
    }
    let reason = if cause.contains("count too high") {
        format!(
            "it has more than {MOST_CORE_INSTANCES} core instances, {MOST_MEMORIES} memories or {MOST_TABLES} tables, which no setting allows"
        )
    } else if error.is::<wasmtime_wasi::I32Exit>() {
        "it called `exit`".to_owned()
    } else {
        // What is left is a bad pointer, handle or value, passed to the host.
        format!("it broke the box contract: {cause}")
    };
    Trap::new(TrapKind::Crash, reason)
}

fn explain_trap(trap: wasmtime::Trap, error: &wasmtime::Error, limits: &Limits) -> String {
    const OWN_STACK: &str = "the stack in its own memory, whose size is fixed when it is built";
    let text = trap.to_string();
    let plainly = format!("it trapped: {}", text.trim_start_matches("wasm trap: "));
    match (trap, fault_address(error)) {
        (wasmtime::Trap::StackOverflow, _) => format!(
            "it ran out of stack, at its limit of {}; --stack raises that",
            size(limits.stack)
        ),
        // A stack in the box's memory grows down to address 0, and wraps around.
        (wasmtime::Trap::MemoryOutOfBounds, Some(at)) if at.abs_diff(1 << 32) < 16 << 20 => {
            format!("it ran out of stack: it overflowed {OWN_STACK}")
        }
        // Bulk operations and explicit bounds checks do not tell the address.
        (wasmtime::Trap::MemoryOutOfBounds, None) => {
            format!("{plainly}; it may have overflowed {OWN_STACK}")
        }
        _ => plainly,
    }
}

fn fault_address(error: &wasmtime::Error) -> Option<u64> {
    let text = format!("{error:#}");
    let (_, rest) = text.split_once("memory fault at wasm address 0x")?;
    u64::from_str_radix(rest.split(' ').next()?, 16).ok()
}
