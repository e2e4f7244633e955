//! The boxes in some folders. A component is compiled only once one of its boxes is used.

use std::collections::{BTreeMap, HashSet};
use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use ak_lang::{BoxCatalog, BoxLookup, BoxSignature};

use crate::unusable::check_outline;
use crate::{BoxDescription, Component, Description, Sandbox, Unusable, UnusableFile};

const LARGEST_COMPONENT: usize = 256 << 20;

pub struct Library {
    sandbox: Sandbox,
    files: Vec<ComponentFile>,
    /// For each name, the files that have such a box.
    boxes: BTreeMap<String, Vec<(usize, BoxDescription)>>,
    unusable: Vec<UnusableFile>,
}

struct ComponentFile {
    path: PathBuf,
    compiled: OnceLock<Result<Component, Unusable>>,
}

impl Library {
    /// Each path is a component, or a folder of `.wasm` and `.wat` components.
    pub fn scan(sandbox: &Sandbox, paths: &[PathBuf]) -> Self {
        let mut library = Self {
            sandbox: sandbox.clone(),
            files: Vec::new(),
            boxes: BTreeMap::new(),
            unusable: Vec::new(),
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
                    && let Err(why) = library.add(&path)
                {
                    library.unusable.push(UnusableFile { path, why });
                }
            }
        }
        library
    }

    fn add(&mut self, path: &Path) -> Result<(), Unusable> {
        let wasm = read_component(path)?;
        let (description, compiled) = match check_outline(&wasm)? {
            Some(section) => (Description::parse(section)?, OnceLock::new()),
            None => {
                let component = self.sandbox.compile(&wasm)?;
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
            path: path.to_owned(),
            compiled,
        });
        Ok(())
    }

    /// The files that were passed over.
    pub fn unusable(&self) -> &[UnusableFile] {
        &self.unusable
    }

    /// The components that were found.
    pub fn paths(&self) -> impl Iterator<Item = &Path> {
        self.files.iter().map(|file| file.path.as_path())
    }

    /// A box and its compiled component, if there is a box of that name.
    pub fn load(&self, name: &str) -> Option<Result<(&BoxDescription, &Component), UnusableFile>> {
        let (index, description) = self.boxes.get(name)?.first()?;
        let ComponentFile { path, compiled } = &self.files[*index];
        Some(
            match compiled.get_or_init(|| self.sandbox.compile(&read_component(path)?)) {
                Ok(component) => Ok((description, component)),
                Err(why) => Err(UnusableFile {
                    path: path.clone(),
                    why: why.clone(),
                }),
            },
        )
    }
}

impl BoxCatalog for Library {
    fn lookup(&self, name: &str) -> BoxLookup {
        match self.boxes.get(name).map_or(&[][..], Vec::as_slice) {
            [] => BoxLookup::Missing,
            [(_, only)] => BoxLookup::Found(BoxSignature {
                category: only.category,
                outputs: only.outputs,
            }),
            [(first, _), (second, _), ..] => {
                let [first, second] =
                    [first, second].map(|index| self.files[*index].path.display());
                BoxLookup::Unusable(format!(
                    "both {first} and {second} have a box `{name}`; leave one of them out"
                ))
            }
        }
    }

    fn names(&self) -> Vec<String> {
        self.boxes.keys().cloned().collect()
    }
}

fn component_files(path: &Path) -> io::Result<Vec<PathBuf>> {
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

fn read_component(path: &Path) -> Result<Vec<u8>, Unusable> {
    // Opening a pipe would wait for a writer.
    let metadata = fs::metadata(path).map_err(unreadable)?;
    if !metadata.is_file() {
        return Err(Unusable::Unreadable("it is not a plain file".into()));
    }
    if metadata.len() > LARGEST_COMPONENT as u64 {
        return Err(Unusable::TooLarge(LARGEST_COMPONENT));
    }
    let mut bytes = Vec::with_capacity(metadata.len() as usize);
    File::open(path)
        .and_then(|file| file.take(metadata.len()).read_to_end(&mut bytes))
        .map_err(unreadable)?;
    if !has_extension(path, "wat") {
        return Ok(bytes);
    }
    let text =
        ak_lang::decode_text(&bytes).map_err(|error| Unusable::Invalid(error.to_string()))?;
    wat::parse_str(text).map_err(|error| {
        // The first two lines give the complaint and its place; the rest quotes the source.
        let error = error.to_string();
        let lines: Vec<_> = error.lines().take(2).map(str::trim).collect();
        Unusable::Invalid(lines.join(" ").replace("--> <anon>:", "at line "))
    })
}

fn unreadable(error: io::Error) -> Unusable {
    Unusable::Unreadable(ak_message::io_reason(&error))
}
