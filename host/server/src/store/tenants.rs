//! Tenants, their tokens and their quotas.

use std::collections::HashMap;

use rusqlite::{OptionalExtension, Row, params};
use serde::{Deserialize, Serialize};

use super::{Result, Store, StoreError, from_json, remove_folder, to_json};
use crate::{Quota, Quotas, names, token};

pub(crate) type TenantId = i64;

#[derive(Clone, Debug)]
pub struct TenantRow {
    pub id: i64,
    pub name: String,
    pub quotas: Quotas,
}

/// What a tenant has used since it was added.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct TenantUsage {
    pub runs: u64,
    pub failed_runs: u64,
    pub bytes_in: u64,
    pub bytes_out: u64,
    pub cpu_seconds: f64,
    /// How much of `cpu_seconds` still counted against the quota at the time `cpu_counted_at`.
    pub recent_cpu_seconds: f64,
    pub cpu_counted_at: u64,
}

impl Store {
    /// Adds a tenant and returns its token, of which only a hash is stored.
    pub fn add_tenant(&self, name: &str, quotas: &[(Quota, u64)]) -> Result<String> {
        names::check(name).map_err(StoreError::Name)?;
        let token = token::generate().map_err(StoreError::Random)?;
        let added = self.database.execute(
            "INSERT INTO tenants (name, token, quotas) VALUES (?, ?, ?) ON CONFLICT (name) DO NOTHING",
            params![name, token::hash(&token), chosen(quotas)],
        )?;
        (added > 0)
            .then_some(token)
            .ok_or_else(|| StoreError::Exists(name.to_owned()))
    }

    /// Returns a new token for a tenant, and revokes the old one.
    pub fn rotate_token(&self, name: &str) -> Result<String> {
        let token = token::generate().map_err(StoreError::Random)?;
        let change = "UPDATE tenants SET token = ? WHERE name = ?";
        self.change_tenant(name, change, params![token::hash(&token), name])?;
        Ok(token)
    }

    /// Sets these quotas of a tenant, and leaves its others as they are.
    pub fn set_quotas(&self, name: &str, quotas: &[(Quota, u64)]) -> Result<TenantRow> {
        let change = "UPDATE tenants SET quotas = json_patch(quotas, ?) WHERE name = ?";
        self.change_tenant(name, change, params![chosen(quotas), name])
    }

    /// Removes a tenant, with its apps and the records of its runs.
    pub fn remove_tenant(&self, name: &str) -> Result<()> {
        let removed =
            self.change_tenant(name, "DELETE FROM tenants WHERE name = ?", params![name])?;
        remove_folder(&self.tenant_folder(removed.id));
        Ok(())
    }

    fn change_tenant(
        &self,
        name: &str,
        change: &str,
        values: impl rusqlite::Params,
    ) -> Result<TenantRow> {
        // The transaction is explicit because a failed implicit commit would go unreported.
        let transaction = self.database.unchecked_transaction()?;
        let change = format!("{change} RETURNING id, name, quotas");
        let changed = transaction
            .query_row(&change, values, tenant_row)
            .optional()?;
        transaction.commit()?;
        changed.ok_or_else(|| StoreError::NoTenant(name.to_owned()))
    }

    pub fn tenants(&self) -> Result<Vec<TenantRow>> {
        let mut all =
            (self.database).prepare_cached("SELECT id, name, quotas FROM tenants ORDER BY name")?;
        Ok(all
            .query_map([], tenant_row)?
            .collect::<rusqlite::Result<_>>()?)
    }

    pub(crate) fn tenant_with_token(&self, token: &str) -> Result<Option<TenantRow>> {
        let mut find = (self.database)
            .prepare_cached("SELECT id, name, quotas FROM tenants WHERE token = ?")?;
        Ok(find
            .query_row([token::hash(token)], tenant_row)
            .optional()?)
    }

    pub(crate) fn usage(&self, tenant: TenantId) -> Result<TenantUsage> {
        let find = "SELECT usage FROM tenants WHERE id = ?";
        let usage = self
            .database
            .query_row(find, [tenant], |row| from_json(row, 0));
        Ok(usage.optional()?.unwrap_or_default())
    }

    /// Returns a new token for `/metrics`, and revokes the old one.
    pub fn rotate_metrics_token(&self) -> Result<String> {
        let token = token::generate().map_err(StoreError::Random)?;
        let change = "REPLACE INTO operator_tokens VALUES ('metrics', ?)";
        self.database.execute(change, [token::hash(&token)])?;
        Ok(token)
    }

    pub(crate) fn is_metrics_token(&self, token: &str) -> Result<bool> {
        let find = "SELECT 1 FROM operator_tokens WHERE purpose = 'metrics' AND token = ?";
        Ok(self
            .database
            .prepare_cached(find)?
            .exists([token::hash(token)])?)
    }
}

fn chosen(quotas: &[(Quota, u64)]) -> String {
    let by_name = quotas.iter().map(|(quota, amount)| (quota.name(), amount));
    to_json(&by_name.collect::<HashMap<_, _>>())
}

fn tenant_row(row: &Row<'_>) -> rusqlite::Result<TenantRow> {
    let chosen: HashMap<String, u64> = from_json(row, 2)?;
    let mut quotas = Quotas::default();
    for quota in Quota::ALL {
        if let Some(amount) = chosen.get(quota.name()) {
            quotas.set(quota, *amount);
        }
    }
    Ok(TenantRow {
        id: row.get(0)?,
        name: row.get(1)?,
        quotas,
    })
}
