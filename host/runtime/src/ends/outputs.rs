//! The outputs of a run and its dead letters, from opening them to saying how they ended.

use std::sync::Arc;
use std::task::{Poll, Waker, ready};
use std::time::Duration;

use ak_checkpoint::Checkpoint;
use ak_engine::{Fault, Outlet, Pool};
use ak_streams::{
    ChannelFormat, Committer, Files, Group, GroupOutputs, Guarantee, OpenError, SinkContext,
    SinkMode, Team, Writer, WriterEnd,
};

use super::threads::Threads;
use crate::binding::{Binding, Bindings};
use crate::controls::Controls;
use crate::options::Options;
use crate::refused::Refused;

/// How long the writers of a run that was stopped get to finish their lines. One may be waiting
/// for a pipe.
const LAST_WRITES: Duration = Duration::from_millis(500);

#[derive(Default)]
pub(crate) struct Outputs {
    /// In header order, and then the dead letters if they are kept.
    pub all: Vec<Output>,
    /// The last has the dead letters, if those are kept.
    writers: Threads<WriterEnd>,
    /// The processor time of the writers, once they have ended.
    pub writer_time: Duration,
}

pub(crate) struct Output {
    pub format: ChannelFormat,
    pub is_dead_letters: bool,
    pub writer: Writer,
    pub guarantee: Guarantee,
    committer: Option<Arc<dyn Committer>>,
}

pub(crate) struct OutputsContext<'a> {
    pub options: &'a Options,
    pub team: Option<Team>,
    pub saved: Option<&'a Checkpoint>,
    pub pool: &'a Pool,
    pub controls: &'a Controls,
}

impl Outputs {
    pub fn open(
        bindings: &Bindings,
        files: &mut Files,
        context: &OutputsContext<'_>,
    ) -> Result<Self, OpenError> {
        let outputs = bindings.outputs.iter().map(|binding| (binding, false));
        let dead_letters = bindings.dead_letters.iter().map(|binding| (binding, true));
        let open =
            |(binding, is_dead_letters)| Output::open(binding, is_dead_letters, files, context);
        let mut opened = Self::default();
        opened.all = outputs
            .chain(dead_letters)
            .map(open)
            .collect::<Result<_, _>>()?;
        Ok(opened)
    }

    /// Gives each outlet a writer of its own.
    pub fn start(
        &mut self,
        outlets: Vec<Outlet>,
        dead_letters: Option<Outlet>,
    ) -> Result<(), Refused> {
        self.start_committers()?;
        for (output, outlet) in self.all.iter().zip(outlets.into_iter().chain(dead_letters)) {
            // The reader of an output may have had enough, but a lost dead letter is a lost message.
            let if_reader_leaves = (output.is_dead_letters)
                .then(|| Fault::of_run("cannot write the dead letters", "their reader has left"));
            let writer = output.writer.clone();
            (self.writers).spawn("writer", move || writer.write(outlet, if_reader_leaves))?;
        }
        Ok(())
    }

    /// Has `group` write them all. See [`GroupOutputs::keep_order`].
    pub fn start_in_group(
        &mut self,
        outlets: Vec<Outlet>,
        dead_letters: Option<Outlet>,
        group: Arc<dyn Group>,
        keep_order: bool,
    ) -> Result<(), Refused> {
        self.start_committers()?;
        let named = |(output, outlet): (&Output, _)| {
            (output.format.channel.clone(), output.writer.clone(), outlet)
        };
        let outputs = GroupOutputs {
            outputs: self.all.iter().zip(outlets).map(named).collect(),
            dead_letters: (self.all.last().map(|last| last.writer.clone())).zip(dead_letters),
            keep_order,
        };
        self.writers
            .spawn("writer", move || match group.store(outputs) {
                true => WriterEnd::Whole,
                false => WriterEnd::Short,
            })
    }

    fn start_committers(&self) -> Result<(), Refused> {
        let mut detached = Threads::default();
        (self.committers().cloned())
            .try_for_each(|it| detached.spawn("publisher", move || it.run()))
    }

    pub fn committers(&self) -> impl Iterator<Item = &Arc<dyn Committer>> {
        self.all.iter().flat_map(|output| &output.committer)
    }

    /// Ready once the committers have delivered all that they may. It gives the faults of any that fail.
    pub fn poll_delivered(&self, waker: &Waker) -> Poll<Vec<Fault>> {
        let mut faults = Vec::new();
        for Output {
            writer, committer, ..
        } in &self.all
        {
            if let Some(committer) = committer
                && let Err(error) = ready!(committer.poll_delivered(waker))
            {
                faults.push(writer.fault(&error));
            }
        }
        Poll::Ready(faults)
    }

    /// Waits for the writers of a run that has come to its end. Returns whether any dead letters were lost.
    pub fn join(&mut self) -> bool {
        let ends;
        (ends, self.writer_time) = self.writers.join(None);
        self.all.last().is_some_and(|last| last.is_dead_letters)
            && ends.last() != Some(&Some(WriterEnd::Whole))
    }

    /// Gives the writers of a run that was stopped a moment to finish.
    pub fn join_briefly(&mut self) {
        self.writer_time = self.writers.join(Some(LAST_WRITES)).1;
    }

    /// One for each output that has dropped marks without being asked to.
    pub fn warnings(&self) -> impl Iterator<Item = String> {
        self.all.iter().filter_map(|Output { format, writer, .. }| {
            let marks = writer.with_sink(|sink| sink.marks_dropped())?;
            let name = format.split_by.as_ref().map_or(format.file_type.format.name(), |_| "an output that is split");
 let channel = &format.channel;
            (marks > 0 && format.marks.is_none()).then(|| format!("{name} has no marks, so output `{channel}` lacks {marks} of them; --marks drop says that this is meant"))
        })
    }
}

impl Output {
    fn open(
        Binding {
            address, format, ..
        }: &Binding,
        is_dead_letters: bool,
        files: &mut Files,
        context: &OutputsContext<'_>,
    ) -> Result<Self, OpenError> {
        let saved = match context.saved {
            // Dead letters may have been added since the checkpoint.
            Some(saved) if is_dead_letters => saved.dead_letters.as_ref(),
            Some(saved) => Some(
                saved
                    .output(&format.channel)
                    .map_err(OpenError::Checkpoint)?,
            ),
            None => None,
        };
        let checkpointer = &context.controls.waker();
        let sink = address.open_sink(SinkContext {
            format: format.clone(),
            is_dead_letters,
            mode: match (&context.options.checkpoint, &context.options.group) {
                (Some(_), _) => SinkMode::Checkpointed {
                    saved,
                    checkpointer,
                },
                (None, Some(_)) => SinkMode::InGroup,
                (None, None) => SinkMode::Plain,
            },
            team: context.team.clone(),
            files,
            notice: context.controls.notice.clone(),
            make_way: context.controls.make_way.clone(),
            spawner: context.pool.spawner(),
        })?;
        Ok(Self {
            format: format.clone(),
            is_dead_letters,
            guarantee: sink.guarantee(),
            committer: sink.committer(),
            writer: Writer::new(sink),
        })
    }
}

impl Drop for Outputs {
    fn drop(&mut self) {
        self.committers().for_each(|committer| committer.close());
    }
}
