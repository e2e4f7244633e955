//! Chooses the transition to take.
//!
//! Each input first gets one candidate for the message at its front: the least recently
//! taken match of the highest group, else an `.else`, else a discard. Room plays no part in
//! that, so a full output can delay a message and never redirect it. Of the candidates in the
//! highest group, the least recently taken that has room wins.

use ak_lang::machine::{Pattern, Transition};
use ak_lang::{Undefined, Values};
use ak_message::{Item, Kind, Member, Members, Value};

use super::program::{Choices, MachineProgram, Readers};
use super::replica::{Halt, Head, Replica, Scratch, Step};
use crate::Fault;

pub(super) struct Choice<'p, 'a> {
    /// `None` discards the message.
    pub transition: Option<&'p Transition>,
    pub taken: Option<(usize, Item<'a>)>,
    pub turn: usize,
    group: usize,
    pub had_rival: bool,
    pub had_rival_for_message: bool,
}

pub(super) struct Chooser<'p, 's> {
    pub program: &'p MachineProgram,
    pub replica: &'s Replica,
    pub indices: &'s [i64],
    pub scratch: &'s mut Scratch,
}

/// Why matching stopped.
enum MatchError {
    Halt(Halt),
    /// A field that the pattern binds does not fit a synchroniser's integers.
    TooLarge(Box<Fault>),
}

impl<'p> Chooser<'p, '_> {
    /// Leaves the chosen transition's locals in the scratch. If there is none, says why.
    #[inline]
    pub fn choose<'a>(
        mut self,
        head: impl Fn(usize) -> Head<'a>,
        has_room: impl Fn(usize) -> bool,
    ) -> Result<Result<Choice<'p, 'a>, Step>, Halt> {
        let choices = &self.program.states[self.replica.state];
        let transitions = &self.program.machine.states[self.replica.state].transitions;
        // Each candidate binds its locals in a stretch of its own.
        let locals = self.program.machine.locals;
        self.scratch
            .locals
            .resize(locals * (transitions.len() + 1), 0);
        self.scratch.awaited_inputs.clear();
        self.scratch.awaited_outputs.clear();

        let mut best: Option<(Choice<'p, 'a>, bool)> = None;
        let mut compete = |chooser: &mut Self, mut choice: Choice<'p, 'a>| {
            let outputs = choice
                .transition
                .iter()
                .flat_map(|transition| &transition.sends)
                .map(|send| send.output);
            let before = chooser.scratch.awaited_outputs.len();
            if best
                .as_ref()
                .is_some_and(|(best, _)| best.group < choice.group)
            {
                return;
            }
            chooser
                .scratch
                .awaited_outputs
                .extend(outputs.filter(|output| !has_room(*output)));
            let is_blocked = chooser.scratch.awaited_outputs.len() > before;
            let rank = |choice: &Choice<'_, '_>, is_blocked| {
                (choice.group, is_blocked, chooser.last_taken(choice.turn))
            };
            match &mut best {
                Some((best, blocked)) if rank(best, *blocked) <= rank(&choice, is_blocked) => {
                    best.had_rival = true
                }
                _ => {
                    choice.had_rival |= best.is_some();
                    best = Some((choice, is_blocked));
                }
            }
        };
        for (slot, (input, readers)) in choices.listens.iter().zip(&choices.readers).enumerate() {
            let item = match head(*input) {
                Head::Item(Item::Mark(0)) if self.replica.has_taken_end(self.program, *input) => {
                    continue;
                }
                Head::Item(item) => item,
                Head::Cut => continue,
                Head::Unknown if choices.listens.len() + choices.spontaneous.len() > 1 => {
                    return Ok(Err(Step::Unsure(*input)));
                }
                Head::Unknown | Head::Nothing => {
                    self.scratch.awaited_inputs.push(*input);
                    continue;
                }
            };
            match self.candidate(choices, transitions, readers, item) {
                Ok(Some(choice)) => compete(
                    &mut self,
                    Choice {
                        taken: Some((*input, item)),
                        ..choice
                    },
                ),
                Ok(None) if item == Item::Mark(0) => {}
                Ok(None) => {
                    let group = transitions.last().map_or(0, |last| last.group);
                    let turn = choices.first_turn + transitions.len() + slot;
                    compete(
                        &mut self,
                        Choice {
                            taken: Some((*input, item)),
                            ..Choice::new(None, turn, group)
                        },
                    );
                }
                Err(MatchError::TooLarge(fault)) => return Ok(Err(Step::Refused(*input, fault))),
                Err(MatchError::Halt(halt)) => return Err(halt),
            }
        }
        for index in &choices.spontaneous {
            let transition = &transitions[*index];
            let choice = Choice::new(
                Some(transition),
                choices.first_turn + index,
                transition.group,
            );
            compete(
                &mut self,
                Choice {
                    had_rival_for_message: choices.spontaneous.len() > 1,
                    ..choice
                },
            );
        }

        Ok(match best {
            Some((choice, false)) => {
                if choice.transition.is_some() {
                    let bound = (choice.turn - choices.first_turn + 1) * locals;
                    self.scratch.locals.copy_within(bound..bound + locals, 0);
                }
                Ok(choice)
            }
            Some((blocked, true)) => {
                // Room for a lower group would not help, and must not wake it.
                let rivals = transitions
                    .iter()
                    .filter(|transition| transition.group == blocked.group);
                let outputs = rivals
                    .flat_map(|transition| &transition.sends)
                    .map(|send| send.output);
                self.scratch
                    .awaited_outputs
                    .retain(|awaited| outputs.clone().any(|output| output == *awaited));
                Err(Step::Waits)
            }
            None if self.scratch.awaited_inputs.is_empty() => Err(Step::Ended { by_choice: false }),
            None => Err(Step::Waits),
        })
    }

    #[inline]
    fn candidate<'a>(
        &mut self,
        choices: &Choices,
        transitions: &'p [Transition],
        readers: &Readers,
        item: Item<'a>,
    ) -> Result<Option<Choice<'p, 'a>>, MatchError> {
        let mut members = Members::new();
        let mut best: Option<Choice<'p, 'a>> = None;
        for indices in [&readers.tested, &readers.fallbacks] {
            for index in indices {
                let transition = &transitions[*index];
                if best
                    .as_ref()
                    .is_some_and(|best| best.group < transition.group)
                {
                    break;
                }
                if self.matches(transition, *index, item, &mut members)? {
                    let turn = choices.first_turn + index;
                    let had_rival = best.is_some();
                    let older = best
                        .take()
                        .filter(|best| self.last_taken(best.turn) <= self.last_taken(turn));
                    let winner =
                        older.unwrap_or(Choice::new(Some(transition), turn, transition.group));
                    best = Some(Choice {
                        had_rival,
                        had_rival_for_message: had_rival,
                        ..winner
                    });
                }
            }
            if best.is_some() {
                break;
            }
        }
        Ok(best)
    }

    /// `members` are those of the message, read when a pattern first needs them.
    #[inline]
    fn matches<'a>(
        &mut self,
        transition: &Transition,
        index: usize,
        item: Item<'a>,
        members: &mut Members<'a>,
    ) -> Result<bool, MatchError> {
        let program = self.program;
        let Some(on) = &transition.on else {
            return Ok(false);
        };
        let locals = &mut self.scratch.locals[(index + 1) * program.machine.locals..];
        let fits = match (&on.pattern, item) {
            (Pattern::Any | Pattern::Else, item) => item != Item::Mark(0),
            (Pattern::Mark(wanted), Item::Mark(depth)) => *wanted == depth,
            (Pattern::AnyMark(local), Item::Mark(depth)) => {
                locals[*local] = depth.into();
                true
            }
            (Pattern::Data { variant, fields }, Item::Message(bytes)) => {
                let value = Value::new(program.encoding, bytes);
                if members.is_empty() {
                    value.for_each_member(|member| members.push(member));
                }
                match (variant, fields) {
                    (None, None) => true,
                    (None, Some(fields)) => bind(program, value.kind(), members, fields, locals)?,
                    (Some(name), _) => match (inside_variant(program, members, name), fields) {
                        (Some(inner), Some(fields)) => {
                            bind(program, inner.kind(), &inner.members(), fields, locals)?
                        }
                        (inner, _) => inner.is_some(),
                    },
                }
            }
            _ => false,
        };
        let Some(guard) = on.guard.as_ref().filter(|_| fits) else {
            return Ok(fits);
        };
        match guard.evaluate(&Values {
            variables: &self.replica.variables,
            locals,
            indices: self.indices,
        }) {
            Ok(value) => Ok(value != 0),
            Err(why) => Err(MatchError::Halt(undefined(
                program,
                transition,
                Some(item),
                why,
            ))),
        }
    }

    fn last_taken(&self, turn: usize) -> u64 {
        self.replica.last_taken.get(turn).copied().unwrap_or(0)
    }
}

