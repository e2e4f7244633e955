//! Where the bytes of an input come from.

use std::fs::File;
use std::io::{self, Read};
use std::sync::Arc;

use rustix::event::PollFlags;

use crate::files::patiently;

const READ_BYTES: usize = 128 << 10;

pub trait Chunks {
    /// Whatever has arrived, once anything has. It is empty at the end.
    fn next(&mut self) -> impl Future<Output = io::Result<&[u8]>>;
}

/// Reading these blocks the thread.
pub(crate) struct FileChunks {
    file: Arc<File>,
    chunk: Vec<u8>,
}

impl FileChunks {
    pub fn new(file: Arc<File>) -> Self {
        Self {
            file,
            chunk: vec![0; READ_BYTES],
        }
    }
}

impl Chunks for FileChunks {
    async fn next(&mut self) -> io::Result<&[u8]> {
        let Self { file, chunk } = self;
        let length = patiently(file, PollFlags::IN, |mut file| file.read(chunk))?;
        Ok(&chunk[..length])
    }
}
