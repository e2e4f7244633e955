//! Stores what each message has caused, under ids that any member would give it.

use std::io;
use std::task::{Poll, Waker};
use std::time::{Duration, Instant};

use ak_engine::{Outlet, block_on};
use ak_message::{Batch, BatchBuilder, Encoding};

use super::Membership;
use crate::connector::{GroupOutputs, Sink, Writer};

/// Past this, the results of one message are not sorted, and get no stable ids.
const MOST_SORTED_BYTES: usize = 64 << 20;
/// How long a result may wait for others. One alone costs the server ten times what it does among many.
const GATHERING: Duration = Duration::from_millis(20);

struct Output {
    channel: String,
    writer: Writer,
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

impl Membership {
    pub(super) fn store_results(
        &self,
        GroupOutputs {
            outputs,
            dead_letters,
            keep_order,
        }: GroupOutputs,
    ) -> bool {
        let outputs = outputs.into_iter().map(|(channel, writer, outlet)| Output {
            channel,
            writer,
            outlet,
            done: 0,
            is_named: false,
            unsorted: (!keep_order).then(Default::default),
            has_ended: false,
        });
        let outputs = &mut Vec::from_iter(outputs);
        (self.store_until_the_end(outputs, dead_letters.as_ref(), keep_order)).is_ok()
    }

    fn store_until_the_end(
        &self,
        outputs: &mut [Output],
        dead_letters: Option<&(Writer, Outlet)>,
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
                if let Some((writer, outlet)) = dead_letters.filter(|_| !letters_have_ended)
                    && let Poll::Ready(letters) = outlet.poll_next(waker)
                {
                    (has_moved, letters_have_ended) = (true, letters.is_none());
                    put(writer, outlet, &letters.unwrap_or_default())?;
                }
                Ok(has_moved)
            })?;
            let writers = outputs
                .iter()
                .map(|output| (&output.writer, &output.outlet));
            for (writer, outlet) in
                writers.chain(dead_letters.map(|(writer, outlet)| (writer, outlet)))
            {
                let stored = wait_until(writer, |sink, waker| sink.poll_stored(waker));
                report(stored, writer, outlet)?;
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
        let in_flight = self.in_flight.lock();
        (done_by_all(outputs) - in_flight.stored) as usize >= in_flight.in_hand.len() / 4
    }

    fn confirm(&self, done: u64) {
        let in_flight = &mut *self.in_flight.lock();
        let more = (done - std::mem::replace(&mut in_flight.stored, done)) as usize;
        in_flight
            .to_acknowledge
            .extend(in_flight.in_hand.drain(..more).map(|taken| taken.reply));
        self.progress.notify_one();
    }
}

impl Output {
    /// Returns whether there was anything.
    fn take(
        &mut self,
        group: &Membership,
        keep_order: bool,
        waker: &Waker,
    ) -> Result<bool, Failed> {
        let Poll::Ready(batches) = self.outlet.poll_next(waker) else {
            return Ok(false);
        };
        let Some(batches) = batches else {
            self.has_ended = true;
            let end = group
                .in_flight
                .lock()
                .end
                .clone()
                .filter(|_| !self.outlet.is_broken());
            self.name(group, end.as_deref());
            let ended = wait_until(&self.writer, |sink, _| sink.end(end.is_some()).into());
            return report(ended, &self.writer, &self.outlet).map(|()| true);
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

    fn add(&mut self, group: &Membership, results: Batch) -> Result<(), Failed> {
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

    fn finish_message(&mut self, group: &Membership) -> Result<(), Failed> {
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

    fn put(&mut self, group: &Membership, results: &[Batch]) -> Result<(), Failed> {
        if results.iter().all(Batch::is_empty) {
            return Ok(());
        }
        if !self.is_named {
            let in_flight = group.in_flight.lock();
            let cause = in_flight.in_hand[(self.done - in_flight.stored) as usize]
                .cause
                .clone();
            drop(in_flight);
            self.name(group, Some(&cause));
        }
        put(&self.writer, &self.outlet, results)
    }

    fn name(&mut self, group: &Membership, cause: Option<&str>) {
        self.is_named = true;
        let id = cause.map(|cause| format!("{}:{cause}:{}", group.prefix, self.channel));
        self.writer.with_sink(|sink| sink.set_cause(id));
    }
}

fn done_by_all(outputs: &[Output]) -> u64 {
    outputs.iter().map(|output| output.done).min().unwrap_or(0)
}

fn put(writer: &Writer, outlet: &Outlet, batches: &[Batch]) -> Result<(), Failed> {
    let goes_on = wait_until(writer, |sink, waker| {
        (sink.poll_room(waker)).map(|room| room.and_then(|()| sink.take(batches, outlet)))
    });
    (report(goes_on, writer, outlet)?.then_some(())).ok_or(Failed)
}

/// A sink that has been stopped gives the default.
fn wait_until<T: Default>(
    writer: &Writer,
    mut poll: impl FnMut(&mut dyn Sink, &Waker) -> Poll<io::Result<T>>,
) -> io::Result<T> {
    block_on(|waker| {
        let polled = writer.with_sink(|sink| poll(sink, waker));
        (polled.unwrap_or(Poll::Ready(Ok(T::default()))), None)
    })
}

/// Even a reader that leaves is a failure here, since the other hosts go on.
fn report<T>(result: io::Result<T>, writer: &Writer, outlet: &Outlet) -> Result<T, Failed> {
    result.map_err(|error| {
        outlet.fail(writer.fault(&error));
        Failed
    })
}
