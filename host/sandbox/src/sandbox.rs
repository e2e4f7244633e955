//! The compiler and what components are linked against. Many runs can share one.

use std::io;
use std::path::PathBuf;
use std::sync::Arc;

use wasmtime::component::Linker;
use wasmtime::{Config, Engine};

use crate::bindings;
use crate::cache::Cache;
use crate::instance::Guest;
use crate::ticker::Ticker;
use crate::wasi::Wasi;
use crate::{Component, Unusable, unusable};

#[derive(Clone)]
pub struct Sandbox(Arc<Core>);

pub(crate) struct Core {
    pub engine: Engine,
    pub ticker: Ticker,
    linker: Linker<Guest>,
    cache: Option<Cache>,
}

impl Sandbox {
    /// Compiled code is kept in `cache`, if that folder can be made and is private.
    pub fn new(cache: Option<PathBuf>) -> io::Result<Self> {
        let (engine, linker) =
            configure().map_err(|error| io::Error::other(format!("{error:#}")))?;
        let ticker = Ticker::start(engine.clone())?;
        let cache = cache.map(Cache::new);
        Ok(Self(Arc::new(Core {
            engine,
            ticker,
            linker,
            cache,
        })))
    }

    /// Compiles a binary component, or takes it from the cache, and links it.
    pub fn compile(&self, wasm: &[u8]) -> Result<Component, Unusable> {
        let Core {
            engine,
            linker,
            cache,
            ..
        } = &*self.0;
        unusable::check_outline(wasm)?;
        let compile = || wasmtime::component::Component::from_binary(engine, wasm);
        let compiled = match cache {
            Some(cache) => cache.get_or_compile(engine, wasm, compile),
            None => compile(),
        };
        let compiled =
            compiled.map_err(|error| Unusable::Invalid(error.root_cause().to_string()))?;
        let linked = linker.instantiate_pre(&compiled);
        let linked = linked.map_err(|error| Unusable::Mismatch(format!("{error:#}")))?;
        Ok(Component::new(self.0.clone(), linked))
    }
}

fn configure() -> wasmtime::Result<(Engine, Linker<Guest>)> {
    let mut config = Config::new();
    config
        .epoch_interruption(true)
        .relaxed_simd_deterministic(true)
        .wasm_memory64(false)
        .wasm_backtrace_max_frames(None)
        .generate_address_map(false);
    let engine = Engine::new(&config)?;
    let mut linker = Linker::new(&engine);
    Wasi::link(&mut linker)?;
    bindings::link(&mut linker)?;
    Ok((engine, linker))
}
