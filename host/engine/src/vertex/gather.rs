//! The host's own steps in the fragmented form of a transductor. Each waits for its whole list.

use std::sync::Arc;
use std::time::{Duration, Instant};

use ak_message::{Batch, BatchBuilder, Composer, Kind, Value};

use crate::Fault;
use crate::boxes::Usage;
use crate::identity::VertexIdentity;
use crate::ports::{Blueprint, Context, End, Ports, Saver, Scopes, Status, Task, Vertex};
use crate::queue::{Queue, Size};
use crate::records::{self, Mismatch, State};

/// The field that says where a fragment belongs.
const INDEX_FIELD: &str = "fragment";

/// Each step has the vertex that is to blame for what it reads. A string names the size field.
pub(crate) enum Gathering {
    /// Writes the number of fragments into a message, or sends nothing if it cannot have any.
    Size(VertexIdentity, String),
    /// Writes into each fragment how many there are, and which it is.
    Number(VertexIdentity, String),
    /// Puts the fragments from an override back in order.
    Sort(VertexIdentity),
}

pub(crate) struct Gather {
    gathering: Arc<Gathering>,
    /// The most fragments that the host wants.
    pub most: usize,
    input: Queue,
    produced: Option<Result<Queue, Fault>>,
}

struct GatherTask {
    gathering: Arc<Gathering>,
    most: usize,
    input: Queue,
    produced: Result<Batch, Box<Fault>>,
    busy: Duration,
}

impl Blueprint for Gathering {
    fn instantiate(self: Arc<Self>) -> Box<dyn Vertex> {
        Box::new(Gather {
            gathering: self,
            most: 0,
            input: Queue::default(),
            produced: None,
        })
    }
}

impl Vertex for Gather {
    fn settle(&mut self, cx: &mut Context<'_>) -> Status {
        let ports = &mut cx.ports();
        self.input.append(ports.take(0, Size::ALL));
        match (&mut self.produced, ports.end(0)) {
            (Some(Err(fault)), _) => return Status::Finished(End::Broken(fault.clone().into())),
            (Some(Ok(produced)), _) => {
                if ports.drain(0, produced) {
                    return Status::Finished(End::Closed);
                }
            }
            (None, Some(End::Closed)) if ports.running() == 0 => return Status::Ready,
            (None, Some(End::Closed)) => {}
            (None, Some(end)) => return Status::Finished(end),
            (None, None) => ports.wait_for_input(0),
        }
        Status::Waiting
    }

    fn start(&mut self, _: &mut Context<'_>) -> Option<Box<dyn Task>> {
        Some(Box::new(GatherTask {
            gathering: self.gathering.clone(),
            most: self.most,
            input: std::mem::take(&mut self.input),
            produced: Ok(Queue::default().joined()),
            busy: Duration::ZERO,
        }))
    }

    fn finish(&mut self, task: Box<dyn Task>, _: &mut Ports<'_>) {
        let task: GatherTask = task.into_own();
        self.produced = Some(task.produced.map(Queue::from).map_err(|fault| *fault));
    }

    fn save(&self, _: &dyn Saver) -> State {
        let produced = self.produced.as_ref().map(Result::as_ref);
        State::new(records::Gather {
            most_fragments: self.most,
            input: self.input.to_batches(),
            output: produced.and_then(Result::ok).map(Queue::to_batches),
            fault: produced.and_then(Result::err).cloned(),
        })
    }

    fn restore(&mut self, state: &State, _: &mut Context<'_>) -> Result<(), Mismatch> {
        let record: records::Gather = state.read()?;
        let output = record.output.map(records::stream).transpose()?;
        (self.most, self.input) = (record.most_fragments, records::stream(record.input)?);
        self.produced = record.fault.map(Err).or(output.map(Ok));
        Ok(())
    }

    fn is_pristine(&self, _: &dyn Scopes) -> bool {
        false
    }

    fn footprint(&self) -> usize {
        self.input.footprint()
    }

    fn elastic_footprint(&self) -> usize {
        self.footprint()
    }
}

/// The most fragments that a message allows, if that is more than one.
pub(super) fn most_fragments(message: &Batch, size: &str) -> Option<usize> {
    let first = (message.message_count() > 0).then(|| message.message(0))?;
    let most = integer(Value::new(message.encoding(), first), size)?;
    (most > 1).then(|| usize::try_from(most).unwrap_or(usize::MAX))
}

fn integer(record: Value<'_>, field: &str) -> Option<i128> {
    let members = record.members();
    let member = members
        .iter()
        .rfind(|member| *member.name == *field.as_bytes())?;
    member.value.integer()
}

impl Task for GatherTask {
    fn usage(&self) -> Usage {
        Usage::of_time(self.busy)
    }

    fn run(&mut self) {
        let started = Instant::now();
        let input = std::mem::take(&mut self.input).joined();
        let mut output = BatchBuilder::with_capacity(input.encoding(), input.bytes().len());
        let done = match &*self.gathering {
            Gathering::Size(sender, size) => match most_fragments(&input, size) {
                Some(most) => stamp(
                    sender,
                    &input,
                    0,
                    &[(size, most.min(self.most))],
                    &mut output,
                ),
                None => Ok(()),
            },
            Gathering::Number(sender, size) => (0..input.message_count()).try_for_each(|index| {
                let fields = [(&**size, input.message_count()), (INDEX_FIELD, index)];
                stamp(sender, &input, index, &fields, &mut output)
            }),
            Gathering::Sort(sender) => sort(sender, &input, &mut output),
        };
        self.produced = done.map(|()| output.finish());
        self.busy = started.elapsed();
    }
}

fn stamp(
    sender: &VertexIdentity,
    input: &Batch,
    index: usize,
    fields: &[(&str, usize)],
    output: &mut BatchBuilder,
) -> Result<(), Box<Fault>> {
    let value = Value::new(input.encoding(), input.message(index));
    if value.kind() != Kind::Record {
        let fault = sender.failure("it sent a fragment that is no record, which an override needs");
        return Err(Box::new(fault.on_message(input, index)));
    }
    let mut composer = Composer::new(input.encoding());
    composer.add(value);
    for (name, number) in fields {
        composer.add_integer(name, *number as i64);
    }
    output.push_with(|bytes| {
        composer
            .write(bytes)
            .expect("a record and integers are of one kind")
    });
    Ok(())
}

fn sort(
    sender: &VertexIdentity,
    input: &Batch,
    output: &mut BatchBuilder,
) -> Result<(), Box<Fault>> {
    let count = input.message_count();
    let mut order = vec![None; count];
    for index in 0..count {
        let place = integer(
            Value::new(input.encoding(), input.message(index)),
            INDEX_FIELD,
        );
        let slot = place.and_then(|place| order.get_mut(usize::try_from(place).ok()?));
        let reason = match (place, slot) {
            (_, Some(slot @ None)) => {
                *slot = Some(index);
                continue;
            }
            (None, _) => format!("it sent a message with no integer field `{INDEX_FIELD}`"),
            (Some(place), Some(_)) => format!("it sent fragment {place} twice"),
            (Some(place), None) => format!("it sent fragment {place}, but only {count} in all"),
        };
        return Err(Box::new(sender.failure(reason).on_message(input, index)));
    }
    order
        .into_iter()
        .flatten()
        .for_each(|index| output.push(input.message(index)));
    Ok(())
}
