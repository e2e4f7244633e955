//! Finds and reads all the files of a program, each of them once.

use std::collections::HashMap;
use std::io;
use std::path::{Component, Path, PathBuf};

use super::outline;
use super::tree::{Import, Program};
use crate::diagnostic::Report;
use crate::source::FileId;
use crate::wording::clipped;
use crate::{Diagnostic, SourceLoader, Sources, decode_text, limits};

const LONGEST_PATH_SHOWN: usize = 300;

/// Reads the file at `path` and what it imports. The program has no files if that one fails.
pub fn load_file(
    path: &Path,
    loader: &dyn SourceLoader,
    sources: &mut Sources,
    report: &mut Report,
) -> Program {
    let mut files = Files::new(loader, sources, report);
    match files.read(path) {
        Ok(id) => files
            .known
            .extend(loader.identify(path).map(|identity| (identity, Some(id)))),
        Err(reason) => files.report.add(cannot("read", path, &reason)),
    }
    files.parse_all()
}

/// Reads a program that is one text, and so can import nothing.
pub fn load_text(name: &str, text: &str, sources: &mut Sources, report: &mut Report) -> Program {
    let mut files = Files::new(&NoImports, sources, report);
    match files.make_room(text.len()) {
        Ok(()) => _ = files.add(Path::new(name), text),
        Err(reason) => files.report.add(cannot("read", Path::new(name), &reason)),
    }
    files.parse_all()
}

/// Reads a program that is only a wiring, with one input and one output.
pub fn load_wiring(
    name: &str,
    (text, depth): (&str, u32),
    sources: &mut Sources,
    report: &mut Report,
) -> Program {
    let mut program = Program::default();
    match Files::new(&NoImports, sources, report).make_room(text.len()) {
        Ok(()) => {
            let id = sources.add(Path::new(name), text);
            let file = outline::read_wiring(id, (text, depth), &mut program, report);
            program.files.push(file);
        }
        Err(reason) => report.add(cannot("read", Path::new(name), &reason)),
    }
    program
}

struct Files<'a> {
    loader: &'a dyn SourceLoader,
    sources: &'a mut Sources,
    report: &'a mut Report,
    /// The files so far, by identity. `None` for a file that could not be read, which is reported
    /// once.
    known: HashMap<PathBuf, Option<FileId>>,
    count: usize,
    bytes: usize,
}

impl<'a> Files<'a> {
    fn new(loader: &'a dyn SourceLoader, sources: &'a mut Sources, report: &'a mut Report) -> Self {
        Self {
            loader,
            sources,
            report,
            known: HashMap::new(),
            count: 0,
            bytes: 0,
        }
    }

    /// An import adds to the sources, which makes them the queue of this loop.
    fn parse_all(mut self) -> Program {
        let mut program = Program::default();
        while let Some(source) = self.sources.get(program.files.len()) {
            let folder = source.path.parent().unwrap_or(Path::new("")).to_owned();
            let (mut file, imports) =
                outline::read(program.files.len(), &source.text, &mut program, self.report);
            for import in imports {
                let imported = self.import(&folder, &import);
                file.incomplete |= imported.is_none();
                file.imports.extend(imported);
            }
            file.imports.sort_unstable();
            file.imports.dedup();
            program.files.push(file);
        }
        program
    }

    fn import(&mut self, folder: &Path, import: &Import) -> Option<FileId> {
        if self.report.is_full() {
            return None;
        }
        let path = folder.join(&import.path);
        let outcome = if Path::new(&import.path).has_root() {
            Err("the path must be relative to the importing file".to_owned())
        } else if import.path.is_empty() {
            Err("the path is empty".to_owned())
        } else {
            self.read_once(&path)
        };
        outcome.unwrap_or_else(|reason| {
            self.report
                .add(cannot("import", &path, &reason).with_label(import.span, ""));
            None
        })
    }

    fn read_once(&mut self, path: &Path) -> Result<Option<FileId>, String> {
        let identity = self.loader.identify(path).map_err(reason)?;
        if let Some(&known) = self.known.get(&identity) {
            return Ok(known);
        }
        // After a symbolic link, `..` does not undo the step before it.
        let short = without_detours(path);
        let is_same = self
            .loader
            .identify(&short)
            .is_ok_and(|other| other == identity);
        let outcome = self.read(if is_same { &short } else { path });
        self.known.insert(identity, outcome.as_ref().ok().copied());
        outcome.map(Some)
    }

    fn read(&mut self, path: &Path) -> Result<FileId, String> {
        let bytes = self
            .loader
            .read(path, limits::FILE_BYTES + 1)
            .map_err(reason)?;
        self.make_room(bytes.len())?;
        let text = decode_text(&bytes).map_err(|error| error.to_string())?;
        Ok(self.add(path, &text))
    }

    fn make_room(&mut self, bytes: usize) -> Result<(), String> {
        if bytes > limits::FILE_BYTES {
            return Err(format!(
                "it is larger than {} MiB",
                limits::FILE_BYTES >> 20
            ));
        }
        if self.bytes + bytes > limits::PROGRAM_BYTES {
            return Err(format!(
                "a program has at most {} MiB in all",
                limits::PROGRAM_BYTES >> 20
            ));
        }
        if self.count == limits::FILES {
            return Err(format!("a program has at most {} files", limits::FILES));
        }
        self.bytes += bytes;
        Ok(())
    }

    fn add(&mut self, path: &Path, text: &str) -> FileId {
        self.count += 1;
        self.sources.add(path, text)
    }
}

fn cannot(verb: &str, path: &Path, reason: &str) -> Diagnostic {
    let path = clipped(&path.to_string_lossy(), LONGEST_PATH_SHOWN);
    Diagnostic::error(format!("cannot {verb} `{path}`: {reason}"))
}

fn reason(error: io::Error) -> String {
    match error.kind() {
        io::ErrorKind::NotFound => "there is no such file".to_owned(),
        io::ErrorKind::IsADirectory => "it is a directory".to_owned(),
        io::ErrorKind::PermissionDenied => "permission is denied".to_owned(),
        _ => error.to_string(),
    }
}

/// `lib/../words.ak` as `words.ak`.
fn without_detours(path: &Path) -> PathBuf {
    let mut short = PathBuf::new();
    for component in path.components() {
        match component {
            Component::CurDir => {}
            Component::ParentDir if short.file_name().is_some() => _ = short.pop(),
            _ => short.push(component),
        }
    }
    short
}

struct NoImports;

impl SourceLoader for NoImports {
    fn identify(&self, _: &Path) -> io::Result<PathBuf> {
        Err(io::Error::other(
            "this program is not a file, so it cannot import",
        ))
    }

    fn read(&self, path: &Path, _: usize) -> io::Result<Vec<u8>> {
        self.identify(path).map(|_| Vec::new())
    }
}
