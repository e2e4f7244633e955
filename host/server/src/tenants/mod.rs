//! What the server holds in memory for each tenant.
//!
//! Tenants and their quotas are read from the database at each request, since other processes
//! change them. Apps are changed by the server alone, so it keeps them here.

mod account;
mod bucket;
mod deploy;
mod journal;
mod process;
mod version;
mod worker;

use std::collections::{BTreeMap, HashMap};
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;

pub(crate) use account::{RunSlot, TenantAccount};
pub(crate) use deploy::DeployOutcome;
pub(crate) use journal::Journal;
pub(crate) use process::{CANNOT_START, probe};
pub(crate) use version::Version;
pub(crate) use worker::{Lane, WorkerHandle, WorkerReservation};

use crate::failure::{Code, Failure};
use crate::protocol::{ChildConfig, ChildRole};
use crate::store::TenantId;
use crate::{Quota, Store, StoreError, TenantRow};

pub(crate) struct Tenants {
    /// A connection that only reads, and so never waits for a writer.
    reader: Mutex<Store>,
    writer: Arc<Mutex<Store>>,
    pub journal: Arc<Journal>,
    pub scratch: PathBuf,
    threads: NonZeroUsize,
    known: Mutex<HashMap<TenantId, Arc<Tenant>>>,
}

pub(crate) struct Tenant {
    pub account: Arc<TenantAccount>,
    folder: PathBuf,
    scratch: PathBuf,
    threads: NonZeroUsize,
    store: Arc<Mutex<Store>>,
    apps: Mutex<BTreeMap<String, Arc<Version>>>,
    worker: Mutex<Option<Arc<WorkerHandle>>>,
    /// The deploy lock: a tenant has one checker at a time.
    checking: tokio::sync::Mutex<()>,
}

impl Tenants {
    pub fn open(data: &Path, threads: NonZeroUsize) -> Result<Self, StoreError> {
        let reader = Store::open(data)?;
        let tenants = Self {
            scratch: reader.scratch_folder(),
            reader: Mutex::new(reader),
            writer: Arc::new(Mutex::new(Store::open(data)?)),
            journal: Arc::new(Journal::new(Store::open(data)?.without_fsync()?)),
            threads,
            known: Mutex::default(),
        };
        tenants.refresh()?;
        Ok(tenants)
    }

    pub fn with_token(&self, token: &str) -> Result<Option<Arc<Tenant>>, StoreError> {
        let store = self.reader.lock();
        let row = store.tenant_with_token(token)?;
        row.map(|row| self.get_or_load(row, &store)).transpose()
    }

    pub fn is_metrics_token(&self, token: &str) -> Result<bool, StoreError> {
        self.reader.lock().is_metrics_token(token)
    }

    pub fn all(&self) -> Vec<Arc<Tenant>> {
        self.known.lock().values().cloned().collect()
    }

    /// Stops the worker that has been idle longest. Returns whether there was one.
    pub fn stop_idlest_worker(&self) -> bool {
        let with_worker = self
            .all()
            .into_iter()
            .filter(|it| it.worker.lock().is_some());
        let idle = with_worker.filter_map(|tenant| Some((tenant.account.idle_time()?, tenant)));
        let idlest = idle.max_by_key(|(time, _)| *time);
        idlest
            .inspect(|(_, tenant)| tenant.stop_worker_if_idle_for(Duration::ZERO))
            .is_some()
    }

    /// Reloads all tenants from the database, so that the operator's changes reach those that make
    /// no requests.
    pub fn refresh(&self) -> Result<(), StoreError> {
        let store = self.reader.lock();
        let mut removed = self.known.lock().clone();
        for row in store.tenants()? {
            removed.remove(&row.id);
            self.get_or_load(row, &store)?;
        }
        for (id, tenant) in removed {
            tracing::info!(tenant = tenant.account.name, "tenant removed");
            (tenant.account).halt(Failure::new(
                Code::Unauthorized,
                "the tenant has been removed",
            ));
            self.known.lock().remove(&id);
        }
        Ok(())
    }

    fn get_or_load(&self, row: TenantRow, store: &Store) -> Result<Arc<Tenant>, StoreError> {
        let mut known = self.known.lock();
        if let Some(tenant) = known.get(&row.id) {
            tenant.account.set_quotas(row.quotas);
            return Ok(tenant.clone());
        }
        let (id, folder) = (row.id, store.tenant_folder(row.id));
        let account = Arc::new(TenantAccount::new(
            row,
            store.usage(id)?,
            self.journal.clone(),
        ));
        let versions = store.apps(id)?.into_iter();
        let apps = versions.map(|app| {
            (
                app.name.clone(),
                Arc::new(Version::active(app, &folder, &account)),
            )
        });
        let tenant = Arc::new(Tenant {
            apps: Mutex::new(apps.collect()),
            account,
            folder,
            scratch: self.scratch.clone(),
            threads: self.threads,
            store: self.writer.clone(),
            worker: Mutex::default(),
            checking: tokio::sync::Mutex::default(),
        });
        known.insert(id, tenant.clone());
        Ok(tenant)
    }
}

impl Tenant {
    pub fn apps(&self) -> Vec<Arc<Version>> {
        self.apps.lock().values().cloned().collect()
    }

    /// An app's active version. Its files stay for as long as the result is held.
    pub fn app(&self, name: &str) -> Result<Arc<Version>, Failure> {
        self.apps.lock().get(name).cloned().ok_or_else(|| {
            let name = ak_message::excerpt(name, 80);
            Failure::new(Code::NotFound, format!("there is no app `{name}`"))
        })
    }

    pub fn has_worker(&self) -> bool {
        self.worker
            .lock()
            .as_ref()
            .is_some_and(|worker| worker.is_alive())
    }

    pub fn stop_worker_if_idle_for(&self, idle: Duration) {
        if self.account.idle_time().is_some_and(|time| time >= idle) {
            // A run that has just begun holds its own reference.
            *self.worker.lock() = None;
        }
    }

    fn child_config(&self, role: ChildRole, folder: &Path) -> ChildConfig {
        ChildConfig {
            role,
            folder: folder.to_owned(),
            memory: self.account.quota(Quota::Memory),
            threads: self.threads,
        }
    }
}
