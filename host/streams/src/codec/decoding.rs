//! Has the blocks of one input decoded on all the workers, and feeds the results in order.

use std::future::poll_fn;
use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::task::Poll;

use ak_engine::{Spawner, Unwanted};
use ak_message::Origin;
use futures_util::{StreamExt, stream};

use super::decoder::Piece;
use super::{Block, Cursor, DecodeContext, Decoded, Decoder, Framer, Intake, Unreadable};
use crate::jobs::OrderedJobs;
use crate::spec::InputSpec;

pub(crate) struct Decoding {
    context: Arc<DecodeContext>,
    intake: Intake,
    spawner: Spawner,
    last_record: Origin,
    is_busy: Arc<AtomicBool>,
    /// Why it has stopped before the end of the input.
    stop: Option<Stop>,
}

enum Stop {
    Unwanted,
    Unreadable(Unreadable),
}

/// A job that has been done.
struct Done<D> {
    block: Block,
    from: Cursor,
    /// Where it stopped, if that is before the end of the block.
    rest: Option<Cursor>,
    fork: D,
    out: Decoded,
}

impl From<Unwanted> for Stop {
    fn from(_: Unwanted) -> Self {
        Self::Unwanted
    }
}

impl From<Unreadable> for Stop {
    fn from(why: Unreadable) -> Self {
        Self::Unreadable(why)
    }
}

pub(crate) fn first_line(name: &str) -> Origin {
    Origin {
        source: Arc::from(name),
        line: 1,
    }
}

impl Decoding {
    /// Faults call the stream `name`.
    pub fn new(name: &str, spec: &InputSpec, intake: Intake, spawner: Spawner) -> Self {
        let last_record = first_line(name);
        Self {
            context: Arc::new(DecodeContext {
                name: last_record.source.clone(),
                spec: spec.clone(),
                schema: intake.inlet().schema().cloned(),
                encoding: intake.inlet().encoding(),
                projection: intake.projection(),
            }),
            intake,
            spawner,
            last_record,
            is_busy: Arc::default(),
            stop: None,
        }
    }

    pub fn context(&self) -> Arc<DecodeContext> {
        self.context.clone()
    }

    /// True while results are waiting or on their way. A source that would have to block then
    /// returns `Pending` instead, and is polled again when a result has been fed.
    pub fn busy_flag(&self) -> Arc<AtomicBool> {
        self.is_busy.clone()
    }

    /// Tells the user what has been assumed about the input.
    pub fn warn(&self, assumption: impl std::fmt::Display) {
        let name = &self.context.name;
        self.intake.inlet().warn(format!("{name}: {assumption}"));
    }

    /// Reads until the end, a fault, or the network wants no more. `line` is where it begins.
    pub async fn run(&mut self, framer: impl Framer, decoder: impl Decoder, line: u64) {
        self.last_record.line = line;
        self.stop = self.feed_all(framer, decoder).await.err();
    }

    /// For an input that turns out to be unreadable before its first block.
    pub fn fail(&mut self, why: Unreadable) {
        self.stop = Some(why.into());
    }

    pub fn has_read_all(&self) -> bool {
        self.stop.is_none()
    }

    /// Ends the input, with its fault if it has one.
    pub fn end(self) {
        match self.stop {
            None | Some(Stop::Unwanted) => self.intake.close(),
            Some(Stop::Unreadable(why)) => self.intake.fail(why.fault(self.last_record)),
        }
    }

    async fn feed_all<D: Decoder>(
        &mut self,
        mut framer: impl Framer,
        mut decoder: D,
    ) -> Result<(), Stop> {
        if let Some(point) = self.intake.resume_point() {
            self.last_record.line = point.line;
            framer.skip_to(&point).await?;
            (point.decoder.iter()).try_for_each(|saved| decoder.restore(saved))?;
        }
        // As a stream, a read that is under way outlives each poll.
        let next = async |mut framer| Some((Framer::next(&mut framer).await, framer));
        let mut blocks = pin!(stream::unfold(framer, next));
        let mut jobs = OrderedJobs::new(self.spawner.clone());
        let mut end = None;
        loop {
            let done = poll_fn(|context| {
                loop {
                    let oldest = jobs.poll_next(context.waker());
                    match oldest {
                        Poll::Ready(Some(_)) => return oldest,
                        _ if end.is_some() || !jobs.has_room() => return oldest,
                        _ => self.is_busy.store(!jobs.is_empty(), Relaxed),
                    }
                    self.intake.set_has_more(!jobs.is_empty());
                    match std::task::ready!(blocks.poll_next_unpin(context)) {
                        Some(Ok(Some(block))) => {
                            self.intake.set_has_more(true);
                            let line = block.start.line;
                            let bytes = block.bytes.len();
                            jobs.push_back(
                                bytes,
                                self.job(&decoder, block, Cursor { at: 0, line }),
                            );
                        }
                        Some(Err(why)) => end = Some(Err(why.into())),
                        Some(Ok(None)) | None => end = Some(Ok(())),
                    }
                }
            });
            let Some(done) = done.await else {
                return end.unwrap_or(Ok(()));
            };
            let (block, rest) = self
                .feed(done.map_err(Unreadable::from)?, &mut decoder)
                .await?;
            if let Some(rest) = rest {
                jobs.push_front(block.bytes.len(), self.job(&decoder, block, rest));
            }
        }
    }

    fn job<D: Decoder>(
        &self,
        decoder: &D,
        block: Block,
        from: Cursor,
    ) -> impl FnOnce() -> Done<D> + use<D> {
        let (mut fork, context) = (decoder.fork(), self.context());
        move || {
            let mut out = Decoded::new(context);
            let rest = fork.decode(&block, from, &mut out);
            out.check_batch();
            Done {
                block,
                from,
                rest,
                fork,
                out,
            }
        }
    }

    /// Gives the block back, with the place from which it has yet to be decoded.
    async fn feed<D: Decoder>(
        &mut self,
        mut done: Done<D>,
        decoder: &mut D,
    ) -> Result<(Block, Option<Cursor>), Stop> {
        if done.from.at == 0 {
            done.block.start.decoder = decoder.save();
            self.intake.begin_block(&done.block.start);
            (done.block.assumptions.drain(..)).for_each(|it| self.warn(it));
        }
        if !decoder.join(done.fork, &mut done.out) {
            return Ok((done.block, Some(done.from)));
        }
        let Decoded {
            pieces,
            mut warnings,
            last_line,
            failure,
            ..
        } = done.out;
        // Warnings follow the last fault, which may end the run, and precede the last messages.
        let is_fault = |piece: &Piece| matches!(piece, Piece::Bad(_));
        let after_faults = pieces.iter().rposition(is_fault).map_or(0, |last| last + 1);
        for (index, piece) in pieces.into_iter().enumerate() {
            if index == after_faults {
                warnings.drain(..).for_each(|it| self.warn(it));
            }
            self.intake.room().await?;
            self.intake.push(piece)?;
        }
        warnings.into_iter().for_each(|it| self.warn(it));
        self.last_record.line = last_line.unwrap_or(self.last_record.line);
        failure.map_or(Ok((done.block, done.rest)), |why| Err(why.into()))
    }
}
