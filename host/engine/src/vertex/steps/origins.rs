//! Keeps the file and line of a message beside it in the store, so that a later fault can name them.

use std::collections::HashMap;
use std::sync::Arc;

use ak_message::OriginRef;

/// The number of the source in four bytes, counting from 1, and the line in eight.
const BYTES: usize = 12;

#[derive(Default)]
pub(super) struct Origins {
    sources: Vec<Arc<str>>,
    numbers: HashMap<Arc<str>, u32>,
    /// The source that was last asked for, and its number.
    last: Option<(Arc<str>, u32)>,
}

impl Origins {
    #[inline]
    pub fn pack(&mut self, origin: Option<OriginRef<'_>>) -> [u8; BYTES] {
        let mut packed = [0; BYTES];
        if let Some(OriginRef { source, line }) = origin {
            let number = match &self.last {
                Some((last, number)) if Arc::ptr_eq(last, source) => *number,
                _ => self.number(source),
            };
            packed[..4].copy_from_slice(&number.to_le_bytes());
            packed[4..].copy_from_slice(&line.to_le_bytes());
        }
        packed
    }

    /// Reads the origin at the front of `bytes`, and gives what follows it too.
    #[inline]
    pub fn unpack<'a>(&self, bytes: &'a [u8]) -> (Option<OriginRef<'_>>, &'a [u8]) {
        let (number, rest) = bytes.split_first_chunk().expect("it starts with an origin");
        let (line, rest) = rest.split_first_chunk().expect("it starts with an origin");
        let index = (u32::from_le_bytes(*number) as usize).wrapping_sub(1);
        let line = u64::from_le_bytes(*line);
        (
            self.sources
                .get(index)
                .map(|source| OriginRef { source, line }),
            rest,
        )
    }

    pub fn save(&self) -> Vec<String> {
        self.sources.iter().map(|it| it.to_string()).collect()
    }

    pub fn restore(&mut self, sources: Vec<String>) {
        sources
            .into_iter()
            .for_each(|it| _ = self.number(&it.into()));
    }

    fn number(&mut self, source: &Arc<str>) -> u32 {
        let number = *self.numbers.entry(source.clone()).or_insert_with(|| {
            self.sources.push(source.clone());
            self.sources.len() as u32
        });
        self.last = Some((source.clone(), number));
        number
    }
}
