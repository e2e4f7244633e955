//! A subject as an input, read alone or as a member of a group.

use std::sync::Arc;
use std::time::Instant;

use ak_checkpoint::Record;

use super::group::Membership;
use super::reader::{SubjectPosition, SubjectReader};
use super::{Link, SubjectAddress};
use crate::bookmark::{Bookmark, PausedSource};
use crate::connector::{Group, OpenError, Reader, Source, SourceContext, SourceInfo};
use crate::spec::InputSpec;

const KIND: &str = "nats-source";
const VERSION: u32 = 1;

pub(super) struct SubjectSource {
    info: SourceInfo,
    spec: InputSpec,
    workers: usize,
    /// The reader takes this.
    link: Option<Link>,
    bookmark: Bookmark<SubjectPosition>,
    membership: Option<Arc<Membership>>,
}

impl SubjectSource {
    pub fn open(address: &SubjectAddress, context: SourceContext<'_>) -> Result<Self, OpenError> {
        Ok(Self {
            link: Some(Link::open(address, context.notice)?),
            info: SourceInfo {
                name: address.to_string(),
                identity: address.identity(),
                shared_name: Some(address.subject.clone()),
                is_prompt: false,
                resume_caveat: None,
            },
            spec: context.spec,
            workers: context.spawner.threads().max(1),
            bookmark: Bookmark::default(),
            membership: None,
        })
    }
}

impl Source for SubjectSource {
    fn info(&self) -> &SourceInfo {
        &self.info
    }

    fn resume(&mut self, saved: Option<&Record>) -> Result<(), OpenError> {
        let saved = saved.map(|it| it.read(KIND, VERSION)).transpose();
        self.bookmark = Bookmark::at(saved.map_err(OpenError::Checkpoint)?.unwrap_or_default());
        Ok(())
    }

    fn join_group(&mut self, name: &str, program: &str) -> Result<Arc<dyn Group>, OpenError> {
        let link = self
            .link
            .as_mut()
            .expect("a group is joined before reading");
        let membership = Arc::new(Membership::join(link, name, program)?);
        Ok(self.membership.insert(membership).clone())
    }

    fn reader(&mut self, _: Option<Instant>) -> Result<Reader, OpenError> {
        let link = self.link.take().expect("an input has one reader");
        let (spec, workers) = (self.spec.clone(), self.workers);
        if let Some(membership) = self.membership.clone() {
            return Ok(Reader {
                refusal: None,
                read: Box::new(move |inlet| membership.read(link, &spec, inlet, workers)),
            });
        }
        let reader = SubjectReader::new(link, self.bookmark.clone())?;
        Ok(Reader {
            refusal: reader.refusal(),
            read: Box::new(move |inlet| reader.read(&spec, inlet)),
        })
    }

    fn pause(&self) -> PausedSource<'_> {
        (self.bookmark).pause(|position| Record::new(KIND, VERSION, position))
    }
}
