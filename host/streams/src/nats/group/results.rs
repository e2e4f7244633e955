//! Stores what each message has caused, under ids that any member would give it.

use std::future::poll_fn;
use std::io;
use std::task::{Poll, Waker};
use std::time::{Duration, Instant};

use ak_engine::{Outlet, block_on, wait_for};
use ak_message::{Batch, BatchBuilder, Encoding};

use super::{Group, Shared};
use crate::Sink;
use crate::sink::Destination;

/// Past this, the results of one message are not sorted, and get no stable ids.
const MOST_SORTED_BYTES: usize = 64 << 20;
/// How long a result may wait for others. One alone costs the server ten times what it does among many.
const GATHERING: Duration = Duration::from_millis(20);

/// Where the results of a member go.
pub struct Results {
    pub outputs: Vec<(String, Sink, Outlet)>,
    pub dead_letters: Option<(Sink, Outlet)>,
    /// If not, they are sorted, so that an index always means the same result.
    pub keep_order: bool,
}

struct Output {
    channel: String,
    sink: Sink,
    outlet: Outlet,
    /// How many messages it has had all the results of.
    done: u64,
    /// Whether ids are being given for the message after those.
    is_named: bool,
    /// That message's results so far, while they wait to be sorted.
    unsorted: Option<(Vec<Batch>, usize)>,
    has_ended: bool,
}

/// The run has been told why.
struct Failed;

impl Group {
    /// Blocks until the outputs have ended. Returns whether all that came was stored.
    pub fn store(
        &self,
        Results {
            outputs,
            dead_letters,
            keep_order,
        }: Results,
    ) -> bool {
        let outputs = outputs.into_iter().map(|(channel, sink, outlet)| Output {
            channel,
            sink,
            outlet,
            done: 0,
            is_named: false,
            unsorted: (!keep_order).then(Default::default),
            has_ended: false,
        });
        let stored = self.0.store(
            &mut Vec::from_iter(outputs),
            dead_letters.as_ref(),
            keep_order,
        );
        self.0.ledger.lock().is_abandoned = true;
        self.0.progress.notify_one();
        stored.is_ok()
    }
}

impl Shared {
    fn store(
        &self,
        outputs: &mut [Output],
        dead_letters: Option<&(Sink, Outlet)>,
        keep_order: bool,
    ) -> Result<(), Failed> {
        let mut letters_have_ended = dead_letters.is_none();
        while !(letters_have_ended && outputs.iter().all(|output| output.has_ended)) {
            self.gather(outputs, |outputs, waker| {
                let mut has_moved = false;
                for output in outputs.iter_mut().filter(|output| !output.has_ended) {
                    has_moved |= output.take(self, keep_order, waker)?;
                }
                // A message's dead letters are there before the marks that end its results.
                if let Some((sink, outlet)) = dead_letters.filter(|_| !letters_have_ended)
                    && let Poll::Ready(letters) = outlet.poll_next(waker)
                {
                    (has_moved, letters_have_ended) = (true, letters.is_none());
                    put(sink, outlet, &letters.unwrap_or_default())?;
                }
                Ok(has_moved)
            })?;
            let sinks = outputs.iter().map(|output| (&output.sink, &output.outlet));
            for (sink, outlet) in sinks.chain(dead_letters.map(|(sink, outlet)| (sink, outlet))) {
                let stored = wait_for(poll_fn(|context| sink.lock().poll_stored(context.waker())));
                report(stored, sink, outlet)?;
            }
            self.confirm(done_by_all(outputs));
        }
        Ok(())
    }

    /// Repeats `take`, which says whether there was anything, until it is time to store.
    fn gather(
        &self,
        outputs: &mut [Output],
        mut take: impl FnMut(&mut [Output], &Waker) -> Result<bool, Failed>,
    ) -> Result<(), Failed> {
        let mut due = None;
        block_on(|waker| {
            loop {
                let Ok(has_moved) = take(outputs, waker) else {
                    return (Poll::Ready(Err(Failed)), None);
                };
                due = due.or(has_moved.then(|| Instant::now() + GATHERING));
                if due.is_some_and(|due| Instant::now() >= due || self.is_worth_storing(outputs)) {
                    return (Poll::Ready(Ok(())), None);
                }
                if !has_moved {
                    return (Poll::Pending, due);
                }
            }
        })
    }

