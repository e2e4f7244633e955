//! Terms as shared nodes, and what has been derived about each variable.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::Map;
use super::logic::{Lit, Model};
use crate::substitute::Kind;
use crate::{Name, Scope, Term, TermId};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Id(u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Label(u32);

/// The index of a derived constraint, `sent ⊑ need`.
pub(crate) type FactId = u32;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Entry {
    pub label: Label,
    pub guard: Lit,
    pub term: Id,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Node {
    Nil,
    None,
    Any,
    Atom(Arc<Term>),
    Var(usize),
    Array(Id),
    Option(Id),
    Tuple(Arc<[Id]>),
    /// A list's head and tail. It is `nil` if both are.
    Cons(Id, Id),
    /// Entries in the order of their labels, and the tail.
    Record(Arc<[Entry]>, Id),
    Choice(Arc<[Entry]>, Id),
    Switch(Arc<[(Lit, Id)]>),

    // The next five are only sent.
    /// One alternative of a choice.
    Variant(Label, Id),
    /// No message at all, which fits everything.
    Never,
    /// What a missing field holds.
    Absent,
    /// Flows into a tail, so that only what a term of its kind can give is needed of it.
    Tail(Kind),
    /// Flows into a variable, so that this field is not needed of it.
    Lacking(Label),

    // The rest are only needed.
    /// One field of a record.
    Field(Label, Id),
    /// Needed of the tail of a choice.
    SomeChoice,
    /// Needed of the tail of a choice that has this label already.
    Refusing(Label),
    /// Hands each alternative to an operation.
    Watch(usize),
}

impl Id {
    pub const NIL: Id = Id(0);
    pub const NONE: Id = Id(1);
    pub const ANY: Id = Id(2);
    pub const NEVER: Id = Id(3);
    pub const ABSENT: Id = Id(4);
}

/// A node that is junior or senior to a variable wherever `when` holds.
#[derive(Clone, Copy)]
pub(crate) struct Bound {
    pub node: Id,
    pub when: Lit,
    pub fact: FactId,
}

pub(crate) struct Var {
    pub node: Id,
    /// The first term in which it occurs.
    pub owner: TermId,
    /// What flows straight into it.
    pub lowers: Vec<Bound>,
    /// All that is needed of it, however far away. Never a variable.
    pub uppers: Vec<Bound>,
    /// As the tail of a record, the labels that it may not have.
    pub lacks: BTreeMap<Label, Lit>,
    /// What stands for it on the senior side. That is itself, unless it is an operation's result.
    pub as_need: Id,
    /// Whether the solver made it, to gather the members that have one label.
    pub gathers: bool,
}

#[derive(Clone, Copy)]
pub(crate) enum Cause {
    /// A constraint of the caller's.
    Link(u32),
    /// A term's well-formedness, or its operation.
    Term(TermId),
    /// A part of another fact.
    Part(FactId, Down),
    /// `sent ⊑ $x` and `$x ⊑ need`.
    Through { lower: FactId, upper: FactId },
}

/// A step into a term.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Down {
    /// Into a branch, a row's tail or an option, which a user's path does not show.
    Same,
    Field(Label),
    Variant(Label),
    Index(u32),
    Head,
    Rest,
    Element,
}

#[derive(Default)]
pub(crate) struct Graph {
    nodes: Vec<Node>,
    ids: Map<Node, Id>,
    has_variables: Vec<bool>,
    names: Vec<Name>,
    labels: Map<Name, Label>,
    pub vars: Vec<Var>,
    pub causes: Vec<Cause>,
    /// The node of each given term.
    pub roots: Vec<Id>,
    pub named: BTreeMap<(Scope, Name), Id>,
    pub flags: BTreeMap<(Scope, Name), Lit>,
    /// The chosen flags, once the search is over.
    pub model: Model,
}

impl Graph {
    pub fn new() -> Self {
        let mut graph = Graph::default();
        for node in [Node::Nil, Node::None, Node::Any, Node::Never, Node::Absent] {
            graph.add(node);
        }
        graph
    }

    pub fn node(&self, id: Id) -> &Node {
        &self.nodes[id.0 as usize]
    }

    pub fn root(&self, term: TermId) -> Id {
        self.roots[term.0 as usize]
    }

    pub fn add(&mut self, node: Node) -> Id {
        if let Some(&id) = self.ids.get(&node) {
            return id;
        }
        let id = Id(self.nodes.len() as u32);
        let has_variables = matches!(node, Node::Var(_))
            || node
                .children()
                .iter()
                .any(|&child| self.has_variables(child));
        self.has_variables.push(has_variables);
        self.nodes.push(node.clone());
        self.ids.insert(node, id);
        id
    }

    pub fn has_variables(&self, id: Id) -> bool {
        self.has_variables[id.0 as usize]
    }

    pub fn variable(&mut self, owner: TermId) -> Id {
        let node = self.add(Node::Var(self.vars.len()));
        self.vars.push(Var {
            node,
            owner,
            lowers: Vec::new(),
            uppers: Vec::new(),
            lacks: BTreeMap::new(),
            as_need: node,
            gathers: false,
        });
        node
    }

    pub fn list(&mut self, members: &[Id], tail: Id) -> Id {
        members
            .iter()
            .rev()
            .fold(tail, |tail, &head| match (head, tail) {
                (Id::NIL, Id::NIL) => Id::NIL,
                _ => self.add(Node::Cons(head, tail)),
            })
    }

    /// The members of a list, and its first tail that is no list cell.
    pub fn cells(&self, mut list: Id) -> (Vec<Id>, Id) {
        let mut members = Vec::new();
        while let Node::Cons(head, tail) = *self.node(list) {
            members.push(head);
            list = tail;
        }
        (members, list)
    }

    pub fn label(&mut self, name: &Name) -> Label {
        *self.labels.entry(name.clone()).or_insert_with(|| {
            self.names.push(name.clone());
            Label(self.names.len() as u32 - 1)
        })
    }

    pub fn name(&self, label: Label) -> Name {
        self.names[label.0 as usize].clone()
    }

    /// The bounds that hold under the chosen flags.
    pub fn active<'a>(&'a self, bounds: &'a [Bound]) -> impl Iterator<Item = &'a Bound> {
        bounds.iter().filter(|bound| self.model.holds(bound.when))
    }

    pub fn present<'a>(&'a self, entries: &'a [Entry]) -> impl Iterator<Item = &'a Entry> {
        entries.iter().filter(|entry| self.model.holds(entry.guard))
    }

    pub fn selected(&self, branches: &[(Lit, Id)]) -> Option<(Lit, Id)> {
        branches
            .iter()
            .copied()
            .find(|&(guard, _)| self.model.holds(guard))
    }

    /// Whether a lower bound stands for messages, rather than for a rule of well-formedness.
    pub fn is_sent(&self, lower: Id) -> bool {
        !matches!(self.node(lower), Node::Tail(_) | Node::Lacking(_))
    }
}

impl Node {
    pub fn children(&self) -> Vec<Id> {
        match self {
            Node::Array(id) | Node::Option(id) | Node::Field(_, id) | Node::Variant(_, id) => {
                vec![*id]
            }
            Node::Tuple(members) => members.to_vec(),
            Node::Cons(head, tail) => vec![*head, *tail],
            Node::Record(entries, tail) | Node::Choice(entries, tail) => entries
                .iter()
                .map(|entry| entry.term)
                .chain([*tail])
                .collect(),
            Node::Switch(branches) => branches.iter().map(|&(_, term)| term).collect(),
            _ => Vec::new(),
        }
    }
}

/// The entries that have this label, of a row in the order of its labels.
pub(super) fn labelled(entries: &[Entry], label: Label) -> &[Entry] {
    let entries = &entries[entries.partition_point(|entry| entry.label < label)..];
    &entries[..entries.partition_point(|entry| entry.label == label)]
}
