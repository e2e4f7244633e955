//! Packs a stream on all the workers, as a file of many *members*: those of gzip, the frames of
//! zstd, or the row groups of Parquet.

use std::collections::VecDeque;
use std::io::{self, Write};
use std::sync::Arc;
use std::task::{Poll, Waker};

use ak_engine::Spawner;
use bytes::Bytes;
use flate2::write::GzEncoder;
use serde::{Deserialize, Serialize};

use super::Written;
use crate::jobs::OrderedJobs;
use crate::spec::Compression;

pub(crate) trait Packing: Send + Sync {
    /// Each member is made of this much, so a file's bytes depend neither on the number of workers
    /// nor on when checkpoints were taken.
    fn member_bytes(&self) -> usize {
        1 << 20
    }

    /// Whether a member goes on to the end of a line, and the file has an index of them at its end.
    fn has_rows(&self) -> bool {
        false
    }

    /// A file that a fault has cut off gets no index, so that nothing takes it for whole.
    fn closes(&self, is_complete: bool) -> bool {
        is_complete || !self.has_rows()
    }

    fn pack(&self, bytes: &[u8], written: &Written) -> io::Result<Member>;

    /// What follows the last member of a file that has `length` bytes by then.
    fn closing(&self, length: u64, _: &MemberIndex, written: &Written) -> io::Result<Vec<u8>> {
        // An empty file would not be valid.
        match length {
            0 => Ok(self.pack(&[], written)?.bytes),
            _ => Ok(Vec::new()),
        }
    }
}

#[derive(Default)]
pub(crate) struct Member {
    pub bytes: Vec<u8>,
    /// How many of those only the first member of a file has.
    pub opening: usize,
    /// What the end of the file must say of it.
    pub entry: Option<Bytes>,
}

/// Each entry, with the place in the file at which its member's first byte would be. It is part of
/// the format of checkpoints.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct MemberIndex(pub Vec<(u64, Bytes)>);

impl MemberIndex {
    /// Gives the bytes that `member` adds to a file of this length.
    pub fn place<'a>(&mut self, member: &'a Member, length: u64) -> &'a [u8] {
        let skipped = if length == 0 { 0 } else { member.opening };
        (self.0).extend(member.entry.clone().map(|it| (length - skipped as u64, it)));
        &member.bytes[skipped..]
    }
}

impl Packing for Compression {
    fn pack(&self, bytes: &[u8], _: &Written) -> io::Result<Member> {
        let bytes = match self {
            Self::Gzip => {
                let mut encoder = GzEncoder::new(Vec::new(), flate2::Compression::new(4));
                encoder.write_all(bytes)?;
                encoder.finish()?
            }
            Self::Zstd => {
                let mut encoder = zstd::bulk::Compressor::new(zstd::DEFAULT_COMPRESSION_LEVEL)?;
                encoder.include_checksum(true)?;
                encoder.compress(bytes)?
            }
        };
        Ok(Member {
            bytes,
            ..Member::default()
        })
    }
}

pub(crate) struct Members {
    pub packing: Arc<dyn Packing>,
    jobs: OrderedJobs<io::Result<Member>>,
    /// The input of each job, which a checkpoint saves rather than wait.
    in_flight: VecDeque<Arc<Vec<u8>>>,
    filling: Vec<u8>,
    threads: usize,
}

impl Members {
    /// Goes on from what [`Self::unwritten`] gave a checkpoint.
    pub fn new(
        packing: Arc<dyn Packing>,
        spawner: Spawner,
        mut unwritten: &[u8],
        written: &Written,
    ) -> Self {
        let mut members = Self {
            packing,
            threads: spawner.threads(),
            jobs: OrderedJobs::new(spawner),
            in_flight: VecDeque::new(),
            filling: Vec::new(),
        };
        while !unwritten.is_empty() {
            unwritten = members.add(unwritten, written);
        }
        members
    }

    /// Takes `bytes` up to the end of a member, and returns the rest.
    pub fn add<'a>(&mut self, bytes: &'a [u8], written: &Written) -> &'a [u8] {
        let mut room = self.packing.member_bytes() - self.filling.len();
        if self.packing.has_rows() && room < bytes.len() {
            room += memchr::memchr(b'\n', &bytes[room - 1..]).unwrap_or(bytes.len());
        }
        let (taken, rest) = bytes.split_at(bytes.len().min(room));
        self.filling.extend_from_slice(taken);
        if self.filling.len() >= self.packing.member_bytes() {
            self.end_member(written);
            self.filling.reserve_exact(self.packing.member_bytes());
        }
        rest
    }

    /// However large members are, a few workers can each have one.
    pub fn has_room(&self) -> bool {
        self.jobs.has_room() || self.in_flight.len() < self.threads.min(4)
    }

    /// Ends the last member.
    pub fn finish(&mut self, written: &Written) {
        if !self.filling.is_empty() {
            self.end_member(written);
        }
    }

    /// The oldest member, if it is ready. `waker` is woken when it is.
    pub fn take_ready(&mut self, waker: &Waker) -> io::Result<Option<Member>> {
        match self.jobs.poll_next(waker) {
            Poll::Ready(done) => self.hand_over(done),
            Poll::Pending => Ok(None),
        }
    }

    /// The oldest member, or `None` if none is being packed.
    pub fn wait_for_next(&mut self) -> io::Result<Option<Member>> {
        let done = self.jobs.wait_for_next();
        self.hand_over(done)
    }

    /// All that has been added, and not yet been given back as a member.
    pub fn unwritten(&self) -> Vec<u8> {
        let parts = self.in_flight.iter().map(|it| &it[..]);
        Vec::from_iter(parts.chain([&self.filling[..]])).concat()
    }

    fn hand_over(
        &mut self,
        done: Option<io::Result<io::Result<Member>>>,
    ) -> io::Result<Option<Member>> {
        self.in_flight.pop_front();
        done.map(|member| member?).transpose()
    }

    fn end_member(&mut self, written: &Written) {
        let bytes = Arc::new(std::mem::take(&mut self.filling));
        self.in_flight.push_back(bytes.clone());
        let (packing, written) = (self.packing.clone(), written.clone());
        (self.jobs).push_back(bytes.len(), move || packing.pack(&bytes, &written));
    }
}
