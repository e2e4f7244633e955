//! Unpacks, checks and compiles an upload beside the version in force, and then switches.

use std::fs::{self, DirBuilder, File};
use std::io;
use std::os::unix::fs::DirBuilderExt;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use bytesize::ByteSize;
use rustix::time::{ClockId, clock_gettime};
use tokio::sync::MutexGuard;
use tokio::task::spawn_blocking;
use tokio::time::timeout;

use super::archive::{self, BLOCK_BYTES};
use super::process::Process;
use super::version::Folder;
use super::{Tenant, Version};
use crate::Quota;
use crate::failure::{Code, Failure, Finding};
use crate::lane::{Inbox, Outbox};
use crate::protocol::{APP_FOLDER, COMPILED_FOLDER, Checked, Role, Start};
use crate::store::{AppRow, now};
use crate::token::random_hex;

/// The largest component takes a few minutes to compile.
const LONGEST_CHECK: Duration = Duration::from_secs(600);

/// The right to deploy, which one request of a tenant's has at a time.
pub(crate) struct Turn<'a>(#[expect(dead_code, reason = "it is only held")] MutexGuard<'a, ()>);

pub(crate) struct Switched {
    pub version: Arc<Version>,
    pub warnings: Vec<Finding>,
    pub is_new: bool,
}

impl Tenant {
    pub async fn turn_to_deploy(&self) -> Turn<'_> {
        Turn(self.checking.lock().await)
    }

    /// What a new version of this app may take.
    pub fn room_for(&self, app: &str) -> u64 {
        let replaced = self.apps.lock().get(app).map_or(0, |old| old.row.bytes);
        (self.account.quota(Quota::Storage) + replaced).saturating_sub(self.account.stored())
    }

    /// If this is cancelled, the app is wholly the old version or the new.
    pub async fn deploy(
        self: &Arc<Self>,
        _: &Turn<'_>,
        name: &str,
        start: Start,
        archive: File,
    ) -> Result<Switched, Failure> {
        let (version, room) = (random_hex::<8>()?, self.room_for(name));
        let folder = Folder::staged(self.folder.join(&version));
        let (tenant, old) = (self.clone(), self.app(name).ok());
        let (folder, unpacked) = spawn_blocking(move || {
            let unpacked = tenant.stage(&folder.path, archive, room, old.as_deref());
            (folder, unpacked)
        })
        .await?;
        let unpacked = unpacked?;
        let Checked { channels, warnings } = self.check(&folder.path, &start).await?;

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
            Ok(Switched {
                version,
                warnings,
                is_new,
            })
        })
        .await?
    }

    /// Runs in progress finish.
    pub async fn remove_app(self: &Arc<Self>, name: &str) -> Result<(), Failure> {
        let (tenant, name) = (self.clone(), self.app(name)?.row.name.clone());
        spawn_blocking(move || tenant.switch(&name, None).map(drop)).await?
    }

    pub(super) async fn recompile(&self, version: &Version) -> Result<(), Failure> {
        let _turn = self.turn_to_deploy().await;
        tracing::info!(
            tenant = self.account.name,
            app = version.row.name,
            "compiling again"
        );
        make_private_folder(&version.folder.path.join(COMPILED_FOLDER))?;
        self.check(&version.folder.path, &version.row.start)
            .await
            .map(drop)
    }

    /// Blocks. Returns the bytes that the upload takes.
    fn stage(
        &self,
        folder: &Path,
        archive: File,
        room: u64,
        old: Option<&Version>,
    ) -> Result<u64, Failure> {
        let compiled = folder.join(COMPILED_FOLDER);
        make_private_folder(&compiled)?;
        // A component that has not changed is then not compiled again.
        let earlier = old.and_then(|old| fs::read_dir(old.folder.path.join(COMPILED_FOLDER)).ok());
        for entry in earlier.into_iter().flatten().flatten() {
            let _ = fs::hard_link(entry.path(), compiled.join(entry.file_name()));
        }
        let (quota, most) = match self.account.quota(Quota::Upload) {
            upload if upload <= room => (Quota::Upload, upload),
            _ => (Quota::Storage, room),
        };
        let too_large = || {
            self.account.over(
                quota,
                format!("unpacked, the archive takes over {}", ByteSize(most)),
            )
        };
        let thread_time =
            || Duration::try_from(clock_gettime(ClockId::ThreadCPUTime)).unwrap_or_default();
        let before = thread_time();
        let unpacked = archive::unpack(archive, folder, APP_FOLDER, most, &too_large);
        self.account.charge_cpu(thread_time() - before);
        unpacked
    }

    async fn check(&self, folder: &Path, start: &Start) -> Result<Checked, Failure> {
        let role = Role::Checker {
            largest_file: self.account.quota(Quota::Storage),
        };
        let checker = Process::start(&self.orders(role, folder), &self.account)?;
        let exchange = async {
            let mut outbox = Outbox::default();
            outbox.record(start);
            outbox.flush(&checker.socket).await?;
            Inbox::default()
                .record::<Result<Checked, Failure>>(&checker.socket)
                .await
        };
        match timeout(LONGEST_CHECK, exchange).await {
            Ok(Ok(checked)) => checked,
            Ok(Err(_)) => Err(checker.explain().await),
            Err(_) => {
                let limit = humantime::format_duration(LONGEST_CHECK);
                Err(Failure::new(
                    Code::Refused,
                    format!("checking and compiling the app took over {limit}"),
                ))
            }
        }
    }

    /// Blocks. Returns the version that is no longer in force.
    fn switch(
        &self,
        name: &str,
        new: Option<Arc<Version>>,
    ) -> Result<Option<Arc<Version>>, Failure> {
        // Holding the store keeps what is here in the order of what is there.
        let store = self.store.lock();
        let old = match new {
            Some(new) => {
                store.put_app(self.account.id, &new.row)?;
                new.folder.set_in_force(true);
                self.apps.lock().insert(name.to_owned(), new)
            }
            None => {
                store.remove_app(self.account.id, name)?;
                self.apps.lock().remove(name)
            }
        };
        Ok(old.inspect(|old| old.folder.set_in_force(false)))
    }
}

fn make_private_folder(path: &Path) -> io::Result<()> {
    DirBuilder::new().recursive(true).mode(0o700).create(path)
}

fn bytes_in(folder: &Path) -> io::Result<u64> {
    let sizes = fs::read_dir(folder)?.map(|entry| Ok(entry?.metadata()?.len().max(BLOCK_BYTES)));
    sizes.sum()
}
