//! From the path of a program to something that can run.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use ak_checkpoint::Folder;
use ak_lang::{
    BoxCatalog, Checked, Diagnostic, FileSystem, Network, SourceLoader, Start, Totals, VertexId,
    VertexKind, did_you_mean,
};
use ak_sandbox::{Cache, Description, Inspection, Library, Log, PreparedBox, Sandbox, Unusable};

use crate::options::{BOXES_FOLDER, Options};
use crate::program::Program;
use crate::refused::{Refused, Report};

/// What errors call a wiring that is in no file.
const WIRING_NAME: &str = "-e";

/// What programs share: the compiler, its cache, and the log that boxes print to.
pub struct Host {
    sandbox: Sandbox,
    log: Log,
    compiles_lazily: bool,
}

/// Where compiled code is kept: under `AK_CACHE_DIR`, or else in the user's cache folder.
pub fn default_cache() -> Option<PathBuf> {
    Some(cache_root()?.join("compiled"))
}

/// Where toolchains are installed: in `AK_TOOLS_DIR`, or else beside the compiled code.
pub fn default_tools() -> Option<PathBuf> {
    folder_named_by("AK_TOOLS_DIR").or_else(|| Some(cache_root()?.join("tools")))
}

fn cache_root() -> Option<PathBuf> {
    folder_named_by("AK_CACHE_DIR").or_else(|| Some(dirs::cache_dir()?.join("ak-host")))
}

fn folder_named_by(variable: &str) -> Option<PathBuf> {
    let folder = std::env::var_os(variable).filter(|folder| !folder.is_empty());
    folder.map(PathBuf::from)
}

impl Host {
    /// `log` takes the name of a box and a line that it printed.
    pub fn new(cache: Option<PathBuf>, log: impl Fn(&str, &str) + Send + Sync + 'static) -> Self {
        Self::with_cache(cache.map(Cache::new), log)
    }

    /// A host that never compiles. It runs only what another has left in `cache`.
    pub fn without_compiler(
        cache: PathBuf,
        log: impl Fn(&str, &str) + Send + Sync + 'static,
    ) -> Self {
        Self::with_cache(Some(Cache::closed(cache)), log)
    }

    fn with_cache(cache: Option<Cache>, log: impl Fn(&str, &str) + Send + Sync + 'static) -> Self {
        Self {
            sandbox: Sandbox::new(cache),
            log: Arc::new(log),
            compiles_lazily: false,
        }
    }

    /// Has the standard boxes compiled only once a run needs them, which a plain `filter` or `map`
    /// may never do. Loading a program then no longer fills the cache with all that it can use.
    pub fn compiling_lazily(self) -> Self {
        Self {
            compiles_lazily: true,
            ..self
        }
    }

    /// `begin` takes the name of a component whose compilation will take seconds. What it
    /// returns is dropped when that is over.
    pub fn on_slow_compile(
        self,
        begin: impl Fn(&str) -> Box<dyn Send> + Send + Sync + 'static,
    ) -> Self {
        self.sandbox.on_slow_compile(Arc::new(begin));
        self
    }

    /// Checks a program, and sets up each of its boxes. `options` win over its settings file.
    pub fn load(&self, path: &Path, options: Options) -> Result<Program, Refused> {
        self.load_through(&FileSystem, path, options.over_settings_of(path)?)
    }

    /// Like [`Self::load`], but reads the program through `loader`, and no settings file.
    pub fn load_through(
        &self,
        loader: &dyn SourceLoader,
        path: &Path,
        options: Options,
    ) -> Result<Program, Refused> {
        self.load_with(options, |boxes, start| {
            ak_lang::check(path, loader, boxes, start)
        })
    }

    /// Like [`Self::load`], for a wiring with one input and one output, such as `sort["name"]`.
    pub fn load_wiring(&self, wiring: &str, options: Options) -> Result<Program, Refused> {
        let options = options.over_named_settings()?;
        let depth = u32::from(!options.streams().file_lists.is_empty());
        self.load_with(options, |boxes, start| {
            ak_lang::check_wiring(WIRING_NAME, (wiring, depth), boxes, start)
        })
    }

    fn load_with(
        &self,
        options: Options,
        check: impl FnOnce(&dyn BoxCatalog, &Start) -> Checked,
    ) -> Result<Program, Refused> {
        let library = Library::scan(&self.sandbox, &options.boxes, options.largest_component())
            .with_standard_boxes();
        let start = Start {
            net: options.net.clone(),
            parameters: options.set.clone().into_iter().collect(),
            totals: totals_of(options.checkpoint.as_deref()),
        };
        let checked = check(&library, &start);

        let mut report = Report {
            diagnostics: library_diagnostics(&library, &options, checked.missing_boxes),
            sources: checked.sources,
        };
        report.diagnostics.extend(checked.diagnostics);
        let network = checked.network.unwrap_or_default();
        let boxes = self.set_up(&network, &library, &options, &mut report.diagnostics);
        if report.has_errors() {
            return Err(Refused(Box::new(report)));
        }
        let components = library.paths().map(Path::to_owned).collect();
        let names = network
            .vertices
            .iter()
            .filter_map(|vertex| match &vertex.kind {
                VertexKind::Box(used) => Some(&used.name),
                _ => None,
            });
        let box_files =
            names.filter_map(|name| Some((name.clone(), library.path_of(name)?.to_owned())));
        Ok(Program {
            box_files: box_files.collect(),
            network,
            boxes,
            options,
            warnings: report,
            components,
        })
    }

