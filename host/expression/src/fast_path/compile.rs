//! From a tree to nodes, if every part of it gives at most one value and needs no loop.

use ak_jq::number::{self, Arithmetic, Number};
use ak_jq::syntax::{Assignment, Call, Comparison, Expr, Operator, Pattern, Step};

use super::functions::{self, Binary, Unary};
use super::pattern::Matcher;
use super::value::Value;

/// Each takes milliseconds to compile.
const MOST_PATTERNS: usize = 16;

pub enum Node {
    Identity,
    Constant(Value<'static>),
    /// A number that keeps its spelling, and a text.
    Spelt(Box<str>),
    Text(Box<str>),
    Variable(usize),
    /// A field of the input.
    Field(Name),
    Has(Name),
    /// The target and the key, and whether a key that does not suit gives nothing.
    Index(Box<[Node; 2]>, bool),
    Slice(Box<[Node; 3]>),
    /// Each takes the value of the one before.
    Pipe(Vec<Node>),
    Interpolation(Vec<Node>),
    List(Vec<Node>),
    /// No two have the same name.
    Record(Vec<(Box<str>, Node)>),
    Arithmetic(Arithmetic, Box<[Node; 2]>),
    /// With its number among the comparisons.
    Compare(Comparison, Box<[Node; 2]>, usize),
    /// The value of the left that settles it: true for `or`, and false for `and`.
    Logic(bool, Box<[Node; 2]>),
    Alternative(Box<[Node; 2]>),
    In(Vec<Node>),
    If(Box<[Node; 3]>),
    /// The body, and what stands in for it after an error.
    Try(Box<[Node; 2]>),
    /// The variable, and the source and the body.
    Bind(usize, Box<[Node; 2]>),
    Assign(Vec<Name>, Assignment, Box<Node>),
    Delete(Vec<Name>),
    Test(Box<Matcher>),
    Unary(Unary),
    Binary(Binary, Box<Node>),
    Empty,
}

pub struct Name {
    pub text: Box<str>,
    /// Its place among all the names.
    pub place: usize,
}

#[derive(Default)]
pub struct Compiler<'s> {
    pub names: Vec<String>,
    pub comparisons: Vec<String>,
    /// The most that are bound at once.
    pub variables: usize,
    scope: Vec<&'s str>,
    patterns: usize,
}

impl<'s> Compiler<'s> {
    pub fn node(&mut self, expression: &Expr<'s>) -> Option<Node> {
        Some(match expression {
            Expr::Identity => Node::Identity,
            Expr::Number(json) => constant(json)?,
            Expr::Text(text) => Node::Text(text.as_str().into()),
            Expr::Interpolation(parts) => Node::Interpolation(self.nodes(parts)?),
            Expr::List(items) => Node::List(self.nodes(items_of(items))?),
            Expr::Record(fields) => self.record(fields)?,
            Expr::Variable(name) => Node::Variable(self.scope.iter().rposition(|it| it == name)?),
            Expr::Call(call) => self.call(call)?,
            Expr::Path(target, step, is_optional) => match (&**step, is_optional) {
                (Step::Index(Expr::Text(name)), false) => {
                    pipe(self.node(target)?, Node::Field(self.name(name)))
                }
                (Step::Index(Expr::Text(name)), true) => {
                    let field = Node::Try([Node::Field(self.name(name)), Node::Empty].into());
                    pipe(self.node(target)?, field)
                }
                (Step::Index(key), _) => Node::Index(self.each([target, key])?, *is_optional),
                (Step::Slice(from, to), _) => Node::Slice(self.each([target, from, to])?),
                (Step::Each, _) => return None,
            },
            Expr::Negate(operand) => pipe(self.node(operand)?, Node::Unary(functions::negate)),
            Expr::Pipe(left, right) => pipe(self.node(left)?, self.node(right)?),
            Expr::Binary(left, operator, right) => {
                let operands = self.each([left, right])?;
                match *operator {
                    Operator::Arithmetic(it) => Node::Arithmetic(it, operands),
                    Operator::Compare(it, source) => {
                        self.comparisons.push(source.to_owned());
                        Node::Compare(it, operands, self.comparisons.len() - 1)
                    }
                    Operator::And => Node::Logic(false, operands),
                    Operator::Or => Node::Logic(true, operands),
                    Operator::Alternative => Node::Alternative(operands),
                }
            }
            Expr::Assign(target, kind, value) => {
                Node::Assign(self.path(target)?, *kind, self.node(value)?.into())
            }
            Expr::If(parts) => Node::If(self.each(parts.each_ref())?),
            Expr::Try(body, handler) => {
                // The words of an error are the interpreter's, so the handler must not see them.
                let handler = handler
                    .as_ref()
                    .map_or(Some(Node::Empty), |it| self.node(it));
                Node::Try([self.node(body)?, handler.filter(Node::is_constant)?].into())
            }
            Expr::Bind(binding, body) if let [Pattern::Variable(name)] = binding.patterns[..] => {
                let (source, variable) = (self.node(&binding.source)?, self.scope.len());
                self.scope.push(name);
                self.variables = self.variables.max(self.scope.len());
                let body = self.node(body)?;
                self.scope.pop();
                Node::Bind(variable, [source, body].into())
            }
            _ => return None,
        })
    }

