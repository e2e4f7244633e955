//! Runs one example, and compares what it sent with its expected files, or writes them.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use ak_engine::{Settings, Tap};
use ak_lang::{Diagnostic, counted};
use ak_runtime::{Options, Program, Refused, io_reason};

use super::files::{ExpectedFile, REFUSALS_FILE, is_same_file, shown};
use super::run::{ExampleRun, run};
use super::stream::{self, StreamLine};
use super::{Example, diff, refusals};
use crate::{Entry, Plan, Status};

/// How far a stream may outgrow the longest that is expected before it is taken to be endless.
const SPARE_LINES: usize = 10_000;
const MAX_UPDATED_LINES: usize = 1_000_000;

/// What one stream of a run must hold.
struct Expectation {
    /// The output's expected file, or `None` for the stream of dead letters.
    output: Option<ExpectedFile>,
    path: PathBuf,
    /// The expected lines, or `None` if `--update` is to write the file whatever it holds.
    lines: Option<Vec<StreamLine>>,
}

impl Example {
    pub fn check(
        &self,
        program: &Program,
        plan: &Plan,
        tap: Arc<dyn Tap>,
    ) -> Result<Entry, Refused> {
        self.files
            .check_inputs(program.network(), program.options())?;
        let expectations = self.expectations(program, plan.updates)?;
        let settings = Settings {
            dead_letters: expectations.iter().any(|each| each.output.is_none()),
            // The audit is off: the laws look for hidden state too, and do not depend on timing.
            audits: false,
            tap: Some(tap),
            ..program.options().engine_settings()
        };
        let lengths = expectations
            .iter()
            .flat_map(|each| &each.lines)
            .map(Vec::len);
        let spare = if plan.updates {
            MAX_UPDATED_LINES
        } else {
            SPARE_LINES
        };
        let ran = run(
            program,
            settings,
            lengths.max().unwrap_or(0) + spare,
            plan.example_time,
        )?;

        let mut entry = Entry::new(Status::Passed, format!("example {}", shown(&self.folder)));
        entry.details = self.run_errors(&ran, &expectations, plan);
        if !entry.details.is_empty() {
            entry.status = Status::Failed;
            return Ok(entry);
        }
        for (expectation, sent) in expectations.iter().zip(&ran.streams) {
            let differences = expectation.differences(&sent.lines);
            if !plan.updates && !differences.is_empty() {
                entry.status = Status::Failed;
                entry.details.extend(differences);
            } else if plan.updates && (!differences.is_empty() || expectation.is_to_be_written()) {
                let written = expectation.update(&sent.lines);
                entry.status = match (entry.status, &written) {
                    (Status::Failed, _) | (_, Err(_)) => Status::Failed,
                    _ => Status::Updated,
                };
                entry.details.push(written.unwrap_or_else(|why| why));
            }
        }
        (entry.details).extend(ran.warnings.iter().map(|text| format!("warning: {text}")));
        Ok(entry)
    }

    /// What each stream must hold: the outputs in header order, and then any dead letters.
    fn expectations(&self, program: &Program, updates: bool) -> Result<Vec<Expectation>, Refused> {
        let options = program.options();
        let sets_aside = self.files.refusals.is_some() || options.dead_letter.is_some();
        let outputs = self
            .files
            .expected(program.network())?
            .into_iter()
            .map(Some);
        let expectation = |output: Option<ExpectedFile>| {
            let path = (output.as_ref())
                .map_or_else(|| self.folder.join(REFUSALS_FILE), |file| file.path.clone());
            let lines = match &output {
                None if self.files.refusals.is_none() => Ok(Vec::new()),
                None => refusals::read(&path),
                Some(file) if path.symlink_metadata().is_err() => Err(missing(file)),
                Some(_) => stream::read(&path),
            };
            let lines = match updates {
                true => check_is_free(&path, options).map(|()| lines.ok())?,
                false => Some(lines?),
            };
            Ok(Expectation {
                output,
                path,
                lines,
            })
        };
        outputs
            .chain(sets_aside.then_some(None))
            .map(expectation)
            .collect()
    }

    /// The lines that say what kept the run from finishing. There are none if it finished.
    fn run_errors(
        &self,
        ran: &ExampleRun,
        expectations: &[Expectation],
        plan: &Plan,
    ) -> Vec<String> {
        let mut streams = expectations.iter().zip(&ran.streams);
        if let Some((expectation, sent)) = streams.find(|(_, sent)| sent.is_cut) {
            let stream = match &expectation.output {
                Some(file) => format!("output `{}`", file.channel),
                None => "the stream of refusals".to_owned(),
            };
            let lines = counted(sent.lines.len(), "line");
            let mut details = vec![format!(
                "it was stopped, since {stream} had not ended after {lines}"
            )];
            details.extend(expectation.differences(&sent.lines));
            return details;
        }
        if ran.is_out_of_time {
            let time = humantime::format_duration(plan.example_time);
            return vec![format!(
                "it had not ended after {time}; --example-time allows more"
            )];
        }
        let faults: Vec<_> = ran.faults.iter().map(ToString::to_string).collect();
        let mut details: Vec<_> = faults
            .iter()
            .flat_map(|fault| fault.lines())
            .map(String::from)
            .collect();
        if ran.faults.iter().any(|fault| fault.of_one_message) {
            details.push(format!(
                "hint: if that is meant, create {} and run with --update",
                self.folder.join(REFUSALS_FILE).display()
            ));
        }
        details
    }
}

impl Expectation {
    fn is_to_be_written(&self) -> bool {
        self.lines.is_none()
    }

    fn differences(&self, sent: &[StreamLine]) -> Vec<String> {
        match (&self.lines, &self.output) {
            (None, _) => Vec::new(),
            (Some(expected), Some(file)) => diff::show(file, expected, sent),
            (Some(expected), None) => refusals::differences(&self.path, expected, sent),
        }
    }

    /// Writes the expected file. The result is a line for the report, whether or not that worked.
    fn update(&self, sent: &[StreamLine]) -> Result<String, String> {
        let written = match self.output {
            Some(_) => stream::write(&self.path, sent),
            None => stream::write(&self.path, &refusals::to_expect(sent)),
        };
        let path = self.path.display();
        match written {
            Ok(()) => Ok(format!("wrote {} to {path}", counted(sent.len(), "line"))),
            Err(error) => Err(format!("cannot write {path}: {}", io_reason(&error))),
        }
    }
}

fn missing(ExpectedFile { channel, path, .. }: &ExpectedFile) -> Refused {
    Diagnostic::error(format!(
        "there is no {} for output `{channel}`",
        path.display()
    ))
    .with_hint("--update writes what the example sends")
    .into()
}

/// An expected file may be written only if the settings have no other use for it.
fn check_is_free(path: &Path, options: &Options) -> Result<(), Refused> {
    let streams = options
        .inputs
        .iter()
        .chain(&options.outputs)
        .map(|bound| &bound.value);
    let mut named = streams.chain(&options.dead_letter).chain(&options.stats);
    match named.find(|named| is_same_file(named, path)) {
        None => Ok(()),
        Some(named) => Err(Refused::because(format!(
            "--update would write {}, and a run has its own use for {}; give that another name",
            path.display(),
            named.display()
        ))),
    }
}
