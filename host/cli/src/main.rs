//! The `ak-host` command.

mod arguments;
mod build;
mod completions;
mod deploy;
mod graph;
mod inspect;
mod limit_flags;
mod new;
mod progress;
mod run;
mod serve;
mod signals;
mod stream_flags;
mod tenant;
mod terminal;
mod test;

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
    spare_address_space();
    let outcome = match Arguments::of_process().command {
        Command::Run(arguments) => run::run(*arguments),
        Command::Check(arguments) => run::check(arguments),
        Command::Graph(arguments) => graph::graph(arguments),
        Command::Completions { shell } => Ok(completions::print(shell)),
        Command::New(arguments) => new::new(&arguments),
        Command::Build(arguments) => build::build(&arguments),
        Command::Test(arguments) => test::test(arguments),
        Command::Inspect(arguments) => inspect::inspect(&arguments),
        Command::Serve(arguments) => serve::serve(arguments),
        Command::Tenant(command) => tenant::tenant(command),
        Command::Deploy(arguments) => deploy::deploy(arguments),
        Command::ServeChild { orders } => return ak_server::child_main(&orders),
    };
    let exit = outcome.unwrap_or_else(|refused| {
        terminal::report(&refused.0);
        Exit::Refused
    });
    ExitCode::from(exit as u8)
}

/// glibc reserves 64 MiB for each thread that allocates, which would soon use up a `ulimit -v`.
fn spare_address_space() {
    if ak_runtime::is_address_space_scarce() {
        #[cfg(all(target_os = "linux", target_env = "gnu"))]
        // SAFETY: this only sets a number in the allocator, and no other thread exists yet.
        unsafe {
            libc::mallopt(libc::M_ARENA_MAX, 1)
        };
    }
}
