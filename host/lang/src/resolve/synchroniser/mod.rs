//! From a synchroniser's syntax to its blueprint.
//!
//! `names` knows what each name means, and `transition` puts that to use. `flow` then looks at
//! the states as a graph. What depends on parameters and depths is left to `compile`.

mod at_start;
pub mod blueprint;
mod flow;
mod names;
mod transition;

use std::collections::{HashMap, HashSet};

use blueprint::{Blueprint, Index, State, UseConstant, Variables};
use names::{Binding, Meaning};

use super::header::DepthVariables;
use super::{Scopes, report_repeats};
use crate::diagnostic::Report;
use crate::syntax::tree::synchroniser::{self as tree, Body, Synchroniser, VariableKind};
use crate::syntax::tree::{Header, HeaderChannel, Name, NetId};
use crate::wording::suggestion_or_list;
use crate::{Diagnostic, did_you_mean, limits};

const BYTES_PER_TOKEN: usize = 32;

impl<'a> super::Resolver<'a> {
    pub(super) fn blueprint(
        &mut self,
        header: &'a Header,
        depths: &DepthVariables<'a>,
        synchroniser: &'a Synchroniser,
    ) -> Option<Blueprint> {
        let body = synchroniser.body.as_ref()?;
        let errors = self.report.errors();
        let channels = |side: &'a [HeaderChannel]| Names::of(side.iter().map(|it| &it.name));
        let mut builder = BlueprintBuilder {
            scopes: self.scopes,
            report: self.report,
            net: self.net,
            name: &self.program.nets[self.net].name,
            inputs: channels(&header.inputs),
            outputs: channels(&header.outputs),
            states: Names::default(),
            declared: HashMap::new(),
            locals: HashMap::new(),
            blueprint: Blueprint {
                is_lockstep: synchroniser.is_lockstep,
                bytes: body.tokens * BYTES_PER_TOKEN,
                ..Blueprint::default()
            },
            is_graph_whole: true,
        };
        for parameter in &header.parameters {
            builder.parameter(&parameter.name.text);
        }
        for (&name, variable) in depths {
            let meaning =
                Meaning::Depth(builder.add_use_constant(UseConstant::Depth(variable.index)));
            builder.declare(name, variable.span, meaning);
        }
        builder.declare_all(&synchroniser.indices, body);
        builder.constants(&synchroniser.indices, body);
        builder.check_store_sources(body);
        builder.states(&body.states);

        let (mut blueprint, is_graph_whole) = (builder.blueprint, builder.is_graph_whole);
        if is_graph_whole {
            flow::check(&blueprint, self.report);
        }
        blueprint.has_holes = self.report.errors() > errors;
        Some(blueprint)
    }
}

/// Makes the blueprint of one synchroniser.
struct BlueprintBuilder<'a, 'report> {
    scopes: &'a Scopes<'a>,
    report: &'report mut Report,
    net: NetId,
    name: &'a Name,
    inputs: Names<'a>,
    outputs: Names<'a>,
    states: Names<'a>,
    /// The names that all transitions see.
    declared: HashMap<&'a str, Binding>,
    /// The names of the current transition, which hide the declared ones.
    locals: HashMap<&'a str, Binding>,
    blueprint: Blueprint,
    /// No error has cost a state, a transition or an assignment to a store variable.
    is_graph_whole: bool,
}

/// The inputs, the outputs or the states, in order.
#[derive(Default)]
struct Names<'a> {
    list: Vec<&'a str>,
    positions: HashMap<&'a str, usize>,
}

impl<'a> Names<'a> {
    fn of(names: impl Iterator<Item = &'a Name>) -> Self {
        let list: Vec<_> = names.map(|name| name.text.as_str()).collect();
        let positions = list.iter().enumerate().rev().map(|(at, &name)| (name, at));
        Self {
            positions: positions.collect(),
            list,
        }
    }

    fn position(&self, name: &str) -> Option<usize> {
        self.positions.get(name).copied()
    }

    fn hint(&self, name: &str) -> Option<String> {
        suggestion_or_list(name, &self.list, "it has")
    }
}

