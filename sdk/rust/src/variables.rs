//! The solutions of a box's passport variables, which the host gives it at set-up.

use std::cell::RefCell;
use std::collections::BTreeMap;

use crate::{Term, passport};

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

/// What the solution of the variable `$name` says of values, if the passport has that variable.
///
/// A literal gives its type, and an abstract term is [`Term::Any`]; [`variables`] has their text.
///
/// ```
/// use astrakahn::Term;
/// use astrakahn::testing::{TestBox, json};
///
/// #[astrakahn::transductor(passport = "<$item | | bool>")]
/// fn is_numbered(_: serde::de::IgnoredAny) -> Option<bool> {
///     Some(astrakahn::solution("item")?.field("id") == Some(&Term::Int))
/// }
///
/// let solved = [("item", "{id: int, name: string}")];
/// let mut is_numbered = TestBox::with_variables("is_numbered", json!({}), &solved)?;
/// assert_eq!(is_numbered.run([json!({"id": 7, "name": "x"})]).outputs, [[json!(true)]]);
/// # Ok::<(), String>(())
/// ```
pub fn solution(name: &str) -> Option<Term> {
    VARIABLES.with_borrow(|variables| variables.get(name).map(|text| passport::parse(text)))
}

pub(crate) fn set(variables: impl IntoIterator<Item = (String, String)>) {
    VARIABLES.set(variables.into_iter().collect());
}
