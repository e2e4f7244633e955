//! The thread that looks at followed files, and feeds what they have gained.

use std::collections::{HashSet, VecDeque};
use std::io;
use std::path::PathBuf;
use std::sync::Arc;
use std::task::{Poll, Waker};
use std::thread;
use std::time::{Duration, Instant};

use ak_message::io_reason;
use parking_lot::Mutex;

use super::super::listing::{Named, format_of};
use super::content::{Content, Stamp};
use super::followed::Followed;
use super::stretch::Lines;
use super::tracker::Tracker;
use super::unfollowable;
use crate::bytes::Sliced;
use crate::codec::{Decoding, Part};
use crate::formats;
use crate::spec::{Format, InputSpec};

const SHORTEST_PAUSE: Duration = Duration::from_millis(50);
/// With many files, the pause is this many times as long as a look took.
const BACKOFF_FACTOR: u32 = 20;
const LONGEST_PAUSE: Duration = Duration::from_secs(2);
/// A writer gets this long to finish a line, a quoted cell or a compressed file.
const PATIENCE: Duration = Duration::from_secs(5);
const LONGEST_ROTATION: Duration = Duration::from_secs(1);
const MOST_OPEN_FILES: usize = 32;

pub(super) struct Follower {
    pub named: Vec<Named>,
    pub spec: InputSpec,
    /// Only this thread changes it. A checkpoint takes the input's bookmark first, and then this.
    pub tracker: Arc<Mutex<Tracker>>,
    pub decoding: Decoding,
    /// Where the resumed position lies in the stretch that was being read.
    pub resumed_offset: u64,
    /// The files that are kept open, the one that was read last at the back.
    pub open: VecDeque<PathBuf>,
    pub said: HashSet<String>,
}

/// Lines that are about to be fed.
struct Stretch {
    text: Vec<u8>,
    end: u64,
    is_final: bool,
}

impl Follower {
    pub async fn run(mut self) {
        loop {
            let started = Instant::now();
            let mut is_rotating = self.look();
            let pause = (BACKOFF_FACTOR * started.elapsed()).clamp(SHORTEST_PAUSE, LONGEST_PAUSE);
            // Files that move are read once they have come to rest, so that the oldest is first.
            while is_rotating && started.elapsed() < LONGEST_ROTATION {
                thread::sleep(pause / 5);
                is_rotating = self.look();
            }
            let (mut has_read, resumed) = (
                false,
                self.tracker
                    .lock()
                    .files
                    .iter()
                    .position(|it| it.is_being_read),
            );
            if resumed.is_none() {
                self.decoding.intake.restart(0, |_| {});
            }
            let count = self.tracker.lock().files.len();
            for index in resumed.map_or(0..count, |it| it..it + 1) {
                has_read |= self.catch_up(index).await;
            }
            let is_unwanted = matches!(
                self.decoding.intake.inlet().poll_room(Waker::noop()),
                Poll::Ready(Err(_))
            );
            if is_unwanted || !self.decoding.drain().await {
                return self.decoding.end().await;
            }
            thread::sleep(if has_read { pause / 5 } else { pause });
        }
    }

    /// Returns whether a rotation may be under way.
    fn look(&mut self) -> bool {
        let (mut listed, mut reports) = (Vec::new(), Vec::new());
        for (path, metadata) in self.named.iter().flat_map(|it| it.list().0) {
            match format_of(&path, &self.spec).and_then(|it| unfollowable(&path, it)) {
                Ok(()) => listed.push((path, Stamp::of(&metadata))),
                Err(why) => reports.extend(
                    self.said
                        .insert(why.clone())
                        .then(|| format!("{why}; it is left unread")),
                ),
            }
        }
        let mut tracker = self.tracker.lock();
        let is_rotating = tracker.look(&listed);
        reports.append(&mut tracker.reports);
        tracker.unreadable.retain(|path, _| path.exists());
        for (path, (why, since)) in &mut tracker.unreadable {
            if since.take_if(|it| it.elapsed() > PATIENCE).is_some() {
                reports.push(format!(
                    "cannot read {}: {why}; it is tried again when it changes",
                    path.display()
                ));
            }
        }
        drop(tracker);
        reports
            .into_iter()
            .for_each(|it| self.decoding.intake.warn(it));
        is_rotating
    }

    fn with_file<T>(&self, index: usize, act: impl FnOnce(&mut Followed) -> T) -> T {
        act(&mut self.tracker.lock().files[index])
    }

    /// Feeds the lines that a file has now. Returns whether it had any.
    async fn catch_up(&mut self, index: usize) -> bool {
        let is_overdue = |it: &Followed| {
            it.live
                .unfinished
                .is_some_and(|(since, is_said)| !is_said && since.elapsed() > PATIENCE)
        };
        let (path, opened) = match &mut self.tracker.lock().files[index] {
            file if file.live.is_caught_up && !is_overdue(file) || file.live.missing.is_some() => {
                return false;
            }
            file if file.is_finished() && !file.is_being_read => {
                file.live.is_caught_up = true;
                return false;
            }
            file => (file.path.clone(), file.open()),
        };
        let fed = match opened {
            Ok(Some(content)) => self.feed(index, content).await,
            Ok(None) => return false,
            Err(error) => Err(error),
        };
        let mut tracker = self.tracker.lock();
        fed.inspect(|_| _ = tracker.unreadable.remove(&path))
            .unwrap_or_else(|error| {
                tracker.files[index].live.is_caught_up = true;
                tracker
                    .unreadable
                    .insert(path, (io_reason(&error), Some(Instant::now())));
                false
            })
    }

