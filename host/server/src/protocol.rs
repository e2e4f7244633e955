//! What the server and its children tell each other. Both are the same binary, so none of
//! this has a version.

use std::collections::BTreeMap;
use std::num::NonZeroUsize;
use std::path::PathBuf;

use ak_streams::Format;
use serde::{Deserialize, Serialize};

use crate::failure::{Failure, Finding};

/// In the folder of a version: what was uploaded, and the code compiled from it.
pub(crate) const APP_FOLDER: &str = "app";
pub(crate) const COMPILED_FOLDER: &str = "compiled";
pub(crate) const PROGRAM_FILE: &str = "app.ak";

/// A child's one argument. Any user of the machine can read it.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Orders {
    pub role: Role,
    /// All that it may read.
    pub folder: PathBuf,
    pub memory: u64,
    pub threads: NonZeroUsize,
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) enum Role {
    /// Takes lanes from its standard input, and serves a [`Task`] on each. Its folder is the tenant's.
    Worker,
    /// Answers a [`Start`] with a [`Checked`]. Its folder is the version's.
    Checker { largest_file: u64 },
    /// Answers with the [`Walls`] that kept it from this file and from the network.
    Probe { secret: PathBuf },
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Walls {
    pub landlock: bool,
    pub seccomp: bool,
}

/// What `--net` and `--set` say.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Start {
    pub net: Option<String>,
    pub set: BTreeMap<String, serde_json::Value>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Checked {
    pub channels: Channels,
    pub warnings: Vec<Finding>,
}

/// In header order.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Channels {
    pub inputs: Vec<String>,
    pub outputs: Vec<String>,
}

/// The first frame on a lane. The input follows, and an [`Ended`] closes the answer.
#[derive(Serialize, Deserialize)]
pub(crate) struct Task {
    pub app: String,
    pub version: String,
    pub start: Start,
    /// Without this, the program is only loaded.
    pub run: Option<RunOptions>,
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
