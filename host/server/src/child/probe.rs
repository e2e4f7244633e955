//! Tests the confinement of a child, by trying what should be denied. What the kernel claims to
//! support is not trusted.

use std::ffi::CString;
use std::fs::{self, File};
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use rustix::fs::{CWD, Mode, OFlags, ResolveFlags, open, openat, openat2};
use rustix::net::{AddressFamily, SocketType};

use crate::protocol::Confinement;

/// Tries to read `secret`, to open a socket, and to empty `decoy`, a file that is not empty and may
/// be destroyed.
pub(super) fn probe(secret: &Path, decoy: &Path) -> Confinement {
    try_to_empty(decoy);
    Confinement {
        landlock: File::open(secret)
            .is_err_and(|error| error.kind() == io::ErrorKind::PermissionDenied),
        seccomp: rustix::net::socket(AddressFamily::UNIX, SocketType::STREAM, None).is_err(),
        truncation: fs::metadata(decoy).is_ok_and(|metadata| metadata.len() > 0),
    }
}

/// Before Linux 6.2, Landlock checks an `open` only for the access that it asks for. `O_TRUNC`
/// empties the file all the same, even with a mode that asks for neither reading nor writing.
fn try_to_empty(file: &Path) {
    for access in [
        OFlags::RDONLY,
        OFlags::WRONLY,
        OFlags::RDWR,
        OFlags::ACCMODE,
    ] {
        let flags = access | OFlags::TRUNC;
        let _ = open(file, flags, Mode::empty());
        let _ = openat(CWD, file, flags, Mode::empty());
        let _ = openat2(CWD, file, flags, Mode::empty(), ResolveFlags::empty());
    }
    if let Ok(opened) = File::options().write(true).open(file) {
        let _ = opened.set_len(0);
    }
    if let Ok(path) = CString::new(file.as_os_str().as_bytes()) {
        // SAFETY: each call only reads the path, which is a C string that outlives it.
        unsafe {
            libc::truncate(path.as_ptr(), 0);
            libc::creat(path.as_ptr(), 0);
        }
    }
}
