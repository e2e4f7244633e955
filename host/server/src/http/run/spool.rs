//! A queue of bytes in a file with no name, used as a ring so that it never outgrows its capacity.

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::sync::Arc;

use bytes::Bytes;
use tokio::task::spawn_blocking;

use crate::lane::CHUNK_BYTES;

pub(super) struct Spool<'a> {
    folder: &'a Path,
    pub capacity: u64,
    /// Made on first use, since most runs never need it.
    file: Option<Arc<File>>,
    taken: u64,
    put: u64,
    /// The part of the last chunk that did not fit the capacity.
    overflow: Bytes,
}

impl<'a> Spool<'a> {
    pub fn new(folder: &'a Path, capacity: u64) -> Self {
        Self {
            folder,
            capacity,
            file: None,
            taken: 0,
            put: 0,
            overflow: Bytes::new(),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.put == self.taken && self.overflow.is_empty()
    }

    /// True once input has exceeded the capacity. Input of exactly that size does not count, so
    /// that its end can still be read.
    pub fn is_full(&self) -> bool {
        !self.overflow.is_empty()
    }

    /// Appends a chunk. The spool must not be full.
    pub async fn put(&mut self, mut chunk: Bytes) -> io::Result<()> {
        let file = match &self.file {
            Some(file) => file.clone(),
            None => self
                .file
                .insert(Arc::new(tempfile::tempfile_in(self.folder)?))
                .clone(),
        };
        while !chunk.is_empty() && self.put - self.taken < self.capacity {
            let (offset, room) = (
                self.put % self.capacity,
                self.capacity - (self.put - self.taken),
            );
            let length = (chunk.len() as u64).min(room).min(self.capacity - offset);
            let (file, part) = (file.clone(), chunk.split_to(length as usize));
            spawn_blocking(move || file.write_all_at(&part, offset)).await??;
            self.put += length;
        }
        self.overflow = chunk;
        Ok(())
    }

    /// Removes the oldest bytes. The spool must not be empty.
    pub async fn take(&mut self) -> io::Result<Vec<u8>> {
        let (file, offset) = (
            self.file.clone().expect("something was put"),
            self.taken % self.capacity,
        );
        let length = (self.put - self.taken)
            .min(self.capacity - offset)
            .min(CHUNK_BYTES as u64);
        let mut chunk = vec![0; length as usize];
        let chunk = spawn_blocking(move || file.read_exact_at(&mut chunk, offset).map(|()| chunk))
            .await??;
        self.taken += length;
        let overflow = std::mem::take(&mut self.overflow);
        self.put(overflow).await?;
        Ok(chunk)
    }
}

#[cfg(test)]
mod tests {
    use super::Spool;

    #[tokio::test]
    async fn bytes_come_out_as_they_went_in_however_the_ring_wraps() {
        let folder = tempfile::tempdir().unwrap();
        for capacity in [1, 7, 100] {
            let mut spool = Spool::new(folder.path(), capacity);
            let (sent, mut received) = (Vec::from_iter(0..=255_u8), Vec::new());
            for chunk in sent.chunks(11) {
                while spool.is_full() {
                    received.extend(spool.take().await.unwrap());
                }
                spool.put(chunk.to_vec().into()).await.unwrap();
            }
            assert_eq!(
                spool.file.as_ref().unwrap().metadata().unwrap().len(),
                capacity
            );
            while !spool.is_empty() {
                received.extend(spool.take().await.unwrap());
            }
            assert_eq!(received, sent);
        }
    }
}
