//! An example is a program, its inputs, and what it must send.

mod check;
mod diff;
mod files;
mod refusals;
mod run;
mod stream;

use std::path::{Path, PathBuf};

use ak_lang::Diagnostic;
use ak_runtime::{Host, Options, Program, Refused, SETTINGS_FILE};

use crate::Plan;
use files::{ExampleFiles, is_same_file, listing};

const PROGRAM_FILE: &str = "app.ak";
const EXAMPLES_FOLDER: &str = "examples";

pub(crate) struct Example {
    folder: PathBuf,
    files: ExampleFiles,
    program: PathBuf,
    settings: FolderSettings,
    /// The settings of the folder under test, which are used to find boxes if the example's own
    /// name none.
    top_settings: FolderSettings,
}

/// The settings file of a folder.
#[derive(Clone)]
struct FolderSettings {
    folder: PathBuf,
    /// A trusted file to read in place of the folder's `ak.yaml`.
    config: Option<PathBuf>,
}

/// The examples to run: the folder itself, and then each folder in its `examples`, by name.
pub(crate) fn find(plan: &Plan) -> Result<Vec<Example>, Refused> {
    // Without this, every path that is shown would start with `./`.
    let top = plan.folder.strip_prefix(".").unwrap_or(&plan.folder);
    let mut folders = match top.join(EXAMPLES_FOLDER) {
        examples if examples.is_dir() => listing(&examples)?,
        _ => Vec::new(),
    };
    folders.retain(|path| path.is_dir());
    let is_for_no_example =
        |config: &&PathBuf| !folders.iter().any(|folder| is_settings_of(folder, config));
    let top_settings = FolderSettings {
        folder: top.to_owned(),
        config: plan.configs.iter().rfind(is_for_no_example).cloned(),
    };
    let is_to_be_made = plan.updates && folders.is_empty() && top.join(PROGRAM_FILE).is_file();
    if is_to_be_made || !ExampleFiles::of(top)?.is_empty() {
        folders.insert(0, top.to_owned());
    }
    if folders.is_empty() {
        let title = format!("{} has no examples", plan.folder.display());
        let hint = "an example is an app.ak with an input.jsonl and an expected.jsonl, in the folder \
                    or in examples/NAME; --update writes the expected file";
        return Err(Diagnostic::error(title).with_hint(hint).into());
    }
    (folders.into_iter())
        .map(|folder| Example::at(folder, &top_settings, &plan.configs))
        .collect()
}

fn is_settings_of(folder: &Path, config: &Path) -> bool {
    is_same_file(&folder.join(SETTINGS_FILE), config)
}

impl Example {
    /// An example with no program takes that of the top folder, and its settings too if it has
    /// none.
    fn at(folder: PathBuf, top: &FolderSettings, configs: &[PathBuf]) -> Result<Self, Refused> {
        let has = |name| folder != top.folder && folder.join(name).exists();
        let settings = match has(PROGRAM_FILE) || has(SETTINGS_FILE) {
            true => FolderSettings {
                folder: folder.clone(),
                config: configs
                    .iter()
                    .find(|config| is_settings_of(&folder, config))
                    .cloned(),
            },
            false => top.clone(),
        };
        let program_folder = if has(PROGRAM_FILE) {
            &folder
        } else {
            &top.folder
        };
        Ok(Self {
            files: ExampleFiles::of(&folder)?,
            program: program_folder.join(PROGRAM_FILE),
            settings,
            top_settings: top.clone(),
            folder,
        })
    }

    pub fn load(&self, host: &Host, plan: &Plan) -> Result<Program, Refused> {
        let mut options = self.settings.under(Options {
            inputs: self.files.inputs.clone(),
            ..plan.options.clone()
        })?;
        if options.boxes.is_empty() {
            options.boxes = self.top_settings.under(Options::default())?.boxes;
        }
        host.load(&self.program, options)
    }
}

impl FolderSettings {
    fn under(&self, options: Options) -> Result<Options, Refused> {
        let config = self.config.clone();
        Options { config, ..options }.over_settings_of(&self.folder.join(PROGRAM_FILE))
    }
}
