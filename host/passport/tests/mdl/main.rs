//! MDL and its solver, through the public API.

mod conflicts;
mod operations;
mod properties;
mod scale;
mod solving;
mod syntax;
mod terms;

use ak_passport::{Conflict, Instance, Part, Passport, Solution, System, Term};

fn term(text: &str) -> Term {
    text.parse().unwrap()
}

/// A system of one passport's constraints, each tagged with its index.
fn solve(constraints: &str) -> Result<(Solution<Part>, Instance), Vec<Conflict<Part>>> {
    let passport: Passport = format!("< | {constraints} | >").parse().unwrap();
    let mut system = System::new();
    let instance = system.passport(&passport, |part, _| part);
    Ok((system.solve()?, instance))
}

/// Vertices of one input and one output in a row. Each is tagged with its index, as is the channel after it.
fn chain(passports: impl IntoIterator<Item = impl AsRef<str>>) -> (System<usize>, Vec<Instance>) {
    let (mut system, mut vertices) = (System::new(), Vec::<Instance>::new());
    for (index, passport) in passports.into_iter().enumerate() {
        let vertex = system.passport(&passport.as_ref().parse().unwrap(), |_, _| index);
        if let Some(previous) = vertices.last() {
            let channel = system.variable(index - 1);
            system.junior(previous.outputs[0], channel, index - 1);
            system.junior(channel, vertex.inputs[0], index - 1);
        }
        vertices.push(vertex);
    }
    (system, vertices)
}
