//! Starts a child, charges its tenant for what it uses, and finds out why it ended.

use std::io;
use std::os::fd::OwnedFd;
use std::os::unix::process::ExitStatusExt;
use std::process::{ExitStatus, Stdio};
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use ak_message::excerpt;
use tokio::io::AsyncReadExt;
use tokio::net::UnixStream;
use tokio::process::{Child, Command};
use tokio::sync::watch;
use tokio::time::{MissedTickBehavior, interval, timeout};

use super::TenantAccount;
use crate::Quota;
use crate::child::{CHILD_COMMAND, memory_limit};
use crate::failure::{Code, Failure};
use crate::lane::{self, Inbox};
use crate::protocol::{ChildConfig, ChildRole, Confinement};

/// What a child prints before the reason why it cannot confine itself or go on.
pub(crate) const CANNOT_START: &str = "ak-host child: ";

/// How often a child's use is measured. Each of its threads can overspend by this much.
const TICK: Duration = Duration::from_millis(100);
const KEPT_STDERR_BYTES: usize = 4096;
/// What Rust's allocator, the system's, and a thread that gets no stack print when memory runs out.
const OUT_OF_MEMORY: [&str; 4] = [
    "memory allocation of",
    "Cannot allocate memory",
    "out of memory",
    "Resource temporarily unavailable",
];

/// A running child. Dropping this kills it.
pub(super) struct Process {
    pub socket: UnixStream,
    end: watch::Receiver<Option<Failure>>,
}

impl Process {
    /// Starts a child. `needed` is kept alive until the child is gone.
    pub fn start(
        config: &ChildConfig,
        account: &Arc<TenantAccount>,
        stdout: Stdio,
        needed: impl Send + 'static,
    ) -> Result<Self, Failure> {
        account.check_may_run()?;
        let (child, socket) = spawn(config, stdout)?;
        let (report, end) = watch::channel(None);
        let supervisor = Supervisor {
            pid: child.id().expect("it has not been waited for"),
            account: account.clone(),
            config: config.clone(),
            cpu: Duration::ZERO,
            memory: 0,
            spilled: 0,
        };
        tokio::spawn(async move {
            supervisor.watch(child, report).await;
            drop(needed);
        });
        Ok(Self { socket, end })
    }

    pub fn is_alive(&self) -> bool {
        self.end.borrow().is_none()
    }

    /// Finds out why the child ended, after a socket to it has failed.
    pub async fn explain(&self) -> Failure {
        let mut end = self.end.clone();
        let ended = timeout(Duration::from_secs(2), end.wait_for(Option::is_some)).await;
        let reason = ended.ok().and_then(|reason| reason.ok()?.clone());
        reason.unwrap_or_else(|| Failure::new(Code::WorkerDied, "the worker broke off the run"))
    }
}

/// Finds out what confines a child on this machine.
pub(crate) async fn probe(config: &ChildConfig) -> io::Result<Confinement> {
    let (child, socket) = spawn(config, Stdio::null())?;
    let confinement = Inbox::default().record(&socket).await;
    let ended = child.wait_with_output().await?;
    confinement.map_err(|_| {
        io::Error::other(format!(
            "{}: {}",
            ended.status,
            String::from_utf8_lossy(&ended.stderr).trim()
        ))
    })
}

fn spawn(config: &ChildConfig, stdout: Stdio) -> io::Result<(Child, UnixStream)> {
    let (ours, theirs) = std::os::unix::net::UnixStream::pair()?;
    // This is the running binary, even after its file has been replaced.
    let child = Command::new("/proc/self/exe")
        .arg0("ak-host")
        .args([CHILD_COMMAND, &serde_json::to_string(config)?])
        .env_clear()
        .env("RAYON_NUM_THREADS", config.threads.to_string())
        // With several arenas, memory that one thread has freed counts against the quota and is of
        // no use to the others.
        .env("MALLOC_ARENA_MAX", "1")
        .env("TOKIO_WORKER_THREADS", "1")
        .stdin(OwnedFd::from(theirs))
        .stdout(stdout)
        .stderr(Stdio::piped())
        .kill_on_drop(true)
        .spawn()?;
    Ok((child, lane::adopt(ours.into())?))
}

struct Supervisor {
    pid: u32,
    account: Arc<TenantAccount>,
    config: ChildConfig,
    /// The processor time, memory and disk that the tenant has been charged for so far.
    cpu: Duration,
    memory: u64,
    spilled: u64,
}

