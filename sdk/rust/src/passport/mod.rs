//! Derives a box's passport from the types in its signature.
//!
//! ```text
//! fn inc(record: Open) -> Open      where Open is { n: i64, #[serde(flatten)] rest: Map }
//! <{n: int || $rest} | | {n: int || $rest}>
//! ```
//!
//! An input's term takes in all that the type can be read from, and an output's all that it can
//! be written as. What cannot be told is left unknown, for the host to check where it is needed.

mod describe;
#[allow(missing_docs, reason = "public only through `__private`")]
pub mod parts;
#[allow(missing_docs, reason = "public only through `__private`")]
pub mod probe;
mod solution;
mod term;

pub use describe::{Describe, Direction};
pub(crate) use solution::parse;
pub use term::{Rest, Term};

/// The type of the messages on an input or output.
#[derive(Clone, Copy)]
pub struct Port {
    type_name: &'static str,
    term: fn(Direction) -> Term,
}

impl Port {
    /// Whether a message that is read and written as this type keeps its other fields.
    fn keeps_the_rest(self) -> bool {
        let [read, written] = [Direction::Read, Direction::Write].map(self.term);
        let (Term::Record(read, Rest::Kept), Term::Record(written, Rest::Kept)) = (read, written)
        else {
            return false;
        };
        // A bare map is all rest, and there to be changed. A field that is only written could
        // be in the rest as well.
        !read.is_empty()
            && written
                .iter()
                .all(|(label, _)| term::find(&read, label).is_some())
    }
}

/// The passport of a box, unless it would say nothing. A reductor's `outputs` lack its result.
pub fn derive(category: &str, operands: &[Port], outputs: &[Port]) -> Option<String> {
    let read = |port: &Port| (port.term)(Direction::Read);
    let write = |port: &Port| (port.term)(Direction::Write);
    let first = operands[0];
    let mut taken: Vec<_> = operands
        .iter()
        .map(|port| (read(port), port.type_name))
        .collect();
    let mut sent: Vec<_> = outputs
        .iter()
        .map(|port| (write(port), port.type_name))
        .collect();
    if category.starts_with('M') {
        let (b, _) = taken.pop()?;
        taken[0].0 = read(&first).or(b);
    }
    if operands.len() == 2 {
        // A reduction of no steps sends its first message as it came.
        sent.insert(0, (write(&first).or(taken[0].0.clone()), first.type_name));
    }

    let is_kept = |(term, name): &&(Term, &str)| {
        *name == first.type_name && matches!(term, Term::Record(_, Rest::Kept))
    };
    // With two inputs of one type, there is no telling whose fields are sent.
    let has_tail = first.keeps_the_rest()
        && taken.iter().filter(is_kept).count() == 1
        && sent.iter().any(|port| is_kept(&port));
    let texts = |ports: &[(Term, &str)], otherwise: Option<&str>| -> Vec<String> {
        let text = |port: &(Term, &str)| match has_tail && is_kept(&port) {
            true => port.0.text(Some("$rest"), otherwise),
            false => port.0.text(otherwise, otherwise),
        };
        ports.iter().map(text).collect()
    };
    let (taken, sent) = (texts(&taken, None), texts(&sent, Some("any")));
    let says_something = taken
        .iter()
        .chain(&sent)
        .any(|text| text != "any" && text != "(option any)");
    says_something.then(|| format!("<{} | | {}>", taken.join(", "), sent.join(", ")))
}
