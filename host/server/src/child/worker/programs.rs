//! Keeps the programs that were last run, and fresh instances for the next run.
//!
//! Loading and priming run a tenant's code, so they have a thread of their own.

use std::collections::VecDeque;
use std::io;
use std::sync::{Arc, Weak, mpsc};
use std::thread;

use ak_runtime::{Factories, Host, Program};
use parking_lot::Mutex;
use tokio::sync::oneshot;

use super::box_log::BoxLog;
use crate::child::{STACK_BYTES, load::load};
use crate::failure::{Code, Failure};
use crate::protocol::{COMPILED_FOLDER, ChildConfig, Start, Task};

const MOST_KEPT: usize = 16;

pub(super) struct Programs {
    kept: Arc<Kept>,
    loader_tasks: mpsc::Sender<LoaderTask>,
}

#[derive(Default)]
struct Kept {
    /// The latest to be used is first.
    programs: Mutex<VecDeque<Loaded>>,
    /// Only one program is primed, since idle instances count against the tenant's memory.
    primed: Mutex<Primed>,
}

#[derive(Clone)]
struct Loaded {
    app: String,
    version: String,
    program: Arc<Program>,
}

#[derive(Default)]
struct Primed {
    program: Weak<Program>,
    ready: Option<(Factories, BoxLog)>,
    is_due: bool,
}

enum LoaderTask {
    Load {
        app: String,
        version: String,
        start: Start,
        answer: oneshot::Sender<Result<Arc<Program>, Failure>>,
    },
    Prime,
}

impl Programs {
    pub fn new(config: &ChildConfig) -> io::Result<Self> {
        let (kept, (loader_tasks, queue)) = (Arc::<Kept>::default(), mpsc::channel());
        let (shared, config) = (kept.clone(), config.clone());
        (thread::Builder::new()
            .name("loader".into())
            .stack_size(STACK_BYTES))
        .spawn(move || {
            queue
                .iter()
                .for_each(|loader_task| shared.carry_out(loader_task, &config))
        })?;
        Ok(Self { kept, loader_tasks })
    }

    pub async fn get(&self, task: &Task) -> Result<Arc<Program>, Failure> {
        if let Some(program) = self.kept.find(&task.version) {
            return Ok(program);
        }
        let (answer, loaded) = oneshot::channel();
        let _ = self.loader_tasks.send(LoaderTask::Load {
            app: task.app.clone(),
            version: task.version.clone(),
            start: task.start.clone(),
            answer,
        });
        let panicked = |_| {
            Failure::new(
                Code::Internal,
                "the app could not be loaded; this is a bug in ak-host",
            )
        };
        loaded.await.map_err(panicked)?
    }

    /// No instance serves two runs.
    pub fn factories(&self, program: &Arc<Program>) -> (Factories, BoxLog) {
        let mut primed = self.kept.primed.lock();
        let is_for_it = std::ptr::eq(primed.program.as_ptr(), Arc::as_ptr(program));
        primed.program = Arc::downgrade(program);
        let ready = primed.ready.take();
        drop(primed);
        ready.filter(|_| is_for_it).unwrap_or_else(|| {
            let log = BoxLog::default();
            (program.factories(&log.writer()), log)
        })
    }

    /// Readies instances for another run of the program that was started last.
    pub fn prime(&self) {
        if !std::mem::replace(&mut self.kept.primed.lock().is_due, true) {
            let _ = self.loader_tasks.send(LoaderTask::Prime);
        }
    }
}

impl Kept {
    fn find(&self, version: &str) -> Option<Arc<Program>> {
        let mut programs = self.programs.lock();
        let index = programs
            .iter()
            .position(|loaded| loaded.version == version)?;
        programs.make_contiguous()[..=index].rotate_right(1);
        Some(programs[0].program.clone())
    }

    fn carry_out(&self, loader_task: LoaderTask, config: &ChildConfig) {
        match loader_task {
            LoaderTask::Load { answer, .. } if answer.is_closed() => {}
            LoaderTask::Load {
                app,
                version,
                start,
                answer,
            } => {
                let found = self.find(&version);
                let _ =
                    answer.send(found.map_or_else(|| self.load(app, version, &start, config), Ok));
            }
            LoaderTask::Prime => self.prime(),
        }
    }

    fn load(
        &self,
        app: String,
        version: String,
        start: &Start,
        config: &ChildConfig,
    ) -> Result<Arc<Program>, Failure> {
        let mut programs = self.programs.lock();
        programs.retain(|loaded| loaded.app != app);
        programs.truncate(MOST_KEPT - 1);
        drop(programs);
        let folder = config.folder.join(&version);
        let host = Host::without_compiler(folder.join(COMPILED_FOLDER), |_, _| {});
        let program = Arc::new(load(&host, &folder, start, config.memory)?.0);
        // This lets go of the instances that proved the parameters good.
        drop(program.factories(&BoxLog::default().writer()));
        self.programs.lock().push_front(Loaded {
            app,
            version,
            program: program.clone(),
        });
        Ok(program)
    }

    fn prime(&self) {
        let mut primed = self.primed.lock();
        primed.is_due = false;
        let Some(program) = primed.program.upgrade().filter(|_| primed.ready.is_none()) else {
            return;
        };
        drop(primed);
        let log = BoxLog::default();
        let factories = program.primed_factories(&log.writer());
        let mut primed = self.primed.lock();
        if std::ptr::eq(primed.program.as_ptr(), Arc::as_ptr(&program)) {
            primed.ready = Some((factories, log));
        }
    }
}
