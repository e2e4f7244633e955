use std::io;
use std::path::PathBuf;

/// Why a box could not be built. Each message is complete: none has a source to append.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A file was named in place of its folder.
    #[error("{} is a file; name the folder that it is in", .0.display())]
    NoFolder(PathBuf),

    /// A new project would replace this file.
    #[error("{} already exists; name a new folder", .0.display())]
    Exists(PathBuf),

    /// Something that a toolchain is installed with is missing, and is the system's to install.
    #[error("{what} is needed, and is not installed; run `{command}`")]
    Missing {
        /// What is missing.
        what: &'static str,
        /// The command that installs it.
        command: String,
    },

    /// There is no Rust on this machine at all.
    #[error("Rust is not installed; get it from https://rustup.rs")]
    NoRust,

    /// Rust cannot compile for WebAssembly here, and that could not be put right.
    #[error("Rust's WebAssembly target is not installed; run `{command}`")]
    NoTarget {
        /// The command that installs it.
        command: String,
    },

    /// Debian's compiler comes without a linker for WebAssembly, and none was found.
    #[error("no WebAssembly linker was found; run `sudo apt-get install lld`")]
    NoLinker,

    /// A tool could not be started, or failed.
    #[error("`{command}` failed: {reason}")]
    Tool {
        /// The command line.
        command: String,
        /// What the tool or the system said.
        reason: String,
    },

    /// The compiler refused the source, and has said why on stderr.
    #[error("the boxes in {} did not compile", .0.display())]
    Compile(PathBuf),

    /// Something is wrong with the source, or with the packages that it asks for.
    #[error("the boxes in {} cannot be built: {reason}", .folder.display())]
    Source {
        /// The folder of the source.
        folder: PathBuf,
        /// What is wrong, and where.
        reason: String,
    },

    /// The compiler succeeded without making a module.
    #[error("cargo made no WebAssembly module from {}; boxes belong in src/lib.rs", .0.display())]
    NoModule(PathBuf),

    /// The module has imports or exports that a component cannot have.
    #[error("`{name}` cannot be made into a component: {reason}")]
    Wrap {
        /// The name of the module.
        name: String,
        /// What is wrong with it.
        reason: String,
    },

    /// A file or folder could not be read.
    #[error("cannot read {}: {reason}", .path.display())]
    Read {
        /// The file or folder.
        path: PathBuf,
        /// What the system said.
        reason: io::Error,
    },

    /// A file or folder could not be written.
    #[error("cannot write {}: {reason}", .path.display())]
    Write {
        /// The file or folder.
        path: PathBuf,
        /// What the system said.
        reason: io::Error,
    },
}

impl Error {
    pub(crate) fn reading(path: impl Into<PathBuf>) -> impl FnOnce(io::Error) -> Self {
        let path = path.into();
        |reason| Self::Read { path, reason }
    }

    pub(crate) fn writing(path: impl Into<PathBuf>) -> impl FnOnce(io::Error) -> Self {
        let path = path.into();
        |reason| Self::Write { path, reason }
    }
}
