//! The records of each app's latest runs.

use std::collections::BTreeSet;

use rusqlite::params;
use serde::Serialize;

use super::{Result, Store, TenantId, TenantUsage, from_json, to_json};
use crate::failure::Failure;

/// How many runs of each app are kept, beside any older ones that are still running.
const KEPT_RUNS: u32 = 100;

#[derive(Clone)]
pub(crate) struct RunRow {
    pub tenant: TenantId,
    pub app: String,
    pub id: u64,
    pub record: RunRecord,
}

#[derive(Clone, Serialize)]
pub(crate) struct RunRecord {
    pub id: String,
    pub version: String,
    pub started: String,
    pub status: RunStatus,
    pub seconds: f64,
    pub bytes_in: u64,
    pub bytes_out: u64,
    pub dead_letters: u64,
    pub warnings: Vec<String>,
    pub error: Option<Failure>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum RunStatus {
    Running,
    Finished,
    Failed,
    /// The run's client left.
    Cancelled,
}

impl RunStatus {
    pub fn name(self) -> &'static str {
        match self {
            Self::Running => "running",
            Self::Finished => "finished",
            Self::Failed => "failed",
            Self::Cancelled => "cancelled",
        }
    }
}

impl Store {
    /// Stores runs and usage in one transaction. Those of an app or tenant that has been removed
    /// are ignored.
    pub(crate) fn record(
        &mut self,
        runs: &[RunRow],
        usages: &[(TenantId, TenantUsage)],
    ) -> Result<()> {
        let change = self.database.transaction()?;
        for run in runs {
            let is_running = run.record.status == RunStatus::Running;
            let put = "REPLACE INTO runs SELECT tenant, name, ?3, ?4, ?5 FROM apps WHERE tenant = ?1 AND name = ?2";
            let values = params![
                run.tenant,
                run.app,
                run.id,
                is_running,
                to_json(&run.record)
            ];
            change.prepare_cached(put)?.execute(values)?;
        }
        for (tenant, app) in BTreeSet::from_iter(runs.iter().map(|run| (run.tenant, &run.app))) {
            let trim = "DELETE FROM runs WHERE tenant = ?1 AND app = ?2 AND NOT is_running AND id <=
                (SELECT id FROM runs WHERE tenant = ?1 AND app = ?2 ORDER BY id DESC LIMIT 1 OFFSET ?3)";
            change
                .prepare_cached(trim)?
                .execute(params![tenant, app, KEPT_RUNS])?;
        }
        for (tenant, usage) in usages {
            let put = "UPDATE tenants SET usage = ? WHERE id = ?";
            change
                .prepare_cached(put)?
                .execute(params![to_json(usage), tenant])?;
        }
        Ok(change.commit()?)
    }

    /// The records of an app's runs, the latest first.
    pub(crate) fn runs(&self, tenant: TenantId, app: &str) -> Result<Vec<serde_json::Value>> {
        let find = "SELECT record FROM runs WHERE tenant = ? AND app = ? ORDER BY id DESC";
        let mut find = self.database.prepare_cached(find)?;
        let records = find.query_map(params![tenant, app], |row| from_json(row, 0))?;
        Ok(records.collect::<rusqlite::Result<_>>()?)
    }

    pub(super) fn interrupt_runs(&self) -> Result<()> {
        let change = "UPDATE runs SET is_running = 0, record = json_set(record, '$.status', 'interrupted') WHERE is_running";
        Ok(self.database.execute_batch(change)?)
    }
}
