//! The messages that the fast path has to make, rather than pass on.

use ak_lang::machine::{Part, Transition};
use ak_message::{Composer, Encoding, Item, Value, join_json_records};

use super::FastPath;
use crate::vertex::synchroniser::choose::{failure, undefined};
use crate::vertex::synchroniser::job::send;
use crate::vertex::synchroniser::replica::Halt;

impl<'a> FastPath<'a> {
    /// Whether each store variable among `parts` holds a message. The rest is for a full step.
    pub(super) fn has_messages_for(&self, parts: &[Part]) -> bool {
        parts.iter().all(|part| match part {
            Part::Stored(index) => {
                self.stores[*index].is_some_and(|it| matches!(it.item, Item::Message(_)))
            }
            _ => true,
        })
    }

    #[inline]
    pub(super) fn compose(
        &mut self,
        transition: &Transition,
        parts: &[Part],
        this: &'a [u8],
        output: usize,
    ) -> Result<(), Halt> {
        self.flush(output);
        self.bytes.clear();
        let is_json = self.program.encoding == Encoding::Json;
        let mut whole = |part| self.whole(part, this);
        let is_made = match parts {
            [only] if let Some(message) = whole(only) => {
                send(&mut self.outputs[output], Item::Message(message));
                return Ok(());
            }
            [first, second] if is_json => whole(first)
                .zip(whole(second))
                .is_some_and(|(first, second)| join_json_records(first, second, self.bytes)),
            _ => false,
        };
        let (program, item) = (self.program, Some(Item::Message(this)));
        if !is_made {
            let mut composer = Composer::new(program.encoding);
            for part in parts {
                match (self.whole(part, this), part) {
                    (Some(message), _) => composer.add(Value::new(program.encoding, message)),
                    (None, Part::Integer(name, value)) => {
                        let value = self
                            .evaluate(value)
                            .map_err(|why| undefined(program, transition, item, why))?;
                        composer.add_integer(name, value);
                    }
                    (None, _) => unreachable!("the transition is simple, and its stores are full"),
                }
            }
            composer
                .write(self.bytes)
                .map_err(|why| failure(program, transition, item, why))?;
        }
        let size = program.bounds.check_size(self.bytes.len());
        size.map_err(|why| {
            failure(
                program,
                transition,
                item,
                format_args!("what it makes is too large, since {why}"),
            )
        })?;
        send(&mut self.outputs[output], Item::Message(self.bytes));
        Ok(())
    }

    /// The part, if it is a whole message. A store variable then counts as read.
    #[inline]
    fn whole(&mut self, part: &Part, this: &'a [u8]) -> Option<&'a [u8]> {
        let stored = match part {
            Part::This => return Some(this),
            Part::Stored(index) => self.stores[*index].as_mut()?,
            Part::Tail | Part::Integer(..) => return None,
        };
        stored.unread_from = None;
        match stored.item {
            Item::Message(message) => Some(message),
            Item::Mark(_) => None,
        }
    }
}
