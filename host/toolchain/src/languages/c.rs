//! C: `zig cc` compiles the SDK and the folder's `.c` files into one module.

use std::fs;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use walkdir::WalkDir;

use crate::component::embed_and_wrap;
use crate::context::BuildContext;
use crate::language::{is_test_or_settings, visible_entries};
use crate::process::{failure, find_on_path, output_of};
use crate::{Error, Progress, Tools};

/// The compiler on PyPI.
pub const PACKAGE: &str = "ziglang==0.17.1";

/// Zig's flags and C library change from one minor version to the next.
const SUITABLE_VERSIONS: &str = "0.17.";

/// The author's own flags, one to a line. Editors read this file too.
const FLAGS_FILE: &str = "compile_flags.txt";

/// The flags of every compilation. Without `-UNDEBUG`, Zig turns `assert` off when it optimises.
const FLAGS: [&str; 6] = [
    "--target=wasm32-wasi",
    "-std=gnu17",
    "-O2",
    "-msimd128",
    "-UNDEBUG",
    "-g0",
];

const FLAGS_FOR_BOXES: [&str; 8] = [
    "-Iinclude",
    "-I.",
    "-Isrc",
    // The SDK catches a division by zero, and reports the file and line.
    "-fsanitize=integer-divide-by-zero",
    "-fno-sanitize-recover=integer-divide-by-zero",
    // These catch a box of the wrong shape, and a `%d` for an `int64_t`.
    "-Werror=incompatible-pointer-types",
    "-Werror=return-type",
    "-Werror=format",
];

const FLAGS_FOR_LINKING: [&str; 3] = [
    "-mexec-model=reactor",
    "-Wl,--strip-debug",
    "-Wl,-z,stack-size=1048576",
];

struct Zig {
    program: PathBuf,
    version: String,
    cache: PathBuf,
}

impl Zig {
    /// The user's Zig if its version suits, or else the one from PyPI.
    fn find(tools: &Tools, progress: &dyn Progress) -> Result<Self, Error> {
        let at = |program: PathBuf| {
            Ok(Self {
                version: output_of(Command::new(&program).arg("version"))?,
                program,
                cache: tools.cache("zig"),
            })
        };
        match find_on_path("zig").map(at) {
            Some(Ok(own)) if own.version.starts_with(SUITABLE_VERSIONS) => Ok(own),
            _ => at(tools.pypi(&[PACKAGE], progress)?.folder.join("ziglang/zig")),
        }
    }

    /// `zig cc`, which takes the arguments of clang.
    fn cc(&self) -> Command {
        let mut command = Command::new(&self.program);
        command.arg("cc");
        command.env("ZIG_GLOBAL_CACHE_DIR", &self.cache);
        command.env("ZIG_LOCAL_CACHE_DIR", &self.cache);
        // These would bring in the headers and libraries of a native build.
        for variable in ["CPATH", "C_INCLUDE_PATH", "LIBRARY_PATH"] {
            command.env_remove(variable);
        }
        command
    }
}

pub(crate) fn build(context: &BuildContext<'_>) -> Result<Vec<u8>, Error> {
    let zig = Zig::find(context.tools, context.progress)?;
    let is_first_use = !zig.cache.exists();
    let (sources, own_flags) = (sources(&context.folder)?, own_flags(context)?);
    // With relative paths, a fault names `boxes.c` and nothing of this machine.
    let relative = |path: PathBuf| {
        path.strip_prefix(&context.folder)
            .unwrap_or(&path)
            .to_owned()
    };
    let sdk = relative(context.sdk());
    let cc = || {
        let mut command = zig.cc();
        command.current_dir(&context.folder).args(FLAGS);
        command
    };
    let cc_for_boxes = || {
        let mut command = cc();
        command.arg("-I").arg(&sdk).args(FLAGS_FOR_BOXES);
        command
    };

    // Preprocessing makes headers outside the folder count as inputs. If it fails, so will the
    // compiler, and say why.
    let expand = |source| {
        output_of(cc_for_boxes().args(&own_flags).arg("-E").arg(source)).unwrap_or_default()
    };
    let expanded: String = sources.iter().map(expand).collect();
    let flags = format!("{FLAGS:?} {FLAGS_FOR_BOXES:?} {FLAGS_FOR_LINKING:?}");
    let hash = context.hash_of_sources()?;
    let inputs = [&zig.version, &flags, &expanded].map(String::as_bytes);

    context.cached(&[&inputs[..], &[hash.as_bytes()]].concat(), || {
        if is_first_use {
            context
                .progress
                .say("the first build in C compiles the C library too");
        }
        let work = context.work()?;
        let (object, module) = (work.join("astrakahn.o"), work.join("module.wasm"));
        let working = context
            .progress
            .begin(&format!("building {}", context.name));
        // The SDK is compiled apart from the boxes, so that a flag such as `-ffast-math` cannot
        // spoil it.
        let whole_sdk = sdk.join("astrakahn.c");
        output_of(cc().arg("-c").arg(whole_sdk).arg("-o").arg(&object))?;
        let mut link = cc_for_boxes();
        link.args(FLAGS_FOR_LINKING).args(&own_flags);
        link.args(&sources).arg(&object);
        let output = link.arg("-o").arg(&module).stdin(Stdio::null()).output();
        let output = output.map_err(|error| failure(&link, &error.to_string()))?;
        drop(working);
        let _ = io::copy(&mut &output.stderr[..], &mut io::stderr());
        if !output.status.success() {
            return Err(context.did_not_compile());
        }
        let module = fs::read(&module).map_err(Error::reading(&module))?;
        embed_and_wrap(context.name, module)
    })
}

/// The `.c` files at the top of a folder and anywhere under `src`, tests aside. Each starts
/// with `./`, so that none can be taken for a flag.
fn sources(folder: &Path) -> Result<Vec<PathBuf>, Error> {
    let under_src = WalkDir::new(folder.join("src"))
        .follow_links(true)
        .sort_by_file_name()
        .into_iter()
        .filter_entry(|entry| !entry.file_name().as_encoded_bytes().starts_with(b"."))
        .flatten()
        .map(walkdir::DirEntry::into_path);
    let paths = visible_entries(folder)?.into_iter().chain(under_src);
    Ok(paths
        .filter(|path| path.extension().is_some_and(|extension| extension == "c"))
        .filter(|path| path.is_file() && !is_test_or_settings(path))
        .map(|path| Path::new(".").join(path.strip_prefix(folder).unwrap_or(&path)))
        .collect())
}

fn own_flags(context: &BuildContext<'_>) -> Result<Vec<String>, Error> {
    match fs::read_to_string(context.folder.join(FLAGS_FILE)) {
        Ok(text) => Ok((text.trim_start_matches('\u{feff}').lines())
            .map(|line| line.trim().to_owned())
            .filter(|flag| !flag.is_empty())
            .collect()),
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(Vec::new()),
        Err(error) => Err(Error::reading(context.shown.join(FLAGS_FILE))(error)),
    }
}
