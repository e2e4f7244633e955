//! Has the blocks of one input decoded on all the workers, and feeds the results in order.
//!
//! An input has one *part* or many, such as the files of a folder. A part is begun while the last
//! blocks of those before it are still being decoded, so small files keep every worker busy too.

use std::any::Any;
use std::collections::{HashSet, VecDeque};
use std::future::poll_fn;
use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::task::Poll;

use ak_engine::{Spawner, Unwanted};
use ak_message::{Encoding, Origin};
use bytes::Bytes;
use futures_util::{StreamExt, stream};

use super::decoded::Piece;
use super::{Block, Cursor, DecodeContext, Decoded, Decoder, Framer, Intake, Part, Unreadable};
use crate::jobs::OrderedJobs;
use crate::spec::{Format, InputSpec, TextEncoding};

/// An input says no more than this of what it has assumed.
const MOST_WARNINGS: usize = 100;

pub(crate) struct Decoding {
    spec: InputSpec,
    pub intake: Intake,
    spawner: Spawner,
    /// Of the part that is being read.
    context: Option<Arc<DecodeContext>>,
    jobs: OrderedJobs<Step>,
    /// One for each part that has a step in `jobs`. The last stays after that.
    decoders: VecDeque<Box<dyn Decoder>>,
    /// Where the last record that has been fed was.
    last_record: Origin,
    /// Each warning so far, without its file's name, so that many files do not repeat it.
    said: HashSet<String>,
    is_busy: Arc<AtomicBool>,
    /// Why it has stopped before the end of the input.
    stop: Option<Stop>,
    /// The first line of a growing part that has been left for later.
    pub unread_line: Option<u64>,
    shared: Option<Arc<dyn Any + Send + Sync>>,
}

enum Stop {
    Unwanted,
    Unreadable(Unreadable),
}

/// What is to be done next, in the order of the input.
enum Step {
    Begin {
        part: u64,
        start: Origin,
        mark: Option<u32>,
    },
    /// The blocks from here on belong to the next decoder.
    NextDecoder,
    Warn(String),
    Feed(Box<Done>),
    Fail(Unreadable),
}

/// A job that has been done.
struct Done {
    block: Block,
    from: Cursor,
    /// Where it stopped, if that is before the end of the block.
    rest: Option<Cursor>,
    fork: Box<dyn Decoder>,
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
    pub fn new(spec: &InputSpec, mut intake: Intake, spawner: Spawner) -> Self {
        intake.is_table = spec.format.is_table();
        Self {
            spec: spec.clone(),
            intake,
            jobs: OrderedJobs::new(spawner.clone()),
            spawner,
            context: None,
            decoders: VecDeque::new(),
            last_record: first_line(&spec.channel),
            said: HashSet::new(),
            is_busy: Arc::default(),
            stop: None,
            unread_line: None,
            shared: None,
        }
    }

    /// Returns false if the input has stopped, so that the part need not be read.
    pub async fn begin(&mut self, part: Part) -> bool {
        while !self.jobs.has_room() && self.take_step().await {}
        let (inlet, format) = (self.intake.inlet(), part.format);
        let start = Origin {
            source: part.name.clone(),
            line: part.line,
        };
        let (index, mark) = (part.index, part.follows_mark);
        let mut spec = self.spec.clone();
        spec.format = format;
        spec.dialect.encoding = part.encoding.map(TextEncoding).or(spec.dialect.encoding);
        self.context = Some(Arc::new(DecodeContext {
            spec,
            schema: super::meta::schema_without(inlet.schema(), self.spec.meta.as_deref()),
            input_schema: inlet.schema().cloned(),
            encoding: match format {
                Format::Cbor => inlet.encoding(),
                _ => Encoding::Json,
            },
            input_encoding: inlet.encoding(),
            projection: self.intake.projection().filter(|_| part.may_project),
            spawner: self.spawner.clone(),
            part,
        }));
        self.unread_line = None;
        self.enqueue(Step::Begin {
            part: index,
            start,
            mark,
        });
        self.stop.is_none()
    }

