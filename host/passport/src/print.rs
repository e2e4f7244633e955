//! Writes terms and passports in the syntax that the parser reads.

use std::fmt::{Display, Formatter, Result, Write};

use crate::parse::is_identifier;
use crate::{
    Constraint, Guard, Member, Number, Operation, Passport, Pattern, Relation, Spanned, Step, Term,
};

struct Joined<'a, T>(&'a [T], &'a str);
struct Quoted<'a>(&'a str);
struct PrintedLabel<'a>(&'a str);
/// Prints the members of a list, record or choice, and then its tail if it has one.
struct MembersAndTail<'a, T>(&'a [T], &'a Option<Box<Term>>);

impl Display for Term {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        match self {
            Term::Nil => f.write_str("nil"),
            Term::Any => f.write_str("any"),
            Term::Symbol(name) => f.write_str(name),
            Term::Number(number) => write!(f, "{number}"),
            Term::String(text) => write!(f, "{}", Quoted(text)),
            Term::Variable(name) => write!(f, "${name}"),
            Term::Array(element) => write!(f, "(array {element})"),
            Term::Option(value) => write!(f, "(option {value})"),
            Term::Tuple(members) => write!(f, "({})", Joined(members, " ")),
            Term::List(members, tail) => write!(f, "[{}]", MembersAndTail(members, tail)),
            Term::Record(row) => write!(f, "{{{}}}", MembersAndTail(&row.members, &row.tail)),
            Term::Choice(_) if *self == Term::NONE => f.write_str("none"),
            Term::Choice(row) => write!(f, "(: {} :)", MembersAndTail(&row.members, &row.tail)),
            Term::Switch(branches) => {
                let branches: Vec<_> = branches
                    .iter()
                    .map(|(guard, term)| format!("{guard}: {term}"))
                    .collect();
                write!(f, "<{}>", Joined(&branches, ", "))
            }
            Term::Operation(operation) => write!(f, "{operation}"),
        }
    }
}

impl Display for Operation {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        match self {
            Operation::Union(parts) => write!(f, "(union {})", Joined(parts, " ")),
            Operation::Matching(of, pattern) => write!(f, "(matching {of} {pattern})"),
            Operation::Unmatched(of, patterns) => {
                write!(f, "(unmatched {of} {})", Joined(patterns, " "))
            }
            Operation::Without(of, labels) => write!(f, "(without {of} {})", Joined(labels, " ")),
            Operation::Inside(of, label) => write!(f, "(inside {of} {label})"),
        }
    }
}

impl Display for Pattern {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        match &self.variant {
            Some(variant) if self.fields.is_empty() => write!(f, "?{variant}"),
            Some(variant) => write!(f, "?{variant}({})", Joined(&self.fields, ", ")),
            None => write!(f, "({})", Joined(&self.fields, ", ")),
        }
    }
}

impl Display for Number {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        match self {
            Number::Int(value) => write!(f, "{value}"),
            Number::Float(value) => write!(f, "{value:?}"),
        }
    }
}

impl Display for Member {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        match &self.guard {
            Guard::Constant(true) => write!(f, "{}: {}", PrintedLabel(&self.label), self.term),
            guard => write!(f, "{}({guard}): {}", PrintedLabel(&self.label), self.term),
        }
    }
}

impl Display for Guard {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        match self {
            Guard::Constant(value) => write!(f, "{value}"),
            Guard::Flag(name) => f.write_str(name),
            Guard::Not(guard) => write!(f, "(not {guard})"),
            Guard::And(guards) => write!(f, "(and {})", Joined(guards, " ")),
            Guard::Or(guards) => write!(f, "(or {})", Joined(guards, " ")),
        }
    }
}

impl Display for Passport {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        let sections = [
            Joined(&self.inputs, ", ").to_string(),
            Joined(&self.constraints, " ").to_string(),
            Joined(&self.outputs, ", ").to_string(),
        ];
        f.write_char('<')?;
        for (section, end) in sections.iter().zip(['|', '|', '>']) {
            let gap = if section.is_empty() { "" } else { " " };
            write!(f, "{gap}{section} {end}")?;
        }
        Ok(())
    }
}

impl Display for Constraint {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        let relation = match self.relation {
            Relation::Equal => "=",
            Relation::Junior => "<=",
        };
        write!(
            f,
            "{} {relation} {} .",
            Joined(&self.left, "; "),
            Joined(&self.right, "; ")
        )
    }
}

impl Display for Spanned {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        self.term.fmt(f)
    }
}

/// Prints a step as `.name`, `?name`, `[2]` or `[]`.
impl Display for Step {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        match self {
            Step::Field(label) => write!(f, ".{}", PrintedLabel(label)),
            Step::Variant(label) => write!(f, "?{}", PrintedLabel(label)),
            Step::Index(index) => write!(f, "[{index}]"),
            Step::Element => f.write_str("[]"),
        }
    }
}

impl<T: Display> Display for Joined<'_, T> {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        for (index, item) in self.0.iter().enumerate() {
            write!(f, "{}{item}", if index == 0 { "" } else { self.1 })?;
        }
        Ok(())
    }
}

impl<T: Display> Display for MembersAndTail<'_, T> {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        match self.1 {
            None => Joined(self.0, ", ").fmt(f),
            Some(tail) if self.0.is_empty() => write!(f, "|| {tail}"),
            Some(tail) => write!(f, "{} || {tail}", Joined(self.0, ", ")),
        }
    }
}

impl Display for PrintedLabel<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        if is_identifier(self.0) {
            f.write_str(self.0)
        } else {
            Quoted(self.0).fmt(f)
        }
    }
}

impl Display for Quoted<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        f.write_char('"')?;
        for c in self.0.chars() {
            match c {
                '"' | '\\' | '\n' | '\r' | '\t' => write!(f, "{}", c.escape_default())?,
                c if c.is_control() => write!(f, "\\u{:04x}", u32::from(c))?,
                c => f.write_char(c)?,
            }
        }
        f.write_char('"')
    }
}
