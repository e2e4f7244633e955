//! Finds which parts of a message an expression reads, without running it.
//!
//! It follows the message through the tree. `select(.a.b) | {c}` reads `.a`, `.a.b` and `.c`.
//! `keys` needs the whole message, and so does anything that is not understood here.

use crate::syntax::{Assignment, Binding, Call, Expr, Operator, Pattern, Step};

/// A value that may be more parts of the message than this is followed no further.
const MOST_ALIASES: usize = 8;
/// Later paths draw no warning.
const MOST_PATHS: usize = 256;

/// The functions that pay no heed to their input, but to hand it to their arguments.
const ONLY_ARGUMENTS: [(&str, usize); 18] = [
    ("null", 0),
    ("true", 0),
    ("false", 0),
    ("empty", 0),
    ("not", 0),
    ("now", 0),
    ("nan", 0),
    ("infinite", 0),
    ("error", 1),
    ("first", 1),
    ("last", 1),
    ("add", 1),
    ("isempty", 1),
    ("limit", 2),
    ("range", 1),
    ("range", 2),
    ("pow", 2),
    ("IN", 2),
];
/// The functions that run their one argument on each element of their input.
const ON_EACH: [&str; 9] = [
    "map",
    "map_values",
    "any",
    "all",
    "sort_by",
    "group_by",
    "unique_by",
    "min_by",
    "max_by",
];

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Segment {
    Field(String),
    /// Any element of a list, or any field of a record.
    Member,
}

/// The way from a message to a part of it.
pub type Path = Vec<Segment>;

/// The parts of the message that a value may be.
type Aliases = Vec<Path>;

#[derive(Debug, Default)]
pub struct Reads {
    /// Each ends in a field, and is read before the expression has set it.
    pub paths: Vec<Path>,
    /// A message with only these of its fields gives the same result. `None` if it needs them all.
    pub fields: Option<Vec<String>>,
}

impl Reads {
    /// For an expression whose result is sent.
    pub fn of_map(expression: &Expr<'_>) -> Self {
        let mut walk = Walk::new();
        walk.consume(expression, &[Path::new()]);
        walk.reads
    }

    /// For an expression whose result is only tested.
    pub fn of_filter(expression: &Expr<'_>) -> Self {
        let mut walk = Walk::new();
        walk.follow(expression, &[Path::new()]);
        walk.reads
    }
}

struct Walk<'s> {
    reads: Reads,
    written: Vec<Path>,
    variables: Vec<(&'s str, Aliases)>,
}

impl<'s> Walk<'s> {
    fn new() -> Self {
        Self {
            reads: Reads {
                paths: Vec::new(),
                fields: Some(Vec::new()),
            },
            written: Vec::new(),
            variables: Vec::new(),
        }
    }

    /// Notes that all of a value may matter.
    fn use_whole(&mut self, value: &[Path]) {
        if value.iter().any(Path::is_empty) {
            self.reads.fields = None;
        }
    }

    fn consume(&mut self, expression: &Expr<'s>, input: &[Path]) {
        let result = self.follow(expression, input);
        self.use_whole(&result);
    }

