//! Reads several sorted runs as one.

use std::cmp::Ordering;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;

use crate::run::Cursor;
use crate::{Entry, Result};

/// Of equal entries, that of the run which was added last comes first.
#[derive(Default)]
pub(crate) struct Merge {
    heads: BinaryHeap<Head>,
    added: u64,
}

struct Head {
    /// That of the cursor's entry, which settles most comparisons.
    rank: u64,
    run: Box<Run>,
}

struct Run {
    cursor: Cursor,
    number: u64,
}

impl Merge {
    pub fn add(&mut self, cursor: Cursor) {
        self.added += 1;
        let number = self.added;
        self.heads.push(Head {
            rank: cursor.entry().rank,
            run: Box::new(Run { cursor, number }),
        });
    }

    pub fn is_empty(&self) -> bool {
        self.heads.is_empty()
    }

    #[inline]
    pub fn first(&self) -> Option<Entry<'_>> {
        self.heads.peek().map(|head| head.run.cursor.entry())
    }

    /// Passes over the first entry. Gives its cursor if that has no more.
    #[inline]
    pub fn advance(&mut self) -> Result<Option<Cursor>> {
        let Some(mut head) = self.heads.peek_mut() else {
            return Ok(None);
        };
        let has_more = head.run.cursor.advance();
        if !matches!(has_more, Ok(true)) {
            let ended = PeekMut::pop(head).run.cursor;
            return has_more.map(|_| Some(ended));
        }
        head.rank = head.run.cursor.entry().rank;
        Ok(None)
    }

    pub fn cursors(&self) -> impl Iterator<Item = &Cursor> {
        self.heads.iter().map(|head| &head.run.cursor)
    }

    pub fn into_cursors(self) -> impl Iterator<Item = Cursor> {
        self.heads.into_iter().map(|head| head.run.cursor)
    }
}

impl FromIterator<Cursor> for Merge {
    fn from_iter<I: IntoIterator<Item = Cursor>>(cursors: I) -> Self {
        let mut merge = Self::default();
        cursors.into_iter().for_each(|cursor| merge.add(cursor));
        merge
    }
}

/// The greatest head is the one to take, since that is what the heap gives first.
impl Ord for Head {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        other.rank.cmp(&self.rank).then_with(|| {
            let [own, others] = [self, other].map(|it| it.run.cursor.entry().key);
            others.cmp(own).then(self.run.number.cmp(&other.run.number))
        })
    }
}

impl PartialOrd for Head {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Head {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Head {}
