//! What the checker needs to know about boxes, wherever they come from.

use std::collections::BTreeMap;

use crate::Category;

/// A box as its component declares it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct BoxSignature {
    pub category: Category,
    pub outputs: usize,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum BoxLookup {
    Found(BoxSignature),
    Missing,
    /// The name is known but cannot be used. The text is the whole sentence that says why.
    Unusable(String),
}

pub trait BoxCatalog {
    /// Asked at most once for each name in a check.
    fn lookup(&self, name: &str) -> BoxLookup;
    /// Every name, for suggestions.
    fn names(&self) -> Vec<String>;
    /// The passport of a box that has been found, as its author wrote it.
    fn passport(&self, _name: &str) -> Option<String> {
        None
    }
    /// The parameters of a box that a program may give by position, in order.
    fn positional_parameters(&self, _name: &str) -> &[&str] {
        &[]
    }
}

impl BoxCatalog for BTreeMap<String, BoxSignature> {
    fn lookup(&self, name: &str) -> BoxLookup {
        self.get(name)
            .copied()
            .map_or(BoxLookup::Missing, BoxLookup::Found)
    }

    fn names(&self) -> Vec<String> {
        self.keys().cloned().collect()
    }
}