    pub fn context(&self) -> Arc<DecodeContext> {
        self.context.clone().expect("a part has been begun")
    }

    /// What all the parts of one format have in common.
    #[cfg_attr(not(feature = "parquet"), allow(dead_code))]
    pub fn shared<T: Any + Default + Send + Sync>(&mut self) -> Arc<T> {
        let known = self.shared.take().and_then(|it| it.downcast().ok());
        let shared: Arc<T> = known.unwrap_or_default();
        self.shared = Some(shared.clone());
        shared
    }

    /// True while results are waiting or on their way. A source that would have to block then
    /// returns `Pending` instead, and is polled again when a result has been fed.
    pub fn busy_flag(&self) -> Arc<AtomicBool> {
        self.is_busy.clone()
    }

    /// Tells the user what has been assumed about the part.
    pub fn warn(&mut self, assumption: impl Into<String>) {
        self.enqueue(Step::Warn(assumption.into()));
    }

    /// Ends the input with this fault, after all that has been read.
    pub async fn fail(&mut self, why: Unreadable) {
        self.enqueue(Step::Fail(why));
        self.drain().await;
    }

    /// Reads the part until its end, a fault, or the network wants no more. Its last blocks may
    /// still be on their way then.
    pub async fn run(&mut self, framer: impl Framer, decoder: impl Decoder) {
        if let Err(why) = self.start_jobs(framer, Box::new(decoder)).await {
            self.fail(why).await;
        }
    }

    /// Feeds all that has been read. Returns whether the input goes on.
    pub async fn drain(&mut self) -> bool {
        while self.take_step().await {}
        self.is_busy.store(false, Relaxed);
        self.intake.set_has_more(false);
        self.stop.is_none()
    }

    /// After [`Self::drain`], what the last part's decoder has learnt.
    pub fn take_learnt(&mut self) -> Option<Bytes> {
        self.decoders.pop_back()?.save()
    }

    /// Ends the input, with its fault if it has one.
    pub async fn end(mut self) {
        self.drain().await;
        match self.stop {
            None | Some(Stop::Unwanted) => self.intake.close(),
            Some(Stop::Unreadable(why)) => self.intake.fail(why.fault(self.last_record)),
        }
    }

    fn enqueue(&mut self, step: Step) {
        self.jobs.push_done(step);
    }

    async fn start_jobs(
        &mut self,
        mut framer: impl Framer,
        mut decoder: Box<dyn Decoder>,
    ) -> Result<(), Unreadable> {
        if let Some(point) = self.intake.take_resume_point() {
            let skipped = framer.skip_to(&point).await;
            skipped.map_err(|why| why.at(point.line))?;
            (point.decoder.iter()).try_for_each(|saved| decoder.restore(saved))?;
        }
        if !self.decoders.is_empty() {
            self.enqueue(Step::NextDecoder);
        }
        self.decoders.push_back(decoder);
        // As a stream, a read that is under way outlives each poll.
        let next = async |mut framer| Some((Framer::next(&mut framer).await, framer));
        let mut blocks = pin!(stream::unfold(framer, next));
        while self.stop.is_none() {
            let step = poll_fn(|context| {
                loop {
                    match self.jobs.poll_next(context.waker()) {
                        Poll::Ready(Some(step)) => return Poll::Ready(Ok(Some(step))),
                        _ if !self.jobs.has_room() => return Poll::Pending,
                        _ => self.is_busy.store(!self.jobs.is_empty(), Relaxed),
                    }
                    if !self.context().part.is_prompt {
                        self.intake.set_has_more(!self.jobs.is_empty());
                    }
                    match std::task::ready!(blocks.poll_next_unpin(context)) {
                        Some(Ok(Some(block))) => self.start_job(block),
                        Some(Err(why)) => return Poll::Ready(Err(why)),
                        Some(Ok(None)) | None => return Poll::Ready(Ok(None)),
                    }
                }
            });
            match step.await? {
                Some(step) => self.stop = self.apply(step).await.err(),
                None => break,
            }
        }
        Ok(())
    }

