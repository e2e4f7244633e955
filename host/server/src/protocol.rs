//! What the server and its children tell each other. Both are the same binary, so none of
//! this has a version.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::num::NonZeroUsize;
use std::path::PathBuf;

use ak_streams::Format;
use serde::{Deserialize, Serialize};

use crate::failure::{DiagnosticRecord, Failure};

/// In the folder of a version: what was uploaded, and the code compiled from it.
pub(crate) const APP_FOLDER: &str = "app";
pub(crate) const COMPILED_FOLDER: &str = "compiled";
/// In the folder of a version, until it has been unpacked: the archive, and the files taken from
/// it.
pub(crate) const UPLOAD_FILE: &str = "upload";
pub(crate) const UNPACKED_FOLDER: &str = "unpacked";
pub(crate) const PROGRAM_FILE: &str = "app.ak";
/// The fewest bytes that a file or folder counts for against a quota.
pub(crate) const BLOCK_BYTES: u64 = 4096;

/// A child's configuration. It is passed as an argument, so any user of the machine can read it.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct ChildConfig {
    pub role: ChildRole,
    /// The only folder that the child may read.
    pub folder: PathBuf,
    pub memory: u64,
    pub threads: NonZeroUsize,
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) enum ChildRole {
    /// Takes lanes from its standard input, and serves a [`Task`] on each. Its folder is the tenant's.
    /// Its standard output is a file with no name, for keyed state of up to `storage` bytes.
    Worker { storage: u64 },
    /// Answers an [`UnpackRequest`] with an [`Unpacked`]. Its folder is the version's.
    Unpacker { largest_file: u64 },
    /// Answers a [`Start`] with a [`CheckedApp`]. Its folder is the version's.
    Checker { largest_file: u64 },
    /// Tries to read `secret`, to empty `decoy` and to open a socket, and answers with the
    /// [`Confinement`] that stopped it.
    Probe { secret: PathBuf, decoy: PathBuf },
}

#[derive(Serialize, Deserialize)]
pub(crate) struct UnpackRequest {
    pub max_bytes: u64,
    /// The failure to give if the archive holds more than `max_bytes`.
    pub too_large: Failure,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Unpacked {
    pub bytes: u64,
    /// The folder that holds the program, if that is not at the top of the archive.
    pub inner_folder: Option<OsString>,
}

/// Which restrictions held when the probe tried them.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Confinement {
    pub landlock: bool,
    pub seccomp: bool,
    pub truncation: bool,
}

/// The net to start and its parameters, as `--net` and `--set` give them.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Start {
    pub net: Option<String>,
    pub set: BTreeMap<String, serde_json::Value>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct CheckedApp {
    pub channels: ChannelNames,
    pub warnings: Vec<DiagnosticRecord>,
}

/// The names of an app's inputs and outputs, in the order of the net's header.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct ChannelNames {
    pub inputs: Vec<String>,
    pub outputs: Vec<String>,
}

/// The first frame on a lane. The input follows, and an [`Ended`] closes the answer.
#[derive(Serialize, Deserialize)]
pub(crate) struct Task {
    pub app: String,
    pub version: String,
    pub start: Start,
    /// If this is `None`, the program is only loaded.
    pub run: Option<RunOptions>,
    pub media_type: MediaType,
    /// What the tenant's apps leave of its storage, for the state of all its runs.
    pub disk: u64,
}

/// What the `Content-Type` of a request says of its body.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct MediaType {
    pub format: Option<Format>,
    pub charset: Option<String>,
}

/// The query of a request for a run.
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct RunOptions {
    pub format: Option<Format>,
    /// The only output that is wanted.
    pub out: Option<String>,
    pub dead_letters: bool,
    pub log: bool,
}

/// The last frame of a run on a lane.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Ended {
    pub failure: Option<Failure>,
    pub warnings: Vec<String>,
    pub dead_letters: u64,
}

impl From<Failure> for Ended {
    fn from(failure: Failure) -> Self {
        Self {
            failure: Some(failure),
            ..Self::default()
        }
    }
}
