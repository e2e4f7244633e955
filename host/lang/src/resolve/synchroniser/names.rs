//! What a name means in a synchroniser, and the integer expressions made of names.
//!
//! A transition's own names hide the synchroniser's, which hide the parameters of nets around it.

use super::BlueprintBuilder;
use super::blueprint::{Atom, Term, UseConstant};
use crate::resolve::template::{Expression, ExpressionKind};
use crate::syntax::literal;
use crate::syntax::tree::Name;
use crate::syntax::tree::synchroniser::{FormulaKind, Integer, Word};
use crate::wording::suggestion;
use crate::{Binary, Diagnostic, Expr, Span, Unary};

#[derive(Clone, Copy)]
pub struct Binding {
    pub meaning: Meaning,
    /// Where the name is declared.
    pub span: Span,
    /// Whether the name is an alias that nothing has read.
    pub is_idle: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Meaning {
    /// This and `Depth` count among the blueprint's constants.
    Parameter(usize),
    Depth(usize),
    Enumerator(i64),
    Index(usize),
    Variable(usize),
    Store(usize),
    Local(usize),
    Tail,
}

impl Meaning {
    pub fn noun(self) -> &'static str {
        match self {
            Self::Parameter(_) => "a parameter",
            Self::Depth(_) => "a depth variable",
            Self::Enumerator(_) => "an enumerator",
            Self::Index(_) => "an index",
            Self::Variable(_) => "a state variable",
            Self::Store(_) => "a store variable",
            Self::Local(_) => "an integer",
            Self::Tail => "a tail",
        }
    }

    /// The name as a leaf of an integer expression. `None` for a message.
    pub fn atom(self) -> Option<Atom> {
        Some(match self {
            Self::Parameter(constant) | Self::Depth(constant) => Atom::UseConstant(constant),
            Self::Enumerator(value) => Atom::Plain(Expr::Constant(value)),
            Self::Index(index) => Atom::Plain(Expr::Index(index)),
            Self::Variable(variable) => Atom::Plain(Expr::Variable(variable)),
            Self::Local(local) => Atom::Plain(Expr::Local(local)),
            Self::Store(_) | Self::Tail => return None,
        })
    }
}

impl Binding {
    pub fn new(meaning: Meaning, span: Span) -> Self {
        Self {
            meaning,
            span,
            is_idle: false,
        }
    }
}

/// When an expression is evaluated.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Time {
    Check,
    Run,
}

