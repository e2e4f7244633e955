//! Solves a network without refusing one that a synchroniser's guards and states make right.
//!
//! A *selector* is a vertex that may take a merged stream apart in ways that terms cannot
//! tell: by `kind = 1`, say. So a misfit behind one is excused, and left to run time, if another
//! alternative fits. That alternative must be independent. In `(gate .. collatz)*`, what `collatz`
//! sends fits it, but only once something else has. To tell, the system is solved with the misfits'
//! sites set aside.

use std::collections::{HashMap, HashSet};

use ak_passport::{Conflict, Mismatch, Solution, Step, Tagged, Term, TermId};

use super::constraints::{Goal, TermIndex, build};
use super::promises::Promises;
use super::tags::{Owner, Role, Site, Tag};
use crate::{Network, VertexId, VertexKind};

/// Each round solves the whole system again.
const MOST_ROUNDS: usize = 16;

#[derive(Clone, Default)]
pub struct Leniency {
    pub sites: HashMap<Site, Treatment>,
    /// The vertices that send nothing, since all that they would get is set aside.
    pub silent: HashSet<VertexId>,
    /// The synchronisers that have turned out to get only lists.
    pub takes_lists: HashSet<VertexId>,
    /// The last resort: assume nothing about what goes into a selector.
    pub trusts_no_selector: bool,
    is_probing: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Treatment {
    /// The site is taken to get `any`.
    Excused,
    /// The site is taken to get nothing.
    SetAside,
}

impl Leniency {
    pub fn is_probing(&self) -> bool {
        self.is_probing
    }
}

pub struct Solved {
    pub solution: Solution<Tag>,
    pub index: TermIndex,
}

/// The conflicts, and the terms of the system that has them.
pub struct Unsolved {
    pub conflicts: Vec<Conflict<Tag>>,
    pub index: Box<TermIndex>,
}

pub fn solve(network: &Network, promises: &Promises, goal: Goal) -> Result<Solved, Unsolved> {
    let attempt = |leniency: &Leniency| {
        let (system, index) = build(network, promises, leniency, goal);
        match system.solve() {
            Ok(solution) => Ok(Solved { solution, index }),
            Err(conflicts) => Err(Unsolved {
                conflicts,
                index: index.into(),
            }),
        }
    };
    let mut leniency = Leniency::default();
    for _ in 0..MOST_ROUNDS {
        let mut unsolved = match attempt(&leniency) {
            Ok(solved) if find_lists(&solved, &mut leniency) => continue,
            Ok(solved) => return Ok(solved),
            Err(unsolved) => unsolved,
        };
        let is_doubtful = |it: &Conflict<Tag>| is_doubtful(it, &unsolved.index);
        if !unsolved.conflicts.iter().any(is_doubtful) {
            return Err(unsolved);
        }
        let probed = match probe(network, &leniency, &unsolved, &attempt) {
            Ok(probed) => probed,
            Err(certain) if certain.conflicts.is_empty() => break,
            Err(certain) => return Err(certain),
        };
        let excused = unsolved.conflicts.iter().filter(|it| is_doubtful(it));
        let excused: Vec<_> = excused.flat_map(|it| probed.excuses(it)).collect();
        if excused.is_empty() {
            // A conflict at a silenced vertex has had no chance to be excused.
            unsolved.conflicts = probed.root_causes(unsolved.conflicts);
            return Err(unsolved);
        }
        let excused = excused.into_iter().map(|site| (site, Treatment::Excused));
        leniency.sites.extend(excused);
    }
    leniency.trusts_no_selector = true;
    attempt(&leniency)
}

/// A named integer is a field of a record, and a member of a list. Until a synchroniser is known
/// to get lists, what it makes of one is `any`.
fn find_lists(Solved { solution, index }: &Solved, leniency: &mut Leniency) -> bool {
    let before = leniency.takes_lists.len();
    for (&id, inputs) in &index.appended_to {
        let all: Vec<_> = inputs
            .iter()
            .flat_map(|&it| solution.alternatives(it))
            .collect();
        let is_list = |it: &Tagged<Tag>| matches!(it.term, Term::List(..) | Term::Array(_));
        if !all.is_empty() && all.iter().all(is_list) {
            leniency.takes_lists.insert(id);
        }
    }
    leniency.takes_lists.len() > before
}

/// The tags along the path of a conflict.
fn way(conflict: &Conflict<Tag>) -> Vec<Tag> {
    match conflict {
        Conflict::Mismatch(it) => [&[it.sent.tag][..], &it.through].concat(),
        Conflict::Flags { core, .. } => core.clone(),
        _ => Vec::new(),
    }
}

/// The sites at which a conflict shows.
fn sites(conflict: &Conflict<Tag>) -> Vec<Site> {
    let way = way(conflict);
    let sites = way.iter().rev().filter_map(Tag::site);
    match conflict {
        Conflict::Mismatch(it) => {
            let own = sites.filter(|site| site.0 == it.needed.tag.owner);
            own.take(1).collect()
        }
        _ => sites.collect(),
    }
}

fn selectors<'a>(
    conflict: &Conflict<Tag>,
    index: &'a TermIndex,
) -> impl Iterator<Item = &'a TermId> {
    let inputs = way(conflict).into_iter().filter_map(|tag| match tag {
        Tag {
            owner: Owner::Vertex(id),
            role: Role::Passage | Role::Send(_),
            ..
        } => index.selectors.get(&id),
        _ => None,
    });
    inputs.flatten()
}

