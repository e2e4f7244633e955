//! A socket between the server and a child, which carries one run at a time.
//!
//! With a socket to each run, the kernel carries pressure both ways, and closing it cancels
//! the run. A frame is a kind, a length of four bytes, and that many bytes.

use std::io::{self, IoSlice, IoSliceMut};
use std::mem::MaybeUninit;
use std::os::fd::{AsFd, OwnedFd};

use bytes::{Buf, BufMut, Bytes, BytesMut};
use futures_util::FutureExt;
use rustix::net::{
    RecvAncillaryBuffer, RecvAncillaryMessage, RecvFlags, SendAncillaryBuffer,
    SendAncillaryMessage, SendFlags, recvmsg, sendmsg,
};
use serde::Serialize;
use serde::de::DeserializeOwned;
use tokio::io::Interest;
use tokio::net::UnixStream;

/// How much of a stream is gathered into one frame.
pub(crate) const CHUNK_BYTES: usize = 64 << 10;
const LONG_LINE_BYTES: usize = 1 << 20;
/// A child must not make the server hold more than this.
const LARGEST_FRAME: usize = 4 << 20;
const HEADER_BYTES: usize = 5;

const RECORD: u8 = 0;
const DATA: u8 = 1;

pub(crate) enum Frame {
    /// One of the types in `protocol`.
    Record(Bytes),
    /// Part of a stream. An empty one ends an input.
    Data(Bytes),
}

pub(crate) fn parse<T: DeserializeOwned>(record: &[u8]) -> io::Result<T> {
    serde_json::from_slice(record).map_err(|_| io::ErrorKind::InvalidData.into())
}

/// Frames that have been read and not yet taken.
#[derive(Default)]
pub(crate) struct Inbox(BytesMut);

impl Inbox {
    /// Nothing is lost if this is cancelled.
    pub async fn next(&mut self, socket: &UnixStream) -> io::Result<Frame> {
        loop {
            if let Some(frame) = self.take()? {
                return Ok(frame);
            }
            socket.readable().await?;
            // A buffer stays small until a stream shows that it needs more.
            self.0
                .reserve(self.frame_bytes().map_or(0, |bytes| bytes - self.0.len()) + 4096);
            match socket.try_read_buf(&mut self.0) {
                Ok(0) => return Err(io::ErrorKind::UnexpectedEof.into()),
                Err(error) if error.kind() != io::ErrorKind::WouldBlock => return Err(error),
                _ => {}
            }
        }
    }

    pub async fn record<T: DeserializeOwned>(&mut self, socket: &UnixStream) -> io::Result<T> {
        match self.next(socket).await? {
            Frame::Record(record) => parse(&record),
            Frame::Data(_) => Err(io::ErrorKind::InvalidData.into()),
        }
    }

    /// Whether the next frame is a record that has begun to arrive.
    pub fn has_record(&self) -> bool {
        self.0.first() == Some(&RECORD)
    }

    fn frame_bytes(&self) -> Option<usize> {
        Some(HEADER_BYTES + self.0.get(1..HEADER_BYTES)?.get_u32() as usize)
    }

    fn take(&mut self) -> io::Result<Option<Frame>> {
        match self.frame_bytes() {
            Some(bytes) if bytes > LARGEST_FRAME => Err(io::ErrorKind::InvalidData.into()),
            Some(bytes) if bytes <= self.0.len() => {
                let frame = self.0.split_to(bytes).freeze();
                let contents = frame.slice(HEADER_BYTES..);
                Ok(Some(match frame[0] {
                    RECORD => Frame::Record(contents),
                    _ => Frame::Data(contents),
                }))
            }
            _ => Ok(None),
        }
    }
}

/// Frames that have yet to be written. Gathering them saves a short run most of its system calls.
#[derive(Default)]
pub(crate) struct Outbox(BytesMut);

impl Outbox {
    pub fn record(&mut self, record: &impl Serialize) {
        let record = serde_json::to_vec(record).expect("records have only strings for keys");
        self.frame(RECORD, &record);
    }

