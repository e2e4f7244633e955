//! The terms that make new values.

use std::rc::Rc;

use ak_jq::number::Arithmetic;
use ak_jq::syntax::Assignment;

use super::bindings::Scope;
use super::item::{Item, Located};
use super::{Flow, Sink};
use crate::jq::error::{Outcome, described, fail};
use crate::jq::program::{Node, Program, Term};
use crate::jq::{arithmetic, paths};
use crate::value::{Fields, Value};

impl Program {
    /// Runs a term that gives exactly one value. The commonest need no sink.
    pub(super) fn one<'p>(
        &'p self,
        term: &'p Term,
        scope: &Scope<'p>,
        input: Value,
    ) -> Flow<Value> {
        Ok(match &term.node {
            Node::Identity => input,
            Node::Constant(value) => value.clone(),
            Node::Variable(distance) => scope.variable(*distance),
            Node::Index(parts, _) if let Node::Constant(key) = &parts[1].node => {
                paths::index(&self.one(&parts[0], scope, input)?, key)?
            }
            Node::Pipe(parts) => self.one(&parts[1], scope, self.one(&parts[0], scope, input)?)?,
            Node::Arithmetic(operator, parts) => {
                let right = self.one(&parts[1], scope, input.clone())?;
                arithmetic::apply(self.one(&parts[0], scope, input)?, *operator, right)?
            }
            Node::Native(native, arguments, site) if arguments.is_empty() => {
                native(input, &[], site)?
            }
            _ => self.last(term, scope, input)?,
        })
    }

    #[inline(never)]
    pub(super) fn last<'p, T: Item>(
        &'p self,
        term: &'p Term,
        scope: &Scope<'p>,
        input: T,
    ) -> Flow<T> {
        let mut last = T::nothing();
        self.each(term, scope, input, &mut |it| {
            last = it;
            Ok(())
        })?;
        Ok(last)
    }

    pub(super) fn compute<'p>(
        &'p self,
        term: &'p Term,
        scope: &Scope<'p>,
        input: Value,
        sink: Sink<'_, Value>,
    ) -> Flow {
        match &term.node {
            Node::Constant(value) => sink(value.clone()),
            Node::Variable(distance) => sink(scope.variable(*distance)),
            Node::List(items) => sink(Value::List(self.collect(items, scope, input)?.into())),
            Node::Record(fields) => {
                let record = Fields::with_capacity_and_hasher(fields.len(), Default::default());
                self.record(fields, scope, &input, record, sink)
            }
            Node::Arithmetic(operator, parts) => self.pairs(parts, scope, input, &mut |a, b| {
                sink(arithmetic::apply(a, *operator, b)?)
            }),
            Node::Compare(comparison, parts, site) => {
                self.pairs(parts, scope, input, &mut |a, b| {
                    if comparison.is_ordering() {
                        site.note_order(&a, &b);
                    }
                    sink(comparison.holds(a.compare(&b)).into())
                })
            }
            Node::Native(native, arguments, site) => self.choices(
                arguments,
                scope,
                input,
                &mut Default::default(),
                &mut |input, all| sink(native(input, &all[..arguments.len()], site)?),
            ),
            Node::Range(bounds) => self.choices(
                &bounds[..],
                scope,
                input,
                &mut Default::default(),
                &mut |_, all| range(all, sink),
            ),
            Node::PathOf(term) => self.each(term, scope, located(input), &mut |it| {
                sink(Value::List(it.path.into()))
            }),
            Node::Assign(Assignment::Update, parts) => sink(self.update(parts, scope, input)?),
            Node::Assign(kind, parts) => {
                self.with_each(&parts[1], scope, input, &mut |value, mut root| {
                    for path in self.paths(&parts[0], scope, &root)? {
                        assign(&mut root, &path, *kind, value.clone())?;
                    }
                    sink(root)
                })
            }
            _ => unreachable!("the other terms only pass values on"),
        }
    }

    fn collect<'p, T: Item>(&'p self, term: &'p Term, scope: &Scope<'p>, input: T) -> Flow<Vec<T>> {
        let mut all = Vec::new();
        self.each(term, scope, input, &mut |it| {
            all.push(it);
            Ok(())
        })?;
        Ok(all)
    }

    /// As in jq, the right operand is the outer loop.
    fn pairs<'p>(
        &'p self,
        [left, right]: &'p [Term; 2],
        scope: &Scope<'p>,
        input: Value,
        next: &mut dyn FnMut(Value, Value) -> Flow,
    ) -> Flow {
        self.with_each(right, scope, input, &mut |b, input| match left.is_single {
            true => next(self.one(left, scope, input)?, b),
            false => self.each(left, scope, input, &mut |a| next(a, b.clone())),
        })
    }

    /// Each choice of values for the arguments of a native function. The last is the outer loop.
    fn choices<'p>(
        &'p self,
        arguments: &'p [Term],
        scope: &Scope<'p>,
        input: Value,
        chosen: &mut [Value; 3],
        next: &mut dyn FnMut(Value, &[Value; 3]) -> Flow,
    ) -> Flow {
        let Some((last, others)) = arguments.split_last() else {
            return next(input, chosen);
        };
        self.with_each(last, scope, input, &mut |value, input| {
            chosen[others.len()] = value;
            self.choices(others, scope, input, chosen, next)
        })
    }

    fn record<'p>(
        &'p self,
        mut fields: &'p [(Term, Option<Term>)],
        scope: &Scope<'p>,
        input: &Value,
        mut record: Fields,
        sink: Sink<'_, Value>,
    ) -> Flow {
        while let [(key, value), rest @ ..] = fields {
            fields = rest;
            if key.is_single && value.as_ref().is_none_or(|it| it.is_single) {
                let key = self.one(key, scope, input.clone())?;
                let value = match value {
                    Some(value) => self.one(value, scope, input.clone())?,
                    None => paths::index(input, &key)?,
                };
                record.insert(name_of(&key)?, value);
                continue;
            }
            return self.each(key, scope, input.clone(), &mut |key| {
                let mut add = |value| {
                    let mut record = record.clone();
                    record.insert(name_of(&key)?, value);
                    self.record(rest, scope, input, record, sink)
                };
                match value {
                    Some(value) => self.each(value, scope, input.clone(), &mut add),
                    None => add(paths::index(input, &key)?),
                }
            });
        }
        sink(record.into())
    }

    fn paths<'p>(
        &'p self,
        term: &'p Term,
        scope: &Scope<'p>,
        root: &Value,
    ) -> Flow<Vec<Vec<Value>>> {
        let found = self.collect(term, scope, located(root.clone()))?;
        Ok(found.into_iter().map(|it| it.path).collect())
    }

    /// `|=` keeps the first value of its right, and deletes the parts for which that has none.
    fn update<'p>(
        &'p self,
        [target, change]: &'p [Term; 2],
        scope: &Scope<'p>,
        mut root: Value,
    ) -> Flow<Value> {
        let (all, mut doomed) = (self.paths(target, scope, &root)?, Vec::new());
        for path in &all {
            let mut new = None;
            if change.is_single {
                new = Some(self.one(change, scope, take(&mut root, path)?)?);
            } else {
                self.limit(1.0, change, scope, paths::get(&root, path)?, &mut |it| {
                    new = Some(it);
                    Ok(())
                })?;
            }
            match new {
                Some(new) => drop(paths::replace(&mut root, path, new)?),
                None => doomed.push(&path[..]),
            }
        }
        paths::delete(&mut root, doomed)?;
        Ok(root)
    }
}

