//! Adds a session's key to what its reductor sends.

use std::sync::Arc;

use ak_message::{Composer, Encoding, Kind, Member, Value, concat_records};

use super::round::Effect;
use crate::Fault;
use crate::vertex::steps::output::Output;
use crate::vertex::steps::reader::{Field, Reader, Rows};

pub(super) struct Key {
    names: Vec<String>,
    fields: Vec<Field>,
    pub encoding: Encoding,
}

impl Key {
    pub fn new(names: &[String], reader: &mut Reader) -> Self {
        Self {
            names: names.to_vec(),
            fields: reader.key_by(names),
            encoding: reader.encoding(),
        }
    }

    /// The key's fields, spelt as in this row.
    pub fn record(&self, rows: &Rows, row: usize) -> Vec<u8> {
        let (mut composer, mut record) = (Composer::new(self.encoding), Vec::new());
        for (name, field) in self.names.iter().zip(&self.fields) {
            composer.add_field(
                name,
                rows.value(row, *field).expect("the reader requires it"),
            );
        }
        composer.write(&mut record).expect("it is a record");
        record
    }

    /// Sends a message. A record gets the fields of `key` first, in place of any that it has.
    fn send(&self, key: &[u8], output: usize, message: &[u8], out: &mut Output) {
        let [key, value] = [key, message].map(|it| Value::new(self.encoding, it));
        if value.kind() != Kind::Record {
            return out.send(output, message, None);
        }
        let is_own = |it: &Member<'_>| self.names.iter().all(|name| *name.as_bytes() != *it.name);
        let sent = out.compose((output, None), false, |bytes| {
            let members = value.members();
            if members.iter().all(is_own) {
                return concat_records(key, value, bytes);
            }
            let mut composer = Composer::new(self.encoding);
            composer.add(key);
            composer.add_members(Kind::Record, members.into_iter().filter(is_own));
            composer.write(bytes).expect("both are records");
        });
        if let Err(why) = sent {
            let message = Some(key.show());
            out.report(Fault {
                message,
                ..out.too_large(&why)
            });
        }
    }

    /// Gives a fault that ends the stream to the caller, who may have results to send before it.
    pub fn carry_out(
        &self,
        key: &[u8],
        effect: Effect<'_>,
        out: &mut Output,
    ) -> Option<Arc<Fault>> {
        match effect {
            Effect::Sent(output, message) => self.send(key, output, &message, out),
            Effect::Fault(fault) if fault.of_one_message && out.sets_aside_faults() => {
                out.report(*fault)
            }
            Effect::Fault(fault) => return Some(fault.into()),
            Effect::Broken(fault) => return Some(fault),
            Effect::SetAside(letters) => out.set_aside(letters),
        }
        None
    }
}
