//! What an `ak.yaml` may ask for when it merely lies beside a program, and so may be a
//! stranger's: no grant, no limit above its default, and no address, and no path outside its folder.

use std::path::{Component, Path};

use ak_engine::{Disk, Settings};
use ak_lang::Diagnostic;
use ak_streams::{files_named_by, is_address, without_secrets};

use super::Options;
use crate::refused::Refused;

/// Each worker may hold an instance of every box. This many are allowed on any machine, so
/// that a file that suits a laptop is not refused on a small server.
const HARMLESS_WORKERS: usize = 16;

/// Says of each limit that it raises, and each grant that it makes, that it does.
pub(super) fn widenings(file: &Options) -> Vec<String> {
    let settings = Settings::default();
    let most_workers = Options::default().workers().get().max(HARMLESS_WORKERS);
    let mut raised = Vec::new();
    let mut check = |key: String, is_raised: bool| raised.extend(is_raised.then_some(key));
    check("workers".into(), file.workers().get() > most_workers);
    check(
        "capacity".into(),
        file.engine_settings().capacity > settings.capacity,
    );
    check(
        "batch".into(),
        file.engine_settings().batch > settings.batch,
    );
    check("budget".into(), file.budget > Some(settings.budget));
    check("disk".into(), file.disk_limit() > Disk::DEFAULT_LIMIT);
    raised.extend(file.limits.raised().map(String::from));
    let mut granted = Vec::new();
    for (name, own) in &file.per_box {
        let in_full = |key| format!("per-box.{}.{key}", ak_message::printable(name));
        raised.extend(own.limits.raised().map(in_full));
        granted.extend(own.granted().map(in_full));
    }

    raised
        .iter()
        .map(|key| format!("`{key}` is above its default"))
        .chain(granted.iter().map(|key| format!("`{key}` is a grant")))
        .collect()
}

pub(super) fn check(file: &Options, path: &Path) -> Result<(), Refused> {
    let mut asks = widenings(file);
    let folder = path.with_file_name(".");
    for (key, named) in file.clone().paths_mut() {
        if is_address(named) {
            asks.push(format!(
                "`{key}` names the address {}",
                without_secrets(named)
            ));
        } else if named.as_os_str() != "-" && !is_inside(named, &folder) {
            asks.push(format!(
                "`{key}` names {}, outside its folder",
                named.display()
            ));
        } else if key == "in"
            && let Some(file) = files_named_by(named)
                .iter()
                .find(|it| !is_inside(it, &folder))
        {
            asks.push(format!(
                "`{key}` leads to {}, outside its folder",
                file.display()
            ));
        }
    }
    if asks.is_empty() {
        return Ok(());
    }
    let title = format!(
        "{} asks for more than a file beside a program may: {}",
        path.display(),
        asks.join("; ")
    );
    Err(Diagnostic::error(title)
        .with_hint(format!("if you trust it, add --config {}", path.display()))
        .into())
}

/// Follows links, since an archive can hold one that points anywhere.
fn is_inside(path: &Path, folder: &Path) -> bool {
    let (Ok(folder), Ok(path)) = (folder.canonicalize(), std::path::absolute(path)) else {
        return false;
    };
    let Some(existing) = path
        .ancestors()
        .find(|ancestor| ancestor.symlink_metadata().is_ok())
    else {
        return false;
    };
    let mut to_be_made = path.components().skip(existing.components().count());
    existing
        .canonicalize()
        .is_ok_and(|real| real.starts_with(folder))
        && to_be_made.all(|part| matches!(part, Component::Normal(_)))
}
