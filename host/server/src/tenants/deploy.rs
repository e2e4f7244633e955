//! Unpacks, checks and compiles an upload beside the active version, and then switches to it.

use std::fs::{self, DirBuilder, File};
use std::io;
use std::os::unix::fs::DirBuilderExt;
use std::path::Path;
use std::process::Stdio;
use std::sync::Arc;
use std::time::Duration;

use bytesize::ByteSize;
use serde::Serialize;
use serde::de::DeserializeOwned;
use tokio::sync::MutexGuard;
use tokio::task::spawn_blocking;
use tokio::time::timeout;

use super::process::Process;
use super::version::VersionFolder;
use super::{Tenant, Version};
use crate::Quota;
use crate::failure::{Code, DiagnosticRecord, Failure};
use crate::lane::{Inbox, Outbox};
use crate::protocol::{
    APP_FOLDER, BLOCK_BYTES, COMPILED_FOLDER, CheckedApp, ChildRole, Start, UNPACKED_FOLDER,
    UPLOAD_FILE, UnpackRequest, Unpacked,
};
use crate::store::{AppRow, now};
use crate::token::random_hex;

/// The time limit of an unpacker or checker. The largest component takes a few minutes to compile.
const CHECK_TIMEOUT: Duration = Duration::from_secs(600);

/// The folder of a new version, and the tenant's deploy lock, which one request holds at a time.
pub(crate) struct Staged<'a> {
    version: String,
    folder: Arc<VersionFolder>,
    _lock: MutexGuard<'a, ()>,
}

pub(crate) struct DeployOutcome {
    pub version: Arc<Version>,
    pub warnings: Vec<DiagnosticRecord>,
    pub is_new: bool,
}

impl Tenant {
    /// Waits for the tenant's deploy lock, and makes a new version's folder. Returns the file to
    /// write the archive to.
    pub async fn stage(&self, name: &str) -> Result<(Staged<'_>, File), Failure> {
        let lock = self.checking.lock().await;
        let (version, old) = (random_hex::<8>()?, self.app(name).ok());
        let folder = VersionFolder::staged(self.folder.join(&version));
        let made = folder.clone();
        let archive = spawn_blocking(move || prepare(&made.path, old.as_deref())).await??;
        Ok((
            Staged {
                version,
                folder,
                _lock: lock,
            },
            archive,
        ))
    }

    /// How many bytes a new version of this app may take.
    pub fn room_for(&self, app: &str) -> u64 {
        let replaced = self.apps.lock().get(app).map_or(0, |old| old.row.bytes);
        (self.account.quota(Quota::Storage) + replaced).saturating_sub(self.account.stored())
    }

    /// Deploys a staged upload. If this is cancelled, the app is wholly the old version or the new.
    pub async fn deploy(
        self: &Arc<Self>,
        Staged {
            version,
            folder,
            _lock,
        }: Staged<'_>,
        name: &str,
        start: Start,
    ) -> Result<DeployOutcome, Failure> {
        let room = self.room_for(name);
        let unpacked = self.unpack(&folder, room).await?;
        let CheckedApp { channels, warnings } = self.check(&folder, &start).await?;

        let (tenant, name) = (self.clone(), name.to_owned());
        spawn_blocking(move || {
            let bytes = unpacked + bytes_in(&folder.path.join(COMPILED_FOLDER))?;
            if bytes > room {
                let (bytes, room) = (ByteSize(bytes), ByteSize(room));
                let what = format!(
                    "with its compiled code the app takes {bytes}, and there is room for {room}"
                );
                return Err(tenant.account.over(Quota::Storage, what));
            }
            // The upload's own files are on disk already. Compiled code can be made again.
            for folder in folder.path.ancestors().take(3) {
                File::open(folder)?.sync_all()?;
            }
            let row = AppRow {
                name,
                version,
                deployed: now(),
                bytes,
                start,
                channels,
            };
            let version = Arc::new(Version::new(row, folder, &tenant.account));
            let is_new = tenant
                .switch(&version.row.name, Some(version.clone()))?
                .is_none();
            Ok(DeployOutcome {
                version,
                warnings,
                is_new,
            })
        })
        .await?
    }

    /// Removes an app. Its runs in progress finish.
    pub async fn remove_app(self: &Arc<Self>, name: &str) -> Result<(), Failure> {
        let (tenant, name) = (self.clone(), self.app(name)?.row.name.clone());
        spawn_blocking(move || tenant.switch(&name, None).map(drop)).await?
    }

    pub(super) async fn recompile(&self, version: &Version) -> Result<(), Failure> {
        let _lock = self.checking.lock().await;
        tracing::info!(
            tenant = self.account.name,
            app = version.row.name,
            "compiling again"
        );
        make_private_folder(&version.folder.path.join(COMPILED_FOLDER))?;
        self.check(&version.folder, &version.row.start)
            .await
            .map(drop)
    }

