//! Subjects of NATS JetStream as inputs and outputs. `docs/scaling.md` has the guarantees.
//!
//! Each has a thread and a connection of its own. Whatever goes wrong, the connection is dropped
//! and the work begun again from what is known to be done, so there is one way to recover.

mod address;
mod ending;
mod group;
mod link;
mod outbox;
mod provision;
mod publisher;
mod pull;
mod source;
mod wire;

pub use address::{Address, is_address, without_secrets};
pub use ending::Team;
pub use group::{Group, Results};
pub use link::{Link, Notice};
pub use outbox::{Outbox, OutboxProgress, Publication};
pub use source::SubjectReader;
