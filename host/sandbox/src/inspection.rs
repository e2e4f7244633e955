//! What a component holds and asks for, told without compiling it where that can be done.

use std::path::{Path, PathBuf};

use crate::library::{component_files, read_component, unreadable};
use crate::unusable::read_outline;
use crate::{BoxDescription, Description, Sandbox, Unusable};

/// As much as could be found out about one file.
#[derive(Debug, Default)]
pub struct Inspection {
    /// The file that was inspected.
    pub path: PathBuf,
    /// The boxes in the file, if its description could be read.
    pub boxes: Vec<BoxDescription>,
    /// The component's imports by their full names, such as `wasi:io/streams@0.2.6`.
    pub imports: Vec<String>,
    /// Why a program could not use the file, if it could not.
    pub flaw: Option<Unusable>,
}

impl Sandbox {
    /// `path` is a component, or a folder of them. A file of more than `largest` bytes is not read.
    pub fn inspect(&self, path: &Path, largest: usize) -> Vec<Inspection> {
        let of = |path: PathBuf| Inspection {
            path,
            ..Inspection::default()
        };
        match component_files(path) {
            Ok(files) => (files.into_iter().map(of))
                .map(|mut inspection| {
                    inspection.flaw = self.fill_in(&mut inspection, largest).err();
                    inspection
                })
                .collect(),
            Err(error) => vec![Inspection {
                flaw: Some(unreadable(error)),
                ..of(path.to_owned())
            }],
        }
    }

    fn fill_in(&self, inspection: &mut Inspection, largest: usize) -> Result<(), Unusable> {
        let (wasm, _) = read_component(&inspection.path, largest)?;
        let outline = read_outline(&wasm)?;
        inspection.imports = outline.imports.iter().map(|&name| name.into()).collect();
        match outline.description {
            Some(section) => {
                inspection.boxes = Description::parse(section)?.boxes;
                outline.check()
            }
            None => {
                outline.check()?;
                let name = inspection.path.to_string_lossy();
                inspection.boxes = self.open(&name, wasm)?.describe()?.boxes;
                Ok(())
            }
        }
    }
}
