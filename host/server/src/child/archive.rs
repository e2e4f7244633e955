//! Unpacks an untrusted tar archive, plain or gzipped. Only plain files and folders are made, each
//! through a handle to the destination, and none keeps its owner or mode.

use std::cell::Cell;
use std::collections::BTreeSet;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::path::{Component, Path, PathBuf};

use ak_message::{excerpt, io_reason};
use cap_std::ambient_authority;
use cap_std::fs::{Dir, OpenOptions};
use flate2::bufread::MultiGzDecoder;
use tar::{Archive, EntryType};

use crate::failure::{Code, Failure};
use crate::protocol::{
    BLOCK_BYTES, PROGRAM_FILE, UNPACKED_FOLDER, UPLOAD_FILE, UnpackRequest, Unpacked,
};

const MAX_ENTRIES: usize = 4000;
const MAX_PATH_DEPTH: usize = 32;
/// Bounds a header, since the `tar` crate reads long names and other extensions into memory.
const MAX_HEADER_BYTES: u64 = 64 << 10;

/// Unpacks a version's [`UPLOAD_FILE`] into its [`UNPACKED_FOLDER`], and syncs that to disk.
pub(super) fn unpack(version: &Path, request: &UnpackRequest) -> Result<Unpacked, Failure> {
    let root = Dir::open_ambient_dir(version.join(UNPACKED_FOLDER), ambient_authority());
    let mut unpacker = Unpacker {
        root: root.map_err(disk_error)?,
        folders: BTreeSet::new(),
        programs: Vec::new(),
        left: request.max_bytes,
        too_large: &request.too_large,
    };
    let archive = File::open(version.join(UPLOAD_FILE)).map_err(disk_error)?;
    unpacker.take_all(decompressed(archive)?)?;
    let folders = unpacker.folders.iter().map(PathBuf::as_path);
    for folder in folders.chain([Path::new(".")]) {
        let synced = unpacker.root.open(folder).and_then(|it| it.sync_all());
        synced.map_err(disk_error)?;
    }
    // `tar cf app.tar app/` puts everything one folder down.
    unpacker
        .programs
        .sort_by_key(|folder| folder.components().count());
    let inner_folder = match &unpacker.programs[..] {
        [top, ..] if top.as_os_str().is_empty() => None,
        [only] => Some(only.clone().into_os_string()),
        _ => {
            return Err(Failure::bad_request(format!(
                "the archive has no {PROGRAM_FILE} at its top"
            )));
        }
    };
    Ok(Unpacked {
        bytes: request.max_bytes - unpacker.left,
        inner_folder,
    })
}

/// Reports only the kind of an I/O error, since its text may name the server's files.
fn disk_error(error: io::Error) -> Failure {
    let kind = error.kind();
    Failure::new(
        Code::Internal,
        format!("the server cannot store the upload: {kind}"),
    )
}

fn decompressed(archive: File) -> Result<Box<dyn Read>, Failure> {
    let mut archive = BufReader::new(archive);
    let other = match archive.fill_buf().map_err(disk_error)? {
        [0x1F, 0x8B, ..] => return Ok(Box::new(MultiGzDecoder::new(archive))),
        [] => "empty",
        [b'P', b'K', 3, 4, ..] => "a zip archive",
        [0x28, 0xB5, 0x2F, 0xFD, ..] => "compressed with zstd",
        [0xFD, b'7', b'z', b'X', b'Z', ..] => "compressed with xz",
        [b'B', b'Z', b'h', _, b'1', b'A', b'Y', ..] => "compressed with bzip2",
        _ => return Ok(Box::new(archive)),
    };
    Err(Failure::bad_request(format!(
        "the body is {other}; send a tar archive, plain or gzipped"
    )))
}

struct Unpacker<'a> {
    root: Dir,
    folders: BTreeSet<PathBuf>,
    /// The folders that hold a program, among the top one and those just under it.
    programs: Vec<PathBuf>,
    left: u64,
    too_large: &'a Failure,
}

