//! Reads JSON Lines and plain text.

use ak_engine::Unwanted;
use ak_message::{BatchBuilder, Encoding, Inspector, Malformed, Schema};

use super::parse::{BadLine, Parsed, parse};
use super::{Block, Blocks, Chunks, Feed, Stop};
use crate::Format;

/// The most marks and blank lines in a batch. Each takes far more room there than in the file.
const MOST_GAPS: usize = 2048;

pub(super) async fn feed(feed: &mut Feed<'_>, chunks: impl Chunks) -> Result<(), Stop> {
    let (source, schema) = (feed.source, feed.inlet.schema().cloned());
    let mut blocks = Blocks::with_encoding(chunks, source.bounds.bytes, source.dialect.encoding);
    let mut inspector = Inspector::new(schema.as_ref(), source.bounds, usize::MAX);
    while let Some(block) = blocks.next().await? {
        match block {
            Block::Lines(lines) => feed.feed_block(lines, &mut inspector).await?,
            Block::Overlong(start) => feed.reject_overlong(start).await?,
        }
        blocks
            .take_assumption()
            .into_iter()
            .for_each(|it| feed.warn(it));
    }
    Ok(())
}

fn takes_any_line(schema: &Schema) -> bool {
    match schema {
        Schema::Record(fields) => fields.iter().all(|(name, schema)| {
            name == "line" && matches!(schema, Schema::String | Schema::Anything)
        }),
        _ => false,
    }
}

impl Feed<'_> {
    /// Most lines are like one before them, and go in by the run. The rest go one at a time.
    async fn feed_block(
        &mut self,
        block: &[u8],
        inspector: &mut Inspector<'_>,
    ) -> Result<(), Unwanted> {
        let text = simdutf8::basic::from_utf8(block).ok();
        let is_json = self.source.format == Format::Jsonl;
        // Then its messages need neither a check nor a layout.
        let is_sure_to_fit = !is_json && self.inlet.schema().is_none_or(takes_any_line);
        let with_room = |bytes| BatchBuilder::with_capacity(Encoding::Json, bytes + bytes / 8);
        let mut batch = with_room(block.len());
        let (mut start, mut follows_message, mut gaps) = (0, false, 0);
        loop {
            if !follows_message {
                gaps += 1;
                if gaps % MOST_GAPS == 0 {
                    let next = with_room(batch.packed().bytes.len());
                    self.send(std::mem::replace(&mut batch, next)).await?;
                }
                batch.set_origin(self.next.clone());
            }
            if let Some(text) = text.filter(|_| is_json) {
                let before = batch.packed().len();
                start = inspector.take_familiar_lines(text, start, &mut batch);
                self.next.line += (batch.packed().len() - before) as u64;
            }
            let Some(end) = memchr::memchr(b'\n', &block[start..]).map(|length| start + length)
            else {
                return self.send(batch).await;
            };
            let line = text.map_or_else(
                || check_utf8(&block[start..end]),
                |text| Ok(&text[start..end]),
            );
            let parsed = line.and_then(|line| parse(line, self.source, &mut batch));
            follows_message = matches!(parsed, Ok(Parsed::Message));
            match parsed {
                Ok(Parsed::Message) if !is_sure_to_fit => {
                    self.inspect_last(&mut batch, inspector, &mut follows_message)
                        .await?
                }
                Ok(_) => {}
                Err(bad) => {
                    self.send(std::mem::replace(
                        &mut batch,
                        BatchBuilder::new(Encoding::Json),
                    ))
                    .await?;
                    self.reject("line", bad, &block[start..end]).await?;
                }
            }
            self.next.line += 1;
            start = end + 1;
        }
    }

    /// Takes the last message out again if it breaks the passport, for the run to report.
    async fn inspect_last(
        &mut self,
        batch: &mut BatchBuilder,
        inspector: &mut Inspector<'_>,
        fits: &mut bool,
    ) -> Result<(), Unwanted> {
        let message = batch.packed().message(batch.packed().len() - 1);
        *fits = inspector.check(Encoding::Json, message).is_ok();
        if *fits {
            inspector.learn(message);
            return Ok(());
        }
        let mut rest = std::mem::replace(batch, BatchBuilder::new(Encoding::Json)).finish();
        self.inlet.room().await?;
        self.inlet.push_fitting(rest.split_front(rest.len() - 1))?;
        self.inlet.push(rest)
    }

    async fn reject_overlong(&mut self, start: &[u8]) -> Result<(), Unwanted> {
        const KEPT: usize = 1000;
        let why = Malformed::TooLong {
            bytes: start.len(),
            limit: self.source.bounds.bytes,
        };
        let bad = BadLine {
            reason: format!("only its start was read, and already {why}"),
            is_message: true,
        };
        self.reject("line", bad, &start[..start.len().min(KEPT)])
            .await?;
        self.next.line += 1;
        Ok(())
    }

    async fn send(&mut self, batch: BatchBuilder) -> Result<(), Unwanted> {
        self.inlet.room().await?;
        self.inlet.push_fitting(batch.finish())
    }
}

pub(crate) fn check_utf8(line: &[u8]) -> Result<&str, BadLine> {
    str::from_utf8(line).map_err(|error| BadLine {
        reason: format!(
            "it is not valid UTF-8 at byte {}; if the file is in a code page, name that, as in --encoding windows-1250",
            error.valid_up_to() + 1
        ),
        is_message: true,
    })
}
