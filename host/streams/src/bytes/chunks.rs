//! Where the bytes of an input come from.

use std::io;

pub trait Chunks {
    /// Whatever has arrived, once anything has. It is empty at the end.
    fn next(&mut self) -> impl Future<Output = io::Result<&[u8]>>;

    /// Adds the next chunk to `bytes`. A source that can read it straight there saves a copy.
    fn append_to(&mut self, bytes: &mut Vec<u8>) -> impl Future<Output = io::Result<()>> {
        async {
            self.next()
                .await
                .map(|chunk| bytes.extend_from_slice(chunk))
        }
    }

    /// Seeks past at most that many bytes, if it can, and returns how many. Later chunks end
    /// where they would have ended.
    fn skip(&mut self, _most: u64) -> io::Result<u64> {
        Ok(0)
    }
}

impl<C: Chunks> Chunks for &mut C {
    fn next(&mut self) -> impl Future<Output = io::Result<&[u8]>> {
        C::next(self)
    }

    fn append_to(&mut self, bytes: &mut Vec<u8>) -> impl Future<Output = io::Result<()>> {
        C::append_to(self, bytes)
    }

    fn skip(&mut self, most: u64) -> io::Result<u64> {
        C::skip(self, most)
    }
}

/// A stream whose start can be looked at before it is read.
pub struct Lookahead<C> {
    chunks: C,
    start: Vec<u8>,
    is_start_given: bool,
    /// How the stream ended, if it did while it was being looked at.
    end: Option<io::Result<()>>,
}

impl<C: Chunks> Lookahead<C> {
    pub fn new(chunks: C) -> Self {
        Self {
            chunks,
            start: Vec::new(),
            is_start_given: false,
            end: None,
        }
    }

    /// What has been looked at.
    pub fn start(&self) -> &[u8] {
        &self.start
    }

    /// Adds a chunk to that. Returns whether there was one.
    pub async fn look_further(&mut self) -> bool {
        if self.end.is_none() {
            match self.chunks.next().await {
                Ok([]) => self.end = Some(Ok(())),
                Ok(chunk) => self.start.extend_from_slice(chunk),
                Err(error) => self.end = Some(Err(error)),
            }
        }
        self.end.is_none()
    }

    pub(crate) fn inner(&mut self) -> &mut C {
        &mut self.chunks
    }

    /// Whether all that was looked at has been given out.
    fn is_passing_on(&self) -> bool {
        self.is_start_given && self.end.is_none()
    }
}

impl<C: Chunks> Chunks for Lookahead<C> {
    async fn next(&mut self) -> io::Result<&[u8]> {
        if !std::mem::replace(&mut self.is_start_given, true) && !self.start.is_empty() {
            return Ok(&self.start);
        }
        self.start = Vec::new();
        match &mut self.end {
            Some(end) => std::mem::replace(end, Ok(())).map(|()| &[][..]),
            None => self.chunks.next().await,
        }
    }

    async fn append_to(&mut self, bytes: &mut Vec<u8>) -> io::Result<()> {
        match self.is_passing_on() {
            true => self.chunks.append_to(bytes).await,
            false => (self.next().await).map(|chunk| bytes.extend_from_slice(chunk)),
        }
    }

    fn skip(&mut self, most: u64) -> io::Result<u64> {
        match self.is_passing_on() {
            true => self.chunks.skip(most),
            false => Ok(0),
        }
    }
}
