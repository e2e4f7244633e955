//! Has the row groups of a file unpacked side by side, and gives out their rows in order.

use std::collections::VecDeque;
use std::future::poll_fn;
use std::io;
use std::sync::Arc;

use ak_engine::Spawner;

use super::columns::{GroupReader, Rows};
use super::errors::reading;
use super::footer::{Footer, Selection};
use crate::codec::{Block, Framer, ResumePoint, Unreadable};
use crate::jobs::OrderedJobs;

/// One job unpacks about this much. That is a whole row group, if few of its columns are read.
const JOB_BYTES: usize = 4 << 20;
/// Each open row group holds a page of each column.
const MOST_OPEN_GROUPS: usize = 4;

pub(super) struct GroupFramer {
    footer: Arc<Footer>,
    selection: Arc<Selection>,
    jobs: OrderedJobs<Unpacked>,
    /// How many row groups are in `jobs`, and how many may be.
    open_groups: usize,
    most_open: usize,
    next_group: usize,
    ready: VecDeque<Rows>,
    failure: Option<io::Error>,
    /// The index of the next row to give out.
    row: u64,
}

#[derive(Default)]
struct Unpacked {
    batches: Vec<Rows>,
    /// For the rest of the row group, if there is any.
    reader: Option<GroupReader>,
    failure: Option<io::Error>,
}

fn unpack(reader: io::Result<GroupReader>) -> Unpacked {
    let (mut unpacked, mut bytes) = (Unpacked::default(), 0);
    let read = reader.and_then(|mut reader| {
        while reader.left > 0 && bytes < JOB_BYTES {
            let rows = reading(|| reader.read())?;
            bytes += rows.bytes();
            unpacked.batches.push(rows);
        }
        Ok((reader.left > 0).then_some(reader))
    });
    match read {
        Ok(reader) => unpacked.reader = reader,
        Err(error) => unpacked.failure = Some(error),
    }
    unpacked
}

impl GroupFramer {
    pub fn new(footer: Arc<Footer>, selection: Arc<Selection>, spawner: Spawner) -> Self {
        Self {
            footer,
            selection,
            most_open: spawner.threads().clamp(1, MOST_OPEN_GROUPS),
            jobs: OrderedJobs::new(spawner),
            open_groups: 0,
            next_group: 0,
            ready: VecDeque::new(),
            failure: None,
            row: 0,
        }
    }

    fn open_more(&mut self) {
        while self.open_groups < self.most_open && self.next_group + 1 < self.footer.starts.len() {
            let (footer, selection, group) =
                (self.footer.clone(), self.selection.clone(), self.next_group);
            let work = move || unpack(reading(|| footer.reader(group, &selection)));
            self.jobs.push_back(JOB_BYTES, work);
            (self.next_group, self.open_groups) = (group + 1, self.open_groups + 1);
        }
    }
}

impl Framer for GroupFramer {
    async fn skip_to(&mut self, point: &ResumePoint) -> Result<(), Unreadable> {
        (self.row, self.next_group) = (point.offset, self.footer.group_of(point.offset));
        Ok(())
    }

    async fn next(&mut self) -> Result<Option<Block>, Unreadable> {
        loop {
            if let Some(rows) = self.ready.pop_front() {
                let (offset, end, bytes) = (self.row, rows.first + rows.count as u64, rows.bytes());
                if end <= offset {
                    continue;
                }
                self.row = end;
                return Ok(Some(Block {
                    columns: Some((Arc::new(rows), bytes)),
                    start: ResumePoint {
                        offset,
                        line: offset + 1,
                        ..ResumePoint::default()
                    },
                    ..Block::default()
                }));
            }
            if let Some(error) = self.failure.take() {
                return Err(Unreadable::from(error).at(self.row + 1));
            }
            self.open_more();
            let Some(unpacked) = poll_fn(|context| self.jobs.poll_next(context.waker())).await
            else {
                return Ok(None);
            };
            let unpacked = unpacked?;
            (self.ready, self.failure) = (unpacked.batches.into(), unpacked.failure);
            match unpacked.reader {
                Some(reader) => self.jobs.push_front(JOB_BYTES, || unpack(Ok(reader))),
                None => self.open_groups -= 1,
            }
            self.open_more();
        }
    }
}
