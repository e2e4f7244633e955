//! Boxes that apply a jq expression.

use astrakahn::transductor;
use jaq_core::data::JustLut;
use jaq_core::load::{self, Arena, File, Loader};
use jaq_core::{Compiler, Ctx, Filter, ValT, Vars};
use jaq_json::Val;
use serde::Deserialize;
use serde_json::value::RawValue;

use crate::json::{self, Json};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Parameters {
    jq: Expression,
}

#[derive(Deserialize)]
#[serde(try_from = "String")]
struct Expression(Filter<JustLut<Val>>);

/// Keeps the messages for which a jq expression is true.
#[transductor(__positional = "jq")]
fn filter(
    message: Box<RawValue>,
    parameters: &Parameters,
) -> Result<Option<Box<RawValue>>, String> {
    let verdict = parameters
        .jq
        .run(json::parse(message.get())?)
        .next()
        .transpose()?;
    Ok(verdict
        .is_some_and(|verdict| verdict.as_bool())
        .then_some(message))
}

/// Sends what a jq expression makes of each message.
#[transductor(__positional = "jq")]
fn map(message: Json, parameters: &Parameters) -> Result<Option<Box<RawValue>>, String> {
    let mut values = parameters.jq.run(message.0);
    match (values.next().transpose()?, values.next().transpose()?) {
        (first, None) => first.as_ref().map(json::raw).transpose(),
        _ => Err(
            "the expression gives several values; put it in [ ], and follow `map` with `explode`"
                .to_owned(),
        ),
    }
}

impl Expression {
    fn run(&self, input: Val) -> impl Iterator<Item = Result<Val, String>> {
        let context = Ctx::<JustLut<Val>>::new(&self.0.lut, Vars::new([]));
        self.0.id.run((context, input)).map(|value| {
            value.map_err(|stop| {
                stop.get_err().map_or_else(
                    |_| "the expression halted".to_owned(),
                    |error| error.to_string(),
                )
            })
        })
    }
}

impl TryFrom<String> for Expression {
    type Error = String;

    fn try_from(code: String) -> Result<Self, String> {
        let arena = Arena::default();
        let definitions = jaq_core::defs()
            .chain(jaq_std::defs())
            .chain(jaq_json::defs());
        let loaded = Loader::new(definitions).load(
            &arena,
            File {
                code: &*code,
                path: (),
            },
        );
        let modules = loaded.map_err(|errors| {
            String::from_iter(errors.iter().take(1).map(|(_, error)| explain(error)))
        })?;
        let functions = jaq_core::funs()
            .chain(jaq_std::funs())
            .chain(jaq_json::funs());
        let compiled = Compiler::default().with_funs(functions).compile(modules);
        compiled.map(Self).map_err(|errors| {
            let undefined = errors.iter().flat_map(|(_, errors)| errors).take(1);
            String::from_iter(undefined.map(|(name, kind)| {
                format!(
                    "jq has no {} `{name}`; a field is written `.{name}`",
                    kind.as_str()
                )
            }))
        })
    }
}

fn explain(error: &load::Error<&str>) -> String {
    let (wanted, rest) = match error {
        load::Error::Io(_) => return "a jq expression cannot import anything".to_owned(),
        load::Error::Lex(errors) => errors
            .first()
            .map(|(wanted, rest)| (wanted.as_str(), *rest)),
        load::Error::Parse(errors) => errors
            .first()
            .map(|(wanted, rest)| (wanted.as_str(), *rest)),
    }
    .unwrap_or_default();
    match rest {
        "" => format!("the jq expression ends where it needs {wanted}"),
        _ if rest.starts_with('\'') => {
            "jq has text in double quotes, which inside a parameter are written \\\"".to_owned()
        }
        _ => format!("the jq expression needs {wanted} at `{rest:.40}`"),
    }
}
