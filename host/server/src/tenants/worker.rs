//! The server's side of a tenant's worker, which is started when a run needs it.

use std::collections::HashMap;
use std::io;
use std::sync::Arc;

use parking_lot::Mutex;
use tokio::net::UnixStream;

use super::process::Process;
use super::{Tenant, Version};
use crate::Quota;
use crate::failure::{Code, Failure};
use crate::lane::{self, Inbox, Outbox};
use crate::protocol::{Ended, Role};

const MOST_IDLE_LANES: usize = 8;

pub(crate) struct Worker {
    process: Process,
    memory: u64,
    idle: Mutex<Vec<Lane>>,
    /// The version of each app that it last showed it could load.
    loaded: Mutex<HashMap<String, String>>,
}

pub(crate) struct Lane {
    pub socket: UnixStream,
    pub inbox: Inbox,
}

impl Tenant {
    /// A worker that can run `version`, and a lane to it.
    pub async fn connect(&self, version: &Version) -> Result<(Arc<Worker>, Lane), Failure> {
        match self.try_to_connect(version).await {
            // Its compiled code is damaged, or was made by another release.
            Err(failure) if failure.code == Code::Refused => {
                self.recompile(version).await?;
                self.try_to_connect(version).await
            }
            connected => connected,
        }
    }

    async fn try_to_connect(&self, version: &Version) -> Result<(Arc<Worker>, Lane), Failure> {
        let worker = self.worker()?;
        match worker.lane_for(version).await {
            Ok(loaded) => Ok((worker, loaded?)),
            Err(error) if error.raw_os_error() == Some(libc::EMFILE) => Err(error.into()),
            Err(_) => Err(worker.explain().await),
        }
    }

    /// A worker under an earlier `memory` quota is left to finish its runs.
    fn worker(&self) -> Result<Arc<Worker>, Failure> {
        let (mut current, memory) = (self.worker.lock(), self.account.quota(Quota::Memory));
        if let Some(worker) = current
            .as_ref()
            .filter(|worker| worker.is_alive() && worker.memory == memory)
        {
            return Ok(worker.clone());
        }
        let worker = Worker {
            process: Process::start(&self.orders(Role::Worker, &self.folder), &self.account)?,
            memory,
            idle: Mutex::default(),
            loaded: Mutex::default(),
        };
        Ok(current.insert(Arc::new(worker)).clone())
    }
}

impl Worker {
    pub fn is_alive(&self) -> bool {
        // Its socket closes before the supervisor has found out why.
        self.process.is_alive() && !lane::has_hung_up(&self.process.socket)
    }

    /// Why a lane to it has failed.
    pub async fn explain(&self) -> Failure {
        self.process.explain().await
    }

    /// Takes a lane whose input and answer have both ended.
    pub fn keep(&self, lane: Lane) {
        let mut idle = self.idle.lock();
        if idle.len() < MOST_IDLE_LANES {
            idle.push(lane);
        }
    }

    /// Loading has an exchange of its own, so that no input is spent if it fails.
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
