//! The processes that touch what tenants send. Each confines itself before it reads any of it.

mod advice;
mod archive;
mod confine;
mod load;
mod probe;
mod system_calls;
mod worker;

use std::io;
use std::os::fd::AsFd;
use std::process::ExitCode;
use std::thread;

use ak_runtime::Host;
use serde::Serialize;
use tokio::net::UnixStream;
use tokio::runtime::{Builder, Runtime};

pub(crate) use confine::memory_limit;

use crate::Quota;
use crate::failure::{Code, Failure};
use crate::lane::{self, Inbox, Outbox};
use crate::protocol::{COMPILED_FOLDER, ChannelNames, CheckedApp, ChildConfig, ChildRole, Start};

/// A program that calls [`serve`](crate::serve) must answer to this subcommand by passing
/// its one argument to [`child_main`], before it starts any thread.
pub const CHILD_COMMAND: &str = "serve-child";

/// The stack of a child's main work. Checking a program recurses, and sets boxes up on the same
/// stack.
const STACK_BYTES: usize = 8 << 20;

pub fn child_main(config: &str) -> ExitCode {
    match run_child(config) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("{}{error}", crate::tenants::CANNOT_START);
            ExitCode::FAILURE
        }
    }
}

fn run_child(config: &str) -> io::Result<()> {
    let config: ChildConfig = serde_json::from_str(config)?;
    confine::confine(&config)?;
    // The work gets a new thread, because finding the bounds of the first thread's stack takes
    // /proc, which is now out of reach.
    let serving = thread::Builder::new()
        .stack_size(STACK_BYTES)
        .spawn(move || {
            let runtime = Builder::new_current_thread().enable_all().build()?;
            let socket = io::stdin().as_fd().try_clone_to_owned()?;
            let server = runtime.block_on(async { lane::adopt(socket) })?;
            match &config.role {
                ChildRole::Worker { storage } => {
                    runtime.block_on(worker::serve(&server, &config, *storage))
                }
                ChildRole::Checker { largest_file } => {
                    let start = runtime.block_on(Inbox::default().record(&server))?;
                    answer(&runtime, &server, &check(&config, &start, *largest_file))
                }
                ChildRole::Unpacker { .. } => {
                    let request = runtime.block_on(Inbox::default().record(&server))?;
                    answer(
                        &runtime,
                        &server,
                        &archive::unpack(&config.folder, &request),
                    )
                }
                ChildRole::Probe { secret, decoy } => {
                    answer(&runtime, &server, &probe::probe(secret, decoy))
                }
            }
        });
    serving?
        .join()
        .map_err(|_| io::Error::other("it panicked"))?
}

fn answer(runtime: &Runtime, server: &UnixStream, record: &impl Serialize) -> io::Result<()> {
    let mut outbox = Outbox::default();
    outbox.record(record);
    runtime.block_on(outbox.flush(server))
}

fn check(config: &ChildConfig, start: &Start, storage: u64) -> Result<CheckedApp, Failure> {
    let host = Host::new(Some(config.folder.join(COMPILED_FOLDER)), |_, _| {});
    let (program, warnings) = load::load(&host, &config.folder, start, config.memory)?;
    host.trim_cache().map_err(|error| match error.kind() {
        io::ErrorKind::FileTooLarge => {
            Failure::over(Quota::Storage, storage, "the compiled code is too large")
        }
        kind => Failure::new(
            Code::Internal,
            format!("the server cannot store the compiled code: {kind}"),
        ),
    })?;
    let network = program.network();
    let channels = ChannelNames {
        inputs: network
            .inputs()
            .map(|(_, vertex)| vertex.name.clone())
            .collect(),
        outputs: network
            .outputs()
            .map(|(_, vertex)| vertex.name.clone())
            .collect(),
    };
    Ok(CheckedApp { channels, warnings })
}
