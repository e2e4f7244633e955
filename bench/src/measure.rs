//! The time and memory of a child process.

use std::io;
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Command, ExitStatus};
use std::time::{Duration, Instant};

use crate::Result;

#[derive(Clone, Copy)]
pub struct Usage {
    pub wall: Duration,
    /// User and system time, over all threads.
    pub cpu: Duration,
    /// Resident memory. Linux starts a child's count at its parent's, so this program
    /// never holds much.
    pub peak_megabytes: f64,
}

impl Usage {
    /// The median times of some runs, and the highest of their peaks.
    pub fn summarise(runs: &[Self]) -> Self {
        Self {
            wall: median(runs.iter().map(|run| run.wall)),
            cpu: median(runs.iter().map(|run| run.cpu)),
            peak_megabytes: runs
                .iter()
                .map(|run| run.peak_megabytes)
                .fold(0.0, f64::max),
        }
    }
}

pub fn median(times: impl IntoIterator<Item = Duration>) -> Duration {
    let mut times: Vec<_> = times.into_iter().collect();
    times.sort();
    (times[(times.len() - 1) / 2] + times[times.len() / 2]) / 2
}

/// A process whose usage is being measured.
pub struct Measured {
    pub child: Child,
    name: String,
    start: Instant,
    is_reaped: bool,
}

impl Measured {
    pub fn start(command: &mut Command) -> Result<Self> {
        let name = command.get_program().to_string_lossy().into_owned();
        let start = Instant::now();
        match command.spawn() {
            Ok(child) => Ok(Self {
                child,
                name,
                start,
                is_reaped: false,
            }),
            Err(error) => Err(format!("cannot start {name}: {error}").into()),
        }
    }

    /// The processor time so far, to the kernel's own precision.
    pub fn cpu_so_far(&self) -> Result<Duration> {
        let mut clock = 0;
        let mut time = libc::timespec {
            tv_sec: 0,
            tv_nsec: 0,
        };
        // SAFETY: each call writes only to the local that it is given.
        let failed = unsafe {
            libc::clock_getcpuclockid(self.child.id().cast_signed(), &mut clock) != 0
                || libc::clock_gettime(clock, &mut time) != 0
        };
        if failed {
            return Err(format!("cannot read the processor time of {}", self.name).into());
        }
        Ok(Duration::new(time.tv_sec as u64, time.tv_nsec as u32))
    }

    /// Waits for the end of the process. Its id stays its own until [`Self::finish`].
    pub fn wait_without_reaping(&self) -> Result<()> {
        // SAFETY: `siginfo_t` is all integers, for which zero is a value.
        let mut info: libc::siginfo_t = unsafe { std::mem::zeroed() };
        let options = libc::WEXITED | libc::WNOWAIT;
        // SAFETY: the call writes only to the local.
        match unsafe { libc::waitid(libc::P_PID, self.child.id(), &mut info, options) } {
            0 => Ok(()),
            _ => Err(io::Error::last_os_error().into()),
        }
    }

    /// Waits for the process, which must succeed.
    pub fn finish(mut self) -> Result<Usage> {
        let mut status = 0;
        // SAFETY: `rusage` is all integers, for which zero is a value.
        let mut usage: libc::rusage = unsafe { std::mem::zeroed() };
        // SAFETY: the call writes only to the two locals, and the child is not yet reaped.
        if unsafe { libc::wait4(self.child.id().cast_signed(), &mut status, 0, &mut usage) } < 0 {
            return Err(io::Error::last_os_error().into());
        }
        self.is_reaped = true;
        let (wall, status) = (self.start.elapsed(), ExitStatus::from_raw(status));
        if !status.success() {
            return Err(format!("{} failed ({status})", self.name).into());
        }
        let duration =
            |time: libc::timeval| Duration::new(time.tv_sec as u64, time.tv_usec as u32 * 1000);
        Ok(Usage {
            wall,
            cpu: duration(usage.ru_utime) + duration(usage.ru_stime),
            peak_megabytes: usage.ru_maxrss as f64 * 1024.0 / 1e6,
        })
    }
}

/// A benchmark that fails must leave nothing running.
impl Drop for Measured {
    fn drop(&mut self) {
        if !self.is_reaped {
            let _ = self.child.kill();
            let _ = self.child.wait();
        }
    }
}
