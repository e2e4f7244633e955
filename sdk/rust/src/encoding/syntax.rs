//! What an encoding supplies to the serializer.

use super::Error;

pub(super) type Written = Result<(), Error>;

#[derive(Clone, Copy)]
pub(super) enum Container {
    List,
    Record,
}

/// How an encoding spells each kind of value.
pub(super) trait Syntax {
    fn null(out: &mut Vec<u8>);
    fn bool(out: &mut Vec<u8>, value: bool);
    fn unsigned(out: &mut Vec<u8>, value: u64);
    fn signed(out: &mut Vec<u8>, value: i64);
    fn single(out: &mut Vec<u8>, value: f32) -> Written;
    fn double(out: &mut Vec<u8>, value: f64) -> Written;
    fn string(out: &mut Vec<u8>, value: &str);
    fn bytes(out: &mut Vec<u8>, value: &[u8]);
    /// A value that is given as JSON.
    fn json_text(out: &mut Vec<u8>, json: &str) -> Written;
    /// Whether the value that starts with this byte is a string.
    fn starts_string(byte: u8) -> bool;

    fn open(out: &mut Vec<u8>, container: Container, expected: usize);
    /// Comes between the elements of a list, or the fields of a record.
    fn comma(out: &mut Vec<u8>);
    /// Comes between a key and its value.
    fn colon(out: &mut Vec<u8>);
    /// All that comes before the value of a struct's field.
    #[inline]
    fn field_name(out: &mut Vec<u8>, is_first: bool, name: &str) {
        if !is_first {
            Self::comma(out);
        }
        Self::string(out, name);
        Self::colon(out);
    }
    /// Closes the container that was opened at `start`. `count` may not be as expected.
    fn close(out: &mut Vec<u8>, container: Container, start: usize, expected: usize, count: usize);
}
