//! `--meta`: the field that says where a message came from.

use ak_message::{Bounds, Encoding, Kind, Schema, Value, concat_records, write_json_string};

use super::BadRecord;

/// Adds the field to messages.
pub(crate) struct Meta<'a> {
    field: &'a str,
    bounds: Bounds,
    /// The record to be added, as far as its last value, which is a number.
    opening: Vec<u8>,
    added: Vec<u8>,
}

impl<'a> Meta<'a> {
    /// The record has a text, as in `("file", "a.csv")`, and then a number with this name.
    pub fn new(field: &'a str, (name, text): (&str, &str), number: &str, bounds: Bounds) -> Self {
        let mut opening = b"{".to_vec();
        for (word, after) in [(field, ":{"), (name, ":"), (text, ","), (number, ":")] {
            write_json_string(word, &mut opening);
            opening.extend_from_slice(after.as_bytes());
        }
        Self {
            field,
            bounds,
            opening,
            added: Vec::new(),
        }
    }

    /// Appends `message` with the field. After an error, part of it may have been written.
    pub fn add(
        &mut self,
        encoding: Encoding,
        message: &[u8],
        number: u64,
        out: &mut Vec<u8>,
    ) -> Result<(), BadRecord> {
        let (value, field, mut is_taken) = (Value::new(encoding, message), self.field, false);
        if value.kind() != Kind::Record {
            return Err(BadRecord::because(
                "--meta adds a field, and this is no record",
            ));
        }
        value.for_each_member(|member| is_taken |= *member.name == *field.as_bytes());
        if is_taken {
            return Err(BadRecord::because(format!(
                "it has a field `{field}` already; give --meta another name"
            )));
        }
        self.added.clone_from(&self.opening);
        (self.added).extend_from_slice(itoa::Buffer::new().format(number).as_bytes());
        self.added.extend_from_slice(b"}}\n");
        self.added = encoding.respell_json(std::mem::take(&mut self.added));
        let start = out.len();
        concat_records(value, Value::new(encoding, &self.added), out);
        (self.bounds.check_size(out.len() - start - 1)).map_err(BadRecord::because)
    }
}

/// What a message must fit before `field` has been added to it.
pub(super) fn schema_without(schema: Option<&Schema>, field: Option<&str>) -> Option<Schema> {
    let mut schema = schema?.clone();
    if let Schema::Record(fields) = &mut schema {
        fields.retain(|(name, _)| Some(&**name) != field);
    }
    Some(schema)
}
