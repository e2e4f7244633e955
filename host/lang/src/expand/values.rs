//! The values of parameters in one use of a net.

use std::rc::Rc;

use serde_json::Value as Json;

use super::budget::{Budget, Exhausted};
use crate::resolve::template::{Expression, ExpressionKind};
use crate::syntax::tree::NetId;
use crate::wording::clipped;
use crate::{Span, limits};

/// A record takes its memory in large nodes, even for one field.
const FIELD_BYTES: usize = 256;
const LONGEST_VALUE_SHOWN: usize = 40;

/// What a use gives for one parameter.
pub enum Argument {
    Value(Rc<Value>),
    Default,
    /// The argument has an error, or the net is being checked without a use.
    Unknown,
}

pub struct Value {
    pub json: Json,
    /// Where the value is written, unless it comes from outside the program.
    pub origin: Option<Span>,
    /// If it is a record, its names in the order in which they are written.
    pub order: Vec<String>,
    /// About how many bytes a copy takes.
    bytes: usize,
}

/// The parameters of one use of a net.
pub struct Environment<'a> {
    pub net: NetId,
    pub values: Vec<Option<Rc<Value>>>,
    /// The use of the net in which `net` is declared.
    pub outer: Option<&'a Environment<'a>>,
}

impl From<Option<Rc<Value>>> for Argument {
    fn from(value: Option<Rc<Value>>) -> Self {
        value.map_or(Self::Unknown, Self::Value)
    }
}

impl Value {
    /// A value from outside the program. `None` if it is nested too deep.
    pub fn from_outside(json: &Json) -> Option<Rc<Self>> {
        let bytes = measure(json)?;
        Some(Rc::new(Self {
            json: json.clone(),
            origin: None,
            order: (json
                .as_object()
                .into_iter()
                .flat_map(|it| it.keys().cloned()))
            .collect(),
            bytes,
        }))
    }

    /// The value as a diagnostic quotes it.
    pub fn shown(&self, budget: &mut Budget) -> Result<String, Exhausted> {
        budget.spend_bytes(self.bytes)?;
        Ok(clipped(&self.json.to_string(), LONGEST_VALUE_SHOWN))
    }

    pub fn copy(&self, budget: &mut Budget) -> Result<Json, Exhausted> {
        budget.spend_bytes(self.bytes)?;
        Ok(self.json.clone())
    }
}

/// About how many bytes a value takes, unless it is nested too deep.
fn measure(json: &Json) -> Option<usize> {
    let (mut bytes, mut nesting) = (0, 0);
    let mut pending = vec![(json, 0)];
    while let Some((json, level)) = pending.pop() {
        bytes += size_of::<Json>() + json.as_str().map_or(0, str::len);
        nesting = nesting.max(level + usize::from(json.is_array() || json.is_object()));
        pending.extend(
            json.as_array()
                .into_iter()
                .flatten()
                .map(|item| (item, level + 1)),
        );
        for (key, field) in json.as_object().into_iter().flatten() {
            bytes += FIELD_BYTES + key.len();
            pending.push((field, level + 1));
        }
    }
    (nesting <= limits::NESTING).then_some(bytes)
}

impl Environment<'_> {
    /// This use, or the one around it, that is a use of `net`.
    pub fn of(&self, net: NetId) -> Option<&Self> {
        std::iter::successors(Some(self), |inner| inner.outer).find(|found| found.net == net)
    }

    /// The value of an expression. `None` if any part of it is unknown.
    pub fn evaluate(
        &self,
        expression: &Expression,
        budget: &mut Budget,
    ) -> Result<Option<Rc<Value>>, Exhausted> {
        if let ExpressionKind::Parameter { net, index } = expression.kind {
            return Ok(self.parameter(net, index).cloned());
        }
        let mut is_known = true;
        let json = self.build(expression, &mut is_known, budget)?;
        let bytes = measure(&json).ok_or(Exhausted::ValueNesting(expression.span))?;
        let order = match &expression.kind {
            ExpressionKind::Record(fields) => fields.iter().map(|it| it.0.clone()).collect(),
            _ => Vec::new(),
        };
        Ok(is_known.then(|| {
            Rc::new(Value {
                json,
                origin: Some(expression.span),
                order,
                bytes,
            })
        }))
    }

    fn parameter(&self, net: NetId, index: usize) -> Option<&Rc<Value>> {
        self.of(net)?.values.get(index)?.as_ref()
    }

    fn build(
        &self,
        expression: &Expression,
        is_known: &mut bool,
        budget: &mut Budget,
    ) -> Result<Json, Exhausted> {
        budget.spend_bytes(size_of::<Json>())?;
        let json = match &expression.kind {
            ExpressionKind::Scalar(scalar) => {
                budget.spend_bytes(scalar.as_str().map_or(0, str::len))?;
                Some(scalar.clone())
            }
            ExpressionKind::List(items) => {
                let items = items.iter().map(|item| self.build(item, is_known, budget));
                Some(Json::Array(items.collect::<Result<_, _>>()?))
            }
            ExpressionKind::Record(fields) => {
                let fields = fields.iter().map(|(key, field)| {
                    budget.spend_bytes(FIELD_BYTES + key.len())?;
                    Ok((key.clone(), self.build(field, is_known, budget)?))
                });
                Some(Json::Object(fields.collect::<Result<_, _>>()?))
            }
            ExpressionKind::Parameter { net, index } => self
                .parameter(*net, *index)
                .map(|value| value.copy(budget))
                .transpose()?,
            ExpressionKind::Unknown => None,
        };
        *is_known &= json.is_some();
        Ok(json.unwrap_or_default())
    }
}
