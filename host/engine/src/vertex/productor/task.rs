//! One job of a transductor or inductor: calls the box, and finds the message behind a trap.
//!
//! A trap says nothing about which message caused it. So the host keeps what the box had
//! completed, and goes through the rest of that call again one step at a time.

use std::time::Instant;

use ak_lang::Category;
use ak_message::{Batch, Mark, Packed};

use super::fast_path::{self, Detour};
use super::work::{Replay, Work};
use super::{audit, marks};
use crate::Fault;
use crate::boxes::Usage;
use crate::boxes::{
    Allowance, CallOptions, Emits, Exchange, Report, Runner, SMALL_CONTINUATION, Sent, Slice, Trap,
    TrapKind,
};
use crate::ports::{Ports, Task};
use crate::queue::Size;
use crate::vertex::Produced;
use crate::vertex::job_size::{JOB_BYTES, Sample};
use crate::vertex::order::SlotId;

pub(super) struct ProductorTask {
    pub(super) slot: SlotId,
    pub(super) work: Work,
    pub(super) produced: Produced,
    pub(super) allowance: Allowance,
    pub(super) sample: Sample,
    runner: Runner,
}

/// How far a job has got through its input.
struct Cursor {
    input: Batch,
    /// The message in hand.
    next: usize,
    /// The marks for the outputs, and how many of them have been sent.
    marks: Vec<Mark>,
    marks_sent: usize,
}

impl Task for ProductorTask {
    fn run(&mut self) {
        let shape = self.runner.hosted.shape;
        let input = Batch::join(
            &std::mem::take(&mut self.work.input).into_batches(),
            shape.reads,
        );
        let marks = match shape.category {
            Category::Inductor => marks::deepened(&input, self.work.after_message),
            _ => input.marks().collect(),
        };
        let weight = self.work.continuation.as_ref().map_or(0, Vec::len);
        self.allowance.slice = Slice::start(weight);
        // A large continuation is paid for with as much output, even if that has to wait for room.
        if weight >= SMALL_CONTINUATION {
            let room = &mut self.allowance.room;
            room.bytes = room.bytes.max((4 * weight).min(shape.rules.output / 4));
            room.items = room.items.max((weight / 4).min(shape.rules.output / 32));
        }

        let mut cursor = Cursor {
            input,
            next: 0,
            marks,
            marks_sent: 0,
        };
        let (hosted, mut detour) = (&self.runner.hosted, Detour(0));
        hosted.census.count(&cursor.input, &hosted.identity);
        while cursor.next < cursor.input.message_count() && !self.produced.is_broken() {
            let most = self.answer_quickly(&mut cursor, &mut detour);
            if most > 0 {
                self.call(&mut cursor, most);
            }
            if self.allowance.is_spent() {
                break;
            }
        }
        self.send(&mut cursor, Vec::new(), 0);

        let Cursor {
            mut input, next, ..
        } = cursor;
        let items = next
            + input
                .marks()
                .take_while(|mark| mark.position as usize <= next)
                .count();
        input.split_front(items);
        let (time, bytes_out) = (self.runner.usage.busy, self.produced.size().bytes);
        self.sample = Sample {
            items,
            cut_short: !input.is_empty(),
            time,
            bytes_out,
        };
        self.work.input = input.into();
        self.work.after_message = false;
    }

    fn usage(&self) -> Usage {
        self.runner.usage
    }
}

impl ProductorTask {
    pub(super) fn new(
        slot: SlotId,
        work: Work,
        runner: Runner,
        room: Size,
        grant: usize,
        ports: &Ports<'_>,
    ) -> Self {
        let produced = Produced::new(runner.hosted.shape.outputs, ports.sets_aside());
        let room = Size {
            bytes: room.bytes.min(4 * JOB_BYTES),
            ..room
        };
        let allowance = Allowance {
            room,
            slice: Slice::until(Instant::now()),
            grant,
            largest_grant: ports.settings().batch,
        };
        Self {
            slot,
            work,
            produced,
            allowance,
            sample: Sample::default(),
            runner,
        }
    }

    /// Returns how many of the messages that are left should go to the box now.
    fn answer_quickly(&mut self, cursor: &mut Cursor, detour: &mut Detour) -> usize {
        let (input, left) = (&cursor.input, cursor.input.message_count() - cursor.next);
        let report = (self.work.replay.steps_left == 0)
            .then(|| fast_path::answer(&mut self.runner, input, cursor.next, &mut self.allowance));
        let Some(report) = report.flatten() else {
            return left;
        };
        let answers = report.done as usize;
        self.commit(cursor, vec![report]);
        detour.after(answers);
        match answers > 0 && self.allowance.room.is_spent() {
            true => 0,
            false => detour.0.min(left - answers),
        }
    }

