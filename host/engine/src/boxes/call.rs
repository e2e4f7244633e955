//! The host as a running box sees it.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use super::contract::breach;
use super::{Emits, ListRun, Output, Refusal, Runs, Trap};
use crate::requirement::Schemas;

/// One call of a box. It borrows nothing, so a sandbox can move it into its store. The
/// default stands for no call at all, and refuses everything.
#[derive(Default)]
pub struct Call {
    pub(crate) exchange: Exchange,
    pub(crate) is_replay: bool,
    pub(crate) unwanted: Option<Arc<AtomicBool>>,
}

#[derive(Default)]
pub(crate) enum Exchange {
    #[default]
    None,
    Emits(Emits),
    Runs(Runs),
}

impl Exchange {
    pub fn set_schemas(&mut self, schemas: &Schemas) {
        match self {
            Self::Emits(emits) => emits.schemas = schemas.clone(),
            Self::Runs(runs) => runs.schemas = schemas.clone(),
            _ => {}
        }
    }

    pub fn into_emits(self) -> Emits {
        let Self::Emits(emits) = self else {
            unreachable!("a call keeps its kind of exchange")
        };
        emits
    }

    pub fn into_runs(self) -> Runs {
        let Self::Runs(runs) = self else {
            unreachable!("a call keeps its kind of exchange")
        };
        runs
    }
}

impl Call {
    /// Takes a productor's outputs, and returns its credit.
    pub fn emit(
        &mut self,
        outputs: Vec<Output>,
        refusals: Vec<Refusal>,
        done: u32,
    ) -> Result<u32, Trap> {
        match &mut self.exchange {
            Exchange::Emits(emits) => emits.emit(outputs, refusals, done),
            _ => Err(breach(
                "`emit` is only for a running transductor or inductor",
            )),
        }
    }

    /// Takes a reductor's outputs, and grants it another run or denies it one.
    pub fn next_b(
        &mut self,
        outputs: Vec<Output>,
        refusals: Vec<Refusal>,
    ) -> Result<Option<ListRun>, Trap> {
        match &mut self.exchange {
            Exchange::Runs(runs) => runs.next_b(outputs, refusals),
            _ => Err(breach("`next-b` is only for a running reductor")),
        }
    }

    /// A count that goes up whenever the box has earned a fresh time limit.
    pub fn progress(&self) -> u64 {
        match &self.exchange {
            Exchange::None => 0,
            Exchange::Emits(emits) => emits.grants(),
            Exchange::Runs(runs) => runs.grants(),
        }
    }

    /// Whether the box has been here before, so that what it logs has been seen.
    pub fn is_replay(&self) -> bool {
        self.is_replay
    }

    /// Whether nobody wants the result any more, so that the box may be cut short.
    pub fn is_unwanted(&self) -> bool {
        self.unwanted
            .as_ref()
            .is_some_and(|flag| flag.load(Ordering::Relaxed))
    }
}
