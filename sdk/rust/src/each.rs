/// `N` outputs of one type, for a box that has too many for a tuple or picks one by number.
///
/// ```
/// use astrakahn::Each;
/// use astrakahn::testing::{TestBox, json};
///
/// #[astrakahn::transductor]
/// fn shard(key: usize) -> Each<usize, 32> {
///     Each::only(key % 32, key)
/// }
///
/// let outcome = TestBox::new("shard").run([json!(33)]);
/// assert_eq!(outcome.outputs.len(), 32);
/// assert_eq!(outcome.outputs[1], [json!(33)]);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Each<T, const N: usize>(pub [Option<T>; N]);

impl<T, const N: usize> Each<T, N> {
    /// Sends `message` on one output, counted from 0, and nothing on the others.
    ///
    /// # Panics
    ///
    /// If `index` is `N` or more.
    #[track_caller]
    pub fn only(index: usize, message: T) -> Self {
        let mut messages = [const { None }; N];
        messages[index] = Some(message);
        Self(messages)
    }
}
