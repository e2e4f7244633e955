//! What a solution leaves to run time, and what it tells the boxes.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use ak_passport::{Name, Term};

use super::constraints::{BorderTerms, BoxTerms};
use super::explain;
use super::leniency::Solved;
use super::needs::{self, both};
use super::promises::{CheckedPort, Promises};
use super::terms::{Demands, as_check, observable};
use crate::diagnostic::Report;
use crate::network::borders::{CrossingId, Side};
use crate::{Network, Port, VertexId, VertexKind};

/// The terms that messages must fit at one port, over all the uses that the system has of it.
struct Requirement {
    term: Term,
    is_guaranteed: bool,
}

impl Requirement {
    fn add_to<K: Eq + std::hash::Hash>(self, all: &mut HashMap<K, Self>, key: K) {
        let requirement = match all.remove(&key) {
            Some(other) => Self {
                term: self.term.join(&other.term),
                is_guaranteed: self.is_guaranteed && other.is_guaranteed,
            },
            None => self,
        };
        all.insert(key, requirement);
    }
}

pub fn add(network: &mut Network, solved: &Solved, promises: &Promises, report: &mut Report) {
    let mut checks = HashMap::<CheckedPort, Term>::new();
    let mut require = |checked_port, term: &Term| {
        let known = checks.remove(&checked_port).unwrap_or(Term::Nil);
        checks.insert(checked_port, both(known, term));
    };
    let mut of_boxes = HashMap::new();
    for terms in &solved.index.boxes {
        box_checks(network, solved, terms, &mut of_boxes, report);
    }
    for (checked_port, requirement) in of_boxes.into_iter().filter(|it| !it.1.is_guaranteed) {
        require(checked_port, &requirement.term);
    }

    let mut of_borders = HashMap::new();
    for terms in &solved.index.borders {
        if let Some(requirement) = border_check(network, solved, terms) {
            requirement.add_to(&mut of_borders, terms.crossing);
        }
    }
    let of_borders: BTreeMap<CrossingId, _> = of_borders.into_iter().collect();
    for (&crossing, requirement) in of_borders.iter().filter(|it| !it.1.is_guaranteed) {
        for &checked_port in promises.checked_ports(crossing) {
            require(checked_port, &requirement.term);
        }
    }

    for (crossing, Requirement { term, .. }) in &of_borders {
        if let Some((border, _)) = network.borders.declared(*crossing)
            && (border.net, border.side) == (0, Side::Output)
        {
            let terms = &mut network.output_terms;
            terms.resize(terms.len().max(border.index + 1), None);
            terms[border.index] = Some(term.clone().into());
        }
    }

    let declared = of_borders.into_iter().map(|(at, it)| (at, it.term));
    let started = network.borders.uses.first();
    let is_declared = started.is_some_and(|it| it.passport.is_some() && !it.is_pure);
    if !is_declared {
        for (vertex, need) in needs::of_inputs(network, solved, &declared.collect()) {
            require((Port { vertex, index: 0 }, Side::Output), &need);
        }
    }
    drop_repeats(network, &mut checks);
    install(network, checks);
    add_variables(network, solved);
}

fn box_checks(
    network: &Network,
    Solved { solution, .. }: &Solved,
    terms: &BoxTerms,
    all: &mut HashMap<CheckedPort, Requirement>,
    report: &mut Report,
) {
    let (vertex, passports) = (terms.vertex, &terms.passports);
    let mut want = |side, index, terms: Vec<Term>, known: Option<Term>| {
        let mut each = terms.iter();
        let Some(term) = each.try_fold(Term::Nil, |all, it| all.meet(it)) else {
            explain::contradiction(&network.vertices[vertex], (side, index), &terms, report);
            return;
        };
        let is_guaranteed = known.is_some_and(|it| it.guarantees(&term));
        let requirement = Requirement {
            term,
            is_guaranteed,
        };
        requirement.add_to(all, (Port { vertex, index }, side));
    };
    let demands = passports.iter().map(|(written, instance)| {
        Demands::new(&written.passport, solution.flags(instance.scope)).constrained()
    });
    let demands: Vec<_> = demands.collect();
    for (index, arriving) in terms.arriving.iter().enumerate() {
        let needs = demands.iter().map(|it| it.of_input(index)).collect();
        want(
            Side::Input,
            index,
            needs,
            arriving.map(|it| solution.known(it)),
        );
    }
    for index in 0..network.vertices[vertex].outputs.len() {
        let sent = passports.iter().map(|(_, it)| it.outputs[index]);
        let sent = sent.map(|it| observable(&solution.known(it))).collect();
        want(Side::Output, index, sent, None);
    }
}

