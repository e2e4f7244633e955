use std::fmt;
use std::ops::{Deref, DerefMut};

use base64::prelude::{BASE64_STANDARD, Engine};
use serde::de::{self, Deserialize, Deserializer, Unexpected, Visitor};
use serde::{Serialize, Serializer};

/// A byte string: base64 in JSON, and the bytes themselves in CBOR.
///
/// To serde a plain `Vec<u8>` is a list of integers.
///
/// ```
/// use astrakahn::Bytes;
/// use astrakahn::testing::{TestBox, json};
///
/// #[astrakahn::transductor]
/// fn reverse(mut data: Bytes) -> Bytes {
///     data.reverse();
///     data
/// }
///
/// let outcome = TestBox::new("reverse").run([json!("AQID")]);
/// assert_eq!(outcome.outputs, [[json!("AwIB")]]);
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Bytes(pub Vec<u8>);

impl Deref for Bytes {
    type Target = Vec<u8>;

    fn deref(&self) -> &Vec<u8> {
        &self.0
    }
}

impl DerefMut for Bytes {
    fn deref_mut(&mut self) -> &mut Vec<u8> {
        &mut self.0
    }
}

impl AsRef<[u8]> for Bytes {
    fn as_ref(&self) -> &[u8] {
        &self.0
    }
}

impl From<Vec<u8>> for Bytes {
    fn from(bytes: Vec<u8>) -> Self {
        Self(bytes)
    }
}

impl From<Bytes> for Vec<u8> {
    fn from(bytes: Bytes) -> Self {
        bytes.0
    }
}

impl FromIterator<u8> for Bytes {
    fn from_iter<I: IntoIterator<Item = u8>>(bytes: I) -> Self {
        Self(Vec::from_iter(bytes))
    }
}

impl Serialize for Bytes {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_bytes(&self.0)
    }
}

impl<'de> Deserialize<'de> for Bytes {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        // Asked for bytes, serde_json would give those of the base64 text.
        deserializer.deserialize_any(BytesVisitor)
    }
}

struct BytesVisitor;

impl Visitor<'_> for BytesVisitor {
    type Value = Bytes;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("a byte string, or base64")
    }

    fn visit_bytes<E: de::Error>(self, bytes: &[u8]) -> Result<Bytes, E> {
        Ok(Bytes(bytes.to_vec()))
    }

    /// A CBOR box meets text too, when the message has been JSON on its way.
    fn visit_str<E: de::Error>(self, text: &str) -> Result<Bytes, E> {
        let decoded = BASE64_STANDARD.decode(text);
        decoded
            .map(Bytes)
            .map_err(|_| E::invalid_value(Unexpected::Other("text"), &self))
    }
}