impl<'p> Choice<'p, '_> {
    fn new(transition: Option<&'p Transition>, turn: usize, group: usize) -> Self {
        Self {
            transition,
            taken: None,
            turn,
            group,
            had_rival: false,
            had_rival_for_message: false,
        }
    }
}

/// The value of a record's single field, if that is called `name`. A table's indices do not count.
pub(super) fn inside_variant<'a>(
    program: &MachineProgram,
    members: &[Member<'a>],
    name: &str,
) -> Option<Value<'a>> {
    let is_index = |member: &Member<'_>| {
        program
            .machine
            .indices
            .iter()
            .any(|index| index.name.as_bytes() == &*member.name)
    };
    let is_named = |member: &&Member<'_>| *member.name == *name.as_bytes();
    let found = members.iter().rfind(is_named)?;
    members
        .iter()
        .all(|member| is_named(&member) || is_index(member))
        .then_some(found.value)
}

/// What the field of a pattern stands for: by name in a record, and by position in a list.
#[inline]
pub(super) fn bound_member<'a>(
    kind: Kind,
    members: &[Member<'a>],
    position: usize,
    name: &str,
) -> Option<Value<'a>> {
    let member = match kind {
        Kind::Record => members
            .iter()
            .rfind(|member| *member.name == *name.as_bytes()),
        _ => members.get(position),
    };
    member.map(|member| member.value)
}

