//! The threads of readers and writers, whose processor time is the serial part of a run.

use std::io;
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use ak_message::io_reason;
use rustix::time::{ClockId, clock_gettime};

use crate::refused::Refused;

pub(super) struct Threads<T>(Vec<JoinHandle<(T, Duration)>>);

impl<T> Default for Threads<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<T: Send + 'static> Threads<T> {
    pub fn spawn(
        &mut self,
        name: &str,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> Result<(), Refused> {
        let timed = || {
            let result = work();
            let time = clock_gettime(ClockId::ThreadCPUTime);
            (result, Duration::try_from(time).unwrap_or_default())
        };
        let thread = thread::Builder::new().name(name.to_owned()).spawn(timed);
        thread.map(|thread| self.0.push(thread)).map_err(no_thread)
    }

    /// Gives each thread's result, and the processor time of all. A thread that has panicked, or
    /// has not ended within `patience`, has neither.
    pub fn join(&mut self, patience: Option<Duration>) -> (Vec<Option<T>>, Duration) {
        let started = Instant::now();
        while patience.is_some_and(|patience| started.elapsed() < patience)
            && !self.0.iter().all(JoinHandle::is_finished)
        {
            thread::sleep(Duration::from_millis(1));
        }
        let mut total = Duration::ZERO;
        let results = self.0.drain(..).map(|thread| {
            let joined = (patience.is_none() || thread.is_finished()).then(|| thread.join());
            let (result, time) = joined?.ok()?;
            total += time;
            Some(result)
        });
        (results.collect(), total)
    }
}

pub(crate) fn no_thread(error: io::Error) -> Refused {
    Refused::because(format!("cannot start a thread: {}", io_reason(&error)))
}
