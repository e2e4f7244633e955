//! Whether what a synchroniser sends for a message can depend on the messages before it.

use crate::machine::{Machine, Message, Part, Pattern, Payload, Transition, Trigger};
use crate::{Binary, Expr, Unary, Values};

/// How the machine may remember earlier messages, in words. `depth` gives the depth of an input.
pub(super) fn of(machine: &Machine, depth: impl Fn(usize) -> u32) -> Option<&'static str> {
    if !machine.is_stateless() {
        return Some("it remembers one message when it takes the next");
    }
    let transitions = &machine.states[0].transitions;
    transitions.iter().enumerate().find_map(|(index, transition)| {
        let Some(on) = &transition.on else {
            return Some("it sends without reading");
        };
        let earlier = &transitions[..index];
        let takes_marks = match on.pattern {
            Pattern::Mark(_) | Pattern::AnyMark(_) => true,
            Pattern::Any | Pattern::Else => {
                depth(on.input) > 0 && !transitions.iter().any(|other| takes_marks_from(other, transition, depth(on.input)))
            }
            Pattern::Data { .. } => false,
        };
        let mut sent = transition.sends.iter().map(|send| &send.payload);
        if takes_marks && sent.clone().any(is_new_message) {
            Some("it sends a message for a mark or an end")
        } else if sent.any(|payload| may_close(payload, on, transition, depth(on.input))) {
            Some("it may close an output before its input ends")
        } else if earlier.iter().any(|other| are_rivals(other, transition)) {
            Some("two of its transitions may take turns at the same messages; `elseon` would rank them")
        } else {
            None
        }
    })
}

fn is_new_message(payload: &Payload) -> bool {
    matches!(payload, Payload::Message(Message { variant, parts }) if variant.is_some() || !matches!(parts[..], [Part::This]))
}

/// Whether `first` takes every mark before `second` could.
fn takes_marks_from(first: &Transition, second: &Transition, depth: u32) -> bool {
    let (Some(on), Some(other)) = (&first.on, &second.on) else {
        return false;
    };
    let takes = |mark| {
        on.guard
            .as_ref()
            .is_none_or(|guard| at_mark(guard, mark).is_some_and(|value| value != 0))
    };
    on.input == other.input
        && matches!(on.pattern, Pattern::AnyMark(0))
        && (first.group < second.group
            || first.group == second.group && matches!(other.pattern, Pattern::Else))
        && (1..=depth).all(takes)
}

fn may_close(payload: &Payload, on: &Trigger, transition: &Transition, depth: u32) -> bool {
    let Payload::Mark(sent) = payload else {
        return false;
    };
    let is_safe_at = |mark| {
        on.guard
            .as_ref()
            .is_some_and(|guard| at_mark(guard, mark) == Some(0))
            || at_mark(sent, mark) > Some(0)
    };
    match on.pattern {
        Pattern::Mark(0) => false,
        Pattern::AnyMark(0) if transition.actions.is_empty() => !(1..=depth).all(is_safe_at),
        _ => !matches!(sent, Expr::Constant(1..)),
    }
}

/// The expression's only local is the depth of the mark.
fn at_mark(expression: &Expr, mark: u32) -> Option<i64> {
    let values = Values {
        locals: &[mark.into()],
        ..Values::default()
    };
    expression.evaluate(&values).ok()
}

/// Whether two transitions can match one message in one group. Then the one that was taken longer
/// ago wins, which is a kind of memory.
fn are_rivals(first: &Transition, second: &Transition) -> bool {
    let (Some(one), Some(other)) = (&first.on, &second.on) else {
        return false;
    };
    let guards_exclude = || {
        one.guard
            .as_ref()
            .zip(other.guard.as_ref())
            .is_some_and(|(a, b)| exclude(a, b))
    };
    let may_both_match = match (&one.pattern, &other.pattern) {
        (
            Pattern::Data { variant, fields },
            Pattern::Data {
                variant: other_variant,
                fields: other_fields,
            },
        ) => match variant.as_ref().zip(other_variant.as_ref()) {
            Some((one, other)) if one != other => false,
            _ => !(variant == other_variant && fields == other_fields && guards_exclude()),
        },
        (Pattern::Any | Pattern::Data { .. }, Pattern::Any | Pattern::Data { .. })
        | (Pattern::Else, Pattern::Else) => true,
        _ => false,
    };
    one.input == other.input && first.group == second.group && may_both_match
}

/// Whether two guards are sure not to hold together, going by comparisons of the same thing.
fn exclude(one: &Expr, other: &Expr) -> bool {
    match (one, other) {
        (Expr::Binary(Binary::And, parts), rest) | (rest, Expr::Binary(Binary::And, parts)) => {
            parts.iter().any(|part| exclude(part, rest))
        }
        (Expr::Binary(Binary::Or, parts), rest) | (rest, Expr::Binary(Binary::Or, parts)) => {
            parts.iter().all(|part| exclude(part, rest))
        }
        _ => {
            let ((left, holds, right), (other_left, other_holds, other_right)) =
                (comparison(one), comparison(other));
            let bounds = match (right, other_right) {
                (Expr::Constant(bound), Expr::Constant(other_bound)) => {
                    [*bound, *other_bound].map(i128::from)
                }
                _ if right == other_right => [0, 0],
                _ => return false,
            };
            let mut near = bounds.into_iter().flat_map(|bound| bound - 1..=bound + 1);
            left == other_left
                && !near.any(|value| holds(&value, &bounds[0]) && other_holds(&value, &bounds[1]))
        }
    }
}

type Relation = fn(&i128, &i128) -> bool;

fn comparison(guard: &Expr) -> (&Expr, Relation, &Expr) {
    static ZERO: Expr = Expr::Constant(0);
    let (relation, operands): (Relation, _) = match guard {
        Expr::Binary(Binary::Less, operands) => (i128::lt, operands),
        Expr::Binary(Binary::LessOrEqual, operands) => (i128::le, operands),
        Expr::Binary(Binary::Greater, operands) => (i128::gt, operands),
        Expr::Binary(Binary::GreaterOrEqual, operands) => (i128::ge, operands),
        Expr::Binary(Binary::Equal, operands) => (i128::eq, operands),
        Expr::Binary(Binary::NotEqual, operands) => (i128::ne, operands),
        Expr::Unary(Unary::Not, operand) => return (operand, i128::eq, &ZERO),
        _ => return (guard, i128::ne, &ZERO),
    };
    (&operands[0], relation, &operands[1])
}
