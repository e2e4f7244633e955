//! Takes a transition: its assignments from left to right, its sends, and its `goto`.

use std::fmt::Display;

use ak_lang::machine::{Action, Dispatch, Message, Part, Pattern, Payload, Transition, Trigger};
use ak_lang::{Expr, Values};
use ak_message::{Composer, Item, Kind, Malformed, Member, Value};

use super::choose::{failure, inside_variant, undefined};
use super::program::MachineProgram;
use super::replica::{Halt, Outgoing, OwnedItem, Replica, Scratch, Stored};

pub(super) struct Firing<'p, 's, 'a> {
    pub program: &'p MachineProgram,
    pub replica: &'s mut Replica,
    pub indices: &'s [i64],
    pub scratch: &'s mut Scratch,
    pub transition: &'p Transition,
    pub this: Option<Item<'a>>,
}

impl Firing<'_, '_, '_> {
    #[inline]
    pub fn fire(mut self) -> Result<(), Halt> {
        let mut bytes = std::mem::take(&mut self.scratch.bytes);
        bytes.clear();
        self.scratch.sends.clear();
        for action in &self.transition.actions {
            self.assign(action, &mut bytes)?;
        }
        for send in &self.transition.sends {
            self.send(send, &mut bytes)?;
        }
        self.scratch.bytes = bytes;
        self.replica.state = self.transition.next;
        if self.transition.next == 0 {
            self.replica.stores.fill(None);
        }
        Ok(())
    }

    fn assign(&mut self, action: &Action, bytes: &mut Vec<u8>) -> Result<(), Halt> {
        match action {
            Action::SetVariable(index, value) => {
                let value = self.program.machine.variables[*index].wrap(self.evaluate(value)?);
                *self
                    .replica
                    .variables
                    .get_mut(*index)
                    .ok_or(Halt::NeedsVariables)? = value;
            }
            Action::SetLocal(index, value) => self.scratch.locals[*index] = self.evaluate(value)?,
            Action::Store(index, message) => {
                let kept = match self.make(message, &[], bytes)? {
                    Outgoing::Message(_) => OwnedItem::Message(bytes.as_slice().into()),
                    Outgoing::Mark(depth) => OwnedItem::Mark(depth),
                };
                bytes.clear();
                let moved_from = self.note_read(message);
                let has_this = message
                    .parts
                    .iter()
                    .any(|part| matches!(part, Part::This | Part::Tail));
                let came_from = self
                    .transition
                    .on
                    .as_ref()
                    .filter(|_| has_this)
                    .map(|on| on.input as u32)
                    .or(moved_from);
                let unread_from = came_from.filter(|_| matches!(kept, OwnedItem::Message(_)));
                self.replica.stores[*index] = Some(Stored { kept, unread_from });
            }
        }
        Ok(())
    }

    #[inline]
    fn send(
        &mut self,
        Dispatch { output, payload }: &Dispatch,
        bytes: &mut Vec<u8>,
    ) -> Result<(), Halt> {
        let channel = &self.program.machine.outputs[*output];
        let name = &channel.name;
        let sent = match payload {
            Payload::Mark(depth) => {
                let depth = self.evaluate(depth)?;
                Outgoing::Mark(
                    u32::try_from(depth)
                        .map_err(|_| self.fail(format_args!("there is no mark `@{depth}`")))?,
                )
            }
            Payload::Message(message) => {
                let sent = self.make(message, self.indices, bytes)?;
                self.note_read(message);
                sent
            }
        };
        match (&sent, channel.depth) {
            (Outgoing::Mark(0), _) => {
                self.replica.close(*output);
                return Ok(());
            }
            (_, None) => {
                return Err(self.fail(format_args!("it sends on `{name}`, which is cancelled")));
            }
            _ if self.replica.has_closed(*output) => {
                return Err(self.fail(format_args!("it sends on `{name}` after `@0`")));
            }
            (Outgoing::Mark(mark), Some(depth)) if *mark > depth => {
                return Err(self.fail(format_args!(
                    "`@{mark}` is too deep for `{name}`, which has depth {depth}"
                )));
            }
            (Outgoing::Message(_), _)
                if self.indices.len() < self.program.machine.indices.len() =>
            {
                return Err(Halt::NeedsIndex);
            }
            _ => {}
        }
        self.scratch.sends.push((*output, sent));
        Ok(())
    }

    /// Appends the message to `bytes`. If it is a record, it gets any of `indices` that it lacks.
    #[inline]
    fn make(
        &self,
        message: &Message,
        indices: &[i64],
        bytes: &mut Vec<u8>,
    ) -> Result<Outgoing, Halt> {
        let (start, encoding) = (bytes.len(), self.program.encoding);
        let Some(variant) = &message.variant else {
            return self.concatenate(&message.parts, indices, bytes);
        };
        let mut inner = Vec::new();
        if let Outgoing::Mark(_) = self.concatenate(&message.parts, &[], &mut inner)? {
            return Err(self.fail("a mark cannot be put in a variant"));
        }
        let mut composer = Composer::new(encoding);
        composer.add_field(variant, Value::new(encoding, &inner));
        self.write(composer, indices, bytes)?;
        // Nothing else adds a level, and a short message cannot have too many.
        if bytes.len() - start > self.program.bounds.nesting {
            encoding
                .check(&bytes[start..], self.program.bounds)
                .map_err(|why| self.too_large(why))?;
        }
        Ok(Outgoing::Message(start..bytes.len()))
    }

    #[inline]
    fn concatenate(
        &self,
        parts: &[Part],
        indices: &[i64],
        bytes: &mut Vec<u8>,
    ) -> Result<Outgoing, Halt> {
        let (start, encoding) = (bytes.len(), self.program.encoding);
        let lone = match parts {
            [] => Some(Item::Message(encoding.null())),
            [only] => self.whole(only)?,
            _ => None,
        };
        match lone {
            Some(Item::Mark(depth)) => return Ok(Outgoing::Mark(depth)),
            Some(Item::Message(message))
                if indices.is_empty() || Value::new(encoding, message).kind() != Kind::Record =>
            {
                bytes.extend_from_slice(message);
            }
            _ => {
                let mut composer = Composer::new(encoding);
                for part in parts {
                    match (part, self.whole(part)?) {
                        (_, Some(Item::Mark(_))) => {
                            return Err(self.fail("a mark cannot be joined with anything"));
                        }
                        (_, Some(Item::Message(message))) => {
                            composer.add(Value::new(encoding, message))
                        }
                        (Part::Integer(name, value), None) => {
                            composer.add_integer(name, self.evaluate(value)?)
                        }
                        (_, None) => self.add_tail(&mut composer),
                    }
                }
                self.write(composer, indices, bytes)?;
            }
        }
        Ok(Outgoing::Message(start..bytes.len()))
    }

    /// The part, if it is a whole message or mark.
    #[inline]
    fn whole(&self, part: &Part) -> Result<Option<Item<'_>>, Halt> {
        match part {
            Part::This => Ok(self.this),
            Part::Stored(index) => match &self.replica.stores[*index] {
                Some(stored) => Ok(Some(stored.kept.item())),
                None => Err(self.fail(format_args!(
                    "the store variable `{}` is empty",
                    self.program.machine.stores[*index]
                ))),
            },
            Part::Tail | Part::Integer(..) => Ok(None),
        }
    }

    fn add_tail<'c>(&'c self, composer: &mut Composer<'c>) {
        let (
            Some(Trigger {
                pattern:
                    Pattern::Data {
                        variant,
                        fields: Some(fields),
                    },
                ..
            }),
            Some(Item::Message(message)),
        ) = (&self.transition.on, self.this)
        else {
            unreachable!("only a pattern with fields has a tail");
        };
        let whole = Value::new(self.program.encoding, message);
        let inner = variant
            .as_ref()
            .and_then(|name| inside_variant(self.program, &whole.members(), name));
        let matched = inner.unwrap_or(whole);
        let is_left = |(position, member): &(usize, Member<'_>)| match matched.kind() {
            Kind::Record => fields
                .iter()
                .all(|(name, _)| *name.as_bytes() != *member.name),
            _ => *position >= fields.len(),
        };
        composer.add_members(
            matched.kind(),
            matched
                .members()
                .into_iter()
                .enumerate()
                .filter(is_left)
                .map(|(_, member)| member),
        );
    }

    #[inline]
    fn write<'c>(
        &'c self,
        mut composer: Composer<'c>,
        indices: &[i64],
        bytes: &mut Vec<u8>,
    ) -> Result<(), Halt> {
        for (index, value) in self.program.machine.indices.iter().zip(indices) {
            composer.add_fallback(&index.name, *value);
        }
        let start = bytes.len();
        composer.write(bytes).map_err(|why| self.fail(why))?;
        self.program
            .bounds
            .check_size(bytes.len() - start)
            .map_err(|why| self.too_large(why))
    }

    /// Marks the store variables in `message` as read. Returns the input of one that was not.
    fn note_read(&mut self, message: &Message) -> Option<u32> {
        let mut was_unread = None;
        for part in &message.parts {
            if let Part::Stored(index) = part
                && let Some(stored) = &mut self.replica.stores[*index]
            {
                was_unread = stored.unread_from.take().or(was_unread);
            }
        }
        was_unread
    }

    #[inline]
    fn evaluate(&self, expression: &Expr) -> Result<i64, Halt> {
        let values = Values {
            variables: &self.replica.variables,
            locals: &self.scratch.locals,
            indices: self.indices,
        };
        expression
            .evaluate(&values)
            .map_err(|why| undefined(self.program, self.transition, self.this, why))
    }

    fn too_large(&self, why: Malformed) -> Halt {
        self.fail(format_args!("what it makes is too large, since {why}"))
    }

    fn fail(&self, reason: impl Display) -> Halt {
        failure(self.program, self.transition, self.this, reason)
    }
}
