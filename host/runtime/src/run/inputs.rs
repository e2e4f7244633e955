//! The inputs of a run, from opening them to reading them.

use std::fs::File;
use std::sync::Arc;

use ak_engine::Inlet;
use ak_streams::nats::{Group, Link, SubjectReader};
use ak_streams::{Bookmark, Endpoint, Files, Source};

use super::Controls;
use crate::binding::{Binding, Target};
use crate::{Program, Refused};

/// In header order.
pub(crate) struct Inputs {
    pub all: Vec<Input>,
    workers: usize,
}

pub(crate) struct Input {
    pub name: String,
    pub source: Source,
    /// If it is neither a pipe nor a subject.
    pub plain_file: Option<Arc<File>>,
    pub subject: Option<String>,
    /// With checkpoints.
    pub bookmark: Option<Bookmark>,
    /// Until its reader has it.
    opened: Option<Opened>,
}

enum Opened {
    File(Endpoint),
    Subject(Box<Link>),
}

/// It blocks until its input has ended.
type Reader = Box<dyn FnOnce(Inlet) + Send>;

impl Inputs {
    pub fn open(
        program: &Program,
        bindings: &[Binding],
        files: &mut Files,
        controls: &Controls,
    ) -> Result<Self, Refused> {
        let open = |(binding, source): (&Binding, Source)| {
            let (name, plain_file, subject, opened) = match &binding.target {
                Target::File(location) => {
                    let endpoint =
                        files.input(location, &format!("the input `{}`", binding.form.channel))?;
                    (
                        endpoint.name.clone(),
                        endpoint.plain_file(),
                        None,
                        Opened::File(endpoint),
                    )
                }
                Target::Subject(address) => {
                    let link =
                        Link::open(address, controls.notice.clone()).map_err(Refused::because)?;
                    (
                        address.to_string(),
                        None,
                        Some(address.subject.clone()),
                        Opened::Subject(Box::new(link)),
                    )
                }
            };
            let source = Source {
                format: binding.form.file_type.format,
                ..source
            };
            Ok(Input {
                name,
                source,
                plain_file,
                subject,
                bookmark: None,
                opened: Some(opened),
            })
        };
        let all = bindings.iter().zip(program.sources()?).map(open);
        Ok(Self {
            all: all.collect::<Result<_, Refused>>()?,
            workers: program.options.workers().get(),
        })
    }

    pub fn plain_files(&self) -> Vec<usize> {
        (0..self.all.len())
            .filter(|index| self.all[*index].plain_file.is_some())
            .collect()
    }

    pub fn first_link(&mut self) -> Option<&mut Link> {
        match self.all.first_mut()?.opened.as_mut()? {
            Opened::Subject(link) => Some(link),
            Opened::File(_) => None,
        }
    }

    pub fn readers(&mut self, group: Option<&Group>) -> Result<Vec<Reader>, Refused> {
        let workers = self.workers;
        let reader = |input: &mut Input| -> Result<Reader, Refused> {
            let (source, bookmark) = (input.source.clone(), input.bookmark.clone());
            Ok(
                match (
                    input.opened.take().expect("an input has one reader"),
                    group.cloned(),
                ) {
                    (Opened::File(endpoint), _) => {
                        Box::new(move |inlet| ak_streams::read(endpoint, &source, inlet, bookmark))
                    }
                    (Opened::Subject(link), Some(group)) => {
                        Box::new(move |inlet| group.read(*link, &source, inlet, workers))
                    }
                    (Opened::Subject(link), None) => {
                        let reader = SubjectReader::new(*link, bookmark.unwrap_or_default())
                            .map_err(Refused::because)?;
                        Box::new(move |inlet| reader.read(&source, inlet))
                    }
                },
            )
        };
        self.all.iter_mut().map(reader).collect()
    }
}
