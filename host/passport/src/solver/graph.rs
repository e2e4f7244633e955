//! Terms as shared nodes, and what has been derived about each variable.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::FxMap;
use super::logic::{Lit, SatModel};
use crate::substitute::TailKind;
use crate::{Name, Scope, Term, TermId};

/// The index of a node in a [`TermGraph`]. Equal nodes share one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct TermRef(u32);

/// The interned name of a field or variant.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct LabelId(u32);

/// The index of a derived constraint, `sent ⊑ need`.
pub(crate) type FactId = u32;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct RowEntry {
    pub label: LabelId,
    pub guard: Lit,
    pub term: TermRef,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum TermNode {
    Nil,
    None,
    Any,
    Atom(Arc<Term>),
    Var(usize),
    Array(TermRef),
    Option(TermRef),
    Tuple(Arc<[TermRef]>),
    /// A list's head and tail. It is `nil` if both are.
    Cons(TermRef, TermRef),
    /// Entries in the order of their labels, and the tail.
    Record(Arc<[RowEntry]>, TermRef),
    Choice(Arc<[RowEntry]>, TermRef),
    Switch(Arc<[(Lit, TermRef)]>),

    // The next five are only sent.
    /// One alternative of a choice.
    Variant(LabelId, TermRef),
    /// No message at all, which fits everything.
    Never,
    /// What a missing field holds.
    Absent,
    /// Flows into a tail, so that only what a term of its kind can give is needed of it.
    Tail(TailKind),
    /// Flows into a variable, so that this field is not needed of it.
    Lacking(LabelId),

    // The rest are only needed.
    /// One field of a record.
    Field(LabelId, TermRef),
    /// Needed of the tail of a choice.
    SomeChoice,
    /// Needed of the tail of a choice that has this label already.
    Refusing(LabelId),
    /// Hands each alternative to an operation.
    Watcher(usize),
}

impl TermRef {
    pub const NIL: TermRef = TermRef(0);
    pub const NONE: TermRef = TermRef(1);
    pub const ANY: TermRef = TermRef(2);
    pub const NEVER: TermRef = TermRef(3);
    pub const ABSENT: TermRef = TermRef(4);
}

/// A node that is junior or senior to a variable wherever `when` holds.
#[derive(Clone, Copy)]
pub(crate) struct VarBound {
    pub node: TermRef,
    pub when: Lit,
    pub fact: FactId,
}

pub(crate) struct Var {
    pub node: TermRef,
    /// The first of the caller's terms in which the variable occurs.
    pub owner: TermId,
    /// Lower bounds: what flows straight into the variable.
    pub lowers: Vec<VarBound>,
    /// Upper bounds: all that is needed of the variable, however indirectly. None is a variable.
    pub uppers: Vec<VarBound>,
    /// The labels that the variable may not have, because it is the tail of a record that has them.
    pub lacks: BTreeMap<LabelId, Lit>,
    /// The node to use where the variable is needed. That is the variable itself, unless it is an
    /// operation's result.
    pub as_need: TermRef,
    /// True if the solver made this variable, to merge the members that have one label.
    pub is_merge: bool,
}

/// Where a fact comes from.
#[derive(Clone, Copy)]
pub(crate) enum Provenance {
    /// A constraint of the caller's.
    Link(u32),
    /// What a join or a meet requires.
    Equation(u32),
    /// A term's well-formedness, or its operation.
    Term(TermId),
    /// A part of another fact.
    Part(FactId, PathStep),
    /// `sent ⊑ $x` and `$x ⊑ need`.
    Through { lower: FactId, upper: FactId },
}

/// A step into a term.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum PathStep {
    /// Into a branch, a row's tail or an option, which a user's path does not show.
    Same,
    Field(LabelId),
    Variant(LabelId),
    Index(u32),
    Head,
    Rest,
    Element,
}

#[derive(Default)]
pub(crate) struct TermGraph {
    nodes: Vec<TermNode>,
    ids: FxMap<TermNode, TermRef>,
    has_variables: Vec<bool>,
    names: Vec<Name>,
    labels: FxMap<Name, LabelId>,
    pub vars: Vec<Var>,
    pub causes: Vec<Provenance>,
    /// The node of each of the caller's terms.
    pub roots: Vec<TermRef>,
    pub named: BTreeMap<(Scope, Name), TermRef>,
    pub flags: BTreeMap<(Scope, Name), Lit>,
    /// The chosen flags, once the search is over.
    pub model: SatModel,
}