    fn nodes(&mut self, all: &[Expr<'s>]) -> Option<Vec<Node>> {
        all.iter().map(|it| self.node(it)).collect()
    }

    fn each<const N: usize>(&mut self, all: [&Expr<'s>; N]) -> Option<Box<[Node; N]>> {
        let nodes: Option<Vec<_>> = all.into_iter().map(|it| self.node(it)).collect();
        nodes?.try_into().ok()
    }

    fn name(&mut self, text: &str) -> Name {
        let known = self.names.iter().position(|it| it == text);
        self.names.extend(known.is_none().then(|| text.to_owned()));
        Name {
            text: text.into(),
            place: known.unwrap_or(self.names.len() - 1),
        }
    }

    /// The names in `.a.b.c`.
    fn path(&mut self, expression: &Expr<'s>) -> Option<Vec<Name>> {
        match expression {
            Expr::Identity => Some(Vec::new()),
            Expr::Path(target, step, false) if let Step::Index(Expr::Text(name)) = &**step => {
                let mut names = self.path(target)?;
                names.push(self.name(name));
                Some(names)
            }
            _ => None,
        }
    }

    fn record(&mut self, written: &[(Expr<'s>, Option<Expr<'s>>)]) -> Option<Node> {
        let mut fields = Vec::<(Box<str>, Node)>::new();
        for (key, value) in written {
            let (Expr::Text(name), value) = (key, value.as_ref()) else {
                return None;
            };
            let value = match value {
                _ if fields.iter().any(|it| *it.0 == **name) => return None,
                Some(value) => self.node(value)?,
                None => Node::Field(self.name(name)),
            };
            fields.push((name.as_str().into(), value));
        }
        Some(Node::Record(fields))
    }

    fn test(&mut self, pattern: &str, flags: &str) -> Option<Node> {
        self.patterns += 1;
        (self.patterns <= MOST_PATTERNS).then_some(())?;
        Some(Node::Test(Matcher::new(pattern, flags)?.into()))
    }

    fn call(&mut self, call: &Call<'s>) -> Option<Node> {
        Some(match (call.name, &call.arguments[..]) {
            ("null", []) => Node::Constant(Value::Null),
            ("true" | "false", []) => Node::Constant(Value::of_bool(call.name == "true")),
            ("empty", []) => Node::Empty,
            ("select", [test]) => Node::If([self.node(test)?, Node::Identity, Node::Empty].into()),
            ("has", [Expr::Text(name)]) => Node::Has(self.name(name)),
            ("IN", [choices]) => {
                let choices = self.nodes(items_of(choices));
                Node::In(choices.filter(|all| all.iter().all(Node::is_constant))?)
            }
            ("del", [fields]) => {
                let name = |it| {
                    <[Name; 1]>::try_from(self.path(it)?)
                        .ok()
                        .map(|[name]| name)
                };
                Node::Delete(items_of(fields).iter().map(name).collect::<Option<_>>()?)
            }
            ("test", [Expr::Text(pattern)]) => self.test(pattern, "")?,
            ("test", [Expr::Text(pattern), Expr::Text(flags)]) => self.test(pattern, flags)?,
            (name, []) => Node::Unary(functions::unary(name)?),
            (name, [with]) => Node::Binary(functions::binary(name)?, self.node(with)?.into()),
            _ => return None,
        })
    }
}

impl Node {
    fn is_constant(&self) -> bool {
        matches!(
            self,
            Self::Constant(_) | Self::Spelt(_) | Self::Text(_) | Self::Empty
        )
    }
}

fn constant(json: &str) -> Option<Node> {
    let number = Number::parse(json.as_bytes());
    let is_integer = json.bytes().all(|it| it == b'-' || it.is_ascii_digit());
    match Value::of_number(number) {
        Ok(value) if number::is_plainly_spelt(json.as_bytes()) => Some(Node::Constant(value)),
        _ if !number.fits_a_message() || is_integer && matches!(number, Number::Double(_)) => None,
        _ => Some(Node::Spelt(json.into())),
    }
}

fn items_of<'e, 's>(expression: &'e Expr<'s>) -> &'e [Expr<'s>] {
    match expression {
        Expr::Comma(items) => items,
        only => std::slice::from_ref(only),
    }
}

fn pipe(left: Node, right: Node) -> Node {
    let stages = |node| match node {
        Node::Identity => Vec::new(),
        Node::Pipe(stages) => stages,
        only => vec![only],
    };
    let mut all = stages(left);
    all.extend(stages(right));
    match all.len() {
        1 => all.remove(0),
        _ => Node::Pipe(all),
    }
}
