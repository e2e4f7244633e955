//! Writes the records of runs, and what tenants have used, without holding up a request.

use std::collections::HashMap;
use std::time::Duration;

use parking_lot::Mutex;
use tokio::sync::Notify;

use crate::store::{RunRow, TenantId, Usage};
use crate::{Store, StoreError};

/// What is noted within this time goes into one commit. It is also what a crash can lose.
const GATHERING: Duration = Duration::from_millis(10);

pub(crate) struct Journal {
    store: Mutex<Store>,
    unwritten: Mutex<Unwritten>,
    noted: Notify,
}

/// Only the latest state of each thing is kept.
#[derive(Default)]
struct Unwritten {
    runs: HashMap<(TenantId, u64), RunRow>,
    usages: HashMap<TenantId, Usage>,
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

    pub(super) fn note_usage(&self, tenant: TenantId, usage: Usage) {
        self.unwritten.lock().usages.insert(tenant, usage);
        self.noted.notify_one();
    }

    /// Ends when there is something to [write](Self::write).
    pub async fn due(&self) {
        self.noted.notified().await;
        tokio::time::sleep(GATHERING).await;
    }

    /// Blocks.
    pub fn write(&self) -> Result<(), StoreError> {
        self.write_to(&mut self.store.lock())
    }

    /// Blocks. It has all that has been noted.
    pub fn runs(&self, tenant: TenantId, app: &str) -> Result<Vec<serde_json::Value>, StoreError> {
        let mut store = self.store.lock();
        self.write_to(&mut store)?;
        store.runs(tenant, app)
    }

    /// What a full disk refuses is dropped, so that it cannot fill the memory as well.
    fn write_to(&self, store: &mut Store) -> Result<(), StoreError> {
        let Unwritten { runs, usages } = std::mem::take(&mut *self.unwritten.lock());
        if runs.is_empty() && usages.is_empty() {
            return Ok(());
        }
        store.record(&Vec::from_iter(runs.into_values()), &Vec::from_iter(usages))
    }
}
