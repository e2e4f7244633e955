//! The `etl` sample as an Extism plug-in.

use extism_pdk::{FnResult, plugin_fn};

/// Returns the record of a failed request, or nothing.
#[plugin_fn]
pub fn failures(event: String) -> FnResult<Vec<u8>> {
    Ok(match native::failure(serde_json::from_str(&event)?) {
        Some(failure) => serde_json::to_vec(&failure)?,
        None => Vec::new(),
    })
}
