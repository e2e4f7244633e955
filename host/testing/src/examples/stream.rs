//! A whole stream in memory, as it was sent or as a file expects it.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;

use ak_lang::decode_text;
use ak_message::{Bounds, Encoding, Item, check_json_syntax, io_reason};
use ak_runtime::Refused;

use crate::values::Tree;

/// A message or a mark.
#[derive(Clone, Debug)]
pub(super) struct StreamLine {
    /// The line's number, if it comes from a file.
    pub number: Option<usize>,
    pub text: String,
}

impl StreamLine {
    pub fn sent(item: Item<'_>) -> Self {
        let text = match item {
            Item::Message(message) => Encoding::Json.show(message),
            Item::Mark(depth) => format!("@{depth}"),
        };
        Self { number: None, text }
    }

    pub fn is_mark(&self) -> bool {
        self.text.starts_with('@')
    }

    pub fn value(&self) -> Option<Tree> {
        (!self.is_mark()).then(|| Tree::read(Encoding::Json, self.text.as_bytes()))
    }

    /// The text to compare by, which is the same for all spellings of one value.
    pub fn key(&self) -> String {
        self.value()
            .map_or_else(|| self.text.clone(), |value| value.key())
    }
}

/// Reads an expected file, with any encoding and line ends that an input may have.
pub(super) fn read(path: &Path) -> Result<Vec<StreamLine>, Refused> {
    let name = path.display();
    let unreadable = |why: String| Refused::because(format!("cannot read {name}: {why}"));
    // Opening a pipe would wait for a writer.
    if path.exists() && !path.is_file() {
        return Err(unreadable("it is not a plain file".into()));
    }
    let bytes = fs::read(path).map_err(|error| unreadable(io_reason(&error)))?;
    let text = decode_text(&bytes).map_err(|why| unreadable(why.to_string()))?;
    let line_end = if text.contains('\n') { '\n' } else { '\r' };
    let mut lines = Vec::new();
    for (line, number) in text.split(line_end).zip(1..) {
        // Joining files leaves byte-order marks inside, and DOS programs end a file with ^Z.
        let line = line.trim_start_matches('\u{feff}').trim_ascii();
        if !matches!(line, "" | "\u{1a}") {
            let bad = |why| Refused::because(format!("bad line at {name}:{number}: {why}"));
            lines.push(StreamLine {
                number: Some(number),
                text: checked(line).map_err(bad)?,
            });
        }
    }
    Ok(lines)
}

fn checked(line: &str) -> Result<String, String> {
    match line.strip_prefix('@').map(str::parse::<u32>) {
        Some(Ok(0)) => Err("`@0` is never written, since the end of the file stands for it".into()),
        Some(Ok(depth)) => Ok(format!("@{depth}")),
        Some(Err(_)) => Err("a mark is `@` and a small number, alone on its line".into()),
        None => match check_json_syntax(line.as_bytes(), Bounds::WIDEST) {
            Ok(()) => Ok(line.to_owned()),
            Err(why) => Err(format!(
                "{why}; each line is one whole JSON value, or a mark"
            )),
        },
    }
}

/// Writes an expected file atomically. A link is replaced, not followed.
pub(super) fn write(path: &Path, lines: &[StreamLine]) -> io::Result<()> {
    let text: String = lines.iter().flat_map(|line| [&line.text, "\n"]).collect();
    let draft = path.with_extension(format!("{}.part", std::process::id()));
    File::create_new(&draft)?
        .write_all(text.as_bytes())
        .and_then(|()| fs::rename(&draft, path))
        .inspect_err(|_| drop(fs::remove_file(&draft)))
}
