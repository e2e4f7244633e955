//! The Box-API from the host's side, and the contract that a box must keep.

mod api;
mod audit;
mod call;
mod contract;
mod direct;
mod emits;
mod instances;
mod runs;
mod slice;
mod transcoder;

pub use api::{
    BoxFactory, BoxInstance, FailedStep, Isolation, ListRun, Operand, Output, Refusal, Reply,
    Request, Rules, Trap, TrapKind,
};
pub(crate) use audit::{AUDITED_STEPS, AuditBudget, Observed};
pub use call::Call;
pub(crate) use call::Exchange;
pub(crate) use contract::{Sent, breach};
pub use direct::{Answer, Credit, DirectInstance, Stop};
pub(crate) use emits::{Allowance, Emits, Report};
pub(crate) use instances::{CallOptions, HostedBox, RunTimeChecks, Runner, Shape, Usage};
pub(crate) use runs::{PackedLists, Reduced, Runs};
pub(crate) use slice::{SMALL_CONTINUATION, Slice};
pub(crate) use transcoder::Transcoder;
