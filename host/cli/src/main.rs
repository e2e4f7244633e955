//! The `ak-host` command.

mod arguments;
mod build;
mod run;
mod terminal;

use std::process::ExitCode;

use arguments::{Arguments, Command};

/// How a command ended.
#[derive(Clone, Copy)]
enum Exit {
    Finished = 0,
    /// While running: a fault of a box, bad data, a deadlock, a limit.
    Failed = 1,
    /// Before running: usage, syntax, wiring, depths, a missing box.
    Refused = 2,
}

fn main() -> ExitCode {
    // Passing a limit on file size is then an error of the write, as a full disk is.
    // SAFETY: ignoring a signal installs no handler, and no other thread exists yet.
    unsafe { libc::signal(libc::SIGXFSZ, libc::SIG_IGN) };
    let outcome = match Arguments::of_process().command {
        Command::Run(arguments) => run::run(*arguments),
        Command::Check(arguments) => run::check(arguments),
        Command::Build(arguments) => build::build(&arguments),
    };
    let exit = outcome.unwrap_or_else(|refused| {
        terminal::report(&refused.0);
        Exit::Refused
    });
    ExitCode::from(exit as u8)
}
