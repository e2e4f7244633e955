//! A run that is still going.

use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::process::{Child, ChildStdout, Command};
use std::thread;
use std::time::{Duration, Instant};

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::process::{Pid, Signal, kill_process};

use crate::{Case, PATIENCE, Ran, stream};

/// The process is killed if this is dropped before it ends.
pub struct Live {
    child: Child,
    stdout: Option<BufReader<ChildStdout>>,
    case: Case,
}

impl Live {
    pub(crate) fn start(mut command: Command, case: Case) -> Self {
        let mut child = command.spawn().expect("the host starts");
        let stdout = child.stdout.take().map(BufReader::new);
        Self {
            child,
            stdout,
            case,
        }
    }

    /// Writes a stream to stdin, and leaves that open.
    pub fn send(&mut self, stream: &str) {
        let stdin = self.child.stdin.as_mut().expect("stdin is open");
        let lines = stream::to_lines(stream);
        stdin.write_all(lines.as_bytes()).expect("the host reads");
    }

    /// Waits for the next `count` lines of stdout, and returns them as a stream.
    pub fn receive(&mut self, count: usize) -> String {
        let mut lines = String::new();
        for _ in 0..count {
            assert!(
                self.read_line(&mut lines),
                "no line came after {lines:?}; stderr has:\n{}",
                self.case.read(".stderr")
            );
        }
        stream::from_lines(&lines)
    }

    /// Reads stdout to its end.
    pub fn rest_of_stdout(&mut self) -> String {
        let mut lines = String::new();
        while self.read_line(&mut lines) {}
        lines
    }

    /// Returns whether there was one.
    fn read_line(&mut self, lines: &mut String) -> bool {
        let stdout = self.stdout.as_mut().expect("stdout is open");
        let patience = Timespec::try_from(PATIENCE).expect("a short time");
        let pipe = PollFd::new(stdout.get_ref(), PollFlags::IN);
        assert!(
            !stdout.buffer().is_empty() || poll(&mut [pipe], Some(&patience)) == Ok(1),
            "stdout is silent; stderr has:\n{}",
            self.case.read(".stderr")
        );
        stdout.read_line(lines).is_ok_and(|bytes| bytes > 0)
    }

    pub fn signal(&self, signal: Signal) {
        kill_process(Pid::from_child(&self.child), signal).expect("it is our child");
    }

    /// As by `kill -9`.
    pub fn kill(self) {}

    pub fn has_ended(&mut self) -> bool {
        self.child.try_wait().expect("it is our child").is_some()
    }

    pub fn close_stdin(&mut self) {
        self.child.stdin = None;
    }

    /// Leaves, as `head` does.
    pub fn close_stdout(&mut self) {
        self.stdout = None;
    }

    /// Waits until every thread sleeps, and none has woken since a moment ago.
    pub fn wait_until_idle(&mut self) {
        self.wait_for("go idle", |live| {
            let before = live.sleeping_threads()?;
            thread::sleep(Duration::from_millis(200));
            (live.sleeping_threads()? == before).then_some(())
        });
    }

    pub fn wait_for_thread(&mut self, name: &str) {
        self.wait_for(&format!("start the thread {name}"), |live| {
            let tasks = fs::read_dir(format!("/proc/{}/task", live.child.id())).ok()?;
            let mut names = tasks
                .flatten()
                .flat_map(|task| fs::read_to_string(task.path().join("comm")));
            names.find(|found| found.trim_end() == name)
        });
    }

    /// Waits for the end, without closing either pipe.
    pub fn wait(mut self) -> Ran {
        let status = self.wait_for("end", |live| {
            live.child.try_wait().expect("it is our child")
        });
        Ran::new(status, self.case.clone())
    }

    /// The number of context switches of each thread, if all are asleep.
    fn sleeping_threads(&self) -> Option<Vec<String>> {
        let mut switches = Vec::new();
        for task in fs::read_dir(format!("/proc/{}/task", self.child.id())).ok()? {
            let status = fs::read_to_string(task.ok()?.path().join("status")).ok()?;
            status.find("State:\tS")?;
            let counts = status.lines().filter(|line| line.contains("ctxt_switches"));
            switches.extend(counts.map(str::to_owned));
        }
        Some(switches)
    }

    fn wait_for<T>(&mut self, goal: &str, mut attempt: impl FnMut(&mut Self) -> Option<T>) -> T {
        let start = Instant::now();
        loop {
            if let Some(found) = attempt(self) {
                return found;
            }
            assert!(
                start.elapsed() < PATIENCE,
                "the host did not {goal}; stderr has:\n{}",
                self.case.read(".stderr")
            );
            thread::sleep(Duration::from_millis(2));
        }
    }
}

impl Drop for Live {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
