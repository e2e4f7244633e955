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
use crate::protocol::{COMPILED_FOLDER, Orders, Start, Task};

const MOST_KEPT: usize = 16;

pub(super) struct Programs {
    kept: Arc<Kept>,
    chores: mpsc::Sender<Chore>,
}

#[derive(Default)]
struct Kept {
    /// The latest to be used is first.
    programs: Mutex<VecDeque<Loaded>>,
    /// For one program only, since idle instances count against the tenant's memory.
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

enum Chore {
    Load {
        app: String,
        version: String,
        start: Start,
        answer: oneshot::Sender<Result<Arc<Program>, Failure>>,
    },
    Prime,
}

impl Programs {
    pub fn new(orders: &Orders) -> io::Result<Self> {
        let (kept, (chores, queue)) = (Arc::<Kept>::default(), mpsc::channel());
        let (shared, orders) = (kept.clone(), orders.clone());
        (thread::Builder::new()
            .name("loader".into())
            .stack_size(STACK_BYTES))
        .spawn(move || {
            queue
                .iter()
                .for_each(|chore| shared.carry_out(chore, &orders))
        })?;
        Ok(Self { kept, chores })
    }

    pub async fn get(&self, task: &Task) -> Result<Arc<Program>, Failure> {
        if let Some(program) = self.kept.find(&task.version) {
            return Ok(program);
        }
        let (answer, loaded) = oneshot::channel();
        let _ = self.chores.send(Chore::Load {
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
            let _ = self.chores.send(Chore::Prime);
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

    fn carry_out(&self, chore: Chore, orders: &Orders) {
        match chore {
            Chore::Load { answer, .. } if answer.is_closed() => {}
            Chore::Load {
                app,
                version,
                start,
                answer,
            } => {
                let found = self.find(&version);
                let _ =
                    answer.send(found.map_or_else(|| self.load(app, version, &start, orders), Ok));
            }
            Chore::Prime => self.prime(),
        }
    }

    fn load(
        &self,
        app: String,
        version: String,
        start: &Start,
        orders: &Orders,
    ) -> Result<Arc<Program>, Failure> {
        let mut programs = self.programs.lock();
        programs.retain(|loaded| loaded.app != app);
        programs.truncate(MOST_KEPT - 1);
        drop(programs);
        let folder = orders.folder.join(&version);
        let host = Host::without_compiler(folder.join(COMPILED_FOLDER), |_, _| {});
        let program = Arc::new(load(&host, &folder, start, orders.memory)?.0);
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
