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

mod carried;
mod component;
mod error;
mod job;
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
        let job = job::Job::begin(self, project)?;
        let component = match project.language {
            Language::Rust => return languages::rust::build(&job),
            Language::Python => languages::python::build(&job)?,
            Language::JavaScript => languages::js::build(&job)?,
            Language::C => languages::c::build(&job)?,
            Language::Go => languages::go::build(&job)?,
        };
        let name = project.name.clone();
        Ok(Built {
            former_name: job.former_name()?,
            name,
            component,
        })
    }
}