fn located(value: Value) -> Located {
    Located {
        value,
        path: Vec::new(),
    }
}

fn name_of(key: &Value) -> Outcome<Rc<str>> {
    match key {
        Value::Text(name) => Ok(name.clone()),
        _ => fail(format!("Cannot use {} as object key", described(key))),
    }
}

/// Gets a part that is about to be replaced, and lets go of it, so that it can change in place.
fn take(root: &mut Value, path: &[Value]) -> Outcome {
    let part = paths::get(root, path)?;
    let is_slice = |key: &Value| matches!(key, Value::Record(_) | Value::List(_));
    if matches!(part, Value::List(_) | Value::Record(_)) && !path.iter().any(is_slice) {
        paths::replace(root, path, Value::Null)?;
    }
    Ok(part)
}

fn assign(root: &mut Value, path: &[Value], kind: Assignment, value: Value) -> Outcome {
    let new = match kind {
        Assignment::Arithmetic(operator) => arithmetic::apply(take(root, path)?, operator, value)?,
        Assignment::Alternative => Some(paths::get(root, path)?)
            .filter(Value::is_true)
            .unwrap_or(value),
        _ => value,
    };
    paths::replace(root, path, new)
}

fn range([from, to, by]: &[Value; 3], sink: Sink<'_, Value>) -> Flow {
    let (mut next, direction) = (from.clone(), by.compare(&Value::Integer(0)));
    while direction.is_ne() && next.compare(to) == direction.reverse() {
        sink(next.clone())?;
        next = arithmetic::apply(next, Arithmetic::Add, by.clone())?;
    }
    Ok(())
}
