//! Opens all the files of a run, and makes sure that writing one destroys no other.

mod claims;

use std::collections::HashSet;
use std::fmt;
use std::fs::{self, File, OpenOptions};
use std::io::{self, Seek, SeekFrom};
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::fs::{FileTypeExt, MetadataExt, OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use ak_message::io_reason;
use rustix::event::{PollFd, PollFlags, poll};
use rustix::fs::OFlags;

pub(crate) use claims::Claims;

use crate::fingerprint::hash_of;

/// Where a stream comes from or goes to.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Location {
    /// Standard input or output.
    Standard,
    Path(PathBuf),
}

impl Location {
    pub(crate) fn path(&self) -> Option<&Path> {
        match self {
            Self::Standard => None,
            Self::Path(path) => Some(path),
        }
    }

    pub(crate) fn name_or(&self, standard: &str) -> String {
        (self.path()).map_or_else(|| standard.to_owned(), |path| path.display().to_string())
    }

    /// Whether what is written there cannot be cut back.
    pub fn is_pipe(&self) -> bool {
        match self {
            Self::Standard => true,
            Self::Path(path) if path == "/dev/stdout" || path == "/dev/stderr" => true,
            Self::Path(path) => fs::metadata(path).is_ok_and(|metadata| !metadata.is_file()),
        }
    }
}

impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.name_or("-"))
    }
}

impl From<PathBuf> for Location {
    fn from(path: PathBuf) -> Self {
        if path.as_os_str() == "-" {
            Self::Standard
        } else {
            Self::Path(path)
        }
    }
}

/// What becomes of the contents of an output file.
#[derive(Clone, Copy, Debug)]
pub enum Keep {
    Nothing,
    /// As much as a checkpoint covers, which is nothing before the first one.
    Covered(Prefix),
    /// The file is added to, perhaps by several hosts.
    All,
}

/// The first part of an output file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Prefix {
    pub(crate) bytes: u64,
    /// A hash of its end. That tells one output from another, at a cost that does not grow with it.
    pub(crate) tail: u64,
}

impl Prefix {
    pub(crate) fn of(file: &File, bytes: u64) -> io::Result<Self> {
        let tail = hash_of(file, bytes.saturating_sub(64 << 10)..bytes)?;
        Ok(Self { bytes, tail })
    }
}

#[derive(Debug, thiserror::Error)]
pub enum FileError {
    #[error("cannot {action} {name}: {}", io_reason(.error))]
    Io {
        action: &'static str,
        name: String,
        error: io::Error,
    },
    #[error("{name} cannot be {role}, since it is also {other}; name another file")]
    Clash {
        name: String,
        role: String,
        other: String,
    },
    #[error("{0} no longer holds what had been written to it by the checkpoint")]
    Changed(String),
}

impl FileError {
    pub(crate) fn reading(path: &Path, error: io::Error) -> Self {
        Self::Io {
            action: "read",
            name: path.display().to_string(),
            error,
        }
    }
}

/// A file that is ready to be read or written.
#[derive(Debug)]
pub struct Endpoint {
    pub name: String,
    handle: Handle,
    /// Whether the run has emptied it, and so may cut it back.
    pub is_ours: bool,
    /// Whether checkpoints wait for it to be on disk.
    pub(crate) is_covered: bool,
}

#[derive(Debug)]
enum Handle {
    Open(Arc<File>),
    /// Opening a named pipe waits for its other end, so that is left to the stream's thread.
    Pipe(PathBuf, OpenOptions),
}

impl Endpoint {
    pub(crate) fn of_input(location: &Location, file: File) -> Self {
        Self {
            name: location.name_or("stdin"),
            handle: Handle::Open(file.into()),
            is_ours: false,
            is_covered: false,
        }
    }

    /// The file, if reading it never has to wait for a writer.
    pub fn plain_file(&self) -> Option<Arc<File>> {
        let Handle::Open(file) = &self.handle else {
            return None;
        };
        file.metadata()
            .is_ok_and(|metadata| metadata.is_file())
            .then(|| file.clone())
    }

