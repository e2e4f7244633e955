//! Keeps a line that comes in several frames on disk until it is whole.
//!
//! So a run that is cut off leaves no half line in its answer, whatever becomes of its worker, and
//! the server holds no line in its own memory.

use std::io;
use std::path::Path;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use bytes::Bytes;
use tokio::fs::File;
use tokio::io::{AsyncRead, AsyncSeekExt, AsyncWriteExt, ReadBuf};

use crate::lane::CHUNK_BYTES;

pub(super) struct LongLine {
    file: File,
    pub bytes: u64,
}

impl LongLine {
    pub fn new(folder: &Path) -> io::Result<Self> {
        let file = File::from_std(tempfile::tempfile_in(folder)?);
        Ok(Self { file, bytes: 0 })
    }

    pub async fn add(&mut self, part: &[u8]) -> io::Result<()> {
        self.bytes += part.len() as u64;
        self.file.write_all(part).await
    }

    /// Rewinds the file, so that the line can be read.
    pub async fn finish(mut self) -> io::Result<Self> {
        self.file.flush().await?;
        self.file.rewind().await?;
        Ok(self)
    }

    /// The next part of the line, which is empty at the end.
    pub fn poll_part(&mut self, context: &mut Context<'_>) -> Poll<io::Result<Bytes>> {
        let mut part = vec![0; 2 * CHUNK_BYTES];
        let mut buffer = ReadBuf::new(&mut part);
        ready!(Pin::new(&mut self.file).poll_read(context, &mut buffer))?;
        let length = buffer.filled().len();
        part.truncate(length);
        Poll::Ready(Ok(part.into()))
    }
}
