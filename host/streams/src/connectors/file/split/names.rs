//! Makes the path of a file from a value, and keeps it inside its folder.

use std::ffi::{OsStr, OsString};
use std::fs::{self, File, OpenOptions};
use std::io;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};

use ak_message::{Kind, Scalar, Value, excerpt};
use rustix::fs::OFlags;

const HOLE: &[u8] = b"{}";
/// That of most file systems.
const LONGEST_NAME: usize = 255;

pub(in crate::connectors::file) struct Template(PathBuf);

impl Template {
    /// `None` if `path` has no `{}`.
    pub fn of(path: &Path) -> Option<Self> {
        memchr::memmem::find(path.as_os_str().as_bytes(), HOLE).map(|_| Self(path.to_owned()))
    }

    pub(super) fn name(&self) -> String {
        self.0.display().to_string()
    }

    /// An error is a clause.
    pub(super) fn path(&self, name: &str) -> Result<PathBuf, String> {
        let (template, mut path, mut done) = (self.0.as_os_str().as_bytes(), Vec::new(), 0);
        for hole in memchr::memmem::find_iter(template, HOLE) {
            path.extend(template[done..hole].iter().chain(name.as_bytes()));
            done = hole + HOLE.len();
        }
        path.extend(&template[done..]);
        match path
            .split(|byte| *byte == b'/')
            .all(|it| it.len() <= LONGEST_NAME)
        {
            true => Ok(OsString::from_vec(path).into()),
            false => Err(format!(
                "`{}` is too long for the name of a file",
                excerpt(name, 60)
            )),
        }
    }

    /// Makes the folders that it lacks. From the first `{}` on, it follows no link.
    pub(super) fn create(&self, path: &Path) -> io::Result<File> {
        let is_fixed = |it: &&OsStr| Self::of(it.as_ref()).is_none();
        let fixed = self.0.iter().take_while(is_fixed).count();
        let mut folder = PathBuf::from_iter(path.iter().take(fixed));
        fs::create_dir_all(&folder)?;
        for name in path.parent().into_iter().flatten().skip(fixed) {
            folder.push(name);
            if !fs::symlink_metadata(&folder).is_ok_and(|it| it.is_dir()) {
                fs::create_dir(&folder)?;
            }
        }
        open(path, true)
    }
}

/// It never waits, as it would for a named pipe.
pub(super) fn open(path: &Path, creates: bool) -> io::Result<File> {
    let flags = (OFlags::NOFOLLOW | OFlags::NONBLOCK).bits().cast_signed();
    let mut options = OpenOptions::new();
    options
        .read(true)
        .write(true)
        .create(creates)
        .custom_flags(flags)
        .open(path)
}

/// Sets `name` to what stands for `value` in a path. Values that are spelt differently get different
/// names. An error is a clause.
pub(super) fn name_of(value: Value<'_>, name: &mut String) -> Result<(), &'static str> {
    name.clear();
    let text = match (value.kind() == Kind::Scalar).then(|| value.scalar()) {
        None | Some(Scalar::Bytes(_)) => return Err("a list, a record or bytes"),
        Some(Scalar::Text(text)) => text,
        Some(Scalar::Integer(number)) => itoa::Buffer::new().format(number).to_owned().into(),
        Some(Scalar::Float(number)) => serde_json::Value::from(number).to_string().into(),
        Some(_) => value.show().into(),
    };
    for (at, character) in text.char_indices() {
        // A dot in front would lead out of the folder, or hide the file.
        if character.is_control() || "/\\%".contains(character) || at == 0 && character == '.' {
            let bytes = character.encode_utf8(&mut [0; 4]).as_bytes().to_vec();
            name.extend(bytes.into_iter().map(percent_encoding::percent_encode_byte));
        } else {
            name.push(character);
        }
    }
    name.extend(text.is_empty().then_some('%'));
    Ok(())
}
