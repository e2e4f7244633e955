//! The server's side of a tenant's worker, which is started when a run needs it.

use std::collections::HashMap;
use std::io;
use std::sync::Arc;

use parking_lot::Mutex;
use tokio::net::UnixStream;
use tokio::sync::OwnedSemaphorePermit;

use super::process::Process;
use super::{Tenant, Version};
use crate::Quota;
use crate::failure::{Code, Failure};
use crate::lane::{self, Inbox, Outbox};
use crate::protocol::{ChildRole, Ended};

/// The server's file descriptors that are set aside for a tenant's worker.
#[derive(Clone)]
pub(crate) struct WorkerReservation {
    pub idle_lanes: usize,
    pub permit: Arc<OwnedSemaphorePermit>,
}

pub(crate) struct WorkerHandle {
    process: Process,
    /// The tenant's `memory` and `storage` quotas, as the kernel enforces them on it.
    quotas: [u64; 2],
    idle: Mutex<Vec<Lane>>,
    max_idle: usize,
    /// For each app, the last version that this worker has loaded.
    loaded: Mutex<HashMap<String, String>>,
}

pub(crate) struct Lane {
    pub socket: UnixStream,
    pub inbox: Inbox,
}

impl Tenant {
    /// A worker that can run `version`, and a lane to it.
    pub async fn connect(
        &self,
        version: &Version,
        room: &WorkerReservation,
    ) -> Result<(Arc<WorkerHandle>, Lane), Failure> {
        match self.try_to_connect(version, room).await {
            // The version's compiled code is damaged, or was made by another release.
            Err(failure) if failure.code == Code::Refused => {
                self.recompile(version).await?;
                self.try_to_connect(version, room).await
            }
            connected => connected,
        }
    }

    async fn try_to_connect(
        &self,
        version: &Version,
        room: &WorkerReservation,
    ) -> Result<(Arc<WorkerHandle>, Lane), Failure> {
        let worker = self.worker(room)?;
        match worker.lane_for(version).await {
            Ok(loaded) => Ok((worker, loaded?)),
            Err(error) if error.raw_os_error() == Some(libc::EMFILE) => Err(error.into()),
            Err(_) => Err(worker.explain().await),
        }
    }

    /// The tenant's worker, started if need be. One that has outdated quotas is
    /// replaced, and left to finish its runs.
    fn worker(&self, room: &WorkerReservation) -> Result<Arc<WorkerHandle>, Failure> {
        let mut current = self.worker.lock();
        let quotas @ [_, storage] =
            [Quota::Memory, Quota::Storage].map(|it| self.account.quota(it));
        if let Some(worker) = current
            .as_ref()
            .filter(|worker| worker.is_alive() && worker.quotas == quotas)
        {
            return Ok(worker.clone());
        }
        let worker = WorkerHandle {
            process: Process::start(
                &self.child_config(ChildRole::Worker { storage }, &self.folder),
                &self.account,
                tempfile::tempfile_in(&self.scratch)?.into(),
                room.permit.clone(),
            )?,
            quotas,
            idle: Mutex::default(),
            max_idle: room.idle_lanes,
            loaded: Mutex::default(),
        };
        Ok(current.insert(Arc::new(worker)).clone())
    }
}

impl WorkerHandle {
    pub fn is_alive(&self) -> bool {
        // The socket closes before the supervisor has found out why the worker died.
        self.process.is_alive() && !lane::has_hung_up(&self.process.socket)
    }

    /// Finds out why the worker ended, after a lane to it has failed.
    pub async fn explain(&self) -> Failure {
        self.process.explain().await
    }

    /// Keeps a lane for a later run. Its input and its output must both have ended.
    pub fn keep(&self, lane: Lane) {
        let mut idle = self.idle.lock();
        if idle.len() < self.max_idle {
            idle.push(lane);
        }
    }

    /// A lane to this worker, with `version` loaded. Loading is a request of its own, so that no
    /// input is consumed if it fails.
    async fn lane_for(&self, version: &Version) -> io::Result<Result<Lane, Failure>> {
        let idle = self.idle.lock().pop();
        let mut lane = match idle {
            Some(lane) => lane,
            None => Lane {
                socket: lane::open(&self.process.socket).await?,
                inbox: Inbox::default(),
            },
        };
        let app = &version.row;
        if self.loaded.lock().get(&app.name) != Some(&app.version) {
            let mut outbox = Outbox::default();
            outbox.record(&version.task(None));
            outbox.end_input();
            outbox.flush(&lane.socket).await?;
            if let Some(failure) = lane.inbox.record::<Ended>(&lane.socket).await?.failure {
                return Ok(Err(failure));
            }
            self.loaded
                .lock()
                .insert(app.name.clone(), app.version.clone());
        }
        Ok(Ok(lane))
    }
}
