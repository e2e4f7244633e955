//! Loads and runs AstraKahn programs. The command line is a thin layer over this crate.
//!
//! ```no_run
//! use std::path::Path;
//! use ak_runtime::{Host, Options};
//!
//! let options = Options { boxes: vec!["boxes".into()], ..Options::default() };
//! let host = Host::new(ak_runtime::default_cache(), |name, line| eprintln!("[{name}] {line}"));
//! let program = host.load(Path::new("app.ak"), options)?;
//! let finished = program.run_on_files()?;
//! assert!(finished.faults.is_empty());
//! # Ok::<(), ak_runtime::Refused>(())
//! ```

// # Layers
//
// A module imports only from the rows below its own. `tests/e2e/layers.rs` reads this table.
//
// | Modules | Job |
// |---|---|
// | `run`, `embedding` | A run on addresses, and one on Rust values |
// | `driver` | Sees any run through |
// | `checkpoint` | Cuts and resumes |
// | `ends`, `host` | Sources, sinks and their threads; loading |
// | `program` | A checked program with its boxes |
// | `binding` | Channels to addresses and formats |
// | `options` | Flags and `ak.yaml` |
// | `controls`, `refused` | Basics |

#![deny(missing_docs)]
#![forbid(unsafe_code)]

mod binding;
mod checkpoint;
mod controls;
mod driver;
mod embedding;
mod ends;
mod host;
mod options;
mod program;
mod refused;
mod run;

pub use ak_engine::{
    Fault, Fragment, Inlet, Isolation, Outcome, Outlet, Partition, Pool, Run, Started, Stats,
};
pub use ak_message::{excerpt, io_reason, printable};
pub use ak_sandbox::{
    BoxDescription, Inspection, Limit, Limits, Log, Unit, Unusable, component_files,
    is_address_space_scarce, is_provided,
};
pub use ak_streams::{
    ColumnType, ColumnTypes, Decimal, Delimiter, FileType as AnyFileType, Formulas, Marks, Quote,
    TextEncoding, without_secrets,
};
pub use controls::{Controls, InputProgress};
#[doc(hidden)]
pub use driver::Driver;
pub use driver::{Ending, Finished};
pub use embedding::{Receiver, Sender, Session, Unsent};
pub use host::{Host, default_cache, default_tools};
pub use options::{
    BOXES_FOLDER, Bound, BoxOptions, ChosenLimits, FileType, Format, Options, SETTINGS_FILE,
    Source, StreamOptions, parse_count, parse_duration, parse_fragment, parse_group,
    parse_isolation, parse_limit, parse_partition, parse_size, parse_value,
};
pub use program::{Factories, Program};
pub use refused::{Refused, Report};
