//! Why a file cannot serve as boxes, and what can be told of that without compiling it.

use std::fmt;
use std::path::PathBuf;

use ak_message::excerpt;
use wasmparser::{
    BinaryReader, ComponentExportSectionReader, ComponentImportSectionReader, CustomSectionReader,
    Parser,
};

use crate::DESCRIPTION_SECTION;
use crate::bindings::{API_PACKAGE, API_VERSION, BOXES_INTERFACE};
use crate::limits::size;

const HOW_TO_MAKE_A_BOX: &str = "declare a function as a transductor, inductor or reductor, as in the folder that `ak-host new` writes";

/// Why a file cannot serve as a component of boxes.
///
/// Each variant prints as the rest of a sentence that starts with the file's name, and says what to
/// do.
#[derive(Clone, Debug, thiserror::Error)]
pub enum Unusable {
    /// The file cannot be read, for the system's reason.
    #[error("cannot be read ({0}); check the path given to --boxes, or run `ak-host build` first")]
    Unreadable(String),
    /// The file is over the limit on the size of a component.
    #[error(
        "is {}, over the limit of {} for a component; --component-size raises that",
        size(*.bytes),
        size(*.limit)
    )]
    TooLarge {
        /// The size of the file.
        bytes: usize,
        /// The most bytes that are allowed.
        limit: usize,
    },
    /// wasmtime could not be started, for this reason.
    #[error("cannot be run, since the sandbox did not start ({0})")]
    NoSandbox(String),
    /// The file is not WebAssembly.
    #[error("is not WebAssembly; build the box with `ak-host build`")]
    NotWasm,
    /// The file is a core module, and not a component.
    #[error(
        "is a core WebAssembly module, not a component; build the box with `ak-host build`, which wraps it"
    )]
    CoreModule,
    /// The file is cut short.
    #[error("is truncated; copy or build it again")]
    Truncated,
    /// The component is malformed, in this way.
    #[error("is not a valid component ({0}); build it again")]
    Invalid(String),
    /// The component does not export the Box-API.
    #[error("holds no boxes, since it does not export `{BOXES_INTERFACE}`; {HOW_TO_MAKE_A_BOX}")]
    NoBoxes,
    /// The component's description lists no box.
    #[error("holds no boxes, since its description lists none; {HOW_TO_MAKE_A_BOX}")]
    Empty,
    /// The component was built for this other version of the Box-API.
    #[error(
        "was built for Box-API version {0}, and this host has {API_VERSION}; rebuild it with the matching SDK"
    )]
    Version(String),
    /// The component has this import, which the host does not provide.
    #[error(
        "imports `{0}`, which the host does not provide; rebuild it to use only the Box-API and WASI 0.2"
    )]
    Import(String),
    /// The component's imports or exports have the wrong types, in this way.
    #[error("does not fit the Box-API and WASI 0.2 ({0}); rebuild it with the matching SDK")]
    Mismatch(String),
    /// The component's description has this flaw.
    #[error("does not describe its boxes properly ({0}); mend that and build it again")]
    Description(String),
}

#[derive(Clone, Debug)]
pub struct UnusableFile {
    pub path: PathBuf,
    pub why: Unusable,
}

impl fmt::Display for UnusableFile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&excerpt(
            &format!("{} {}", self.path.display(), self.why),
            1000,
        ))
    }
}

impl std::error::Error for UnusableFile {}

impl From<wasmparser::BinaryReaderError> for Unusable {
    fn from(error: wasmparser::BinaryReaderError) -> Self {
        Self::Invalid(error.message().to_owned())
    }
}

const HEADER_BYTES: usize = 8;
const CUSTOM: u8 = 0;
const IMPORTS: u8 = 10;
const EXPORTS: u8 = 11;

/// What the outermost sections of a component show.
pub(crate) struct Outline<'a> {
    pub description: Option<&'a [u8]>,
    /// Its length, less a description at the very end.
    pub code_bytes: usize,
    pub imports: Vec<&'a str>,
    exports: Vec<&'a str>,
}

impl Outline<'_> {
    pub fn check(&self) -> Result<(), Unusable> {
        check_names(&self.imports, &self.exports)
    }
}

pub(crate) fn check_outline(wasm: &[u8]) -> Result<Outline<'_>, Unusable> {
    read_outline(wasm).and_then(|outline| outline.check().map(|()| outline))
}

pub(crate) fn read_outline(wasm: &[u8]) -> Result<Outline<'_>, Unusable> {
    if wasm.len() < HEADER_BYTES && wasm.iter().zip(b"\0asm").all(|(a, b)| a == b) {
        return Err(Unusable::Truncated);
    }
    if !Parser::is_component(wasm) {
        return Err(if Parser::is_core_wasm(wasm) {
            Unusable::CoreModule
        } else {
            Unusable::NotWasm
        });
    }
    let (mut description, mut imports, mut exports) = (None, Vec::new(), Vec::new());
    let mut reader = BinaryReader::new(&wasm[HEADER_BYTES..], HEADER_BYTES as _);
    let mut code_bytes = wasm.len();
    while !reader.eof() {
        let start = wasm.len() - reader.bytes_remaining();
        let id = reader.read_u8()?;
        let section = reader.read_reader().map_err(|_| Unusable::Truncated)?;
        match id {
            CUSTOM => {
                let section = CustomSectionReader::new(section)?;
                if section.name() == DESCRIPTION_SECTION {
                    description = Some(section.data());
                    if reader.eof() {
                        code_bytes = start;
                    }
                }
            }
            IMPORTS => {
                for import in ComponentImportSectionReader::new(section)? {
                    let import = import?;
                    // A type alone needs nothing from the host.
                    if !matches!(import.ty, wasmparser::ComponentTypeRef::Type(_)) {
                        imports.push(import.name.name);
                    }
                }
            }
            EXPORTS => {
                for export in ComponentExportSectionReader::new(section)? {
                    exports.push(export?.name.name);
                }
            }
            _ => {}
        }
    }
    Ok(Outline {
        description,
        code_bytes,
        imports,
        exports,
    })
}

fn check_names(imports: &[&str], exports: &[&str]) -> Result<(), Unusable> {
    let major = |version: &str| version.split('.').next().map(str::to_owned);
    for name in imports
        .iter()
        .chain(exports)
        .filter(|name| name.starts_with(API_PACKAGE))
    {
        let version = name
            .split_once('@')
            .map_or("(none)", |(_, version)| version);
        if major(version) != major(API_VERSION) {
            return Err(Unusable::Version(version.to_owned()));
        }
    }
    if !exports
        .iter()
        .any(|name| name.split('@').next() == Some(BOXES_INTERFACE))
    {
        return Err(Unusable::NoBoxes);
    }
    match imports.iter().find(|name| !is_provided(name)) {
        Some(name) => Err(Unusable::Import((*name).to_owned())),
        None => Ok(()),
    }
}

/// Whether the sandbox has the package of an import, such as `wasi:io/poll@0.2.6`.
pub fn is_provided(import: &str) -> bool {
    const WASI: [&str; 6] = [
        "wasi:cli/",
        "wasi:clocks/",
        "wasi:filesystem/",
        "wasi:io/",
        "wasi:random/",
        "wasi:sockets/",
    ];
    import.starts_with(API_PACKAGE)
        || (WASI.iter().any(|package| import.starts_with(package)) && import.contains("@0.2."))
}
