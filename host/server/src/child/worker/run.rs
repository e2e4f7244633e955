//! One run, from the first byte of its input to the record of how it ended.

use std::future::pending;
use std::io;
use std::sync::Arc;

use ak_engine::{Fault, Inlet, Settings, Started};
use ak_lang::VertexKind;
use ak_message::{Schema, excerpt};
use ak_runtime::{Driver, Finished, Program};
use ak_streams::{Format, InputSpec, Lookahead, Unpack};
use tokio::time::sleep_until;

use super::body::kind_of_json;
use super::input::Input;
use super::output::Answer;
use super::{Worker, tagged};
use crate::Quota;
use crate::child::advice::{OUT_OF_DISK, blame, reword};
use crate::failure::{Code, Failure, RunFault};
use crate::lane::Outbox;
use crate::protocol::{Ended, MediaType, RunOptions};

/// What errors call a body that feeds one input.
const BODY: &str = "request";
const MOST_FAULTS: usize = 20;

impl Worker {
    pub(super) async fn run(
        &self,
        program: &Arc<Program>,
        options: &RunOptions,
        media_type: &MediaType,
        input: &mut Input<'_>,
        outbox: &mut Outbox,
    ) -> io::Result<()> {
        let (factories, log) = self.programs.factories(program);
        let settings = Settings {
            dead_letters: options.dead_letters,
            store: Some(self.store.clone()),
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
            let specs = program
                .input_specs()
                .expect("loading has checked the formats");
            let mut body = Lookahead::new(Unpack::new(input));
            let charset = media_type.charset.as_ref().and_then(|it| it.parse().ok());
            let configured = match &specs[..] {
                [only] => Some(only.format).filter(|format| *format != Format::Jsonl),
                _ => None,
            };
            let format = match (options.format.or(configured), media_type.format) {
                (Some(format), _) => format,
                (None, Some(Format::Json)) if !specs.is_empty() => {
                    kind_of_json(&mut body, takes_lists(program, &inlets)).await
                }
                (None, labelled) => labelled.unwrap_or_default(),
            };
            if let [spec] = &specs[..] {
                let mut spec = InputSpec {
                    format,
                    ..spec.clone()
                };
                spec.dialect.encoding = spec.dialect.encoding.or(charset);
                ak_streams::feed(BODY, body, &spec, inlets.remove(0), self.pool.spawner()).await;
            } else if !specs.is_empty() {
                let is_stuck = || !backlog.get() && run.is_idle();
                let body = tagged::Body {
                    chunks: body,
                    format,
                    charset,
                };
                if let Err(failure) = tagged::feed(body, specs, inlets, self.memory, is_stuck).await
                {
                    return failure;
                }
            }
            pending().await
        };
        // The driver is polled throughout, since it is the run's clock.
        let mut driver = Driver::new(&run);
        let finished = driver.finish(|time| sleep_until(time.into()));
        let finish = async { tokio::join!(biased; answer.write(lane, outbox), finished) };
        let ended = tokio::select! {
            biased;
            failure = feed => failure.into(),
            (written, finished) = finish => written.map(|()| self.report(finished))?,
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
        Finished {
            faults,
            warnings,
            stats,
            ..
        }: Finished,
    ) -> Ended {
        Ended {
            failure: (!faults.is_empty()).then(|| failure(&faults, self)),
            warnings: warnings
                .iter()
                .take(MOST_FAULTS)
                .map(|text| excerpt(text, 500))
                .collect(),
            dead_letters: stats.dead_letters,
        }
    }
}

/// Whether the net's only input is known to want a list for a message.
fn takes_lists(program: &Program, inlets: &[Inlet]) -> bool {
    let [inlet] = inlets else { return false };
    let network = program.network();
    let channels = network
        .inputs()
        .flat_map(|(_, input)| input.outputs.iter().flatten());
    let mut readers = channels.map(|id| &network.vertices[network.channels[*id].consumer.vertex]);
    matches!(inlet.schema(), Some(Schema::Array(_) | Schema::List(_)))
        || readers.any(|reader| {
            matches!(&reader.kind, VertexKind::Box(used) if used.name == "explode" && used.parameters.is_empty())
        })
}

fn failure(faults: &[Fault], worker: &Worker) -> Failure {
    let shown = |text: &str| excerpt(text, 1000);
    let headline = format!(
        "{}: {}",
        shown(&faults[0].headline),
        shown(&faults[0].reason)
    );
    let mut failure = match headline.contains(OUT_OF_DISK) {
        true => Failure::over(Quota::Storage, worker.storage, reword(&headline)),
        false => blame(Code::RunFailed, &headline, worker.memory),
    };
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
