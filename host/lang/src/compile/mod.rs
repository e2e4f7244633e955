//! From a blueprint to the machine of one use, whose parameters and depths are known.
//!
//! `fold` works out what is constant. `firing` tells from that which transitions can still fire,
//! so that `on a & d > 0 send @1 => b` is no error where `d` is 0. `table` has the rules
//! of tables, for one of which `untouched` runs the machine.

mod firing;
mod fold;
mod table;
mod untouched;

use firing::{Chance, Firing};
use fold::ConstantFolder;

use crate::machine::{
    Action, Dispatch, Index, Machine, MachineOutput, Message, Part, Pattern, Payload, State,
    Transition, Trigger, Variable,
};
use crate::resolve::blueprint::{self, Blueprint, Term};
use crate::syntax::tree::{Header, HeaderChannel, ValueKind};
use crate::{Diagnostic, Expr, Place, Span};

/// The depth that cancels a channel.
pub const CANCELLED: i64 = -1;

/// The constants and depths of one use of a synchroniser. `None` is a value that cannot be known.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Configuration {
    /// The value of each of the blueprint's constants.
    pub use_constants: Vec<Option<i64>>,
    pub input_depths: Vec<Option<i64>>,
    pub output_depths: Vec<Option<i64>>,
}

pub struct Compiled {
    /// The machine must not be run if there is an error, or if a part of its configuration was
    /// unknown.
    pub machine: Machine,
    pub diagnostics: Vec<Diagnostic>,
    /// What compiling took, in bytes, for the budget of the expansion.
    pub cost: usize,
}

pub fn compile(
    blueprint: &Blueprint,
    header: &Header,
    configuration: &Configuration,
    place: &dyn Fn(Span) -> Place,
) -> Compiled {
    let mut compiler = Compiler {
        header,
        configuration,
        place,
        folder: ConstantFolder::new(&configuration.use_constants),
        diagnostics: Vec::new(),
        cost: blueprint.bytes,
    };
    let machine = compiler.machine(blueprint);
    Compiled {
        machine,
        diagnostics: compiler.diagnostics,
        cost: compiler.cost,
    }
}

struct Compiler<'a> {
    header: &'a Header,
    configuration: &'a Configuration,
    place: &'a dyn Fn(Span) -> Place,
    folder: ConstantFolder<'a>,
    diagnostics: Vec<Diagnostic>,
    cost: usize,
}

