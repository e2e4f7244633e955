//! Pictures of a network, as SVG, DOT or Mermaid, and the page that reports on a run.
//!
//! This crate is internal to `ak-host` and promises no stable API. Embed with `ak-runtime`.

#![forbid(unsafe_code)]

mod drawing;
mod layout;
mod markup;
mod notations;
mod report;
mod svg;

pub use drawing::Drawing;
pub use layout::TooLarge;
pub use report::{Account, History, report};
