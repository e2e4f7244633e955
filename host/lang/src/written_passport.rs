//! A passport as a component or a program gives it.

use std::ops::Range;

use ak_passport::Passport;

use crate::wording::counted;
use crate::{BoxSignature, Diagnostic, Span};

/// Characters of a component's passport that are shown on each side of a mistake.
const CONTEXT: usize = 60;

#[derive(Clone, Debug)]
pub struct WrittenPassport {
    pub passport: Passport,
    /// The name after `vertex`, unless the passport is a component's.
    pub declared_at: Option<Span>,
}

impl WrittenPassport {
    /// Where a part of the passport is in the program.
    pub fn span(&self, bytes: Range<usize>) -> Option<Span> {
        self.declared_at.map(|name| Span::new(name.file(), bytes))
    }
}

/// Reads the passport that a component gives the box `name`.
///
/// ```
/// use ak_lang::{BoxSignature, Category, read_passport};
///
/// let inc = BoxSignature { category: Category::Transductor, outputs: 1 };
/// assert!(read_passport("inc", inc, "<{n: int} | | {n: int}>").is_ok());
/// assert!(read_passport("inc", inc, "<{n: int} | | >").is_err());
/// ```
pub fn read_passport(
    name: &str,
    BoxSignature { category, outputs }: BoxSignature,
    text: &str,
) -> Result<Passport, Diagnostic> {
    let error = |flaw: String, offset| {
        let shown = point_at(text, offset);
        Diagnostic::error(format!("the passport of box `{name}` {flaw}\n{shown}"))
            .with_hint("mend it in the source of the box, and build that again")
    };
    let passport: Passport = text.parse().map_err(|it: ak_passport::SyntaxError| {
        error(format!("cannot be read: {it}"), Some(it.span.start))
    })?;
    match miscount(&passport, [category.inputs(), outputs]) {
        Some(flaw) => Err(error(flaw, None)),
        None => Ok(passport),
    }
}

/// What is wrong, as the rest of a sentence, unless there is a term for each channel.
pub fn miscount(passport: &Passport, [inputs, outputs]: [usize; 2]) -> Option<String> {
    let sides = [
        ("input", passport.inputs.len(), inputs),
        ("output", passport.outputs.len(), outputs),
    ];
    let (side, terms, channels) = sides.into_iter().find(|(_, one, other)| one != other)?;
    let terms = counted(terms, &format!("{side} term"));
    Some(format!("has {terms} for {}", counted(channels, side)))
}

/// The text on one line, with a caret under the byte at `offset`.
fn point_at(text: &str, offset: Option<usize>) -> String {
    let (before, after) = text.split_at(text.floor_char_boundary(offset.unwrap_or(0)));
    let flat = |character: char| match character {
        '\n' | '\r' | '\t' => ' ',
        other => other,
    };
    let skipped = before.chars().count().saturating_sub(CONTEXT);
    let lead = (skipped > 0).then_some('…').into_iter();
    let before: String = lead.chain(before.chars().skip(skipped).map(flat)).collect();
    let after = crate::wording::clipped(&after.chars().map(flat).collect::<String>(), 2 * CONTEXT);
    match offset {
        Some(_) => format!("{before}{after}\n{}^", " ".repeat(before.chars().count())),
        None => after,
    }
}