impl Compiler<'_> {
    fn machine(&mut self, blueprint: &Blueprint) -> Machine {
        let firings = firing::of_all(&blueprint.states, &self.folder, &|it| self.cannot_come(it));
        let states = blueprint
            .states
            .iter()
            .zip(&firings)
            .map(|(state, firings)| {
                let transitions = state.transitions.iter().zip(firings);
                State {
                    name: state.label.text.clone(),
                    transitions: transitions
                        .map(|(it, &firing)| self.transition(it, firing))
                        .collect(),
                }
            });
        let states = states.collect();
        let inputs = self.header.inputs.iter().map(|it| it.name.text.clone());
        let outputs = self
            .header
            .outputs
            .iter()
            .zip(&self.configuration.output_depths);
        let outputs = outputs.map(|(channel, depth)| MachineOutput {
            name: channel.name.text.clone(),
            depth: depth.and_then(|depth| depth.try_into().ok()),
        });
        let machine = Machine {
            inputs: inputs.collect(),
            outputs: outputs.collect(),
            states,
            variables: blueprint
                .variables
                .iter()
                .flat_map(|it| self.variables(it))
                .collect(),
            stores: blueprint.stores.clone(),
            locals: blueprint.locals,
            indices: blueprint.indices.iter().map(|it| self.index(it)).collect(),
            is_lockstep: blueprint.is_lockstep,
            is_in_prelude: false,
        };
        self.diagnostics.append(&mut self.folder.failures);

        let is_sound =
            !blueprint.has_holes && !self.folder.met_unknown && self.diagnostics.is_empty();
        if is_sound && !machine.indices.is_empty() {
            let table = table::Table {
                blueprint,
                machine: &machine,
                input_depths: &self.configuration.input_depths,
            };
            self.diagnostics
                .extend(table.marks_in_answer_to_data(&firings));
            self.diagnostics.extend(table.refusal(&mut self.cost));
        }
        machine
    }

    /// Whether the trigger waits for a mark that its channel is too shallow to carry in this use.
    fn cannot_come(&self, trigger: &blueprint::Trigger) -> bool {
        let declared = self.header.inputs[trigger.input].depth.as_ref();
        let varies = declared.is_some_and(|it| matches!(it.base.kind, ValueKind::Name(_)));
        match (
            &trigger.pattern,
            self.configuration.input_depths[trigger.input],
        ) {
            (Pattern::Mark(level), Some(depth)) => varies && i64::from(*level) > depth.max(0),
            _ => false,
        }
    }

    /// The value of a term that has only constants, unless one of them is unknown or it fails.
    fn constant(&mut self, term: &Term) -> Option<i64> {
        fold::constant(&self.folder.fold(term, true))
    }

    fn index(&mut self, blueprint::Index { name, limit }: &blueprint::Index) -> Index {
        let limit = limit
            .as_ref()
            .map_or(1 << 63, |term| match self.constant(term) {
                Some(limit @ 1..) => limit.unsigned_abs(),
                Some(limit) => {
                    self.diagnostics.push(
                        Diagnostic::error("the limit of an index must be at least 1")
                            .with_label(term.span, format!("this is {limit}")),
                    );
                    1
                }
                None => 1,
            });
        let name = name.text.clone();
        Index { name, limit }
    }

    fn variables(&mut self, variables: &blueprint::Variables) -> Vec<Variable> {
        let bits = variables
            .bits
            .as_ref()
            .map_or(64, |term| match self.constant(term) {
                Some(bits @ 1..=64) => bits as u32,
                Some(bits) => {
                    self.diagnostics.push(
                        Diagnostic::error("an `int` has from 1 to 64 bits")
                            .with_label(term.span, format!("this is {bits}")),
                    );
                    64
                }
                None => 64,
            });
        let members = variables.members.iter().map(|(name, initial)| {
            let initial = initial.as_ref().and_then(|term| self.constant(term));
            let mut variable = Variable {
                name: name.clone(),
                bits,
                initial: 0,
            };
            variable.initial = variable.wrap(initial.unwrap_or(0));
            variable
        });
        members.collect()
    }

    fn transition(&mut self, transition: &blueprint::Transition, firing: Firing) -> Transition {
        let place = (self.place)(transition.span);
        self.cost += place.file.len();
        let is_sure = firing.fires == Chance::Sure;
        let actions = transition.actions.iter().map(|action| match action {
            blueprint::Action::SetVariable(variable, value) => {
                Action::SetVariable(*variable, self.folder.fold(value, is_sure))
            }
            blueprint::Action::SetLocal(local, value) => {
                Action::SetLocal(*local, self.folder.fold(value, is_sure))
            }
            blueprint::Action::Store(store, message) => {
                Action::Store(*store, self.message(message, is_sure))
            }
        });
        Transition {
            place,
            group: transition.group,
            written: transition.on.as_ref().map(|it| it.with_guard),
            actions: actions.collect(),
            on: transition.on.as_ref().map(|it| self.trigger(it, firing)),
            sends: transition
                .sends
                .iter()
                .map(|it| self.dispatch(it, firing.fires))
                .collect(),
            next: transition.next,
        }
    }

    fn trigger(&mut self, trigger: &blueprint::Trigger, firing: Firing) -> Trigger {
        let input = trigger.input;
        if let (Pattern::Mark(level), Some(depth @ 0..)) =
            (&trigger.pattern, self.configuration.input_depths[input])
            && i64::from(*level) > depth
            && firing.fires > Chance::Never
        {
            self.diagnostics.push(
                too_deep(
                    (*level).into(),
                    trigger.span,
                    &self.header.inputs[input],
                    depth,
                )
                .with_hint("give the channel more depth in the header, or a variable such as `:d`"),
            );
        }
        let is_sure = firing.is_tried == Chance::Sure;
        let guard = trigger
            .guard
            .as_ref()
            .map(|it| self.folder.fold(it, is_sure));
        Trigger {
            input,
            pattern: trigger.pattern.clone(),
            guard: guard.filter(|guard| fold::constant(guard).is_none_or(|value| value == 0)),
        }
    }

    fn dispatch(&mut self, dispatch: &blueprint::Dispatch, fires: Chance) -> Dispatch {
        let is_sure = fires == Chance::Sure;
        let payload = match &dispatch.payload {
            blueprint::Payload::Mark(level) => Payload::Mark(self.folder.fold(level, is_sure)),
            blueprint::Payload::Message(message) => {
                Payload::Message(self.message(message, is_sure))
            }
        };
        let output = dispatch.output;
        let channel = &self.header.outputs[output];
        let diagnostic = match (self.configuration.output_depths[output], &payload) {
            _ if fires == Chance::Never => None,
            (Some(CANCELLED), Payload::Mark(Expr::Constant(0))) => None,
            (Some(CANCELLED), _) => is_sure.then(|| {
                Diagnostic::error(format!(
                    "output `{}` is cancelled, but is sent to",
                    channel.name.text
                ))
                .with_label(dispatch.channel, "")
                .with_label(declaration(channel), "its depth is -1")
                .with_hint("guard the transition with what cancels the channel")
            }),
            (_, &Payload::Mark(Expr::Constant(level @ ..0))) => Some(
                Diagnostic::error("a mark cannot be negative")
                    .with_label(dispatch.span, format!("this is @{level}")),
            ),
            (Some(depth), &Payload::Mark(Expr::Constant(level))) if level > depth => {
                Some(too_deep(level, dispatch.span, channel, depth).with_hint(
                    "give the channel more depth in the header, or guard the transition",
                ))
            }
            _ => None,
        };
        self.diagnostics.extend(diagnostic);
        Dispatch { output, payload }
    }

    fn message(&mut self, message: &blueprint::Message, is_sure: bool) -> Message {
        let parts = message.parts.iter().map(|part| match part {
            blueprint::Part::This => Part::This,
            blueprint::Part::Tail => Part::Tail,
            blueprint::Part::Stored(store, _) => Part::Stored(*store),
            blueprint::Part::Integer(name, value) => {
                Part::Integer(name.clone(), self.folder.fold(value, is_sure))
            }
        });
        Message {
            variant: message.variant.clone(),
            parts: parts.collect(),
        }
    }
}

fn too_deep(level: i64, mark: Span, channel: &HeaderChannel, depth: i64) -> Diagnostic {
    Diagnostic::error(format!(
        "`@{level}` is too deep for channel `{}`",
        channel.name.text
    ))
    .with_label(mark, "")
    .with_label(declaration(channel), format!("its depth is {depth}"))
}

fn declaration(HeaderChannel { name, depth }: &HeaderChannel) -> Span {
    name.span.to(depth.as_ref().map_or(name.span, |it| it.span))
}
