//! Where the bytes of a program come from.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

pub trait SourceLoader {
    /// The identity of a file: the same for every path to it, so that it is loaded once.
    ///
    /// An error refuses the file as an import. The file that the user named is read all the same,
    /// so that it can be a pipe.
    fn identify(&self, path: &Path) -> io::Result<PathBuf>;

    /// The bytes of the file. It may stop after the first `most`.
    fn read(&self, path: &Path, most: usize) -> io::Result<Vec<u8>>;
}

/// Loads files from the disk. Only regular files can be imported.
#[derive(Clone, Copy, Debug, Default)]
pub struct FileSystem;

impl SourceLoader for FileSystem {
    fn identify(&self, path: &Path) -> io::Result<PathBuf> {
        let metadata = fs::metadata(path)?;
        if metadata.is_dir() {
            Err(io::ErrorKind::IsADirectory.into())
        } else if metadata.is_file() {
            fs::canonicalize(path)
        } else {
            // Opening a pipe, or reading a terminal, could wait for ever.
            Err(io::Error::other(
                "it is a device, pipe or socket, not a regular file",
            ))
        }
    }

    fn read(&self, path: &Path, most: usize) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        File::open(path)?
            .take(most as u64)
            .read_to_end(&mut bytes)?;
        Ok(bytes)
    }
}
