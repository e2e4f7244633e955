//! Terms: literals, paths, calls, and whatever starts with a keyword.

use super::cursor::{Parsed, Parser};
use super::{Call, Definition, Expr, Step};
use crate::{number, text};

/// The keywords that cannot start a term.
const CLOSING_WORDS: [&str; 8] = ["then", "elif", "else", "end", "as", "catch", "and", "or"];

impl<'s> Parser<'s> {
    pub(super) fn term(&mut self) -> Parsed<Expr<'s>> {
        if self.accept("-") {
            return Ok(match self.nested(Self::term)? {
                Expr::Number(json) => Expr::Number(number::negate_spelling(&json)),
                operand => Expr::Negate(operand.into()),
            });
        }
        self.nested(|parser| {
            let mut term = parser.primary()?;
            loop {
                term = match parser.step()? {
                    Some(step) => Expr::Path(term.into(), step.into(), parser.accept("?")),
                    None if parser.accept("?") => Expr::Try(term.into(), None),
                    None => return Ok(term),
                };
                parser.deepen()?;
            }
        })
    }

    fn step(&mut self) -> Parsed<Option<Step<'s>>> {
        if let Some(field) = self.word_after(".") {
            return Ok(Some(Step::Index(Expr::Text(field[1..].to_owned()))));
        }
        if self.starts_with_dot_and(['"', '@']) {
            self.advance(1);
            return self.key().map(Step::Index).map(Some);
        }
        if self.starts_with_dot_and(['[']) {
            self.advance(1);
        }
        if !self.accept("[") {
            return Ok(None);
        }
        if self.accept("]") {
            return Ok(Some(Step::Each));
        }
        let bound = |parser: &mut Self, follower| match parser.rest.starts_with(follower) {
            true => Ok(Expr::named("null")),
            false => parser.pipe(true),
        };
        let first = bound(self, ':')?;
        let step = match self.accept(":") {
            true => Step::Slice(first, bound(self, ']')?),
            false => Step::Index(first),
        };
        self.expect("]").map(|()| Some(step))
    }

    fn starts_with_dot_and<const N: usize>(&self, signs: [char; N]) -> bool {
        (self.rest.strip_prefix('.')).is_some_and(|rest| rest.trim_start().starts_with(signs))
    }

    fn primary(&mut self) -> Parsed<Expr<'s>> {
        match self.rest.as_bytes() {
            [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..] => self.number(),
            [b'.', b'.', ..] => {
                self.advance(2);
                Ok(Expr::named("recurse"))
            }
            // The dot is left for the step that it begins.
            [b'.', b'a'..=b'z' | b'A'..=b'Z' | b'_', ..] => Ok(Expr::Identity),
            [b'.', ..] if self.starts_with_dot_and(['"', '@']) || self.accept(".") => {
                Ok(Expr::Identity)
            }
            [b'"', ..] => self.string("@text"),
            [b'$', ..] => self.variable().map(|name| self.value_of(name)),
            _ if self.accept("(") => self.closed_by(")"),
            _ if self.accept("[") => Ok(Expr::List(Box::new(match self.accept("]") {
                true => Expr::Comma(Vec::new()),
                false => self.closed_by("]")?,
            }))),
            _ if self.accept("{") => Ok(Expr::Record(match self.accept("}") {
                true => Vec::new(),
                false => self.items([",", "}"], Self::field)?,
            })),
            _ => self.keyword_or_call(),
        }
    }

    fn closed_by(&mut self, closing: &str) -> Parsed<Expr<'s>> {
        let inside = self.pipe(true)?;
        self.expect(closing).map(|()| inside)
    }

    fn value_of(&self, variable: &'s str) -> Expr<'s> {
        let text = |text: &str| Expr::Text(text.to_owned());
        match variable {
            "$__loc__" => Expr::Record(vec![
                (text("file"), Some(text("<top-level>"))),
                (text("line"), Some(Expr::Number(self.line().to_string()))),
            ]),
            _ => Expr::Variable(variable),
        }
    }

    fn number(&mut self) -> Parsed<Expr<'s>> {
        let bytes = self.rest.as_bytes();
        let digits_end = |at| {
            at + bytes[at..]
                .iter()
                .take_while(|it: &&u8| it.is_ascii_digit())
                .count()
        };
        let mut end = digits_end(0);
        if bytes.get(end) == Some(&b'.') {
            end = digits_end(end + 1);
        }
        if let [b'e' | b'E', b'0'..=b'9', ..] | [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..] =
            bytes[end..]
        {
            end = digits_end(end + 2);
        }
        let json = number::respell(self.advance(end));
        json.map(Expr::Number).ok_or_else(|| self.needs("a number"))
    }

    fn string(&mut self, format: &'s str) -> Parsed<Expr<'s>> {
        let (mut parts, mut literal) = (Vec::new(), String::new());
        self.rest = (self.rest.strip_prefix('"')).ok_or_else(|| self.needs("a string"))?;
        loop {
            let plain;
            let length = self.rest.find(['"', '\\']).unwrap_or(self.rest.len());
            (plain, self.rest) = self.rest.split_at(length);
            literal += plain;
            if self.accept("\"") {
                break;
            } else if self.accept("\\(") {
                let value = self.pipe(true)?;
                // Spaces after the bracket belong to the string.
                self.rest = (self.rest.strip_prefix(')')).ok_or_else(|| self.needs("`)`"))?;
                parts.push(Expr::Text(std::mem::take(&mut literal)));
                parts.push(Expr::Pipe(value.into(), Expr::named(format).into()));
            } else {
                let escape = (self.rest.get(1..)).ok_or_else(|| self.needs("a closing `\"`"))?;
                let wanted = "an escape of JSON, so a pattern's backslash is written twice,";
                let (character, rest) =
                    text::read_escape(escape).ok_or_else(|| self.needs(wanted))?;
                literal.push(character);
                self.rest = rest;
            }
        }
        if parts.is_empty() {
            return Ok(Expr::Text(literal));
        }
        parts.push(Expr::Text(literal));
        Ok(Expr::Interpolation(parts))
    }

    /// The name of a field in a record or a pattern.
    pub(super) fn key(&mut self) -> Parsed<Expr<'s>> {
        match self.rest.as_bytes() {
            [b'"', ..] => self.string("@text"),
            _ if let Some(format) = self.word_after("@") => self.string(format),
            _ if let Some(word) = self.word_after("") => Ok(Expr::Text(word.to_owned())),
            _ if self.accept("(") => self.closed_by(")"),
            _ => Err(self.needs("the name of a field")),
        }
    }

    fn field(&mut self) -> Parsed<(Expr<'s>, Option<Expr<'s>>)> {
        let variable = self.word_after("$");
        let key = variable.map_or_else(|| self.key(), |it| Ok(Expr::Variable(it)))?;
        Ok(match variable {
            _ if self.accept(":") => (key, Some(self.pipe(false)?)),
            Some(name) => (Expr::Text(name[1..].to_owned()), Some(self.value_of(name))),
            None => (key, None),
        })
    }

    fn keyword_or_call(&mut self) -> Parsed<Expr<'s>> {
        let start = self.position();
        if self.peek_word() == "def" {
            let mut definitions = Vec::new();
            while self.accept_word("def") {
                definitions.push(self.definition()?);
            }
            return Ok(Expr::Define(definitions, self.pipe(true)?.into()));
        }
        if CLOSING_WORDS.contains(&self.peek_word()) {
            return Err(self.needs("a term"));
        }
        let name = self.name().ok_or_else(|| self.needs("a term"))?;
        Ok(match name {
            "if" => self.conditional()?,
            "try" => {
                let body = self.term()?;
                let handler = self.accept_word("catch").then(|| self.term());
                Expr::Try(body.into(), handler.transpose()?.map(Box::new))
            }
            "reduce" | "foreach" => self.fold(name)?,
            "label" => {
                let label = self.variable()?;
                self.expect("|")?;
                Expr::Label(label, self.pipe(true)?.into())
            }
            "break" => Expr::Break(self.variable()?),
            _ if name.starts_with('@') && self.rest.starts_with('"') => self.string(name)?,
            _ => Expr::Call(Call {
                name,
                arguments: self.arguments(|it| it.pipe(true))?,
                source: self.since(start),
            }),
        })
    }

    fn name(&mut self) -> Option<&'s str> {
        self.word_after("").or_else(|| self.word_after("@"))
    }

    fn arguments<T>(&mut self, argument: impl FnMut(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        match self.accept("(") {
            true => self.items([";", ")"], argument),
            false => Ok(Vec::new()),
        }
    }

    fn conditional(&mut self) -> Parsed<Expr<'s>> {
        let (condition, then) = (self.closed_by("then")?, self.pipe(true)?);
        let otherwise = if self.accept_word("elif") {
            self.nested(Self::conditional)?
        } else if self.accept_word("else") {
            self.closed_by("end")?
        } else {
            self.expect("end").map(|()| Expr::Identity)?
        };
        Ok(Expr::If([condition, then, otherwise].into()))
    }

    fn fold(&mut self, keyword: &str) -> Parsed<Expr<'s>> {
        let source = self.operation(0)?;
        let binding = self.binding(source)?;
        self.expect("(")?;
        let (start, update) = (self.closed_by(";")?, self.pipe(true)?);
        let fold = match keyword {
            "reduce" => Expr::Reduce(binding, [start, update].into()),
            _ if self.accept(";") => {
                Expr::Foreach(binding, [start, update, self.pipe(true)?].into())
            }
            _ => Expr::Foreach(binding, [start, update, Expr::Identity].into()),
        };
        self.expect(")").map(|()| fold)
    }

    fn definition(&mut self) -> Parsed<Definition<'s>> {
        let name = self.name().ok_or_else(|| self.needs("a name"))?;
        let parameters =
            self.arguments(|it| it.word_after("").map_or_else(|| it.variable(), Ok))?;
        self.expect(":")?;
        Ok(Definition {
            name,
            parameters,
            body: self.closed_by(";")?,
        })
    }
}
