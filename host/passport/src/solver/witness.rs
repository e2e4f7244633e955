//! Finds a finite value for each variable, once every lower bound is known to fit every upper one.
//!
//! The value is the smallest term that meets all the needs: it has the fields that are needed and
//! the variants that are sent. There is none if two needs clash, or if they go on for ever.

mod shapes;

use super::closure::Failure;
use super::graph::{Down, Graph, Id, Label, Node, labelled};
use super::logic::Lit;
use super::{MAX_STEPS, Map, Set};
use crate::{IllFormed, Term};

/// An index into [`Witness::reasons`]. The first needs no flag.
type Why = usize;

/// A bound at some place inside a variable. With a label, it is that one member.
#[derive(Clone, Copy)]
struct Item {
    node: Id,
    label: Option<Label>,
    why: Why,
}

enum Obstacle {
    Clash(Item, Item),
    Endless(Why),
    OutOfSteps,
    /// `any` is sent to the place with this many steps, so nothing inside it can go wrong.
    Unknown(usize),
}

type Found<T> = Result<T, Obstacle>;

pub(crate) struct Witness<'a> {
    graph: &'a Graph,
    /// Whether to build the value, or just to check that there is one.
    builds: bool,
    steps: usize,
    root: Id,
    path: Vec<Down>,
    /// Each is a condition and two earlier reasons.
    reasons: Vec<(Lit, Why, Why)>,
    /// Sets of needs that can be met whatever is sent, with the greatest depth at which they were.
    met: Map<Vec<(Id, Option<Label>)>, usize>,
    lookups_of_sent: usize,
}

impl<'a> Witness<'a> {
    fn new(graph: &'a Graph, builds: bool, steps: usize) -> Self {
        Witness {
            graph,
            builds,
            steps,
            root: Id::NIL,
            path: Vec::new(),
            reasons: vec![(Lit::TRUE, 0, 0)],
            met: Map::default(),
            lookups_of_sent: 0,
        }
    }

    pub fn value(graph: &'a Graph, var: Id) -> Option<Term> {
        Witness::new(graph, true, MAX_STEPS).of(var).ok()
    }

    /// Why some variables have no value, each with the conditions to blame, and the steps left.
    pub(super) fn obstacles(graph: &'a Graph, steps: usize) -> (Vec<(Vec<Lit>, Failure)>, usize) {
        let mut witness = Witness::new(graph, false, steps);
        let mut obstacles = Vec::new();
        for (var, is_covered) in graph.vars.iter().zip(covered(graph)) {
            if is_covered || var.uppers.is_empty() {
                continue;
            }
            obstacles.push(match witness.of(var.node) {
                Ok(_) | Err(Obstacle::Unknown(_)) => continue,
                Err(Obstacle::OutOfSteps) => break,
                Err(Obstacle::Endless(why)) => {
                    (witness.conditions(&[why]), Failure::Grows(var.owner))
                }
                Err(Obstacle::Clash(a, b)) => {
                    let reason = format!(
                        "nothing can be both {} and {}",
                        witness.describe(a),
                        witness.describe(b)
                    );
                    (
                        witness.conditions(&[a.why, b.why]),
                        Failure::IllFormed(var.owner, IllFormed(reason)),
                    )
                }
            });
        }
        (obstacles, witness.steps)
    }

    fn of(&mut self, var: Id) -> Found<Term> {
        self.root = var;
        self.path.clear();
        self.reasons.truncate(1);
        self.meet(
            vec![Item {
                node: var,
                label: None,
                why: 0,
            }],
            0,
        )
    }

    fn describe(&self, item: Item) -> String {
        match (item.label, self.graph.node(item.node)) {
            (Some(label), _) => {
                format!("a record with `{}`", self.graph.name(label).escape_debug())
            }
            (_, Node::SomeChoice) => "a choice".into(),
            _ => format!("`{}`", super::needed(self.graph, item.node, false)),
        }
    }

