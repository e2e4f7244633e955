//! A box under `by`: shares the turns of a round among jobs.
//!
//! A turn of an `MS` or `MU` box that has more than one worker's share of the round is split, as a
//! long list is. That is speculation: on any fault the whole turn is done again in order.

use std::sync::Arc;
use std::time::Duration;

use ak_lang::Category;
use ak_message::{Batch, BatchBuilder};

use super::calls::{CallTask, List, State};
use super::reducer::{Reducer, only};
use super::round::{Effect, Event, Limits, Round};
use crate::boxes::{HostedBox, Runner};
use crate::ports::{Ports, Task};
use crate::vertex::JobSizer;
use crate::vertex::job_size::Sample;
use crate::vertex::steps::operator::Delegate;
use crate::vertex::steps::output::Output;

/// A round keeps each worker busy for this long. Workers wait for each other only at its end.
const ROUND_TIME: Duration = Duration::from_millis(32);
const JOBS_PER_WORKER: usize = 16;
/// Even a costly box gets this many rows for each worker, so that joining parts does not dominate.
const LEAST_ROWS_PER_WORKER: usize = 8;

pub(super) struct BoxReducer {
    hosted: Arc<HostedBox>,
    first_state: Vec<u8>,
    sizer: JobSizer,
    round: Option<Round>,
    /// The jobs that have not been started, the largest last.
    waiting: Vec<CallTask>,
    running: usize,
    done: Vec<CallTask>,
}

impl BoxReducer {
    pub fn new(hosted: Arc<HostedBox>, start: Option<&Batch>, sizer: JobSizer) -> Self {
        Self {
            hosted,
            first_state: start
                .map_or(State::Nothing, |it| State::Given(it.bytes(), None))
                .to_bytes(),
            sizer,
            round: None,
            waiting: Vec::new(),
            running: 0,
            done: Vec::new(),
        }
    }

    fn task(&self, input: (&Batch, &Arc<[usize]>), lists: Vec<List>, out: &Output) -> CallTask {
        let runner = Runner::new(self.hosted.clone(), out.unwanted.clone());
        CallTask::new(runner, input, lists, out.batch, out.sets_aside_faults())
    }

    /// Into how many parts a turn with this share of the rows is split.
    fn parts(&self, rows: usize, all_rows: usize, workers: usize) -> usize {
        let shape = self.hosted.shape;
        let is_associative = matches!(
            shape.category,
            Category::MonadicSegmented | Category::MonadicUnordered
        );
        match is_associative && shape.outputs == 1 {
            true => (rows * workers)
                .div_ceil(all_rows)
                .min(rows / self.sizer.items().max(2)),
            false => 1,
        }
    }

    /// Joins the results of the parts of one turn. `None` if they, or that, met a fault.
    fn join(
        &self,
        parts: &[CallTask],
        events: &mut Vec<Event>,
        out: &mut Output,
    ) -> Option<Vec<u8>> {
        let mut results = BatchBuilder::new(self.hosted.shape.reads);
        for part in parts {
            results.push(part.speculative_result()?);
        }
        let first = List {
            turn: 0,
            rows: 1..parts.len(),
            state: parts[0].lists[0].state.clone(),
        };
        let mut task = self.task(
            (&results.finish(), &(0..parts.len()).collect()),
            vec![first],
            out,
        );
        task.is_speculative = true;
        run_here(&mut task, out);
        let first_row = parts[0].first_row();
        events.extend(task.take_events().map(|event| Event {
            at: first_row,
            ..event
        }));
        task.speculative_result()?;
        task.lists.pop().map(|it| it.state)
    }
}

fn run_here(task: &mut CallTask, out: &mut Output) {
    task.run();
    let usage = task.usage();
    out.usage.calls += usage.calls;
    out.usage.audits += usage.audits;
}

impl Reducer for BoxReducer {
    fn first_state(&self) -> Vec<u8> {
        self.first_state.clone()
    }

    fn limits(&self, out: &Output) -> Limits {
        let in_time = |each: Duration| {
            (ROUND_TIME.div_duration_f64(each) as usize).max(LEAST_ROWS_PER_WORKER)
        };
        let rows = self.sizer.time_per_item().map_or(2, in_time);
        Limits {
            rows: out.workers * rows.min(2 * JOBS_PER_WORKER * self.sizer.items()),
            turns: usize::MAX,
            stops_at_expiry: self.hosted.shape.outputs > 1 && self.hosted.passport.result.is_some(),
        }
    }