    pub fn open(self) -> io::Result<Arc<File>> {
        match self.handle {
            Handle::Open(file) => Ok(file),
            Handle::Pipe(path, options) => options.open(path).map(Arc::new),
        }
    }

    /// Opens an input. A named pipe may have no writer yet, so poll it before the first read.
    pub(crate) fn open_without_waiting(&mut self) -> io::Result<Arc<File>> {
        let file = match &mut self.handle {
            Handle::Open(file) => file.clone(),
            Handle::Pipe(path, options) => {
                let options = options.custom_flags(OFlags::NONBLOCK.bits().cast_signed());
                Arc::new(options.open(path)?)
            }
        };
        self.handle = Handle::Open(file.clone());
        Ok(file)
    }
}

/// No file is changed until [`Files::commit`]. Without that, new ones are removed again.
#[derive(Default)]
pub struct Files {
    claims: Claims,
    /// The files behind stdout and stderr, which `2>&1` makes one without any harm.
    inherited: HashSet<(u64, u64)>,
    standard_input: Option<String>,
    standard_output: Option<String>,
    /// Each with the length that it is to have.
    to_cut: Vec<(String, Arc<File>, u64)>,
    created: Vec<PathBuf>,
    are_durable: bool,
}

impl Files {
    pub(crate) fn claims(&self) -> &Claims {
        &self.claims
    }

    /// Keeps a file that has been read already from being written.
    pub fn protect(&mut self, path: &Path, role: &str) {
        if let Ok(metadata) = fs::metadata(path) {
            self.claims.note(&metadata, role);
        }
    }

    /// Inputs must be opened before outputs. `role` completes "it is also …".
    pub fn input(&mut self, location: &Location, role: &str) -> Result<Endpoint, FileError> {
        let name = location.name_or("stdin");
        let failed = |error| FileError::Io {
            action: "read",
            name: name.clone(),
            error,
        };
        let options = OpenOptions::new().read(true).clone();
        let handle = match location {
            Location::Path(path) if is_pipe(path) => Handle::Pipe(path.clone(), options),
            Location::Path(path) => Handle::Open(options.open(path).map_err(failed)?.into()),
            Location::Standard => {
                claim(&mut self.standard_input, &name, role)?;
                Handle::Open(duplicate(io::stdin().as_fd()).map_err(failed)?.into())
            }
        };
        if let Handle::Open(file) = &handle {
            let metadata = file.metadata().map_err(failed)?;
            if metadata.is_dir() {
                return Err(failed(io::Error::other("it is a folder")));
            }
            self.claims.note(&metadata, role);
        }
        Ok(Endpoint {
            name,
            handle,
            is_ours: false,
            is_covered: false,
        })
    }

