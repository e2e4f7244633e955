//! All that the user decides about one box.

use std::collections::BTreeMap;
use std::path::PathBuf;

use ak_engine::{Isolation, Rules};

use crate::Limits;

#[derive(Clone, Debug, Default)]
pub struct Policy {
    pub limits: Limits,
    pub isolation: Isolation,
    pub skips_audit: bool,
    pub grants: Grants,
}

/// What a box can reach outside itself. The default is nothing.
#[derive(Clone, Debug, Default)]
pub struct Grants {
    /// The folders that the box may read, by the path at which it sees them.
    pub folders: BTreeMap<String, PathBuf>,
    pub variables: BTreeMap<String, String>,
    pub real_clock: bool,
    pub real_random: bool,
}

impl Policy {
    pub(crate) fn rules(&self) -> Rules {
        let is_repeatable = !self.grants.real_clock && !self.grants.real_random;
        Rules {
            isolation: self.isolation,
            is_audited: is_repeatable && !self.skips_audit,
            message: self.limits.message(),
            output: self.limits.output_size,
        }
    }
}
