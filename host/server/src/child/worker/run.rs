//! One run, from the first byte of its input to the record of how it ended.

use std::future::{pending, poll_fn};
use std::io;
use std::pin::pin;
use std::sync::Arc;
use std::task::Poll;

use ak_engine::{Fault, Outcome, Run, Settings, Started};
use ak_message::excerpt;
use ak_runtime::Program;
use ak_streams::Source;
use tokio::time::sleep_until;

use super::input::Input;
use super::output::Answer;
use super::{Worker, tagged};
use crate::child::advice::{blame, reword};
use crate::failure::{Code, Failure, RunFault};
use crate::lane::Outbox;
use crate::protocol::{Ended, RunOptions};

/// What errors call a body that feeds one input.
const BODY: &str = "request";
const MOST_FAULTS: usize = 20;

impl Worker {
    pub(super) async fn run(
        &self,
        program: &Arc<Program>,
        options: &RunOptions,
        input: &mut Input<'_>,
        outbox: &mut Outbox,
    ) -> io::Result<()> {
        let (factories, log) = self.programs.factories(program);
        let settings = Settings {
            dead_letters: options.dead_letters,
            ..program.options().engine_settings()
        };
        let Started {
            run,
            mut inlets,
            outlets,
            dead_letters,
        } = program.start_from(factories, settings, &self.pool);
        let names = program
            .network()
            .outputs()
            .map(|(_, vertex)| vertex.name.as_str());
        let answer = Answer::new(names.zip(outlets), dead_letters, log, options);
        let (lane, backlog) = (input.lane, answer.backlog());

        let feed = async {
            let sources = program.sources().expect("loading has checked the formats");
            if let [source] = &sources[..] {
                let format = options.format.unwrap_or(source.format);
                let source = Source {
                    format,
                    ..source.clone()
                };
                ak_streams::feed(BODY, input, &source, inlets.remove(0)).await;
            } else if !sources.is_empty() {
                let is_stuck = || !backlog.get() && run.is_idle();
                if let Err(failure) =
                    tagged::feed(input, sources, inlets, self.memory, is_stuck).await
                {
                    return failure;
                }
            }
            pending().await
        };
        // The outcome is polled throughout, since that is the run's clock.
        let finish = async { tokio::join!(biased; answer.write(lane, outbox), outcome(&run)) };
        let ended = tokio::select! {
            biased;
            failure = feed => failure.into(),
            (written, outcome) = finish => written.map(|()| self.report(outcome))?,
        };
        // The client hears before the instances are freed and the next ones made.
        outbox.record(&ended);
        run.cancel();
        outbox.flush(lane).await?;
        self.programs.prime();
        Ok(())
    }

    fn report(
        &self,
        Outcome {
            faults,
            warnings,
            stats,
        }: Outcome,
    ) -> Ended {
        Ended {
            failure: (!faults.is_empty()).then(|| failure(&faults, self.memory)),
            warnings: warnings
                .iter()
                .take(MOST_FAULTS)
                .map(|text| excerpt(text, 500))
                .collect(),
            dead_letters: stats.dead_letters,
        }
    }
}

async fn outcome(run: &Run) -> Outcome {
    let mut alarm = pin!(None);
    poll_fn(|context| {
        let (outcome, next_time) = run.poll_outcome(context.waker());
        alarm.set(next_time.map(|time| sleep_until(time.into())));
        if alarm.as_mut().as_pin_mut().map(|alarm| alarm.poll(context)) == Some(Poll::Ready(())) {
            context.waker().wake_by_ref();
        }
        outcome
    })
    .await
}

fn failure(faults: &[Fault], memory: u64) -> Failure {
    let shown = |text: &str| excerpt(text, 1000);
    let headline = format!(
        "{}: {}",
        shown(&faults[0].headline),
        shown(&faults[0].reason)
    );
    let mut failure = blame(Code::RunFailed, &headline, memory);
    let reports = faults.iter().take(MOST_FAULTS).map(|fault| RunFault {
        vertex: Some(fault.vertex.clone()).filter(|name| !name.is_empty()),
        place: fault.place.as_ref().map(ToString::to_string),
        origin: fault.origin.as_ref().map(ToString::to_string),
        reason: reword(&shown(&fault.reason)),
        rendered: reword(&fault.to_string().chars().take(8000).collect::<String>()),
    });
    failure.faults = reports.collect();
    failure
}
