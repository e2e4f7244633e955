//! Shares out the server's file descriptors, so that no tenant or anonymous client can take them
//! all.
//!
//! A request is admitted with all the descriptors that it can come to need. A tenant gets more only
//! while it holds fewer than are left. So one tenant has at most half, and however many are greedy
//! there is room for the next. Idle connections and idle workers hold descriptors too, but are
//! closed when a request needs them.

use std::collections::HashMap;
use std::pin::pin;
use std::sync::{Arc, Weak};
use std::time::Duration;

use ak_lang::counted;
use parking_lot::Mutex;
use rustix::process::{Resource, getrlimit};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::time::{sleep, timeout};

use super::idle::{IdleConnections, IdleOwner, MAX_IDLE};
use crate::Quota;
use crate::failure::{Code, Failure};
use crate::store::TenantId;
use crate::tenants::{TenantAccount, Tenants, WorkerReservation};

/// No more descriptors are used, whatever `ulimit -n` allows, since each connection takes memory
/// too.
const MAX_FILES: usize = 65_536;
const MIN_FILES: usize = 16;
/// Descriptors kept for the listener, signals and files that are open for a moment.
const SPARE_FILES: usize = 20;
/// Starting a child takes this many descriptors for a moment, on each of the server's threads.
const FILES_FOR_SPAWNING: usize = 5;
/// The server holds three descriptors for a child: its socket, its stderr and its process.
const FILES_OF_CHILD: usize = 3;
/// Descriptors that requests never take, so that new connections can always be accepted.
const FILES_FOR_NEW_CONNECTIONS: usize = 2;

/// How many requests one tenant may have in progress beyond its `runs` quota, and how many of those
/// may be deploys.
const MAX_OTHER_REQUESTS: u64 = 128;
const MAX_DEPLOYS: usize = 32;

/// How long to wait for descriptors after closing something idle, and after finding nothing to
/// close.
const CLOSING_PAUSE: Duration = Duration::from_millis(2);
const CROWDED_PAUSE: Duration = Duration::from_millis(20);
const ADMISSION_TIMEOUT: Duration = Duration::from_secs(10);

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum RequestKind {
    Run,
    Deploy,
    Other,
}

impl RequestKind {
    /// The descriptors that such a request can come to need, its connection included.
    fn files(self) -> usize {
        match self {
            // A lane, the spool of its input and a long line of its answer.
            Self::Run => 4,
            // The archive, and a child.
            Self::Deploy => 2 + FILES_OF_CHILD,
            Self::Other => 1,
        }
    }
}

pub(crate) struct Capacity {
    total: usize,
    /// How many lanes a worker may keep for later runs.
    idle_lanes: usize,
    free: Arc<Semaphore>,
    shares: Arc<Mutex<Shares>>,
    pub(super) idle: Arc<IdleConnections>,
}

#[derive(Default)]
struct Shares {
    of_tenants: HashMap<TenantId, Share>,
    /// The descriptors that are reserved for all the requests in progress.
    files: usize,
}

#[derive(Default)]
struct Share {
    /// The requests in progress, counted by [`RequestKind`].
    requests: [usize; 3],
    worker: Weak<OwnedSemaphorePermit>,
}

/// The descriptors that are reserved for one request. Dropping it gives them back.
pub(super) struct Admission {
    shares: Arc<Mutex<Shares>>,
    pub tenant: TenantId,
    kind: RequestKind,
    worker_files: usize,
    files: Option<OwnedSemaphorePermit>,
    pub worker: Option<WorkerReservation>,
}

impl Share {
    /// The descriptors that this tenant holds. Its worker counts only while it has a run.
    fn files(&self, worker_files: usize) -> usize {
        let of_kind = |kind: RequestKind| self.requests[kind as usize] * kind.files();
        let has_runs = self.requests[RequestKind::Run as usize] > 0;
        of_kind(RequestKind::Run)
            + of_kind(RequestKind::Deploy)
            + of_kind(RequestKind::Other)
            + usize::from(has_runs) * worker_files
    }

    /// The descriptors that one more request of this kind would add.
    fn cost(&self, kind: RequestKind, worker_files: usize) -> usize {
        let is_first_run = kind == RequestKind::Run && self.requests[kind as usize] == 0;
        kind.files() + usize::from(is_first_run) * worker_files
    }
}

impl Capacity {
    /// Shares out what the process's limit leaves, beside the descriptors that are open now.
    pub fn of_process(threads: usize) -> Self {
        let limit = getrlimit(Resource::Nofile).current;
        let limit = limit
            .and_then(|it| usize::try_from(it).ok())
            .unwrap_or(usize::MAX);
        let open = std::fs::read_dir("/proc/self/fd").map_or(SPARE_FILES, Iterator::count);
        let total = limit.saturating_sub(open + SPARE_FILES + threads * FILES_FOR_SPAWNING);
        let total = total.clamp(MIN_FILES, MAX_FILES);
        Self {
            total,
            idle_lanes: (total / 512).clamp(1, 8),
            free: Arc::new(Semaphore::new(total)),
            shares: Arc::default(),
            idle: Arc::default(),
        }
    }

