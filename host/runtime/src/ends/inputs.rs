//! The inputs of a run, from opening them to reading them.

use std::time::{Duration, Instant};

use ak_engine::{Inlet, Pool};
use ak_streams::{Files, InputSpec, Reader, Source, SourceContext};

use super::threads::Threads;
use crate::binding::Binding;
use crate::controls::Controls;
use crate::program::Program;
use crate::refused::Refused;

/// A reader ends just after it has closed its input, unless that is a pipe with more to come.
const LAST_READS: Duration = Duration::from_millis(20);

#[derive(Default)]
pub(crate) struct Inputs {
    /// In header order.
    pub all: Vec<Input>,
    readers: Threads<()>,
}

pub(crate) struct Input {
    pub channel: String,
    pub source: Box<dyn Source>,
}

impl Inputs {
    pub fn open(
        program: &Program,
        bindings: &[Binding],
        files: &mut Files,
        pool: &Pool,
        controls: &Controls,
    ) -> Result<Self, Refused> {
        let open = |(binding, spec): (&Binding, InputSpec)| {
            let format = binding.format.file_type.format;
            Ok(Input {
                channel: spec.channel.clone(),
                source: binding.address.open_source(SourceContext {
                    spec: InputSpec {
                        format,
                        files: binding.files,
                        columns: binding.format.columns.clone(),
                        ..spec
                    },
                    files,
                    notice: controls.notice.clone(),
                    spawner: pool.spawner(),
                })?,
            })
        };
        let all = bindings.iter().zip(program.input_specs()?).map(open);
        Ok(Self {
            all: all.collect::<Result<_, Refused>>()?,
            readers: Threads::default(),
        })
    }

    /// The indices of those that never have to wait for a writer.
    pub fn prompt(&self) -> Vec<usize> {
        (0..self.all.len())
            .filter(|index| self.all[*index].source.info().is_prompt)
            .collect()
    }

    /// A pipe gets until `deadline` to show how it starts.
    pub fn readers(&mut self, deadline: Option<Instant>) -> Result<Vec<Reader>, Refused> {
        let reader = |input: &mut Input| Ok(input.source.reader(deadline)?);
        self.all.iter_mut().map(reader).collect()
    }

    pub fn start(&mut self, readers: Vec<Reader>, inlets: Vec<Inlet>) -> Result<(), Refused> {
        (readers.into_iter().zip(inlets)).try_for_each(|(Reader { read, .. }, inlet)| {
            self.readers.spawn("reader", || read(inlet))
        })
    }

    /// How many bytes have been read and how many there are, if every source knows.
    pub fn progress(&self) -> Option<(u64, u64)> {
        self.all.iter().try_fold((0, 0), |total, input| {
            let (read, all) = input.source.progress()?;
            Some((total.0 + read, total.1 + all))
        })
    }

    /// After the run: the processor time of the readers that have ended.
    pub fn reader_time(&mut self) -> Duration {
        self.readers.join(Some(LAST_READS)).1
    }
}
