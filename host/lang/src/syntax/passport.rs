//! `vertex name < … | … | … >`. What follows the name has a parser of its own.

use ak_passport::Passport;

use super::tokens::Tokens;
use super::tree::{Name, Vertex};
use crate::{Diagnostic, Span};

const FORM: &str = "a passport is written `vertex name < inputs | constraints | outputs >`";

/// `name` is the token after `vertex`, and is empty if that is no word.
pub fn read(tokens: &Tokens, name: Name) -> Result<Vertex, Diagnostic> {
    if name.text.is_empty() {
        return Err(
            Diagnostic::error("expected the name of a box or net after `vertex`")
                .with_label(name.span, "")
                .with_hint(FORM),
        );
    }
    match Passport::parse_at(tokens.source(), name.span.bytes().end) {
        Ok(passport) => Ok(Vertex { name, passport }),
        Err(error) => {
            let title = format!("the passport of `{}` cannot be read", name.text);
            Err(Diagnostic::error(title)
                .with_label(Span::new(name.span.file(), error.span), error.message)
                .with_hint(FORM))
        }
    }
}