    pub fn data(&mut self, bytes: &[u8]) {
        for chunk in bytes.chunks(CHUNK_BYTES) {
            self.frame(DATA, chunk);
        }
    }

    /// Each frame ends where a line does, unless that line is longer than [`LONG_LINE_BYTES`].
    pub fn lines(&mut self, mut lines: &[u8]) {
        while !lines.is_empty() {
            let within = |most: usize| &lines[..lines.len().min(most)];
            let last = memchr::memrchr(b'\n', within(CHUNK_BYTES))
                .or_else(|| memchr::memchr(b'\n', within(LONG_LINE_BYTES)));
            let length = last.map_or(within(LONG_LINE_BYTES).len(), |last| last + 1);
            self.frame(DATA, &lines[..length]);
            lines = &lines[length..];
        }
    }

    pub fn end_input(&mut self) {
        self.frame(DATA, &[]);
    }

    fn frame(&mut self, kind: u8, contents: &[u8]) {
        self.0.reserve(HEADER_BYTES + contents.len());
        self.0.put_u8(kind);
        self.0.put_u32(contents.len() as u32);
        self.0.put_slice(contents);
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn is_full(&self) -> bool {
        self.0.len() >= CHUNK_BYTES
    }

    /// Nothing is lost if this is cancelled.
    pub async fn flush(&mut self, socket: &UnixStream) -> io::Result<()> {
        while !self.0.is_empty() {
            let write = || Ok(rustix::net::send(socket, &self.0, SendFlags::NOSIGNAL)?);
            let written = socket.async_io(Interest::WRITABLE, write).await?;
            self.0.advance(written);
        }
        Ok(())
    }
}

/// Ends when the other side has closed, even if what it sent before has not been read.
pub(crate) async fn hang_up(socket: &UnixStream) {
    // No urgent data is ever reported, so only closing ends this wait.
    let _ = socket.ready(Interest::PRIORITY).await;
}

pub(crate) fn has_hung_up(socket: &UnixStream) -> bool {
    hang_up(socket).now_or_never().is_some()
}

/// Makes a lane, and hands its other end to the worker behind `control`.
pub(crate) async fn open(control: &UnixStream) -> io::Result<UnixStream> {
    let (ours, theirs) = std::os::unix::net::UnixStream::pair()?;
    let hand_over = || {
        let mut space = [MaybeUninit::uninit(); rustix::cmsg_space!(ScmRights(1))];
        let (mut rights, sockets) = (SendAncillaryBuffer::new(&mut space), [theirs.as_fd()]);
        rights.push(SendAncillaryMessage::ScmRights(&sockets));
        Ok(sendmsg(
            control,
            &[IoSlice::new(&[0])],
            &mut rights,
            SendFlags::NOSIGNAL,
        )?)
    };
    control.async_io(Interest::WRITABLE, hand_over).await?;
    adopt(ours.into())
}

/// The next lane that the server opens, or `None` once the server has gone.
pub(crate) async fn accept(control: &UnixStream) -> io::Result<Option<UnixStream>> {
    let receive = || {
        let mut space = [MaybeUninit::uninit(); rustix::cmsg_space!(ScmRights(1))];
        let mut rights = RecvAncillaryBuffer::new(&mut space);
        recvmsg(
            control,
            &mut [IoSliceMut::new(&mut [0])],
            &mut rights,
            RecvFlags::empty(),
        )?;
        Ok(rights.drain().find_map(|message| match message {
            RecvAncillaryMessage::ScmRights(mut sockets) => sockets.next(),
            _ => None,
        }))
    };
    let socket = control.async_io(Interest::READABLE, receive).await?;
    socket.map(adopt).transpose()
}

pub(crate) fn adopt(socket: OwnedFd) -> io::Result<UnixStream> {
    let socket = std::os::unix::net::UnixStream::from(socket);
    socket.set_nonblocking(true)?;
    UnixStream::from_std(socket)
}