    /// Removes from the cache all that this host has not used.
    pub fn trim_cache(&self) -> std::io::Result<()> {
        self.sandbox.trim_cache()
    }

    /// What a freshly built component says of its boxes. This also fills the cache.
    pub fn describe(&self, name: &str, component: &[u8]) -> Result<Description, Unusable> {
        let component = self.sandbox.open(name, component.to_vec())?;
        component.describe_aloud(self.log.clone())
    }

    /// What each component at `path` holds and imports. Only one that has no description
    /// section is compiled, and a file of more than `largest` bytes is not read.
    pub fn inspect(&self, path: &Path, largest: usize) -> Vec<Inspection> {
        self.sandbox.inspect(path, largest)
    }

    fn set_up(
        &self,
        network: &Network,
        library: &Library,
        options: &Options,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> HashMap<VertexId, PreparedBox> {
        let mut boxes = HashMap::new();
        for (id, vertex) in network.vertices.iter().enumerate() {
            let (VertexKind::Box(used), name) = (&vertex.kind, &vertex.name) else {
                continue;
            };
            let parameters = used.parameters.clone().into();
            let policy = options.policy_of(name);
            let error = match library
                .load(used, &policy, self.compiles_lazily)
                .expect("the checker found this box")
            {
                Err(unusable) => Diagnostic::error(unusable.to_string()),
                Ok(found) => {
                    let log = self.log.clone();
                    let solved = &used.variables;
                    match PreparedBox::new(found, &parameters, solved, policy, log) {
                        Ok(prepared) => {
                            boxes.insert(id, prepared);
                            continue;
                        }
                        Err(why) => {
                            let why = ak_message::excerpt(&why.to_string(), 1000);
                            Diagnostic::error(format!("box `{name}` cannot be set up: {why}"))
                                .at(&vertex.place, "used here")
                        }
                    }
                }
            };
            if !diagnostics.contains(&error) {
                diagnostics.push(error);
            }
        }
        boxes
    }
}

/// A run finishes with the definitions that its checkpoint has the state of.
fn totals_of(checkpoint: Option<&Path>) -> Totals {
    match checkpoint.and_then(Folder::peek) {
        Some(run) if !Totals::NAMES.iter().any(|it| run.has_later_version_of(it)) => Totals::First,
        _ => Totals::Steps,
    }
}

/// A file that cannot be used matters only if it may hold a box that is missing.
fn library_diagnostics(
    library: &Library,
    options: &Options,
    boxes_are_missing: bool,
) -> Vec<Diagnostic> {
    let diagnostic = if boxes_are_missing {
        Diagnostic::error
    } else {
        Diagnostic::warning
    };
    let mut diagnostics: Vec<_> = library
        .unusable()
        .iter()
        .map(|file| diagnostic(file.to_string()))
        .collect();
    let names = library.names();
    if boxes_are_missing && library.paths().next().is_none() && diagnostics.is_empty() {
        diagnostics.push(no_boxes(&options.boxes));
    }
    for name in options
        .per_box
        .keys()
        .filter(|name| !names.contains(name) && !ak_lang::PRELUDE_NAMES.contains(&name.as_str()))
    {
        let warning = Diagnostic::warning(format!(
            "there are settings for a box `{name}`, and no such box"
        ));
        diagnostics.push(match did_you_mean(name, names.iter().map(String::as_str)) {
            Some(similar) => warning.with_hint(format!("did you mean `{similar}`?")),
            None => warning,
        });
    }
    diagnostics
}

fn no_boxes(folders: &[PathBuf]) -> Diagnostic {
    let Some(folder) = folders.first() else {
        let hint = "add --boxes DIR, where DIR holds .wasm components; `ak-host build` makes them";
        return Diagnostic::error("no boxes were found").with_hint(hint);
    };
    let (name, built) = (folder.display(), folder.join(BOXES_FOLDER));
    let hint = if built.is_dir() {
        format!("did you mean --boxes {}?", built.display())
    } else if folder.join("Cargo.toml").is_file() || folder.join("app.ak").is_file() {
        let built = built.display();
        format!(
            "if it holds their source, run `ak-host build {name}`, and then use --boxes {built}"
        )
    } else {
        "name the folder that holds the .wasm files; folders inside it are not searched".to_owned()
    };
    Diagnostic::error(format!("no boxes were found in {name}")).with_hint(hint)
}
