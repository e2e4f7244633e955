//! A batch as a checkpoint holds it.

use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use serde_bytes::Bytes;

use crate::batch::Buffer;
use crate::origin::Origins;
use crate::{Batch, Encoding, Mark, Packed};

#[derive(Serialize, Deserialize)]
struct Saved<'a> {
    encoding: Encoding,
    #[serde(borrow)]
    bytes: &'a Bytes,
    lengths: Vec<u32>,
    /// The position and depth of each mark.
    marks: Vec<(u32, u32)>,
    origins: Origins,
}

impl Serialize for Batch {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        let mut origins = Origins::default();
        origins.copy(&self.buffer.origins, self.messages.clone(), 0);
        let lengths = (0..self.message_count()).map(|index| self.message(index).len() as u32);
        let saved = Saved {
            encoding: self.encoding(),
            bytes: Bytes::new(self.bytes()),
            lengths: lengths.collect(),
            marks: self
                .marks()
                .map(|mark| (mark.position, mark.depth))
                .collect(),
            origins,
        };
        saved.serialize(to)
    }
}

impl<'de> Deserialize<'de> for Batch {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        let saved = Saved::deserialize(from)?;
        let total: u64 = saved.lengths.iter().copied().map(u64::from).sum();
        let is_sound = total == saved.bytes.len() as u64
            && u32::try_from(total).is_ok()
            && saved.marks.is_sorted_by_key(|(position, _)| *position)
            && (saved.marks.last()).is_none_or(|(last, _)| *last as usize <= saved.lengths.len());
        if !is_sound {
            return Err(D::Error::custom("the offsets of a batch are unsound"));
        }
        let ends = saved.lengths.iter().scan(0, |end, length| {
            *end += length;
            Some(*end)
        });
        let marks = saved.marks.into_iter();
        Ok(Self::from(Buffer {
            encoding: saved.encoding,
            packed: Packed {
                bytes: saved.bytes.to_vec(),
                ends: ends.collect(),
            },
            marks: marks
                .map(|(position, depth)| Mark { position, depth })
                .collect(),
            origins: saved.origins,
        }))
    }
}
