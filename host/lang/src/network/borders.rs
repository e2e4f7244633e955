//! Where the nets were. Expansion leaves no vertex for a net, but its passport holds at its border.

use std::sync::Arc;

use crate::Span;
use crate::written_passport::WrittenPassport;

/// An index into [`Borders::uses`].
pub type UseId = usize;
/// An index into [`Borders::crossings`].
pub type CrossingId = usize;

#[derive(Clone, Debug, Default)]
pub struct Borders {
    /// The started net is the first.
    pub uses: Vec<NetUse>,
    pub crossings: Vec<Crossing>,
}

#[derive(Clone, Debug)]
pub struct NetUse {
    pub name: String,
    /// Where the net is used, or else declared.
    pub span: Span,
    pub passport: Option<Arc<WrittenPassport>>,
    /// The border of a pure net lies just inside its entries and exits.
    pub is_pure: bool,
}

/// A stream's passing through the header of a net. A channel names the last crossing of its stream.
#[derive(Clone, Debug)]
pub struct Crossing {
    /// The stream's previous crossing, if it has made one since its producer.
    pub previous: Option<CrossingId>,
    /// `None` where a stream comes round a loop, and what is before it is known only later.
    pub border: Option<Border>,
}

#[derive(Clone, Copy, Debug)]
pub struct Border {
    pub net: UseId,
    pub side: Side,
    pub index: usize,
    /// The name of the channel in the header.
    pub name: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Side {
    Input,
    Output,
}

impl Borders {
    pub fn cross(&mut self, previous: Option<CrossingId>, border: Option<Border>) -> CrossingId {
        self.crossings.push(Crossing { previous, border });
        self.crossings.len() - 1
    }

    /// The crossings from `last` back to the producer.
    pub fn chain(&self, last: Option<CrossingId>) -> impl Iterator<Item = CrossingId> {
        std::iter::successors(last, |&it| self.crossings[it].previous)
    }

    /// The border at a crossing, if its net has a passport.
    pub fn declared(&self, crossing: CrossingId) -> Option<(Border, &Arc<WrittenPassport>)> {
        let border = self.crossings[crossing].border?;
        Some((border, self.uses[border.net].passport.as_ref()?))
    }
}
