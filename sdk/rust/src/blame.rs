/// The error of a reductor that says which operand it refuses.
///
/// Any other error refuses `b`, and so does one that `?` converts.
///
/// ```
/// use astrakahn::Blame;
/// use astrakahn::testing::{TestBox, json};
///
/// #[astrakahn::reductor(category = "MO")]
/// fn divide(a: u64, b: u64) -> Result<u64, Blame<&'static str>> {
///     if a == 0 {
///         return Err(Blame::A("there is nothing to divide"));
///     }
///     Ok(a.checked_div(b).ok_or("division by zero")?)
/// }
///
/// let outcome = TestBox::new("divide").reduce([0, 12, 0, 4].map(|n| json!(n)));
/// assert_eq!(outcome.outputs, [[json!(3)]]);
/// assert_eq!(outcome.reasons(), ["there is nothing to divide", "division by zero"]);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Blame<E = String> {
    /// Refuses `a`. The next element of a monadic list takes its place; a dyadic list is
    /// set aside with it.
    A(E),
    /// Refuses `b`, which is skipped. The result so far is kept.
    B(E),
}

impl<E> From<E> for Blame<E> {
    fn from(reason: E) -> Self {
        Self::B(reason)
    }
}