    fn start_job(&mut self, block: Block) {
        if block.is_unfinished {
            self.unread_line = Some(block.start.line);
            return;
        }
        self.intake.set_has_more(true);
        let (line, weight) = (block.start.line, block.weight());
        let decoder = self.decoders.back().expect("the part has a decoder");
        let work = job(&**decoder, self.context(), block, Cursor { at: 0, line });
        self.jobs.push_back(weight, work);
    }

    /// Waits for the next step and takes it. Returns false if there is none to take.
    async fn take_step(&mut self) -> bool {
        if self.stop.is_none()
            && let Some(step) = poll_fn(|context| self.jobs.poll_next(context.waker())).await
        {
            self.stop = self.apply(step).await.err();
            return true;
        }
        false
    }

    async fn apply(&mut self, step: std::io::Result<Step>) -> Result<(), Stop> {
        match step.map_err(Unreadable::from)? {
            Step::Begin { part, start, mark } => {
                self.last_record = start;
                self.intake.room().await?;
                self.intake.begin_part(part, mark)?;
            }
            Step::NextDecoder => drop(self.decoders.pop_front()),
            Step::Warn(warning) => self.say(warning),
            Step::Feed(done) => self.feed(*done).await?,
            Step::Fail(why) => return Err(why.into()),
        }
        Ok(())
    }

    fn say(&mut self, warning: String) {
        if self.said.len() <= MOST_WARNINGS && self.said.insert(warning.clone()) {
            self.intake.warn(match self.said.len() {
                ..=MOST_WARNINGS => format!("{}: {warning}", self.last_record.source),
                _ => format!("input `{}` has more warnings than these", self.spec.channel),
            });
        }
    }

    async fn feed(&mut self, done: Done) -> Result<(), Stop> {
        let Done {
            mut block,
            from,
            mut rest,
            fork,
            mut out,
        } = done;
        if from.at == 0 {
            if self.intake.is_tracked() {
                block.start.decoder = self.decoders[0].save();
                self.intake.begin_block(&block.start);
            }
            (block.assumptions.drain(..)).for_each(|it| self.say(it));
        }
        let context = out.context.clone();
        match self.decoders[0].join(fork, &mut out) {
            true => self.push(out).await?,
            false => rest = Some(from),
        }
        if let Some(rest) = rest {
            let weight = block.weight();
            let work = job(&*self.decoders[0], context, block, rest);
            self.jobs.push_front(weight, work);
        }
        Ok(())
    }

    async fn push(&mut self, out: Decoded) -> Result<(), Stop> {
        let Decoded {
            pieces,
            mut warnings,
            last_line,
            failure,
            ..
        } = out;
        // Warnings follow the last fault, which may end the run, and precede the last messages.
        let is_fault = |piece: &Piece| matches!(piece, Piece::Bad(_));
        let after_faults = pieces.iter().rposition(is_fault).map_or(0, |last| last + 1);
        for (index, piece) in pieces.into_iter().enumerate() {
            if index == after_faults {
                warnings.drain(..).for_each(|it| self.say(it));
            }
            self.intake.room().await?;
            self.intake.push(piece)?;
        }
        warnings.into_iter().for_each(|it| self.say(it));
        self.last_record.line = last_line.unwrap_or(self.last_record.line);
        failure.map_or(Ok(()), |why| Err(why.into()))
    }
}

fn job(
    decoder: &dyn Decoder,
    context: Arc<DecodeContext>,
    block: Block,
    from: Cursor,
) -> impl FnOnce() -> Step + use<> {
    let mut fork = decoder.fork();
    move || {
        let mut out = Decoded::new(context);
        let rest = fork.decode(&block, from, &mut out);
        out.finish();
        Step::Feed(Box::new(Done {
            block,
            from,
            rest,
            fork,
            out,
        }))
    }
}
