//! Reads the parameters of a box, such as those of `grep[pattern="x"]`.

use std::collections::BTreeMap;

use serde::Deserialize;
use serde::de::{DeserializeOwned, IgnoredAny};

use crate::encoding::{Encoded, Encoding, field_names};

/// The parameters of a function that has no argument for them.
#[derive(Deserialize)]
pub struct NoParameters {}

/// Unlike a message, the record may not have fields to spare: they would be misspellings.
pub(crate) fn decode<E: Encoding, P: DeserializeOwned>(record: &[u8]) -> Result<P, String> {
    let record = Encoded::<E>::new(record);
    let bad = |reason| format!("bad parameters: {reason}");
    if let Some(known) = field_names::<P>() {
        check_names(&E::decode(record).map_err(bad)?, known)?;
    }
    E::decode(record).map_err(bad)
}

fn check_names(given: &BTreeMap<String, IgnoredAny>, known: &[&str]) -> Result<(), String> {
    match given.keys().find(|name| !known.contains(&name.as_str())) {
        None => Ok(()),
        Some(name) if known.is_empty() => {
            Err(format!("it takes no parameters, but was given `{name}`"))
        }
        Some(name) => Err(format!(
            "it has no parameter `{name}`; it takes `{}`",
            known.join("`, `")
        )),
    }
}
