//! The AstraKahn language: from text to a checked network.
//!
//! This crate is internal to `ak-host` and promises no stable API. Embed with `ak-runtime`.
//!
//! ```
//! use std::collections::BTreeMap;
//! use ak_lang::{BoxSignature, Category, Start, check_text};
//!
//! let range = BoxSignature { category: Category::Inductor, outputs: 1 };
//! let boxes = BTreeMap::from([("range".to_owned(), range)]);
//! let text = "net main (a | b) connect <a|range|b> end";
//! let network = check_text("app.ak", text, &boxes, &Start::default()).network.unwrap();
//! let depths: Vec<_> = network.channels.iter().map(|channel| channel.depth).collect();
//! assert_eq!(depths, [0, 1]);
//! ```
//!
//! | Stage | Makes | Finds |
//! |---|---|---|
//! | `syntax` | a tree of all the files | syntax errors, bad imports |
//! | `resolve` | a template for each net, a blueprint for each synchroniser | unknown names, bad brackets, loose outputs, recursion, bad states, series with no way out, unfit morphisms |
//! | `expand` | the [`Network`] | bad depths, programs that are too large |
//! | `compile` | a [`machine::Machine`] for each use of a synchroniser | what is wrong for its parameters and depths |
//! | `passports` | the [`Checks`] that are left to run time, and the variables of each box | vertices that do not fit each other |
//!
//! No stage stops at an error. It reports it and leaves a hole, which later stages take to fit
//! anything. The crate knows boxes only through [`BoxCatalog`], and files through [`SourceLoader`].
//!
//! # Layers
//!
//! A module imports only from the rows below its own. `tests/e2e/layers.rs` reads this table.
//!
//! | Modules | Job |
//! |---|---|
//! | `check`, `sharing` | Run the stages; adapt a checked network to a consumer group |
//! | `expand` | Builds the network, and calls the row below on it |
//! | `compile`, `fixed_points`, `passing`, `passports` | Compile synchronisers; analyse machines and networks |
//! | `resolve` | Names and wiring |
//! | `prelude` | The vertices that every program has |
//! | `network`, `syntax` | The crate's output; the parser |
//! | `machine`, `steps`, `written_passport` | What a vertex holds |
//! | `catalog`, `diagnostic` | Boxes as the checker sees them; errors |
//! | `category`, `integer`, `limits`, `source`, `wording` | Basics |

#![forbid(unsafe_code)]

mod catalog;
mod category;
mod check;
mod compile;
mod diagnostic;
mod expand;
mod fixed_points;
mod integer;
pub mod limits;
pub mod machine;
mod network;
mod passing;
mod passports;
mod prelude;
mod resolve;
mod sharing;
mod source;
pub mod steps;
mod syntax;
mod wording;
mod written_passport;

pub use ak_message::{code_page_of, unmarked_utf16};
pub use catalog::{BoxCatalog, BoxLookup, BoxSignature};
pub use category::Category;
pub use check::{Checked, check, check_text, check_wiring};
pub use diagnostic::{Diagnostic, Label, Severity};
pub use expand::Start;
pub use fixed_points::describe_fixed_points;
pub use integer::{Binary, Expr, Unary, Undefined, Values};
pub use network::{
    BoxUse, Carried, Channel, ChannelId, Checks, Morphism, Network, Override, Port, PureNet,
    Series, Streamlined, Vertex, VertexId, VertexKind,
};
pub use passports::{channel_types, describe_types};
pub use prelude::{NAMES as PRELUDE_NAMES, Totals};
pub use source::{DecodeError, FileSystem, Place, SourceLoader, Sources, Span, decode_text};
pub use wording::{counted, did_you_mean};
pub use written_passport::read_passport;
