//! Resolves the names of an expression. Of `prelude.jq` it compiles only what is used.

use std::collections::BTreeSet;

use ak_jq::number::Arithmetic;
use ak_jq::syntax::{self, Definition, Expr, Operator, Step};

use super::builtins;
use super::program::{Binding, Call, Node, Pattern, Program, Site, Term};
use crate::value::Value;

const PRELUDE: &str = concat!(include_str!("prelude.jq"), ".");
/// The functions that the compiler makes nodes of.
const PRIMITIVES: [(&str, usize); 11] = [
    ("null", 0),
    ("true", 0),
    ("false", 0),
    ("empty", 0),
    ("halt", 0),
    ("builtins", 0),
    ("path", 1),
    ("getpath", 1),
    ("_limit", 2),
    ("_skip", 2),
    ("_range", 3),
];

type Compiled<T = Term> = Result<T, String>;

pub fn compile(expression: &Expr<'_>) -> Compiled<Program> {
    let Expr::Define(prelude, _) = syntax::parse(PRELUDE, usize::MAX)? else {
        unreachable!("the prelude is a list of definitions")
    };
    let mut compiler = Compiler {
        compiled: vec![None; prelude.len()],
        prelude: &prelude,
        functions: Vec::new(),
        scope: Vec::new(),
        is_in_prelude: false,
    };
    let main = compiler.term(expression)?;
    let functions = compiler.functions.into_iter().flat_map(|it| it.body);
    Ok(Program {
        main,
        functions: functions.collect(),
    })
}

struct Compiler<'s> {
    prelude: &'s [Definition<'s>],
    /// The function that each of those has become.
    compiled: Vec<Option<usize>>,
    functions: Vec<Function<'s>>,
    scope: Vec<Name<'s>>,
    is_in_prelude: bool,
}

struct Function<'s> {
    parameters: &'s [&'s str],
    /// `None` while it is being compiled.
    body: Option<Term>,
}

