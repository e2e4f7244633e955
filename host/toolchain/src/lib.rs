//! Turns the source of a box into a WebAssembly component.
//!
//! This crate runs compilers and never the code that they make, so it has no use for
//! wasmtime. The host asks a fresh component what it holds, and records the answer
//! with [`with_description`].
//!
//! ```no_run
//! let folder = std::path::Path::new("sample-boxes/arith");
//! let built = ak_toolchain::build_rust(folder, None, &mut |news| eprintln!("{news}"))?;
//! std::fs::write(format!("{}.wasm", built.name), built.component)?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod component;
mod discovery;
mod error;
mod process;
mod rust;

pub use component::with_description;
pub use error::Error;
pub use rust::build_rust;

/// A component, fresh from its compiler.
#[derive(Debug)]
pub struct Built {
    /// What to call its file, without the extension.
    pub name: String,
    /// The component, in the binary format.
    pub component: Vec<u8>,
}