impl<'a> BlueprintBuilder<'a, '_> {
    pub(super) fn add_use_constant(&mut self, constant: UseConstant) -> usize {
        self.blueprint.use_constants.push(constant);
        self.blueprint.use_constants.len() - 1
    }

    pub(super) fn declare(&mut self, name: &'a str, span: Span, meaning: Meaning) {
        let new = Binding::new(meaning, span);
        let first = *self.declared.entry(name).or_insert(new);
        // Two enums may share an enumerator, if they agree on its value.
        if first.meaning != meaning {
            self.report.add(
                Diagnostic::error(format!("`{name}` is declared twice"))
                    .with_label(span, format!("as {}", meaning.noun()))
                    .with_label(first.span, format!("as {}", first.meaning.noun())),
            );
        }
    }

    /// Declares the parameter that `name` means, if it means one.
    pub(super) fn parameter(&mut self, name: &'a str) -> Option<Binding> {
        let (net, index) = self.scopes.parameter(self.net, usize::MAX, name)?;
        let span = self.scopes.parameters_of(net)[index].name.span;
        let kind = ExpressionKind::Parameter { net, index };
        let constant = self.add_use_constant(UseConstant::Parameter(
            name.to_owned(),
            Expression { span, kind },
        ));
        let binding = Binding::new(Meaning::Parameter(constant), span);
        self.declared.insert(name, binding);
        Some(binding)
    }

    pub(super) fn look_up(&mut self, name: &'a str) -> Option<Binding> {
        let known = self.locals.get(name).or_else(|| self.declared.get(name));
        known.copied().or_else(|| self.parameter(name))
    }

    pub(super) fn read(&mut self, name: &'a str) -> Option<Binding> {
        if let Some(local) = self.locals.get_mut(name) {
            local.is_idle = false;
        }
        self.look_up(name)
    }

    /// Gives a name of a pattern its meaning in the transition.
    pub(super) fn bind(&mut self, name: &'a Name, meaning: Meaning) {
        let Name { text, span } = name;
        if let Some(first) = self.locals.insert(text, Binding::new(meaning, *span)) {
            return self.report.add(
                Diagnostic::error(format!("the pattern has `{text}` twice"))
                    .with_label(*span, "again here")
                    .with_label(first.span, "first here"),
            );
        }
        let Some(hidden) = self.declared.get(text.as_str()) else {
            return;
        };
        let title = format!("the pattern's `{text}` hides {}", hidden.meaning.noun());
        let diagnostic = match hidden.meaning {
            // An assignment and a later read would mean different things by the name.
            Meaning::Variable(_) | Meaning::Store(_) => Diagnostic::error(title),
            Meaning::Parameter(_) if self.scopes.own_parameter(self.net, text).is_none() => return,
            _ => Diagnostic::warning(title),
        };
        self.report.add(
            diagnostic
                .with_label(*span, "this takes its value from what arrives")
                .with_label(hidden.span, "declared here")
                .with_hint("rename one of them; to compare the two, use a guard"),
        );
    }

    /// "did you mean …?" among the names in scope and `keywords`.
    pub(super) fn similar_name(&self, name: &str, keywords: &[&'a str]) -> Option<String> {
        /// The order of a map is arbitrary, so a search through only a part of it would be too.
        const MOST_NAMES: usize = 500;
        if self.locals.len() + self.declared.len() > MOST_NAMES {
            return None;
        }
        let parameters = self.scopes.visible_parameters(self.net).take(MOST_NAMES);
        let names = self.locals.keys().chain(self.declared.keys());
        let names = names.chain(keywords).copied();
        suggestion(name, names.chain(parameters.map(|it| it.text.as_str())))
    }

    pub(super) fn report_unknown(&mut self, name: &str, span: Span, keywords: &[&'a str]) {
        if self.report.is_full() || self.scopes.parameters_may_be_lost(self.net) {
            return;
        }
        let hint = if self.inputs.position(name).is_some() {
            format!("`{name}` is a channel; the message that has arrived is `this`")
        } else {
            self.similar_name(name, keywords).unwrap_or_else(|| {
                format!("declare it, or take it from a message with a pattern such as `.({name})`")
            })
        };
        self.report.add(
            Diagnostic::error(format!("there is no variable `{name}` here"))
                .with_label(span, "")
                .with_hint(hint),
        );
    }

    pub(super) fn term(&mut self, integer: &'a Integer) -> Term {
        self.term_at(integer, Time::Run)
    }

    pub(super) fn constant(&mut self, integer: &'a Integer) -> Term {
        self.term_at(integer, Time::Check)
    }

    fn term_at(&mut self, integer: &'a Integer, time: Time) -> Term {
        let span = integer.span;
        let mut term = |operand| self.term_at(operand, time);
        let kind = match &integer.kind {
            FormulaKind::Unary(Unary::Negate, operand) if is_two_to_the_63(operand) => {
                FormulaKind::Leaf(Atom::Plain(Expr::Constant(i64::MIN)))
            }
            FormulaKind::Unary(operator, operand) => {
                FormulaKind::Unary(*operator, term(operand).into())
            }
            FormulaKind::Binary(operator, operands) => {
                FormulaKind::Binary(*operator, operands.each_ref().map(term).into())
            }
            FormulaKind::Conditional(parts) => {
                FormulaKind::Conditional(parts.each_ref().map(term).into())
            }
            FormulaKind::Leaf(word) => {
                let atom = self.atom(word, span, time).unwrap_or_else(|diagnostic| {
                    self.report.add(diagnostic);
                    Atom::Unknown
                });
                FormulaKind::Leaf(atom)
            }
        };
        Term { span, kind }
    }

    fn atom(&mut self, word: &'a Word, span: Span, time: Time) -> Result<Atom, Diagnostic> {
        let name = match word {
            Word::Literal(text) => {
                return Ok(Atom::Plain(Expr::Constant(literal::integer(text, span)?)));
            }
            Word::Invalid => return Ok(Atom::Unknown),
            Word::Name(name) => name,
        };
        let not_an_integer = |noun| {
            Diagnostic::error(format!("`{name}` is {noun}, not an integer"))
                .with_label(span, "")
                .with_hint("a pattern takes integers out of a message, as in `on a.(n)`")
        };
        match self.read(name).map(|binding| binding.meaning) {
            Some(meaning @ (Meaning::Variable(_) | Meaning::Index(_))) if time == Time::Check => {
                let title = format!("`{name}` is {}, not a constant", meaning.noun());
                Err(Diagnostic::error(title)
                    .with_label(span, "")
                    .with_hint("a limit, width or initial value is worked out before the run"))
            }
            Some(meaning) => meaning.atom().ok_or_else(|| not_an_integer(meaning.noun())),
            None if matches!(name.as_str(), "this" | "nil") => Err(not_an_integer("a message")),
            None => {
                self.report_unknown(name, span, &[]);
                Ok(Atom::Unknown)
            }
        }
    }
}

/// 2^63 is one past the greatest integer, yet has a meaning after `-` and as a table's limit.
pub fn is_two_to_the_63(integer: &Integer) -> bool {
    let literal = |integer: &Integer| match &integer.kind {
        FormulaKind::Leaf(Word::Literal(text)) => literal::magnitude(text).ok(),
        _ => None,
    };
    match &integer.kind {
        FormulaKind::Binary(Binary::Power, operands) => {
            operands.each_ref().map(literal) == [Some(2), Some(63)]
        }
        _ => literal(integer) == Some(1 << 63),
    }
}