#[inline]
fn bind(
    program: &MachineProgram,
    kind: Kind,
    members: &[Member<'_>],
    fields: &[(String, usize)],
    locals: &mut [i64],
) -> Result<bool, MatchError> {
    let mut too_large = None;
    for (position, (name, local)) in fields.iter().enumerate() {
        let member = bound_member(kind, members, position, name);
        match member.and_then(Value::integer).map(i64::try_from) {
            Some(Ok(value)) => locals[*local] = value,
            Some(Err(_)) => too_large = Some(name),
            None => return Ok(false),
        }
    }
    match too_large {
        Some(name) => Err(MatchError::TooLarge(Box::new(program.identity.refusal(
            format!(
                "`{name}` is above {}, the largest integer that a synchroniser can read",
                i64::MAX
            ),
        )))),
        None => Ok(kind != Kind::Scalar),
    }
}

#[cold]
pub(super) fn undefined(
    program: &MachineProgram,
    transition: &Transition,
    this: Option<Item<'_>>,
    why: Undefined,
) -> Halt {
    match why {
        Undefined::NoIndex => Halt::NeedsIndex,
        Undefined::NoVariable => Halt::NeedsVariables,
        _ => failure(program, transition, this, why),
    }
}

#[cold]
pub(super) fn failure(
    program: &MachineProgram,
    transition: &Transition,
    this: Option<Item<'_>>,
    reason: impl std::fmt::Display,
) -> Halt {
    let message = this.map(|item| match item {
        Item::Message(bytes) => program.encoding.show(bytes),
        Item::Mark(depth) => format!("@{depth}"),
    });
    Fault {
        message,
        ..program.failure(transition, reason)
    }
    .into()
}
