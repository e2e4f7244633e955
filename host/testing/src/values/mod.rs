//! Messages as values: reading them, telling them apart, and making them smaller.

mod difference;
mod rounding;
mod smaller;
mod tree;

pub(crate) use difference::{Difference, differences};
pub(crate) use rounding::Rounding;
pub(crate) use smaller::removable_ranges;
pub(crate) use tree::Tree;
