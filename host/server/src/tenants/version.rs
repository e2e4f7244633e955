//! One upload of an app, in a folder that lasts as long as anything needs it.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::Account;
use crate::protocol::{RunOptions, Task};
use crate::store::{AppRow, remove_folder};

pub(crate) struct Version {
    pub row: AppRow,
    pub(super) folder: Folder,
    account: Arc<Account>,
}

/// It is removed when it is dropped, unless the database names it.
pub(super) struct Folder {
    pub path: PathBuf,
    is_in_force: AtomicBool,
}

impl Folder {
    pub fn staged(path: PathBuf) -> Self {
        Self {
            path,
            is_in_force: AtomicBool::new(false),
        }
    }

    pub fn set_in_force(&self, is_in_force: bool) {
        self.is_in_force.store(is_in_force, Relaxed);
    }
}

impl Drop for Folder {
    fn drop(&mut self) {
        if !*self.is_in_force.get_mut() {
            let path = std::mem::take(&mut self.path);
            match tokio::runtime::Handle::try_current() {
                Ok(runtime) => drop(runtime.spawn_blocking(move || remove_folder(&path))),
                Err(_) => remove_folder(&path),
            }
        }
    }
}

impl Version {
    pub(super) fn new(row: AppRow, folder: Folder, account: &Arc<Account>) -> Self {
        account.stored_bytes.fetch_add(row.bytes, Relaxed);
        Self {
            row,
            folder,
            account: account.clone(),
        }
    }

    pub(super) fn in_force(row: AppRow, tenant_folder: &Path, account: &Arc<Account>) -> Self {
        let folder = Folder::staged(tenant_folder.join(&row.version));
        folder.set_in_force(true);
        Self::new(row, folder, account)
    }

    pub fn task(&self, run: Option<RunOptions>) -> Task {
        Task {
            app: self.row.name.clone(),
            version: self.row.version.clone(),
            start: self.row.start.clone(),
            run,
        }
    }
}

impl Drop for Version {
    fn drop(&mut self) {
        self.account.stored_bytes.fetch_sub(self.row.bytes, Relaxed);
    }
}
