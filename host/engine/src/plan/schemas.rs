//! From what the checker asks to be checked at run time, to the schemas that do it.

use std::sync::Arc;

use ak_message::{Literal, Schema};
use ak_passport::{Member, Number, Row, Term};

use crate::requirement::Schemas;

pub(super) fn of_port(terms: &[Option<Arc<Term>>], port: usize) -> Option<Schema> {
    let term = terms.get(port)?.as_deref()?;
    Some(schema(term)).filter(|schema| *schema != Schema::Anything)
}

pub(super) fn of_ports(terms: &[Option<Arc<Term>>]) -> Schemas {
    (0..terms.len()).map(|port| of_port(terms, port)).collect()
}

/// What describes no value, such as an abstract symbol, is checked before the run alone.
fn schema(term: &Term) -> Schema {
    let members = |row: &Row| {
        let member = |Member { label, term, .. }: &Member| (label.to_string(), schema(term));
        row.members.iter().map(member).collect()
    };
    match term {
        Term::Symbol(name) => match &**name {
            "int" => Schema::Int,
            "float" => Schema::Float,
            "bool" => Schema::Bool,
            "string" => Schema::String,
            "bytes" => Schema::Bytes,
            _ => Schema::Anything,
        },
        Term::Number(Number::Int(value)) => Schema::Literal(Literal::Integer(*value)),
        Term::Number(Number::Float(value)) => Schema::Literal(Literal::Float(*value)),
        Term::String(text) => Schema::Literal(Literal::Text(text.to_string())),
        Term::Array(element) => Schema::Array(schema(element).into()),
        Term::Option(inner) => Schema::Optional(schema(inner).into()),
        Term::List(elements, _) => Schema::List(elements.iter().map(schema).collect()),
        Term::Record(row) => Schema::Record(members(row)),
        Term::Choice(row) => Schema::Choice {
            variants: members(row),
            is_open: row.tail.is_some(),
        },
        _ => Schema::Anything,
    }
}
