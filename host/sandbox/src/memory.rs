//! Counts the memory of an instance, over all its memories and tables.

use std::sync::atomic::{AtomicUsize, Ordering};

use ak_engine::{Trap, TrapKind};

use crate::limits::size;

/// Core instances, memories and tables each cost the host memory or address space that the meter
/// does not see. A Python component has a few dozen core instances, and one memory.
pub(crate) const MOST_CORE_INSTANCES: usize = 256;
pub(crate) const MOST_MEMORIES: usize = 64;
pub(crate) const MOST_TABLES: usize = 64;

/// Linux lets a process have about 65,000 mappings, and a memory takes up to six. Running out
/// would abort the host, so past this many memories an instance is not kept between calls.
const MOST_KEPT_MEMORIES: usize = 8192;
static LIVE_MEMORIES: AtomicUsize = AtomicUsize::new(0);

/// Whether the process has too many instances to keep one more idle.
pub(crate) fn is_crowded() -> bool {
    LIVE_MEMORIES.load(Ordering::Relaxed) > MOST_KEPT_MEMORIES
}

/// Counts an instance's memory. Going past the limit traps, rather than failing the allocation, so
/// that the user hears of the limit and not of the guest's own error.
pub(crate) struct MemoryMeter {
    limit: usize,
    used: usize,
    memories: usize,
}

impl MemoryMeter {
    pub fn new(limit: usize) -> Self {
        Self {
            limit,
            used: 0,
            memories: 0,
        }
    }

    pub fn used(&self) -> usize {
        self.used
    }

    fn grow(
        &mut self,
        current: usize,
        desired: usize,
        maximum: Option<usize>,
        unit: usize,
    ) -> wasmtime::Result<bool> {
        if maximum.is_some_and(|maximum| desired > maximum) {
            return Ok(false);
        }
        let wanted = self
            .used
            .saturating_add((desired - current).saturating_mul(unit));
        if wanted > self.limit {
            let (wanted, limit) = (size(wanted), size(self.limit));
            let reason = format!(
                "it needed {wanted} of memory, over its limit of {limit}; --memory raises that"
            );
            return Err(Trap::new(TrapKind::Memory, reason).into());
        }
        self.used = wanted;
        Ok(true)
    }
}

impl Drop for MemoryMeter {
    fn drop(&mut self) {
        LIVE_MEMORIES.fetch_sub(self.memories, Ordering::Relaxed);
    }
}

impl wasmtime::ResourceLimiter for MemoryMeter {
    fn memory_growing(
        &mut self,
        current: usize,
        desired: usize,
        maximum: Option<usize>,
    ) -> wasmtime::Result<bool> {
        // A memory is made by growing from nothing.
        if current == 0 && self.memories < MOST_MEMORIES {
            self.memories += 1;
            LIVE_MEMORIES.fetch_add(1, Ordering::Relaxed);
        }
        self.grow(current, desired, maximum, 1)
    }

    fn memory_grow_failed(&mut self, error: wasmtime::Error) -> wasmtime::Result<()> {
        if !is_out_of_memory(&error) {
            return Ok(());
        }
        let reason = format!(
            "it needed {} of memory, which the system refused; see `ulimit -v`, or use fewer --workers",
            size(self.used)
        );
        Err(Trap::new(TrapKind::Memory, reason).into())
    }

    fn table_growing(
        &mut self,
        current: usize,
        desired: usize,
        maximum: Option<usize>,
    ) -> wasmtime::Result<bool> {
        self.grow(current, desired, maximum, size_of::<usize>())
    }

    fn instances(&self) -> usize {
        MOST_CORE_INSTANCES
    }

    fn memories(&self) -> usize {
        MOST_MEMORIES
    }

    fn tables(&self) -> usize {
        MOST_TABLES
    }
}

/// Whether the system had no memory or address space to give.
pub(crate) fn is_out_of_memory(error: &wasmtime::Error) -> bool {
    let of_io = error.downcast_ref().map(std::io::Error::kind);
    error.is::<wasmtime::OutOfMemory>()
        || error.downcast_ref() == Some(&rustix::io::Errno::NOMEM)
        || of_io == Some(std::io::ErrorKind::OutOfMemory)
}
