//! The passports that the Rust SDK derives, held to what serde really reads and writes.

mod signatures;
mod types;

use ak_passport::{Passport, Term};
use astrakahn::testing::{TestBox, passport};
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::{Config, TestRunner};
use serde_json::{Map, Value, json};

use types::{ECHOES, Echo};

/// The meaning of a term, written apart from both the SDK and the host.
///
/// Below the top, serde also fills a struct from a list. Passports do not, so `lists_are_records`
/// leaves that one spelling out of the comparison.
fn fits(value: &Value, term: &Term, lists_are_records: bool) -> bool {
    let within = |value, term| fits(value, term, lists_are_records);
    match (term, value) {
        (Term::Any | Term::Variable(_), _) | (Term::Option(_), Value::Null) => true,
        (Term::Option(term), _) => within(value, term),
        (Term::Symbol(name), _) => match &**name {
            "int" => value.is_i64() || value.is_u64(),
            "float" => value.is_number(),
            "bool" => value.is_boolean(),
            "string" | "bytes" => value.is_string(),
            _ => panic!("`{name}` describes no value"),
        },
        (Term::Array(term), Value::Array(values)) => values.iter().all(|each| within(each, term)),
        (Term::List(terms, _), Value::Array(values)) => {
            values.len() >= terms.len() && values.iter().zip(terms).all(|(v, t)| within(v, t))
        }
        (Term::Record(_), Value::Array(_)) => lists_are_records,
        (Term::Record(row), Value::Object(fields)) => {
            let is_whole = row.tail.is_some() || fields.keys().all(|name| row.get(name).is_some());
            (lists_are_records || is_whole)
                && row
                    .members
                    .iter()
                    .all(|member| match fields.get(&*member.label) {
                        Some(value) => within(value, &member.term),
                        None => matches!(member.term, Term::Option(_)),
                    })
        }
        (Term::Choice(row), Value::Object(fields)) => {
            let is_variant =
                |(name, value): (&String, _)| row.get(name).is_some_and(|t| within(value, t));
            fields.len() == 1 && fields.iter().all(is_variant)
        }
        _ => false,
    }
}

/// The fields that `$rest` stands for, if the term has it.
fn rest(value: &Value, term: &Term) -> Option<Map<String, Value>> {
    let Term::Record(row) = term else { return None };
    let mut fields = value.as_object()?.clone();
    fields.retain(|name, _| row.get(name).is_none());
    matches!(row.tail.as_deref()?, Term::Variable(_)).then_some(fields)
}

/// Every value within a message, by its JSON pointer.
fn places(value: &Value, at: String, found: &mut Vec<(String, Value)>) {
    match value {
        Value::Array(values) => (values.iter().enumerate())
            .for_each(|(index, each)| places(each, format!("{at}/{index}"), found)),
        Value::Object(fields) => {
            (fields.iter()).for_each(|(name, each)| places(each, format!("{at}/{name}"), found))
        }
        _ => {}
    }
    found.push((at, value.clone()));
}

/// Messages near the examples: with parts removed, added or replaced.
fn messages(examples: Vec<Value>) -> impl Strategy<Value = Value> {
    let mut parts = Vec::new();
    let odd = json!([null, true, 0, -3, 2.5, "", "AQID", [], {}, [1, 2], {"extra": 1}]);
    for example in examples.iter().chain([&odd]) {
        places(example, String::new(), &mut parts);
    }
    let names = parts
        .iter()
        .filter_map(|(at, _)| Some(at.rsplit_once('/')?.1.to_owned()));
    let names: Vec<_> = names.collect();
    let change = (any::<Index>(), 0..3, select(names), select(parts));
    (select(examples), prop::collection::vec(change, 0..3)).prop_map(|(mut message, changes)| {
        for (place, kind, name, (_, part)) in changes {
            let mut all = Vec::new();
            places(&message, String::new(), &mut all);
            match (kind, message.pointer_mut(&place.get(&all).0).unwrap()) {
                (0, Value::Object(fields)) => drop(fields.remove(&name)),
                (0, Value::Array(values)) => drop(values.pop()),
                (1, Value::Object(fields)) => drop(fields.insert(name, part)),
                (1, Value::Array(values)) => values.push(part),
                (_, value) => *value = part,
            }
        }
        message
    })
}

#[test]
fn each_type_has_the_passport_that_its_attributes_call_for() {
    for Echo { name, expected, .. } in ECHOES {
        assert_eq!(passport(name).as_deref().unwrap_or(""), *expected, "{name}");
    }
}

#[test]
fn a_passport_fits_all_that_its_box_takes_and_sends() {
    for Echo { name, examples, .. } in ECHOES {
        let examples: Vec<Value> = serde_json::from_str(examples).unwrap();
        let refusals = TestBox::new(name).run(examples.clone()).refusals;
        assert_eq!(refusals, [], "{name}");
        let Some(text) = passport(name) else { continue };
        let Passport {
            inputs, outputs, ..
        } = text.parse().unwrap();
        let (needs, promises) = (&inputs[0].term, &outputs[0].term);

        let config = Config {
            cases: 2000,
            failure_persistence: None,
            ..Config::default()
        };
        let outcome = TestRunner::new(config).run(&messages(examples), |message| {
            for sent in &TestBox::new(name).run([message.clone()]).outputs[0] {
                prop_assert!(fits(&message, needs, true), "it takes {message}");
                prop_assert!(fits(sent, promises, false), "it sends {sent}");
                prop_assert_eq!(rest(&message, needs), rest(sent, promises));
            }
            Ok(())
        });
        outcome.unwrap_or_else(|failure| panic!("{name} {text}: {failure}"));
    }
}