impl<'a> BlueprintBuilder<'a, '_> {
    fn declare_all(&mut self, indices: &'a [tree::Index], body: &'a Body) {
        for (position, tree::Index { name, .. }) in indices.iter().enumerate() {
            self.declare(&name.text, name.span, Meaning::Index(position));
        }
        for (position, tree::Store { name, .. }) in body.stores.iter().enumerate() {
            self.declare(&name.text, name.span, Meaning::Store(position));
            self.blueprint.stores.push(name.text.clone());
        }
        if let Some(surplus) = body.stores.get(limits::STORES) {
            self.is_graph_whole = false;
            let most = limits::STORES;
            self.report.add(
                Diagnostic::error(format!("a synchroniser has at most {most} store variables"))
                    .with_label(surplus.name.span, "one too many"),
            );
        }
        let mut position = 0;
        for variables in &body.variables {
            if let VariableKind::Enum(enumerators) = &variables.kind {
                for (value, name) in (0..).zip(enumerators) {
                    self.declare(&name.text, name.span, Meaning::Enumerator(value));
                }
            }
            for (name, _) in &variables.members {
                self.declare(&name.text, name.span, Meaning::Variable(position));
                position += 1;
            }
        }
    }

    /// Resolves the limits, widths and initial values.
    fn constants(&mut self, indices: &'a [tree::Index], body: &'a Body) {
        for tree::Index { name, limit } in indices {
            let limit = (!names::is_two_to_the_63(limit)).then(|| self.constant(limit));
            let name = name.clone();
            self.blueprint.indices.push(Index { name, limit });
        }
        for variables in &body.variables {
            let bits = match &variables.kind {
                VariableKind::Int(bits) => Some(self.constant(bits)),
                VariableKind::Enum(_) => None,
            };
            let members = variables.members.iter().map(|(name, initial)| {
                let initial = initial.as_ref().map(|initial| self.constant(initial));
                (name.text.clone(), initial)
            });
            let members = members.collect();
            self.blueprint.variables.push(Variables { bits, members });
        }
    }

    fn check_store_sources(&mut self, body: &Body) {
        let transitions = body.states.iter().flat_map(|state| &state.transitions);
        let tails = transitions.filter_map(|it| match &it.trigger.as_ref()?.pattern {
            tree::Pattern::Data { tail, .. } => Some(tail.as_ref()?.text.as_str()),
            _ => None,
        });
        let mut known = HashSet::new();
        let sources = self.inputs.list.iter().copied().chain(tails);
        let sources: Vec<_> = sources.filter(|&name| known.insert(name)).collect();
        for Name { text, span } in body.stores.iter().flat_map(|store| &store.sources) {
            if !known.contains(text.as_str()) && !self.report.is_full() {
                let title = format!("`{}` has no input or tail `{text}`", self.name.text);
                self.report.add(
                    Diagnostic::error(title)
                        .with_label(*span, "")
                        .with_optional_hint(suggestion_or_list(text, &sources, "it has")),
                );
            }
        }
    }

    fn states(&mut self, written: &'a [tree::State]) {
        let labels = || written.iter().map(|state| &state.label);
        self.is_graph_whole &= !report_repeats(labels(), self.report, |label| {
            format!("state `{label}` is declared twice")
        });
        let mut states: Vec<_> = written.iter().collect();
        match labels().position(|label| label.text == "start") {
            Some(start) => states[..=start].rotate_right(1),
            None => {
                self.is_graph_whole = false;
                let near_miss = labels().find(|it| did_you_mean(&it.text, ["start"]).is_some());
                self.report.add(
                    Diagnostic::error(format!("`{}` has no state `start`", self.name.text))
                        .with_label(self.name.span, "")
                        .with_optional_label(near_miss.map(|it| it.span), "did you mean `start`?")
                        .with_hint("that is where every synchroniser begins"),
                );
            }
        }
        self.states = Names::of(states.iter().map(|state| &state.label));
        for (position, state) in states.into_iter().enumerate() {
            let mut group = 0;
            let transitions = state.transitions.iter().filter_map(|transition| {
                group += usize::from(transition.trigger.as_ref().is_some_and(|it| it.is_elseon));
                self.transition(transition, position, group)
            });
            let (label, transitions) = (state.label.clone(), transitions.collect());
            self.blueprint.states.push(State { label, transitions });
        }
    }
}
