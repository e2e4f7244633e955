//! From a core module to a component that describes itself.

use wasi_preview1_component_adapter_provider::{
    WASI_SNAPSHOT_PREVIEW1_ADAPTER_NAME as ADAPTER_NAME,
    WASI_SNAPSHOT_PREVIEW1_REACTOR_ADAPTER as REACTOR_ADAPTER,
};
use wasm_encoder::{ComponentSection, CustomSection};
use wit_component::{ComponentEncoder, StringEncoding, embed_component_metadata};
use wit_parser::Resolve;

use crate::{Error, assets};

const DESCRIPTION_SECTION: &str = "astrakahn:boxes";

/// Wraps a module that was compiled for WASI preview 1, and follows the canonical ABI of the
/// Box-API with no WIT in it.
pub(crate) fn embed_and_wrap(name: &str, mut module: Vec<u8>) -> Result<Vec<u8>, Error> {
    let mut wit = Resolve::default();
    let file = assets::files("wit").next().expect("the WIT is an asset");
    wit.push_str(file.path, file.text)
        .and_then(|package| wit.select_world(&[package], None))
        .and_then(|world| embed_component_metadata(&mut module, &wit, world, StringEncoding::UTF8))
        .expect("the bundled WIT has one sound world");
    wrap(name, &module)
}

/// Wraps a module that was compiled for WASI preview 1 and has its WIT embedded.
pub(crate) fn wrap(name: &str, module: &[u8]) -> Result<Vec<u8>, Error> {
    ComponentEncoder::default()
        .validate(true)
        .module(module)
        .and_then(|encoder| encoder.adapter(ADAPTER_NAME, REACTOR_ADAPTER))
        .and_then(|mut encoder| encoder.encode())
        .map_err(|error| Error::Wrap {
            name: name.to_owned(),
            reason: format!("{error:#}"),
        })
}

/// Appends the custom section `astrakahn:boxes`, from which the host learns what a
/// component holds without compiling it. `json` is what its `describe` returns.
pub fn with_description(component: &[u8], json: &str) -> Vec<u8> {
    let section = CustomSection {
        name: DESCRIPTION_SECTION.into(),
        data: json.as_bytes().into(),
    };
    let mut described = component.to_vec();
    section.append_to_component(&mut described);
    described
}

#[cfg(test)]
mod tests {
    use wasm_encoder::{Component, Module};

    use super::*;

    #[test]
    fn a_module_becomes_a_component() {
        let component = wrap("empty", &Module::new().finish()).unwrap();
        assert!(component.starts_with(&Component::HEADER));
    }

    #[test]
    fn what_is_no_module_is_refused_by_name() {
        let message = wrap("junk", b"not wasm").unwrap_err().to_string();
        assert!(
            message.starts_with("`junk` cannot be made into a component: "),
            "{message}"
        );
    }

    #[test]
    fn the_description_is_a_custom_section_at_the_top_level() {
        let described = with_description(&Component::HEADER, "{}");
        let section = b"\x00\x12\x0fastrakahn:boxes{}";
        assert_eq!(described, [&Component::HEADER[..], section].concat());
    }
}
