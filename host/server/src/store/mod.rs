//! The data folder: one SQLite database, and a folder for each version of an app.
//!
//! The database alone says what exists. A folder is made whole before a row names it, and
//! removed only after none does, so a crash leaves at worst a folder to sweep away.

mod apps;
mod runs;
mod tenants;

use std::fs::{self, DirBuilder, File, OpenOptions, TryLockError};
use std::io;
use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use ak_message::{io_reason, printable};
use rusqlite::{Connection, TransactionBehavior};
use serde::Serialize;
use serde::de::DeserializeOwned;

pub(crate) use apps::AppRow;
pub(crate) use runs::{RunRecord, RunRow, RunStatus};
pub use tenants::TenantRow;
pub(crate) use tenants::{TenantId, TenantUsage};

const DATABASE: &str = "ak-host.db";
const FORMAT: u32 = 1;
/// "AKHS", which marks the database as ours in its header.
const APPLICATION_ID: u32 = 0x414B_4853;

#[derive(Debug, thiserror::Error)]
pub enum StoreError {
    #[error("cannot use {}: {}", shown(.0), io_reason(.1))]
    File(PathBuf, io::Error),
    #[error("cannot use {DATABASE}: {0}")]
    Database(#[from] rusqlite::Error),
    #[error("{} is not the data folder of a server; `ak-host tenant add` makes one", shown(.0))]
    Missing(PathBuf),
    #[error("{} is the database of some other program", shown(.0))]
    Foreign(PathBuf),
    #[error("{} has format {}, and this ak-host knows up to {FORMAT}; use a newer one", shown(.0), .1)]
    Newer(PathBuf, u32),
    #[error("{} has apps and no {DATABASE}; put that back, or use another folder", shown(.0))]
    Orphaned(PathBuf),
    #[error("another server is using {}", shown(.0))]
    Locked(PathBuf),
    #[error("{0}")]
    Name(String),
    #[error("there is already a tenant `{0}`; `ak-host tenant rotate` gives it a new token")]
    Exists(String),
    #[error("there is no tenant `{}`", printable(.0))]
    NoTenant(String),
    #[error("cannot make a token: {}", io_reason(.0))]
    Random(io::Error),
}

type Result<T> = std::result::Result<T, StoreError>;

/// A connection to the database. Any number of processes may have one.
pub struct Store {
    folder: PathBuf,
    database: Connection,
}

impl Store {
    /// Opens the store, and makes the data folder first if there is none.
    pub fn create(folder: &Path) -> Result<Self> {
        let path = folder.join(DATABASE);
        let has_apps =
            fs::read_dir(folder.join("tenants")).is_ok_and(|mut all| all.next().is_some());
        if has_apps && !fs::metadata(&path).is_ok_and(|database| database.len() > 0) {
            return Err(StoreError::Orphaned(folder.to_owned()));
        }
        for inner in ["", "tenants", "tmp"] {
            let made = DirBuilder::new()
                .recursive(true)
                .mode(0o700)
                .create(folder.join(inner));
            made.map_err(at(folder))?;
        }
        // Closing a file drops this process's SQLite locks on it, so a database that exists is not
        // opened here.
        if !path.exists() {
            open_private(&path)?;
        }
        Self::open(folder)
    }

    pub fn open(folder: &Path) -> Result<Self> {
        let path = folder.join(DATABASE);
        if !path.try_exists().map_err(at(folder))? {
            return Err(StoreError::Missing(folder.to_owned()));
        }
        let mut database = Connection::open(&path)?;
        database.busy_timeout(Duration::from_secs(30))?;
        database.set_transaction_behavior(TransactionBehavior::Immediate);
        database.execute_batch("PRAGMA foreign_keys = ON; PRAGMA synchronous = FULL")?;
        bring_up_to_date(&mut database, &path)?;
        let folder = folder.canonicalize().map_err(at(folder))?;
        Ok(Self { folder, database })
    }

    /// Stops syncing each commit. Commits then survive the death of the process, but not a loss of
    /// power.
    pub(crate) fn without_fsync(self) -> Result<Self> {
        self.database.execute_batch("PRAGMA synchronous = NORMAL")?;
        Ok(self)
    }

    /// Keeps other servers out for as long as the result is open.
    pub(crate) fn lock(&self) -> Result<File> {
        let path = self.folder.join("lock");
        let file = open_private(&path)?;
        match file.try_lock() {
            Ok(()) => Ok(file),
            Err(TryLockError::WouldBlock) => Err(StoreError::Locked(self.folder.clone())),
            Err(TryLockError::Error(error)) => Err(StoreError::File(path, error)),
        }
    }

