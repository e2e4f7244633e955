//! A checked program with its boxes set up.

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::Arc;

use ak_engine::{BoxFactory, Pool, Run, Settings, Started};
use ak_lang::{Network, VertexId};
use ak_sandbox::{Log, PreparedBox};
use ak_streams::InputSpec;

use crate::binding::input_specs;
use crate::options::{Options, Source};
use crate::refused::{Refused, Report};

/// A checked program with its boxes. It can be run any number of times.
pub struct Program {
    pub(crate) network: Network,
    pub(crate) boxes: HashMap<VertexId, PreparedBox>,
    pub(crate) options: Options,
    pub(crate) warnings: Report,
    pub(crate) components: Vec<PathBuf>,
    /// The component of each box that it uses, by the name of the box.
    pub(crate) box_files: HashMap<String, PathBuf>,
}

/// Where one run gets its instances.
pub struct Factories(HashMap<VertexId, Arc<dyn BoxFactory>>);

impl Program {
    /// The program as the checker has expanded it.
    pub fn network(&self) -> &Network {
        &self.network
    }

    /// The options that it was loaded with, and under them those of its settings file.
    pub fn options(&self) -> &Options {
        &self.options
    }

    /// What the checker found that does not keep it from running.
    pub fn warnings(&self) -> &Report {
        &self.warnings
    }

    /// The files of the components that it could choose its boxes from.
    pub fn components(&self) -> &[PathBuf] {
        &self.components
    }

    /// Makes instances of the box at `vertex`, with its parameters, limits and grants.
    ///
    /// # Panics
    /// If that vertex is no box.
    pub fn factory(&self, vertex: VertexId) -> Arc<dyn BoxFactory> {
        self.boxes[&vertex].factory()
    }

    /// For each series, the conditions under which messages leave it or go round a replica.
    pub fn fixed_points(&self) -> Vec<String> {
        ak_lang::describe_fixed_points(&self.network, &self.warnings.sources)
    }

    /// The depth and term of each channel, and the passports of the synchronisers and nets.
    pub fn types(&self) -> String {
        ak_lang::describe_types(&self.network, &self.warnings.sources)
    }

    /// Starts a run whose streams are the caller's to feed and read.
    pub fn start(&self, pool: &Pool) -> Started {
        self.start_with(self.options.engine_settings(), pool)
    }

    /// Its inputs, in header order, with the formats that its options give them.
    pub fn sources(&self) -> Result<Vec<Source>, Refused> {
        Ok(self.input_specs()?.into_iter().map(Source::from).collect())
    }

    /// The same, with all that `ak-streams` needs to read them.
    #[doc(hidden)]
    pub fn input_specs(&self) -> Result<Vec<InputSpec>, Refused> {
        input_specs(&self.network, &self.options)
    }

    /// Makes the factories of a run whose boxes print to `log`, and not to the host's.
    pub fn factories(&self, log: &Log) -> Factories {
        self.each_factory(|prepared| prepared.factory_with(log.clone()))
    }

    /// The same, with an instance of each box made now, so that the run need not wait for it.
    pub fn primed_factories(&self, log: &Log) -> Factories {
        self.each_factory(|prepared| prepared.primed_factory_with(log.clone()))
    }

    fn each_factory(&self, make: impl Fn(&PreparedBox) -> Arc<dyn BoxFactory>) -> Factories {
        let boxes = self.boxes.iter();
        Factories(
            boxes
                .map(|(vertex, prepared)| (*vertex, make(prepared)))
                .collect(),
        )
    }

    /// Like [`Self::start`], with instances and settings of the caller's choice.
    ///
    /// # Panics
    /// If the factories are another program's.
    pub fn start_from(
        &self,
        Factories(factories): Factories,
        settings: Settings,
        pool: &Pool,
    ) -> Started {
        Run::start(
            &self.network,
            |vertex| factories[&vertex].clone(),
            settings,
            pool,
        )
    }

    pub(crate) fn start_with(&self, settings: Settings, pool: &Pool) -> Started {
        Run::start(&self.network, |vertex| self.factory(vertex), settings, pool)
    }
}
