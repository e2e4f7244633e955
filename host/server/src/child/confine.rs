//! Confines a child process, to limit what a box can do if it breaks out of wasmtime.

use std::io;

use landlock::{
    ABI, Access, AccessFs, AccessNet, PathBeneath, PathFd, Ruleset, RulesetAttr,
    RulesetCreatedAttr, Scope,
};
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::process::{Resource, Rlimit, Signal, getrlimit, setrlimit};
use rustix::thread::{CapabilitySet, CapabilitySets};

use super::system_calls;
use crate::protocol::{COMPILED_FOLDER, ChildConfig, ChildRole, UNPACKED_FOLDER};

/// The newest Landlock ABI that has been tested. The rights of later ones are not asked for.
const LANDLOCK: ABI = ABI::V6;

/// Deploys get a lower priority than runs, which have clients waiting.
const CHECKER_NICENESS: i32 = 10;

/// A child's `RLIMIT_DATA`. Stacks count in full though they are hardly touched, so they come on
/// top of the quota.
pub(crate) fn memory_limit(config: &ChildConfig) -> u64 {
    config.memory + (48 << 20) + config.threads.get() as u64 * (12 << 20)
}

/// Call this before any thread is started: Landlock and seccomp bind only the calling thread and
/// those that it starts later.
pub(super) fn confine(config: &ChildConfig) -> io::Result<()> {
    rustix::process::set_parent_process_death_signal(Some(Signal::KILL))?;
    // A server that died before that sends no signal, and the next one may be clearing this folder.
    if has_server_gone()? {
        std::process::exit(0);
    }
    // A session of its own keeps the child from the terminal, and many kernels share the processor
    // by session.
    rustix::process::setsid()?;
    let largest_file = match config.role {
        ChildRole::Checker { largest_file } | ChildRole::Unpacker { largest_file } => {
            let _ = rustix::process::nice(CHECKER_NICENESS);
            largest_file
        }
        ChildRole::Worker { storage } => storage,
        ChildRole::Probe { .. } => 0,
    };
    limit(Resource::Data, memory_limit(config))?;
    limit(Resource::Fsize, largest_file)?;
    limit(Resource::Core, 0)?;
    // If the machine runs out of memory all the same, the server should be the last to go.
    let _ = std::fs::write("/proc/self/oom_score_adj", "500");
    rustix::thread::set_no_new_privs(true)?;
    let none = CapabilitySet::empty();
    rustix::thread::set_capabilities(
        None,
        CapabilitySets {
            effective: none,
            permitted: none,
            inheritable: none,
        },
    )?;
    restrict_files(config).map_err(io::Error::other)?;
    // The probe gets every system call that any other child does, so its findings hold for them
    // too.
    system_calls::restrict(!matches!(config.role, ChildRole::Worker { .. }))
}

fn limit(resource: Resource, amount: u64) -> io::Result<()> {
    let amount = Some(amount.min(getrlimit(resource).maximum.unwrap_or(u64::MAX)));
    Ok(setrlimit(
        resource,
        Rlimit {
            current: amount,
            maximum: amount,
        },
    )?)
}

fn has_server_gone() -> io::Result<bool> {
    let socket = io::stdin();
    let mut watched = [PollFd::new(&socket, PollFlags::empty())];
    poll(&mut watched, Some(&Timespec::default()))?;
    Ok(watched[0].revents().contains(PollFlags::HUP))
}

/// On a kernel without Landlock this does nothing. The server's probe detects that, and warns.
fn restrict_files(config: &ChildConfig) -> Result<(), Box<dyn std::error::Error + Send + Sync>> {
    let reading = AccessFs::ReadFile | AccessFs::ReadDir;
    let mut rules = Ruleset::default()
        .handle_access(AccessFs::from_all(LANDLOCK))?
        .handle_access(AccessNet::from_all(LANDLOCK))?
        .scope(Scope::from_all(LANDLOCK))?
        .create()?
        .add_rule(PathBeneath::new(PathFd::new(&config.folder)?, reading))?;
    let writing = AccessFs::MakeReg | AccessFs::WriteFile;
    let writable = match config.role {
        ChildRole::Checker { .. } => Some((COMPILED_FOLDER, writing | AccessFs::RemoveFile)),
        ChildRole::Unpacker { .. } => Some((UNPACKED_FOLDER, writing | AccessFs::MakeDir)),
        ChildRole::Worker { .. } | ChildRole::Probe { .. } => None,
    };
    if let Some((folder, rights)) = writable {
        let folder = PathFd::new(config.folder.join(folder))?;
        rules = rules.add_rule(PathBeneath::new(folder, rights))?;
    }
    rules.restrict_self()?;
    Ok(())
}