impl Supervisor {
    async fn watch(mut self, mut child: Child, report: watch::Sender<Option<Failure>>) {
        let (tenant, role, pid) = (self.account.name.clone(), self.role(), self.pid);
        tracing::info!(tenant, pid, "{role} started");
        let mut stderr = child.stderr.take().expect("it is piped");
        let (mut printed, mut chunk) = (Vec::new(), [0; KEPT_STDERR_BYTES]);
        let mut ticks = interval(TICK);
        ticks.set_missed_tick_behavior(MissedTickBehavior::Delay);
        // The end of stderr shows that the child has died, before it is reaped and while it can
        // still be measured.
        let stopped_for = loop {
            tokio::select! {
                biased;
                () = report.closed() => break None,
                _ = ticks.tick() => if let Err(reason) = self.measure() {
                    break Some(reason);
                },
                read = stderr.read(&mut chunk) => match read {
                    Ok(0) | Err(_) => break None,
                    Ok(length) => printed.extend(&chunk[..length]),
                },
            }
            // Only a broken child prints this much.
            if printed.len() >= KEPT_STDERR_BYTES {
                break None;
            }
        };
        let _ = child.start_kill();
        let _ = self.measure();
        let status = child.wait().await.unwrap_or_default();
        self.account
            .memory_bytes
            .fetch_sub(self.memory, Ordering::Relaxed);
        (self.account.spilled_bytes).fetch_sub(self.spilled, Ordering::Relaxed);

        let printed = String::from_utf8_lossy(&printed);
        let reason = stopped_for.unwrap_or_else(|| self.cause_of_death(status, &printed));
        if report.is_closed() || status.success() {
            tracing::info!(tenant, pid, "{role} stopped");
        } else {
            // Only the place of a panic is logged, since its text may quote a message.
            let is_safe =
                |line: &&str| line.contains(" panicked at ") || line.starts_with(CANNOT_START);
            let cause = printed.lines().find(is_safe).map(|line| excerpt(line, 200));
            let (error, quota) = (reason.code.name(), reason.quota.map(Quota::name));
            tracing::warn!(tenant, pid, %status, error, quota, cause, "{role} died");
        }
        report.send_replace(Some(reason));
    }

    fn role(&self) -> &'static str {
        match self.config.role {
            ChildRole::Worker { .. } => "worker",
            ChildRole::Unpacker { .. } => "unpacker",
            _ => "checker",
        }
    }

    /// Charges the tenant for what the child has used since the last call. An error says why the
    /// child must stop.
    fn measure(&mut self) -> Result<(), Failure> {
        let cpu = cpu_time(self.pid).unwrap_or_default().max(self.cpu);
        self.account
            .charge_cpu(cpu - std::mem::replace(&mut self.cpu, cpu));
        let memory = private_memory(self.pid).unwrap_or(0);
        let growth = memory.wrapping_sub(std::mem::replace(&mut self.memory, memory));
        self.account
            .memory_bytes
            .fetch_add(growth, Ordering::Relaxed);
        let stdout = std::fs::metadata(format!("/proc/{}/fd/1", self.pid));
        let spilled = stdout.map_or(0, |it| it.len());
        let growth = spilled.wrapping_sub(std::mem::replace(&mut self.spilled, spilled));
        (self.account.spilled_bytes).fetch_add(growth, Ordering::Relaxed);
        // The kernel's limit does not see pages that were written and then made read-only.
        if memory > memory_limit(&self.config) {
            return Err(self.out_of_memory());
        }
        self.account.check_may_run()
    }

    fn cause_of_death(&self, status: ExitStatus, printed: &str) -> Failure {
        if OUT_OF_MEMORY.iter().any(|words| printed.contains(words)) {
            return self.out_of_memory();
        }
        let how = match status.signal() {
            Some(signal) => format!("was ended by signal {signal}"),
            None => "failed".to_owned(),
        };
        Failure::new(
            Code::WorkerDied,
            format!(
                "the tenant's {} {how}; the next request starts another",
                self.role()
            ),
        )
    }

    fn out_of_memory(&self) -> Failure {
        let what = match self.config.role {
            ChildRole::Worker { .. } => "the tenant's runs together ran out of memory",
            _ => "checking and compiling the app ran out of memory",
        };
        Failure::over(Quota::Memory, self.config.memory, what)
    }
}

/// The processor time of a process, over all its threads, including those that have ended.
fn cpu_time(pid: u32) -> Option<Duration> {
    let (mut clock, mut time) = (
        0,
        libc::timespec {
            tv_sec: 0,
            tv_nsec: 0,
        },
    );
    // SAFETY: each call writes only to the local that it is given.
    let is_read = unsafe {
        libc::clock_getcpuclockid(pid.cast_signed(), &mut clock) == 0
            && libc::clock_gettime(clock, &mut time) == 0
    };
    is_read.then(|| Duration::new(time.tv_sec as u64, time.tv_nsec as u32))
}

/// The resident memory of a process, less the pages of files.
fn private_memory(pid: u32) -> Option<u64> {
    let counts = std::fs::read_to_string(format!("/proc/{pid}/statm")).ok()?;
    let mut pages = counts
        .split(' ')
        .skip(1)
        .map(|count| count.parse::<u64>().ok());
    let (resident, shared) = (pages.next()??, pages.next()??);
    Some(resident.saturating_sub(shared) * rustix::param::page_size() as u64)
}
