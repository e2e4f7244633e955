//! A vertex between jobs, as a snapshot holds it.

use serde::{Deserialize, Serialize};

use super::series::{self, Joint, Series};
use super::{
    Input, Merge, Output, Vertex, activations, customs, gather, productor, reductor, synchroniser,
};
use crate::graph::End;
use crate::plan::{Catalogue, original};
use crate::saving::Mismatch;

#[derive(Serialize, Deserialize)]
pub(crate) enum SavedVertex {
    Input(Input),
    Output,
    Merge(Merge),
    Joint(Box<Joint>),
    /// A copy of the part with this number in the [`Catalogue`].
    Copy(usize, Box<State>),
}

#[derive(Serialize, Deserialize)]
pub(crate) enum State {
    Productor(productor::Saved),
    Reductor(reductor::Saved),
    Synchroniser(synchroniser::Saved),
    Series(Option<series::Saved>),
    Activations(activations::Saved),
    Gather(gather::Saved),
    Customs(customs::Saved),
}

impl Vertex {
    pub fn save(&self, catalogue: &Catalogue<'_>) -> SavedVertex {
        let (original, state) = match self {
            Self::Input(input) => return SavedVertex::Input(input.clone()),
            Self::Output(_) => return SavedVertex::Output,
            Self::Merge(merge) => return SavedVertex::Merge(merge.clone()),
            Self::Joint(joint) => return SavedVertex::Joint(joint.clone()),
            Self::Productor(it) => (original(&it.place), State::Productor(it.save())),
            Self::Reductor(it) => (original(&it.place), State::Reductor(it.save())),
            Self::Synchroniser(it) => (original(&it.program), State::Synchroniser(it.save())),
            Self::Series(it) => (
                original(it.plan()),
                State::Series(it.chain().map(|chain| chain.save())),
            ),
            Self::Activations(it) => (original(&it.recipe), State::Activations(it.save())),
            Self::Gather(it) => (original(&it.gathering), State::Gather(it.save())),
            Self::Customs(it) => (original(&it.requirement), State::Customs(it.save())),
            Self::Lent => unreachable!("a snapshot is taken of a settled graph"),
        };
        SavedVertex::Copy(catalogue.number(original), Box::new(state))
    }

    /// Whether it has a fault that it has yet to pass on.
    pub fn holds_fault(&self) -> bool {
        match self {
            Self::Input(input) => matches!(input.end, Some(End::Broken(_))),
            Self::Productor(it) => it.is_cut(),
            Self::Reductor(it) => it.is_cut(),
            Self::Customs(it) => it.order.is_cut(),
            Self::Activations(it) => it.is_cut(),
            Self::Synchroniser(it) => it.made.is_broken(),
            _ => false,
        }
    }
}

impl SavedVertex {
    pub fn restore(self, catalogue: &Catalogue<'_>, sets_aside: bool) -> Result<Vertex, Mismatch> {
        let (number, state) = match self {
            Self::Input(input) => {
                return Ok(Vertex::Input(Input {
                    sender: None,
                    ..input
                }));
            }
            Self::Output => return Ok(Vertex::Output(Output::default())),
            Self::Merge(merge) => return Ok(Vertex::Merge(merge)),
            Self::Joint(joint) => return Ok(Vertex::Joint(joint)),
            Self::Copy(number, state) => (number, state),
        };
        let mut vertex = Vertex::new(catalogue.kinds.get(number).ok_or(Mismatch)?);
        match (&mut vertex, *state) {
            (Vertex::Productor(it), State::Productor(saved)) => it.restore(saved),
            (Vertex::Reductor(it), State::Reductor(saved)) => it.restore(saved),
            (Vertex::Gather(it), State::Gather(saved)) => it.restore(saved),
            (Vertex::Customs(it), State::Customs(saved)) => it.restore(saved),
            (Vertex::Synchroniser(it), State::Synchroniser(saved)) => {
                it.restore(saved);
                it.recount();
            }
            (Vertex::Activations(it), State::Activations(saved)) => {
                it.restore(saved);
                it.set_aside_from_now(sets_aside);
            }
            (Vertex::Series(it), State::Series(saved)) => {
                *it = Series::restored(it.plan().clone(), saved)
            }
            _ => return Err(Mismatch),
        }
        Ok(vertex)
    }
}
