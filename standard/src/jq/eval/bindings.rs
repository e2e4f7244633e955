//! Variables, closures and labels, and the terms that bind them.

use std::rc::Rc;

use super::item::Item;
use super::{Flow, Sink, Stop, hold_back_last};
use crate::jq::paths;
use crate::jq::program::{Binding, Call, Node, Pattern, Program, Term};
use crate::value::Value;

/// The bindings that a term can see, the latest first.
#[derive(Clone, Default)]
pub struct Scope<'p>(Option<Rc<(Bound<'p>, Scope<'p>)>>);

pub enum Bound<'p> {
    Value(Value),
    Closure(&'p Term, Scope<'p>),
    Label,
}

const RESOLVED: &str = "the compiler has found what each name stands for";

impl<'p> Scope<'p> {
    pub fn with(self, bound: Bound<'p>) -> Self {
        Self(Some(Rc::new((bound, self))))
    }

    fn without(&self, count: usize) -> &Self {
        (0..count).fold(self, |scope, _| &scope.0.as_ref().expect(RESOLVED).1)
    }

    fn get(&self, distance: usize) -> &Bound<'p> {
        &self.without(distance).0.as_ref().expect(RESOLVED).0
    }

    pub fn variable(&self, distance: usize) -> Value {
        match self.get(distance) {
            Bound::Value(value) => value.clone(),
            _ => unreachable!("{RESOLVED}"),
        }
    }

    pub fn closure(&self, distance: usize) -> (&'p Term, Self) {
        match self.get(distance) {
            Bound::Closure(term, scope) => (term, scope.clone()),
            _ => unreachable!("{RESOLVED}"),
        }
    }

    /// Each time that a label is passed, it is bound at an address of its own.
    pub fn label(&self, distance: usize) -> usize {
        std::ptr::from_ref(self.get(distance)).addr()
    }
}

type Body<'a, 'p> = &'a mut dyn FnMut(&Scope<'p>) -> Flow;

impl Program {
    /// Calls a function with each choice of its arguments but the last, whose scope it returns.
    #[inline(never)]
    pub(super) fn all_calls_but_last<'p, T: Item>(
        &'p self,
        call: &'p Call,
        scope: &Scope<'p>,
        input: &T,
        sink: Sink<'_, T>,
    ) -> Flow<Option<Scope<'p>>> {
        let (outer, body) = (
            scope.without(call.hidden).clone(),
            &self.functions[call.function],
        );
        hold_back_last(
            |hold| self.pass(&call.arguments, scope, input.value(), outer, hold),
            |inner| self.each(body, &inner, input.clone(), sink),
        )
    }

    fn pass<'p>(
        &'p self,
        arguments: &'p [(Term, bool)],
        scope: &Scope<'p>,
        input: &Value,
        inner: Scope<'p>,
        sink: Sink<'_, Scope<'p>>,
    ) -> Flow {
        let Some(((argument, is_by_value), rest)) = arguments.split_first() else {
            return sink(inner);
        };
        let mut bind = |it| self.pass(rest, scope, input, inner.clone().with(it), sink);
        match argument.node {
            _ if *is_by_value => self.each(argument, scope, input.clone(), &mut |it| {
                bind(Bound::Value(it))
            }),
            // A closure that is handed on is not wrapped again, or recursion would pile them up.
            Node::Closure(distance) => {
                let (term, scope) = scope.closure(distance);
                bind(Bound::Closure(term, scope))
            }
            _ => bind(Bound::Closure(argument, scope.clone())),
        }
    }

    /// Runs `body` for each value of the source. After an error, it tries the next pattern.
    pub(super) fn bind<'p>(
        &'p self,
        binding: &'p Binding,
        scope: &Scope<'p>,
        input: &Value,
        body: Body<'_, 'p>,
    ) -> Flow {
        self.each(&binding.source, scope, input.clone(), &mut |value| {
            if let [Pattern::Variable(_)] = binding.patterns[..] {
                return body(&scope.clone().with(Bound::Value(value)));
            }
            let mut flow = Ok(());
            for pattern in &binding.patterns {
                let mut variables = vec![Value::Null; binding.variables];
                flow = self.destructure(pattern, &value, scope, &mut variables, &mut |all| {
                    let bound = all.iter().cloned().map(Bound::Value);
                    body(&bound.fold(scope.clone(), Scope::with))
                });
                if !matches!(flow, Err(Stop::Error(_))) {
                    break;
                }
            }
            flow
        })
    }

    fn destructure<'p>(
        &'p self,
        pattern: &'p Pattern,
        value: &Value,
        scope: &Scope<'p>,
        variables: &mut [Value],
        next: &mut dyn FnMut(&mut [Value]) -> Flow,
    ) -> Flow {
        match pattern {
            Pattern::Variable(place) => {
                variables[*place] = value.clone();
                next(variables)
            }
            Pattern::Members(members) => self.match_members(members, value, scope, variables, next),
        }
    }

    fn match_members<'p>(
        &'p self,
        members: &'p [(Term, Pattern)],
        value: &Value,
        scope: &Scope<'p>,
        variables: &mut [Value],
        next: &mut dyn FnMut(&mut [Value]) -> Flow,
    ) -> Flow {
        let Some(((key, pattern), rest)) = members.split_first() else {
            return next(variables);
        };
        self.each(key, scope, value.clone(), &mut |key| {
            let member = paths::index(value, &key)?;
            self.destructure(pattern, &member, scope, variables, &mut |variables| {
                self.match_members(rest, value, scope, variables, next)
            })
        })
    }

    /// `reduce`, or with `extract`, `foreach`. The state is the last value of the update.
    pub(super) fn fold<'p, T: Item>(
        &'p self,
        binding: &'p Binding,
        [start, update]: &'p [Term; 2],
        extract: Option<&'p Term>,
        scope: &Scope<'p>,
        input: T,
        sink: Sink<'_, T>,
    ) -> Flow {
        self.each(start, scope, input.clone(), &mut |mut state: T| {
            self.bind(binding, scope, input.value(), &mut |scope| {
                let before = std::mem::replace(&mut state, T::nothing());
                self.each(update, scope, before, &mut |after| {
                    state = after;
                    extract.map_or(Ok(()), |it| self.each(it, scope, state.clone(), sink))
                })
            })?;
            if extract.is_none() {
                sink(state)
            } else {
                Ok(())
            }
        })
    }
}