fn sends(conflict: &Conflict<Tag>) -> impl Iterator<Item = (VertexId, usize)> {
    way(conflict).into_iter().filter_map(|tag| match tag {
        Tag {
            owner: Owner::Vertex(id),
            role: Role::Send(send),
            ..
        } => Some((id, send)),
        _ => None,
    })
}

fn is_doubtful(conflict: &Conflict<Tag>, index: &TermIndex) -> bool {
    !sites(conflict).is_empty()
        && (selectors(conflict, index).next().is_some() || sends(conflict).next().is_some())
}

/// Solves with the site of every misfit set aside. The error has what is wrong even so.
fn probe(
    network: &Network,
    leniency: &Leniency,
    unsolved: &Unsolved,
    attempt: &dyn Fn(&Leniency) -> Result<Solved, Unsolved>,
) -> Result<Probed, Unsolved> {
    let mut leniency = leniency.clone();
    leniency.is_probing = true;
    let mut found: Vec<_> = unsolved.conflicts.iter().flat_map(sites).collect();
    let mut round = 0;
    loop {
        round += 1;
        for site in found {
            leniency.sites.insert(site, Treatment::SetAside);
            silence(network, site.0, &mut leniency.silent);
        }
        let mut left = match attempt(&leniency) {
            Ok(solved) => return Ok(Probed::new(solved)),
            Err(left) => left,
        };
        found = left.conflicts.iter().flat_map(sites).collect();
        if found.is_empty() || round == MOST_ROUNDS {
            left.conflicts.retain(|it| !is_doubtful(it, &left.index));
            return Err(left);
        }
    }
}

/// Silences a vertex, and all that gets nothing from elsewhere.
fn silence(network: &Network, owner: Owner, silent: &mut HashSet<VertexId>) {
    let Owner::Vertex(first) = owner else { return };
    let mut pending = vec![first];
    while let Some(id) = pending.pop() {
        if !silent.insert(id) {
            continue;
        }
        let channels = network.vertices[id].outputs.iter().flatten();
        let consumers = channels.map(|&it| network.channels[it].consumer.vertex);
        pending.extend(consumers.filter(|&it| {
            let vertex = &network.vertices[it];
            let mut inputs = vertex.inputs.iter().flatten();
            // A merge of nothing sends nothing as it is, and may have very many inputs.
            !matches!(vertex.kind, VertexKind::Merge)
                && inputs.all(|&it| silent.contains(&network.channels[it].producer.vertex))
        }));
    }
}

struct Probed {
    solved: Solved,
    /// For each site that is set aside, whether something that arrives fits, if anything does.
    fits: HashMap<Site, bool>,
}

impl Probed {
    fn new(solved: Solved) -> Self {
        let (solution, mut fits) = (&solved.solution, HashMap::new());
        for &(site, arriving, needed) in &solved.index.set_aside {
            let need = solution.needed(needed);
            for alternative in alternatives(solution, arriving) {
                *fits.entry(site).or_default() |= alternative.fits(&need);
            }
        }
        Self { solved, fits }
    }

    /// The sites at which a conflict is not to count.
    fn excuses(&self, conflict: &Conflict<Tag>) -> Vec<Site> {
        let Solved { solution, index } = &self.solved;
        let mut sites = sites(conflict);
        sites.retain(|it| self.fits.contains_key(it));
        let mut taken = sends(conflict).filter_map(|send| index.taken.get(&send));
        let never_fires = taken.any(|&it| solution.alternatives(it).is_empty());
        let mut selectors = selectors(conflict, index).peekable();
        let is_selected = selectors.peek().is_some();
        let is_mixed = selectors.any(|&it| alternatives(solution, it).len() > 1);
        match conflict {
            _ if never_fires => {}
            Conflict::Mismatch(it) if is_variant_for_field(it) => {}
            Conflict::Mismatch(it) => match (&it.found, &it.expected) {
                // A guard may know when an optional field is there.
                (Some(Term::Option(value)), Some(need)) if is_selected && value.fits(need) => {}
                _ => sites.retain(|site| is_mixed && self.fits[site]),
            },
            _ => sites.retain(|_| is_mixed),
        }
        sites
    }

    /// The conflicts that are not just the consequence of another.
    fn root_causes(&self, all: Vec<Conflict<Tag>>) -> Vec<Conflict<Tag>> {
        let is_reached = |it: &Conflict<Tag>| {
            !is_doubtful(it, &self.solved.index)
                || sites(it).iter().any(|site| self.fits.contains_key(site))
        };
        if all.iter().any(is_reached) {
            all.into_iter().filter(is_reached).collect()
        } else {
            all
        }
    }
}

/// Whether a synchroniser's `?v m` meets the need for a field `v`, which its value has.
fn is_variant_for_field(Mismatch { sent, path, .. }: &Mismatch<Tag>) -> bool {
    match (sent.tag.role, &sent.term, &path[..]) {
        (Role::Send(_), Term::Choice(row), [Step::Field(label)]) => row.get(label).is_some(),
        _ => false,
    }
}

/// The different forms that a term has. Each variant of a choice is one.
fn alternatives(solution: &Solution<Tag>, term: TermId) -> HashSet<Term> {
    let forms = |Tagged { term, .. }| match term {
        Term::Choice(row) => {
            let members = row.members.into_iter();
            let variants = members.map(|it| Term::choice([(it.label, it.term)], None));
            variants.chain(row.tail.map(|it| *it)).collect()
        }
        other => vec![other],
    };
    solution
        .alternatives(term)
        .into_iter()
        .flat_map(forms)
        .collect()
}
