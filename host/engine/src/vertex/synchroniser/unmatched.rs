//! Says why no transition matched a message.

use ak_lang::machine::{Pattern, Transition};
use ak_message::{Item, Kind, Value, excerpt};

use super::choose::{bound_member, inside_variant};
use super::program::MachineProgram;

const LONGEST_MESSAGE: usize = 200;
const LONGEST_VALUE: usize = 40;
const MOST_TRANSITIONS: usize = 3;

/// The item, and what each transition of `state` that reads `input` has against it.
#[cold]
pub(super) fn describe(
    program: &MachineProgram,
    state: usize,
    input: usize,
    item: Item<'_>,
) -> String {
    let shown = match item {
        Item::Message(bytes) => excerpt(&program.encoding.show(bytes), LONGEST_MESSAGE),
        Item::Mark(depth) => format!("@{depth}"),
    };
    // The prelude leaves what is unpaired to a state that matches nothing, to have it counted.
    if program.machine.is_in_prelude {
        return format!("{shown}, which has no partner");
    }
    let state = &program.machine.states[state];
    let objections = Vec::from_iter(state.transitions.iter().filter_map(|transition| {
        let objection = objection(program, transition, input, item)?;
        Some(format!(
            "the transition at {} {objection}",
            transition.place
        ))
    }));
    let why = match (objections.len(), item) {
        (0, Item::Message(_)) => "only marks are taken there".to_owned(),
        (0, Item::Mark(_)) => "no transition takes a mark there".to_owned(),
        (..=MOST_TRANSITIONS, _) => objections.join(", and "),
        _ => objections[..MOST_TRANSITIONS].join(", and ") + ", and so on",
    };
    format!("{shown}: in the state `{}`, {why}", state.name)
}

/// `None` if the transition is for another input, or for another kind of item.
fn objection(
    program: &MachineProgram,
    transition: &Transition,
    input: usize,
    item: Item<'_>,
) -> Option<String> {
    let on = transition.on.as_ref().filter(|on| on.input == input)?;
    let of_pattern = match (&on.pattern, item) {
        (Pattern::Data { variant, fields }, Item::Message(bytes)) => {
            let value = Value::new(program.encoding, bytes);
            misfit(program, value, variant.as_deref(), fields.as_deref())
        }
        (Pattern::Mark(wanted), Item::Mark(depth)) => {
            (*wanted != depth).then(|| format!("takes only `@{wanted}`"))
        }
        (Pattern::Any | Pattern::Else, _) | (Pattern::AnyMark(_), Item::Mark(_)) => None,
        _ => return None,
    };
    Some(of_pattern.unwrap_or_else(|| "has a guard that is false".to_owned()))
}

fn misfit(
    program: &MachineProgram,
    mut value: Value<'_>,
    variant: Option<&str>,
    fields: Option<&[(String, usize)]>,
) -> Option<String> {
    if let Some(name) = variant {
        match inside_variant(program, &value.members(), name) {
            Some(inner) => value = inner,
            None => return Some(format!("needs a record whose only field is `{name}`")),
        }
    }
    let (fields, members) = (fields?, value.members());
    if value.kind() == Kind::Scalar {
        return Some("needs a record or a list".to_owned());
    }
    fields.iter().enumerate().find_map(|(position, (name, _))| {
        match bound_member(value.kind(), &members, position, name) {
            None if value.kind() == Kind::List => Some(format!("needs an element for `{name}`")),
            None => Some(format!("needs a field `{name}`")),
            Some(found) if found.integer().is_some() => None,
            Some(found) => {
                let found = excerpt(&found.show(), LONGEST_VALUE);
                Some(format!("needs an integer for `{name}`, which is {found}"))
            }
        }
    })
}