    fn begin(&mut self, mut round: Round, out: &mut Output) {
        let (input, all_rows) = ((&round.input, &round.order), round.order.len());
        let job_rows = match out.workers {
            1 => usize::MAX,
            workers => self
                .sizer
                .items()
                .max(all_rows / (workers * JOBS_PER_WORKER)),
        };
        let (mut tasks, mut lists, mut rows) = (Vec::new(), Vec::new(), 0);
        for (index, turn) in round.turns.iter_mut().enumerate() {
            let list = |rows, state| List {
                turn: index,
                rows,
                state,
            };
            let parts = self.parts(turn.rows.len(), all_rows, out.workers);
            if parts > 1 {
                let cut = |part| turn.rows.start + turn.rows.len() * part / parts;
                for part in 0..parts {
                    let state = if part == 0 {
                        turn.state.clone()
                    } else {
                        State::Nothing.to_bytes()
                    };
                    let mut task =
                        self.task(input, vec![list(cut(part)..cut(part + 1), state)], out);
                    task.is_speculative = true;
                    tasks.push(task);
                }
                continue;
            }
            lists.push(list(turn.rows.clone(), std::mem::take(&mut turn.state)));
            rows += turn.rows.len();
            if rows >= job_rows {
                tasks.push(self.task(input, std::mem::take(&mut lists), out));
                rows = 0;
            }
        }
        tasks.extend((rows > 0).then(|| self.task(input, lists, out)));
        if let [only] = &mut tasks[..] {
            run_here(only, out);
            self.done = tasks;
        } else {
            tasks.sort_by_key(|it| it.rows);
            self.waiting = tasks;
        }
        self.round = Some(round);
    }

    fn delegate(&mut self) -> Option<&mut dyn Delegate> {
        (self.running > 0 || !self.waiting.is_empty()).then_some(self)
    }

    fn conclude(&mut self, out: &mut Output) -> Option<Round> {
        let is_done = self.delegate().is_none();
        let mut round = self.round.take_if(|_| is_done)?;
        let (mut parts, mut whole): (Vec<_>, Vec<_>) =
            self.done.drain(..).partition(|it| it.is_speculative);
        let tasks = || parts.iter().chain(&whole);
        let time = tasks().map(|it| it.usage().busy).sum::<Duration>();
        // A round that mostly reads and writes its states says nothing about the cost of a step.
        if !time.is_zero()
            && round.large_state_bytes <= round.input.bytes_of(round.rows.clone()).len()
        {
            self.sizer.observe(Sample {
                items: tasks().map(|it| it.steps).sum(),
                cut_short: false,
                time,
                bytes_out: tasks().map(|it| it.bytes_sent).sum(),
            });
        }
        parts.sort_by_key(|it| it.lists[0].rows.end);
        for parts in parts.chunk_by_mut(|one, other| one.lists[0].turn == other.lists[0].turn) {
            let index = parts[0].lists[0].turn;
            let (joined, turn) = (
                self.join(parts, &mut round.events, out),
                &mut round.turns[index],
            );
            round
                .events
                .extend(parts.iter_mut().flat_map(CallTask::take_events));
            if let Some(state) = joined {
                turn.state = state;
                continue;
            }
            let (rows, state) = (turn.rows.clone(), std::mem::take(&mut turn.state));
            let mut again = self.task(
                (&round.input, &round.order),
                vec![List {
                    turn: index,
                    rows,
                    state,
                }],
                out,
            );
            run_here(&mut again, out);
            whole.push(again);
        }
        for mut task in whole {
            round.events.extend(task.take_events());
            task.lists
                .into_iter()
                .for_each(|it| round.turns[it.turn].state = it.state);
        }
        Some(round)
    }

    fn finish_at_once(&self, state: &[u8], send: &mut dyn FnMut(Effect<'_>)) -> bool {
        if let Some(result) = State::of(state).operand() {
            let requirement = self.hosted.passport.result.as_ref();
            send(
                match requirement
                    .and_then(|it| it.fault_of(&only(self.hosted.shape.writes, result)))
                {
                    Some(fault) => Effect::Fault(fault.into()),
                    None => Effect::Sent(0, result.into()),
                },
            );
        }
        true
    }
}

impl Delegate for BoxReducer {
    fn has_job(&self) -> bool {
        !self.waiting.is_empty()
    }

    fn start(&mut self, _: &Ports<'_>) -> Option<Box<dyn Task>> {
        let task = self.waiting.pop()?;
        self.running += 1;
        Some(Box::new(task))
    }

    fn finish(&mut self, task: Box<dyn Task>) {
        self.running -= 1;
        self.done.push(task.into_own());
    }
}
