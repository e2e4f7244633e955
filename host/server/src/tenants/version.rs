//! One upload of an app, in a folder that lasts as long as anything needs it.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::TenantAccount;
use crate::Quota;
use crate::protocol::{MediaType, RunOptions, Task};
use crate::store::{AppRow, remove_folder};

pub(crate) struct Version {
    pub row: AppRow,
    pub(super) folder: Arc<VersionFolder>,
    account: Arc<TenantAccount>,
}

/// A version's folder. Dropping this removes the folder, unless the version is the active one.
pub(super) struct VersionFolder {
    pub path: PathBuf,
    is_active: AtomicBool,
}

impl VersionFolder {
    pub fn staged(path: PathBuf) -> Arc<Self> {
        Arc::new(Self {
            path,
            is_active: AtomicBool::new(false),
        })
    }

    pub fn set_active(&self, is_active: bool) {
        self.is_active.store(is_active, Relaxed);
    }
}

impl Drop for VersionFolder {
    fn drop(&mut self) {
        if !*self.is_active.get_mut() {
            let path = std::mem::take(&mut self.path);
            match tokio::runtime::Handle::try_current() {
                Ok(runtime) => drop(runtime.spawn_blocking(move || remove_folder(&path))),
                Err(_) => remove_folder(&path),
            }
        }
    }
}

impl Version {
    pub(super) fn new(
        row: AppRow,
        folder: Arc<VersionFolder>,
        account: &Arc<TenantAccount>,
    ) -> Self {
        account.stored_bytes.fetch_add(row.bytes, Relaxed);
        Self {
            row,
            folder,
            account: account.clone(),
        }
    }

    pub(super) fn active(row: AppRow, tenant_folder: &Path, account: &Arc<TenantAccount>) -> Self {
        let folder = VersionFolder::staged(tenant_folder.join(&row.version));
        folder.set_active(true);
        Self::new(row, folder, account)
    }

    pub fn task(&self, run: Option<RunOptions>) -> Task {
        Task {
            app: self.row.name.clone(),
            version: self.row.version.clone(),
            start: self.row.start.clone(),
            run,
            media_type: MediaType::default(),
            disk: (self.account.quota(Quota::Storage))
                .saturating_sub(self.account.stored_bytes.load(Relaxed)),
        }
    }
}

impl Drop for Version {
    fn drop(&mut self) {
        self.account.stored_bytes.fetch_sub(self.row.bytes, Relaxed);
    }
}
