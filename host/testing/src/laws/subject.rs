//! A box under test: its parameters, and the messages that it was given.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use ak_engine::BoxFactory;
use ak_lang::steps::Keyed;
use ak_lang::{BoxUse, Category, Vertex};
use ak_message::{Batch, Encoding, Item, Value};
use rand::SeedableRng;
use rand::rngs::StdRng;
use rand::seq::SliceRandom;

use super::EncodedMessage;
use crate::report::truncated;
use crate::values::Tree;

const MAX_LABEL_CHARS: usize = 200;

pub(super) struct Subject {
    pub name: String,
    /// The box as a program writes it: `grep[pattern="x"]`.
    pub label: String,
    pub category: Category,
    pub outputs: usize,
    pub factory: Arc<dyn BoxFactory>,
    pub is_reached: bool,
    /// What one call could be given: a single input, or an `a` and at least one `b`. A set, so
    /// that the order in which a merge delivered them makes no difference.
    work: BTreeSet<Vec<EncodedMessage>>,
}

/// A random generator that gives the same numbers every time.
pub(super) fn seeded_rng() -> StdRng {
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

    /// Adds what came on each of the box's inputs in one run, where it stood under `keyed` if any.
    pub fn add(&mut self, inputs: &[Vec<Batch>], keyed: Option<&Keyed>) {
        let mut inputs: Vec<_> = inputs
            .iter()
            .map(|batches| lists(batches, self.encoding()))
            .collect();
        if let Some((keyed, lists)) = keyed.zip(inputs.last()) {
            inputs = vec![
                lists
                    .iter()
                    .flat_map(|it| by_key(it, keyed, self.encoding()))
                    .collect(),
            ];
        }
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
                let whole = |(a, list): (Option<&EncodedMessage>, &Vec<EncodedMessage>)| {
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

    /// The box's recorded calls, shuffled so that even a few come from all over the examples.
    pub fn work(&self) -> Vec<&[EncodedMessage]> {
        let mut work: Vec<_> = self.work.iter().map(Vec::as_slice).collect();
        work.shuffle(&mut seeded_rng());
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

    /// The box's title in the report, such as "box `add` (MU)". It has the number of outputs if
    /// there are several.
    pub fn title(&self) -> String {
        let outputs = Some(self.outputs).filter(|count| *count > 1);
        let outputs = outputs.map(|count| count.to_string()).unwrap_or_default();
        format!(
            "box `{}` ({outputs}{})",
            truncated(&self.label, MAX_LABEL_CHARS),
            self.category
        )
    }
}

/// The messages between the marks of a stream.
fn lists(batches: &[Batch], encoding: Encoding) -> Vec<Vec<EncodedMessage>> {
    let mut lists = vec![Vec::new()];
    for item in Batch::join(batches, encoding).items() {
        match (item, lists.last_mut()) {
            (Item::Message(message), Some(list)) => list.push(message.into()),
            _ => lists.push(Vec::new()),
        }
    }
    lists
}

/// The list that `by` makes for each key, with `start` in front if there is one.
fn by_key(list: &[EncodedMessage], keyed: &Keyed, encoding: Encoding) -> Vec<Vec<EncodedMessage>> {
    let start = keyed.start.as_ref().and_then(|it| encoding.encode(it).ok());
    let start = Vec::from_iter(start.map(EncodedMessage::from));
    let mut lists = BTreeMap::new();
    for message in list {
        let (fields, mut key) = (Value::new(encoding, message).fields(), Vec::new());
        let write = |name: &String| fields.get(name.as_bytes()).map(|it| it.write_key(&mut key));
        if keyed.key.iter().try_for_each(write).is_some() {
            lists
                .entry(key)
                .or_insert_with(|| start.clone())
                .push(message.clone());
        }
    }
    lists.into_values().collect()
}