    /// Unpacks the upload in a child, and returns the bytes that it takes.
    async fn unpack(&self, folder: &Arc<VersionFolder>, room: u64) -> Result<u64, Failure> {
        let (quota, max_bytes) = match self.account.quota(Quota::Upload) {
            upload if upload <= room => (Quota::Upload, upload),
            _ => (Quota::Storage, room),
        };
        let what = format!("unpacked, the archive takes over {}", ByteSize(max_bytes));
        let too_large = self.account.over(quota, what);
        let role = ChildRole::Unpacker {
            largest_file: max_bytes,
        };
        let Unpacked {
            bytes,
            inner_folder,
        } = self
            .ask(
                role,
                folder,
                &UnpackRequest {
                    max_bytes,
                    too_large,
                },
            )
            .await?;
        let folder = folder.clone();
        spawn_blocking(move || {
            let mut app = folder.path.join(UNPACKED_FOLDER);
            // Only the last part of the child's path is used, so that no child can have some other
            // folder moved here.
            app.extend(
                inner_folder
                    .as_ref()
                    .and_then(|it| Path::new(it).file_name()),
            );
            fs::rename(app, folder.path.join(APP_FOLDER))?;
            fs::remove_file(folder.path.join(UPLOAD_FILE))
        })
        .await??;
        Ok(bytes)
    }

    async fn check(
        &self,
        folder: &Arc<VersionFolder>,
        start: &Start,
    ) -> Result<CheckedApp, Failure> {
        let largest_file = self.account.quota(Quota::Storage);
        self.ask(ChildRole::Checker { largest_file }, folder, start)
            .await
    }

    /// Starts a child in a version's folder, and has it answer one request. Dropping the future
    /// kills the child.
    async fn ask<T: DeserializeOwned>(
        &self,
        role: ChildRole,
        folder: &Arc<VersionFolder>,
        request: &(impl Serialize + Sync),
    ) -> Result<T, Failure> {
        let child = Process::start(
            &self.child_config(role, &folder.path),
            &self.account,
            Stdio::null(),
            folder.clone(),
        )?;
        let exchange = async {
            let mut outbox = Outbox::default();
            outbox.record(request);
            outbox.flush(&child.socket).await?;
            Inbox::default()
                .record::<Result<T, Failure>>(&child.socket)
                .await
        };
        match timeout(CHECK_TIMEOUT, exchange).await {
            Ok(Ok(answer)) => return answer,
            Ok(Err(_)) => {}
            Err(_) => {
                let limit = humantime::format_duration(CHECK_TIMEOUT);
                return Err(Failure::new(
                    Code::Refused,
                    format!("unpacking, checking or compiling the app took over {limit}"),
                ));
            }
        }
        Err(child.explain().await)
    }

    /// Makes `new` the app's active version, or removes the app, and returns the old version. It
    /// blocks on the database.
    fn switch(
        &self,
        name: &str,
        new: Option<Arc<Version>>,
    ) -> Result<Option<Arc<Version>>, Failure> {
        // Holding the store's lock makes `self.apps` change in the same order as the database.
        let store = self.store.lock();
        let old = match new {
            Some(new) => {
                store.put_app(self.account.id, &new.row)?;
                new.folder.set_active(true);
                self.apps.lock().insert(name.to_owned(), new)
            }
            None => {
                store.remove_app(self.account.id, name)?;
                self.apps.lock().remove(name)
            }
        };
        Ok(old.inspect(|old| old.folder.set_active(false)))
    }
}

/// Makes the folders of a version, and the file for its archive.
fn prepare(folder: &Path, old: Option<&Version>) -> io::Result<File> {
    let compiled = folder.join(COMPILED_FOLDER);
    make_private_folder(&compiled)?;
    make_private_folder(&folder.join(UNPACKED_FOLDER))?;
    // Linking the old version's compiled code spares compiling an unchanged component again.
    let earlier = old.and_then(|old| fs::read_dir(old.folder.path.join(COMPILED_FOLDER)).ok());
    for entry in earlier.into_iter().flatten().flatten() {
        let _ = fs::hard_link(entry.path(), compiled.join(entry.file_name()));
    }
    File::create_new(folder.join(UPLOAD_FILE))
}

fn make_private_folder(path: &Path) -> io::Result<()> {
    DirBuilder::new().recursive(true).mode(0o700).create(path)
}

fn bytes_in(folder: &Path) -> io::Result<u64> {
    let sizes = fs::read_dir(folder)?.map(|entry| Ok(entry?.metadata()?.len().max(BLOCK_BYTES)));
    sizes.sum()
}
