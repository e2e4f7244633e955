//! Runs all the runs of one tenant.
//!
//! It has the same threads however many runs there are: one for all streams, one that loads
//! programs, and the pool. So a tenant gains no share of the processor by starting more.

mod body;
mod box_log;
mod input;
mod output;
mod programs;
mod run;
mod tagged;

use std::fs::File;
use std::io;
use std::os::fd::FromRawFd;
use std::rc::Rc;
use std::sync::Arc;

use ak_engine::{Disk, Store};
use ak_runtime::Pool;
use tokio::net::UnixStream;
use tokio::task::{LocalSet, spawn_local};

use crate::lane::{self, Inbox, Outbox};
use crate::protocol::{ChildConfig, Ended, Task};
use input::Input;
use programs::Programs;

struct Worker {
    pool: Pool,
    programs: Programs,
    memory: u64,
    storage: u64,
    /// All its runs share this, so that together they spill before they run out of memory.
    store: Arc<Store>,
}

/// Returns when the server has gone.
pub(super) async fn serve(
    server: &UnixStream,
    config: &ChildConfig,
    storage: u64,
) -> io::Result<()> {
    // SAFETY: a worker prints nothing, so nothing else uses or closes its standard output.
    let disk = Disk::in_file(unsafe { File::from_raw_fd(libc::STDOUT_FILENO) }, storage);
    let worker = Rc::new(Worker {
        pool: Pool::new(config.threads)?,
        programs: Programs::new(config)?,
        memory: config.memory,
        storage,
        store: Store::new(
            disk,
            usize::try_from(config.memory / 4).unwrap_or(usize::MAX),
        ),
    });
    let accept = async {
        while let Some(lane) = lane::accept(server).await? {
            let worker = worker.clone();
            spawn_local(async move {
                tokio::select! {
                    biased;
                    _ = worker.serve_lane(&lane) => {}
                    () = lane::hang_up(&lane) => {}
                }
            });
        }
        Ok(())
    };
    LocalSet::new().run_until(accept).await
}

impl Worker {
    /// Dropping this cancels the run.
    async fn serve_lane(&self, lane: &UnixStream) -> io::Result<()> {
        let (mut inbox, mut outbox) = (Inbox::default(), Outbox::default());
        loop {
            let task: Task = inbox.record(lane).await?;
            self.store.disk().set_limit(task.disk.min(self.storage));
            let mut input = Input::new(lane, &mut inbox);
            match (self.programs.get(&task).await, &task.run) {
                (Ok(program), Some(options)) => {
                    self.run(&program, options, &task.media_type, &mut input, &mut outbox)
                        .await?
                }
                (Ok(_), None) => outbox.record(&Ended::default()),
                (Err(failure), _) => outbox.record(&Ended::from(failure)),
            }
            outbox.flush(lane).await?;
            input.skip_the_rest().await?;
        }
    }
}