    /// Gives what the result may be.
    fn follow(&mut self, expression: &Expr<'s>, input: &[Path]) -> Aliases {
        match expression {
            Expr::Identity => return input.to_vec(),
            Expr::Variable(name) => {
                let found = self.variables.iter().rev().find(|it| it.0 == *name);
                return found.map(|it| it.1.clone()).unwrap_or_default();
            }
            Expr::Path(target, step, _) => {
                let target = self.follow(target, input);
                return self.step(&target, step, input);
            }
            Expr::Pipe(left, right) => {
                let between = self.follow(left, input);
                return self.follow(right, &between);
            }
            Expr::Comma(items) => return self.any_of(items, input),
            Expr::If(parts) => {
                self.follow(&parts[0], input);
                return self.any_of(&parts[1..], input);
            }
            Expr::Binary(left, Operator::Alternative, right) => {
                return self.any_of([&**left, right], input);
            }
            Expr::Try(body, handler) => {
                let result = self.follow(body, input);
                handler.iter().for_each(|it| self.consume(it, &[]));
                return result;
            }
            Expr::Label(_, body) => return self.follow(body, input),
            Expr::Bind(binding, body) => {
                return self.with(binding, input, |walk| walk.follow(body, input));
            }
            Expr::Call(call) => return self.call(call, input),
            Expr::Assign(target, kind, value) => return self.assign(target, *kind, value, input),
            Expr::Number(_) | Expr::Text(_) | Expr::Break(_) => {}
            Expr::List(inner) | Expr::Negate(inner) => self.consume(inner, input),
            Expr::Interpolation(parts) => parts.iter().for_each(|it| self.consume(it, input)),
            Expr::Binary(left, _, right) => {
                self.consume(left, input);
                self.consume(right, input);
            }
            Expr::Record(fields) => {
                for (key, value) in fields {
                    if let Some(value) = value {
                        self.consume(key, input);
                        self.consume(value, input);
                    } else {
                        self.index(input, key, input);
                    }
                }
            }
            Expr::Reduce(binding, parts) => self.fold(binding, &parts[..], input),
            Expr::Foreach(binding, parts) => self.fold(binding, &parts[..], input),
            // A definition may give any name a new meaning.
            Expr::Define(..) => self.reads.fields = None,
        }
        Aliases::new()
    }

    fn any_of<'e>(
        &mut self,
        expressions: impl IntoIterator<Item = &'e Expr<'s>>,
        input: &[Path],
    ) -> Aliases
    where
        's: 'e,
    {
        let results = expressions.into_iter().map(|it| self.follow(it, input));
        let mut all = Aliases::from_iter(results.flatten());
        all.dedup();
        let dropped = all.split_off(all.len().min(MOST_ALIASES));
        self.use_whole(&dropped);
        all
    }

    fn step(&mut self, target: &[Path], step: &Step<'s>, input: &[Path]) -> Aliases {
        match step {
            Step::Index(key) => self.index(target, key, input),
            Step::Each => self.members(target),
            Step::Slice(from, to) => {
                self.consume(from, input);
                self.consume(to, input);
                self.use_whole(target);
                target.to_vec()
            }
        }
    }

    fn index(&mut self, target: &[Path], key: &Expr<'s>, input: &[Path]) -> Aliases {
        let Expr::Text(name) = key else {
            self.consume(key, input);
            return self.members(target);
        };
        self.need(target, name);
        let paths = extended(target, Segment::Field(name.clone()));
        for path in &paths {
            let is_known = self.reads.paths.len() == MOST_PATHS
                || self.reads.paths.contains(path)
                || self.written.iter().any(|it| overlaps(it, path));
            self.reads.paths.extend((!is_known).then(|| path.clone()));
        }
        paths
    }

    fn need(&mut self, target: &[Path], name: &str) {
        if let Some(fields) = &mut self.reads.fields
            && target.iter().any(Path::is_empty)
            && !fields.iter().any(|it| it == name)
        {
            fields.push(name.to_owned());
        }
    }

    fn members(&mut self, target: &[Path]) -> Aliases {
        self.use_whole(target);
        extended(target, Segment::Member)
    }

    fn call(&mut self, call: &Call<'s>, input: &[Path]) -> Aliases {
        match (call.name, &call.arguments[..]) {
            ("select", [condition]) => {
                self.follow(condition, input);
                return input.to_vec();
            }
            ("has", [Expr::Text(name)]) => self.need(input, name),
            ("any" | "all", [source, condition]) => {
                let each = self.follow(source, input);
                self.follow(condition, &each);
            }
            (name @ ("del" | "pick"), [paths]) => {
                self.use_whole(input);
                self.follow(paths, input);
                return if name == "del" {
                    input.to_vec()
                } else {
                    Aliases::new()
                };
            }
            (name, [argument]) if ON_EACH.contains(&name) => {
                let each = self.members(input);
                self.consume(argument, &each);
            }
            (name, arguments) if ONLY_ARGUMENTS.contains(&(name, arguments.len())) => {
                arguments.iter().for_each(|it| self.consume(it, input));
            }
            (_, arguments) => {
                self.use_whole(input);
                arguments.iter().for_each(|it| self.consume(it, &[]));
            }
        }
        Aliases::new()
    }

    fn assign(
        &mut self,
        target: &Expr<'s>,
        kind: Assignment,
        value: &Expr<'s>,
        input: &[Path],
    ) -> Aliases {
        self.use_whole(input);
        if kind != Assignment::Update {
            self.consume(value, input);
        }
        let read_before = self.reads.paths.len();
        let written = self.follow(target, input);
        if kind == Assignment::Update {
            self.consume(value, &written);
        } else if !matches!(kind, Assignment::Arithmetic(_)) {
            self.reads.paths.truncate(read_before);
        }
        // What the message has from here on is not known, unless the target was understood.
        let is_known = is_plain_path(target) && self.written.len() < MOST_PATHS;
        self.written.extend(written);
        if is_known {
            input.to_vec()
        } else {
            Aliases::new()
        }
    }

    fn fold(&mut self, binding: &Binding<'s>, parts: &[Expr<'s>], input: &[Path]) {
        self.consume(&parts[0], input);
        self.with(binding, input, |walk| {
            parts[1..].iter().for_each(|it| walk.consume(it, &[]));
        });
    }

    fn with<T>(
        &mut self,
        binding: &Binding<'s>,
        input: &[Path],
        body: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let (value, before) = (self.follow(&binding.source, input), self.variables.len());
        if binding.patterns.len() > 1 {
            self.use_whole(&value);
        }
        for pattern in &binding.patterns {
            self.bind(pattern, value.clone());
        }
        let result = body(self);
        self.variables.truncate(before);
        result
    }

    fn bind(&mut self, pattern: &Pattern<'s>, value: Aliases) {
        match pattern {
            Pattern::Variable(name) => self.variables.push((name, value)),
            Pattern::Members(members) => {
                for (key, pattern) in members {
                    // The variables that a computed key sees are not those bound so far.
                    if !matches!(key, Expr::Text(_) | Expr::Number(_)) {
                        self.reads.fields = None;
                    }
                    let member = self.index(&value, key, &value);
                    self.bind(pattern, member);
                }
            }
        }
    }
}