/// All but a function stand for a binding at run time.
#[derive(Clone, Copy, PartialEq)]
enum Name<'s> {
    Variable(&'s str),
    /// A parameter that starts with `$` goes by its bare name too.
    Parameter(&'s str),
    Label(&'s str),
    Function(&'s str, usize),
}

impl<'s> Compiler<'s> {
    fn term(&mut self, expression: &'s Expr<'s>) -> Compiled {
        let constant = |value: Value| Term::from(Node::Constant(value));
        Ok(Term::from(match expression {
            Expr::Identity => Node::Identity,
            Expr::Number(json) => Node::Constant(Value::of_number(json)),
            Expr::Text(text) => Node::Constant(text.as_str().into()),
            Expr::Interpolation(parts) => {
                let is_needed = |it: &&Expr| !matches!(it, Expr::Text(text) if text.is_empty());
                let parts = self.terms(parts.iter().filter(is_needed))?.into_iter();
                let add = |a, b| Node::Arithmetic(Arithmetic::Add, [a, b].into()).into();
                return Ok(parts.reduce(add).unwrap_or_else(|| constant("".into())));
            }
            Expr::List(items) => Node::List(self.term(items)?.into()),
            Expr::Record(fields) => {
                let field = |(key, value): &'s (_, Option<_>)| {
                    let key = self.term(key)?;
                    Ok((key, value.as_ref().map(|it| self.term(it)).transpose()?))
                };
                Node::Record(fields.iter().map(field).collect::<Compiled<_>>()?)
            }
            Expr::Variable(name) => {
                match self.find(|it| [Name::Variable(name), Name::Parameter(name)].contains(&it)) {
                    Some((_, distance)) => Node::Variable(distance),
                    None if *name == "$ENV" => return self.call("env", &[], ""),
                    None => return Err(format!("jq has no variable `{name}`")),
                }
            }
            Expr::Call(call) => return self.call(call.name, &call.arguments, call.source),
            Expr::Path(target, step, is_optional) => {
                let target = self.term(target)?;
                let key = match &**step {
                    Step::Each => return Ok(Node::Each(target.into(), *is_optional).into()),
                    Step::Index(key) => self.term(key)?,
                    Step::Slice(from, to) => slice_key(self.term(from)?, self.term(to)?),
                };
                Node::Index([target, key].into(), *is_optional)
            }
            Expr::Negate(operand) => {
                Node::Pipe([self.term(operand)?, self.call("_negate", &[], "")?].into())
            }
            Expr::Pipe(left, right) => Node::Pipe(self.each([left, right])?),
            Expr::Comma(items) => Node::Comma(self.terms(items)?),
            Expr::Binary(left, operator, right) => {
                let operands = self.each([left, right])?;
                self.binary(*operator, *operands)
            }
            Expr::Assign(target, kind, value) => Node::Assign(*kind, self.each([target, value])?),
            Expr::If(parts) => Node::If(self.each(parts.each_ref())?),
            Expr::Try(body, handler) => {
                let (body, handler) = (self.term(body)?, handler.as_ref().map(|it| self.term(it)));
                Node::Try(body.into(), handler.transpose()?.map(Box::new))
            }
            Expr::Bind(binding, body) => {
                let (binding, [body]) = self.binding(binding, [body])?;
                Node::Bind(binding, body.into())
            }
            Expr::Reduce(binding, parts) => {
                let (binding, [update]) = self.binding(binding, [&parts[1]])?;
                Node::Fold(binding, [self.term(&parts[0])?, update].into(), None)
            }
            Expr::Foreach(binding, parts) => {
                let (binding, [update, extract]) = self.binding(binding, [&parts[1], &parts[2]])?;
                let parts = [self.term(&parts[0])?, update].into();
                Node::Fold(binding, parts, Some(extract.into()))
            }
            Expr::Label(name, body) => {
                Node::Label(self.within([Name::Label(name)], |it| it.term(body))?.into())
            }
            Expr::Break(name) => {
                let label = self.find(|it| it == Name::Label(name));
                Node::Break(label.ok_or(format!("jq has no label `{name}`"))?.1)
            }
            Expr::Define(definitions, rest) => {
                return self.within([], |compiler| {
                    definitions.iter().try_for_each(|it| compiler.define(it))?;
                    compiler.term(rest)
                });
            }
        }))
    }

    fn terms(&mut self, all: impl IntoIterator<Item = &'s Expr<'s>>) -> Compiled<Vec<Term>> {
        all.into_iter().map(|it| self.term(it)).collect()
    }

    fn each<const N: usize>(&mut self, all: [&'s Expr<'s>; N]) -> Compiled<Box<[Term; N]>> {
        let terms = self.terms(all)?.try_into();
        Ok(terms.unwrap_or_else(|_| unreachable!("there is a term for each")))
    }

    fn binary(&self, operator: Operator<'_>, operands: [Term; 2]) -> Node {
        let truth = |it: bool| Term::from(Node::Constant(it.into()));
        let tested = |term| Term::from(Node::If([term, truth(true), truth(false)].into()));
        match (operator, operands) {
            (Operator::And, [a, b]) => Node::If([a, tested(b), truth(false)].into()),
            (Operator::Or, [a, b]) => Node::If([a, truth(true), tested(b)].into()),
            (Operator::Alternative, both) => Node::Alternative(both.into()),
            (Operator::Arithmetic(it), both) => Node::Arithmetic(it, both.into()),
            (Operator::Compare(it, source), both) => {
                Node::Compare(it, both.into(), self.site(source))
            }
        }
    }

    fn site(&self, source: &str) -> Site {
        match self.is_in_prelude {
            true => Site::default(),
            false => Site::new(source),
        }
    }

    fn within<T>(
        &mut self,
        names: impl IntoIterator<Item = Name<'s>>,
        compile: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let before = self.scope.len();
        self.scope.extend(names);
        let compiled = compile(self);
        self.scope.truncate(before);
        compiled
    }

    /// The innermost such name, and how many bindings have been made since.
    fn find(&self, is_it: impl Fn(Name<'s>) -> bool) -> Option<(Name<'s>, usize)> {
        let place = self.scope.iter().rposition(|it| is_it(*it))?;
        Some((self.scope[place], bindings(&self.scope[place + 1..])))
    }

    /// Leaves its name in scope.
    fn define(&mut self, definition: &'s Definition<'s>) -> Compiled<()> {
        let (function, parameters) = (self.functions.len(), &definition.parameters[..]);
        self.functions.push(Function {
            parameters,
            body: None,
        });
        self.scope.push(Name::Function(definition.name, function));
        let names = parameters.iter().copied().map(Name::Parameter);
        self.functions[function].body = Some(self.within(names, |it| it.term(&definition.body))?);
        Ok(())
    }

    fn call(&mut self, name: &str, arguments: &'s [Expr<'s>], source: &str) -> Compiled {
        let found = self.find(|it| match it {
            Name::Parameter(it) => arguments.is_empty() && it.trim_start_matches('$') == name,
            Name::Function(it, id) => {
                it == name && self.functions[id].parameters.len() == arguments.len()
            }
            _ => false,
        });
        let (function, hidden) = match found {
            Some((Name::Function(_, function), hidden)) => (function, hidden),
            Some((Name::Parameter(it), distance)) if it.starts_with('$') => {
                return Ok(Node::Variable(distance).into());
            }
            Some((_, distance)) => return Ok(Node::Closure(distance).into()),
            None => match self.in_prelude(name, arguments.len())? {
                Some(function) => (function, bindings(&self.scope)),
                None => return self.built_in(name, arguments, source),
            },
        };
        let arguments = self.terms(arguments)?;
        let Function { parameters, body } = &self.functions[function];
        let by_value = parameters.iter().map(|it| it.starts_with('$'));
        let arguments = Vec::from_iter(arguments.into_iter().zip(by_value));
        Ok(Term {
            is_single: body.as_ref().is_some_and(|it| it.is_single)
                && (arguments.iter()).all(|(it, by_value)| it.is_single || !by_value),
            recurs: body.is_none(),
            node: Node::Call(Call {
                function,
                hidden,
                arguments,
            }),
        })
    }

    fn in_prelude(&mut self, name: &str, arity: usize) -> Compiled<Option<usize>> {
        let is_it = |it: &Definition| it.name == name && it.parameters.len() == arity;
        let Some(place) = self.prelude.iter().position(is_it) else {
            return Ok(None);
        };
        if self.compiled[place].is_none() {
            self.compiled[place] = Some(self.functions.len());
            let scope = std::mem::take(&mut self.scope);
            let was_in_prelude = std::mem::replace(&mut self.is_in_prelude, true);
            self.define(&self.prelude[place])?;
            (self.scope, self.is_in_prelude) = (scope, was_in_prelude);
        }
        Ok(self.compiled[place])
    }

    fn built_in(&mut self, name: &str, arguments: &'s [Expr<'s>], source: &str) -> Compiled {
        Ok(Term::from(match (name, arguments) {
            ("null", []) => Node::Constant(Value::Null),
            ("true" | "false", []) => Node::Constant((name == "true").into()),
            ("empty", []) => Node::Comma(Vec::new()),
            ("halt", []) => Node::Halt,
            ("builtins", []) => {
                let public = self.signatures().filter(|it| !it.0.starts_with(['_', '@']));
                Node::Constant(public.map(|(name, it)| format!("{name}/{it}")).collect())
            }
            ("path", [it]) => Node::PathOf(self.term(it)?.into()),
            ("getpath", [it]) => Node::GetPath(self.term(it)?.into()),
            ("_limit", [count, it]) => Node::Limit(self.each([count, it])?),
            ("_skip", [count, it]) => Node::Skip(self.each([count, it])?),
            ("_range", [from, to, by]) => Node::Range(self.each([from, to, by])?),
            _ => {
                let native = builtins::find(name, arguments.len());
                let native = native.ok_or_else(|| self.undefined(name, arguments.len()))?;
                let mut arguments = self.terms(arguments)?;
                if name.ends_with("_by") {
                    arguments = arguments.into_iter().map(sort_keys).collect();
                }
                Node::Native(native, arguments, self.site(source))
            }
        }))
    }

    fn signatures(&self) -> impl Iterator<Item = (&'s str, usize)> {
        let defined = self.prelude.iter().map(|it| (it.name, it.parameters.len()));
        let natives = builtins::all().map(|(name, arity, _)| (name, arity));
        defined.chain(natives).chain(PRIMITIVES)
    }

    fn undefined(&self, name: &str, arity: usize) -> String {
        let namesakes = self.signatures().filter(|it| it.0 == name);
        let arities = BTreeSet::from_iter(namesakes.map(|it| it.1.to_string()));
        let arities = Vec::from_iter(arities).join(" or ");
        match name {
            "input" | "inputs" => {
                format!("an expression sees one message, so it cannot use `{name}`")
            }
            _ if !arities.is_empty() => format!(
                "jq's `{name}` takes {arities} arguments, and not {arity}; `;` goes between them"
            ),
            _ if name.starts_with('@') => format!("jq has no format `{name}`"),
            _ if arity > 0 => format!("jq has no function `{name}`"),
            _ => format!("jq has no function `{name}`; a field is written `.{name}`"),
        }
    }
}

impl<'s> Compiler<'s> {
    /// Also compiles the terms that see its variables.
    fn binding<const N: usize>(
        &mut self,
        binding: &'s syntax::Binding<'s>,
        bodies: [&'s Expr<'s>; N],
    ) -> Compiled<(Box<Binding>, [Term; N])> {
        let (source, mut names) = (self.term(&binding.source)?, Vec::new());
        let patterns = binding
            .patterns
            .iter()
            .map(|it| self.pattern(it, &mut names));
        let binding = Binding {
            source,
            patterns: patterns.collect::<Compiled<_>>()?,
            variables: names.len(),
        };
        Ok((binding.into(), *self.within(names, |it| it.each(bodies))?))
    }

    fn pattern(
        &mut self,
        pattern: &'s syntax::Pattern<'s>,
        names: &mut Vec<Name<'s>>,
    ) -> Compiled<Pattern> {
        Ok(match pattern {
            syntax::Pattern::Variable(name) => {
                let known = names.iter().position(|it| *it == Name::Variable(name));
                names.extend(known.is_none().then_some(Name::Variable(name)));
                Pattern::Variable(known.unwrap_or(names.len() - 1))
            }
            syntax::Pattern::Members(members) => {
                let member = |(key, it): &'s _| Ok((self.term(key)?, self.pattern(it, names)?));
                Pattern::Members(members.iter().map(member).collect::<Compiled<_>>()?)
            }
        })
    }
}

fn bindings(names: &[Name<'_>]) -> usize {
    let is_bound = |name: &&Name| !matches!(name, Name::Function(..));
    names.iter().filter(is_bound).count()
}

fn slice_key(from: Term, to: Term) -> Term {
    let name = |name: &str| Term::from(Node::Constant(name.into()));
    Term::from(match (&from.node, &to.node) {
        (Node::Constant(from), Node::Constant(to)) => Node::Constant(Value::record([
            ("start", from.clone()),
            ("end", to.clone()),
        ])),
        _ => Node::Record(vec![(name("start"), Some(from)), (name("end"), Some(to))]),
    })
}

/// `map([key])`, which is what `sort_by(key)` and its kin are given.
fn sort_keys(key: Term) -> Term {
    let each = Node::Each(Term::from(Node::Identity).into(), false);
    let keys = Node::Pipe([each.into(), Node::List(key.into()).into()].into());
    Node::List(Term::from(keys).into()).into()
}
