//! Waiting for what another process does.

use std::os::unix::process::CommandExt;
use std::process::{Command, Output, Stdio};
use std::sync::mpsc;
use std::thread;
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal, kill_process_group};

/// Far longer than any case needs, even on a busy machine with an empty cache.
pub const PATIENCE: Duration = Duration::from_secs(120);

/// Tries until `attempt` gives something.
#[track_caller]
pub fn eventually<T>(goal: &str, mut attempt: impl FnMut() -> Option<T>) -> T {
    let start = Instant::now();
    loop {
        if let Some(found) = attempt() {
            return found;
        }
        assert!(start.elapsed() < PATIENCE, "waited in vain: {goal}");
        thread::sleep(Duration::from_millis(5));
    }
}

/// Runs a command with no input. If it hangs, it is killed with all that it has started.
#[track_caller]
pub fn output_of(command: &mut Command) -> Output {
    command.stdin(Stdio::null()).process_group(0);
    command.stdout(Stdio::piped()).stderr(Stdio::piped());
    let child = match command.spawn() {
        Ok(child) => child,
        Err(error) => panic!("cannot start {command:?}: {error}"),
    };
    let (group, (finish, finished)) = (Pid::from_child(&child), mpsc::channel());
    thread::spawn(move || finish.send(child.wait_with_output().expect("it is our child")));
    // It may have to install a compiler.
    if let Ok(output) = finished.recv_timeout(5 * PATIENCE) {
        return output;
    }
    let _ = kill_process_group(group, Signal::KILL);
    let so_far = finished.recv_timeout(PATIENCE);
    panic!("{command:?} did not end: {so_far:?}");
}
