//! A stretch of a stream: messages in a shared buffer, with the marks beside them.

use std::ops::Range;
use std::sync::Arc;

use crate::origin::Origins;
use crate::{BatchBuilder, Checked, Encoding, Origin, OriginRef, Packed};

/// A segmentation mark, placed among the messages of a batch.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Mark {
    /// How many of the batch's messages come before the mark.
    pub position: u32,
    /// The `k` of `@k`.
    pub depth: u32,
}

/// One element of a stream.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Item<'a> {
    Message(&'a [u8]),
    Mark(u32),
}

/// Messages and marks in a shared buffer. Cloning or splitting a batch copies no message.
#[derive(Clone, Debug)]
pub struct Batch {
    pub(crate) buffer: Arc<Buffer>,
    pub(crate) messages: Range<usize>,
    marks: Range<usize>,
}

#[derive(Debug, Default)]
pub(crate) struct Buffer {
    pub encoding: Encoding,
    pub packed: Packed,
    pub marks: Vec<Mark>,
    pub origins: Origins,
}

impl From<Buffer> for Batch {
    fn from(buffer: Buffer) -> Self {
        Self {
            messages: 0..buffer.packed.len(),
            marks: 0..buffer.marks.len(),
            buffer: Arc::new(buffer),
        }
    }
}

impl Batch {
    /// `marks` must be in order, and placed within `messages`.
    pub fn new(messages: Checked, marks: Vec<Mark>) -> Self {
        debug_assert!(marks.is_sorted_by_key(|mark| mark.position));
        assert!(
            marks
                .last()
                .is_none_or(|mark| mark.position as usize <= messages.len())
        );
        Self::from(Buffer {
            encoding: messages.encoding,
            packed: messages.packed,
            marks,
            origins: Origins::default(),
        })
    }

    /// Joins batches into one. CBOR must not be among them if JSON is wanted, since not
    /// all of it converts.
    pub fn join(batches: &[Batch], encoding: Encoding) -> Self {
        if let [only] = batches
            && only.encoding() == encoding
        {
            return only.clone();
        }
        let mut builder = BatchBuilder::new(encoding);
        batches.iter().for_each(|batch| builder.append(batch));
        builder.finish()
    }

    pub fn encoding(&self) -> Encoding {
        self.buffer.encoding
    }

    /// How many items the batch has: messages and marks.
    pub fn len(&self) -> usize {
        self.messages.len() + self.marks.len()
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    #[inline]
    pub fn message_count(&self) -> usize {
        self.messages.len()
    }

    pub fn mark_count(&self) -> usize {
        self.marks.len()
    }

    /// All the messages, end to end.
    pub fn bytes(&self) -> &[u8] {
        self.buffer.packed.bytes_of(self.messages.clone())
    }

    /// The messages with the given indices, end to end.
    #[inline]
    pub fn bytes_of(&self, messages: Range<usize>) -> &[u8] {
        self.buffer.packed.bytes_of(self.in_buffer(messages))
    }

    #[inline]
    pub fn message(&self, index: usize) -> &[u8] {
        self.bytes_of(index..index + 1)
    }

    /// A batch of just one of the messages.
    pub fn only(&self, index: usize) -> Self {
        Self {
            buffer: self.buffer.clone(),
            messages: self.in_buffer(index..index + 1),
            marks: 0..0,
        }
    }

    /// Appends a copy of some of the messages to `packed`.
    pub fn pack_into(&self, messages: Range<usize>, packed: &mut Packed) {
        packed.extend_from(&self.buffer.packed, self.in_buffer(messages));
    }

    pub fn origin(&self, index: usize) -> Option<Origin> {
        self.origin_ref(index).map(Origin::from)
    }

    #[inline]
    pub fn origin_ref(&self, index: usize) -> Option<OriginRef<'_>> {
        self.buffer.origins.get(self.messages.start + index)
    }

    #[inline]
    pub fn mark(&self, index: usize) -> Option<Mark> {
        let mark = self.buffer.marks[self.marks.clone()].get(index)?;
        let position = mark.position - self.messages.start as u32;
        Some(Mark { position, ..*mark })
    }

    pub fn marks(&self) -> impl Iterator<Item = Mark> {
        (0..).map_while(|index| self.mark(index))
    }

    /// How many items there are up to mark `index`, that mark included.
    pub fn len_through_mark(&self, index: usize) -> Option<usize> {
        self.mark(index)
            .map(|mark| mark.position as usize + index + 1)
    }

    pub fn ends_with_mark(&self) -> bool {
        let last = self.marks.len().checked_sub(1);
        last.and_then(|last| self.len_through_mark(last)) == Some(self.len())
    }

    pub fn items(&self) -> impl Iterator<Item = Item<'_>> {
        let (mut messages, mut marks) = (0, 0);
        std::iter::from_fn(move || match self.mark(marks) {
            Some(mark) if mark.position as usize == messages => {
                marks += 1;
                Some(Item::Mark(mark.depth))
            }
            _ if messages < self.message_count() => {
                messages += 1;
                Some(Item::Message(self.message(messages - 1)))
            }
            _ => None,
        })
    }

    /// Splits off the first `items` items, or all if there are fewer.
    pub fn split_front(&mut self, items: usize) -> Self {
        let items = items.min(self.len());
        let marks = first_false(self.marks.len(), |index| {
            self.len_through_mark(index)
                .is_some_and(|through| through <= items)
        });
        let (message_cut, mark_cut) = (
            self.messages.start + items - marks,
            self.marks.start + marks,
        );
        Self {
            buffer: self.buffer.clone(),
            messages: std::mem::replace(&mut self.messages.start, message_cut)..message_cut,
            marks: std::mem::replace(&mut self.marks.start, mark_cut)..mark_cut,
        }
    }

    /// How many items it takes, from the front, to reach `bytes`; all, if they never do.
    pub fn len_to_reach(&self, bytes: usize) -> usize {
        if self.bytes().len() <= bytes {
            return self.len();
        }
        let messages = first_false(self.message_count(), |count| {
            self.bytes_of(0..count).len() < bytes
        });
        messages + self.marks_before(messages)
    }

    /// How many marks lie among the first `messages` messages, not counting any after the last.
    fn marks_before(&self, messages: usize) -> usize {
        let end = self.messages.start + messages;
        self.buffer.marks[self.marks.clone()].partition_point(|mark| (mark.position as usize) < end)
    }

    #[inline]
    fn in_buffer(&self, messages: Range<usize>) -> Range<usize> {
        debug_assert!(messages.end <= self.messages.len());
        self.messages.start + messages.start..self.messages.start + messages.end
    }
}

/// The first index below `end` at which `holds` stops holding, or `end`.
fn first_false(mut end: usize, holds: impl Fn(usize) -> bool) -> usize {
    let mut start = 0;
    while start < end {
        let middle = start.midpoint(end);
        if holds(middle) {
            start = middle + 1;
        } else {
            end = middle;
        }
    }
    start
}
