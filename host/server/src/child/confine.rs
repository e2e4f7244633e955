//! The second wall: what is left to a box that has broken out of wasmtime.

use std::io;

use landlock::{
    ABI, Access, AccessFs, AccessNet, PathBeneath, PathFd, Ruleset, RulesetAttr,
    RulesetCreatedAttr, Scope,
};
use rustix::process::{Resource, Rlimit, Signal, getrlimit, setrlimit};
use rustix::thread::{CapabilitySet, CapabilitySets};

use super::system_calls;
use crate::protocol::{COMPILED_FOLDER, Orders, Role};

/// The rights of later kernels are not asked for until they have been tried.
const LANDLOCK: ABI = ABI::V6;

/// A deploy can wait for runs, which have clients waiting.
const CHECKER_NICENESS: i32 = 10;

/// What the kernel lets a child make writable. Stacks count in full though they are hardly
/// touched, so they come on top of the quota.
pub(crate) fn memory_limit(orders: &Orders) -> u64 {
    orders.memory + (48 << 20) + orders.threads.get() as u64 * (12 << 20)
}

/// Landlock and seccomp bind the calling thread and those that it starts, so there must be no other.
pub(super) fn confine(orders: &Orders) -> io::Result<()> {
    rustix::process::set_parent_process_death_signal(Some(Signal::KILL))?;
    // A session is out of reach of the terminal, and many kernels share the processor by session.
    rustix::process::setsid()?;
    let largest_file = match orders.role {
        Role::Checker { largest_file } => {
            let _ = rustix::process::nice(CHECKER_NICENESS);
            largest_file
        }
        _ => 0,
    };
    limit(Resource::Data, memory_limit(orders))?;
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
    restrict_files(orders).map_err(io::Error::other)?;
    system_calls::restrict(matches!(orders.role, Role::Checker { .. }))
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

/// On a kernel without Landlock this does nothing, which the server finds out and says.
fn restrict_files(orders: &Orders) -> Result<(), Box<dyn std::error::Error + Send + Sync>> {
    let reading = AccessFs::ReadFile | AccessFs::ReadDir;
    let mut rules = Ruleset::default()
        .handle_access(AccessFs::from_all(LANDLOCK))?
        .handle_access(AccessNet::from_all(LANDLOCK))?
        .scope(Scope::from_all(LANDLOCK))?
        .create()?
        .add_rule(PathBeneath::new(PathFd::new(&orders.folder)?, reading))?;
    if let Role::Checker { .. } = orders.role {
        let writing = AccessFs::MakeReg | AccessFs::WriteFile | AccessFs::RemoveFile;
        let compiled = PathFd::new(orders.folder.join(COMPILED_FOLDER))?;
        rules = rules.add_rule(PathBeneath::new(compiled, writing))?;
    }
    rules.restrict_self()?;
    Ok(())
}
