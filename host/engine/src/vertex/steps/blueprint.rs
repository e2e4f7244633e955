//! What all the copies of a step share: how its input is read, and how its operator is made.

use std::sync::Arc;

use ak_lang::steps::{Keyed, Sort, Step as Kind, Timing};
use ak_message::Encoding;
use ak_store::Store;

use super::idle::Pace;
use super::operator::Operator;
use super::reader::Reader;
use super::{
    KeyedReductor, Step, TABLE, aggregate, by, distinct, lookup, multiline, sort, windows,
};
use crate::identity::VertexIdentity;
use crate::ports::{Blueprint, Vertex};
use crate::{Fault, Partition};

/// Makes the operator of one copy of the step.
pub(super) type Factory = Box<dyn Fn(&Arc<Store>) -> Box<dyn Operator> + Send + Sync>;

/// What the planner knows of the place where a step stands.
pub(crate) struct Site {
    pub identity: VertexIdentity,
    pub encoding: Encoding,
    pub store: Arc<Store>,
    pub partition: Option<Partition>,
}

pub(crate) struct StepBlueprint {
    pub(super) identity: VertexIdentity,
    /// It reads and sends this one.
    pub(super) encoding: Encoding,
    /// The input that has the messages.
    pub(super) stream: usize,
    pub(super) table: Option<TableInput>,
    pub(super) outputs: usize,
    pub(super) pace: Pace,
    /// Why it cannot run at all.
    pub(super) refusal: Option<Arc<Fault>>,
    reader: Reader,
    store: Arc<Store>,
    factory: Factory,
}

pub(super) struct TableInput {
    reader: Reader,
    /// Whether the stream waits for its end.
    pub comes_first: bool,
}

/// Whether the step works on the spelling of JSON, so that CBOR must be converted for it.
pub(crate) fn reads_json(step: &Kind) -> bool {
    matches!(
        step,
        Kind::Aggregate(_) | Kind::Multiline(_) | Kind::Sort(Sort { limit: Some(_), .. })
    )
}

impl StepBlueprint {
    /// With `has_finite_table`, even a live `lookup` reads its table first.
    pub fn of_step(site: Site, step: &Kind, has_finite_table: bool) -> Self {
        let (mut reader, mut table) = (
            Reader::new(&site.identity, site.encoding, site.partition),
            None,
        );
        let (factory, pace) = match step {
            Kind::Aggregate(it) => (aggregate::factory(it, &mut reader), Pace::Messages),
            Kind::Sort(it) => (sort::factory(it, &mut reader), Pace::Messages),
            Kind::Distinct(it) => (distinct::factory(it, &mut reader), Pace::Messages),
            Kind::Windows(it) => (windows::factory(it, &mut reader), pace_of(&it.timing)),
            Kind::Multiline(it) => {
                let pace = it.idle.map_or(Pace::Messages, Pace::Idle);
                (multiline::factory(it, &mut reader), pace)
            }
            Kind::Lookup(it) => {
                // Only the stream is projected. A row of the table may merely look so.
                let mut identity = site.identity.clone();
                identity.projection = None;
                let table = table.insert(TableInput {
                    reader: Reader::new(&identity, site.encoding, None),
                    comes_first: !it.is_live || has_finite_table,
                });
                (
                    lookup::factory(it, &mut reader, &mut table.reader),
                    Pace::Messages,
                )
            }
        };
        Self {
            table,
            ..Self::new(site, reader, factory, pace)
        }
    }

    pub fn of_by(site: Site, keyed: &Keyed, reductor: KeyedReductor) -> Self {
        let mut reader = Reader::new(&site.identity, site.encoding, site.partition);
        let (stream, outputs) = (usize::from(keyed.start.is_some()), reductor.outputs());
        let (factory, refusal) = by::factory(keyed, reductor, &site, &mut reader);
        Self {
            stream,
            outputs,
            refusal: refusal.map(Arc::new),
            ..Self::new(site, reader, factory, pace_of(&keyed.timing))
        }
    }

    fn new(site: Site, reader: Reader, factory: Factory, pace: Pace) -> Self {
        Self {
            identity: site.identity,
            encoding: site.encoding,
            stream: 0,
            table: None,
            outputs: 1,
            pace,
            refusal: None,
            reader,
            store: site.store,
            factory,
        }
    }

    pub(super) fn reader(&self, input: usize) -> Option<&Reader> {
        match input == self.stream {
            true => Some(&self.reader),
            false => Some(&self.table.as_ref().filter(|_| input == TABLE)?.reader),
        }
    }
}

fn pace_of(timing: &Timing) -> Pace {
    match timing.field {
        Some(_) => timing.idle.map_or(Pace::Messages, Pace::Idle),
        None => Pace::Arrival,
    }
}

impl Blueprint for StepBlueprint {
    fn instantiate(self: Arc<Self>) -> Box<dyn Vertex> {
        let operator = (self.factory)(&self.store);
        Box::new(Step::new(self, operator))
    }

    fn warnings(&self) -> Vec<String> {
        self.reader.census.warnings(&self.identity.title)
    }
}
