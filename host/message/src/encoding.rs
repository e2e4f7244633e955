//! The two spellings of a message, and the way from one to the other.

use serde::{Deserialize, Serialize};

use crate::{Bounds, Malformed, cbor, json};

/// How a message is written as bytes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Encoding {
    /// JSON text.
    #[default]
    Json,
    /// CBOR, with text keys and no tags.
    Cbor,
}

impl Encoding {
    /// Checks that `bytes` are exactly one message.
    pub fn check(self, bytes: &[u8], bounds: Bounds) -> Result<(), Malformed> {
        match self {
            Self::Json => check_utf8(bytes).and_then(|()| json::check_json_syntax(bytes, bounds)),
            Self::Cbor => cbor::check(bytes, bounds),
        }
    }

    /// Appends a checked message as a line of JSON. A byte string becomes base64. On an
    /// error, which a NaN or an infinity gives, `out` is left as it was.
    pub fn write_json(self, message: &[u8], out: &mut Vec<u8>) -> Result<(), Malformed> {
        let start = out.len();
        match self {
            Self::Json => {
                json::write_json_line(message, out);
                Ok(())
            }
            Self::Cbor => cbor::write_json(message, out).inspect_err(|_| out.truncate(start)),
        }
    }

    /// A checked message as JSON text for a person. What JSON cannot express is given in
    /// CBOR's diagnostic notation, as a JSON string.
    pub fn show(self, message: &[u8]) -> String {
        let mut line = Vec::new();
        match self.write_json(message, &mut line) {
            Ok(()) => String::from_utf8_lossy(line.trim_ascii_end()).into_owned(),
            Err(_) => serde_json::Value::from(minicbor::display(message).to_string()).to_string(),
        }
    }

    /// The message `null`.
    pub fn null(self) -> &'static [u8] {
        match self {
            Self::Json => b"null\n",
            Self::Cbor => b"\xF6",
        }
    }

    /// Spells a value as a message, if it is within the limits of one.
    pub fn encode(self, value: &serde_json::Value) -> Result<Vec<u8>, Malformed> {
        let line = format!("{value}\n").into_bytes();
        Self::Json.check(&line, Bounds::WIDEST)?;
        Ok(self.respell_json(line))
    }

    /// A checked line of JSON, as a message in this encoding.
    pub fn respell_json(self, line: Vec<u8>) -> Vec<u8> {
        match self {
            Self::Json => line,
            Self::Cbor => {
                let mut out = Vec::new();
                cbor::write_from_json(&line, &mut out);
                out
            }
        }
    }
}

pub(crate) fn check_utf8(bytes: &[u8]) -> Result<(), Malformed> {
    match simdutf8::compat::from_utf8(bytes) {
        Ok(_) => Ok(()),
        Err(error) => Err(Malformed::NotUtf8 {
            at: error.valid_up_to(),
        }),
    }
}
