//! Messages, and the batches in which they travel.
//!
//! A message is a value in JSON's data model, plus byte strings, encoded as JSON or
//! CBOR. Every message in a [`Batch`] has passed [`Encoding::check`], so nothing
//! downstream validates it again. A JSON message in a batch is one line, with its line
//! feed: the bytes of such a batch are JSON Lines as they stand.
//!
//! This crate is internal to `ak-host` and promises no stable API. Embed with `ak-runtime`.

#![forbid(unsafe_code)]

mod batch;
mod bounds;
mod builder;
mod cbor;
mod charset;
mod compare;
mod compose;
mod encoding;
mod folding;
mod inspector;
mod json;
mod key;
mod malformed;
mod origin;
mod packed;
mod picker;
mod plural;
mod printable;
mod projection;
mod records;
mod saved;
mod scan;
mod schema;
mod skeleton;
mod value;

pub use batch::{Batch, Item, Mark};
pub use bounds::Bounds;
pub use builder::BatchBuilder;
pub use charset::{code_page_of, reads_as_western, unmarked_utf16};
pub use compare::Scalar;
pub use compose::{Composer, MixedKinds};
pub use encoding::Encoding;
pub use folding::{Condition, Constant, Folding, Pick, Subtotal};
pub use inspector::Inspector;
pub use json::{check_json_syntax, write_json_line, write_json_string};
pub use malformed::Malformed;
pub use origin::{Origin, OriginRef};
pub use packed::{Checked, Packed, Unfit};
pub use picker::{Picked, Picker, Span};
pub use plural::counted;
pub use printable::{excerpt, io_reason, printable};
pub use projection::{ProjectedSource, Projection};
pub use records::{concat_records, join_json_records};
pub use schema::{Literal, Misfit, Schema};
pub use value::{Kind, Member, Members, Value};
