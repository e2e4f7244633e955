//! The standard boxes: an ordinary component, which the binary carries.

use crate::Description;
use crate::unusable::check_outline;

/// `cargo xtask standard` builds it from the folder `standard`.
pub(crate) static COMPONENT: &[u8] = include_bytes!("../standard.wasm");

pub(crate) fn description() -> Description {
    let section = check_outline(COMPONENT)
        .ok()
        .and_then(|outline| outline.description);
    section
        .and_then(|section| Description::parse(section).ok())
        .expect("it was built by `ak-host build`")
}

pub(crate) fn positional_parameters(name: &str) -> &'static [&'static str] {
    match name {
        "filter" | "map" => &["jq"],
        "parse" => &["pattern", "field"],
        "split" => &["by", "field"],
        "explode" => &["field"],
        "key" => &["fields", "into"],
        _ => &[],
    }
}
