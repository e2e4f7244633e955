//! The AstraKahn language: from text to a checked network.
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
mod syntax;
mod wording;

pub use catalog::{BoxCatalog, BoxLookup, BoxSignature};
pub use category::Category;
pub use check::{Checked, check, check_text};
pub use diagnostic::{Diagnostic, Label, Severity};
pub use expand::Start;
pub use fixed_points::describe_fixed_points;
pub use integer::{Binary, Expr, Unary, Undefined, Values};
pub use network::{
    BoxUse, Carried, Channel, ChannelId, Checks, Morphism, Network, Override, Port, PureNet,
    Series, Streamlined, Vertex, VertexId, VertexKind,
};
pub use passports::{channel_types, describe_types, read_passport};
pub use prelude::NAMES as PRELUDE_NAMES;
pub use source::{
    DecodeError, FileSystem, Place, SourceLoader, Sources, Span, code_page_of, decode_text,
    unmarked_utf16,
};
pub use wording::{counted, did_you_mean};
