//! The connectors, a folder each, and the registry that finds one by the scheme of an address.

mod file;
#[cfg(feature = "nats")]
mod nats;

use std::path::Path;

pub use file::files_named_by;

use crate::connector::Address;

struct Connector {
    schemes: &'static [&'static str],
    /// What one of its addresses stands for, and how that is written.
    noun: &'static str,
    example: &'static str,
    /// An error is a clause, and has no credentials in it.
    parse: fn(&str) -> Result<Box<dyn Address>, String>,
}

/// Whatever has no scheme is a file.
const REGISTRY: &[Connector] = &[
    #[cfg(feature = "nats")]
    nats::CONNECTOR,
];

/// How to write an input that a group can share.
pub const SHAREABLE_EXAMPLE: &str = "nats://HOST:PORT/SUBJECT";

/// Text that names nothing which can be read or written.
#[derive(Debug)]
pub struct BadAddress {
    pub error: String,
    pub hint: Option<String>,
}

/// `-` is standard input or output.
pub fn parse_address(path: &Path) -> Result<Box<dyn Address>, BadAddress> {
    let (text, shown) = (path.to_string_lossy(), without_secrets(path));
    let Some(scheme) = scheme_of(&text) else {
        return Ok(Box::new(file::FileAddress(vec![path.to_owned().into()])));
    };
    let Some(connector) = connector_of(scheme) else {
        let nouns = Vec::from_iter(REGISTRY.iter().map(|it| it.noun)).join(" nor ");
        let hints = (REGISTRY.iter()).map(|it| format!("{} is written {}", it.noun, it.example));
        return Err(BadAddress {
            error: format!("{shown} is neither a file nor {nouns}"),
            hint: Some(Vec::from_iter(hints).join("; ")),
        });
    };
    (connector.parse)(&text).map_err(|why| BadAddress {
        error: format!(
            "{} is not an address: {why}",
            ak_message::excerpt(&shown, 200)
        ),
        hint: None,
    })
}

/// The same for an input, which may have several files.
pub fn parse_addresses(paths: &[&Path]) -> Result<Box<dyn Address>, BadAddress> {
    match paths
        .iter()
        .find(|it| scheme_of(&it.to_string_lossy()).is_some())
    {
        None => Ok(Box::new(file::FileAddress(
            paths.iter().map(|it| it.to_path_buf().into()).collect(),
        ))),
        Some(only) if paths.len() == 1 => parse_address(only),
        Some(address) => Err(BadAddress {
            error: format!(
                "{} cannot share an input with anything else",
                without_secrets(address)
            ),
            hint: Some("give it an input of its own, and merge the two with `~`".to_owned()),
        }),
    }
}

/// The first scheme of each connector that has any.
pub fn schemes() -> impl Iterator<Item = &'static str> {
    REGISTRY.iter().map(|connector| connector.schemes[0])
}

/// Whether it has the scheme of a connector, and so is no file.
pub fn is_address(path: &Path) -> bool {
    scheme_of(&path.to_string_lossy()).is_some_and(|scheme| connector_of(scheme).is_some())
}

/// A path or address as it may be shown, without the credentials in it.
pub fn without_secrets(path: &Path) -> String {
    let text = path.to_string_lossy();
    let parts = text
        .split_once("://")
        .and_then(|(scheme, rest)| Some((scheme, rest.rsplit_once('@')?.1)));
    parts.map_or_else(
        || text.to_string(),
        |(scheme, rest)| format!("{scheme}://{rest}"),
    )
}

fn scheme_of(text: &str) -> Option<&str> {
    let (scheme, _) = text.split_once("://")?;
    scheme.chars().all(char::is_alphanumeric).then_some(scheme)
}

fn connector_of(scheme: &str) -> Option<&'static Connector> {
    let is_it = |known: &&str| known.eq_ignore_ascii_case(scheme);
    REGISTRY.iter().find(|it| it.schemes.iter().any(is_it))
}
