//! The archive of a deploy.

use std::fs;
use std::path::Path;

use crate::paths;

#[derive(Clone, Default)]
pub struct Upload(Vec<(String, Vec<u8>)>);

impl Upload {
    /// A program with the `arith` boxes.
    pub fn new(program: &str) -> Self {
        (Self::default().file("app.ak", program)).boxes(&paths::sample_boxes("arith"))
    }

    /// A wiring such as `range .. add`, from an input `a` to an output `b`.
    pub fn chain(wiring: &str) -> Self {
        Self::new(&format!("net main (a | b) connect\n<a|{wiring}|b> end"))
    }

    pub fn file(mut self, name: &str, contents: impl AsRef<[u8]>) -> Self {
        self.0.push((name.to_owned(), contents.as_ref().to_vec()));
        self
    }

    /// Adds the components in a folder.
    pub fn boxes(self, folder: &Path) -> Self {
        let files = fs::read_dir(folder).expect("it is built").flatten();
        files.fold(self, |upload, file| {
            let name = file.file_name().to_string_lossy().into_owned();
            match name.ends_with(".wasm") {
                true => upload.file(
                    &format!("boxes/{name}"),
                    fs::read(file.path()).expect("it is built"),
                ),
                false => upload,
            }
        })
    }

    /// Puts everything one folder down.
    pub fn under(mut self, folder: &str) -> Self {
        for (name, _) in &mut self.0 {
            *name = format!("{folder}/{name}");
        }
        self
    }

    /// Names go in as they are, even those that no honest archive has.
    pub fn tar(&self) -> Vec<u8> {
        let mut archive = tar::Builder::new(Vec::new());
        for (name, contents) in &self.0 {
            let mut header = tar::Header::new_gnu();
            header.as_old_mut().name[..name.len()].copy_from_slice(name.as_bytes());
            header.set_size(contents.len() as u64);
            header.set_mode(0o644);
            header.set_cksum();
            let appended = archive.append(&header, &contents[..]);
            appended.expect("memory takes any write");
        }
        archive.into_inner().expect("memory takes any write")
    }
}
