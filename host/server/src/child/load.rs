//! Loads one version of an app. Errors name its files as the archive did, and nothing outside it.

use std::io::{self, Read};
use std::path::{Path, PathBuf};

use ak_lang::SourceLoader;
use ak_message::{excerpt, io_reason};
use ak_runtime::{Host, Options, Program, Refused, Report};
use cap_std::ambient_authority;
use cap_std::fs::Dir;

use super::advice::{blame, reword};
use crate::failure::{Code, DiagnosticRecord, Failure, LabelRecord};
use crate::protocol::{APP_FOLDER, PROGRAM_FILE, Start};

/// These three limits keep a whole report within one frame of a lane.
const MAX_TEXT_CHARS: usize = 2000;
const MAX_DIAGNOSTICS: usize = 50;
const MAX_LABELS: usize = 8;

/// Returns the program and its warnings. This changes the current folder, so only one thread may
/// call it.
pub(super) fn load(
    host: &Host,
    version: &Path,
    start: &Start,
    memory: u64,
) -> Result<(Program, Vec<DiagnosticRecord>), Failure> {
    let upload = std::env::set_current_dir(version.join(APP_FOLDER))
        .and_then(|()| Dir::open_ambient_dir(".", ambient_authority()))
        .map_err(|error| {
            let why = io_reason(&error);
            Failure::new(
                Code::Internal,
                format!("the app's files cannot be read ({why}); deploy it again"),
            )
        })?;
    let given = Options {
        net: start.net.clone(),
        set: start.set.clone(),
        ..Options::default()
    };
    let refuse = |refused: Refused| refusal(&refused.0, memory);
    // A box or table may use half the quota, so a greedy one fails by name before the kernel stops
    // the whole worker.
    let half = usize::try_from(memory / 2).unwrap_or(usize::MAX);
    let (options, diagnostics) = given.over_uploaded_settings(half).map_err(refuse)?;
    let program = host
        .load_through(&Upload(upload), Path::new(PROGRAM_FILE), options)
        .map_err(refuse)?;
    program.input_specs().map_err(refuse)?;
    let mut warnings = findings(&Report {
        diagnostics,
        ..Report::default()
    });
    warnings.extend(findings(program.warnings()));
    Ok((program, warnings))
}

fn refusal(report: &Report, memory: u64) -> Failure {
    let first = report
        .diagnostics
        .iter()
        .find(|diagnostic| diagnostic.is_error());
    let title = first.map_or("", |error| &error.title);
    let mut failure = blame(Code::Refused, &excerpt(title, MAX_TEXT_CHARS), memory);
    failure.diagnostics = findings(report);
    failure
}

fn findings(report: &Report) -> Vec<DiagnosticRecord> {
    let shown = |text: &str| reword(&text.chars().take(MAX_TEXT_CHARS).collect::<String>());
    // Warnings must not crowd out an error.
    let mut kept = Vec::from_iter(&report.diagnostics);
    if kept.len() > MAX_DIAGNOSTICS {
        kept.sort_by_key(|diagnostic| !diagnostic.is_error());
        kept.truncate(MAX_DIAGNOSTICS);
    }
    let findings = kept.into_iter().map(|diagnostic| {
        let labels = diagnostic.labels.iter().take(MAX_LABELS).map(|label| {
            let place = report.sources.place(label.span);
            LabelRecord {
                file: place.file,
                line: place.line,
                column: place.column,
                message: shown(&label.message),
            }
        });
        let rendered = report.sources.render(diagnostic, false);
        DiagnosticRecord {
            severity: if diagnostic.is_error() {
                "error"
            } else {
                "warning"
            }
            .to_owned(),
            title: shown(&diagnostic.title),
            labels: labels.collect(),
            hint: diagnostic.hint.as_deref().map(shown),
            rendered: reword(
                &rendered
                    .chars()
                    .take(4 * MAX_TEXT_CHARS)
                    .collect::<String>(),
            ),
        }
    });
    findings.collect()
}

struct Upload(Dir);

impl SourceLoader for Upload {
    fn identify(&self, path: &Path) -> io::Result<PathBuf> {
        // An upload has no links, so `..` undoes the step before it.
        let mut identity = PathBuf::new();
        for part in path.components() {
            match part {
                std::path::Component::Normal(name) => identity.push(name),
                std::path::Component::CurDir => {}
                std::path::Component::ParentDir if identity.pop() => {}
                _ => return Err(io::Error::other("it is outside the upload")),
            }
        }
        match self.0.metadata(path)?.is_dir() {
            true => Err(io::ErrorKind::IsADirectory.into()),
            false => Ok(identity),
        }
    }

    fn read(&self, path: &Path, most: usize) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        self.0
            .open(path)?
            .take(most as u64)
            .read_to_end(&mut bytes)?;
        Ok(bytes)
    }
}
