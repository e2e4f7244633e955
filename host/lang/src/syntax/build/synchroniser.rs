//! The two pieces of a synchroniser.

use pest::Parser;

use super::{Builder, Node, Rule, children, first, optional, required};
use crate::syntax::Grammar;
use crate::syntax::tree::Name;
use crate::syntax::tree::synchroniser::{
    Assignment, Body, Dispatch, FormulaKind, Index, Integer, Message, Pattern, Payload, State,
    Store, Synchroniser, Transition, Trigger, VariableKind, Variables, Word,
};

impl Builder<'_> {
    /// All that a header says beyond what that of a net would.
    pub fn synchroniser(&mut self, header: &Node) -> Synchroniser {
        let Some(table) = optional(header, Rule::table) else {
            return Synchroniser::default();
        };
        let index = |index| Index {
            name: self.name(&first(&index)),
            limit: self.integer(required(&index, Rule::integer)),
        };
        Synchroniser {
            is_lockstep: optional(&table, Rule::lockstep).is_some(),
            indices: children(table, Rule::index).map(index).collect(),
            body: None,
        }
    }

    pub fn synchroniser_body(&mut self, node: Node, tokens: usize) -> Body {
        let stores = children(node.clone(), Rule::stores)
            .flat_map(|list| children(list, Rule::store))
            .map(|store| {
                let mut sources = self.names(store);
                let name = sources.remove(0);
                Store { name, sources }
            });
        Body {
            stores: stores.collect(),
            variables: children(node.clone(), Rule::variables)
                .map(|variables| self.variables(variables))
                .collect(),
            states: self.states(node),
            tokens,
        }
    }

    fn variables(&mut self, node: Node) -> Variables {
        Variables {
            kind: match optional(&node, Rule::width) {
                Some(width) => VariableKind::Int(self.integer(required(&width, Rule::integer))),
                None => VariableKind::Enum(self.names(required(&node, Rule::enumeration))),
            },
            members: children(node, Rule::variable)
                .map(|variable| self.name_and_value(&variable))
                .collect(),
        }
    }

    /// A label that repeats the one before it adds to that state.
    fn states(&mut self, body: Node) -> Vec<State> {
        let mut states: Vec<State> = Vec::new();
        let opening = optional(&body, Rule::opening);
        for node in opening.into_iter().chain(children(body, Rule::state)) {
            let state = self.state(node);
            match states.last_mut() {
                Some(last) if last.label.text == state.label.text => {
                    last.transitions.extend(state.transitions);
                }
                _ => states.push(state),
            }
        }
        states
    }

    fn state(&mut self, node: Node) -> State {
        let mut label = self.name(&first(&node));
        if node.as_rule() == Rule::opening {
            label.text = "start".to_owned();
        }
        State {
            label,
            transitions: children(node, Rule::transition)
                .map(|transition| self.transition(&transition))
                .collect(),
        }
    }

    fn transition(&mut self, node: &Node) -> Transition {
        let items = |clause, item| {
            optional(node, clause)
                .into_iter()
                .flat_map(move |clause| children(clause, item))
        };
        Transition {
            span: self.span(&first(&first(node))),
            trigger: optional(node, Rule::trigger).map(|trigger| self.trigger(&trigger)),
            assignments: items(Rule::actions, Rule::assignment)
                .map(|assignment| self.assignment(&assignment))
                .collect(),
            sends: items(Rule::sends, Rule::dispatch)
                .map(|dispatch| self.dispatch(&dispatch))
                .collect(),
            goto: optional(node, Rule::jump).map(|jump| self.name(&required(&jump, Rule::name))),
        }
    }

    fn trigger(&mut self, node: &Node) -> Trigger {
        let channel = self.name(&required(node, Rule::name));
        let pattern = optional(node, Rule::pattern);
        let last = pattern.as_ref().map_or(channel.span, |it| self.extent(it));
        Trigger {
            is_elseon: first(node).as_rule() == Rule::elseon,
            span: channel.span.to(last),
            with_guard: channel.span.to(self.extent(node)),
            channel,
            pattern: pattern.map_or(Pattern::Any, |pattern| self.pattern(&pattern)),
            guard: optional(node, Rule::integer).map(|guard| self.integer(guard)),
        }
    }

    fn pattern(&self, node: &Node) -> Pattern {
        let start = first(node);
        match start.as_rule() {
            Rule::else_keyword => Pattern::Else,
            Rule::mark_pattern => match first(&start) {
                level if level.as_rule() == Rule::literal => Pattern::Mark(self.name(&level)),
                name => Pattern::AnyMark(self.name(&name)),
            },
            _ => {
                let fields = optional(node, Rule::fields);
                let tail = fields.as_ref().and_then(|it| optional(it, Rule::tail));
                Pattern::Data {
                    variant: self.variant(node),
                    fields: fields.map(|fields| self.names(fields)),
                    tail: tail.map(|tail| self.name(&required(&tail, Rule::name))),
                }
            }
        }
    }

    fn assignment(&mut self, node: &Node) -> Assignment {
        let target = self.name(&first(node));
        let Some(value) = optional(node, Rule::integer) else {
            let message = required(node, Rule::message);
            return Assignment {
                target,
                span: self.extent(&message),
                integer: None,
                message: Some(self.message(message)),
            };
        };
        let integer = self.integer(value.clone());
        let message = match integer.kind {
            FormulaKind::Leaf(Word::Invalid) => None,
            _ => Grammar::parse(Rule::whole_message, value.as_str()).ok(),
        };
        let mut builder = Builder::new(integer.span, self.report);
        Assignment {
            target,
            span: integer.span,
            integer: Some(integer),
            message: message.and_then(|mut pairs| Some(builder.message(pairs.next()?))),
        }
    }

    fn dispatch(&mut self, node: &Node) -> Dispatch {
        let payload = first(node);
        Dispatch {
            span: self.extent(&payload),
            payload: match payload.as_rule() {
                Rule::mark => Payload::Mark(self.integer(first(&payload))),
                _ => Payload::Message(self.message(payload)),
            },
            channel: self.name(&required(node, Rule::name)),
        }
    }

    fn message(&mut self, node: Node) -> Message {
        Message {
            variant: self.variant(&node),
            parts: children(node, Rule::part)
                .map(|part| self.name_and_value(&part))
                .collect(),
        }
    }

    fn variant(&self, node: &Node) -> Option<Name> {
        optional(node, Rule::variant).map(|variant| self.name(&first(&variant)))
    }

    fn name_and_value(&mut self, node: &Node) -> (Name, Option<Integer>) {
        let value = optional(node, Rule::integer).map(|value| self.integer(value));
        (self.name(&first(node)), value)
    }
}
