//! Where the bytes of an input come from.

use std::fs::File;
use std::io::{self, Write};
use std::sync::Arc;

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

    /// The file whose bytes these are, if it can be read in any order.
    fn file(&self) -> Option<Arc<File>> {
        None
    }
}

/// Copies a stream to a temporary file, for a reader that must seek.
pub(crate) async fn spool(mut chunks: impl Chunks) -> io::Result<File> {
    /// A small stream can unpack to anything.
    const MOST_BYTES: u64 = 64 << 30;
    let (mut copy, mut bytes) = (tempfile::tempfile()?, 0);
    while let chunk @ [_, ..] = chunks.next().await? {
        bytes += chunk.len() as u64;
        if bytes > MOST_BYTES {
            return Err(io::Error::other(
                "it is above 64 GiB, which is the most that is copied to TMPDIR; unpack it to a file",
            ));
        }
        copy.write_all(chunk)?;
    }
    Ok(copy)
}

/// Bytes in memory, in chunks that are each worth a job.
pub(crate) struct Sliced<'a>(pub &'a [u8]);

impl Chunks for Sliced<'_> {
    async fn next(&mut self) -> io::Result<&[u8]> {
        let chunk;
        (chunk, self.0) = self.0.split_at(self.0.len().min(256 << 10));
        Ok(chunk)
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

    fn file(&self) -> Option<Arc<File>> {
        C::file(self)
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
        self.is_start_given |= self.start.is_empty();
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

    fn file(&self) -> Option<Arc<File>> {
        self.chunks.file()
    }
}
