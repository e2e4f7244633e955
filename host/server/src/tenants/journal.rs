//! Writes the records of runs, and what tenants have used, without holding up a request.

use std::collections::HashMap;
use std::time::Duration;

use parking_lot::Mutex;
use tokio::sync::Notify;

use crate::store::{RunRow, TenantId, TenantUsage};
use crate::{Store, StoreError};

/// Changes within this time go into one commit. It is also how much a crash can lose.
const COMMIT_DELAY: Duration = Duration::from_millis(10);

pub(crate) struct Journal {
    store: Mutex<Store>,
    unwritten: Mutex<Unwritten>,
    noted: Notify,
}

/// The changes that await a commit. Only the latest state of each run and tenant is kept.
#[derive(Default)]
struct Unwritten {
    runs: HashMap<(TenantId, u64), RunRow>,
    usages: HashMap<TenantId, TenantUsage>,
}

impl Journal {
    pub(super) fn new(store: Store) -> Self {
        Self {
            store: Mutex::new(store),
            unwritten: Mutex::default(),
            noted: Notify::new(),
        }
    }

    pub(super) fn note_run(&self, run: RunRow) {
        self.unwritten.lock().runs.insert((run.tenant, run.id), run);
        self.noted.notify_one();
    }

    pub(super) fn note_usage(&self, tenant: TenantId, usage: TenantUsage) {
        self.unwritten.lock().usages.insert(tenant, usage);
        self.noted.notify_one();
    }

    /// Returns when there is something to [write](Self::write).
    pub async fn due(&self) {
        self.noted.notified().await;
        tokio::time::sleep(COMMIT_DELAY).await;
    }

    /// Commits the pending changes. It blocks on the database.
    pub fn write(&self) -> Result<(), StoreError> {
        self.write_to(&mut self.store.lock())
    }

    /// The records of an app's runs, pending changes included. It blocks on the database.
    pub fn runs(&self, tenant: TenantId, app: &str) -> Result<Vec<serde_json::Value>, StoreError> {
        let mut store = self.store.lock();
        self.write_to(&mut store)?;
        store.runs(tenant, app)
    }

    /// Changes that a full disk refuses are dropped, so that they cannot fill the memory as well.
    fn write_to(&self, store: &mut Store) -> Result<(), StoreError> {
        let Unwritten { runs, usages } = std::mem::take(&mut *self.unwritten.lock());
        if runs.is_empty() && usages.is_empty() {
            return Ok(());
        }
        store.record(&Vec::from_iter(runs.into_values()), &Vec::from_iter(usages))
    }
}