    fn step(&mut self) -> Found<()> {
        self.steps = self.steps.checked_sub(1).ok_or(Obstacle::OutOfSteps)?;
        Ok(())
    }

    fn because(&mut self, condition: Lit, why: Why, also: Why) -> Why {
        if condition == Lit::TRUE && also == 0 {
            return why;
        }
        self.reasons.push((condition, why, also));
        self.reasons.len() - 1
    }

    fn under(&mut self, item: Item, condition: Lit, node: Id, label: Option<Label>) -> Item {
        Item {
            node,
            label,
            why: self.because(condition, item.why, 0),
        }
    }

    fn conditions(&self, whys: &[Why]) -> Vec<Lit> {
        let (mut pending, mut seen, mut conditions) = (whys.to_vec(), Set::default(), Vec::new());
        while let Some(why) = pending.pop() {
            if seen.insert(why) {
                let (condition, first, second) = self.reasons[why];
                conditions.push(condition);
                pending.extend([first, second]);
            }
        }
        conditions
    }

    /// Opens variables, switches and records, down to single needs.
    fn needs(&mut self, mut pending: Vec<Item>) -> Found<Vec<Item>> {
        let (graph, mut seen, mut needs) = (self.graph, Set::default(), Vec::new());
        while let Some(item) = pending.pop() {
            self.step()?;
            match graph.node(item.node) {
                _ if !seen.insert((item.node, item.label)) => {}
                _ if item.label.is_some() => needs.push(item),
                Node::Var(var)
                    if graph.vars[*var].as_need != item.node && !self.path.is_empty() =>
                {
                    pending.push(Item {
                        node: graph.vars[*var].as_need,
                        ..item
                    });
                }
                Node::Var(var) => pending.extend(
                    graph
                        .active(&graph.vars[*var].uppers)
                        .map(|upper| self.under(item, upper.when, upper.node, None)),
                ),
                Node::Switch(branches) => pending.extend(
                    graph
                        .selected(branches)
                        .map(|(guard, branch)| self.under(item, guard, branch, None)),
                ),
                Node::Record(entries, tail) => {
                    pending.extend(
                        graph.present(entries).map(|entry| {
                            self.under(item, entry.guard, entry.term, Some(entry.label))
                        }),
                    );
                    pending.push(Item {
                        node: *tail,
                        ..item
                    });
                }
                Node::Field(label, term) => pending.push(Item {
                    node: *term,
                    label: Some(*label),
                    ..item
                }),
                Node::Nil | Node::Any | Node::Refusing(_) | Node::Watch(_) => {}
                _ => needs.push(item),
            }
        }
        needs.sort_by_key(|item| (item.label, item.node));
        Ok(needs)
    }

    /// Opens variables, switches, options and choices, down to single alternatives.
    fn alternatives(&mut self, mut pending: Vec<Item>) -> Found<Vec<Item>> {
        let (graph, mut seen, mut sent) = (self.graph, Set::default(), Vec::new());
        while let Some(item) = pending.pop() {
            self.step()?;
            match graph.node(item.node) {
                _ if !seen.insert((item.node, item.label)) => {}
                _ if item.label.is_some() => sent.push(item),
                Node::Var(var) => pending.extend(
                    graph
                        .active(&graph.vars[*var].lowers)
                        .map(|lower| self.under(item, lower.when, lower.node, None)),
                ),
                Node::Switch(branches) => pending.extend(
                    graph
                        .selected(branches)
                        .map(|(guard, branch)| self.under(item, guard, branch, None)),
                ),
                Node::Choice(entries, tail) => {
                    pending.extend(
                        graph.present(entries).map(|entry| {
                            self.under(item, entry.guard, entry.term, Some(entry.label))
                        }),
                    );
                    pending.push(Item {
                        node: *tail,
                        ..item
                    });
                }
                Node::Variant(label, term) => pending.push(Item {
                    node: *term,
                    label: Some(*label),
                    ..item
                }),
                Node::Option(value) => pending.push(Item {
                    node: *value,
                    ..item
                }),
                _ => sent.push(item),
            }
        }
        Ok(sent)
    }

