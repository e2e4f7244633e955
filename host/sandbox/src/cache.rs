//! Keeps compiled code on disk, under a hash of the component and the compiler's settings.
//!
//! An open cache only ever saves time: whatever goes wrong with it, the component is compiled.

use std::collections::HashSet;
use std::fs::{self, DirBuilder, File};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::{self, Read, Write};
use std::os::unix::fs::{DirBuilderExt, MetadataExt};
use std::path::{Path, PathBuf};

use parking_lot::Mutex;
use wasmtime::Engine;
use wasmtime::component::Component;

/// Past this size, the entries that were compiled longest ago are removed.
const MOST_BYTES: u64 = 2 << 30;
const EXTENSION: &str = "cwasm";

pub struct Cache {
    folder: PathBuf,
    is_closed: bool,
    used: Mutex<HashSet<PathBuf>>,
    /// Why an entry could not be written.
    store_error: Mutex<Option<io::ErrorKind>>,
}

impl Cache {
    /// A cache in `folder`, which is used if it can be made and is private.
    pub fn new(folder: PathBuf) -> Self {
        Self {
            folder,
            is_closed: false,
            used: Mutex::default(),
            store_error: Mutex::default(),
        }
    }

    /// A cache for a process that must not compile: what is not in `folder` cannot be run.
    pub fn closed(folder: PathBuf) -> Self {
        Self {
            is_closed: true,
            ..Self::new(folder)
        }
    }

    /// Removes the entries that have not been asked for. Fails if an entry could not be stored.
    pub(crate) fn remove_unused(&self) -> io::Result<()> {
        if !self.is_private()? {
            return Err(io::Error::other("other users can write to its folder"));
        }
        if let Some(kind) = self.store_error.lock().take() {
            return Err(kind.into());
        }
        let used = self.used.lock();
        for entry in fs::read_dir(&self.folder)? {
            let path = entry?.path();
            if !used.contains(&path) {
                fs::remove_file(path)?;
            }
        }
        Ok(())
    }

    pub(crate) fn get_or_compile(
        &self,
        engine: &Engine,
        wasm: &[u8],
        compile: impl FnOnce() -> wasmtime::Result<Component>,
    ) -> wasmtime::Result<Component> {
        let compile = || {
            wasmtime::ensure!(!self.is_closed, "its compiled code is missing");
            compile()
        };
        if !self.is_private().unwrap_or(false) {
            return compile();
        }
        let mut settings = DefaultHasher::new();
        engine.precompile_compatibility_hash().hash(&mut settings);
        let path = self.folder.join(format!(
            "{}-{:016x}.{EXTENSION}",
            blake3::hash(wasm),
            settings.finish()
        ));
        self.used.lock().insert(path.clone());
        if let Ok(component) = load(engine, &path) {
            return Ok(component);
        }
        let component = compile()?;
        match self.store(&component, &path) {
            Ok(()) => drop(self.prune()),
            Err(error) => *self.store_error.lock() = Some(error.kind()),
        }
        Ok(component)
    }

    /// Whether only this user can write to the folder. Whoever can, can run native code as this
    /// user.
    fn is_private(&self) -> io::Result<bool> {
        // A confined process may not even try to make a folder.
        if !self.folder.is_dir() {
            DirBuilder::new()
                .recursive(true)
                .mode(0o700)
                .create(&self.folder)?;
        }
        let metadata = fs::metadata(&self.folder)?;
        Ok(metadata.uid() == rustix::process::geteuid().as_raw() && metadata.mode() & 0o022 == 0)
    }

    fn store(&self, component: &Component, path: &Path) -> io::Result<()> {
        let code = component.serialize().map_err(io::Error::other)?;
        let mut file = tempfile::NamedTempFile::new_in(&self.folder)?;
        file.write_all(&code)?;
        file.write_all(blake3::hash(&code).as_bytes())?;
        file.persist(path)?;
        Ok(())
    }

    fn prune(&self) -> io::Result<()> {
        let mut entries = Vec::new();
        for entry in fs::read_dir(&self.folder)? {
            let path = entry?.path();
            if path
                .extension()
                .is_some_and(|extension| extension == EXTENSION)
            {
                let metadata = fs::metadata(&path)?;
                entries.push((metadata.modified()?, metadata.len(), path));
            }
        }
        entries.sort();
        let mut total = 0;
        for (_, bytes, path) in entries.into_iter().rev() {
            total += bytes;
            if total > MOST_BYTES {
                fs::remove_file(path)?;
            }
        }
        Ok(())
    }
}

/// An entry is the compiled code followed by its checksum.
fn load(engine: &Engine, path: &Path) -> wasmtime::Result<Component> {
    let mut file = File::open(path)?;
    let code_bytes = file
        .metadata()?
        .len()
        .saturating_sub(blake3::OUT_LEN as u64);
    let found = blake3::Hasher::new()
        .update_reader((&file).take(code_bytes))?
        .finalize();
    let mut expected = [0; blake3::OUT_LEN];
    file.read_exact(&mut expected)?;
    wasmtime::ensure!(found == expected, "the entry is damaged");
    // SAFETY: wasmtime needs the file to be its own output and to stay as it is. Only this
    // user can write to the folder, the checksum rules out damage, and an entry is only ever
    // replaced by renaming, which leaves a mapped file untouched.
    unsafe { Component::deserialize_file(engine, path) }
}
