//! The solutions of a box's passport variables, which the host gives it at set-up.

use std::cell::RefCell;
use std::collections::BTreeMap;

thread_local! {
    static VARIABLES: RefCell<BTreeMap<String, String>> = const { RefCell::new(BTreeMap::new()) };
}

/// The variables of this box's passport that the host has solved, each with its solution as
/// MDL text.
///
/// They are the same for the whole life of an instance, and are there while its
/// [parameters](crate#parameters) are read. Each call makes a copy, so that is the place to
/// prepare something from them.
///
/// ```
/// use astrakahn::testing::{TestBox, json};
///
/// #[astrakahn::transductor(passport = "<$item | | string>")]
/// fn kind(_: serde::de::IgnoredAny) -> Option<String> {
///     astrakahn::variables().remove("item")
/// }
///
/// let mut kind = TestBox::with_variables("kind", json!({}), &[("item", "int")])?;
/// assert_eq!(kind.run([json!(7)]).outputs, [[json!("int")]]);
/// # Ok::<(), String>(())
/// ```
pub fn variables() -> BTreeMap<String, String> {
    VARIABLES.with_borrow(BTreeMap::clone)
}

pub(crate) fn set(variables: impl IntoIterator<Item = (String, String)>) {
    VARIABLES.set(variables.into_iter().collect());
}
