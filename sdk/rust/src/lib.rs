//! Write AstraKahn boxes in Rust.
//!
//! A box is a function of serde types, with an attribute. A library crate may hold any
//! number of them, and `ak-host build` makes it into one WebAssembly component. This crate
//! sees to batches, credit and continuations.
//!
//! ```
//! use serde::{Deserialize, Serialize};
//!
//! #[derive(Serialize, Deserialize)]
//! struct Number {
//!     n: i64,
//! }
//!
//! /// Keeps the odd numbers.
//! #[astrakahn::transductor]
//! fn odd(number: Number) -> Option<Number> {
//!     (number.n % 2 != 0).then_some(number)
//! }
//!
//! /// Counts from 1 to n.
//! #[astrakahn::inductor]
//! fn range(limit: &Number, sent: &mut i64) -> Option<Number> {
//!     (*sent < limit.n).then(|| {
//!         *sent += 1;
//!         Number { n: *sent }
//!     })
//! }
//!
//! /// Sums a list.
//! #[astrakahn::reductor(category = "MU")]
//! fn add(a: Number, b: Number) -> Result<Number, &'static str> {
//!     Ok(Number { n: a.n.checked_add(b.n).ok_or("the sum overflows")? })
//! }
//!
//! use astrakahn::testing::{TestBox, json};
//!
//! let numbers = TestBox::new("range").run([json!({"n": 5})]).outputs.remove(0);
//! let odd_ones = TestBox::new("odd").run(numbers).outputs.remove(0);
//! assert_eq!(TestBox::new("add").reduce(odd_ones).outputs, [[json!({"n": 9})]]);
//! ```
//!
//! A box must be pure. The host may run it in many instances, stop it between any two steps,
//! and run a step again.
//!
//! # Outputs
//!
//! | A step returns | Meaning |
//! |---|---|
//! | `T`, which is `Serialize` | one output, and a message on it |
//! | `Option<T>` | one output, and perhaps a message |
//! | `(T, Option<U>, …)` | an output for each element, up to 16 |
//! | [`Each<T, N>`](Each) | `N` outputs, alone or as an element of a tuple |
//! | `Result<…, E>`, where `E` is `Display` | any of these, or a refusal of the input |
//!
//! The type decides, however it is spelt, so an alias means what it stands for. To send a
//! tuple as one message, put it in a tuple: `((x, y),)`.
//!
//! A `Result` anywhere but outermost is refused:
//!
//! ```compile_fail,E0277
//! #[astrakahn::transductor]
//! fn misplaced(n: i64) -> Option<Result<i64, String>> {
//!     Some(Ok(n))
//! }
//! ```
//!
//! # Parameters
//!
//! A box that is used as `longer[than=3]` takes one more argument: a reference to a type that
//! is `Deserialize`. It is read once for each instance, so with `#[serde(try_from = "…")]` it
//! can hold something costly, such as a compiled pattern. A name that it lacks is an error.
//!
//! ```
//! use astrakahn::testing::{TestBox, json};
//!
//! #[derive(serde::Deserialize)]
//! struct Limit {
//!     than: usize,
//! }
//!
//! #[astrakahn::transductor]
//! fn longer(text: String, limit: &Limit) -> Option<String> {
//!     (text.len() > limit.than).then_some(text)
//! }
//!
//! let mut longer = TestBox::with_parameters("longer", json!({"than": 3}))?;
//! assert_eq!(longer.run([json!("box"), json!("mark")]).outputs, [[json!("mark")]]);
//! # Ok::<(), String>(())
//! ```
//!
//! # Options
//!
//! Every attribute takes `name = "…"`, in place of the function's, and `encoding = "cbor"`,
//! in place of `"json"`. The first line of the function's documentation is the box's help.
//!
//! # Passports
//!
//! A box's passport comes from those types in its signature that are
//! [`Describe`](trait@Describe). Any other is `any`.
//!
//! ```
//! #[derive(serde::Serialize, astrakahn::Describe)]
//! struct Length {
//!     bytes: usize,
//! }
//!
//! #[astrakahn::transductor]
//! fn measure(text: String) -> Length {
//!     Length { bytes: text.len() }
//! }
//!
//! let passport = astrakahn::testing::passport("measure");
//! assert_eq!(passport.unwrap(), "<string | | {bytes: int}>");
//! ```
//!
//! The option `passport = "…"` takes its place. [`solution`] gives what the host has solved of
//! a variable in it.

#![deny(missing_docs)]

// The attributes name this crate, and its own tests use them.
#[cfg(test)]
extern crate self as astrakahn;

mod blame;
mod box_api;
mod bytes;
mod component;
#[allow(missing_docs, reason = "public only through `__private`")]
mod driver;
mod each;
#[allow(missing_docs, reason = "public only through `__private`")]
mod encoding;
mod parameters;
mod passport;
#[allow(missing_docs, reason = "public only through `__private`")]
mod registry;
#[allow(missing_docs, reason = "public only through `__private`")]
mod shape;
pub mod testing;
mod variables;

pub use blame::Blame;
pub use bytes::Bytes;
pub use each::Each;
pub use passport::{Describe, Direction, Rest, Term};
pub use variables::{solution, variables};