    /// Waits until there is room for a new connection.
    pub(super) async fn for_connection(&self, tenants: &Tenants) -> OwnedSemaphorePermit {
        while self.idle.anonymous() >= MAX_IDLE {
            if !self
                .idle
                .close_one(|owner| matches!(owner, IdleOwner::Anonymous(_)))
            {
                sleep(CROWDED_PAUSE).await;
            }
        }
        self.take(1, tenants).await
    }

    /// Counts a request against its tenant's share. It may go ahead once its descriptors have been
    /// [acquired](Self::acquire).
    pub(super) fn admit(
        &self,
        account: &TenantAccount,
        kind: RequestKind,
    ) -> Result<Admission, Failure> {
        let worker_files = FILES_OF_CHILD + self.idle_lanes;
        let max_requests = account.quota(Quota::Runs) + MAX_OTHER_REQUESTS;
        let Shares { of_tenants, files } = &mut *self.shares.lock();
        let share = of_tenants.entry(account.id).or_default();
        let (held, cost) = (share.files(worker_files), share.cost(kind, worker_files));
        let requests: usize = share.requests.iter().sum();
        let is_crowded = *files + cost + held + FILES_FOR_NEW_CONNECTIONS > self.total;
        let beside = |count, noun| {
            let what = format!(
                "there is no room beside the tenant's {} in progress",
                counted(count, noun)
            );
            Err(Failure::busy(Code::OverQuota, what))
        };
        if is_crowded && requests == 0 {
            return Err(server_is_full());
        } else if is_crowded || requests as u64 >= max_requests {
            return beside(requests, "request");
        } else if kind == RequestKind::Deploy && share.requests[kind as usize] >= MAX_DEPLOYS {
            return beside(MAX_DEPLOYS, "deploy");
        }
        share.requests[kind as usize] += 1;
        *files += cost;
        Ok(Admission {
            shares: self.shares.clone(),
            tenant: account.id,
            kind,
            worker_files,
            files: None,
            worker: None,
        })
    }

    pub(super) async fn acquire(
        &self,
        admission: &mut Admission,
        tenants: &Tenants,
    ) -> Result<(), Failure> {
        let acquire = async {
            admission.files = Some(self.take(admission.kind.files() - 1, tenants).await);
            if admission.kind == RequestKind::Run {
                admission.worker = Some(WorkerReservation {
                    idle_lanes: self.idle_lanes,
                    permit: self.for_worker(admission, tenants).await,
                });
            }
        };
        timeout(ADMISSION_TIMEOUT, acquire)
            .await
            .map_err(|_| server_is_full())
    }

    /// A tenant's worker and its runs share one permit.
    async fn for_worker(
        &self,
        admission: &Admission,
        tenants: &Tenants,
    ) -> Arc<OwnedSemaphorePermit> {
        let existing = || {
            self.shares.lock().of_tenants[&admission.tenant]
                .worker
                .upgrade()
        };
        if let Some(permit) = existing() {
            return permit;
        }
        let new = self.take(admission.worker_files, tenants).await;
        let mut shares = self.shares.lock();
        let worker = &mut shares
            .of_tenants
            .entry(admission.tenant)
            .or_default()
            .worker;
        let permit = worker.upgrade().unwrap_or_else(|| Arc::new(new));
        *worker = Arc::downgrade(&permit);
        permit
    }

    async fn take(&self, files: usize, tenants: &Tenants) -> OwnedSemaphorePermit {
        if let Ok(permit) = self.free.clone().try_acquire_many_owned(files as u32) {
            return permit;
        }
        let mut permit = pin!(self.free.clone().acquire_many_owned(files as u32));
        loop {
            let pause = if self.close_something_idle(tenants) {
                CLOSING_PAUSE
            } else {
                CROWDED_PAUSE
            };
            if let Ok(permit) = timeout(pause, &mut permit).await {
                return permit.expect("the semaphore is never closed");
            }
        }
    }

    /// Closes whichever holds more descriptors: an idle worker, or the idle connections of one
    /// owner. Returns whether it closed anything.
    fn close_something_idle(&self, tenants: &Tenants) -> bool {
        let is_flood = self.idle.largest_holding() > FILES_OF_CHILD + self.idle_lanes;
        !is_flood && tenants.stop_idlest_worker() || self.idle.close_one(|_| true)
    }
}

fn server_is_full() -> Failure {
    Failure::busy(
        Code::Unavailable,
        "the server has no room for another request",
    )
}

impl Drop for Admission {
    fn drop(&mut self) {
        let Shares { of_tenants, files } = &mut *self.shares.lock();
        if let Some(share) = of_tenants.get_mut(&self.tenant) {
            share.requests[self.kind as usize] -= 1;
            *files -= share.cost(self.kind, self.worker_files);
        }
    }
}
