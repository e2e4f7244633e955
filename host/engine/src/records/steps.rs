//! The records of the small vertices that the host itself provides.

use ak_message::Batch;
use serde::{Deserialize, Serialize};

use super::{End, Produced, StateRecord};
use crate::Fault;

#[derive(Serialize, Deserialize)]
pub(crate) struct Input {
    /// What has been sent in and has not yet found room.
    pub staged: Vec<Batch>,
    pub end: Option<End>,
}

impl StateRecord for Input {
    const KIND: &str = "input";
    const VERSION: u32 = 1;
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Output {}

impl StateRecord for Output {
    const KIND: &str = "output";
    const VERSION: u32 = 1;
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Merge {
    /// The input whose turn it is.
    pub next: usize,
}

impl StateRecord for Merge {
    const KIND: &str = "merge";
    const VERSION: u32 = 1;
}

#[derive(Serialize, Deserialize)]
pub(crate) struct SchemaCheck {
    /// What has been checked and not yet sent, in order.
    pub checked: Vec<Produced>,
}

impl StateRecord for SchemaCheck {
    const KIND: &str = "schema_check";
    const VERSION: u32 = 1;
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Gather {
    pub most_fragments: usize,
    pub input: Vec<Batch>,
    /// Once it has dealt with its whole input, one of these two is present.
    pub output: Option<Vec<Batch>>,
    pub fault: Option<Fault>,
}

impl StateRecord for Gather {
    const KIND: &str = "gather";
    const VERSION: u32 = 1;
}
