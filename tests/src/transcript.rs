//! Runs the shell sessions in a page of the manual.
//!
//! In a `console` block, a line that starts with `$ ` is a command, which may go on over lines
//! that start with spaces. The other lines are what it prints, and `…` stands for any text.
//! A block after a sentence that ends in "as `NAME`:" is saved under that name.

use std::fs;
use std::path::Path;
use std::process::Command;

use crate::{output_of, paths};

/// The fenced blocks of one language in a page.
pub fn blocks_of(page: &str, language: &str) -> Vec<String> {
    let text = fs::read_to_string(paths::source(page)).expect("the page exists");
    let fenced = text.split("```").skip(1).step_by(2);
    let blocks = fenced.filter_map(|block| block.strip_prefix(language)?.strip_prefix('\n'));
    let blocks = Vec::from_iter(blocks.map(str::to_owned));
    assert!(!blocks.is_empty(), "{page} has no {language}");
    blocks
}

/// The name under which the text before a block tells the reader to save that block.
pub fn saved_as(before: &str) -> Option<&str> {
    let sentence = before.trim_end().strip_suffix("`:")?;
    Some(sentence.rsplit_once(" as `")?.1)
}

pub struct Transcript {
    session: String,
    files: Vec<(String, String)>,
}

impl Transcript {
    pub fn of(page: &str) -> Self {
        let text = fs::read_to_string(paths::source(page)).expect("the page exists");
        let parts = Vec::from_iter(text.split("```"));
        let file = |pair: &[&str]| {
            let name = saved_as(pair[0])?;
            Some((name.to_owned(), pair[1].split_once('\n')?.1.to_owned()))
        };
        Self {
            session: blocks_of(page, "console").concat(),
            files: parts.chunks_exact(2).filter_map(file).collect(),
        }
    }

    pub fn replacing(self, old: &str, new: &str) -> Self {
        Self {
            session: self.session.replace(old, new),
            ..self
        }
    }

    /// All the commands run in one shell, with `ak-host` on its path.
    #[track_caller]
    pub fn check_in(&self, folder: &Path) {
        for (name, text) in &self.files {
            fs::write(folder.join(name), text).expect("room for the file");
        }
        let steps = self.steps();
        let script = steps
            .iter()
            .map(|(command, _)| format!("{command}printf '\\036'\n"));
        let path = std::env::var("PATH").unwrap_or_default();
        let mut shell = Command::new("bash");
        shell
            .args(["-c", &format!("exec 2>&1\n{}", String::from_iter(script))])
            .current_dir(folder)
            .env(
                "PATH",
                format!("{}:{path}", paths::host().with_file_name("").display()),
            )
            .env("AK_CACHE_DIR", paths::cache())
            .env("AK_TOOLS_DIR", paths::tools())
            .env("no_proxy", "127.0.0.1");
        let output = output_of(&mut shell);
        let printed = String::from_utf8_lossy(&output.stdout);
        let printed = Vec::from_iter(printed.split('\x1e'));
        assert_eq!(printed.len(), steps.len() + 1, "{printed:?}");
        for ((command, expected), printed) in steps.iter().zip(printed) {
            assert!(
                matches(expected.trim_end(), printed.trim_end()),
                "$ {command}{printed}\nbut the manual has\n{expected}"
            );
        }
    }

    fn steps(&self) -> Vec<(String, String)> {
        let mut steps = Vec::<(String, String)>::new();
        for line in self.session.split_inclusive('\n') {
            match (line.strip_prefix("$ "), steps.last_mut()) {
                (Some(command), _) => steps.push((command.to_owned(), String::new())),
                (None, Some((command, printed))) if printed.is_empty() && line.starts_with(' ') => {
                    *command += line
                }
                (None, last) => last.expect("a block starts with a command").1 += line,
            }
        }
        steps
    }
}

fn matches(pattern: &str, text: &str) -> bool {
    let Some((start, rest)) = pattern.split_once('…') else {
        return pattern == text;
    };
    text.strip_prefix(start).is_some_and(|text| {
        let mut skips = (0..=text.len()).filter_map(|skipped| text.get(skipped..));
        skips.any(|tail| matches(rest, tail))
    })
}
