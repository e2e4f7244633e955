//! Checks many messages of one stream, for their syntax and against a schema in one pass.

use crate::packed::offset;
use crate::skeleton::Skeleton;
use crate::{Batch, BatchBuilder, Bounds, Encoding, Misfit, Schema, Value};

/// A stream often has a few kinds of line.
const MOST_SKELETONS: usize = 4;
/// Learning a skeleton costs about as much as checking a few lines in full.
const FEWEST_WORTH_A_SKELETON: usize = 8;

pub struct Inspector<'a> {
    schema: &'a Schema,
    bounds: Bounds,
    /// The skeletons of earlier lines. The one that matched last comes first.
    skeletons: Vec<Skeleton>,
    /// How many lines have matched a skeleton since one was last learnt, and how many have not.
    hits: usize,
    misses: usize,
    /// How many misses it takes to learn another skeleton. This grows while learning does not pay.
    backoff: usize,
}

impl<'a> Inspector<'a> {
    /// `expected` is about how many messages there will be.
    pub fn new(schema: Option<&'a Schema>, bounds: Bounds, expected: usize) -> Self {
        Self {
            schema: schema.unwrap_or(&Schema::Anything),
            bounds,
            skeletons: Vec::new(),
            hits: 0,
            misses: 0,
            backoff: if expected < FEWEST_WORTH_A_SKELETON {
                usize::MAX
            } else {
                1
            },
        }
    }

    /// The end of the line at `at`, if it matches the skeleton of an earlier line, and so is valid.
    /// `text` must be UTF-8.
    #[inline]
    pub(crate) fn matching_line_end(&mut self, text: &[u8], at: usize) -> Option<usize> {
        let end = match self.skeletons.first()?.line_end(text, at) {
            Some(end) => end,
            None => self.try_other_skeletons(text, at)?,
        };
        self.hits += 1;
        (end - at <= self.bounds.bytes).then_some(end)
    }

    fn try_other_skeletons(&mut self, text: &[u8], at: usize) -> Option<usize> {
        let mut others = self.skeletons.iter().enumerate().skip(1);
        let (index, end) =
            others.find_map(|(index, skeleton)| Some((index, skeleton.line_end(text, at)?)))?;
        self.skeletons[..=index].rotate_right(1);
        Some(end)
    }

    /// Moves the lines from `at` on into `batch`, for as long as they are like earlier ones.
    /// Returns where they end.
    pub fn take_familiar_lines(
        &mut self,
        text: &str,
        mut at: usize,
        batch: &mut BatchBuilder,
    ) -> usize {
        let (text, start) = (text.as_bytes(), at);
        let packed = batch.packed_mut();
        let before = packed.bytes.len();
        while let Some(end) = self.matching_line_end(text, at) {
            packed.ends.push(offset(before + end - start));
            at = end;
        }
        packed.bytes.extend_from_slice(&text[start..at]);
        at
    }

    /// Checks a message against the schema. Its syntax must have been checked.
    pub fn check(&self, encoding: Encoding, message: &[u8]) -> Result<(), Box<Misfit>> {
        self.schema.check(Value::new(encoding, message))
    }

    /// Learns from a JSON message that is in a batch's form, fits the schema, and matched no
    /// skeleton.
    pub fn learn(&mut self, line: &[u8]) {
        self.misses += 1;
        if self.misses < self.backoff {
            return;
        }
        let has_paid = self.hits >= FEWEST_WORTH_A_SKELETON;
        self.backoff = if has_paid { 1 } else { self.backoff * 2 };
        self.skeletons.truncate(if has_paid || self.backoff < 64 {
            MOST_SKELETONS - 1
        } else {
            0
        });
        (self.hits, self.misses) = (0, 0);
        if let Some(skeleton) = Skeleton::learn(line, self.schema, self.bounds) {
            self.skeletons.insert(0, skeleton);
        }
    }
}

impl Batch {
    /// The messages that break `schema`, by index.
    pub fn misfits<'a>(
        &'a self,
        schema: &'a Schema,
    ) -> impl Iterator<Item = (usize, Box<Misfit>)> + 'a {
        let mut inspector = Inspector::new(Some(schema), Bounds::WIDEST, self.message_count());
        let (encoding, mut at) = (self.encoding(), 0);
        (0..self.message_count()).filter_map(move |index| {
            let message = self.message(index);
            let start = at;
            at += message.len();
            if inspector.matching_line_end(self.bytes(), start).is_some() {
                return None;
            }
            let checked = inspector.check(encoding, message);
            if checked.is_ok() && encoding == Encoding::Json {
                inspector.learn(message);
            }
            Some((index, checked.err()?))
        })
    }
}
