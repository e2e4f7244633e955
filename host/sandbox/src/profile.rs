//! The settings that wasmtime fixes for a whole engine: the stack, and how memory is mapped.

use ak_engine::Isolation;
use rustix::process::{Resource, getrlimit};
use wasmtime::{Config, PoolingAllocationConfig};

use crate::Policy;
use crate::memory::{MOST_CORE_INSTANCES, MOST_MEMORIES, MOST_TABLES};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Profile {
    pub stack: usize,
    pub allocator: Allocator,
}

/// How memory is mapped. Each way falls back on the next.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Allocator {
    /// Slots that are reserved once and used again, which makes a fresh instance cheap.
    Pooled,
    /// 4 GiB of address space for each memory, so that code needs no bounds checks.
    Plain,
    /// Little more address space than a memory uses. Code checks its bounds.
    Compact,
}

/// Whether this process has too little address space to spend 4 GiB on each instance.
pub fn is_address_space_scarce() -> bool {
    const AMPLE: u64 = 16 << 40;
    (getrlimit(Resource::As).current).is_some_and(|bytes| bytes < AMPLE)
}

impl Profile {
    pub fn best_for(policy: &Policy) -> Self {
        let allocator = match policy.isolation {
            _ if is_address_space_scarce() => Allocator::Compact,
            Isolation::Message => Allocator::Pooled,
            Isolation::Shared => Allocator::Plain,
        };
        Self {
            stack: policy.limits.stack,
            allocator,
        }
    }

    pub fn fallback(self) -> Option<Self> {
        let allocator = match self.allocator {
            Allocator::Pooled => Allocator::Plain,
            Allocator::Plain => Allocator::Compact,
            Allocator::Compact => return None,
        };
        Some(Self { allocator, ..self })
    }

    pub fn config(self) -> Config {
        let mut config = Config::new();
        config
            .epoch_interruption(true)
            .relaxed_simd_deterministic(true)
            .wasm_memory64(false)
            .wasm_backtrace_max_frames(None)
            .generate_address_map(false)
            .max_wasm_stack(self.stack)
            // No such stack is ever made, but wasmtime insists that it be no smaller.
            .async_stack_size(self.stack);
        match self.allocator {
            Allocator::Pooled => config.allocation_strategy(pool()),
            Allocator::Plain => &mut config,
            // A memory that outgrows its room is copied, so less room would slow large boxes.
            Allocator::Compact => config
                .memory_reservation(0)
                .memory_reservation_for_growth(16 << 20)
                .memory_guard_size(64 << 10),
        };
        config
    }
}

fn pool() -> PoolingAllocationConfig {
    /// An isolated instance lives for one call, so about one for each worker is in use.
    const SLOTS: u32 = 128;
    let mut pool = PoolingAllocationConfig::new();
    pool.total_component_instances(SLOTS)
        .total_memories(SLOTS)
        .total_tables(SLOTS * 4)
        .total_core_instances(SLOTS * MOST_CORE_INSTANCES as u32)
        .max_memories_per_module(MOST_MEMORIES as u32)
        .max_tables_per_module(MOST_TABLES as u32)
        .table_elements(1 << 20)
        // Clearing this much by hand is cheaper than faulting its pages in again.
        .linear_memory_keep_resident(2 << 20)
        .table_keep_resident(64 << 10)
        .pagemap_scan(wasmtime::Enabled::Auto);
    pool
}
