//! Boxes that apply a jq expression, and the interpreter of jq 1.8 that they run on.

mod arithmetic;
mod builtins;
mod compile;
mod error;
mod eval;
mod paths;
mod program;

use std::rc::Rc;

use ak_jq::reads::Reads;
use ak_jq::syntax::{self, Expr};
use astrakahn::transductor;
use serde::Deserialize;

use crate::json;
use crate::value::{self, JsonText, Value};
use eval::Stop;
use program::Program;

/// The stack of a box is enough to compile and run an expression that is this deep.
const MOST_DEPTH: usize = 1500;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Parameters {
    jq: Expression,
}

#[derive(Deserialize)]
#[serde(try_from = "String")]
struct Expression {
    program: Program,
    /// The only fields that `filter` needs of a message, and those that `map` does.
    to_test: Option<Vec<Rc<str>>>,
    to_map: Option<Vec<Rc<str>>>,
}

/// Keeps the messages for which a jq expression is true.
#[transductor(__positional = "jq")]
fn filter<'a>(
    message: JsonText<'a>,
    Parameters { jq }: &Parameters,
) -> Result<Option<JsonText<'a>>, String> {
    let [verdict] = jq.first_values(&message.0, jq.to_test.as_deref())?;
    Ok(verdict.is_some_and(|it| it.is_true()).then_some(message))
}

/// Sends what a jq expression makes of each message.
#[transductor(__positional = "jq")]
fn map(
    message: JsonText<'_>,
    Parameters { jq }: &Parameters,
) -> Result<Option<JsonText<'static>>, String> {
    match jq.first_values(&message.0, jq.to_map.as_deref())? {
        [first, None] => first.as_ref().map(Value::to_message).transpose(),
        _ => Err(
            "the expression gives several values; put it in [ ], and follow `map` with `explode`"
                .to_owned(),
        ),
    }
}

impl Expression {
    fn first_values<const N: usize>(
        &self,
        message: &str,
        fields: Option<&[Rc<str>]>,
    ) -> Result<[Option<Value>; N], String> {
        let input = match fields {
            Some(fields) => value::read_fields(message, fields),
            None => value::read(message),
        };
        let (mut values, mut count) = ([const { None }; N], 0);
        let flow = self
            .program
            .run(input.map_err(json::no_json)?, &mut |value| {
                (values[count], count) = (Some(value), count + 1);
                if count < N { Ok(()) } else { Err(Stop::Enough) }
            });
        match flow {
            Err(Stop::Error(Value::Text(reason))) => Err(reason.to_string()),
            Err(Stop::Error(other)) => Err(other.to_string()),
            Err(Stop::Halt) => Err("the expression halted".to_owned()),
            Ok(()) | Err(Stop::Enough | Stop::Break(_)) => Ok(values),
        }
    }
}

impl TryFrom<String> for Expression {
    type Error = String;

    fn try_from(source: String) -> Result<Self, String> {
        let tree = syntax::parse(&source, MOST_DEPTH)?;
        let fields = |reads: fn(&Expr<'_>) -> Reads| {
            Some(reads(&tree).fields?.into_iter().map(Rc::from).collect())
        };
        Ok(Self {
            program: compile::compile(&tree)?,
            to_test: fields(Reads::of_filter),
            to_map: fields(Reads::of_map),
        })
    }
}
