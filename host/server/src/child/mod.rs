//! The processes that touch what tenants send. Each confines itself before it reads any of it.

mod advice;
mod confine;
mod load;
mod system_calls;
mod worker;

use std::fs::File;
use std::io;
use std::os::fd::AsFd;
use std::path::Path;
use std::process::ExitCode;
use std::thread;

use ak_runtime::Host;
use rustix::net::{AddressFamily, SocketType};
use serde::Serialize;
use tokio::net::UnixStream;
use tokio::runtime::{Builder, Runtime};

pub(crate) use confine::memory_limit;

use crate::Quota;
use crate::failure::{Code, Failure};
use crate::lane::{self, Inbox, Outbox};
use crate::protocol::{COMPILED_FOLDER, Channels, Checked, Orders, Role, Start, Walls};

/// A program that calls [`serve`](crate::serve) must answer to this subcommand by passing
/// its one argument to [`child_main`], before it starts any thread.
pub const CHILD_COMMAND: &str = "serve-child";

/// The checker recurses, and sets boxes up on its own stack.
const STACK_BYTES: usize = 8 << 20;

pub fn child_main(orders: &str) -> ExitCode {
    match obey(orders) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("{}{error}", crate::tenants::CANNOT_START);
            ExitCode::FAILURE
        }
    }
}

fn obey(orders: &str) -> io::Result<()> {
    let orders: Orders = serde_json::from_str(orders)?;
    confine::confine(&orders)?;
    // Finding the bounds of the first thread's stack takes /proc, which is now out of reach.
    let serving = thread::Builder::new()
        .stack_size(STACK_BYTES)
        .spawn(move || {
            let runtime = Builder::new_current_thread().enable_all().build()?;
            let socket = io::stdin().as_fd().try_clone_to_owned()?;
            let server = runtime.block_on(async { lane::adopt(socket) })?;
            match &orders.role {
                Role::Worker => runtime.block_on(worker::serve(&server, &orders)),
                Role::Checker { largest_file } => {
                    let start = runtime.block_on(Inbox::default().record(&server))?;
                    answer(&runtime, &server, &check(&orders, &start, *largest_file))
                }
                Role::Probe { secret } => answer(&runtime, &server, &probe(secret)),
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

fn check(orders: &Orders, start: &Start, storage: u64) -> Result<Checked, Failure> {
    let host = Host::new(Some(orders.folder.join(COMPILED_FOLDER)), |_, _| {});
    let (program, warnings) = load::load(&host, &orders.folder, start, orders.memory)?;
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
    let channels = Channels {
        inputs: network
            .inputs()
            .map(|(_, vertex)| vertex.name.clone())
            .collect(),
        outputs: network
            .outputs()
            .map(|(_, vertex)| vertex.name.clone())
            .collect(),
    };
    Ok(Checked { channels, warnings })
}

/// Goes by what is really denied, and not by what the kernel says that it has.
fn probe(secret: &Path) -> Walls {
    Walls {
        landlock: File::open(secret)
            .is_err_and(|error| error.kind() == io::ErrorKind::PermissionDenied),
        seccomp: rustix::net::socket(AddressFamily::UNIX, SocketType::STREAM, None).is_err(),
    }
}