fn border_check(network: &Network, solved: &Solved, terms: &BorderTerms) -> Option<Requirement> {
    let (border, written) = network.borders.declared(terms.crossing)?;
    let (instance, solution) = (terms.instance.as_ref()?, &solved.solution);
    let term = match border.side {
        Side::Input => Demands::new(&written.passport, solution.flags(instance.scope))
            .constrained()
            .of_input(border.index),
        Side::Output => observable(&solution.known(instance.outputs[border.index])),
    };
    Some(Requirement {
        is_guaranteed: solution.known(terms.arriving).guarantees(&term),
        term,
    })
}

/// A message that has just been checked need not be checked again at the end of its channel.
fn drop_repeats(network: &Network, checks: &mut HashMap<CheckedPort, Term>) {
    for channel in &network.channels {
        let (start, end) = (
            (channel.producer, Side::Output),
            (channel.consumer, Side::Input),
        );
        let is_input = matches!(
            network.vertices[start.0.vertex].kind,
            VertexKind::Input { .. }
        );
        // Fragments do not come down the channel.
        let gets_fragments = network.vertices[end.0.vertex].morphism.is_some();
        if let (Some(checked), Some(needed)) = (checks.get(&start), checks.get(&end))
            && is_input
            && !gets_fragments
            && checked.guarantees(needed)
        {
            checks.remove(&end);
        }
    }
}

/// Equal checks are shared, so that the engine can prepare each once.
fn install(network: &mut Network, checks: HashMap<CheckedPort, Term>) {
    let mut shared = HashMap::new();
    for ((Port { vertex, index }, side), term) in checks {
        let check = shared.entry(term);
        let Some(check) = check.or_insert_with_key(|it| as_check(it).map(Arc::new)) else {
            continue;
        };
        let checks = &mut network.vertices[vertex].checks;
        let ports = match side {
            Side::Input => &mut checks.inputs,
            Side::Output => &mut checks.outputs,
        };
        ports.resize(ports.len().max(index + 1), None);
        ports[index] = Some(check.clone());
    }
}

/// Gives each box the solutions of its variables. Where two passports share a name, the box means
/// the one in its own. Where a box gets fragments too, a variable covers both.
fn add_variables(network: &mut Network, Solved { solution, index }: &Solved) {
    type Values = (BTreeMap<Name, Term>, BTreeMap<Name, bool>);
    let mut all = HashMap::<VertexId, Values>::new();
    for terms in &index.boxes {
        let scopes = || terms.passports.iter().map(|(_, instance)| instance.scope);
        let (variables, flags) = all.entry(terms.vertex).or_default();
        let found = scopes().rev().flat_map(|it| solution.variables(it));
        for (name, term) in found.collect::<BTreeMap<_, _>>() {
            let known = variables.entry(name).and_modify(|it| *it = it.join(&term));
            known.or_insert(term);
        }
        for (name, value) in scopes().flat_map(|it| solution.flags(it)) {
            flags.entry(name).or_insert(value);
        }
    }
    for (vertex, (variables, flags)) in all {
        if let VertexKind::Box(used) = &mut network.vertices[vertex].kind {
            let variables = variables
                .into_iter()
                .map(|(name, it)| (name, it.to_string()));
            let flags = flags.into_iter().map(|(name, it)| (name, it.to_string()));
            let values = variables.chain(flags);
            used.variables = values.map(|(name, it)| (name.to_string(), it)).collect();
        }
    }
}
