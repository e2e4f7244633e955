//! Whether other hosts share a run's input, and whether they may.

use std::sync::Arc;

use ak_engine::Partition;
use ak_lang::{Diagnostic, Network, VertexId};
use ak_streams::{Group, SHAREABLE_EXAMPLE, Team};

use crate::binding::Bindings;
use crate::checkpoint::identity_of_program;
use crate::ends::Inputs;
use crate::program::Program;
use crate::refused::{Refused, Report};

pub(super) enum Sharing {
    Alone,
    /// The group's name, and the network that sets each message's results apart.
    Group(String, Box<Network>),
    Partition(VertexId, Partition),
}

impl Sharing {
    pub fn of(program: &Program, bindings: &Bindings) -> Result<Self, Refused> {
        let options = &program.options;
        let sharing = program.sharing()?;
        if options.checkpoint_every.is_some() && options.checkpoint.is_none() {
            return Err(Refused::because(
                "--checkpoint-every needs --checkpoint DIR",
            ));
        }
        if options.group.is_some() && options.checkpoint.is_some() {
            return Err(Refused::because(
                "a member of a group keeps no state, so it takes no --checkpoint; the server knows what is left to do",
            ));
        }
        if options.group.is_some() && !bindings.inputs.iter().all(|it| it.address.is_shareable()) {
            return Err(Refused::because(format!(
                "--group shares a subject; add --in {SHAREABLE_EXAMPLE}"
            )));
        }
        Ok(sharing)
    }

    pub fn network(&self) -> Option<&Network> {
        match self {
            Self::Group(_, network) => Some(network),
            _ => None,
        }
    }

    pub fn partition(&self) -> Option<(VertexId, Partition)> {
        match self {
            Self::Partition(table, partition) => Some((*table, *partition)),
            _ => None,
        }
    }

    pub fn join_group(
        &self,
        program: &Program,
        inputs: &mut Inputs,
    ) -> Result<Option<Arc<dyn Group>>, Refused> {
        let (Self::Group(name, _), Some(input)) = (self, inputs.all.first_mut()) else {
            return Ok(None);
        };
        let program = identity_of_program(program)?.digest();
        Ok(Some(input.source.join_group(name, &program)?))
    }

    pub fn team(&self, program: &Program, inputs: &Inputs) -> Result<Option<Team>, Refused> {
        let Some((_, partition)) = self.partition() else {
            return Ok(None);
        };
        let names = inputs.all.iter().map(|input| {
            input
                .source
                .info()
                .shared_name
                .as_deref()
                .unwrap_or_default()
        });
        let job = format!(
            "{} {}",
            identity_of_program(program)?.digest(),
            Vec::from_iter(names).join(" ")
        );
        Ok(Some(Team { partition, job }))
    }
}

impl Program {
    /// Proves that its net can be shared as its options ask.
    pub fn check_sharing(&self) -> Result<(), Refused> {
        self.sharing().map(drop)
    }

    fn sharing(&self) -> Result<Sharing, Refused> {
        let sharing = match (&self.options.group, self.options.partition) {
            (None, None) => Ok(Sharing::Alone),
            (Some(name), None) => self
                .network
                .separated()
                .map(|it| Sharing::Group(name.clone(), Box::new(it))),
            (None, Some(partition)) => self
                .network
                .vertex_to_partition()
                .map(|table| Sharing::Partition(table, partition)),
            _ => Err(Diagnostic::error(
                "a run is in a --group or in a --partition, and not in both",
            )),
        };
        sharing.map_err(|error| {
            Refused(Box::new(Report {
                diagnostics: vec![error],
                sources: self.warnings.sources.clone(),
            }))
        })
    }
}
