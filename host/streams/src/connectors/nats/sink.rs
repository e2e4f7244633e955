//! A subject as an output. The sink fills an outbox, and its committer publishes that.

use std::io;
use std::sync::Arc;
use std::task::{Poll, Waker};

use ak_checkpoint::Record;
use ak_engine::Outlet;
use ak_message::{Batch, io_reason};
use parking_lot::Mutex;

use super::outbox::{Outbox, Publication};
use super::{Link, SubjectAddress};
use crate::connector::{
    Committer, Guarantee, OpenError, Prepare, Prepared, Sink, SinkContext, SinkMode,
};
use crate::spec::Marks;

const KIND: &str = "nats-sink";
const VERSION: u32 = 1;

pub(super) struct SubjectSink {
    name: String,
    outbox: Outbox,
    committer: Arc<SubjectCommitter>,
}

struct SubjectCommitter {
    outbox: Outbox,
    /// The publishing thread takes this.
    link: Mutex<Option<Link>>,
}

impl SubjectSink {
    pub fn open(address: &SubjectAddress, context: SinkContext<'_>) -> Result<Self, OpenError> {
        let mut link = Link::open(address, context.notice)?;
        link.check_writable()?;
        let (saved, checkpointer) = match context.mode {
            SinkMode::Checkpointed {
                saved,
                checkpointer,
            } => (saved, Some(checkpointer.clone())),
            SinkMode::Plain | SinkMode::InGroup => (None, None),
        };
        let saved = saved.map(|it| it.read(KIND, VERSION)).transpose();
        let publication = Publication {
            format: context.format.file_type.format,
            keeps_marks: context.format.marks != Some(Marks::Drop),
            channel: context.format.channel,
            has_end: !context.is_dead_letters,
            keeps_order: !matches!(context.mode, SinkMode::InGroup),
            checkpointer,
            team: context.team,
        };
        let outbox = Outbox::new(&link, publication, saved.map_err(OpenError::Checkpoint)?)
            .map_err(|error| io_reason(&error))?;
        let committer = Arc::new(SubjectCommitter {
            outbox: outbox.clone(),
            link: Mutex::new(Some(link)),
        });
        Ok(Self {
            name: address.to_string(),
            outbox,
            committer,
        })
    }
}

impl Sink for SubjectSink {
    fn name(&self) -> String {
        self.name.clone()
    }

    fn guarantee(&self) -> Guarantee {
        Guarantee::ExactlyOnce
    }

    fn poll_room(&mut self, waker: &Waker) -> Poll<io::Result<()>> {
        self.outbox.poll_room(waker)
    }

    fn take(&mut self, batches: &[Batch], outlet: &Outlet) -> io::Result<bool> {
        Ok(self.outbox.take(batches, outlet))
    }

    fn end(&mut self, is_complete: bool) -> io::Result<()> {
        if is_complete {
            self.outbox.end();
        }
        Ok(())
    }

    fn poll_stored(&mut self, waker: &Waker) -> Poll<io::Result<()>> {
        self.outbox.poll_stored(waker)
    }

    fn prepare(&self) -> Prepare {
        let (outbox, progress) = (self.outbox.clone(), self.outbox.progress());
        Box::new(move || {
            Ok(Prepared {
                record: Record::new(KIND, VERSION, &progress),
                commit: Box::new(move || outbox.release(&progress)),
            })
        })
    }

    fn committer(&self) -> Option<Arc<dyn Committer>> {
        Some(self.committer.clone())
    }

    fn set_cause(&mut self, id: Option<String>) {
        self.outbox.name_after(id);
    }
}

impl Committer for SubjectCommitter {
    fn run(&self) {
        let link = self.link.lock().take();
        self.outbox.publish(link.expect("a committer is run once"));
    }

    fn needs_checkpoint(&self) -> bool {
        self.outbox.needs_checkpoint()
    }

    fn is_stalled(&self) -> bool {
        self.outbox.is_stalled()
    }

    fn poll_delivered(&self, waker: &Waker) -> Poll<io::Result<()>> {
        self.outbox.poll_stored(waker)
    }

    fn close(&self) {
        self.outbox.close();
    }
}
