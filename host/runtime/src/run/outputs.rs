//! The outputs of a run and its dead letters, from opening them to saying how they ended.

use std::task::{Poll, Waker, ready};
use std::thread::JoinHandle;

use ak_engine::{Fault, Outlet};
use ak_message::io_reason;
use ak_streams::nats::{Group, Link, Outbox, Publication, Results, Team};
use ak_streams::{Ending, Files, Form, Keep, Marks, Progress, Sink};
use parking_lot::Mutex;

use super::{Controls, Finished, spawn};
use crate::binding::{Binding, Bindings, Target};
use crate::checkpoint::Saved;
use crate::{Program, Refused};

/// In header order, and then the dead letters if they are kept.
pub(crate) struct Outputs(pub Vec<Output>);

pub(crate) struct Output {
    form: Form,
    pub sink: Sink,
    /// Whether what has been written to it cannot be taken back.
    pub is_pipe: bool,
    pub outbox: Option<Outbox>,
    /// Until its publisher has it.
    link: Mutex<Option<Link>>,
}

/// The threads that write. The last has the dead letters, if those are kept.
pub(super) struct Writers {
    threads: Vec<JoinHandle<Ending>>,
    has_dead_letters: bool,
}

impl Outputs {
    pub fn open(
        program: &Program,
        bindings: &Bindings,
        team: Option<Team>,
        saved: Option<&Saved>,
        files: &mut Files,
        controls: &Controls,
    ) -> Result<Self, Refused> {
        let has_checkpoints = program.options.checkpoint.is_some();
        let open = |(index, Binding { target, form }): (usize, &Binding)| {
            let channel = &form.channel;
            let is_output = index < bindings.outputs.len();
            let (of_file, of_subject) = match saved.and_then(|saved| saved.outputs.get(index)) {
                Some(Progress::File(progress)) => (Some(progress), None),
                Some(Progress::Subject(progress)) => (None, Some(progress.clone())),
                None => (None, None),
            };
            let (sink, is_pipe, outbox, link) = match target {
                Target::File(location) => {
                    let keep = match (has_checkpoints, &program.options.group) {
                        (true, _) => Keep::Covered(of_file),
                        (_, Some(_)) => Keep::All,
                        _ => Keep::Nothing,
                    };
                    let role = if is_output {
                        &format!("the output `{channel}`")
                    } else {
                        "the dead-letter file"
                    };
                    let endpoint = files.output(location, role, keep)?;
                    let is_pipe = !endpoint.is_ours;
                    (
                        Sink::file(endpoint, form.clone(), of_file, controls.make_way.clone()),
                        is_pipe,
                        None,
                        None,
                    )
                }
                Target::Subject(address) => {
                    let link =
                        Link::open(address, controls.notice.clone()).map_err(Refused::because)?;
                    let publication = Publication {
                        channel: channel.clone(),
                        format: form.file_type.format,
                        keeps_marks: form.marks != Some(Marks::Drop),
                        has_end: is_output,
                        checkpointer: has_checkpoints.then(|| controls.waker()),
                        team: team.clone(),
                    };
                    let outbox = Outbox::new(&link, publication, of_subject)
                        .map_err(|error| Refused::because(io_reason(&error)))?;
                    (outbox.sink(&link), false, Some(outbox), Some(link))
                }
            };
            Ok(Output {
                form: form.clone(),
                sink,
                is_pipe,
                outbox,
                link: Mutex::new(link),
            })
        };
        let all = bindings
            .outputs
            .iter()
            .chain(&bindings.dead_letters)
            .enumerate();
        all.map(open).collect::<Result<_, _>>().map(Self)
    }

    /// With a group goes whether its net keeps the order of each message's results.
    pub(super) fn start(
        &self,
        outlets: Vec<Outlet>,
        dead_letters: Option<Outlet>,
        group: Option<(Group, bool)>,
    ) -> Result<Writers, Refused> {
        for output in &self.0 {
            if let Some((outbox, link)) = output.outbox.clone().zip(output.link.lock().take()) {
                spawn("publisher", move || outbox.publish(link))?;
            }
        }
        let has_dead_letters = dead_letters.is_some();
        let threads = match group {
            Some((group, keep_order)) => {
                let named = |(output, outlet): (&Output, _)| {
                    (output.form.channel.clone(), output.sink.clone(), outlet)
                };
                let results = Results {
                    outputs: self.0.iter().zip(outlets).map(named).collect(),
                    dead_letters: self
                        .0
                        .last()
                        .map(|last| last.sink.clone())
                        .zip(dead_letters),
                    keep_order,
                };
                vec![spawn("writer", move || {
                    if group.store(results) {
                        Ending::Whole
                    } else {
                        Ending::Failed
                    }
                })?]
            }
            None => {
                let write = |(output, outlet): (&Output, _)| {
                    let sink = output.sink.clone();
                    spawn("writer", move || sink.write(outlet))
                };
                let outlets = outlets.into_iter().chain(dead_letters);
                self.0
                    .iter()
                    .zip(outlets)
                    .map(write)
                    .collect::<Result<_, _>>()?
            }
        };
        Ok(Writers {
            threads,
            has_dead_letters,
        })
    }

    pub fn need_checkpoint(&self) -> bool {
        self.0
            .iter()
            .flat_map(|output| &output.outbox)
            .any(Outbox::needs_checkpoint)
    }

    /// Ready once the subjects have all that may be published. It gives the faults of any that fail.
    pub fn poll_published(&self, waker: &Waker) -> Poll<Vec<Fault>> {
        let mut faults = Vec::new();
        for Output { sink, outbox, .. } in &self.0 {
            if let Some(outbox) = outbox {
                faults.extend(
                    ready!(outbox.poll_stored(waker))
                        .err()
                        .map(|error| sink.fault(&error)),
                );
            }
        }
        Poll::Ready(faults)
    }

    pub(super) fn report(
        &self,
        Writers {
            threads,
            has_dead_letters,
        }: Writers,
        finished: &mut Finished,
    ) {
        let endings = Vec::from_iter(
            threads
                .into_iter()
                .map(|thread| thread.join().unwrap_or(Ending::Failed)),
        );
        let of_dead_letters = endings
            .last()
            .filter(|_| has_dead_letters)
            .unwrap_or(&Ending::Whole);
        finished.lost_dead_letters = *of_dead_letters != Ending::Whole;
        // The reader of an output may have had enough, but a lost dead letter is a lost message.
        if *of_dead_letters == Ending::ReaderLeft {
            finished.faults.push(Fault::of_run(
                "cannot write the dead letters",
                "their reader has left",
            ));
        }
        for Output { form, sink, .. } in &self.0 {
            if let (marks @ 1.., None) = (sink.marks_dropped(), form.marks) {
                let (name, channel) = (form.file_type.format.name(), &form.channel);
                finished.warnings.push(format!("{name} has no marks, so output `{channel}` lacks {marks} of them; --marks drop says that this is meant"));
            }
        }
    }
}

impl Drop for Outputs {
    fn drop(&mut self) {
        self.0
            .iter()
            .flat_map(|output| &output.outbox)
            .for_each(Outbox::close);
    }
}
