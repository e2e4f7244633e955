//! Turns the source of boxes into WebAssembly components.
//!
//! This crate runs compilers and never the code that they make, so it has no use for
//! wasmtime. The host asks a fresh component what it holds, and records the answer
//! with [`with_description`].
//!
//! ```no_run
//! use std::path::Path;
//! use ak_toolchain::{Builder, Tools, find_projects};
//!
//! let builder = Builder {
//!     tools: Tools::new(Path::new("tools")),
//!     target_dir: None,
//!     progress: &|news: &str| eprintln!("{news}"),
//! };
//! for project in find_projects(Path::new("sample-boxes/polyglot"))? {
//!     let built = builder.build(&project)?;
//!     std::fs::write(format!("{}.wasm", built.name), built.component)?;
//! }
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! This crate is internal to `ak-host` and promises no stable API. Embed with `ak-runtime`.

#![forbid(unsafe_code)]

mod assets;
mod component;
mod context;
mod error;
mod language;
pub mod languages;
mod process;
mod progress;
mod project;
mod template;
mod tools;

use std::path::PathBuf;

pub use component::with_description;
pub use error::Error;
pub use language::Language;
pub use progress::Progress;
pub use project::{Project, find_projects};
pub use template::create_project;
pub use tools::{Installed, Tools};

/// What builds share.
pub struct Builder<'a> {
    pub tools: Tools,
    /// Where cargo works. By default it is `target/guests` of a crate's workspace.
    pub target_dir: Option<PathBuf>,
    pub progress: &'a dyn Progress,
}

/// A component, fresh from its compiler.
#[derive(Debug)]
pub struct Built {
    /// What to call its file, without the extension.
    pub name: String,
    /// The component, in the binary format.
    pub component: Vec<u8>,
    /// What the last build called it, if its folder has been renamed or copied since.
    pub former_name: Option<String>,
}

impl Builder<'_> {
    /// Installs a toolchain if it must. A compiler's errors go to stderr.
    pub fn build(&self, project: &Project) -> Result<Built, Error> {
        let context = context::BuildContext::begin(self, project)?;
        let component = match project.language {
            Language::Rust => return languages::rust::build(&context),
            Language::Python => languages::python::build(&context)?,
            Language::JavaScript => languages::js::build(&context)?,
            Language::C => languages::c::build(&context)?,
            Language::Go => languages::go::build(&context)?,
        };
        let name = project.name.clone();
        Ok(Built {
            former_name: context.former_name()?,
            name,
            component,
        })
    }
}
