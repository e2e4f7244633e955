//! A run-time check of a passport, and the faults of the messages that fail it.

use std::sync::Arc;

use ak_message::{Batch, Misfit, Schema, Value};

use crate::Fault;
use crate::identity::VertexIdentity;

/// The schema of each port. `None` needs no check.
pub(crate) type Schemas = Arc<[Option<Schema>]>;

/// What one port of a vertex must carry.
pub(crate) struct Requirement {
    schema: Schema,
    identity: VertexIdentity,
    /// What follows the vertex's title in a fault.
    what: &'static str,
}

impl Requirement {
    pub fn of_input(identity: VertexIdentity, schema: Schema) -> Self {
        let what = "was sent a message that breaks its passport";
        Self {
            schema,
            identity,
            what,
        }
    }

    pub fn of_output(identity: VertexIdentity, schema: Schema) -> Self {
        let what = "sent a message that breaks its passport";
        Self {
            schema,
            identity,
            what,
        }
    }

    /// For an input of the network.
    pub fn of_source(identity: VertexIdentity, schema: Schema) -> Self {
        let what = "has a message that does not fit the program's passports";
        Self {
            schema,
            identity,
            what,
        }
    }

    pub fn schema(&self) -> &Schema {
        &self.schema
    }

    /// The fault of a batch of one message, if that does not fit.
    pub fn fault_of(&self, message: &Batch) -> Option<Fault> {
        let misfit = self
            .schema
            .check(Value::new(message.encoding(), message.message(0)))
            .err()?;
        Some(self.fault(&misfit).on_message(message, 0))
    }

    fn fault(&self, misfit: &Misfit) -> Fault {
        Fault {
            of_one_message: true,
            ..self.identity.fault(self.what, misfit.to_string())
        }
    }

    /// Gives the stretches of `batch` that fit, and between them the faults of what does not.
    pub fn sift<'a>(&'a self, batch: &'a Batch) -> impl Iterator<Item = Result<Batch, Fault>> + 'a {
        let (mut rest, mut passed) = (batch.clone(), 0);
        let misfits = batch.misfits(&self.schema).map(Some).chain([None]);
        misfits
            .flat_map(move |misfit| {
                let Some((index, misfit)) = misfit else {
                    return [Some(Ok(rest.clone())), None];
                };
                let marks = rest
                    .marks()
                    .take_while(|mark| mark.position as usize <= index - passed)
                    .count();
                let before = rest.split_front(index - passed + marks);
                rest.split_front(1);
                passed = index + 1;
                [
                    Some(Ok(before)),
                    Some(Err(self.fault(&misfit).on_message(batch, index))),
                ]
            })
            .flatten()
    }
}
