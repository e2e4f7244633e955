//! Gives the value of a node. Its parts are taken in jq's order, which decides whether an error or
//! an `empty` comes first.

use ak_jq::number::Arithmetic;
use ak_jq::slice;
use ak_jq::syntax::Assignment;

use super::compile::{Name, Node};
use super::value::{Frame, Kind, Outcome, Stop, Value};

impl<'a> Frame<'a> {
    /// The leaves, which most nodes are, cost no call.
    #[inline(always)]
    pub fn evaluate(&mut self, node: &'a Node, input: Value<'a>) -> Outcome<Value<'a>> {
        match node {
            Node::Field(name) => self.field(input, name),
            Node::Constant(value) => Ok(*value),
            _ => self.evaluate_branch(node, input),
        }
    }

    fn evaluate_branch(&mut self, node: &'a Node, input: Value<'a>) -> Outcome<Value<'a>> {
        Ok(match node {
            Node::Field(_) | Node::Constant(_) => unreachable!("those are leaves"),
            Node::Identity => input,
            Node::Spelt(json) => Value::Spelt(json.as_bytes()),
            Node::Text(text) => Value::Text(text.as_bytes()),
            Node::Variable(variable) => self.variables[*variable],
            Node::Empty => return Err(Stop::Nothing),
            Node::Has(name) => Value::of_bool(self.find(input, name)?.is_some()),
            Node::Pipe(stages) => {
                (stages.iter()).try_fold(input, |it, stage| self.evaluate(stage, it))?
            }
            Node::Index(parts, is_optional) => {
                let [target, key] = self.right_to_left(parts, input)?;
                match self.index(target, key) {
                    Err(Stop::Error) if *is_optional => return Err(Stop::Nothing),
                    outcome => outcome?,
                }
            }
            Node::Slice(parts) => self.slice(parts, input)?,
            Node::Interpolation(parts) => {
                let texts = self.allocate(parts.len(), &[][..])?;
                for (text, part) in texts.iter_mut().zip(parts).rev() {
                    let value = self.evaluate(part, input)?;
                    *text = self.text(value)?;
                }
                self.concatenate(texts)?
            }
            Node::List(nodes) => {
                let (items, mut count) = (self.allocate(nodes.len(), Value::Null)?, 0);
                for node in nodes {
                    if let Some(item) = self.optional(node, input)? {
                        (items[count], count) = (item, count + 1);
                    }
                }
                Value::List(&items[..count])
            }
            Node::Record(nodes) => {
                let fields = self.allocate(nodes.len(), (&[][..], Value::Null))?;
                for (field, (name, node)) in fields.iter_mut().zip(nodes) {
                    *field = (name.as_bytes(), self.evaluate(node, input)?);
                }
                Value::Record(fields)
            }
            Node::Arithmetic(operator, parts) => {
                let [left, right] = self.right_to_left(parts, input)?;
                self.calculate(left, *operator, right)?
            }
            Node::Compare(comparison, parts, number) => {
                let [left, right] = self.right_to_left(parts, input)?;
                if let (Value::Text(text), other) | (other, Value::Text(text)) = (left, right)
                    && other.kind() == Kind::Number
                    && comparison.is_ordering()
                {
                    (self.warn)(*number, text);
                }
                Value::of_bool(comparison.holds(self.compare(left, right)?))
            }
            Node::Logic(settles, parts) => {
                Value::of_bool(match self.evaluate(&parts[0], input)? {
                    left if left.is_true() == *settles => *settles,
                    _ => self.evaluate(&parts[1], input)?.is_true(),
                })
            }
            Node::Alternative(parts) => match self.optional(&parts[0], input)? {
                Some(value) if value.is_true() => value,
                _ => self.evaluate(&parts[1], input)?,
            },
            Node::In(choices) => Value::of_bool(self.is_among(input, choices)?),
            Node::If(parts) => {
                let is_true = self.evaluate(&parts[0], input)?.is_true();
                self.evaluate(&parts[if is_true { 1 } else { 2 }], input)?
            }
            Node::Try(parts) => match self.evaluate(&parts[0], input) {
                Err(Stop::Error) => self.evaluate(&parts[1], Value::Null)?,
                outcome => outcome?,
            },
            Node::Bind(variable, parts) => {
                self.variables[*variable] = self.evaluate(&parts[0], input)?;
                self.evaluate(&parts[1], input)?
            }
            Node::Assign(path, kind, value) => self.assign(path, *kind, value, input)?,
            Node::Delete(names) => self.without(input, names)?,
            Node::Test(matcher) => {
                Value::of_bool(matcher.is_match(self.text(input)?).ok_or(Stop::Declined)?)
            }
            Node::Unary(function) => function(self, input)?,
            Node::Binary(function, argument) => {
                let argument = self.evaluate(argument, input)?;
                function(self, input, argument)?
            }
        })
    }

    fn optional(&mut self, node: &'a Node, input: Value<'a>) -> Outcome<Option<Value<'a>>> {
        match self.evaluate(node, input) {
            Err(Stop::Nothing) => Ok(None),
            outcome => outcome.map(Some),
        }
    }

    #[inline(always)]
    fn right_to_left(&mut self, parts: &'a [Node; 2], input: Value<'a>) -> Outcome<[Value<'a>; 2]> {
        let right = self.evaluate(&parts[1], input)?;
        Ok([self.evaluate(&parts[0], input)?, right])
    }

    #[inline]
    fn calculate(
        &mut self,
        left: Value<'a>,
        operator: Arithmetic,
        right: Value<'a>,
    ) -> Outcome<Value<'a>> {
        match (left.kind(), operator, right.kind()) {
            (Kind::Number, _, Kind::Number) => {
                let result = self.number(left)?.apply(operator, self.number(right)?);
                Value::of_number(result.or(Err(Stop::Error))?)
            }
            (Kind::Null, Arithmetic::Add, _) => Ok(right),
            (_, Arithmetic::Add, Kind::Null) => Ok(left),
            (Kind::Text, Arithmetic::Add, Kind::Text) => {
                let texts = [self.text(left)?, self.text(right)?];
                self.concatenate(&texts)
            }
            (Kind::Record, Arithmetic::Add, Kind::Record) => {
                let (base, more) = (self.fields(left)?, self.fields(right)?);
                self.merged(base, more)
            }
            (Kind::Null, ..) | (.., Kind::Null) => Err(Stop::Error),
            _ => Err(Stop::Declined),
        }
    }

    fn is_among(&mut self, value: Value<'a>, choices: &'a [Node]) -> Outcome<bool> {
        for choice in choices {
            if let Some(choice) = self.optional(choice, value)?
                && self.compare(choice, value)?.is_eq()
            {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn slice(&mut self, [target, from, to]: &'a [Node; 3], input: Value<'a>) -> Outcome<Value<'a>> {
        let mut bound = |node| match self.evaluate(node, input)? {
            Value::Null => Ok(None),
            bound => self.number(bound).map(|it| Some(it.to_f64())),
        };
        let (from, to) = (bound(from)?, bound(to)?);
        Ok(match self.evaluate(target, input)? {
            Value::Null => Value::Null,
            text @ Value::Text(_) => {
                Value::Text(slice::of_text(self.string(text)?, from, to).as_bytes())
            }
            list => {
                let items = self.items(list)?;
                Value::List(&items[slice::bounds(from, to, items.len())])
            }
        })
    }

    fn assign(
        &mut self,
        path: &'a [Name],
        kind: Assignment,
        node: &'a Node,
        input: Value<'a>,
    ) -> Outcome<Value<'a>> {
        let value = match kind {
            Assignment::Update => Value::Null,
            _ => self.evaluate(node, input)?,
        };
        self.changed(input, path, &mut |frame, old| match kind {
            Assignment::Update => frame.optional(node, old)?.ok_or(Stop::Declined),
            Assignment::Arithmetic(operator) => frame.calculate(old, operator, value),
            Assignment::Alternative if old.is_true() => Ok(old),
            Assignment::Alternative | Assignment::Set => Ok(value),
        })
    }
}
