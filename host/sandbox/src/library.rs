//! The boxes in some folders. A component is compiled only once one of its boxes is used.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use ak_expression::Expression;
use ak_lang::{BoxCatalog, BoxLookup, BoxUse};

use crate::standard;
use crate::unusable::check_outline;
use crate::{BoxDescription, Component, Description, Policy, Sandbox, Unusable, UnusableFile};

pub struct Library {
    sandbox: Sandbox,
    files: Vec<ComponentFile>,
    /// For each name, the files that have such a box.
    boxes: BTreeMap<String, Vec<(usize, BoxDescription)>>,
    unusable: Vec<UnusableFile>,
    /// The standard boxes whose names no file has taken, each with its positional parameters.
    standard: HashMap<String, Vec<&'static str>>,
}

/// A box, as one place in a program uses it.
pub struct FoundBox<'a> {
    pub(crate) description: &'a BoxDescription,
    pub(crate) component: Component,
    pub(crate) expression: Option<Expression>,
    /// Its parameters are known to be good, and its component is compiled when it is first called.
    pub(crate) is_deferred: bool,
}

struct ComponentFile {
    /// `None` for the standard boxes.
    path: Option<PathBuf>,
    bytes: usize,
    opened: OnceLock<Result<Component, Unusable>>,
}

impl ComponentFile {
    fn name(&self) -> &Path {
        self.path
            .as_deref()
            .unwrap_or(Path::new("the standard boxes"))
    }
}

impl Library {
    /// Each path is a component, or a folder of `.wasm` and `.wat` components. A file
    /// of more than `largest` bytes is not read.
    pub fn scan(sandbox: &Sandbox, paths: &[PathBuf], largest: usize) -> Self {
        let mut library = Self {
            sandbox: sandbox.clone(),
            files: Vec::new(),
            boxes: BTreeMap::new(),
            unusable: Vec::new(),
            standard: HashMap::new(),
        };
        let mut seen = HashSet::new();
        for given in paths {
            let files = component_files(given).unwrap_or_else(|error| {
                library.unusable.push(UnusableFile {
                    path: given.clone(),
                    why: unreadable(error),
                });
                Vec::new()
            });
            for path in files {
                if seen.insert(path.canonicalize().unwrap_or_else(|_| path.clone()))
                    && let Err(why) = library.add(&path, largest)
                {
                    library.unusable.push(UnusableFile { path, why });
                }
            }
        }
        library
    }

    /// Adds the standard boxes whose names are free.
    pub fn with_standard_boxes(mut self) -> Self {
        for standard in standard::boxes() {
            let described = standard.description;
            if !self.boxes.contains_key(&described.name) {
                self.standard
                    .insert(described.name.clone(), standard.positional);
                self.boxes
                    .insert(described.name.clone(), vec![(self.files.len(), described)]);
            }
        }
        self.files.push(ComponentFile {
            path: None,
            bytes: 0,
            opened: OnceLock::new(),
        });
        self
    }

    fn add(&mut self, path: &Path, largest: usize) -> Result<(), Unusable> {
        let (wasm, bytes) = read_component(path, largest)?;
        let (description, opened) = match check_outline(&wasm)?.description {
            Some(section) => (Description::parse(section)?, OnceLock::new()),
            None => {
                let component = self.sandbox.open(&path.to_string_lossy(), wasm)?;
                (component.describe()?, OnceLock::from(Ok(component)))
            }
        };
        for described in description.boxes {
            self.boxes
                .entry(described.name.clone())
                .or_default()
                .push((self.files.len(), described));
        }
        self.files.push(ComponentFile {
            path: Some(path.to_owned()),
            bytes,
            opened,
        });
        Ok(())
    }

    /// The files that were passed over.
    pub fn unusable(&self) -> &[UnusableFile] {
        &self.unusable
    }

    /// The components that were found.
    pub fn paths(&self) -> impl Iterator<Item = &Path> {
        self.files.iter().filter_map(|file| file.path.as_deref())
    }

    pub fn path_of(&self, name: &str) -> Option<&Path> {
        let (index, _) = self.boxes.get(name)?.first()?;
        self.files[*index].path.as_deref()
    }

