//! The folder of a run's checkpoint, and the checkpoint's own file in it.
//!
//! The file is `AKCP`, the format as four bytes with the highest first, a body in CBOR, and the
//! BLAKE3 hash of all that. A new one is written beside it and then renamed.

use std::collections::BTreeMap;
use std::fs::{self, File, OpenOptions, TryLockError};
use std::io::{self, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};
use std::time::Duration;
use std::{fmt, thread};

use ak_message::{io_reason, printable};
use serde::{Deserialize, Serialize};

use crate::{Checkpoint, Identity, format1};

const MAGIC: &[u8; 4] = b"AKCP";
const FORMAT: u32 = 2;
const FILE: &str = "checkpoint";
const STATE_FILE: &str = "state";
const DRAFT: &str = "checkpoint.new";

/// No other run can have it while this lasts.
pub struct Folder {
    path: PathBuf,
    handle: File,
    /// That of the last file written, so that an idle run writes none.
    last_hash: Option<blake3::Hash>,
}

impl Folder {
    /// An error is a whole sentence.
    pub fn lock(path: &Path) -> Result<Self, String> {
        let shown = printable(&path.to_string_lossy());
        let unusable = |why: String| format!("cannot keep checkpoints in {shown}: {why}");
        if path.is_file() {
            return Err(unusable("it is a file, and not a folder".to_owned()));
        }
        let handle = fs::create_dir_all(path).and_then(|()| File::open(path));
        let handle = handle.map_err(|error| unusable(io_reason(&error)))?;
        // A run that has just been killed takes a moment to let go.
        for _ in 0..10 {
            match handle.try_lock() {
                Ok(()) => {
                    return Ok(Self {
                        path: path.to_owned(),
                        handle,
                        last_hash: None,
                    });
                }
                Err(TryLockError::WouldBlock) => thread::sleep(Duration::from_millis(20)),
                Err(TryLockError::Error(error)) => return Err(unusable(io_reason(&error))),
            }
        }
        Err(unusable("another run is using it".to_owned()))
    }

    /// An error says what is wrong with the checkpoint. Format 1 has no names for its records, so
    /// it needs those of the net's inputs and outputs, in header order.
    pub fn read(&self, inputs: &[&str], outputs: &[&str]) -> Result<Option<Checkpoint>, String> {
        let Some((format, body)) = read_file(&self.path)? else {
            return Ok(None);
        };
        let body = &body[..];
        match format {
            1 => (format1::migrate(body, inputs, outputs).map(Some)).ok_or_else(damaged),
            FORMAT => minicbor_serde::from_slice(body)
                .map(Some)
                .map_err(|_| damaged()),
            newer => Err(format!(
                "it has format {newer}, and this ak-host knows up to {FORMAT}"
            )),
        }
    }

    /// What the checkpoint in `path` says of its run, if there is one that can be read. It takes no
    /// lock, and gives no facts for format 1.
    pub fn peek(path: &Path) -> Option<Identity> {
        #[derive(Deserialize)]
        struct Head {
            identity: Identity,
        }
        match read_file(path).ok()?? {
            (1, _) => Some(Identity(BTreeMap::new())),
            (FORMAT, body) => Some(minicbor_serde::from_slice::<Head>(&body).ok()?.identity),
            _ => None,
        }
    }

    /// Where keyed state lies that is too large for the checkpoint itself.
    pub fn state_file(&self) -> PathBuf {
        self.path.join(STATE_FILE)
    }

    pub fn write(&mut self, body: &Checkpoint) -> io::Result<()> {
        let mut bytes = [*MAGIC, FORMAT.to_be_bytes()].concat();
        (body.serialize(&mut minicbor_serde::Serializer::new(&mut bytes)))
            .map_err(|error| io::Error::other(error.to_string()))?;
        let hash = blake3::hash(&bytes);
        if self.last_hash == Some(hash) {
            return Ok(());
        }
        let draft = self.path.join(DRAFT);
        // It holds the user's data, and the name may have been left as a link.
        let _ = fs::remove_file(&draft);
        let mut file = OpenOptions::new()
            .write(true)
            .create_new(true)
            .mode(0o600)
            .open(&draft)?;
        file.write_all(&bytes)?;
        file.write_all(hash.as_bytes())?;
        file.sync_data()?;
        fs::rename(draft, self.path.join(FILE))?;
        self.handle.sync_all()?;
        self.last_hash = Some(hash);
        Ok(())
    }
}

fn damaged() -> String {
    "it is damaged".to_owned()
}

/// The format and the body.
fn read_file(folder: &Path) -> Result<Option<(u32, Vec<u8>)>, String> {
    let mut bytes = match fs::read(folder.join(FILE)) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
        read => read.map_err(|error| io_reason(&error))?,
    };
    let (contents, hash) = bytes
        .split_last_chunk::<{ blake3::OUT_LEN }>()
        .ok_or_else(damaged)?;
    let rest = contents
        .strip_prefix(MAGIC)
        .filter(|_| blake3::hash(contents) == *hash);
    let (format, body) = rest
        .and_then(<[u8]>::split_first_chunk)
        .ok_or_else(damaged)?;
    let (format, end, length) = (u32::from_be_bytes(*format), contents.len(), body.len());
    bytes.truncate(end);
    bytes.drain(..end - length);
    Ok(Some((format, bytes)))
}

impl fmt::Display for Folder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&printable(&self.path.to_string_lossy()))
    }
}
