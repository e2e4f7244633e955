//! Compresses a stream on all the workers, as a gzip file of many members.

use std::collections::VecDeque;
use std::io::{self, Write};
use std::sync::Arc;
use std::task::{Poll, Waker};

use ak_engine::Spawner;
use flate2::Compression;
use flate2::write::GzEncoder;

use crate::jobs::OrderedJobs;

/// Each member has just this much, so a file's bytes depend neither on the number of workers nor
/// on when checkpoints were taken.
const MEMBER_BYTES: usize = 1 << 20;

pub(crate) struct Members {
    jobs: OrderedJobs<io::Result<Vec<u8>>>,
    /// The input of each job, which a checkpoint saves rather than wait.
    in_flight: VecDeque<Arc<Vec<u8>>>,
    filling: Vec<u8>,
}

impl Members {
    /// Goes on from what [`Self::unwritten`] gave a checkpoint.
    pub fn new(spawner: Spawner, mut unwritten: &[u8]) -> Self {
        let mut members = Self {
            jobs: OrderedJobs::new(spawner),
            in_flight: VecDeque::new(),
            filling: Vec::new(),
        };
        while !unwritten.is_empty() {
            unwritten = members.add(unwritten);
        }
        members
    }

    /// Takes `bytes` up to the end of a member, and returns the rest.
    pub fn add<'a>(&mut self, bytes: &'a [u8]) -> &'a [u8] {
        let room = MEMBER_BYTES - self.filling.len();
        let (taken, rest) = bytes.split_at(bytes.len().min(room));
        self.filling.extend_from_slice(taken);
        if self.filling.len() == MEMBER_BYTES {
            self.end_member();
            self.filling.reserve_exact(MEMBER_BYTES);
        }
        rest
    }

    pub fn has_room(&self) -> bool {
        self.jobs.has_room()
    }

    /// Ends the last member. A file with nothing in it yet gets an empty one, to be valid gzip.
    pub fn finish(&mut self, is_file_empty: bool) {
        if !self.filling.is_empty() || is_file_empty && self.in_flight.is_empty() {
            self.end_member();
        }
    }

    /// The oldest member, if it is ready. `waker` is woken when it is.
    pub fn take_ready(&mut self, waker: &Waker) -> io::Result<Option<Vec<u8>>> {
        match self.jobs.poll_next(waker) {
            Poll::Ready(done) => self.hand_over(done),
            Poll::Pending => Ok(None),
        }
    }

    /// The oldest member, or `None` if none is being compressed.
    pub fn wait_for_next(&mut self) -> io::Result<Option<Vec<u8>>> {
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
        done: Option<io::Result<io::Result<Vec<u8>>>>,
    ) -> io::Result<Option<Vec<u8>>> {
        self.in_flight.pop_front();
        done.map(|member| member?).transpose()
    }

    fn end_member(&mut self) {
        let bytes = Arc::new(std::mem::take(&mut self.filling));
        self.in_flight.push_back(bytes.clone());
        self.jobs.push_back(bytes.len(), move || {
            let mut encoder = GzEncoder::new(Vec::new(), Compression::new(4));
            encoder.write_all(&bytes)?;
            encoder.finish()
        });
    }
}