    /// What is sent to the current place. Few values depend on it, so it is worked out on demand.
    fn sent(&mut self) -> Found<Vec<Item>> {
        self.lookups_of_sent += 1;
        let mut sent = vec![Item {
            node: self.root,
            label: None,
            why: 0,
        }];
        for steps in 0..=self.path.len() {
            sent = self.alternatives(sent)?;
            let is_unknown = |item: &Item| item.label.is_none() && item.node == Id::ANY;
            // An operation that gives nothing leaves its result free in the same way.
            let is_void = |item: &Item| item.label.is_none() && item.node == Id::NEVER;
            if sent.iter().any(is_unknown)
                || sent.iter().any(is_void)
                    && sent
                        .iter()
                        .all(|item| is_void(item) || !self.graph.is_sent(item.node))
            {
                return Err(Obstacle::Unknown(steps));
            }
            if let Some(&down) = self.path.get(steps) {
                sent = self.members(sent, down, Self::alternatives)?;
            }
        }
        Ok(sent)
    }

    /// The members of the items one step down. `open` is how to look into a row's tail.
    fn members(
        &mut self,
        mut items: Vec<Item>,
        down: Down,
        open: fn(&mut Self, Vec<Item>) -> Found<Vec<Item>>,
    ) -> Found<Vec<Item>> {
        let (graph, mut seen, mut members) = (self.graph, Set::default(), Vec::new());
        while let Some(item) = items.pop() {
            let member = match (item.label, graph.node(item.node), down) {
                _ if !seen.insert((item.node, item.label)) => continue,
                (Some(label), _, Down::Variant(wanted)) if label == wanted => item.node,
                (Some(_), ..) => continue,
                (_, Node::Record(entries, tail), Down::Field(label))
                | (_, Node::Choice(entries, tail), Down::Variant(label)) => {
                    let entries = labelled(entries, label);
                    if let Some(entry) = graph.present(entries).next() {
                        members.push(self.under(item, entry.guard, entry.term, None));
                    } else {
                        let tail = entries.iter().fold(
                            Item {
                                node: *tail,
                                ..item
                            },
                            |tail, entry| self.under(tail, !entry.guard, tail.node, None),
                        );
                        items.extend(open(self, vec![tail])?);
                    }
                    continue;
                }
                (_, Node::Cons(member, _), Down::Head)
                | (_, Node::Cons(_, member), Down::Rest)
                | (_, Node::Array(member), Down::Element) => *member,
                (_, Node::Tuple(members), Down::Index(index)) => {
                    members.get(index as usize).copied().unwrap_or(Id::NIL)
                }
                (_, Node::Any | Node::Never, _) => item.node,
                _ => continue,
            };
            members.push(Item {
                node: member,
                label: None,
                ..item
            });
        }
        Ok(members)
    }
}

/// Which variables have a value if another one has: those that only one variable flows into,
/// since that one has the same lower bounds and at least the same needs.
fn covered(graph: &Graph) -> Vec<bool> {
    let source = |var: usize| {
        let mut lowers = graph
            .active(&graph.vars[var].lowers)
            .filter(|lower| graph.is_sent(lower.node));
        match (
            lowers.next().map(|lower| graph.node(lower.node)),
            lowers.next(),
        ) {
            (Some(Node::Var(source)), None) if graph.vars[*source].lacks.is_empty() => {
                Some(*source)
            }
            _ => None,
        }
    };
    let (mut covered, mut walk_of) = (vec![false; graph.vars.len()], vec![None; graph.vars.len()]);
    for start in 0..graph.vars.len() {
        let mut var = start;
        while walk_of[var].is_none() {
            walk_of[var] = Some(start);
            let Some(source) = source(var) else { break };
            // One variable of a cycle is left uncovered.
            covered[var] = walk_of[source] != Some(start);
            var = source;
        }
    }
    covered
}