    async fn feed(&mut self, index: usize, content: Content) -> io::Result<bool> {
        let (lines, mut has_fed) = (Lines::of(&content, self.spec.dialect.encoding)?, false);
        while self.decoding.drain().await
            && let Some(stretch) = self.next_stretch(index, &content, &lines)?
        {
            self.feed_stretch(index, stretch, &lines).await;
            has_fed = true;
        }
        let (path, report) = self.with_file(index, |file| {
            let (live, length) = (&mut file.live, file.mark.length);
            live.is_caught_up = file.mark.is_start_of(&content) && !file.is_being_read;
            live.unfinished =
                (file.offset < length).then(|| live.unfinished.unwrap_or((Instant::now(), false)));
            let overdue = live
                .unfinished
                .as_mut()
                .filter(|it| !it.1 && it.0.elapsed() > PATIENCE);
            let report = overdue
                .map(|it| it.1 = true)
                .filter(|()| file.stretch_end < length);
            let report = report.map(|()| {
                format!(
                    "{}: its last line has no end yet, and is read once it has",
                    file.path.display()
                )
            });
            live.content = Some(content).filter(|it| !it.is_packed);
            (file.path.clone(), report)
        });
        report
            .into_iter()
            .for_each(|it| self.decoding.intake.warn(it));
        self.keep_open(path);
        Ok(has_fed)
    }

    fn keep_open(&mut self, path: PathBuf) {
        self.open.retain(|it| *it != path);
        self.open.push_back(path);
        if self.open.len() >= 2 * MOST_OPEN_FILES {
            self.open.drain(..MOST_OPEN_FILES);
            let mut tracker = self.tracker.lock();
            let others = tracker
                .files
                .iter_mut()
                .filter(|it| it.live.content.is_some() && !it.live.is_gone);
            others
                .filter(|it| !self.open.contains(&it.path))
                .for_each(|it| it.live.content = None);
        }
    }

    /// Gives `None` if there is nothing new, or the file has been truncated meanwhile.
    fn next_stretch(
        &self,
        index: usize,
        content: &Content,
        lines: &Lines<'_>,
    ) -> io::Result<Option<Stretch>> {
        let tracker = self.tracker.lock();
        let file = &tracker.files[index];
        let has_waited = file
            .live
            .unfinished
            .is_some_and(|it| it.0.elapsed() > PATIENCE);
        let has_open_row = file.offset < file.stretch_end && file.learnt.is_some();
        let (end, is_final) = match (
            file.is_being_read,
            lines.end_within(file.stretch_end..file.mark.length)?,
        ) {
            (true, _) => (file.stretch_end, file.is_final),
            _ if has_open_row && has_waited => (file.stretch_end, true),
            (_, Some(end)) => (end, false),
            _ if has_open_row && file.live.is_gone => (file.stretch_end, true),
            _ => return Ok(None),
        };
        let text = lines.text(file.offset, end, self.spec.bounds.bytes)?;
        Ok((file.mark.is_start_of(content)).then_some(Stretch {
            text,
            end,
            is_final,
        }))
    }

    async fn feed_stretch(
        &mut self,
        index: usize,
        Stretch {
            text,
            end,
            is_final,
        }: Stretch,
        lines: &Lines<'_>,
    ) {
        let tracker = self.tracker.clone();
        let (part, was_being_read) = self.with_file(index, |file| {
            let format = format_of(&file.log, &self.spec).unwrap_or(Format::Jsonl);
            let part = Part {
                is_prompt: true,
                is_one_of_many: true,
                is_growing: !is_final,
                may_project: false,
                line: file.line,
                learnt: file.learnt.clone(),
                encoding: lines.encoding,
                ..Part::new(&file.path.to_string_lossy(), format)
            };
            (file.stretch_end, file.is_final) = (end, is_final);
            (part, std::mem::replace(&mut file.is_being_read, true))
        });
        let (line, is_table) = (part.line, part.format.is_table());
        // The copy that a resumed run finds may end before what had been fed.
        let is_past =
            was_being_read && self.resumed_offset >= text.len() as u64 && lines.encoding.is_none();
        if !is_past && self.decoding.begin(part).await {
            formats::read(Sliced(lines.without_hole(&text)), &mut self.decoding).await;
        }
        if !self.decoding.drain().await {
            return;
        }
        let (learnt, unread_line) = (
            self.decoding.take_learnt(),
            self.decoding.unread_line.take(),
        );
        let count = unread_line.filter(|_| !is_final).map(|it| it - line);
        self.decoding.intake.restart(0, |_| {
            let file = &mut tracker.lock().files[index];
            let offset = count.map_or(end, |it| file.offset + lines.length_of(&text, it) as u64);
            file.live.unfinished.take_if(|_| offset > file.offset);
            (file.offset, file.is_being_read) = (offset, false);
            file.line += count.unwrap_or_else(|| lines.count(&text));
            file.learnt = learnt.filter(|_| is_table).or(file.learnt.take());
        });
    }
}
