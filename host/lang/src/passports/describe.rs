//! The terms of a checked network, for the user to read.

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::fmt::Write;

use ak_passport::{Operation, Solution, Term, TermId};

use super::constraints::Goal;
use super::inferred::Inferred;
use super::leniency::{self, Solved};
use super::promises::Promises;
use super::tags::Tag;
use super::terms;
use crate::machine::Machine;
use crate::network::borders::Side;
use crate::wording::joined;
use crate::{ChannelId, Network, Sources, Vertex, VertexKind};

/// A channel with more forms than this is shown by their join.
const MOST_FORMS: usize = 4;
const LEGEND: &str = "`any` is not known before the run, and `|| any` stands for fields that are not.\n\
                      In a synchroniser, `$a` is a message from input or store `a`, and `+` concatenates.\n";

/// The place, depth and term of each channel, and the passports that are inferred for the
/// synchronisers and nets.
///
/// ```
/// use std::collections::BTreeMap;
/// use ak_lang::{Start, check_text, describe_types};
///
/// let text = "vertex main < {n: int} | | nil >  net main (a | b) connect <a|number|b> end";
/// let checked = check_text("app.ak", text, &BTreeMap::new(), &Start::default());
/// let types = describe_types(&checked.network.unwrap(), &checked.sources);
/// assert!(types.contains("index: int"));
/// ```
pub fn describe_types(network: &Network, sources: &Sources) -> String {
    let Ok(solved) = leniency::solve(network, &Promises::new(network), Goal::Describe) else {
        // Only a program without passports has not been through the solver.
        return channels(network, |_| "any".to_owned());
    };
    let types = types_in(&solved, network);
    let mut parts = vec![channels(network, |id| types[id].clone())];
    let mut seen = HashSet::new();
    for (id, vertex) in network.vertices.iter().enumerate() {
        if let (VertexKind::Synchroniser(machine), Some(inferred)) =
            (&vertex.kind, solved.index.synchronisers.get(&id))
        {
            let text = synchroniser(vertex, machine, inferred);
            // The user is not shown the parts of a prelude entry.
            if !is_part_of_a_net(network, vertex) && seen.insert(text.clone()) {
                parts.push(text);
            }
        }
    }
    parts.extend(nets(network, &solved, sources));
    parts.push(LEGEND.to_owned());
    parts.join("\n")
}

/// The term of each channel.
pub fn channel_types(network: &Network) -> Vec<String> {
    match leniency::solve(network, &Promises::new(network), Goal::Describe) {
        Ok(solved) => types_in(&solved, network),
        Err(_) => vec!["any".to_owned(); network.channels.len()],
    }
}

fn types_in(solved: &Solved, network: &Network) -> Vec<String> {
    let mut terms = vec![Vec::new(); network.channels.len()];
    for &(channel, term) in &solved.index.channels {
        terms[channel].push(term);
    }
    terms
        .iter()
        .map(|terms| forms(&solved.solution, terms))
        .collect()
}

fn is_part_of_a_net(network: &Network, vertex: &Vertex) -> bool {
    let mut uses = network.borders.uses.iter();
    uses.any(|it| Some(it.span) == vertex.place.span)
}

fn channels(network: &Network, term: impl Fn(ChannelId) -> String) -> String {
    let end = |vertex: &Vertex| match vertex.kind {
        VertexKind::Input { .. } | VertexKind::Entry => "(in)".to_owned(),
        VertexKind::Output | VertexKind::Exit => "(out)".to_owned(),
        _ => vertex.name.clone(),
    };
    let mut rows = vec![["place", "channel", "from", "to", "depth", "term"].map(str::to_owned)];
    for (id, channel) in network.channels.iter().enumerate() {
        let [from, to] =
            [channel.producer, channel.consumer].map(|it| &network.vertices[it.vertex]);
        let is_inside_an_entry = from.place == to.place
            && [from, to]
                .iter()
                .all(|it| matches!(it.kind, VertexKind::Synchroniser(_)))
            && channel.producer.vertex != channel.consumer.vertex
            && is_part_of_a_net(network, from);
        if !is_inside_an_entry {
            let (place, depth) = (to.place.to_string(), channel.depth.to_string());
            rows.push([
                place,
                channel.name.clone(),
                end(from),
                end(to),
                depth,
                term(id),
            ]);
        }
    }
    let width = |column: usize| rows.iter().map(|it| it[column].chars().count()).max();
    let widths: Vec<_> = (0..5).filter_map(width).collect();
    let mut text = String::new();
    for row in &rows {
        for (cell, width) in row.iter().zip(&widths) {
            _ = write!(text, "{cell:<width$}  ");
        }
        _ = writeln!(text, "{}", row[5]);
    }
    text
}

/// All that may flow in some terms.
fn forms(solution: &Solution<Tag>, terms: &[TermId]) -> String {
    let mut all: Vec<_> = terms
        .iter()
        .flat_map(|&it| solution.alternatives(it))
        .collect();
    let mut seen = HashSet::new();
    all.retain(|it| seen.insert(it.term.to_string()));
    if all.len() > MOST_FORMS {
        let known = terms.iter().map(|&it| solution.known(it));
        let join = known.reduce(|one, other| one.join(&other));
        return join.unwrap_or(Term::Nil).to_string();
    }
    let forms: Vec<_> = all.iter().map(|it| it.term.to_string()).collect();
    match forms[..] {
        [] => "no data".to_owned(),
        _ => forms.join(" or "),
    }
}

