//! Moves an output of the network into its sink, and lets a checkpoint stop that.

use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::task::{Poll, Waker, ready};
use std::time::{Duration, Instant};

use ak_engine::{Fault, Outlet, block_on};
use ak_message::io_reason;
use parking_lot::{Mutex, MutexGuard};

use super::{Prepare, Sink};
use crate::jobs::panicked;

/// Clones write to the same sink.
#[derive(Clone)]
pub struct Writer {
    pub name: Arc<str>,
    /// The lock is held from taking a batch until the sink has that, so a checkpoint finds each batch
    /// in the network or else in the sink. `None` once a checkpoint has stopped it for good.
    sink: Arc<Mutex<Option<Box<dyn Sink>>>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum WriterEnd {
    /// The sink took all that it was given.
    Whole,
    /// The sink's reader has left, or the run has been told why it failed.
    Short,
}

/// A sink that takes nothing from the network while this lasts.
pub struct PausedSink<'a>(MutexGuard<'a, Option<Box<dyn Sink>>>);

impl Writer {
    pub fn new(sink: Box<dyn Sink>) -> Self {
        Self {
            name: sink.name().into(),
            sink: Arc::new(Mutex::new(Some(sink))),
        }
    }

    /// Writes until the end of the stream, or until its reader leaves, which is no fault unless
    /// `if_reader_leaves` is one.
    pub fn write(&self, outlet: Outlet, mut if_reader_leaves: Option<Fault>) -> WriterEnd {
        let mut lingers_until = None;
        block_on(|waker| {
            loop {
                lingers_until.take_if(|until| {
                    *until <= Instant::now() || outlet.poll_filled(waker).is_ready()
                });
                if lingers_until.is_some() {
                    return (Poll::Pending, lingers_until);
                }
                let mut locked = self.sink.lock();
                let Some(sink) = locked.as_deref_mut() else {
                    return (Poll::Ready(WriterEnd::Whole), None);
                };
                // The run must fail before a checkpoint gets the lock, and finds a batch missing.
                let poll = AssertUnwindSafe(|| poll_move(sink, &outlet, waker));
                let moved =
                    catch_unwind(poll).unwrap_or_else(|_| Poll::Ready(Err(panicked("writer"))));
                let end = match moved {
                    Poll::Pending => return (Poll::Pending, sink.due()),
                    Poll::Ready(Ok(true)) => {
                        let linger = sink.linger();
                        lingers_until = (!linger.is_zero()).then(|| Instant::now() + linger);
                        continue;
                    }
                    Poll::Ready(Ok(false)) => WriterEnd::Whole,
                    Poll::Ready(Err(error)) => {
                        let fault = match error.kind() {
                            io::ErrorKind::BrokenPipe => if_reader_leaves.take(),
                            _ => Some(self.fault(&error)),
                        };
                        fault.into_iter().for_each(|fault| outlet.fail(fault));
                        WriterEnd::Short
                    }
                };
                sink.close();
                return (Poll::Ready(end), None);
            }
        })
    }

    pub fn fault(&self, error: &io::Error) -> Fault {
        Fault::of_run(format!("cannot write {}", self.name), io_reason(error))
    }

    /// `None` if it is waiting for the reader of a pipe.
    pub fn pause(&self, patience: Duration) -> Option<PausedSink<'_>> {
        self.sink.try_lock_for(patience).map(PausedSink)
    }

    /// `None` if it has been stopped.
    pub fn with_sink<T>(&self, act: impl FnOnce(&mut dyn Sink) -> T) -> Option<T> {
        self.sink.lock().as_mut().map(|sink| act(&mut **sink))
    }
}

/// Gives whether there may be more.
fn poll_move(sink: &mut dyn Sink, outlet: &Outlet, waker: &Waker) -> Poll<io::Result<bool>> {
    ready!(sink.poll_room(waker))?;
    Poll::Ready(match ready!(outlet.poll_next(waker)) {
        Some(batches) => sink.take(&batches, outlet),
        None => sink.end(!outlet.is_broken()).map(|()| false),
    })
}

impl PausedSink<'_> {
    pub fn prepare(&self) -> Prepare {
        match &*self.0 {
            Some(sink) => sink.prepare(),
            None => Box::new(|| Err(io::Error::other("it has been stopped"))),
        }
    }

    /// Leaves it just where it is, for good.
    pub fn stop(mut self) {
        *self.0 = None;
    }
}
