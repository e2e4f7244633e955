//! From a value to the JSON that the interpreter would write for it.

use ak_jq::number::Number;
use ak_jq::text::{plain_length, write_string};
use ak_message::Bounds;

use super::value::{Frame, Outcome, Stop, Value};

impl<'a> Frame<'a> {
    /// Makes `line` a message in a batch's form.
    pub fn write_line(
        &mut self,
        value: Value<'a>,
        bounds: Bounds,
        line: &mut Vec<u8>,
    ) -> Outcome<()> {
        line.clear();
        self.write(value, bounds.nesting, line)?;
        line.push(b'\n');
        (line.len() <= bounds.bytes)
            .then_some(())
            .ok_or(Stop::Declined)
    }

    /// It may nest `depth` deep.
    fn write(&mut self, value: Value<'a>, depth: usize, out: &mut Vec<u8>) -> Outcome<()> {
        let deeper = || depth.checked_sub(1).ok_or(Stop::Declined);
        self.spend(1)?;
        match value {
            Value::Null => out.extend_from_slice(b"null"),
            Value::True => out.extend_from_slice(b"true"),
            Value::False => out.extend_from_slice(b"false"),
            Value::Integer(it) => Number::Integer(it.into()).write(out),
            Value::Double(it) if it.is_infinite() => return Err(Stop::Declined),
            Value::Double(it) => Number::Double(it).write(out),
            Value::Spelt(json) => self
                .spend(json.len())
                .map(|()| out.extend_from_slice(json))?,
            Value::Text(_) => write_string(self.text(value)?, out),
            Value::Message => self.copy(self.message, depth, out)?,
            Value::Json(json) => self.copy(json, depth, out)?,
            Value::List(items) => {
                let depth = deeper()?;
                out.push(b'[');
                for item in items {
                    self.write(*item, depth, out)?;
                    out.push(b',');
                }
                out.pop_if(|last| *last == b',');
                out.push(b']');
            }
            Value::Record(fields) => {
                let depth = deeper()?;
                out.push(b'{');
                for (name, value) in fields {
                    write_string(self.text(Value::Text(name))?, out);
                    out.push(b':');
                    self.write(*value, depth, out)?;
                    out.push(b',');
                }
                out.pop_if(|last| *last == b',');
                out.push(b'}');
            }
        }
        Ok(())
    }

    /// Copies JSON without its spacing, and with jq's escapes.
    fn copy(&mut self, json: &'a [u8], mut depth: usize, out: &mut Vec<u8>) -> Outcome<()> {
        self.spend(json.len())?;
        let (mut copied, mut at) = (0, 0);
        while let Some(byte) = json.get(at) {
            at += 1;
            match byte {
                b'[' | b'{' => depth = depth.checked_sub(1).ok_or(Stop::Declined)?,
                b']' | b'}' => depth += 1,
                ..=b' ' => {
                    out.extend_from_slice(&json[copied..at - 1]);
                    copied = at;
                }
                b'"' => {
                    let (start, is_as_jq_has_it);
                    (start, (at, is_as_jq_has_it)) = (at - 1, string_end(json, at));
                    if !is_as_jq_has_it {
                        out.extend_from_slice(&json[copied..start]);
                        let text = self.read(&json[start..at])?;
                        write_string(self.text(text)?, out);
                        copied = at;
                    }
                }
                _ => {}
            }
        }
        out.extend_from_slice(&json[copied..]);
        Ok(())
    }
}

/// Just past the string that goes on at `at`, and whether jq would spell it in the same way.
#[inline]
fn string_end(json: &[u8], mut at: usize) -> (usize, bool) {
    let mut is_as_jq_has_it = true;
    loop {
        at += plain_length(&json[at..]);
        match json[at..] {
            [b'\\', letter, ..] => {
                is_as_jq_has_it &= !matches!(letter, b'u' | b'/');
                at += 2;
            }
            [b'"', ..] => return (at + 1, is_as_jq_has_it),
            _ => (is_as_jq_has_it, at) = (false, at + 1),
        }
    }
}
