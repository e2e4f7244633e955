//! What a finished run left behind.

use std::os::unix::process::ExitStatusExt;
use std::process::ExitStatus;

use rustix::process::Signal;
use serde_json::Value;

use crate::{Case, stream};

/// The assertions return it again, so that they can be chained.
pub struct Ran {
    pub code: i32,
    pub stdout: String,
    pub stderr: String,
    case: Case,
}

impl Ran {
    /// Whatever the case, the host must neither panic nor die of any signal but a request to stop.
    pub(crate) fn new(status: ExitStatus, case: Case) -> Self {
        let (stdout, stderr) = (case.read(".stdout"), case.read(".stderr"));
        let has_panicked =
            (stderr.lines()).any(|line| line.starts_with("thread '") && line.contains("panicked"));
        assert!(!has_panicked, "the host panicked:\n{stderr}");
        let is_request = |signal: &i32| {
            [Signal::INT, Signal::TERM]
                .map(Signal::as_raw)
                .contains(signal)
        };
        let Some(code) = (status.code()).or(status
            .signal()
            .filter(is_request)
            .map(|signal| 128 + signal))
        else {
            panic!("the host died ({status}):\n{stderr}");
        };
        Self {
            code,
            stdout,
            stderr,
            case,
        }
    }

    #[track_caller]
    pub fn was_ended_by(&self, signal: Signal) -> &Self {
        assert_eq!(self.code, 128 + signal.as_raw(), "{}", self.stderr);
        self
    }

    /// Exit code 0.
    #[track_caller]
    pub fn succeeded(&self) -> &Self {
        self.exited_with(0)
    }

    /// Exit code 1.
    #[track_caller]
    pub fn failed(&self) -> &Self {
        self.exited_with(1)
    }

    /// Exit code 2, and nothing on stdout.
    #[track_caller]
    pub fn was_refused(&self) -> &Self {
        assert_eq!(self.exited_with(2).stdout, "");
        self
    }

    /// Stderr holds this text.
    #[track_caller]
    pub fn said(&self, text: &str) -> &Self {
        let stderr = &self.stderr;
        assert!(stderr.contains(text), "stderr lacks {text:?}:\n{stderr}");
        self
    }

    #[track_caller]
    pub fn never_said(&self, text: &str) -> &Self {
        let stderr = &self.stderr;
        assert!(!stderr.contains(text), "stderr has {text:?}:\n{stderr}");
        self
    }

    #[track_caller]
    pub fn said_nothing(&self) -> &Self {
        assert_eq!(self.stderr, "");
        self
    }

    /// Stdout, as a stream.
    #[track_caller]
    pub fn output(&self) -> String {
        stream::from_lines(&self.stdout)
    }

    /// An output that [`Case::outputs`] bound.
    #[track_caller]
    pub fn stream(&self, channel: &str) -> String {
        stream::from_lines(&self.case.read(&format!("{channel}.out.jsonl")))
    }

    #[track_caller]
    pub fn dead_letters(&self) -> Vec<Value> {
        let lines = self.case.read("dead.jsonl");
        let parse = |line| serde_json::from_str(line).expect("a dead letter is JSON");
        lines.lines().map(parse).collect()
    }

    /// The messages of the dead letters, as a stream.
    #[track_caller]
    pub fn set_aside(&self) -> String {
        let letters = self.dead_letters();
        let lines = letters
            .iter()
            .map(|letter| format!("{}\n", letter["message"]));
        stream::from_lines(&lines.collect::<String>())
    }

    #[track_caller]
    pub fn stats(&self) -> Value {
        serde_json::from_str(&self.case.read("stats.json")).expect("statistics are JSON")
    }

    /// A count from the statistics of the first vertex with this name.
    #[track_caller]
    pub fn vertex_count(&self, name: &str, field: &str) -> u64 {
        self.count("vertices", name, field)
    }

    /// A count from the statistics of the first channel with this name.
    #[track_caller]
    pub fn channel_count(&self, name: &str, field: &str) -> u64 {
        self.count("channels", name, field)
    }

    #[track_caller]
    fn count(&self, list: &str, name: &str, field: &str) -> u64 {
        let stats = self.stats();
        let mut entries = stats[list].as_array().into_iter().flatten();
        let entry = entries.find(|entry| entry["name"] == name);
        match entry.and_then(|entry| entry[field].as_u64()) {
            Some(count) => count,
            None => panic!("no `{field}` of `{name}` among the {list} of {stats:#}"),
        }
    }

    #[track_caller]
    fn exited_with(&self, code: i32) -> &Self {
        assert_eq!(
            self.code, code,
            "the exit code; stderr has:\n{}",
            self.stderr
        );
        self
    }
}
