//! Unpacks a stranger's tar archive, plain or gzipped. Only plain files and folders are made,
//! each through a handle to the destination, and none keeps its owner or mode.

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

use crate::failure::Failure;
use crate::protocol::PROGRAM_FILE;

/// The least that a file or folder counts for.
pub(super) const BLOCK_BYTES: u64 = 4096;
const MOST_ENTRIES: usize = 4000;
const DEEPEST_PATH: usize = 32;
/// The `tar` crate reads long names and other extensions of a header into memory.
const LARGEST_HEADER: u64 = 64 << 10;

/// Makes the folder `name` in `parent`, safely on disk. Returns what that takes, at most `most` bytes.
pub(super) fn unpack(
    archive: File,
    parent: &Path,
    name: &str,
    most: u64,
    too_large: &dyn Fn() -> Failure,
) -> Result<u64, Failure> {
    const UNPACKED: &str = "unpacked";
    let parent = Dir::open_ambient_dir(parent, ambient_authority())?;
    parent.create_dir(UNPACKED)?;
    let mut unpacker = Unpacker {
        root: parent.open_dir(UNPACKED)?,
        folders: BTreeSet::new(),
        programs: Vec::new(),
        left: most,
        too_large,
    };
    unpacker.take_all(decompressed(archive)?)?;
    for folder in unpacker
        .folders
        .iter()
        .map(PathBuf::as_path)
        .chain([Path::new(".")])
    {
        unpacker.root.open(folder)?.sync_all()?;
    }
    // `tar cf app.tar app/` puts everything one folder down.
    unpacker
        .programs
        .sort_by_key(|folder| folder.components().count());
    match &unpacker.programs[..] {
        [top, ..] if top.as_os_str().is_empty() => parent.rename(UNPACKED, &parent, name)?,
        [only] => unpacker.root.rename(only, &parent, name)?,
        _ => {
            return Err(Failure::bad_request(format!(
                "the archive has no {PROGRAM_FILE} at its top"
            )));
        }
    }
    Ok(most - unpacker.left)
}

fn decompressed(archive: File) -> Result<Box<dyn Read>, Failure> {
    let mut archive = BufReader::new(archive);
    let other = match archive.fill_buf()? {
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
    /// The top folder and those just under it, if they hold a program.
    programs: Vec<PathBuf>,
    left: u64,
    too_large: &'a dyn Fn() -> Failure,
}

impl Unpacker<'_> {
    fn take_all(&mut self, reader: impl Read) -> Result<(), Failure> {
        let allowance = Cell::new(LARGEST_HEADER);
        let mut archive = Archive::new(Rationed(reader, &allowance));
        for (count, entry) in archive.entries().map_err(damaged)?.enumerate() {
            let mut entry = entry.map_err(damaged)?;
            if count.max(self.folders.len()) >= MOST_ENTRIES {
                return Err(Failure::bad_request(format!(
                    "an archive has at most {MOST_ENTRIES} files and folders"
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
                // `git archive` writes one.
                EntryType::XGlobalHeader => Ok(()),
                EntryType::Symlink | EntryType::Link => {
                    return Err(refuse(
                        "is a link; `tar -h --hard-dereference` stores the file in its place",
                    ));
                }
                _ => return Err(refuse("is not a plain file or a folder")),
            };
            made.map_err(|stop| match stop {
                Stop::TooLarge => (self.too_large)(),
                Stop::Unfit(why) => refuse(why),
                Stop::Damaged(error) => damaged(error),
                Stop::Disk(error) => error.into(),
            })?;
            allowance.set(LARGEST_HEADER);
        }
        // This is where gzip keeps its checksum, and tar a mark that it was not cut short.
        allowance.set(16 * LARGEST_HEADER);
        match io::copy(&mut archive.into_inner(), &mut io::sink()).map_err(damaged)? {
            0 => Err(damaged(io::ErrorKind::UnexpectedEof.into())),
            _ => Ok(()),
        }
    }

    fn spend(&mut self, bytes: u64) -> Result<(), Stop> {
        self.left = self
            .left
            .checked_sub(bytes.max(BLOCK_BYTES))
            .ok_or(Stop::TooLarge)?;
        Ok(())
    }

    fn make_folder(&mut self, path: &Path) -> Result<(), Stop> {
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

    fn make_file(&mut self, path: &Path, size: u64, contents: &mut impl Read) -> Result<(), Stop> {
        let folder = path.parent().ok_or(Stop::Unfit("has no name"))?;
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
            contents.read_exact(chunk).map_err(Stop::Damaged)?;
            if left == size && is_precompiled(path, chunk) {
                return Err(Stop::Unfit(
                    "is precompiled code, which is never accepted; upload the .wasm component",
                ));
            }
            file.write_all(chunk)?;
            left -= chunk.len() as u64;
        }
        Ok(file.sync_all()?)
    }
}

/// Nothing in an upload is ever loaded as native code. This only says so early.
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
    if names.clone().count() > DEEPEST_PATH || path.as_os_str().len() > 1024 {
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

enum Stop {
    TooLarge,
    /// Completes a sentence about the entry.
    Unfit(&'static str),
    Damaged(io::Error),
    Disk(io::Error),
}

impl From<io::Error> for Stop {
    fn from(error: io::Error) -> Self {
        use io::ErrorKind::*;
        match error.kind() {
            AlreadyExists | NotADirectory | IsADirectory => {
                Self::Unfit("clashes with an earlier entry")
            }
            InvalidFilename | InvalidInput => Self::Unfit("has a name that no file can have"),
            _ => Self::Disk(error),
        }
    }
}

/// Fails once more is read than its allowance.
struct Rationed<'a, R>(R, &'a Cell<u64>);

impl<R: Read> Read for Rationed<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.0.read(buffer)?;
        let left = self.1.get().checked_sub(length as u64);
        self.1
            .set(left.ok_or_else(|| io::Error::other("a header or its padding is too long"))?);
        Ok(length)
    }
}
