//! Runs a program. A term hands each of its values to a *sink*, which is the rest of the program.
//!
//! The terms in this file only choose and pass on values, so they also serve `path(…)` and the
//! left of an assignment. A term whose last act is another term becomes that one, in a loop, so
//! a function that ends by calling itself needs no stack.

mod bindings;
mod item;
mod values;

use bindings::{Bound, Scope};
use item::Item;

use super::error::cannot_iterate;
use super::paths;
use super::program::{Node, Program, Term};
use crate::value::Value;

/// Why a term has stopped early.
pub enum Stop {
    Error(Value),
    /// With the identity of its label.
    Break(usize),
    /// A sink wants no more, and has noted why for the term that it belongs to.
    Enough,
    Halt,
}

pub type Flow<T = ()> = Result<T, Stop>;
type Sink<'a, T> = &'a mut dyn FnMut(T) -> Flow;

impl From<Value> for Stop {
    fn from(error: Value) -> Self {
        Self::Error(error)
    }
}

impl Program {
    pub fn run(&self, input: Value, sink: Sink<'_, Value>) -> Flow {
        self.each(&self.main, &Scope::default(), input, sink)
    }

    fn each<'p, T: Item>(
        &'p self,
        mut term: &'p Term,
        scope: &Scope<'p>,
        mut input: T,
        sink: Sink<'_, T>,
    ) -> Flow {
        let mut scope = scope.clone();
        loop {
            match &term.node {
                Node::Identity => return sink(input),
                Node::Pipe(parts) if parts[0].is_single || term.recurs => {
                    let Some(last) = self.all_but_last(parts, &scope, input, sink)? else {
                        return Ok(());
                    };
                    (term, input) = (&parts[1], last);
                }
                Node::Comma(items) => {
                    let Some((last, others)) = items.split_last() else {
                        return Ok(());
                    };
                    (others.iter())
                        .try_for_each(|it| self.each(it, &scope, input.clone(), sink))?;
                    term = last;
                }
                Node::If(parts) if parts[0].is_single || term.recurs => {
                    let Some(is_true) = self.all_branches_but_last(parts, &scope, &input, sink)?
                    else {
                        return Ok(());
                    };
                    term = &parts[if is_true { 1 } else { 2 }];
                }
                Node::Alternative(parts) => {
                    if self.true_ones(&parts[0], &scope, input.clone(), sink)? {
                        return Ok(());
                    }
                    term = &parts[1];
                }
                Node::Bind(binding, body) if binding.is_plain() => {
                    let value = self.one(&binding.source, &scope, input.value().clone())?;
                    (term, scope) = (body, scope.with(Bound::Value(value)));
                }
                Node::Closure(distance) => (term, scope) = scope.closure(*distance),
                Node::Call(call) => {
                    let Some(inner) = self.all_calls_but_last(call, &scope, &input, sink)? else {
                        return Ok(());
                    };
                    (term, scope) = (&self.functions[call.function], inner);
                }
                _ => return self.each_on_the_stack(term, &scope, input, sink),
            }
        }
    }

    #[inline(never)]
    fn each_on_the_stack<'p, T: Item>(
        &'p self,
        term: &'p Term,
        scope: &Scope<'p>,
        input: T,
        sink: Sink<'_, T>,
    ) -> Flow {
        match &term.node {
            Node::Pipe(parts) => self.each(&parts[0], scope, input, &mut |it| {
                self.each(&parts[1], scope, it, sink)
            }),
            Node::If(parts) => self.with_each(&parts[0], scope, input, &mut |test, input| {
                self.each(
                    &parts[if test.is_true() { 1 } else { 2 }],
                    scope,
                    input,
                    sink,
                )
            }),
            Node::Index(parts, is_optional) => {
                self.with_each(&parts[1], scope, input, &mut |key, input| {
                    self.each(
                        &parts[0],
                        scope,
                        input,
                        &mut |target: T| match paths::index(target.value(), &key) {
                            Ok(part) => sink(target.into_part(|| key.clone(), part)),
                            Err(_) if *is_optional => Ok(()),
                            Err(error) => Err(error.into()),
                        },
                    )
                })
            }
            Node::Each(target, is_optional) => self.each(target, scope, input, &mut |target| {
                each_member(&target, *is_optional, sink)
            }),
            Node::GetPath(path) => self.with_each(path, scope, input, &mut |path, mut input| {
                for key in paths::keys_of(&path)? {
                    let part = paths::index(input.value(), key)?;
                    input = input.into_part(|| key.clone(), part);
                }
                sink(input)
            }),
            Node::Try(body, handler) => {
                match (self.caught(body, scope, input.clone(), sink)?, handler) {
                    (Some(error), Some(handler)) => {
                        self.each(handler, scope, error, &mut |it| sink(input.computed(it)?))
                    }
                    _ => Ok(()),
                }
            }
            Node::Bind(binding, body) => self.bind(binding, scope, input.value(), &mut |scope| {
                self.each(body, scope, input.clone(), sink)
            }),
            Node::Fold(binding, parts, extract) => {
                self.fold(binding, parts, extract.as_deref(), scope, input, sink)
            }
            Node::Label(body) => {
                let scope = scope.clone().with(Bound::Label);
                match self.each(body, &scope, input, sink) {
                    Err(Stop::Break(label)) if label == scope.label(0) => Ok(()),
                    flow => flow,
                }
            }
            Node::Break(distance) => Err(Stop::Break(scope.label(*distance))),
            Node::Limit(parts) => self.with_each(&parts[0], scope, input, &mut |count, input| {
                self.limit(
                    count.double().unwrap_or(f64::INFINITY),
                    &parts[1],
                    scope,
                    input,
                    sink,
                )
            }),
            Node::Skip(parts) => self.with_each(&parts[0], scope, input, &mut |count, input| {
                let mut count = count.double().unwrap_or(f64::INFINITY);
                self.each(&parts[1], scope, input, &mut |it| {
                    count -= 1.0;
                    if count < 0.0 { sink(it) } else { Ok(()) }
                })
            }),
            Node::Halt => Err(Stop::Halt),
            _ => T::compute(input, sink, |input, sink| {
                self.compute(term, scope, input, sink)
            }),
        }
    }

    /// Gives `next` each value of `term`, with the input.
    #[inline]
    fn with_each<'p, T: Item>(
        &'p self,
        term: &'p Term,
        scope: &Scope<'p>,
        input: T,
        next: &mut dyn FnMut(Value, T) -> Flow,
    ) -> Flow {
        let value = input.value().clone();
        match term.is_single {
            true => next(self.one(term, scope, value)?, input),
            false => self.each(term, scope, value, &mut |it| next(it, input.clone())),
        }
    }

    /// Runs the right of a pipe on all that its left gives but the last, which it returns.
    #[inline(never)]
    fn all_but_last<'p, T: Item>(
        &'p self,
        [left, right]: &'p [Term; 2],
        scope: &Scope<'p>,
        input: T,
        sink: Sink<'_, T>,
    ) -> Flow<Option<T>> {
        if left.is_single {
            return T::one(self, left, scope, input).map(Some);
        }
        hold_back_last(
            |hold| self.each(left, scope, input, hold),
            |it| self.each(right, scope, it, sink),
        )
    }

    #[inline(never)]
    fn all_branches_but_last<'p, T: Item>(
        &'p self,
        [test, then, otherwise]: &'p [Term; 3],
        scope: &Scope<'p>,
        input: &T,
        sink: Sink<'_, T>,
    ) -> Flow<Option<bool>> {
        let value = input.value().clone();
        if test.is_single {
            return Ok(Some(self.one(test, scope, value)?.is_true()));
        }
        hold_back_last(
            |hold| self.each(test, scope, value, &mut |it| hold(it.is_true())),
            |it| {
                self.each(
                    if it { then } else { otherwise },
                    scope,
                    input.clone(),
                    sink,
                )
            },
        )
    }

    /// Sends the values of `term` that are true, and returns whether there were any.
    #[inline(never)]
    fn true_ones<'p, T: Item>(
        &'p self,
        term: &'p Term,
        scope: &Scope<'p>,
        input: T,
        sink: Sink<'_, T>,
    ) -> Flow<bool> {
        let mut has_any = false;
        self.each(term, scope, input, &mut |it: T| {
            has_any |= it.value().is_true();
            if it.value().is_true() {
                sink(it)
            } else {
                Ok(())
            }
        })?;
        Ok(has_any)
    }

    /// Returns the error of `body`. One that arises in the sink is not its own.
    fn caught<'p, T: Item>(
        &'p self,
        body: &'p Term,
        scope: &Scope<'p>,
        input: T,
        sink: Sink<'_, T>,
    ) -> Flow<Option<Value>> {
        let mut later = None;
        let flow = self.each(body, scope, input, &mut |it| {
            sink(it).map_err(|stop| {
                later = Some(stop);
                Stop::Enough
            })
        });
        match (later, flow) {
            (None, Err(Stop::Error(error))) => Ok(Some(error)),
            (later, flow) => later.map_or(flow, Err).map(|()| None),
        }
    }

    fn limit<'p, T: Item>(
        &'p self,
        mut count: f64,
        term: &'p Term,
        scope: &Scope<'p>,
        input: T,
        sink: Sink<'_, T>,
    ) -> Flow {
        let flow = self.each(term, scope, input, &mut |it| {
            sink(it)?;
            count -= 1.0;
            if count > 0.0 {
                Ok(())
            } else {
                Err(Stop::Enough)
            }
        });
        flow.or_else(|stop| if count > 0.0 { Err(stop) } else { Ok(()) })
    }
}

/// Has `consume` take each item that `produce` gives once the next has come, and returns the last.
fn hold_back_last<T>(
    produce: impl FnOnce(Sink<'_, T>) -> Flow,
    mut consume: impl FnMut(T) -> Flow,
) -> Flow<Option<T>> {
    let mut held = None;
    let flow = produce(&mut |item| {
        held.take().map_or(Ok(()), &mut consume)?;
        held = Some(item);
        Ok(())
    });
    match flow {
        Ok(()) => Ok(held),
        Err(stop) => held.map_or(Ok(()), consume).and(Err(stop)),
    }
}

fn each_member<T: Item>(target: &T, is_optional: bool, sink: Sink<'_, T>) -> Flow {
    match target.value() {
        Value::List(items) => (items.iter().enumerate())
            .try_for_each(|(index, it)| sink(target.part(|| index.into(), it.clone()))),
        Value::Record(fields) => (fields.iter())
            .try_for_each(|(name, it)| sink(target.part(|| Value::Text(name.clone()), it.clone()))),
        _ if is_optional => Ok(()),
        other => Err(cannot_iterate(other).into()),
    }
}