/// Derives [`Describe`](trait@Describe) from a type's fields and its `#[serde(…)]` attributes.
///
/// A field whose type lacks the trait is `any`, and so is whatever `with`, `from` or `into`
/// hands to your own code.
///
/// ```
/// use astrakahn::{Describe, Direction};
///
/// #[derive(serde::Serialize, serde::Deserialize, Describe)]
/// #[serde(rename_all = "camelCase")]
/// struct Visit {
///     user_id: u64,
///     #[serde(default)]
///     tags: Vec<String>,
/// }
///
/// let [read, written] = [Direction::Read, Direction::Write].map(Visit::term);
/// assert_eq!(read.to_string(), "{userId: int, tags: (option (array string))}");
/// assert_eq!(written.to_string(), "{userId: int, tags: (array string)}");
/// ```
pub use astrakahn_macros::Describe;

/// Makes a transductor of a function `(input) -> outputs`.
///
/// It takes one step for each input. The input may borrow from its message, and the
/// [outputs](crate#outputs) from the input. An input that cannot be read as its type is refused.
///
/// ```
/// use std::borrow::Cow;
///
/// use astrakahn::testing::{TestBox, json};
///
/// #[derive(serde::Deserialize)]
/// struct Event<'a> {
///     #[serde(borrow)]
///     path: Cow<'a, str>,
///     status: u16,
/// }
///
/// /// Sends every status to output 1, and the path of each failure to output 2.
/// #[astrakahn::transductor]
/// fn triage(event: Event<'_>) -> (u16, Option<Cow<'_, str>>) {
///     (event.status, (event.status >= 400).then_some(event.path))
/// }
///
/// let events = [json!({"path": "/", "status": 200}), json!({"path": "/x", "status": 404})];
/// let outcome = TestBox::new("triage").run(events);
/// assert_eq!(outcome.outputs, [vec![json!(200), json!(404)], vec![json!("/x")]]);
/// ```
pub use astrakahn_macros::transductor;

/// Makes an inductor of a function `(&input, &mut cursor) -> Option<outputs>`.
///
/// The function is called again and again for each input, until it returns `None`. Each call
/// is a step, and `Some` holds its [outputs](crate#outputs). An `Err` around the `Option`
/// refuses the input; what earlier steps sent stays sent.
///
/// The cursor starts as its `Default`. Under pressure it is encoded beside the input, to be
/// read again by any instance, so it must hold all that the function needs to go on.
///
/// ```
/// use astrakahn::testing::{TestBox, json};
///
/// /// Sends each character of a string.
/// #[astrakahn::inductor]
/// fn spell(text: &str, offset: &mut usize) -> Option<char> {
///     let next = text[*offset..].chars().next()?;
///     *offset += next.len_utf8();
///     Some(next)
/// }
///
/// let outcome = TestBox::new("spell").run([json!("Zoë")]);
/// assert_eq!(outcome.outputs, [[json!("Z"), json!("o"), json!("ë")]]);
/// ```
///
/// Without the `Option` it could never end:
///
/// ```compile_fail,E0277
/// #[astrakahn::inductor]
/// fn repeat(n: &i64, _: &mut ()) -> i64 {
///     *n
/// }
/// ```
pub use astrakahn_macros::inductor;

/// Makes a reductor of a function `(a, b) -> a ⊕ b`.
///
/// | `category` | `a` is | The host may |
/// |---|---|---|
/// | `"DO"` | from the first input, and the list from the second | |
/// | `"DU"` | the same | reorder the `b`s |
/// | `"MO"` | the first element of the list | |
/// | `"MS"` | the same | split the list, so ⊕ must be associative |
/// | `"MU"` | the same | also reorder it, so ⊕ must be commutative too |
///
/// The function returns the next `a`, or a tuple of that and further [outputs](crate#outputs).
/// An `Err` around either refuses `b`, or the operand that a [`Blame`] names. `b` may borrow
/// from its message; `a` outlives it, and may not.
///
/// A list of one message is its own result, and the function is not called.
///
/// ```
/// use astrakahn::testing::{TestBox, json};
///
/// /// Finds the highest reading, and sends each new record to output 2.
/// #[astrakahn::reductor(category = "MO")]
/// fn highest(a: i64, b: i64) -> (i64, Option<i64>) {
///     (a.max(b), (b > a).then_some(b))
/// }
///
/// let outcome = TestBox::new("highest").reduce([3, 5, 4, 9].map(|n| json!(n)));
/// assert_eq!(outcome.outputs, [vec![json!(9)], vec![json!(5), json!(9)]]);
/// ```
pub use astrakahn_macros::reductor;

/// What the attributes expand to. It may change in any release.
#[doc(hidden)]
pub mod __private {
    pub use crate::__register as register;
    pub use crate::driver::{inductor, reductor, transductor};
    pub use crate::encoding::{Cbor, Encoding, Json};
    pub use crate::parameters::NoParameters;
    pub use crate::passport::derive as derive_passport;
    pub use crate::passport::parts::{Fields, choice, named};
    pub use crate::passport::probe::{Ordinary, Probe, add_ports};
    pub use crate::registry::{Definition, add_definition};
    pub use crate::shape::{End, List, Plain, Shape, count_outputs, no_argument, reason};
}
