//! Tries the laws that a box's category claims, on the messages that reached it.
//!
//! A law is tried on *cases*, which are drawn from those messages in a fixed way. The first
//! case that breaks it is shrunk.

mod algebra;
mod answers;
mod law;
mod recorder;
mod results;
mod resumable;
mod runner;
mod shrink;
mod stateless;
mod subject;

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;
use std::rc::Rc;
use std::time::Duration;

use ak_lang::VertexKind;
use ak_runtime::{Host, Program};

use crate::{Entry, Status, Summary};
pub(crate) use recorder::Recorder;
use subject::Subject;

/// A message in the encoding of the box under test.
type EncodedMessage = Rc<[u8]>;

/// Groups of messages. Each law says what its groups are.
type Case = Vec<Vec<EncodedMessage>>;

const LINE_WIDTH: usize = 80;

/// The boxes of all the examples so far.
#[derive(Default)]
pub(crate) struct Subjects {
    /// Uses of a box share their messages if they have the same name and parameters, come from
    /// the same components, and are both audited or both not.
    subjects: BTreeMap<(String, Vec<PathBuf>, bool), Subject>,
    components: BTreeSet<PathBuf>,
    /// The name of every box in `components`.
    names: BTreeSet<String>,
}

impl Subjects {
    /// Adds the boxes of `program`, with the inputs that `recorder` saw in a run of it.
    pub fn add(&mut self, host: &Host, program: &Program, recorder: &Recorder) {
        for path in program.components() {
            if self.components.insert(path.clone()) {
                let inspections = host.inspect(path, program.options().largest_component());
                let boxes = inspections.into_iter().flat_map(|each| each.boxes);
                self.names.extend(boxes.map(|each| each.name));
            }
        }
        for (id, vertex) in program.network().vertices.iter().enumerate() {
            if let VertexKind::Box(used) = &vertex.kind {
                let subject = Subject::new(vertex, used, program.factory(id));
                let is_audited = subject.factory.rules().is_audited;
                let key = (
                    subject.label.clone(),
                    program.components().to_vec(),
                    is_audited,
                );
                (self.subjects.entry(key).or_insert(subject))
                    .add(&recorder.take(id), vertex.keyed.as_deref());
            }
        }
    }

    pub fn try_laws(self, time: Duration, summary: &mut Summary, emit: &mut dyn FnMut(Entry)) {
        let (reached, idle): (Vec<_>, Vec<_>) =
            self.subjects.values().partition(|each| each.is_reached);
        for subject in &reached {
            results::of(subject, time, summary)
                .into_iter()
                .for_each(&mut *emit);
        }
        let used: BTreeSet<_> = self.subjects.values().map(|each| &each.name).collect();
        let unused = self.names.iter().filter(|name| !used.contains(name));
        let idle = idle.iter().map(|each| &each.label);
        let unreached: BTreeSet<_> = (unused.chain(idle))
            .filter(|label| reached.iter().all(|each| each.label != **label))
            .cloned()
            .collect();
        summary.boxes_unreached = unreached.len();
        if !unreached.is_empty() {
            emit(Entry {
                details: wrapped(unreached),
                ..Entry::new(Status::Untried, "no example reaches these boxes:".into())
            });
        }
    }
}

fn wrapped(names: BTreeSet<String>) -> Vec<String> {
    let mut lines = Vec::<String>::new();
    for name in names {
        match lines.last_mut() {
            Some(line) if line.len() + name.len() < LINE_WIDTH => line.extend([" ", &name]),
            _ => lines.push(name),
        }
    }
    lines
}
