//! The settings of one box, and the policy that follows from them.

use std::collections::BTreeMap;
use std::path::PathBuf;

use ak_engine::Isolation;
use ak_sandbox::{Grants, Policy};
use serde::{Deserialize, Deserializer, de};

use super::limits::{DISK, WithLimits};
use super::streams;
use super::{ChosenLimits, Options, file};

/// The limits and grants of one box.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct BoxOptions {
    /// Each is a key of its own.
    #[serde(skip)]
    pub limits: ChosenLimits,
    /// Whether one instance may handle many messages.
    #[serde(deserialize_with = "file::isolation")]
    pub isolation: Option<Isolation>,
    /// Whether to look for hidden state. The default is to do so.
    pub audit: Option<bool>,
    /// Folders that it may read, by the path at which it sees them.
    pub folders: BTreeMap<String, PathBuf>,
    /// The names of the host's environment variables that it may read.
    pub env: Vec<String>,
    /// Whether it sees the true time.
    pub real_clock: bool,
    /// Whether it gets random numbers that differ from run to run.
    pub real_random: bool,
}

impl BoxOptions {
    /// The keys by which it grants something.
    pub(super) fn granted(&self) -> impl Iterator<Item = &'static str> {
        let grants = [
            ("folders", !self.folders.is_empty()),
            ("env", !self.env.is_empty()),
            ("real-clock", self.real_clock),
            ("real-random", self.real_random),
        ];
        (grants.into_iter()).filter_map(|(key, is_granted)| is_granted.then_some(key))
    }

    fn grants(&self) -> Grants {
        let variables = std::env::vars_os()
            .filter_map(|(name, value)| Some((name.into_string().ok()?, value)))
            .filter(|(name, _)| self.env.contains(name))
            .map(|(name, value)| (name, value.to_string_lossy().into_owned()));
        Grants {
            folders: self.folders.clone(),
            variables: variables.collect(),
            real_clock: self.real_clock,
            real_random: self.real_random,
        }
    }
}

impl Options {
    pub(crate) fn policy_of(&self, name: &str) -> Policy {
        let none = BoxOptions::default();
        let own = self.per_box.get(name).unwrap_or(&none);
        Policy {
            limits: own.limits.over(&self.limits).resolve(),
            isolation: own.isolation.or(self.isolation).unwrap_or_default(),
            skips_audit: own.audit == Some(false),
            grants: own.grants(),
        }
    }

    /// Which boxes a file holds is known only once it has been read.
    pub fn largest_component(&self) -> usize {
        (self.per_box.keys())
            .map(|name| self.policy_of(name).limits.component_size)
            .fold(self.limits.resolve().component_size, usize::max)
    }
}

pub(super) fn by_name<'de, D: Deserializer<'de>>(
    from: D,
) -> Result<BTreeMap<String, BoxOptions>, D::Error> {
    let boxes = BTreeMap::<String, WithLimits<BoxOptions>>::deserialize(from)?;
    let is_for_the_run = |key: &&&str| **key == DISK || streams::KEYS.contains(key);
    if let Some(key) = boxes.values().flat_map(|it| &it.2).find(is_for_the_run) {
        return Err(de::Error::custom(format!(
            "`{key}` is for the whole run, and not for one box"
        )));
    }
    let join = |(name, WithLimits(rest, limits, _))| (name, BoxOptions { limits, ..rest });
    Ok(boxes.into_iter().map(join).collect())
}
