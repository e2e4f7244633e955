//! Reads terms and passports, by recursive descent no deeper than [`MAX_DEPTH`].

mod literal;
mod term;

use std::str::FromStr;

use crate::{Constraint, MAX_DEPTH, Name, Passport, Relation, Spanned, SyntaxError, Term};

type ParseResult<T> = Result<T, SyntaxError>;

struct Parser<'a> {
    text: &'a str,
    at: usize,
    depth: usize,
    /// True inside a constraint. A full stop ends one, so there `2.` need not be a fraction.
    in_constraint: bool,
}

impl Passport {
    /// Parses the passport that starts at byte `start` of a larger text, after any blanks and
    /// comments. Spans count from the start of `text`, and the passport's own tells where it ends.
    pub fn parse_at(text: &str, start: usize) -> Result<Passport, SyntaxError> {
        Parser::new(text, text.ceil_char_boundary(start)).passport()
    }
}

impl FromStr for Passport {
    type Err = SyntaxError;

    fn from_str(text: &str) -> ParseResult<Passport> {
        Parser::new(text, 0).whole(Parser::passport, "the end of the passport")
    }
}

impl FromStr for Term {
    type Err = SyntaxError;

    fn from_str(text: &str) -> ParseResult<Term> {
        Parser::new(text, 0).whole(Parser::term, "the end of the term")
    }
}

pub(crate) fn is_identifier(text: &str) -> bool {
    text.starts_with(|c: char| c.is_alphabetic() || c == '_') && text.chars().all(is_word)
}

fn is_word(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

fn skip_blanks(mut text: &str) -> &str {
    loop {
        text = text.trim_start_matches(|c: char| c.is_whitespace() || c == '\u{feff}');
        if !text.starts_with('#') && !text.starts_with("//") {
            return text;
        }
        text = &text[text.find('\n').unwrap_or(text.len())..];
    }
}

impl<'a> Parser<'a> {
    fn new(text: &'a str, at: usize) -> Self {
        Parser {
            text,
            at,
            depth: 0,
            in_constraint: false,
        }
    }

    fn whole<T>(mut self, parse: fn(&mut Self) -> ParseResult<T>, end: &str) -> ParseResult<T> {
        let parsed = parse(&mut self)?;
        if self.ahead().is_empty() {
            Ok(parsed)
        } else {
            Err(self.expected(end))
        }
    }

    fn passport(&mut self) -> ParseResult<Passport> {
        let start = self.next_start();
        self.expect("<", "`<` to start the passport")?;
        let inputs = self.ports("|")?;
        self.expect("|", "`,` or `|` after an input")?;
        let mut constraints = Vec::new();
        while !self.eat("|") {
            if self.ahead().starts_with('>') {
                return Err(
                    self.expected("a second `|`, as in `< inputs | constraints | outputs >`")
                );
            }
            constraints.push(self.constraint()?);
        }
        let outputs = self.ports(">")?;
        self.expect(">", "`,` or `>` after an output")?;
        Ok(Passport {
            inputs,
            constraints,
            outputs,
            span: start..self.at,
        })
    }

    fn ports(&mut self, end: &str) -> ParseResult<Vec<Spanned>> {
        if self.ahead().starts_with(end) {
            return Ok(Vec::new());
        }
        self.separated(",", Self::spanned)
    }

    fn constraint(&mut self) -> ParseResult<Constraint> {
        let start = self.next_start();
        self.in_constraint = true;
        let left = self.separated(";", Self::spanned)?;
        let relation = if self.eat("<=") {
            Relation::Junior
        } else {
            self.expect(
                "=",
                "`<=` or `=` in a constraint (outputs follow a second `|`)",
            )?;
            Relation::Equal
        };
        let right = self.separated(";", Self::spanned)?;
        self.in_constraint = false;
        self.expect(".", "`.` to end the constraint")?;
        Ok(Constraint {
            left,
            relation,
            right,
            span: start..self.at,
        })
    }

    fn spanned(&mut self) -> ParseResult<Spanned> {
        let start = self.next_start();
        let term = self.term()?;
        Ok(Spanned {
            term,
            span: start..self.at,
        })
    }

    fn separated<T>(
        &mut self,
        by: &str,
        item: fn(&mut Self) -> ParseResult<T>,
    ) -> ParseResult<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.eat(by) {
            items.push(item(self)?);
        }
        Ok(items)
    }

    /// Parses what follows an opening bracket.
    fn nested<T>(&mut self, parse: fn(&mut Self) -> ParseResult<T>) -> ParseResult<T> {
        if self.depth == MAX_DEPTH {
            let message = format!("terms may nest at most {MAX_DEPTH} deep");
            return Err(self.error_from(self.at - 1, message));
        }
        self.depth += 1;
        let parsed = parse(self);
        self.depth -= 1;
        parsed
    }

    fn rest(&self) -> &'a str {
        &self.text[self.at..]
    }

    /// The text from the next token on.
    fn ahead(&self) -> &'a str {
        skip_blanks(self.rest())
    }

    fn next_start(&self) -> usize {
        self.text.len() - self.ahead().len()
    }

    fn eat(&mut self, token: &str) -> bool {
        let is_next = self.ahead().starts_with(token);
        if is_next {
            self.at = self.next_start() + token.len();
        }
        is_next
    }

    fn expect(&mut self, token: &str, what: &str) -> ParseResult<()> {
        if self.eat(token) {
            Ok(())
        } else {
            Err(self.expected(what))
        }
    }

    fn next_word(&self) -> &'a str {
        let ahead = self.ahead();
        &ahead[..ahead.find(|c| !is_word(c)).unwrap_or(ahead.len())]
    }

    fn identifier(&mut self, what: &str) -> ParseResult<Name> {
        let word = self.next_word();
        if !is_identifier(word) {
            return Err(self.expected(what));
        }
        self.at = self.next_start() + word.len();
        Ok(word.into())
    }

    fn expected(&self, what: &str) -> SyntaxError {
        let (start, ahead) = (self.next_start(), self.ahead());
        let token = match self.next_word() {
            "" if ahead.starts_with("||") => "||",
            "" => &ahead[..ahead.ceil_char_boundary(1)],
            word => word,
        };
        let message = match token {
            "" => format!("expected {what}, but the text ends"),
            token => format!("expected {what}, found `{}`", token.escape_debug()),
        };
        SyntaxError {
            span: start..start + token.len(),
            message,
        }
    }

    fn error_from(&self, start: usize, message: impl Into<String>) -> SyntaxError {
        SyntaxError {
            span: start..self.at,
            message: message.into(),
        }
    }
}
