//! What each kind of vertex does. One file or folder holds each protocol.
//!
//! A kind is a [`Blueprint`](crate::ports::Blueprint), which the planner makes, and a
//! [`Vertex`](crate::ports::Vertex) for each copy of it. [`schema_check`] is a small example.

pub(crate) mod activations;
pub(crate) mod boundary;
pub(crate) mod gather;
pub(crate) mod merge;
pub(crate) mod productor;
pub(crate) mod reductor;
pub(crate) mod schema_check;
pub(crate) mod series;
pub(crate) mod steps;
pub(crate) mod synchroniser;

// What several kinds share.
mod job_size;
mod order;
mod produced;

pub(crate) use job_size::JobSizer;
pub(crate) use produced::Produced;
