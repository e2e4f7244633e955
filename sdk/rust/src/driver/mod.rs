//! The box's side of the protocols in `wit/box.wit`, one file for each kind of box.
//!
//! A driver is generic over the author's function, which is inlined into its loop. The
//! only indirect calls are those to and from the host, once for a batch.

pub mod inductor;
mod outbox;
pub mod reductor;
#[cfg(test)]
mod script;
pub mod transductor;

pub use outbox::Outbox;

use crate::box_api::{Batch, FailedStep, Host, Run};

/// A box that has been set up: it holds its parameters and its buffers.
pub struct Instance(pub(crate) Driver);

pub(crate) enum Driver {
    Transductor(Box<Transduce>),
    Inductor(Box<Induce>),
    Reductor(Box<Reduce>),
}

pub(crate) type Transduce = dyn FnMut(&mut dyn Host, &Batch);
pub(crate) type Induce = dyn FnMut(&mut dyn Host, &Batch, bool, u32) -> Option<Vec<u8>>;
pub(crate) type Reduce = dyn FnMut(&mut dyn Host, Run) -> Result<Vec<u8>, FailedStep>;
