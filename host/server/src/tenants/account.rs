//! Counts what one tenant uses, against its quotas.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use ak_lang::counted;
use ak_message::excerpt;
use parking_lot::Mutex;

use super::bucket::Bucket;
use super::{Journal, Version};
use crate::failure::Failure;
use crate::protocol::Ended;
use crate::store::{RunRecord, RunRow, RunStatus, TenantId, TenantUsage, now, rfc3339};
use crate::{Quota, Quotas, TenantRow};

const SECONDS_IN_AN_HOUR: f64 = 3600.0;
const MAX_WARNINGS: usize = 10;

pub(crate) struct TenantAccount {
    pub id: TenantId,
    pub name: String,
    /// Each of the tenant's versions adds itself to `stored_bytes`, and each of its processes to
    /// `memory_bytes` and `spilled_bytes`, for as long as it exists.
    pub stored_bytes: AtomicU64,
    pub memory_bytes: AtomicU64,
    pub spilled_bytes: AtomicU64,
    state: Mutex<AccountState>,
    halt: OnceLock<Failure>,
    journal: Arc<Journal>,
}

struct AccountState {
    quotas: Quotas,
    usage: TenantUsage,
    requests: Bucket,
    running: u64,
    last_run_id: u64,
    idle_since: Instant,
}

impl TenantAccount {
    pub(super) fn new(row: TenantRow, usage: TenantUsage, journal: Arc<Journal>) -> Self {
        Self {
            id: row.id,
            name: row.name,
            stored_bytes: AtomicU64::new(0),
            memory_bytes: AtomicU64::new(0),
            spilled_bytes: AtomicU64::new(0),
            state: Mutex::new(AccountState {
                quotas: row.quotas,
                usage,
                requests: Bucket::default(),
                running: 0,
                last_run_id: 0,
                idle_since: Instant::now(),
            }),
            halt: OnceLock::new(),
            journal,
        }
    }

    pub fn quota(&self, quota: Quota) -> u64 {
        self.state.lock().quotas.get(quota)
    }

    pub(super) fn set_quotas(&self, quotas: Quotas) {
        self.state.lock().quotas = quotas;
    }

    pub fn over(&self, quota: Quota, what: impl std::fmt::Display) -> Failure {
        Failure::over(quota, self.quota(quota), what)
    }

    pub fn usage(&self) -> TenantUsage {
        let mut state = self.state.lock();
        state.recent_cpu();
        state.usage
    }

    pub fn running(&self) -> u64 {
        self.state.lock().running
    }

    /// Its apps, and the state that its runs have on disk.
    pub fn stored(&self) -> u64 {
        self.stored_bytes.load(Ordering::Relaxed) + self.spilled_bytes.load(Ordering::Relaxed)
    }

    pub fn memory(&self) -> u64 {
        self.memory_bytes.load(Ordering::Relaxed)
    }

    /// Counts a request against the `rate` quota. A request that is refused does not count.
    pub fn admit_request(&self) -> Result<(), Failure> {
        let mut state = self.state.lock();
        let rate = state.quotas.get(Quota::Rate);
        state.requests.drain(now(), rate as f64);
        if state.requests.level > rate as f64 - 1.0 {
            let mut failure = Failure::over(Quota::Rate, rate, "too many requests in a second");
            failure.retry_after = Some(1);
            return Err(failure);
        }
        state.requests.level += 1.0;
        Ok(())
    }

    /// Stops the tenant's processes for good. Their clients are given `reason`.
    pub fn halt(&self, reason: Failure) {
        let _ = self.halt.set(reason);
    }

    /// Fails if the tenant has been halted or is over its `cpu` quota. Its processes must then
    /// stop, and no new one start.
    pub fn check_may_run(&self) -> Result<(), Failure> {
        if let Some(reason) = self.halt.get() {
            return Err(reason.clone());
        }
        let mut state = self.state.lock();
        let allowed = state.allowed_cpu_seconds();
        let Some(wait) = state
            .recent_cpu()
            .wait_for(allowed, allowed / SECONDS_IN_AN_HOUR)
        else {
            return Ok(());
        };
        let what = "the processor time for an hour is used up";
        let mut failure = Failure::over(Quota::Cpu, state.quotas.get(Quota::Cpu), what);
        failure.retry_after = Some(wait);
        Err(failure)
    }

    pub(super) fn charge_cpu(&self, time: Duration) {
        if !time.is_zero() {
            let mut state = self.state.lock();
            state.recent_cpu();
            state.usage.recent_cpu_seconds += time.as_secs_f64();
            state.usage.cpu_seconds += time.as_secs_f64();
            self.journal.note_usage(self.id, state.usage);
        }
    }

