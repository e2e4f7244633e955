//! Idle connections: those with no authenticated request in progress, which may be closed to make
//! room.
//!
//! The address or tenant with the most idle connections loses its oldest first. So a flood closes
//! only its own.

use std::collections::{BTreeMap, HashMap};
use std::net::IpAddr;
use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use tokio::sync::Notify;

use crate::store::TenantId;

/// The limit for one tenant, and for all anonymous clients together. Each connection may hold a
/// buffer for a request's head.
pub(super) const MAX_IDLE: usize = 1024;
/// A connection has this long to send its request, however crowded the server is.
const MIN_AGE: Duration = Duration::from_millis(200);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum IdleOwner {
    /// No token has been shown on the connection.
    Anonymous(IpAddr),
    Tenant(TenantId),
}

#[derive(Default)]
pub(super) struct IdleConnections(Mutex<IdleState>);

#[derive(Default)]
struct IdleState {
    /// Each owner's connections by ticket, and so oldest first: since when each has been idle, and
    /// the signal that closes it.
    held: HashMap<IdleOwner, BTreeMap<u64, (Instant, Arc<Notify>)>>,
    anonymous: usize,
    last_ticket: u64,
}

/// A guard: its connection counts as idle until this is dropped.
pub(super) struct IdleGuard {
    all: Arc<IdleConnections>,
    owner: IdleOwner,
    ticket: u64,
}

impl IdleConnections {
    /// Registers an idle connection. `close` is notified if the connection has to go.
    pub fn add(self: &Arc<Self>, owner: IdleOwner, close: Arc<Notify>) -> IdleGuard {
        let mut state = self.0.lock();
        state.last_ticket += 1;
        state.anonymous += usize::from(matches!(owner, IdleOwner::Anonymous(_)));
        let ticket = state.last_ticket;
        let held = state.held.entry(owner).or_default();
        held.insert(ticket, (Instant::now(), close));
        if held.len() > MAX_IDLE {
            state.close_oldest(owner);
        }
        IdleGuard {
            all: self.clone(),
            owner,
            ticket,
        }
    }

    pub fn anonymous(&self) -> usize {
        self.0.lock().anonymous
    }

    /// The most idle connections that any one owner has.
    pub fn largest_holding(&self) -> usize {
        self.0
            .lock()
            .held
            .values()
            .map(BTreeMap::len)
            .max()
            .unwrap_or(0)
    }

    /// Closes the oldest connection of the largest owner that `among` accepts. Returns false if
    /// there is none, or it is younger than [`MIN_AGE`].
    pub fn close_one(&self, among: impl Fn(IdleOwner) -> bool) -> bool {
        let mut state = self.0.lock();
        let holdings = state.held.iter().filter(|(owner, _)| among(**owner));
        let largest = holdings.filter_map(|(owner, held)| {
            let (_, (since, _)) = held.first_key_value()?;
            Some((held.len(), since.elapsed(), *owner))
        });
        let largest = largest.max_by_key(|(count, age, _)| (*count, *age));
        let due = largest.filter(|(_, age, _)| *age >= MIN_AGE);
        due.inspect(|(.., owner)| state.close_oldest(*owner))
            .is_some()
    }
}

impl IdleState {
    fn close_oldest(&mut self, owner: IdleOwner) {
        let oldest = self
            .held
            .get(&owner)
            .and_then(|held| held.keys().next().copied());
        if let Some(close) = oldest.and_then(|ticket| self.remove(owner, ticket)) {
            close.notify_one();
        }
    }

    fn remove(&mut self, owner: IdleOwner, ticket: u64) -> Option<Arc<Notify>> {
        let held = self.held.get_mut(&owner)?;
        let (_, close) = held.remove(&ticket)?;
        if held.is_empty() {
            self.held.remove(&owner);
        }
        self.anonymous -= usize::from(matches!(owner, IdleOwner::Anonymous(_)));
        Some(close)
    }
}

impl Drop for IdleGuard {
    fn drop(&mut self) {
        self.all.0.lock().remove(self.owner, self.ticket);
    }
}
