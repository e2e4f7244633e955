//! The standard boxes: an ordinary component, which the binary carries.

use ak_expression::{Expression, Role};
use ak_lang::BoxUse;
use serde::Deserialize;

use crate::BoxDescription;
use crate::unusable::check_outline;

/// `cargo xtask standard` builds it from the folder `standard`.
pub(crate) static COMPONENT: &[u8] = include_bytes!("../standard.wasm");

/// An entry in the component's description.
#[derive(Deserialize)]
pub(crate) struct StandardBox<'a> {
    #[serde(flatten)]
    pub description: BoxDescription,
    /// The parameters that a program may give by position, in order. The field is no part of the
    /// Box-API, and is ignored in other components.
    #[serde(borrow, default)]
    pub positional: Vec<&'a str>,
}

pub(crate) fn boxes() -> Vec<StandardBox<'static>> {
    #[derive(Deserialize)]
    struct Section<'a> {
        #[serde(borrow)]
        boxes: Vec<StandardBox<'a>>,
    }

    let section = check_outline(COMPONENT)
        .ok()
        .and_then(|outline| outline.description);
    section
        .and_then(|section| serde_json::from_slice::<Section>(section).ok())
        .expect("it was built by `ak-host build`")
        .boxes
}

/// The expression of `filter` or `map`, if that is its only parameter.
pub(crate) fn expression_of(used: &BoxUse) -> Option<Expression> {
    let role = match used.name.as_str() {
        "filter" => Role::Filter,
        "map" => Role::Map,
        _ => return None,
    };
    let source = used.parameters.get("jq")?.as_str()?;
    (used.parameters.len() == 1).then(|| Expression::new(role, source))
}

/// The version of a standard box, which checkpoints record. Raise it when the box can no longer
/// take what the old one may have left in a checkpoint: its continuations, results so far, or
/// messages to the next box.
pub fn standard_box_version(name: &str) -> u32 {
    const RAISED: [(&str, u32); 0] = [];
    let raised = RAISED.iter().find(|(known, _)| *known == name);
    raised.map_or(1, |(_, version)| *version)
}
