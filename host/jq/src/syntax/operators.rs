//! What stands between terms. From the loosest: `|`, `,`, `as`, and then [`OPERATORS`].

use super::cursor::{Parsed, Parser};
use super::{Assignment, Binding, Comparison, Expr, Operator, Pattern};
use crate::number::Arithmetic::{self, Add, Divide, Multiply, Remainder, Subtract};

#[derive(Clone, Copy)]
enum Infix {
    Alternative,
    Assign(Assignment),
    Or,
    And,
    Compare(Comparison),
    Arithmetic(Arithmetic),
}

/// Each with how tightly it binds. No symbol comes after one that it starts with.
const OPERATORS: [(&str, u8, Infix); 22] = [
    ("//=", 1, Infix::Assign(Assignment::Alternative)),
    ("//", 0, Infix::Alternative),
    ("|=", 1, Infix::Assign(Assignment::Update)),
    ("+=", 1, Infix::Assign(Assignment::Arithmetic(Add))),
    ("-=", 1, Infix::Assign(Assignment::Arithmetic(Subtract))),
    ("*=", 1, Infix::Assign(Assignment::Arithmetic(Multiply))),
    ("/=", 1, Infix::Assign(Assignment::Arithmetic(Divide))),
    ("%=", 1, Infix::Assign(Assignment::Arithmetic(Remainder))),
    ("==", 4, Infix::Compare(Comparison::Equal)),
    ("=", 1, Infix::Assign(Assignment::Set)),
    ("or", 2, Infix::Or),
    ("and", 3, Infix::And),
    ("!=", 4, Infix::Compare(Comparison::NotEqual)),
    ("<=", 5, Infix::Compare(Comparison::LessOrEqual)),
    (">=", 5, Infix::Compare(Comparison::GreaterOrEqual)),
    ("<", 5, Infix::Compare(Comparison::Less)),
    (">", 5, Infix::Compare(Comparison::Greater)),
    ("+", 6, Infix::Arithmetic(Add)),
    ("-", 6, Infix::Arithmetic(Subtract)),
    ("*", 7, Infix::Arithmetic(Multiply)),
    ("/", 7, Infix::Arithmetic(Divide)),
    ("%", 7, Infix::Arithmetic(Remainder)),
];

impl<'s> Parser<'s> {
    /// A value in a record `has_commas` only within brackets.
    pub(super) fn pipe(&mut self, has_commas: bool) -> Parsed<Expr<'s>> {
        let mut items = vec![self.item(has_commas)?];
        while has_commas && self.accept(",") {
            items.push(self.item(true)?);
        }
        let left = match items.len() {
            1 => items.remove(0),
            _ => Expr::Comma(items),
        };
        if !self.accept("|") {
            return Ok(left);
        }
        let right = self.nested(|it| it.pipe(has_commas))?;
        Ok(Expr::Pipe(left.into(), right.into()))
    }

    fn item(&mut self, has_commas: bool) -> Parsed<Expr<'s>> {
        let source = self.operation(0)?;
        if self.peek_word() != "as" {
            return Ok(source);
        }
        let binding = self.binding(source)?;
        self.expect("|")?;
        let body = self.nested(|it| it.pipe(has_commas))?;
        Ok(Expr::Bind(binding, body.into()))
    }

    /// Terms, with the operators that bind at least as tightly as `loosest`.
    pub(super) fn operation(&mut self, loosest: u8) -> Parsed<Expr<'s>> {
        self.nested(|parser| {
            let start = parser.position();
            let mut left = parser.term()?;
            while let Some((symbol, level, infix)) = parser.infix().filter(|it| it.1 >= loosest) {
                parser.advance(symbol.len());
                parser.deepen()?;
                let groups_right = matches!(infix, Infix::Alternative | Infix::Assign(_));
                let right = parser.operation(level + u8::from(!groups_right))?.into();
                let binary = |left: Expr<'s>, it, right| Expr::Binary(left.into(), it, right);
                left = match infix {
                    Infix::Assign(it) => Expr::Assign(left.into(), it, right),
                    Infix::Alternative => binary(left, Operator::Alternative, right),
                    Infix::Or => binary(left, Operator::Or, right),
                    Infix::And => binary(left, Operator::And, right),
                    Infix::Arithmetic(it) => binary(left, Operator::Arithmetic(it), right),
                    Infix::Compare(it) => {
                        binary(left, Operator::Compare(it, parser.since(start)), right)
                    }
                };
            }
            Ok(left)
        })
    }

    fn infix(&self) -> Option<(&'static str, u8, Infix)> {
        OPERATORS
            .into_iter()
            .find(|(symbol, ..)| match self.peek_word() {
                "" => self.rest.starts_with(symbol),
                word => word == *symbol,
            })
    }

    pub(super) fn binding(&mut self, source: Expr<'s>) -> Parsed<Box<Binding<'s>>> {
        self.expect("as")?;
        let mut patterns = vec![self.pattern()?];
        while self.accept("?//") {
            patterns.push(self.pattern()?);
        }
        Ok(Box::new(Binding { source, patterns }))
    }

    fn pattern(&mut self) -> Parsed<Pattern<'s>> {
        self.nested(|parser| {
            if parser.accept("[") {
                let patterns = parser.items([",", "]"], Self::pattern)?;
                // jq matches the last element first, which shows in its errors.
                let members = patterns.into_iter().enumerate().rev();
                let members = members.map(|(index, it)| (Expr::Number(index.to_string()), it));
                Ok(Pattern::Members(members.collect()))
            } else if parser.accept("{") {
                let fields = parser.items([",", "}"], Self::field_patterns)?;
                Ok(Pattern::Members(fields.concat()))
            } else {
                parser.variable().map(Pattern::Variable)
            }
        })
    }

    /// `$name: pattern` matches one field twice.
    fn field_patterns(&mut self) -> Parsed<Vec<(Expr<'s>, Pattern<'s>)>> {
        let Some(variable) = self.word_after("$") else {
            let key = self.key()?;
            self.expect(":")?;
            return Ok(vec![(key, self.pattern()?)]);
        };
        let key = Expr::Text(variable[1..].to_owned());
        let mut patterns = vec![(key.clone(), Pattern::Variable(variable))];
        if self.accept(":") {
            patterns.push((key, self.pattern()?));
        }
        Ok(patterns)
    }
}
