//! `ak-host new`.

use std::path::PathBuf;

use ak_runtime::Refused;
use ak_toolchain::Language;
use clap::Args;

use crate::{Exit, terminal};

#[derive(Args)]
pub struct NewArguments {
    /// The folder to make
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    /// The language of the boxes
    #[arg(long, value_name = "rust|python|js|c|go", default_value = "rust")]
    lang: Language,
}

pub fn new(NewArguments { folder, lang }: &NewArguments) -> Result<Exit, Refused> {
    ak_toolchain::create_project(folder, *lang).map_err(Refused::because)?;
    let word = |name: &str| {
        let path = if name.is_empty() {
            folder.clone()
        } else {
            folder.join(name)
        };
        shell_word(&path.to_string_lossy())
    };
    let (folder, program, input) = (word(""), word("app.ak"), word("input.jsonl"));
    terminal::say(format_args!(
        "made {folder}, with two boxes in {lang}. Next:\n  \
         ak-host build {folder}\n  \
         ak-host run {program} --in {input}\n  \
         ak-host test {folder}"
    ));
    Ok(Exit::Finished)
}

/// A path as it must be typed, since the user will paste these commands.
fn shell_word(path: &str) -> String {
    let dot = if path.starts_with('-') || path.contains('=') && !path.starts_with(['.', '/']) {
        "./"
    } else {
        ""
    };
    match path
        .chars()
        .all(|c| c.is_alphanumeric() || "-_./=".contains(c))
    {
        true => format!("{dot}{path}"),
        false => format!(
            "'{dot}{}'",
            ak_runtime::printable(path).replace('\'', r"'\''")
        ),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_path_stays_one_word_in_a_shell() {
        let words = ["a/b.ak", "my boxes", "it's $(x)", "-x", "a=b/in"].map(shell_word);
        let expected = [
            "a/b.ak",
            "'my boxes'",
            r"'it'\''s $(x)'",
            "./-x",
            "./a=b/in",
        ];
        assert_eq!(words, expected);
    }
}
