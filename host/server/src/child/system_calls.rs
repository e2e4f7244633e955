//! The system calls that a child may make. Any other fails as if the kernel did not have it,
//! which libraries know how to do without.

use std::collections::BTreeMap;
use std::io;

use libc::*;
use seccompiler::{
    BackendError, BpfProgram, SeccompAction, SeccompCmpArgLen, SeccompCmpOp, SeccompCondition,
    SeccompFilter, SeccompRule,
};

#[rustfmt::skip]
const ALLOWED: &[c_long] = &[
    // Memory.
    SYS_brk, SYS_madvise, SYS_membarrier, SYS_mprotect, SYS_mremap, SYS_munmap,
    // Threads, time and the child's own signals.
    SYS_clock_gettime, SYS_clock_nanosleep, SYS_exit, SYS_exit_group, SYS_futex, SYS_nanosleep,
    SYS_restart_syscall, SYS_rseq, SYS_rt_sigaction, SYS_rt_sigprocmask, SYS_rt_sigreturn,
    SYS_sched_getaffinity, SYS_sched_yield, SYS_set_robust_list, SYS_sigaltstack,
    SYS_geteuid, SYS_getpid, SYS_getrandom, SYS_gettid,
    // The descriptors that the child has been handed.
    SYS_close, SYS_epoll_create1, SYS_epoll_ctl, SYS_epoll_pwait, SYS_eventfd2, SYS_read,
    SYS_recvfrom, SYS_recvmsg, SYS_sendto, SYS_write, SYS_writev,
    // Files, as far as Landlock allows.
    SYS_chdir, SYS_fstat, SYS_getcwd, SYS_getdents64, SYS_lseek, SYS_newfstatat, SYS_pread64,
    SYS_readlinkat, SYS_statx,
    #[cfg(target_arch = "x86_64")] SYS_epoll_wait,
    #[cfg(target_arch = "x86_64")] SYS_readlink,
];

#[rustfmt::skip]
const FOR_WRITING_FILES: &[c_long] = &[
    SYS_fsync, SYS_mkdirat, SYS_renameat2, SYS_unlinkat,
    #[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))] SYS_renameat,
    #[cfg(target_arch = "x86_64")] SYS_rename,
    #[cfg(target_arch = "x86_64")] SYS_unlink,
];

/// On a kernel without seccomp this does nothing. The server's probe detects that, and warns.
pub(super) fn restrict(may_write_files: bool) -> io::Result<()> {
    let Ok(architecture) = std::env::consts::ARCH.try_into() else {
        return Ok(());
    };
    let mut rules = conditional(may_write_files).map_err(io::Error::other)?;
    let writing = FOR_WRITING_FILES.iter().filter(|_| may_write_files);
    rules.extend(
        ALLOWED
            .iter()
            .chain(writing)
            .map(|call| (*call, Vec::new())),
    );
    let unknown = SeccompAction::Errno(ENOSYS as u32);
    let filter = SeccompFilter::new(rules, unknown, SeccompAction::Allow, architecture);
    let program = filter
        .and_then(BpfProgram::try_from)
        .map_err(io::Error::other)?;
    match seccompiler::apply_filter(&program) {
        Err(seccompiler::Error::Seccomp(error))
            if matches!(error.raw_os_error(), Some(EINVAL | ENOSYS)) =>
        {
            Ok(())
        }
        applied => applied.map_err(io::Error::other),
    }
}

fn conditional(may_write_files: bool) -> Result<BTreeMap<c_long, Vec<SeccompRule>>, BackendError> {
    let masked = |argument, mask: c_int, value: c_int| {
        let test = SeccompCmpOp::MaskedEq(mask.cast_unsigned().into());
        SeccompCondition::new(
            argument,
            SeccompCmpArgLen::Dword,
            test,
            value.cast_unsigned().into(),
        )
    };
    let equal = |argument, value| masked(argument, -1, value);
    let null =
        |argument| SeccompCondition::new(argument, SeccompCmpArgLen::Qword, SeccompCmpOp::Eq, 0);
    // Without Landlock, nothing else would keep a worker from writing files.
    let writing = if may_write_files {
        0
    } else {
        O_ACCMODE | O_CREAT
    };
    let alternatives = [
        // Landlock stops truncation only from Linux 6.2. `openat2` hides its flags from a filter.
        (SYS_openat, vec![masked(2, O_TRUNC | writing, 0)?]),
        #[cfg(target_arch = "x86_64")]
        (SYS_open, vec![masked(1, O_TRUNC | writing, 0)?]),
        // A worker's file of keyed state.
        (SYS_pwrite64, vec![equal(0, STDOUT_FILENO)?]),
        (SYS_ftruncate, vec![equal(0, STDOUT_FILENO)?]),
        // Threads, and no processes.
        (SYS_clone, vec![masked(0, CLONE_THREAD, CLONE_THREAD)?]),
        // Shared and growing mappings would not count against the memory limit.
        (SYS_mmap, vec![masked(3, MAP_SHARED | MAP_GROWSDOWN, 0)?]),
        (
            SYS_tgkill,
            vec![equal(0, std::process::id().cast_signed())?],
        ),
        (SYS_prlimit64, vec![equal(0, 0)?, null(2)?]),
        (SYS_prctl, vec![equal(0, PR_SET_NAME)?]),
        // tokio makes a stream pair. Unlike a datagram pair, it cannot be pointed anywhere else.
        (
            SYS_socketpair,
            vec![equal(0, AF_UNIX)?, masked(1, 0xf, SOCK_STREAM)?],
        ),
        (SYS_ioctl, vec![equal(1, FIONBIO as c_int)?]),
        // Only these commands of `fcntl`, since others can send a signal to any process of the
        // user's.
        (SYS_fcntl, vec![equal(1, F_DUPFD_CLOEXEC)?]),
        (SYS_fcntl, vec![equal(1, F_GETFD)?]),
        (SYS_fcntl, vec![equal(1, F_SETFD)?]),
        (SYS_fcntl, vec![equal(1, F_GETFL)?]),
    ];
    let mut rules = BTreeMap::<_, Vec<_>>::new();
    for (call, conditions) in alternatives {
        rules
            .entry(call)
            .or_default()
            .push(SeccompRule::new(conditions)?);
    }
    Ok(rules)
}
