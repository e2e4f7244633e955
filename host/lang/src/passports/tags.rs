//! What the solver is told of each term and constraint, so that a conflict can be put in words.

use crate::network::borders::{Side, UseId};
use crate::{Span, VertexId};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Tag {
    pub owner: Owner,
    pub role: Role,
    /// Where the term, the constraint or the transition is written, if the program has it.
    pub span: Option<Span>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Owner {
    Vertex(VertexId),
    Net(UseId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Role {
    /// The term of a channel in a passport.
    Term(Side, usize),
    /// A constraint of a passport, or one of its terms.
    Constraint,
    /// One of the [`sends`](super::inferred::Inferred::sends) of a synchroniser.
    Send(usize),
    /// The constraint that what arrives fits the term of a channel.
    Feed(Side, usize),
    /// Anything that only takes messages further.
    Passage,
}

/// Where messages must fit a term: the input of a vertex, or either side of a net.
pub type Site = (Owner, Side, usize);

impl Tag {
    pub fn new(owner: Owner, role: Role) -> Self {
        let span = None;
        Self { owner, role, span }
    }

    pub fn passage(vertex: VertexId) -> Self {
        Self::new(Owner::Vertex(vertex), Role::Passage)
    }

    pub fn site(&self) -> Option<Site> {
        match self.role {
            Role::Feed(side, index) => Some((self.owner, side, index)),
            _ => None,
        }
    }
}
