//! Reads the solution of a variable, which is a term with no variable, guard or switch.

use super::{Rest, Term};

/// What the text says of values. A literal gives its type, and all that is abstract is `any`.
pub(crate) fn parse(text: &str) -> Term {
    let mut reader = Reader(text);
    let term = reader.term().filter(|_| reader.0.trim().is_empty());
    term.unwrap_or(Term::Any)
}

/// The text that is left.
struct Reader<'a>(&'a str);

impl<'a> Reader<'a> {
    fn term(&mut self) -> Option<Term> {
        if self.take("{") {
            let (fields, rest) = self.sequence("}", Self::member)?;
            Some(Term::Record(fields, rest))
        } else if self.take("[") {
            Some(Term::List(self.sequence("]", Self::term)?.0))
        } else if self.take("(:") {
            Some(match self.sequence(":)", Self::member)? {
                (variants, Rest::Absent) => Term::Choice(variants),
                _ => Term::Any,
            })
        } else if self.take("(") {
            self.tuple()
        } else if self.0.starts_with('"') {
            self.quoted().map(|_| Term::String)
        } else {
            self.word().map(atom)
        }
    }

    fn tuple(&mut self) -> Option<Term> {
        let head = self.word();
        let members = <[Term; 1]>::try_from(self.sequence(")", Self::term)?.0);
        Some(match (head, members) {
            (Some("array"), Ok([element])) => Term::Array(Box::new(element)),
            (Some("option"), Ok([term])) => term.optional(),
            _ => Term::Any,
        })
    }

    fn member(&mut self) -> Option<(String, Term)> {
        let label = match self.word() {
            Some(word) => word.to_owned(),
            None => serde_json::from_str(self.quoted()?).ok()?,
        };
        self.take(":").then_some(())?;
        Some((label, self.term()?))
    }

    /// The items up to `close`, and whether a tail follows them.
    fn sequence<T>(
        &mut self,
        close: &str,
        item: fn(&mut Self) -> Option<T>,
    ) -> Option<(Vec<T>, Rest)> {
        let (mut items, mut rest) = (Vec::new(), Rest::Absent);
        while !self.take(close) {
            if self.take("||") {
                self.term()?;
                rest = Rest::Unknown;
            } else {
                items.push(item(self)?);
                self.take(",");
            }
        }
        Some((items, rest))
    }

    /// A string, with its quotes.
    fn quoted(&mut self) -> Option<&'a str> {
        let inside = self.0.strip_prefix('"')?;
        let mut is_escaped = false;
        let end = inside.find(|letter| {
            let is_end = letter == '"' && !is_escaped;
            is_escaped = letter == '\\' && !is_escaped;
            is_end
        })?;
        let quoted;
        (quoted, self.0) = self.0.split_at(end + 2);
        Some(quoted)
    }

    fn word(&mut self) -> Option<&'a str> {
        let text = self.0.trim_start();
        let is_outside = |letter: char| !letter.is_alphanumeric() && !"_+-.".contains(letter);
        let word;
        (word, self.0) = text.split_at(text.find(is_outside).unwrap_or(text.len()));
        (!word.is_empty()).then_some(word)
    }

    fn take(&mut self, token: &str) -> bool {
        self.0 = self.0.trim_start();
        self.0
            .strip_prefix(token)
            .map(|rest| self.0 = rest)
            .is_some()
    }
}

fn atom(word: &str) -> Term {
    match word {
        "int" => Term::Int,
        "float" => Term::Float,
        "bool" => Term::Bool,
        "string" => Term::String,
        "bytes" => Term::Bytes,
        "nil" => Term::Record(Vec::new(), Rest::Absent),
        "none" => Term::Choice(Vec::new()),
        _ if word.parse::<i128>().is_ok() => Term::Int,
        _ if word.starts_with(|first: char| first.is_ascii_digit() || first == '-') => Term::Float,
        _ => Term::Any,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_term_is_read_as_it_was_written() {
        for text in [
            "{a: int, b: (array (option float)) || any}",
            r#"{"user-id": int, "é\"\n": bool}"#,
            "(: x: [string, bytes], y: {z: bool} :)",
        ] {
            assert_eq!(parse(text).to_string(), text);
        }
    }

    #[test]
    fn a_literal_gives_its_type_and_an_abstract_term_is_any() {
        let term = parse(r#"[-7, 2.5e-3, "a \"]\\", metres, (per (m) "s" 2), ((a b) c)]"#);
        assert_eq!(term.to_string(), "[int, float, string, any, any, any]");
    }

    #[test]
    fn text_that_is_no_solution_is_any() {
        for text in ["", "{a: int", "{a int}", "[,]", "$x", "\"", "int int"] {
            assert_eq!(parse(text), Term::Any, "{text}");
        }
    }
}
