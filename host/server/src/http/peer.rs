//! The state of one client's connection, which its requests share.

use std::net::SocketAddr;
use std::sync::Arc;

use parking_lot::Mutex;
use tokio::sync::Notify;

use super::capacity::Admission;
use super::idle::{IdleConnections, IdleGuard, IdleOwner};
use crate::tenants::{TenantAccount, WorkerReservation};

pub(super) struct Peer {
    pub address: SocketAddr,
    /// The tenant of the request in progress, for the log.
    pub tenant: Mutex<Option<Arc<TenantAccount>>>,
    /// Notified whenever hyper has flushed all its output to the kernel.
    pub flushed: Arc<Notify>,
    state: Mutex<PeerState>,
    all_idle: Arc<IdleConnections>,
    evict: Arc<Notify>,
}

struct PeerState {
    phase: Phase,
    /// A connection has either `admission` or `idle`, except while a request is being admitted.
    admission: Option<Admission>,
    idle: Option<IdleGuard>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Phase {
    /// No request is in progress, or its whole response has been made.
    Answered,
    Unanswered,
    /// hyper has a response of a known length.
    Sending,
    /// The response has begun, and comes in chunks.
    Streaming,
}

impl Peer {
    pub fn new(address: SocketAddr, all_idle: &Arc<IdleConnections>) -> Self {
        let evict = Arc::new(Notify::new());
        let idle = all_idle.add(IdleOwner::Anonymous(address.ip()), evict.clone());
        Self {
            address,
            tenant: None.into(),
            flushed: Arc::default(),
            state: Mutex::new(PeerState {
                phase: Phase::Answered,
                admission: None,
                idle: Some(idle),
            }),
            all_idle: all_idle.clone(),
            evict,
        }
    }

    pub fn phase(&self) -> Phase {
        self.state.lock().phase
    }

    pub fn enter(&self, phase: Phase) {
        self.state.lock().phase = phase;
    }

    /// Stops counting the connection as idle, and gives back any descriptors that its request held.
    pub fn release(&self) {
        let mut state = self.state.lock();
        (state.admission, state.idle) = (None, None);
    }

    /// Holds a request's descriptors until its response has been sent.
    pub fn keep(&self, admission: Admission) {
        self.state.lock().admission = Some(admission);
    }

    pub fn worker_reservation(&self) -> Option<WorkerReservation> {
        self.state.lock().admission.as_ref()?.worker.clone()
    }

    pub fn note_flush(&self) {
        self.flushed.notify_waiters();
        if self.phase() == Phase::Answered {
            self.mark_idle();
        }
    }

    /// Gives back the last request's descriptors, and counts the connection as idle.
    pub fn mark_idle(&self) {
        let mut state = self.state.lock();
        if state.idle.is_none() {
            let tenant = state
                .admission
                .take()
                .map(|it| IdleOwner::Tenant(it.tenant));
            let owner = tenant.unwrap_or(IdleOwner::Anonymous(self.address.ip()));
            state.idle = Some(self.all_idle.add(owner, self.evict.clone()));
        }
    }

    /// Returns when the connection is idle and must be closed to make room for others.
    pub async fn is_evicted(&self) {
        loop {
            self.evict.notified().await;
            if self.state.lock().idle.is_some() {
                return;
            }
        }
    }
}
