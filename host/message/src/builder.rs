//! Puts a batch together, item by item.

use std::ops::Range;

use crate::batch::Buffer;
use crate::{Batch, Bounds, Checked, Encoding, Mark, Origin, OriginRef, Packed, cbor};

#[derive(Debug)]
pub struct BatchBuilder(Buffer);

impl BatchBuilder {
    pub fn new(encoding: Encoding) -> Self {
        Self(Buffer {
            encoding,
            ..Buffer::default()
        })
    }

    pub fn with_capacity(encoding: Encoding, bytes: usize) -> Self {
        let mut builder = Self::new(encoding);
        builder.0.packed.bytes.reserve(bytes);
        builder
    }

    pub fn is_empty(&self) -> bool {
        self.0.packed.is_empty() && self.0.marks.is_empty()
    }

    /// The messages so far.
    pub fn packed(&self) -> &Packed {
        &self.0.packed
    }

    pub(crate) fn packed_mut(&mut self) -> &mut Packed {
        &mut self.0.packed
    }

    /// Adds a message that is already in a batch's form: checked, and if JSON, one line.
    #[inline]
    pub fn push(&mut self, message: &[u8]) {
        self.push_with(|bytes| bytes.extend_from_slice(message));
    }

    /// Like [`Self::push`], for a message that `write` appends to the buffer.
    pub fn push_with(&mut self, write: impl FnOnce(&mut Vec<u8>)) {
        let packed = &mut self.0.packed;
        write(&mut packed.bytes);
        packed.end_message();
        debug_assert!(
            self.0
                .encoding
                .check(packed.message(packed.len() - 1), Bounds::WIDEST)
                .err()
                .is_none_or(|why| why.is_over_limit())
        );
    }

    /// Like [`Self::push_with`], and adds nothing if `write` fails.
    #[inline]
    pub fn try_push_with<E>(
        &mut self,
        write: impl FnOnce(&mut Vec<u8>) -> Result<(), E>,
    ) -> Result<(), E> {
        let packed = &mut self.0.packed;
        write(&mut packed.bytes).inspect_err(|_| packed.truncate(packed.len()))?;
        self.push_with(|_| {});
        Ok(())
    }

    /// Adds some of the messages of a batch in the same encoding, without their origins.
    #[inline]
    pub fn push_from(&mut self, batch: &Batch, messages: Range<usize>) {
        debug_assert_eq!(batch.encoding(), self.0.encoding);
        batch.pack_into(messages, &mut self.0.packed);
    }

    #[inline]
    pub fn push_mark(&mut self, depth: u32) {
        let position = self.0.packed.len() as u32;
        self.0.marks.push(Mark { position, depth });
    }

    /// Says where the next message comes from. Later messages come from the lines that follow.
    pub fn set_origin(&mut self, origin: Origin) {
        self.set_origin_ref(Some(origin.as_ref()));
    }

    #[inline]
    pub fn set_origin_ref(&mut self, origin: Option<OriginRef<'_>>) {
        self.0.origins.set(self.0.packed.len(), origin);
    }

    /// Adds all of `batch`, converting JSON to CBOR if need be.
    ///
    /// # Panics
    /// If CBOR messages would have to become JSON, which can fail.
    pub fn append(&mut self, batch: &Batch) {
        let Buffer {
            encoding,
            packed,
            marks,
            origins,
        } = &mut self.0;
        let before = packed.len();
        origins.copy(&batch.buffer.origins, batch.messages.clone(), before);
        marks.extend(batch.marks().map(|mark| Mark {
            position: mark.position + before as u32,
            ..mark
        }));
        if batch.encoding() == *encoding {
            return batch.pack_into(0..batch.message_count(), packed);
        }
        for index in 0..batch.message_count() {
            assert_eq!(*encoding, Encoding::Cbor, "CBOR reached a reader of JSON");
            cbor::write_from_json(batch.message(index), &mut packed.bytes);
            packed.end_message();
        }
    }

    /// The messages, without their marks and origins.
    pub fn into_checked(self) -> Checked {
        let Buffer {
            encoding, packed, ..
        } = self.0;
        Checked { encoding, packed }
    }

    pub fn finish(self) -> Batch {
        self.0.into()
    }
}
