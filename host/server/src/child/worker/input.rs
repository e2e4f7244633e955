//! The body of a request, as it arrives on a lane.

use std::io;

use ak_streams::Chunks;
use bytes::Bytes;
use tokio::net::UnixStream;

use crate::lane::{Frame, Inbox};

pub(super) struct Input<'a> {
    pub lane: &'a UnixStream,
    inbox: &'a mut Inbox,
    chunk: Bytes,
    has_ended: bool,
}

impl<'a> Input<'a> {
    pub fn new(lane: &'a UnixStream, inbox: &'a mut Inbox) -> Self {
        Self {
            lane,
            inbox,
            chunk: Bytes::new(),
            has_ended: false,
        }
    }

    /// Leaves the lane ready for another task.
    pub async fn skip_the_rest(mut self) -> io::Result<()> {
        while !self.next().await?.is_empty() {}
        Ok(())
    }
}

impl Chunks for Input<'_> {
    async fn next(&mut self) -> io::Result<&[u8]> {
        // The buffer that this is part of can then be used again.
        self.chunk = Bytes::new();
        if !self.has_ended {
            // Other runs share this thread.
            tokio::task::coop::consume_budget().await;
            let Frame::Data(chunk) = self.inbox.next(self.lane).await? else {
                return Err(io::ErrorKind::InvalidData.into());
            };
            self.has_ended = chunk.is_empty();
            self.chunk = chunk;
        }
        Ok(&self.chunk)
    }
}