impl Unpacker<'_> {
    fn take_all(&mut self, reader: impl Read) -> Result<(), Failure> {
        let allowance = Cell::new(MAX_HEADER_BYTES);
        let mut archive = Archive::new(LimitedReader(reader, &allowance));
        for (count, entry) in archive.entries().map_err(damaged)?.enumerate() {
            let mut entry = entry.map_err(damaged)?;
            if count.max(self.folders.len()) >= MAX_ENTRIES {
                return Err(Failure::bad_request(format!(
                    "an archive has at most {MAX_ENTRIES} files and folders"
                )));
            }
            let given = entry.path().map_err(damaged)?.into_owned();
            let refuse = |why: &str| {
                Failure::bad_request(format!(
                    "`{}` in the archive {why}",
                    excerpt(&given.to_string_lossy(), 200)
                ))
            };
            let path = inside(&given).map_err(refuse)?;
            let made = match entry.header().entry_type() {
                EntryType::Directory => self.make_folder(&path),
                EntryType::Regular | EntryType::Continuous => {
                    let size = entry.size();
                    allowance.set(size);
                    self.make_file(&path, size, &mut entry)
                }
                // `git archive` writes a global header, which holds no file.
                EntryType::XGlobalHeader => Ok(()),
                EntryType::Symlink | EntryType::Link => {
                    return Err(refuse(
                        "is a link; `tar -h --hard-dereference` stores the file in its place",
                    ));
                }
                _ => return Err(refuse("is not a plain file or a folder")),
            };
            made.map_err(|stop| match stop {
                UnpackError::TooLarge => self.too_large.clone(),
                UnpackError::Invalid(why) => refuse(why),
                UnpackError::Damaged(error) => damaged(error),
                UnpackError::Disk(error) => disk_error(error),
            })?;
            allowance.set(MAX_HEADER_BYTES);
        }
        // Read to the end, where gzip has its checksum and tar the blocks that show it was not cut
        // short.
        allowance.set(16 * MAX_HEADER_BYTES);
        match io::copy(&mut archive.into_inner(), &mut io::sink()).map_err(damaged)? {
            0 => Err(damaged(io::ErrorKind::UnexpectedEof.into())),
            _ => Ok(()),
        }
    }

    fn spend(&mut self, bytes: u64) -> Result<(), UnpackError> {
        self.left = self
            .left
            .checked_sub(bytes.max(BLOCK_BYTES))
            .ok_or(UnpackError::TooLarge)?;
        Ok(())
    }

    fn make_folder(&mut self, path: &Path) -> Result<(), UnpackError> {
        for folder in path
            .ancestors()
            .filter(|folder| !folder.as_os_str().is_empty())
        {
            if self.folders.insert(folder.to_owned()) {
                self.spend(0)?;
            }
        }
        Ok(self.root.create_dir_all(path)?)
    }

    fn make_file(
        &mut self,
        path: &Path,
        size: u64,
        contents: &mut impl Read,
    ) -> Result<(), UnpackError> {
        let folder = path.parent().ok_or(UnpackError::Invalid("has no name"))?;
        self.make_folder(folder)?;
        self.spend(size)?;
        if path.ends_with(PROGRAM_FILE) && folder.components().count() <= 1 {
            self.programs.push(folder.to_owned());
        }
        let mut file = self
            .root
            .open_with(path, OpenOptions::new().write(true).create_new(true))?;
        let (mut chunk, mut left) = (vec![0; 64 << 10], size);
        while left > 0 {
            let chunk = &mut chunk[..left.min(64 << 10) as usize];
            contents.read_exact(chunk).map_err(UnpackError::Damaged)?;
            if left == size && is_precompiled(path, chunk) {
                return Err(UnpackError::Invalid(
                    "is precompiled code, which is never accepted; upload the .wasm component",
                ));
            }
            file.write_all(chunk)?;
            left -= chunk.len() as u64;
        }
        Ok(file.sync_all()?)
    }
}

/// Nothing in an upload is ever loaded as native code. This check only gives the tenant a clear
/// error early.
fn is_precompiled(path: &Path, start: &[u8]) -> bool {
    let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
    extension == "cwasm" || extension == "wasm" && start.starts_with(b"\x7fELF")
}

fn inside(path: &Path) -> Result<PathBuf, &'static str> {
    let names = path.components().filter(|part| *part != Component::CurDir);
    if names
        .clone()
        .any(|part| !matches!(part, Component::Normal(_)))
    {
        return Err("leads out of the app's folder");
    }
    if names.clone().count() > MAX_PATH_DEPTH || path.as_os_str().len() > 1024 {
        return Err("has too long a path");
    }
    Ok(names.collect())
}

fn damaged(error: io::Error) -> Failure {
    let why = match error.kind() {
        io::ErrorKind::UnexpectedEof => "it is cut short".to_owned(),
        _ => excerpt(&io_reason(&error), 100),
    };
    Failure::bad_request(format!(
        "the body is not a whole tar archive ({why}); with curl, send it by `-T` or `--data-binary`"
    ))
}

enum UnpackError {
    TooLarge,
    /// The entry is not allowed. The text completes "`NAME` in the archive …".
    Invalid(&'static str),
    Damaged(io::Error),
    Disk(io::Error),
}

impl From<io::Error> for UnpackError {
    fn from(error: io::Error) -> Self {
        use io::ErrorKind::*;
        match error.kind() {
            AlreadyExists | NotADirectory | IsADirectory => {
                Self::Invalid("clashes with an earlier entry")
            }
            InvalidFilename | InvalidInput => Self::Invalid("has a name that no file can have"),
            _ => Self::Disk(error),
        }
    }
}

/// A reader that fails once more bytes are read than the shared allowance has left.
struct LimitedReader<'a, R>(R, &'a Cell<u64>);

impl<R: Read> Read for LimitedReader<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.0.read(buffer)?;
        let left = self.1.get().checked_sub(length as u64);
        self.1
            .set(left.ok_or_else(|| io::Error::other("a header or its padding is too long"))?);
        Ok(length)
    }
}