    /// `None` if there is no box of that name. Its component is compiled now, unless `may_defer`
    /// and the host's fast path may make that needless.
    pub fn load(
        &self,
        used: &BoxUse,
        policy: &Policy,
        may_defer: bool,
    ) -> Option<Result<FoundBox<'_>, UnusableFile>> {
        let (index, description) = self.boxes.get(&used.name)?.first()?;
        let file = &self.files[*index];
        let expression = standard::expression_of(used).filter(|_| file.path.is_none());
        let is_deferred = may_defer && expression.as_ref().is_some_and(|it| it.fast_path.is_some());
        let found = self.open(file, policy).and_then(|component| {
            if !is_deferred {
                component.compile_for(policy)?;
            }
            Ok(FoundBox {
                description,
                component,
                expression,
                is_deferred,
            })
        });
        Some(found.map_err(|why| UnusableFile {
            path: file.name().to_owned(),
            why,
        }))
    }

    fn open(&self, file: &ComponentFile, policy: &Policy) -> Result<Component, Unusable> {
        let limit = policy.limits.component_size;
        check_size(file.bytes, limit)?;
        let open = || {
            let wasm = match &file.path {
                Some(path) => read_component(path, limit)?.0,
                None => standard::COMPONENT.to_vec(),
            };
            self.sandbox.open(&file.name().to_string_lossy(), wasm)
        };
        file.opened.get_or_init(open).clone()
    }
}

impl BoxCatalog for Library {
    fn lookup(&self, name: &str) -> BoxLookup {
        match self.boxes.get(name).map_or(&[][..], Vec::as_slice) {
            [] => BoxLookup::Missing,
            [(_, only)] => BoxLookup::Found(only.signature()),
            [(first, _), (second, _), ..] => {
                let [first, second] =
                    [first, second].map(|index| self.files[*index].name().display());
                BoxLookup::Unusable(format!(
                    "both {first} and {second} have a box `{name}`; leave one of them out"
                ))
            }
        }
    }

    fn names(&self) -> Vec<String> {
        let is_shown =
            |name: &&String| !(self.standard.contains_key(*name) && name.starts_with("ak_"));
        self.boxes.keys().filter(is_shown).cloned().collect()
    }

    fn passport(&self, name: &str) -> Option<String> {
        self.boxes.get(name)?.first()?.1.passport.clone()
    }

    fn positional_parameters(&self, name: &str) -> &[&str] {
        self.standard.get(name).map_or(&[], Vec::as_slice)
    }
}

/// The components in a folder, or the one that `path` is.
pub fn component_files(path: &Path) -> io::Result<Vec<PathBuf>> {
    if !fs::metadata(path)?.is_dir() {
        return Ok(vec![path.to_owned()]);
    }
    let mut files = fs::read_dir(path)?
        .map(|entry| Ok(entry?.path()))
        .collect::<io::Result<Vec<_>>>()?;
    let is_hidden = |file: &Path| {
        file.file_name()
            .is_some_and(|name| name.as_encoded_bytes().starts_with(b"."))
    };
    files.retain(|file| {
        (has_extension(file, "wasm") || has_extension(file, "wat")) && !is_hidden(file)
    });
    files.sort();
    Ok(files)
}

fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension()
        .is_some_and(|found| found.eq_ignore_ascii_case(extension))
}

fn check_size(bytes: usize, limit: usize) -> Result<(), Unusable> {
    if bytes > limit {
        return Err(Unusable::TooLarge { bytes, limit });
    }
    Ok(())
}

/// The component in binary, and the size of its file.
pub(crate) fn read_component(path: &Path, largest: usize) -> Result<(Vec<u8>, usize), Unusable> {
    // Opening a pipe would wait for a writer.
    let metadata = fs::metadata(path).map_err(unreadable)?;
    if !metadata.is_file() {
        return Err(Unusable::Unreadable("it is not a plain file".into()));
    }
    let length = usize::try_from(metadata.len()).unwrap_or(usize::MAX);
    check_size(length, largest)?;
    let mut bytes = Vec::with_capacity(length);
    File::open(path)
        .and_then(|file| file.take(metadata.len()).read_to_end(&mut bytes))
        .map_err(unreadable)?;
    if !has_extension(path, "wat") {
        return Ok((bytes, length));
    }
    let text =
        ak_lang::decode_text(&bytes).map_err(|error| Unusable::Invalid(error.to_string()))?;
    let wasm = wat::parse_str(text).map_err(|error| {
        // The first two lines give the complaint and its place; the rest quotes the source.
        let error = error.to_string();
        let lines: Vec<_> = error.lines().take(2).map(str::trim).collect();
        Unusable::Invalid(lines.join(" ").replace("--> <anon>:", "at line "))
    })?;
    Ok((wasm, length))
}

pub(crate) fn unreadable(error: io::Error) -> Unusable {
    Unusable::Unreadable(ak_message::io_reason(&error))
}