fn extended(paths: &[Path], segment: Segment) -> Aliases {
    let longer = |path: &Path| [path, std::slice::from_ref(&segment)].concat();
    paths.iter().map(longer).collect()
}

/// Whether one path may lead through the other.
fn overlaps(one: &Path, other: &Path) -> bool {
    let may_be_same = |(a, b)| a == b || [a, b].contains(&&Segment::Member);
    one.iter().zip(other).all(may_be_same)
}

fn is_plain_path(expression: &Expr<'_>) -> bool {
    match expression {
        Expr::Path(target, ..) => is_plain_path(target),
        other => matches!(other, Expr::Identity),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::syntax::parse;

    fn reads(source: &str) -> (Option<String>, String) {
        let Reads { paths, fields } = Reads::of_map(&parse(source, 100).unwrap());
        let segment = |segment: &Segment| match segment {
            Segment::Field(name) => format!(".{name}"),
            Segment::Member => "[]".to_owned(),
        };
        let paths = paths
            .iter()
            .map(|it| String::from_iter(it.iter().map(segment)));
        (
            fields.map(|it| it.join(" ")),
            Vec::from_iter(paths).join(" "),
        )
    }

    #[test]
    fn it_follows_the_message() {
        let cases = [
            ("select(.a.b) | {c}", Some("a c"), ".a .a.b .c"),
            (".a | map(.b)", Some("a"), ".a .a[].b"),
            (". as $r | .a | sub(\"x\"; .y + $r.b)", Some("a b"), ".a .b"),
            ("has(\"a\")", Some("a"), ""),
            ("(.a // .) | .b", Some("a b"), ".a .a.b .b"),
            (".a = 1 | .b = .a + .c", None, ".c"),
            (".n += 1 | del(.x)", None, ".n .x"),
            ("[.a, length]", None, ".a"),
            (".[.a]", None, ".a"),
            ("def select(f): keys; select(.a)", None, ""),
        ];
        for (source, fields, paths) in cases {
            let expected = (fields.map(str::to_owned), paths.to_owned());
            assert_eq!(reads(source), expected, "{source}");
        }
    }
}