    pub(crate) fn database_file(&self) -> PathBuf {
        self.folder.join(DATABASE)
    }

    /// The folder for unnamed temporary files.
    pub(crate) fn scratch_folder(&self) -> PathBuf {
        self.folder.join("tmp")
    }

    pub(crate) fn tenant_folder(&self, tenant: TenantId) -> PathBuf {
        self.folder.join("tenants").join(tenant.to_string())
    }

    /// Clears up after a crash. The caller holds the lock, and has started no deploy.
    pub(crate) fn recover(&self) -> Result<()> {
        self.interrupt_runs()?;
        let tenants = self.tenants()?;
        let folders = tenants.iter().map(|tenant| tenant.id.to_string());
        sweep(&self.folder.join("tenants"), &folders.collect::<Vec<_>>())?;
        for tenant in tenants {
            let versions = self.apps(tenant.id)?.into_iter().map(|app| app.version);
            sweep(
                &self.tenant_folder(tenant.id),
                &versions.collect::<Vec<_>>(),
            )?;
        }
        Ok(())
    }
}

fn bring_up_to_date(database: &mut Connection, path: &Path) -> Result<()> {
    let is_new = |database: &Connection| {
        let header = "SELECT application_id, user_version, (SELECT count(*) FROM sqlite_schema)
            FROM pragma_application_id, pragma_user_version";
        match database.query_row(header, [], |row| <(u32, u32, u32)>::try_from(row))? {
            (0, 0, 0) => Ok(true),
            (APPLICATION_ID, FORMAT, _) => Ok(false),
            (APPLICATION_ID, newer, _) => Err(StoreError::Newer(path.to_owned(), newer)),
            _ => Err(StoreError::Foreign(path.to_owned())),
        }
    };
    if is_new(database)? {
        // SQLite's busy timeout does not cover a change of journal mode, so two processes that both
        // find a new database queue on this lock.
        let folder = File::open(path.with_file_name(".")).map_err(at(path))?;
        folder.lock().map_err(at(path))?;
        if is_new(database)? {
            database.pragma_update(None, "journal_mode", "WAL")?;
            let change = database.transaction()?;
            change.execute_batch(include_str!("schema.sql"))?;
            change.pragma_update(None, "application_id", APPLICATION_ID)?;
            change.pragma_update(None, "user_version", FORMAT)?;
            change.commit()?;
        }
    }
    Ok(())
}

fn open_private(path: &Path) -> Result<File> {
    let file = OpenOptions::new()
        .append(true)
        .create(true)
        .mode(0o600)
        .open(path);
    file.map_err(at(path))
}

/// Removes the folders in `parent` that have names like ours and are not `kept`.
fn sweep(parent: &Path, kept: &[String]) -> Result<()> {
    for entry in fs::read_dir(parent).into_iter().flatten() {
        let entry = entry.map_err(at(parent))?;
        let name = entry.file_name().to_string_lossy().into_owned();
        if name.chars().all(|c| c.is_ascii_hexdigit()) && !kept.contains(&name) {
            remove_folder(&entry.path());
        }
    }
    Ok(())
}

/// Removes a folder, or warns. What is left is removed at the server's next start.
pub(crate) fn remove_folder(folder: &Path) {
    // A child that has just been killed may finish creating one more file.
    let removed = fs::remove_dir_all(folder).or_else(|_| fs::remove_dir_all(folder));
    match removed {
        Err(cause) if cause.kind() != io::ErrorKind::NotFound => {
            tracing::warn!(folder = %folder.display(), %cause, "cannot remove a folder");
        }
        _ => {}
    }
}

/// Microseconds since 1970.
pub(crate) fn now() -> u64 {
    SystemTime::UNIX_EPOCH
        .elapsed()
        .map_or(0, |time| time.as_micros() as u64)
}

pub(crate) fn rfc3339(microseconds: u64) -> String {
    let time = SystemTime::UNIX_EPOCH + Duration::from_micros(microseconds);
    humantime::format_rfc3339_millis(time).to_string()
}

fn at(path: &Path) -> impl FnOnce(io::Error) -> StoreError {
    |error| StoreError::File(path.to_owned(), error)
}

fn shown(path: &Path) -> String {
    printable(&path.to_string_lossy())
}

fn to_json(value: &impl Serialize) -> String {
    serde_json::to_string(value).expect("records have only strings for keys")
}

fn from_json<T: DeserializeOwned>(row: &rusqlite::Row<'_>, column: usize) -> rusqlite::Result<T> {
    serde_json::from_str(row.get_ref(column)?.as_str()?).map_err(|error| {
        rusqlite::Error::FromSqlConversionFailure(column, rusqlite::types::Type::Text, error.into())
    })
}