    pub fn begin_run(self: &Arc<Self>, version: &Version) -> Result<RunSlot, Failure> {
        self.check_may_run()?;
        let mut state = self.state.lock();
        let most = state.quotas.get(Quota::Runs);
        if state.running >= most {
            let what = format!(
                "there is no room beside the {} in progress",
                counted(state.running as usize, "run")
            );
            return Err(Failure::over(Quota::Runs, most, what));
        }
        state.running += 1;
        state.last_run_id = now().max(state.last_run_id + 1);
        let id = state.last_run_id;
        drop(state);
        let record = RunRecord {
            id: format!("{id:x}"),
            version: version.row.version.clone(),
            started: rfc3339(id),
            status: RunStatus::Running,
            seconds: 0.0,
            bytes_in: 0,
            bytes_out: 0,
            dead_letters: 0,
            warnings: Vec::new(),
            error: None,
        };
        let row = RunRow {
            tenant: self.id,
            app: version.row.name.clone(),
            id,
            record,
        };
        self.journal.note_run(row.clone());
        Ok(RunSlot {
            account: self.clone(),
            row,
            started: Instant::now(),
            is_held: true,
        })
    }

    /// How long the tenant has had no run, or `None` while it has one.
    pub(super) fn idle_time(&self) -> Option<Duration> {
        let state = self.state.lock();
        (state.running == 0).then(|| state.idle_since.elapsed())
    }
}

impl AccountState {
    fn allowed_cpu_seconds(&self) -> f64 {
        self.quotas.get(Quota::Cpu) as f64 / 1000.0
    }

    fn recent_cpu(&mut self) -> Bucket {
        let mut bucket = Bucket {
            level: self.usage.recent_cpu_seconds,
            measured_at: self.usage.cpu_counted_at,
        };
        bucket.drain(now(), self.allowed_cpu_seconds() / SECONDS_IN_AN_HOUR);
        (self.usage.recent_cpu_seconds, self.usage.cpu_counted_at) =
            (bucket.level, bucket.measured_at);
        bucket
    }
}

/// One of the runs that a tenant may have at once. It is logged when it is dropped.
pub(crate) struct RunSlot {
    account: Arc<TenantAccount>,
    row: RunRow,
    started: Instant,
    is_held: bool,
}

impl RunSlot {
    pub fn id(&self) -> &str {
        &self.row.record.id
    }

    /// Records the end of the run, and frees its slot. `ended` is `None` if the client has left.
    pub fn end(&mut self, ended: Option<&Ended>, bytes_in: u64, bytes_out: u64) {
        if !std::mem::take(&mut self.is_held) {
            return;
        }
        let record = &mut self.row.record;
        record.status = match ended {
            None => RunStatus::Cancelled,
            Some(Ended { failure: None, .. }) => RunStatus::Finished,
            Some(_) => RunStatus::Failed,
        };
        record.seconds = self.started.elapsed().as_micros() as f64 / 1e6;
        (record.bytes_in, record.bytes_out) = (bytes_in, bytes_out);
        if let Some(ended) = ended {
            let warnings = ended.warnings.iter().take(MAX_WARNINGS);
            record.warnings = warnings.map(|text| excerpt(text, 500)).collect();
            record.dead_letters = ended.dead_letters;
            record.error = ended.failure.as_ref().map(Failure::summary);
        }
        let mut state = self.account.state.lock();
        state.running -= 1;
        state.idle_since = Instant::now();
        state.usage.runs += 1;
        state.usage.failed_runs += u64::from(record.status == RunStatus::Failed);
        state.usage.bytes_in += bytes_in;
        state.usage.bytes_out += bytes_out;
        self.account
            .journal
            .note_usage(self.account.id, state.usage);
        self.account.journal.note_run(self.row.clone());
    }
}

impl Drop for RunSlot {
    fn drop(&mut self) {
        self.end(None, 0, 0);
        let RunRow { app, record, .. } = &self.row;
        // The text of an error may quote a message, so only its kind is logged.
        let error = record.error.as_ref();
        tracing::info!(
            tenant = self.account.name,
            app,
            run = record.id,
            status = record.status.name(),
            error = error.map(|error| error.code.name()),
            quota = error.and_then(|error| error.quota).map(Quota::name),
            seconds = record.seconds,
            bytes_in = record.bytes_in,
            bytes_out = record.bytes_out,
            "run"
        );
    }
}
