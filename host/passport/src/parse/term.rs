//! The grammar of terms and guards.

use super::{ParseResult, Parser};
use crate::{Guard, Member, Operation, Row, Term};

impl Parser<'_> {
    pub(super) fn term(&mut self) -> ParseResult<Term> {
        if self.eat("(:") {
            self.nested(Self::choice)
        } else if self.eat("(") {
            self.nested(Self::tuple)
        } else if self.eat("[") {
            self.nested(Self::list)
        } else if self.eat("{") {
            self.nested(Self::record)
        } else if !self.ahead().starts_with("<=") && self.eat("<") {
            self.nested(Self::switch)
        } else if self.eat("$") {
            if self.next_start() != self.at {
                return Err(self.error_from(self.at - 1, "expected a name straight after `$`"));
            }
            self.identifier("a name after `$`").map(Term::Variable)
        } else if self.ahead().starts_with('"') {
            self.string().map(Term::String)
        } else if self.is_at_number() {
            self.number().map(Term::Number)
        } else {
            let name = self.identifier("a term")?;
            Ok(match &*name {
                "nil" => Term::Nil,
                "none" => Term::NONE,
                "any" => Term::Any,
                _ => Term::Symbol(name),
            })
        }
    }

    fn tuple(&mut self) -> ParseResult<Term> {
        let first = self.term()?;
        let mut rest = Vec::new();
        while !self.eat(")") {
            if self.ahead().is_empty() || self.ahead().starts_with([',', '|', ']', '}', '>']) {
                return Err(self.expected("`)`, or a tuple's next member after a space"));
            }
            rest.push(self.term()?);
        }
        let head = match &first {
            Term::Symbol(name) => name,
            _ => "",
        };
        Ok(match (head, rest.len()) {
            (_, 0) => first,
            ("array", 1) => Term::Array(Box::new(rest.remove(0))),
            ("option", 1) => Term::Option(Box::new(rest.remove(0))),
            ("union", _) => Operation::Union(rest).into(),
            _ => Term::Tuple([first].into_iter().chain(rest).collect()),
        })
    }

    fn list(&mut self) -> ParseResult<Term> {
        Ok(match self.members("]", Self::term)? {
            (members, None) => Term::list(members, None),
            (members, tail) => Term::List(members, tail),
        })
    }

    fn record(&mut self) -> ParseResult<Term> {
        Ok(match self.members("}", Self::member)? {
            (members, None) if members.is_empty() => Term::Nil,
            (members, tail) => Term::Record(Row { members, tail }),
        })
    }

    fn choice(&mut self) -> ParseResult<Term> {
        let (members, tail) = self.members(":)", Self::member)?;
        Ok(Term::Choice(Row { members, tail }))
    }

    fn members<T>(
        &mut self,
        close: &str,
        member: fn(&mut Self) -> ParseResult<T>,
    ) -> ParseResult<(Vec<T>, Option<Box<Term>>)> {
        let mut members = Vec::new();
        if !self.ahead().starts_with(close) && !self.ahead().starts_with("||") {
            members.push(member(self)?);
            while self.eat(",") {
                if self.ahead().starts_with("||") {
                    return Err(self.error_from(self.at - 1, "no comma comes before `||`"));
                }
                members.push(member(self)?);
            }
        }
        let tail = if self.eat("||") {
            Some(Box::new(self.term()?))
        } else {
            None
        };
        match tail {
            _ if self.eat(close) => Ok((members, tail)),
            Some(_) => Err(self.expected(&format!("`{close}` after the tail"))),
            None => Err(self.expected(&format!("`,`, `||` or `{close}`"))),
        }
    }

    fn member(&mut self) -> ParseResult<Member> {
        let label = if self.ahead().starts_with('"') {
            self.string()?
        } else {
            self.identifier("a label")?
        };
        let mut guard = Guard::Constant(true);
        if self.eat("(") {
            guard = self.guard()?;
            self.expect(
                ")",
                "`)` (a compound guard keeps its own parentheses, as in `a((or p q))`)",
            )?;
        }
        self.expect(":", "`:` after the label")?;
        Ok(Member {
            label,
            guard,
            term: self.term()?,
        })
    }

    fn switch(&mut self) -> ParseResult<Term> {
        let branches = self.separated(",", |parser| {
            let guard = parser.guard()?;
            parser.expect(":", "`:` after the guard of a switch")?;
            Ok((guard, parser.term()?))
        })?;
        self.expect(">", "`,` or `>` in a switch")?;
        Ok(Term::Switch(branches))
    }

    fn guard(&mut self) -> ParseResult<Guard> {
        if self.eat("(") {
            return self.nested(Self::compound_guard);
        }
        let name = self.identifier("a flag or a guard")?;
        Ok(name.parse().map_or(Guard::Flag(name), Guard::Constant))
    }

    fn compound_guard(&mut self) -> ParseResult<Guard> {
        let operator = self.next_word();
        if !matches!(operator, "not" | "and" | "or") {
            return Err(self.expected("`not`, `and` or `or`"));
        }
        self.eat(operator);
        let first = self.guard()?;
        if operator == "not" {
            self.expect(")", "`)`, as `not` takes one guard")?;
            return Ok(Guard::Not(Box::new(first)));
        }
        let mut operands = vec![first];
        while !self.eat(")") {
            operands.push(self.guard()?);
        }
        Ok(if operator == "and" {
            Guard::And(operands)
        } else {
            Guard::Or(operands)
        })
    }
}
