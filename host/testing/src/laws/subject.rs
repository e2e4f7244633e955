//! A box with its parameters, and what it was given.

use std::collections::BTreeSet;
use std::sync::Arc;

use ak_engine::BoxFactory;
use ak_lang::{BoxUse, Category, Vertex};
use ak_message::{Batch, Encoding, Item};
use rand::SeedableRng;
use rand::rngs::StdRng;
use rand::seq::SliceRandom;

use super::Message;
use crate::report::clipped;
use crate::values::Tree;

const LONGEST_LABEL: usize = 200;

pub(super) struct Subject {
    pub name: String,
    /// As a program writes it: `grep[pattern="x"]`.
    pub label: String,
    pub category: Category,
    pub outputs: usize,
    pub factory: Arc<dyn BoxFactory>,
    pub is_reached: bool,
    /// What one call could be given: a single input, or an `a` and at least one `b`. A set, so
    /// that the order in which a merge delivered them makes no difference.
    work: BTreeSet<Vec<Message>>,
}

/// The same numbers every time.
pub(super) fn dice() -> StdRng {
    StdRng::seed_from_u64(0)
}

impl Subject {
    pub fn new(vertex: &Vertex, used: &BoxUse, factory: Arc<dyn BoxFactory>) -> Self {
        let parameters = used
            .parameters
            .iter()
            .map(|(name, value)| format!("{name}={value}"));
        let label = match parameters.collect::<Vec<_>>().join(", ") {
            none if none.is_empty() => used.name.clone(),
            parameters => format!("{}[{parameters}]", used.name),
        };
        Self {
            name: used.name.clone(),
            label,
            category: used.category,
            outputs: vertex.outputs.len(),
            factory,
            is_reached: false,
            work: BTreeSet::new(),
        }
    }

    /// Takes what came on each input in one run.
    pub fn add(&mut self, inputs: &[Vec<Batch>]) {
        let inputs: Vec<_> = inputs
            .iter()
            .map(|batches| lists(batches, self.encoding()))
            .collect();
        self.is_reached |= inputs.iter().flatten().any(|list| !list.is_empty());
        match &inputs[..] {
            [starts, lists] => {
                // Each message is the `a` of one list, and an empty segment takes a list too.
                let starts = starts.iter().flat_map(|segment| {
                    segment
                        .iter()
                        .map(Some)
                        .chain(segment.is_empty().then_some(None))
                });
                let pairs = starts.zip(lists).filter(|(_, list)| !list.is_empty());
                let whole = |(a, list): (Option<&Message>, &Vec<Message>)| {
                    Some([a?].into_iter().chain(list).cloned().collect())
                };
                self.work.extend(pairs.filter_map(whole));
            }
            _ if self.is_reductor() => {
                self.work
                    .extend(inputs.into_iter().flatten().filter(|list| list.len() > 1));
            }
            _ => self.work.extend(
                inputs
                    .into_iter()
                    .flatten()
                    .flatten()
                    .map(|input| vec![input]),
            ),
        }
    }

    /// Shuffled, so that however few are tried they come from all over the examples.
    pub fn work(&self) -> Vec<&[Message]> {
        let mut work: Vec<_> = self.work.iter().map(Vec::as_slice).collect();
        work.shuffle(&mut dice());
        work
    }

    pub fn is_reductor(&self) -> bool {
        !matches!(self.category, Category::Transductor | Category::Inductor)
    }

    pub fn encoding(&self) -> Encoding {
        self.factory.encoding()
    }

    pub fn value(&self, message: &[u8]) -> Tree {
        Tree::read(self.encoding(), message)
    }

    /// "box `add` (MU)", with its outputs if it has several.
    pub fn title(&self) -> String {
        let outputs = Some(self.outputs).filter(|count| *count > 1);
        let outputs = outputs.map(|count| count.to_string()).unwrap_or_default();
        format!(
            "box `{}` ({outputs}{})",
            clipped(&self.label, LONGEST_LABEL),
            self.category
        )
    }
}

/// The messages between the marks of a stream.
fn lists(batches: &[Batch], encoding: Encoding) -> Vec<Vec<Message>> {
    let mut lists = vec![Vec::new()];
    for item in Batch::join(batches, encoding).items() {
        match (item, lists.last_mut()) {
            (Item::Message(message), Some(list)) => list.push(message.into()),
            _ => lists.push(Vec::new()),
        }
    }
    lists
}
