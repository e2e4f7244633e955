//! The sources and sinks of a run, and the threads that serve them.

mod inputs;
mod outputs;
mod threads;

pub(crate) use inputs::Inputs;
pub(crate) use outputs::{Outputs, OutputsContext};
pub(crate) use threads::no_thread;