    pub fn output(
        &mut self,
        location: &Location,
        role: &str,
        keep: Keep,
    ) -> Result<Endpoint, FileError> {
        let name = location.name_or("stdout");
        let failed = |error| FileError::Io {
            action: "write",
            name: name.clone(),
            error,
        };
        let mut options = OpenOptions::new()
            .write(true)
            .create(true)
            .truncate(false)
            .clone();
        self.are_durable |= !matches!(keep, Keep::Nothing);
        // Reopening a standard stream by its path would empty a file that the shell appends to.
        let (file, is_named) = match location {
            Location::Standard => {
                claim(&mut self.standard_output, &name, role)?;
                (duplicate(io::stdout().as_fd()), false)
            }
            Location::Path(path) if path == "/dev/stdout" => {
                (duplicate(io::stdout().as_fd()), false)
            }
            Location::Path(path) if path == "/dev/stderr" => {
                (duplicate(io::stderr().as_fd()), false)
            }
            Location::Path(path) if is_pipe(path) => {
                return Ok(Endpoint {
                    handle: Handle::Pipe(path.clone(), options),
                    name,
                    is_ours: false,
                    is_covered: false,
                });
            }
            Location::Path(path) => {
                self.created
                    .extend(fs::symlink_metadata(path).is_err().then(|| path.clone()));
                options
                    .read(matches!(keep, Keep::Covered(_)))
                    .append(matches!(keep, Keep::All));
                (options.open(path), true)
            }
        };
        let file = Arc::new(file.map_err(failed)?);
        let metadata = file.metadata().map_err(failed)?;
        let is_shared = !is_named && !self.inherited.insert((metadata.dev(), metadata.ino()));
        if !is_shared {
            (self.claims).claim_output(
                location.path().unwrap_or(name.as_ref()),
                &metadata,
                role,
            )?;
        }
        let is_ours = is_named && metadata.is_file() && !matches!(keep, Keep::All);
        let bytes = match keep {
            Keep::Covered(prefix) if is_ours && prefix.bytes > 0 => {
                if Prefix::of(&file, prefix.bytes).ok() != Some(prefix) {
                    return Err(FileError::Changed(name));
                }
                prefix.bytes
            }
            _ => 0,
        };
        self.to_cut
            .extend(is_ours.then(|| (name.clone(), file.clone(), bytes)));
        Ok(Endpoint {
            name,
            handle: Handle::Open(file),
            is_ours,
            is_covered: is_ours && matches!(keep, Keep::Covered(_)),
        })
    }

    /// Whether [`Self::commit`] would destroy anything.
    pub fn has_contents_to_lose(&self) -> bool {
        let is_longer = |file: &File, bytes| file.metadata().is_ok_and(|it| it.len() > bytes);
        (self.to_cut.iter()).any(|(_, file, bytes)| is_longer(file, *bytes))
    }

    /// Leaves what is in the outputs, but for `rewritten`, for a run that fails before it begins.
    pub fn spare_all_but<'a>(&mut self, rewritten: impl Iterator<Item = &'a Endpoint>) {
        let rewritten = Vec::from_iter(rewritten.filter_map(Endpoint::plain_file));
        (self.to_cut).retain(|(_, file, _)| rewritten.iter().any(|it| Arc::ptr_eq(it, file)));
    }

    /// Empties the outputs, or cuts them back to their checkpoint.
    pub fn commit(mut self) -> Result<(), FileError> {
        // A checkpoint must not outlast the name of a file that it covers.
        for path in self.created.drain(..).filter(|_| self.are_durable) {
            let _ = File::open(path.with_file_name(".")).and_then(|folder| folder.sync_all());
        }
        for (name, file, bytes) in self.to_cut.drain(..) {
            let cut = file
                .set_len(bytes)
                .and_then(|()| (&*file).seek(SeekFrom::Start(bytes)));
            cut.map_err(|error| FileError::Io {
                action: "write",
                name,
                error,
            })?;
        }
        Ok(())
    }
}

impl Drop for Files {
    fn drop(&mut self) {
        for path in &self.created {
            let _ = fs::remove_file(path);
        }
    }
}

fn claim(stream: &mut Option<String>, name: &str, role: &str) -> Result<(), FileError> {
    match stream.replace(role.to_owned()) {
        Some(other) => Err(FileError::Clash {
            name: name.to_owned(),
            role: role.to_owned(),
            other,
        }),
        None => Ok(()),
    }
}

fn is_pipe(path: &Path) -> bool {
    fs::metadata(path).is_ok_and(|metadata| metadata.file_type().is_fifo())
}

/// A standard stream as a plain file, without the buffering that the library adds.
fn duplicate(stream: BorrowedFd<'_>) -> io::Result<File> {
    stream.try_clone_to_owned().map(File::from)
}

/// Does `transfer` until it has an answer. A stream that we inherit may be non-blocking.
pub(crate) fn patiently(
    file: &File,
    ready: PollFlags,
    mut transfer: impl FnMut(&File) -> io::Result<usize>,
) -> io::Result<usize> {
    loop {
        match transfer(file) {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => {
                let _ = poll(&mut [PollFd::new(file, ready)], None);
            }
            result => return result,
        }
    }
}
