//! What an `ak.yaml` may ask for when it has been uploaded to a server. There a request is
//! the only input and its answer the only output, so no file has any use.

use std::path::{Component, Path};

use ak_lang::Diagnostic;
use ak_message::excerpt;
use ak_streams::without_secrets;

use super::{BOXES_FOLDER, Options, SETTINGS_FILE, file, trust};
use crate::refused::Refused;

impl Options {
    /// Fills in what is not given from the upload in the current folder. Neither one instance
    /// nor the budget of a run gets more than `most_memory`.
    ///
    /// The warnings name the settings that only a run on files has a use for.
    pub fn over_uploaded_settings(
        self,
        most_memory: usize,
    ) -> Result<(Self, Vec<Diagnostic>), Refused> {
        let path = Path::new(SETTINGS_FILE);
        let mut file = match path.is_file() {
            true => file::read(path)?,
            false => Self::default(),
        };
        let mut asks = trust::widenings(&file);
        let unused = [
            file.workers.map(|_| "workers"),
            file.checkpoint_every.map(|_| "checkpoint-every"),
            file.limits.disk().map(|_| "disk"),
            file.group.as_ref().map(|_| "group"),
            file.partition.map(|_| "partition"),
            file.marks.map(|_| "marks"),
            file.tap.first().map(|_| "tap"),
            file.streams().split_by.first().map(|_| "split-by"),
            file.streams().follow.first().map(|_| "follow"),
            file.streams().file_lists.first().map(|_| "file-lists"),
        ];
        let formats = file.all_formats().into_iter().map(|it| it.value.format);
        asks.extend(formats.filter(|it| !it.streams()).map(|it| {
            format!(
                "`format` names {}, and a request's body must stream",
                it.name()
            )
        }));
        let mut ignored = Vec::from_iter(unused.into_iter().flatten());
        for (key, named) in file.paths_mut() {
            if !is_in_upload(named) {
                let named = excerpt(&without_secrets(named), 100);
                asks.push(format!("`{key}` names {named}, which is not in the upload"));
            }
            if key != "boxes" || named != Path::new(BOXES_FOLDER) {
                ignored.push(key);
            }
        }
        if !asks.is_empty() {
            let asks = asks.join("; ");
            let title = format!("{SETTINGS_FILE} asks for more than an upload may: {asks}");
            return Err(Refused::because(title));
        }
        ignored.dedup();
        let warnings = ignored.iter().map(|key| {
            Diagnostic::warning(format!(
                "`{key}` in {SETTINGS_FILE} has no effect on a server"
            ))
        });

        let boxes = Path::new(BOXES_FOLDER);
        let mut options = Self {
            boxes: Vec::from_iter(boxes.is_dir().then(|| boxes.to_owned())),
            inputs: Vec::new(),
            outputs: Vec::new(),
            dead_letter: None,
            stats: None,
            workers: None,
            ..self.over(file)
        };
        options.budget = Some(options.engine_settings().budget.min(most_memory));
        options.limits.cap_memory(most_memory);
        for own in options.per_box.values_mut() {
            own.limits = own.limits.over(&options.limits);
            own.limits.cap_memory(most_memory);
        }
        Ok((options, warnings.collect()))
    }
}

/// Goes by the spelling alone, so that the answer tells nothing of the server's files.
fn is_in_upload(path: &Path) -> bool {
    let is_address = path.to_string_lossy().contains("://");
    let goes_down = |part| matches!(part, Component::Normal(_) | Component::CurDir);
    !is_address && path.components().all(goes_down)
}
