//! Where an output of the network goes, and how far it has got.

mod file;
mod spelling;
mod table;
mod text;
mod write_behind;

use std::future::poll_fn;
use std::io;
use std::sync::Arc;
use std::task::{Poll, Waker, ready};
use std::time::Duration;

use ak_engine::{Fault, Outlet, wait_for};
use ak_message::{Batch, io_reason};
use parking_lot::{Mutex, MutexGuard};
use serde::{Deserialize, Serialize};

use file::FileWriter;
pub use file::{FileProgress, MakeWay};
pub use spelling::Form;
pub(crate) use text::{line_of, refusal};

use crate::Endpoint;
use crate::nats::{Outbox, OutboxProgress};

/// What a checkpoint holds of an output. It is part of their format.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Progress {
    File(FileProgress),
    Subject(OutboxProgress),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    /// It took all that it was given.
    Whole,
    ReaderLeft,
    /// The run has been told why.
    Failed,
}

/// Clones write to the same place.
#[derive(Clone)]
pub struct Sink {
    pub name: Arc<str>,
    /// It is held from taking a batch until that is written, so a checkpoint finds each batch
    /// in the network or else here.
    destination: Arc<Mutex<Destination>>,
}

pub(crate) enum Destination {
    File(Box<FileWriter>),
    Subject(Outbox),
    /// It takes nothing more.
    Stopped,
}

/// A sink that takes nothing from the network while this lasts.
pub struct HeldSink<'a>(MutexGuard<'a, Destination>);

impl Sink {
    pub fn file(
        endpoint: Endpoint,
        form: Form,
        progress: Option<&FileProgress>,
        make_way: MakeWay,
    ) -> Self {
        let name = endpoint.name.clone();
        let writer = FileWriter::new(endpoint, form, progress, make_way);
        Self::new(&name, Destination::File(Box::new(writer)))
    }

    pub(crate) fn new(name: &str, destination: Destination) -> Self {
        Self {
            name: name.into(),
            destination: Arc::new(Mutex::new(destination)),
        }
    }

    /// Writes until the end of the stream, or until its reader leaves, which is no fault.
    pub fn write(&self, outlet: Outlet) -> Ending {
        wait_for(poll_fn(|context| {
            loop {
                let mut destination = self.destination.lock();
                let ending = match ready!(destination.poll_move(&outlet, context.waker())) {
                    Ok(true) => continue,
                    Ok(false) => Ending::Whole,
                    Err(error) => self.give_up(&error, &outlet),
                };
                destination.close();
                return Poll::Ready(ending);
            }
        }))
    }

    pub(crate) fn give_up(&self, error: &io::Error, outlet: &Outlet) -> Ending {
        if error.kind() == io::ErrorKind::BrokenPipe {
            return Ending::ReaderLeft;
        }
        outlet.fail(self.fault(error));
        Ending::Failed
    }

    pub fn fault(&self, error: &io::Error) -> Fault {
        Fault::of_run(format!("cannot write {}", self.name), io_reason(error))
    }

    pub(crate) fn lock(&self) -> MutexGuard<'_, Destination> {
        self.destination.lock()
    }

    /// `None` if it is waiting for the reader of a pipe.
    pub fn hold(&self, patience: Duration) -> Option<HeldSink<'_>> {
        self.destination.try_lock_for(patience).map(HeldSink)
    }

    /// How many marks its format has had no place for.
    pub fn marks_dropped(&self) -> u64 {
        match &*self.lock() {
            Destination::File(writer) => writer.progress.marks_dropped,
            _ => 0,
        }
    }
}

impl HeldSink<'_> {
    /// The result puts all that has been written on disk, and may be called after letting go.
    pub fn progress(&self) -> Box<dyn FnOnce() -> io::Result<Progress>> {
        match &*self.0 {
            Destination::File(writer) => {
                let sync = writer.syncer();
                Box::new(|| sync().map(Progress::File))
            }
            Destination::Subject(outbox) => {
                let progress = outbox.progress();
                Box::new(|| Ok(Progress::Subject(progress)))
            }
            Destination::Stopped => Box::new(|| Err(io::Error::other("it has been stopped"))),
        }
    }

    /// Leaves it just where it is.
    pub fn stop(mut self) {
        *self.0 = Destination::Stopped;
    }
}

impl Destination {
    /// Gives whether there may be more.
    fn poll_move(&mut self, outlet: &Outlet, waker: &Waker) -> Poll<io::Result<bool>> {
        if matches!(self, Self::Stopped) {
            return Poll::Ready(Ok(false));
        }
        ready!(self.poll_room(waker))?;
        Poll::Ready(match ready!(outlet.poll_next(waker)) {
            Some(batches) => self.take(&batches, outlet),
            None => self.end(!outlet.is_broken()).map(|()| false),
        })
    }

    pub fn poll_room(&mut self, waker: &Waker) -> Poll<io::Result<()>> {
        match self {
            Self::File(writer) => Poll::Ready(writer.open()),
            Self::Subject(outbox) => outbox.poll_room(waker),
            Self::Stopped => Poll::Ready(Ok(())),
        }
    }

    /// Returns whether the output goes on.
    pub fn take(&mut self, batches: &[Batch], outlet: &Outlet) -> io::Result<bool> {
        match self {
            Self::File(writer) => writer.take(batches, outlet),
            Self::Subject(outbox) => Ok(outbox.take(batches, outlet)),
            Self::Stopped => Ok(false),
        }
    }

    pub fn end(&mut self, is_complete: bool) -> io::Result<()> {
        match self {
            Self::File(writer) => writer.open().and_then(|()| writer.end(is_complete))?,
            Self::Subject(outbox) if is_complete => outbox.end(),
            _ => {}
        }
        Ok(())
    }

    /// The reader of a pipe then sees the end.
    pub fn close(&mut self) {
        if let Self::File(writer) = self {
            writer.close();
        }
    }

    /// Ready once all that it has taken would outlast a crash.
    pub fn poll_stored(&mut self, waker: &Waker) -> Poll<io::Result<()>> {
        match self {
            Self::File(writer) => Poll::Ready(writer.sync()),
            Self::Subject(outbox) => outbox.poll_stored(waker),
            Self::Stopped => Poll::Ready(Ok(())),
        }
    }
}