impl TermGraph {
    pub fn new() -> Self {
        let mut graph = TermGraph::default();
        for node in [
            TermNode::Nil,
            TermNode::None,
            TermNode::Any,
            TermNode::Never,
            TermNode::Absent,
        ] {
            graph.add(node);
        }
        graph
    }

    pub fn node(&self, id: TermRef) -> &TermNode {
        &self.nodes[id.0 as usize]
    }

    pub fn root(&self, term: TermId) -> TermRef {
        self.roots[term.0 as usize]
    }

    pub fn add(&mut self, node: TermNode) -> TermRef {
        if let Some(&id) = self.ids.get(&node) {
            return id;
        }
        let id = TermRef(self.nodes.len() as u32);
        let has_variables = matches!(node, TermNode::Var(_))
            || node
                .children()
                .iter()
                .any(|&child| self.has_variables(child));
        self.has_variables.push(has_variables);
        self.nodes.push(node.clone());
        self.ids.insert(node, id);
        id
    }

    pub fn has_variables(&self, id: TermRef) -> bool {
        self.has_variables[id.0 as usize]
    }

    pub fn variable(&mut self, owner: TermId) -> TermRef {
        let node = self.add(TermNode::Var(self.vars.len()));
        self.vars.push(Var {
            node,
            owner,
            lowers: Vec::new(),
            uppers: Vec::new(),
            lacks: BTreeMap::new(),
            as_need: node,
            is_merge: false,
        });
        node
    }

    pub fn list(&mut self, members: &[TermRef], tail: TermRef) -> TermRef {
        members
            .iter()
            .rev()
            .fold(tail, |tail, &head| match (head, tail) {
                (TermRef::NIL, TermRef::NIL) => TermRef::NIL,
                _ => self.add(TermNode::Cons(head, tail)),
            })
    }

    /// The members of a list, and its first tail that is no list cell.
    pub fn cells(&self, mut list: TermRef) -> (Vec<TermRef>, TermRef) {
        let mut members = Vec::new();
        while let TermNode::Cons(head, tail) = *self.node(list) {
            members.push(head);
            list = tail;
        }
        (members, list)
    }

    pub fn label(&mut self, name: &Name) -> LabelId {
        *self.labels.entry(name.clone()).or_insert_with(|| {
            self.names.push(name.clone());
            LabelId(self.names.len() as u32 - 1)
        })
    }

    pub fn name(&self, label: LabelId) -> Name {
        self.names[label.0 as usize].clone()
    }

    /// The bounds that hold under the chosen flags.
    pub fn active<'a>(&'a self, bounds: &'a [VarBound]) -> impl Iterator<Item = &'a VarBound> {
        bounds.iter().filter(|bound| self.model.holds(bound.when))
    }

    pub fn present<'a>(&'a self, entries: &'a [RowEntry]) -> impl Iterator<Item = &'a RowEntry> {
        entries.iter().filter(|entry| self.model.holds(entry.guard))
    }

    pub fn selected(&self, branches: &[(Lit, TermRef)]) -> Option<(Lit, TermRef)> {
        branches
            .iter()
            .copied()
            .find(|&(guard, _)| self.model.holds(guard))
    }

    /// Whether a lower bound stands for messages, rather than for a rule of well-formedness.
    pub fn is_sent(&self, lower: TermRef) -> bool {
        !matches!(self.node(lower), TermNode::Tail(_) | TermNode::Lacking(_))
    }
}

impl TermNode {
    pub fn children(&self) -> Vec<TermRef> {
        match self {
            TermNode::Array(id)
            | TermNode::Option(id)
            | TermNode::Field(_, id)
            | TermNode::Variant(_, id) => {
                vec![*id]
            }
            TermNode::Tuple(members) => members.to_vec(),
            TermNode::Cons(head, tail) => vec![*head, *tail],
            TermNode::Record(entries, tail) | TermNode::Choice(entries, tail) => entries
                .iter()
                .map(|entry| entry.term)
                .chain([*tail])
                .collect(),
            TermNode::Switch(branches) => branches.iter().map(|&(_, term)| term).collect(),
            _ => Vec::new(),
        }
    }
}

/// The entries with this label. `entries` must be sorted by label.
pub(super) fn labelled(entries: &[RowEntry], label: LabelId) -> &[RowEntry] {
    let entries = &entries[entries.partition_point(|entry| entry.label < label)..];
    &entries[..entries.partition_point(|entry| entry.label == label)]
}
