//! Which version of each app is the active one.

use rusqlite::params;

use super::{Result, Store, TenantId, from_json, to_json};
use crate::protocol::{ChannelNames, Start};

#[derive(Clone, Debug)]
pub(crate) struct AppRow {
    pub name: String,
    pub version: String,
    pub deployed: u64,
    pub bytes: u64,
    pub start: Start,
    pub channels: ChannelNames,
}

impl Store {
    pub(crate) fn apps(&self, tenant: TenantId) -> Result<Vec<AppRow>> {
        let mut all = self.database.prepare_cached(
            "SELECT name, version, deployed, bytes, start, channels FROM apps WHERE tenant = ?",
        )?;
        let apps = all.query_map([tenant], |row| {
            Ok(AppRow {
                name: row.get(0)?,
                version: row.get(1)?,
                deployed: row.get(2)?,
                bytes: row.get(3)?,
                start: from_json(row, 4)?,
                channels: from_json(row, 5)?,
            })
        })?;
        Ok(apps.collect::<rusqlite::Result<_>>()?)
    }

    /// Makes a version the active one, which commits a deploy. The app keeps the records of its
    /// runs.
    pub(crate) fn put_app(&self, tenant: TenantId, app: &AppRow) -> Result<()> {
        let (start, channels) = (to_json(&app.start), to_json(&app.channels));
        self.database.execute(
            "INSERT INTO apps VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7) ON CONFLICT DO UPDATE
            SET version = ?3, deployed = ?4, bytes = ?5, start = ?6, channels = ?7",
            params![
                tenant,
                app.name,
                app.version,
                app.deployed,
                app.bytes,
                start,
                channels
            ],
        )?;
        Ok(())
    }

    pub(crate) fn remove_app(&self, tenant: TenantId, name: &str) -> Result<()> {
        let remove = "DELETE FROM apps WHERE tenant = ? AND name = ?";
        self.database.execute(remove, params![tenant, name])?;
        Ok(())
    }
}
