//! The compiler and what components are linked against. Many runs can share one.

use std::collections::HashMap;
use std::io;
use std::sync::Arc;

use parking_lot::Mutex;
use wasmtime::Engine;
use wasmtime::component::{InstancePre, Linker};

use crate::bindings;
use crate::cache::Cache;
use crate::instance::Guest;
use crate::profile::Profile;
use crate::ticker::Ticker;
use crate::wasi::Wasi;
use crate::{Component, Unusable, unusable};

#[derive(Clone)]
pub struct Sandbox(Arc<Shared>);

struct Shared {
    /// The engine for each profile is made when first needed, so a run pays only for those that it
    /// uses.
    cores: Mutex<HashMap<Profile, Result<Arc<Core>, Unusable>>>,
    cache: Option<Cache>,
    compiling: Mutex<Option<Compiling>>,
}

/// Called with the name of a component whose compilation will take seconds. What it returns is
/// dropped when the compilation is over.
pub type Compiling = Arc<dyn Fn(&str) -> Box<dyn Send> + Send + Sync>;

/// Cranelift gets through one or two megabytes a second.
const SLOW_TO_COMPILE_BYTES: usize = 2 << 20;

/// The engine for one profile.
pub(crate) struct Core {
    pub engine: Engine,
    pub ticker: Ticker,
    linker: Linker<Guest>,
}

/// A component that is ready to be instantiated in one profile.
#[derive(Clone)]
pub(crate) struct Linked {
    pub profile: Profile,
    pub core: Arc<Core>,
    pub component: InstancePre<Guest>,
}

impl Sandbox {
    pub fn new(cache: Option<Cache>) -> Self {
        Self(Arc::new(Shared {
            cores: Mutex::default(),
            cache,
            compiling: Mutex::default(),
        }))
    }

    /// Removes from the cache all that this sandbox has not used.
    pub fn trim_cache(&self) -> io::Result<()> {
        self.0.cache.as_ref().map_or(Ok(()), Cache::remove_unused)
    }

    pub fn on_slow_compile(&self, compiling: Compiling) {
        *self.0.compiling.lock() = Some(compiling);
    }

    /// Opens a binary component, which is compiled when it is first used. `name` is for progress
    /// reports.
    pub fn open(&self, name: &str, mut wasm: Vec<u8>) -> Result<Component, Unusable> {
        // A build compiles a component to ask for its description, and then appends that.
        // Without it, a run finds the same code in the cache.
        wasm.truncate(unusable::check_outline(&wasm)?.code_bytes);
        Ok(Component::new(self.clone(), name, wasm))
    }

    /// Compiles a component, or takes it from the cache, and links it.
    pub(crate) fn link(
        &self,
        name: &str,
        wasm: &[u8],
        profile: Profile,
    ) -> Result<Linked, Unusable> {
        let core = self.core(profile)?;
        let compile = || {
            let compiling = self.0.compiling.lock().clone();
            let _news = compiling
                .filter(|_| wasm.len() >= SLOW_TO_COMPILE_BYTES)
                .map(|compiling| compiling(name));
            wasmtime::component::Component::from_binary(&core.engine, wasm)
        };
        let compiled = match &self.0.cache {
            Some(cache) => cache.get_or_compile(&core.engine, wasm, compile),
            None => compile(),
        };
        let compiled =
            compiled.map_err(|error| Unusable::Invalid(error.root_cause().to_string()))?;
        let component = core.linker.instantiate_pre(&compiled);
        let component = component.map_err(|error| Unusable::Mismatch(format!("{error:#}")))?;
        Ok(Linked {
            profile,
            core,
            component,
        })
    }

    fn core(&self, profile: Profile) -> Result<Arc<Core>, Unusable> {
        let start = || match Core::start(profile) {
            Ok(core) => Ok(Arc::new(core)),
            Err(error) => Err(Unusable::NoSandbox(format!("{error:#}"))),
        };
        let mut cores = self.0.cores.lock();
        cores.entry(profile).or_insert_with(start).clone()
    }
}

impl Core {
    fn start(profile: Profile) -> wasmtime::Result<Self> {
        let engine = Engine::new(&profile.config())?;
        let mut linker = Linker::new(&engine);
        Wasi::link(&mut linker)?;
        bindings::link(&mut linker)?;
        Ok(Self {
            ticker: Ticker::start(engine.clone())?,
            engine,
            linker,
        })
    }
}
