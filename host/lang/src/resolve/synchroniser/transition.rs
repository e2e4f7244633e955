//! One transition: its pattern binds names, its assignments add aliases, and its messages use both.

use super::BlueprintBuilder;
use super::blueprint::{Action, Dispatch, Message, Part, Payload, Term, Transition, Trigger};
use super::names::{Binding, Meaning};
use crate::machine::Pattern;
use crate::syntax::literal;
use crate::syntax::tree::Name;
use crate::syntax::tree::synchroniser::{self as tree, FormulaKind, Word};
use crate::{Diagnostic, limits};

/// What `this` can be in a transition.
#[derive(Clone, Copy, PartialEq, Eq)]
enum This {
    Nothing,
    Mark,
    Anything,
}

impl<'a> BlueprintBuilder<'a, '_> {
    /// Resolves one transition. `None` if its input is unknown.
    pub(super) fn transition(
        &mut self,
        written: &'a tree::Transition,
        state: usize,
        group: usize,
    ) -> Option<Transition> {
        let errors = self.report.errors();
        let this = match written.trigger.as_ref().map(|trigger| &trigger.pattern) {
            None => This::Nothing,
            Some(tree::Pattern::Mark(_) | tree::Pattern::AnyMark(_)) => This::Mark,
            Some(_) => This::Anything,
        };
        let on = written.trigger.as_ref().map(|it| self.trigger(it));
        let actions = written.assignments.iter();
        let actions: Vec<_> = actions.filter_map(|it| self.action(it, this)).collect();
        let sends = written.sends.iter();
        let sends: Vec<_> = sends.filter_map(|it| self.dispatch(it, this)).collect();
        let next = written
            .goto
            .as_ref()
            .map_or(Some(state), |it| self.state(it));

        let is_whole = !matches!(on, Some(None))
            && next.is_some()
            && actions.len() == written.assignments.len()
            && (on.is_some() || sends.len() == written.sends.len());
        self.is_graph_whole &= is_whole;
        self.blueprint.locals = self.blueprint.locals.max(self.next_local());
        let locals = std::mem::take(&mut self.locals);
        if self.report.errors() == errors {
            let mut idle: Vec<_> = locals.iter().filter(|(_, local)| local.is_idle).collect();
            idle.sort_by_key(|(_, local)| local.span);
            for (name, local) in idle {
                self.warn_of_idle_alias(name, local);
            }
        }
        Some(Transition {
            span: written.span,
            group,
            on: on.map_or(Some(None), |trigger| trigger.map(Some))?,
            actions,
            sends,
            next: next.unwrap_or(state),
        })
    }

    fn trigger(&mut self, written: &'a tree::Trigger) -> Option<Trigger> {
        let input = self.inputs.position(&written.channel.text);
        if input.is_none() {
            self.report_unknown_channel(&written.channel, "input");
        }
        let pattern = self.pattern(&written.pattern);
        let guard = written.guard.as_ref().map(|guard| self.term(guard));
        Some(Trigger {
            span: written.span,
            with_guard: written.with_guard,
            input: input?,
            pattern: pattern?,
            guard,
        })
    }

    fn pattern(&mut self, written: &'a tree::Pattern) -> Option<Pattern> {
        Some(match written {
            tree::Pattern::Any => Pattern::Any,
            tree::Pattern::Else => Pattern::Else,
            tree::Pattern::Mark(level) => {
                let level = mark_level(level).map_err(|diagnostic| self.report.add(diagnostic));
                Pattern::Mark(level.ok()?)
            }
            tree::Pattern::AnyMark(name) => {
                self.bind(name, Meaning::Local(0));
                Pattern::AnyMark(0)
            }
            tree::Pattern::Data {
                variant,
                fields,
                tail,
            } => {
                let is_whole_message = variant.is_none();
                let fields = fields.as_ref().map(|fields| {
                    let field =
                        |name: &'a Name| (name.text.clone(), self.field(name, is_whole_message));
                    fields.iter().map(field).collect()
                });
                if let Some(tail) = tail {
                    self.bind(tail, Meaning::Tail);
                }
                let variant = variant.as_ref().map(|name| name.text.clone());
                Pattern::Data { variant, fields }
            }
        })
    }

    /// Binds a field, and gives its local.
    fn field(&mut self, name: &'a Name, is_whole_message: bool) -> usize {
        let local = self.next_local();
        match self.declared.get(name.text.as_str()) {
            // This field chose the replica, so it and the index are one value.
            Some(&index) if is_whole_message && matches!(index.meaning, Meaning::Index(_)) => {
                self.locals.insert(&name.text, index);
            }
            _ => self.bind(name, Meaning::Local(local)),
        }
        local
    }

    /// A tail takes a number too, which costs less than to count around it.
    fn next_local(&self) -> usize {
        self.locals.len()
    }

    fn action(&mut self, written: &'a tree::Assignment, this: This) -> Option<Action> {
        let Name { text: name, span } = &written.target;
        let target = self.look_up(name);
        let mismatch = |title: String, found: &str| {
            Diagnostic::error(title)
                .with_label(written.span, format!("this is {found}"))
                .with_optional_label(target.map(|it| it.span), "declared here")
        };
        let diagnostic = match target.map(|binding| binding.meaning) {
            Some(Meaning::Store(store)) => match (&written.message, &written.integer) {
                (Some(message), _) => {
                    return Some(Action::Store(store, self.message(message, this)));
                }
                (_, Some(it)) if matches!(it.kind, FormulaKind::Leaf(Word::Invalid)) => {
                    return None;
                }
                _ => mismatch(
                    format!("store variable `{name}` holds a message"),
                    "an integer",
                )
                .with_hint(format!("to store a record, write `{name} := (n = …)`")),
            },
            None | Some(Meaning::Variable(_) | Meaning::Local(_)) => {
                match self.integer_of(written) {
                    Some(integer) => return Some(self.set(&written.target, target, integer)),
                    None if target.is_some() => {
                        mismatch(format!("`{name}` holds an integer"), "a message")
                            .with_hint("only a store variable holds a message")
                    }
                    None => {
                        let hint = self.similar_name(name, &[]);
                        // Later uses of the name should not be errors of their own.
                        self.locals.insert(name, Binding::new(Meaning::Tail, *span));
                        Diagnostic::error(format!("there is no store variable `{name}`"))
                            .with_label(*span, "")
                            .with_hint(hint.unwrap_or_else(|| {
                                format!("declare it with `store {name}:INPUT;`")
                            }))
                    }
                }
            }
            Some(meaning) => Diagnostic::error(format!(
                "`{name}` is {}, and cannot be assigned",
                meaning.noun()
            ))
            .with_label(*span, "")
            .with_optional_label(target.map(|it| it.span), "declared here"),
        };
        self.report.add(diagnostic);
        None
    }

    /// The right-hand side, unless it can only be a message.
    fn integer_of(&mut self, written: &'a tree::Assignment) -> Option<&'a tree::Integer> {
        let integer = written.integer.as_ref()?;
        let FormulaKind::Leaf(Word::Name(name)) = &integer.kind else {
            return Some(integer);
        };
        let is_message = match self.look_up(name) {
            Some(binding) => binding.meaning.atom().is_none(),
            None => matches!(name.as_str(), "this" | "nil"),
        };
        (!is_message).then_some(integer)
    }

    /// Resolves an assignment. A name that means nothing yet becomes an alias.
    fn set(&mut self, name: &'a Name, target: Option<Binding>, value: &'a tree::Integer) -> Action {
        let value = self.term(value);
        match target.map(|binding| binding.meaning) {
            Some(Meaning::Variable(variable)) => Action::SetVariable(variable, value),
            Some(Meaning::Local(local)) => Action::SetLocal(local, value),
            _ => {
                let local = self.next_local();
                let mut alias = Binding::new(Meaning::Local(local), name.span);
                alias.is_idle = true;
                self.locals.insert(&name.text, alias);
                Action::SetLocal(local, value)
            }
        }
    }

    /// A misspelt state variable would otherwise pass for an alias.
    fn warn_of_idle_alias(&mut self, name: &str, alias: &Binding) {
        if self.report.has_all_its_warnings() {
            return;
        }
        let hint = self.similar_name(name, &[]).unwrap_or_else(|| {
            format!("to keep its value, declare it with `state int(64) {name};`")
        });
        self.report.add(
            Diagnostic::warning(format!("`{name}` is assigned but never read"))
                .with_label(alias.span, "an alias, which lasts for this transition only")
                .with_hint(hint),
        );
    }

    fn dispatch(&mut self, written: &'a tree::Dispatch, this: This) -> Option<Dispatch> {
        let payload = match &written.payload {
            tree::Payload::Mark(level) => Payload::Mark(self.term(level)),
            tree::Payload::Message(message) => Payload::Message(self.message(message, this)),
        };
        let output = self.outputs.position(&written.channel.text);
        if output.is_none() {
            self.report_unknown_channel(&written.channel, "output");
        }
        Some(Dispatch {
            span: written.span,
            channel: written.channel.span,
            output: output?,
            payload,
        })
    }

    fn message(&mut self, written: &'a tree::Message, this: This) -> Message {
        let is_lone = written.variant.is_none() && written.parts.len() == 1;
        let parts = written
            .parts
            .iter()
            .filter_map(|(name, value)| match value {
                Some(value) => Some(Part::Integer(name.text.clone(), self.term(value))),
                None => self.named_part(name, this, is_lone),
            });
        Message {
            parts: parts.collect(),
            variant: written.variant.as_ref().map(|name| name.text.clone()),
        }
    }

    /// The part of a message that a bare name gives. `None` for `nil`, which adds nothing, and
    /// after an error.
    fn named_part(&mut self, name: &'a Name, this: This, is_lone: bool) -> Option<Part> {
        let span = name.span;
        let meaning = self.read(&name.text).map(|binding| binding.meaning);
        match (meaning, name.text.as_str()) {
            (Some(Meaning::Store(store)), _) => return Some(Part::Stored(store, span)),
            (Some(meaning), _) => {
                return Some(meaning.atom().map_or(Part::Tail, |atom| {
                    let kind = FormulaKind::Leaf(atom);
                    Part::Integer(name.text.clone(), Term { span, kind })
                }));
            }
            (None, "this") if this == This::Nothing => self.report.add(
                Diagnostic::error("there is no `this` in a transition without `on`")
                    .with_label(span, "")
                    .with_hint("keep the message in a store variable when it arrives"),
            ),
            (None, "this") if this == This::Mark && !is_lone => self.report.add(
                Diagnostic::error("a mark cannot be part of a message")
                    .with_label(span, "this is the mark that the pattern has matched"),
            ),
            (None, "this") => return Some(Part::This),
            (None, "nil") => {}
            (None, unknown) => self.report_unknown(unknown, span, &["this", "nil"]),
        }
        None
    }

    fn state(&mut self, Name { text, span }: &Name) -> Option<usize> {
        let state = self.states.position(text);
        // A missing `start` has its own error.
        if state.is_none() && text != "start" && !self.report.is_full() {
            self.report.add(
                Diagnostic::error(format!("`{}` has no state `{text}`", self.name.text))
                    .with_label(*span, "")
                    .with_optional_hint(self.states.hint(text)),
            );
        }
        state
    }

    fn report_unknown_channel(&mut self, Name { text, span }: &Name, side: &str) {
        if self.report.is_full() {
            return;
        }
        let (own, others, other_side) = match side {
            "input" => (&self.inputs, &self.outputs, "output"),
            _ => (&self.outputs, &self.inputs, "input"),
        };
        let label = others
            .position(text)
            .map(|_| format!("this is an {other_side}"));
        self.report.add(
            Diagnostic::error(format!("`{}` has no {side} `{text}`", self.name.text))
                .with_label(*span, label.unwrap_or_default())
                .with_optional_hint(own.hint(text)),
        );
    }
}

fn mark_level(Name { text, span }: &Name) -> Result<u32, Diagnostic> {
    match literal::integer(text, *span)? {
        level @ ..=limits::DEPTH => Ok(level as u32),
        _ => {
            let title = format!("no channel is more than {} deep", limits::DEPTH);
            Err(Diagnostic::error(title).with_label(*span, ""))
        }
    }
}
