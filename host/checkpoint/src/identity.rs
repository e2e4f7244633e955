//! All that must be the same for one run to carry on another's work. Limits and tuning may differ.

use std::collections::BTreeMap;

use ak_message::printable;
use serde::{Deserialize, Serialize};

#[derive(Clone, Serialize, Deserialize)]
pub struct Identity(pub BTreeMap<Fact, String>);

/// In the order in which a change is best reported.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Fact {
    /// By its path from the program's folder.
    Source(String),
    Net,
    Parameter(String),
    Box(String),
    Partition,
    Input(String),
    Output(String),
    DeadLetters,
    /// The version of an entry of the prelude, and that of a standard box.
    Prelude(String),
    StandardBox(String),
}

/// What a checkpoint that names no version was made with.
const FIRST_VERSION: &str = "1";

impl Fact {
    fn is_version(&self) -> bool {
        matches!(self, Self::Prelude(_) | Self::StandardBox(_))
    }
}

impl Identity {
    /// Hosts of different releases agree on it. They hand each other no state, so versions are left out.
    pub fn digest(&self) -> String {
        let mut hasher = blake3::Hasher::new();
        for (_, value) in self.0.iter().filter(|(fact, _)| !fact.is_version()) {
            hasher.update(value.as_bytes()).update(b"\n");
        }
        hasher.finalize().to_string()
    }

    /// Whether the run was made with a version of that entry of the prelude after the first.
    pub fn has_later_version_of(&self, entry: &str) -> bool {
        self.value_of(&Fact::Prelude(entry.to_owned())).is_some()
    }

    fn value_of(&self, fact: &Fact) -> Option<&String> {
        let value = self.0.get(fact);
        value.filter(|value| !(fact.is_version() && *value == FIRST_VERSION))
    }

    /// Dead letters may be added, since that is how a run gets past a fault.
    pub fn change_from(&self, old: &Self) -> Option<String> {
        let added = self.0.keys().filter(|fact| **fact != Fact::DeadLetters);
        let changed = (old.0.keys())
            .chain(added)
            .filter(|fact| old.value_of(fact) != self.value_of(fact))
            .min()?;
        let what = match changed {
            Fact::Source(name) => format!("the program's file {name}"),
            Fact::Net => "the net that is started".to_owned(),
            Fact::Parameter(name) => format!("the parameter `{name}`"),
            Fact::Box(name) => format!("the component of the box `{name}`"),
            Fact::Partition => "--partition".to_owned(),
            Fact::Input(name) => format!("the source or format of the input `{name}`"),
            Fact::Output(name) => format!("the destination or format of the output `{name}`"),
            Fact::DeadLetters => "--dead-letter".to_owned(),
            Fact::Prelude(name) | Fact::StandardBox(name) => {
                return Some(format!(
                    "it has state of another version of the built-in `{}`; finish the run with the ak-host that began it",
                    printable(name)
                ));
            }
        };
        Some(format!("{} has changed", printable(&what)))
    }
}