    /// Gives the box at most `most` messages.
    fn call(&mut self, cursor: &mut Cursor, most: usize) {
        let (shape, first) = (self.runner.hosted.shape, cursor.next);
        let replay = Some(self.work.replay)
            .filter(|replay| replay.steps_left > 0)
            .unwrap_or_default();
        let step_by_step = replay.steps_left > 0;
        let mut inputs = Packed::default();
        match &self.work.continuation {
            Some(continuation) => inputs.push(continuation),
            None if step_by_step || shape.is_isolated() => {
                cursor.input.pack_into(first..first + 1, &mut inputs)
            }
            None => cursor.input.pack_into(first..first + most, &mut inputs),
        }
        let mut allowance = self.allowance;
        if replay.is_for_memory {
            allowance.slice = Slice::until(Instant::now());
        }
        let emits = Emits::new(shape, inputs.len(), allowance, step_by_step);
        let request = emits.request(inputs, self.work.continuation.is_some());
        let mut exchange = Exchange::Emits(emits);
        let options = CallOptions {
            is_quiet: replay.is_quiet,
            needs_fresh_instance: replay.needs_fresh_instance,
        };
        let reply = self.runner.call(request, &mut exchange, options);
        let emits = exchange.into_emits();
        self.allowance = Allowance {
            slice: if replay.is_for_memory {
                self.allowance.slice
            } else {
                emits.allowance.slice
            },
            ..emits.allowance
        };
        let steps_left = replay
            .steps_left
            .saturating_sub(emits.grants().max(1) as usize);
        self.work.replay = Replay {
            steps_left,
            needs_fresh_instance: false,
            ..replay
        };

        let given = self.work.continuation.as_deref();
        let continuation = reply
            .and_then(|reply| emits.check_reply(reply))
            .and_then(|rest| {
                let input = given.unwrap_or(cursor.input.message(first));
                rest.iter()
                    .try_for_each(|rest| emits.check_progress(input, rest))
                    .map(|()| rest)
            });
        match continuation {
            Err(trap) => self.recover(cursor, emits, trap, replay),
            Ok(_)
                if let Some(fault) =
                    audit::audit(&mut self.runner, &emits, &cursor.input, first, given) =>
            {
                let identity = &self.runner.hosted.identity;
                self.produced.report(identity.with_whole_message(fault))
            }
            Ok(continuation) => {
                self.commit(cursor, emits.reports);
                if continuation.is_some() {
                    self.runner.usage.continuations += 1;
                    self.work.continuation = continuation;
                }
            }
        }
    }

    /// Blames the message in hand for a trap if that is certain, and otherwise plans a replay.
    fn recover(&mut self, cursor: &mut Cursor, mut emits: Emits, trap: Trap, replay: Replay) {
        let was_one_step = emits.granted == 1;
        let is_certain = match trap.kind {
            TrapKind::Fatal => true,
            TrapKind::Crash => replay.steps_left > 0,
            TrapKind::Time => replay.steps_left > 0 || was_one_step,
            TrapKind::Memory => was_one_step && self.runner.was_fresh,
        };
        // A trap after the last `emit` is still that input's, which is not done after all.
        let inputs = emits.inputs;
        if is_certain {
            emits.reports.retain(|report| report.done < inputs);
            self.commit(cursor, emits.reports);
            return self.fail(cursor, trap);
        }
        // An unfinished induction has left no continuation, so it must start again.
        let done = emits.done().min(inputs - 1);
        emits
            .reports
            .iter_mut()
            .for_each(|report| report.cut_at(done));
        self.commit(cursor, emits.reports);
        self.work.replay = Replay {
            steps_left: replay.steps_left.max(emits.granted + inputs as usize),
            is_quiet: trap.kind == TrapKind::Crash,
            is_for_memory: trap.kind == TrapKind::Memory,
            needs_fresh_instance: true,
        };
    }

    /// Turns what a call handed over into output, up to the first fault that ends the stream.
    fn commit(&mut self, cursor: &mut Cursor, reports: Vec<Report>) {
        let first = cursor.next;
        for mut report in reports {
            let in_hand = (cursor.next - first) as u32;
            let had_sent = self.work.has_sent;
            let has_sent = |report: &Report, cause| {
                (had_sent && cause == in_hand)
                    || report.outputs.iter().any(|sent| sent.has_cause(cause))
            };
            if let Some(refusal) = report
                .refusals
                .first()
                .filter(|_| !self.produced.sets_aside_faults())
            {
                let cause = refusal.cause;
                report.cut_at(cause + 1);
                report.done = cause;
            }
            for refusal in &report.refusals {
                let fault = self.runner.hosted.identity.refusal(&refusal.reason);
                self.report(
                    fault,
                    &cursor.input,
                    first + refusal.cause as usize,
                    has_sent(&report, refusal.cause),
                );
            }
            self.work.has_sent = has_sent(&report, report.done);
            if report.done > in_hand {
                self.work.continuation = None;
            }
            cursor.next = first + report.done as usize;
            self.send(cursor, report.outputs, first);
            if self.produced.is_broken() {
                return;
            }
        }
    }

    /// Sends `outputs`, whose causes count from input `first`, with the marks that are due.
    fn send(&mut self, cursor: &mut Cursor, mut outputs: Vec<Sent>, first: usize) {
        let unsent = &cursor.marks[cursor.marks_sent..];
        let due = &unsent[..unsent.partition_point(|mark| mark.position as usize <= cursor.next)];
        cursor.marks_sent += due.len();
        outputs.resize_with(self.produced.outputs.len(), Sent::default);
        for (sent, queue) in outputs.into_iter().zip(&mut self.produced.outputs) {
            if !sent.causes.is_empty() || !due.is_empty() {
                queue.push(Batch::new(
                    sent.messages,
                    marks::placed(due, &sent.causes, first),
                ));
            }
        }
    }

    /// Blames the message in hand.
    fn fail(&mut self, cursor: &mut Cursor, trap: Trap) {
        self.report(
            self.runner.hosted.fault_of(trap),
            &cursor.input,
            cursor.next,
            self.work.has_sent,
        );
        if !self.produced.is_broken() {
            cursor.next += 1;
            self.work = Work::default();
        }
    }

    fn report(&mut self, mut fault: Fault, input: &Batch, index: usize, has_sent: bool) {
        if has_sent && fault.of_one_message {
            fault.reason += "; what it had already sent for this message stays sent";
        }
        let (identity, fault) = (&self.runner.hosted.identity, fault.on_message(input, index));
        self.produced.report(identity.with_whole_message(fault));
    }
}
