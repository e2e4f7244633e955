//! What flows through a term: a value, or within `path(…)` a value and where it lies.

use super::bindings::Scope;
use super::{Flow, Sink};
use crate::jq::program::{Program, Term};
use crate::value::Value;

pub trait Item: Clone {
    /// What a fold has left when its update gives nothing.
    fn nothing() -> Self;

    fn value(&self) -> &Value;

    fn part(&self, key: impl FnOnce() -> Value, part: Value) -> Self;

    fn into_part(self, key: impl FnOnce() -> Value, part: Value) -> Self {
        self.part(key, part)
    }

    /// The item for a value that has been made from this one.
    fn computed(&self, value: Value) -> Flow<Self>;

    /// Sends what `make` makes of it.
    fn compute(
        self,
        sink: Sink<'_, Self>,
        make: impl FnOnce(Value, Sink<'_, Value>) -> Flow,
    ) -> Flow {
        make(self.value().clone(), &mut |it| sink(self.computed(it)?))
    }

    /// Runs a term that gives exactly one item.
    fn one<'p>(program: &'p Program, term: &'p Term, scope: &Scope<'p>, input: Self) -> Flow<Self> {
        program.last(term, scope, input)
    }
}

impl Item for Value {
    fn nothing() -> Self {
        Self::Null
    }

    fn value(&self) -> &Value {
        self
    }

    fn part(&self, _: impl FnOnce() -> Value, part: Value) -> Self {
        part
    }

    fn computed(&self, value: Value) -> Flow<Self> {
        Ok(value)
    }

    fn compute(
        self,
        sink: Sink<'_, Self>,
        make: impl FnOnce(Value, Sink<'_, Value>) -> Flow,
    ) -> Flow {
        make(self, sink)
    }

    fn one<'p>(program: &'p Program, term: &'p Term, scope: &Scope<'p>, input: Self) -> Flow<Self> {
        program.one(term, scope, input)
    }
}

#[derive(Clone, Default)]
pub struct Located {
    pub value: Value,
    pub path: Vec<Value>,
}

impl Item for Located {
    fn nothing() -> Self {
        Self::default()
    }

    fn value(&self) -> &Value {
        &self.value
    }

    fn part(&self, key: impl FnOnce() -> Value, part: Value) -> Self {
        self.clone().into_part(key, part)
    }

    fn into_part(mut self, key: impl FnOnce() -> Value, value: Value) -> Self {
        self.path.push(key());
        Self { value, ..self }
    }

    /// A new value lies nowhere. jq lets one pass if it is the very value that is there.
    fn computed(&self, value: Value) -> Flow<Self> {
        let is_same = match (&self.value, &value) {
            (Value::Text(a), Value::Text(b)) => std::rc::Rc::ptr_eq(a, b),
            (Value::List(a), Value::List(b)) => std::rc::Rc::ptr_eq(a, b),
            (Value::Record(a), Value::Record(b)) => std::rc::Rc::ptr_eq(a, b),
            (a, b) => a == b,
        };
        let complaint = || format!("Invalid path expression with result {}", value.excerpt(29));
        (is_same.then(|| self.clone())).ok_or_else(|| Value::from(complaint()).into())
    }
}
