//! Drives the real `ak-host` with real components, for the tests in `e2e/`.
//!
//! A [`Case`] is a program in a folder of its own. Running it gives a [`Ran`].
//!
//! ```text
//! let ran = Case::chain("range .. add").feed("2 0 3").run();
//! assert_eq!(ran.succeeded().output(), "3 6");
//!
//! let ran = Case::new("net main (a | even, odd) connect <a|parity|even,odd> end")
//!     .feed("1 2 3")
//!     .outputs("even odd")
//!     .run();
//! assert_eq!(ran.succeeded().stream("odd"), "1 3");
//! ```
//!
//! [`stream`] has the notation. No test judges speed: a deadline only turns a hang into
//! a failure.

mod case;
pub mod hosting;
mod live;
pub mod nats;
pub mod paths;
pub mod proxy;
mod ran;
pub mod stream;
mod transcript;
mod waiting;

pub use case::Case;
pub use live::Live;
pub use ran::Ran;
pub use transcript::{Transcript, blocks_of, saved_as};
pub use waiting::{PATIENCE, eventually, output_of};

/// Flags that must make no difference to what a deterministic program sends.
pub const SCHEDULES: [&str; 3] = [
    "--workers 1 --capacity 1 --batch 1",
    "--workers 4 --capacity 3 --batch 2",
    "",
];
