//! Finds the filters that only compare fields with constants, which a source can run on columns.

use ak_jq::syntax::{Comparison, Expr, Operator, Step};
use ak_message::{Condition, Constant};

/// With more, jq tells numbers apart that one double stands for.
const MOST_DIGITS: usize = 15;

pub(crate) fn of(tree: &Expr<'_>) -> Option<Condition> {
    Some(match tree {
        Expr::Binary(left, Operator::And, right) => Condition::All(vec![of(left)?, of(right)?]),
        Expr::Binary(left, Operator::Or, right) => Condition::Any(vec![of(left)?, of(right)?]),
        Expr::Pipe(inner, last) if is_named(last, "not") => Condition::Not(of(inner)?.into()),
        Expr::Binary(left, Operator::Compare(comparison, _), right) => {
            let [less, equal, greater] = outcomes(*comparison);
            match field(left) {
                Some(name) => Condition::Compare(name, [less, equal, greater], constant(right)?),
                None => Condition::Compare(field(right)?, [greater, equal, less], constant(left)?),
            }
        }
        // Only `null` and `false` are not above `false`.
        _ => Condition::Compare(field(tree)?, [false, false, true], Constant::Bool(false)),
    })
}

fn outcomes(comparison: Comparison) -> [bool; 3] {
    match comparison {
        Comparison::Equal => [false, true, false],
        Comparison::NotEqual => [true, false, true],
        Comparison::Less => [true, false, false],
        Comparison::LessOrEqual => [true, true, false],
        Comparison::Greater => [false, false, true],
        Comparison::GreaterOrEqual => [false, true, true],
    }
}

fn is_named(tree: &Expr<'_>, name: &str) -> bool {
    matches!(tree, Expr::Call(call) if call.name == name && call.arguments.is_empty())
}

fn field(tree: &Expr<'_>) -> Option<String> {
    match tree {
        Expr::Path(target, step, false) => match (&**target, &**step) {
            (Expr::Identity, Step::Index(Expr::Text(name))) => Some(name.clone()),
            _ => None,
        },
        _ => None,
    }
}

fn constant(tree: &Expr<'_>) -> Option<Constant> {
    let number = |text: &str| {
        let is_short = text.len() <= MOST_DIGITS && !text.contains(['e', 'E']);
        text.parse::<f64>().ok().filter(|_| is_short)
    };
    Some(match tree {
        Expr::Text(text) => Constant::Text(text.clone()),
        Expr::Number(text) => Constant::Number(number(text)?),
        Expr::Negate(inner) if let Expr::Number(text) = &**inner => {
            Constant::Number(-number(text)?)
        }
        _ if is_named(tree, "null") => Constant::Null,
        _ if is_named(tree, "true") => Constant::Bool(true),
        _ if is_named(tree, "false") => Constant::Bool(false),
        _ => return None,
    })
}
