//! The seven categories of box.

use std::fmt;

use serde::{Deserialize, Serialize};

/// How a box consumes and produces messages. It fixes what the host does with marks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Category {
    /// Sends at most one message on each output for each input.
    #[serde(rename = "T")]
    Transductor,
    /// Makes a list of each input.
    #[serde(rename = "I")]
    Inductor,
    /// Folds a list, in order, into a value from another input.
    #[serde(rename = "DO")]
    DyadicOrdered,
    /// Folds a list, in any order, into a value from another input.
    #[serde(rename = "DU")]
    DyadicUnordered,
    /// Folds a list into its first element, in order.
    #[serde(rename = "MO")]
    MonadicOrdered,
    /// Folds a list by an associative operation, so the list may be split.
    #[serde(rename = "MS")]
    MonadicSegmented,
    /// Folds a list by an associative and commutative operation, so it may be reordered too.
    #[serde(rename = "MU")]
    MonadicUnordered,
}

impl Category {
    pub const ALL: [Self; 7] = [
        Self::Transductor,
        Self::Inductor,
        Self::DyadicOrdered,
        Self::DyadicUnordered,
        Self::MonadicOrdered,
        Self::MonadicSegmented,
        Self::MonadicUnordered,
    ];

    /// The letters of a category prefix, such as `MU`.
    pub fn letters(self) -> &'static str {
        match self {
            Self::Transductor => "T",
            Self::Inductor => "I",
            Self::DyadicOrdered => "DO",
            Self::DyadicUnordered => "DU",
            Self::MonadicOrdered => "MO",
            Self::MonadicSegmented => "MS",
            Self::MonadicUnordered => "MU",
        }
    }

    pub fn is_dyadic(self) -> bool {
        matches!(self, Self::DyadicOrdered | Self::DyadicUnordered)
    }

    /// How many input channels a box of this category has.
    pub fn inputs(self) -> usize {
        if self.is_dyadic() { 2 } else { 1 }
    }
}

impl fmt::Display for Category {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.letters())
    }
}