fn synchroniser(vertex: &Vertex, machine: &Machine, inferred: &Inferred) -> String {
    let noun = match machine.indices[..] {
        [] => "synchroniser",
        _ => "table",
    };
    let mut text = format!("{noun} `{}` at {}\n", vertex.name, vertex.place);
    let indices = terms::integers(machine.indices.iter().map(|it| &*it.name));
    for (input, patterns) in machine.inputs.iter().zip(&inferred.patterns) {
        let patterns: Vec<_> = patterns.iter().map(ToString::to_string).collect();
        let takes = match (&indices, joined(&patterns, "or")) {
            (Term::Nil, tests) if tests.is_empty() => "anything".to_owned(),
            (Term::Nil, tests) => format!("what matches {tests}"),
            (_, tests) if tests.is_empty() => indices.to_string(),
            (_, tests) => format!("{indices}, if it matches {tests}"),
        };
        _ = writeln!(text, "  {input} takes {takes}");
    }
    let mut stores = BTreeMap::<_, BTreeSet<_>>::new();
    for (term, store) in &inferred.stores {
        let (term, store) = (phrase(term), phrase(store));
        if term != store && term != phrase(&terms::nothing()) {
            stores.entry(store).or_default().insert(term);
        }
    }
    for (store, terms) in stores {
        _ = writeln!(text, "  {} holds {}", &store[1..], either(terms));
    }
    for (index, output) in machine.outputs.iter().enumerate() {
        let sends = inferred.sends.iter().filter(|it| it.output == index);
        let sends = either(sends.map(|it| phrase(&it.term)).collect());
        _ = writeln!(text, "  {} sends {sends}", output.name);
    }
    text
}

fn either(phrases: BTreeSet<String>) -> String {
    match phrases.len() {
        0 => "no data".to_owned(),
        _ => Vec::from_iter(phrases).join(", or "),
    }
}

/// An inferred term, with its operations in words.
fn phrase(term: &Term) -> String {
    let listed = |items: Vec<String>| joined(&items, "or");
    let operation = match term {
        Term::Variable(name) => return format!("${}", name.split('.').next().unwrap_or(name)),
        Term::Choice(row) if let [only] = &row.members[..] => {
            return format!("(: {}: {} :)", only.label, phrase(&only.term));
        }
        Term::Record(row) => {
            let members = row.members.iter();
            let members = members.map(|it| format!("{}: {}", it.label, phrase(&it.term)));
            let tail = row.tail.iter().map(|it| format!(" || {}", phrase(it)));
            let members = members.collect::<Vec<_>>().join(", ");
            return format!("{{{members}{}}}", tail.collect::<String>());
        }
        Term::Operation(operation) => &**operation,
        _ => return term.to_string(),
    };
    match operation {
        Operation::Union(parts) => {
            let parts = parts.iter().map(|part| match part {
                Term::Operation(_) => format!("({})", phrase(part)),
                _ => phrase(part),
            });
            parts.collect::<Vec<_>>().join(" + ")
        }
        Operation::Matching(of, pattern) => format!("{} matching {pattern}", phrase(of)),
        Operation::Unmatched(of, patterns) => {
            let patterns = listed(patterns.iter().map(ToString::to_string).collect());
            format!("{} not matching {patterns}", phrase(of))
        }
        Operation::Without(of, labels) if labels.is_empty() => phrase(of),
        Operation::Without(of, labels) => {
            format!(
                "{}, without {}",
                phrase(of),
                joined(&labels.iter().map(|it| &**it).collect::<Vec<_>>(), "and")
            )
        }
        Operation::Inside(of, _) => format!("the value in {}", phrase(of)),
    }
}

/// What each use of a net needs, for itself and for what follows it, and what it sends.
fn nets(network: &Network, Solved { solution, index }: &Solved, sources: &Sources) -> Vec<String> {
    let mut all = BTreeMap::<_, BTreeMap<_, Vec<_>>>::new();
    for terms in &index.borders {
        if let Some(border) = network.borders.crossings[terms.crossing].border {
            let channel = (border.side, border.index, border.name);
            let channels = all.entry(border.net).or_default();
            channels.entry(channel).or_default().push(terms);
        }
    }
    let described = all.into_iter().map(|(net, channels)| {
        let used = &network.borders.uses[net];
        let mut text = format!("net `{}` at {}\n", used.name, sources.place(used.span));
        for ((side, index, name), terms) in channels {
            let said = match (side, solution.needed(terms[0].arriving)) {
                (Side::Input, Term::Nil) => "takes anything".to_owned(),
                (Side::Input, need) => format!("takes {need}"),
                (Side::Output, _) => {
                    let leaving: Vec<_> = terms.iter().map(|it| it.leaving).collect();
                    format!("sends {}", forms(solution, &leaving))
                }
            };
            // The channels of a wiring with no header are written nowhere.
            let own = match side {
                Side::Input => network.inputs().nth(index),
                Side::Output => network.outputs().nth(index),
            };
            let own = own.filter(|_| net == 0).map(|(_, vertex)| &*vertex.name);
            _ = writeln!(
                text,
                "  {} {said}",
                own.unwrap_or_else(|| sources.text(name))
            );
        }
        text
    });
    described.collect()
}
