//! The build of one folder in one language: where things are, and what can be skipped.
//!
//! All that a build leaves in a folder, its components aside, is under `.astrakahn`:
//! `sdk/LANG` and `wit` from the binary, and `work/LANG` for the compiler.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use walkdir::{DirEntry, WalkDir};

use crate::assets::{self, write_if_changed};
use crate::{Builder, Error, Language, Progress, Project, Tools, tools};

pub(crate) const HIDDEN_FOLDER: &str = ".astrakahn";

/// A file larger than this is not hashed: its size and time stand for its contents.
const MAX_HASHED_BYTES: u64 = 4 << 20;

pub(crate) struct BuildContext<'a> {
    /// The folder as the user wrote it, for messages.
    pub shown: &'a Path,
    /// The folder's absolute path.
    pub folder: PathBuf,
    /// What the component will be called.
    pub name: &'a str,
    pub tools: &'a Tools,
    pub target_dir: Option<&'a Path>,
    pub progress: &'a dyn Progress,
    language: Language,
    _lock: Option<File>,
}

impl<'a> BuildContext<'a> {
    /// Waits for any other build of the folder, and brings its copy of the SDK up to date.
    pub fn begin(builder: &'a Builder<'a>, project: &'a Project) -> Result<Self, Error> {
        let (shown, language) = (project.folder.as_path(), project.language);
        let folder = shown.canonicalize().map_err(Error::reading(shown))?;
        let mut lock = None;
        if uses_bundled_sdk(&folder, language) {
            lock = Some(tools::lock(&folder.join(HIDDEN_FOLDER).join("lock"))?);
            unpack_sdk(&folder, language)?;
        }
        Ok(Self {
            shown,
            folder,
            name: &project.name,
            tools: &builder.tools,
            target_dir: builder.target_dir.as_deref(),
            progress: builder.progress,
            language,
            _lock: lock,
        })
    }

    /// The SDK of this language.
    pub fn sdk(&self) -> PathBuf {
        self.hidden("sdk").join(self.language.name())
    }

    /// The folder that holds `box.wit`.
    pub fn wit(&self) -> PathBuf {
        self.hidden("wit")
    }

    /// A folder for the compiler's files, which lasts from one build to the next.
    pub fn work(&self) -> Result<PathBuf, Error> {
        let work = self.hidden("work").join(self.language.name());
        fs::create_dir_all(&work).map_err(Error::writing(&work))?;
        Ok(work)
    }

    /// The top-level files that mention the SDK and are no tests, in order of name.
    pub fn entry_files(&self) -> Result<Vec<PathBuf>, Error> {
        self.language.entry_files(&self.folder)
    }

    /// The error for a compiler that has refused the source, and said why on stderr.
    pub fn did_not_compile(&self) -> Error {
        Error::Compile(self.shown.to_owned())
    }

    /// Every file in the folder that could bear on the component.
    pub fn source_files(&self) -> impl Iterator<Item = PathBuf> {
        let entries = WalkDir::new(&self.folder)
            .follow_links(true)
            .sort_by_file_name()
            .into_iter()
            .filter_entry(|entry| entry.depth() == 0 || could_be_source(entry));
        // A dangling link or a loop of links is nothing that a compiler could read either.
        (entries.flatten())
            .filter(|entry| entry.file_type().is_file())
            .map(DirEntry::into_path)
    }

    /// A hash of the names and contents of the source files.
    pub fn hash_of_sources(&self) -> Result<blake3::Hash, Error> {
        let mut hasher = blake3::Hasher::new();
        for path in self.source_files() {
            let path = path.as_path();
            let name = path.strip_prefix(&self.folder).unwrap_or(path);
            let contents = summary(path).map_err(Error::reading(path))?;
            hasher.update(format!("{name:?} {contents}\n").as_bytes());
        }
        Ok(hasher.finalize())
    }

    /// Returns what `make` gives, or its cached result if `inputs`, the SDK and the WIT are
    /// unchanged. `inputs` should name the compiler's version too.
    pub fn cached(
        &self,
        inputs: &[&[u8]],
        make: impl FnOnce() -> Result<Vec<u8>, Error>,
    ) -> Result<Vec<u8>, Error> {
        let sdk = format!("sdk/{}", self.language.name());
        let assets = assets::files(&sdk).chain(assets::files("wit"));
        let mut hasher = blake3::Hasher::new();
        hasher.update(env!("CARGO_PKG_VERSION").as_bytes());
        for part in (assets.map(|file| file.text.as_bytes())).chain(inputs.iter().copied()) {
            hasher.update(blake3::hash(part).as_bytes());
        }
        // The stamp covers the result too, so one that was written in part is made again.
        let stamp = |made: &[u8]| *hasher.clone().update(made).finalize().as_bytes();
        let path = self.work()?.join("last-result");
        if let Ok(mut kept) = fs::read(&path)
            && let Some((made, found)) = kept.split_last_chunk()
            && *found == stamp(made)
        {
            kept.truncate(made.len());
            return Ok(kept);
        }
        let made = make()?;
        write_if_changed(&path, &[&made[..], &stamp(&made)].concat())?;
        Ok(made)
    }

    /// Records the component's name, and returns that of the last build if it was different.
    pub fn former_name(&self) -> Result<Option<String>, Error> {
        let path = self.work()?.join("last-name");
        let former = fs::read_to_string(&path).ok();
        write_if_changed(&path, self.name.as_bytes())?;
        Ok(former.filter(|former| former != self.name && !former.contains('/')))
    }

    fn hidden(&self, name: &str) -> PathBuf {
        self.folder.join(HIDDEN_FOLDER).join(name)
    }
}

/// Whether the folder uses the SDK from the binary. A Rust crate may get it from anywhere that
/// cargo can.
fn uses_bundled_sdk(folder: &Path, language: Language) -> bool {
    language != Language::Rust
        || fs::read_to_string(folder.join("Cargo.toml"))
            .is_ok_and(|manifest| manifest.contains(HIDDEN_FOLDER))
}

pub(crate) fn unpack_sdk(folder: &Path, language: Language) -> Result<(), Error> {
    let hidden = folder.join(HIDDEN_FOLDER);
    let sdk = format!("sdk/{}", language.name());
    write_if_changed(&hidden.join(".gitignore"), b"*\n")?;
    assets::unpack("wit", &hidden.join("wit"))?;
    assets::unpack(&sdk, &hidden.join(&sdk))
}

/// False for programs, streams, built components and what tools leave behind.
fn could_be_source(entry: &DirEntry) -> bool {
    const NAMES: [&str; 4] = ["__pycache__", "ak.yaml", "node_modules", "target"];
    const ENDINGS: [&str; 5] = [".ak", ".jsonl", ".md", ".part", ".wasm"];
    let name = entry.file_name().to_string_lossy();
    !(name.starts_with('.')
        || NAMES.contains(&&*name)
        || ENDINGS.iter().any(|ending| name.ends_with(ending))
        || entry.path().join("pyvenv.cfg").exists())
}

fn summary(path: &Path) -> std::io::Result<String> {
    let metadata = fs::metadata(path)?;
    if metadata.len() <= MAX_HASHED_BYTES {
        return Ok(blake3::hash(&fs::read(path)?).to_string());
    }
    let changed = metadata.modified().unwrap_or(SystemTime::UNIX_EPOCH);
    Ok(format!("{} {changed:?}", metadata.len()))
}