    /// A member with little in hand never waits, and a busy one has room made before it runs dry.
    fn is_worth_storing(&self, outputs: &[Output]) -> bool {
        let ledger = self.ledger.lock();
        (done_by_all(outputs) - ledger.stored) as usize >= ledger.in_hand.len() / 4
    }

    fn confirm(&self, done: u64) {
        let ledger = &mut *self.ledger.lock();
        let more = (done - std::mem::replace(&mut ledger.stored, done)) as usize;
        ledger
            .to_acknowledge
            .extend(ledger.in_hand.drain(..more).map(|taken| taken.reply));
        self.progress.notify_one();
    }
}

impl Output {
    /// Returns whether there was anything.
    fn take(&mut self, group: &Shared, keep_order: bool, waker: &Waker) -> Result<bool, Failed> {
        let Poll::Ready(batches) = self.outlet.poll_next(waker) else {
            return Ok(false);
        };
        let Some(batches) = batches else {
            self.has_ended = true;
            let end = group
                .ledger
                .lock()
                .end
                .clone()
                .filter(|_| !self.outlet.is_broken());
            self.name(group, end.as_deref());
            let ended = self.sink.lock().end(end.is_some());
            return report(ended, &self.sink, &self.outlet).map(|()| true);
        };
        for mut batch in batches {
            while !batch.is_empty() {
                let mark = batch.mark(0);
                self.add(
                    group,
                    batch.split_front(mark.map_or(batch.len(), |mark| mark.position as usize)),
                )?;
                if mark.is_some() {
                    batch.split_front(1);
                    self.finish_message(group)?;
                    self.unsorted = (!keep_order).then(Default::default);
                }
            }
        }
        Ok(true)
    }

    fn add(&mut self, group: &Shared, results: Batch) -> Result<(), Failed> {
        let Some((held, bytes)) = &mut self.unsorted else {
            return self.put(group, &[results]);
        };
        *bytes += results.bytes().len();
        held.push(results);
        if let Some((held, _)) = self
            .unsorted
            .take_if(|(_, bytes)| *bytes > MOST_SORTED_BYTES)
        {
            self.name(group, None);
            self.put(group, &held)?;
        }
        Ok(())
    }

    fn finish_message(&mut self, group: &Shared) -> Result<(), Failed> {
        if let Some((held, _)) = self.unsorted.take() {
            let messages = held
                .iter()
                .flat_map(|batch| (0..batch.message_count()).map(|index| batch.message(index)));
            let (mut messages, mut sorted) =
                (Vec::from_iter(messages), BatchBuilder::new(Encoding::Json));
            messages.sort_unstable();
            messages
                .into_iter()
                .for_each(|message| sorted.push(message));
            self.put(group, &[sorted.finish()])?;
        }
        (self.done, self.is_named) = (self.done + 1, false);
        Ok(())
    }

    fn put(&mut self, group: &Shared, results: &[Batch]) -> Result<(), Failed> {
        if results.iter().all(Batch::is_empty) {
            return Ok(());
        }
        if !self.is_named {
            let ledger = group.ledger.lock();
            let cause = ledger.in_hand[(self.done - ledger.stored) as usize]
                .cause
                .clone();
            drop(ledger);
            self.name(group, Some(&cause));
        }
        put(&self.sink, &self.outlet, results)
    }

    fn name(&mut self, group: &Shared, cause: Option<&str>) {
        self.is_named = true;
        if let Destination::Subject(outbox) = &*self.sink.lock() {
            outbox.name_after(
                cause.map(|cause| format!("{}:{cause}:{}", group.prefix, self.channel)),
            );
        }
    }
}

fn done_by_all(outputs: &[Output]) -> u64 {
    outputs.iter().map(|output| output.done).min().unwrap_or(0)
}

fn put(sink: &Sink, outlet: &Outlet, batches: &[Batch]) -> Result<(), Failed> {
    let room = wait_for(poll_fn(|context| sink.lock().poll_room(context.waker())));
    let goes_on = report(
        room.and_then(|()| sink.lock().take(batches, outlet)),
        sink,
        outlet,
    )?;
    goes_on.then_some(()).ok_or(Failed)
}

/// Even a reader that leaves is a failure here, since the other hosts go on.
fn report<T>(result: io::Result<T>, sink: &Sink, outlet: &Outlet) -> Result<T, Failed> {
    result.map_err(|error| {
        outlet.fail(sink.fault(&error));
        Failed
    })
}
