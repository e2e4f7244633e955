//! Finds the messages that a stream has dropped before they were read.
//!
//! The server passes over them without a word, so all that shows is a jump in the sequence numbers.
//! In a stream that has only this subject, the jump is the loss. In any other it may be the other
//! subjects' messages, and what is gone can no longer be asked whose it was.

use std::ops::Range;

use ak_message::counted;
use serde_json::json;

use super::session::{Attempt, Failure, Session};
use super::stream::Stream;
use super::{Link, Notice};

/// Sequence numbers that are gone, and how many of them were or may have been the subject's.
pub(super) struct Gap {
    pub sequences: Range<u64>,
    pub messages: u64,
    pub is_certain: bool,
}

pub(super) struct Gaps {
    name: String,
    notice: Notice,
    are_skipped: bool,
    /// The stream as it was at the start, for a reader that wants only what it held then.
    at_start: Option<Stream>,
    /// The gaps that have been skipped: how many, their messages, and where the last one ends.
    count: u64,
    messages: u64,
    are_certain: bool,
    end: u64,
}

impl Gap {
    /// What has gone from the front of the stream, of these sequence numbers.
    pub fn at_front(stream: &Stream, subject: &str, unread: Range<u64>) -> Option<Self> {
        let sequences = unread.start..unread.end.min(stream.state.first_seq);
        (!sequences.is_empty()).then(|| Self::whole(sequences, stream.has_only(subject)))
    }

    fn whole(sequences: Range<u64>, is_certain: bool) -> Self {
        Self {
            messages: sequences.end - sequences.start,
            sequences,
            is_certain,
        }
    }

    fn describe(&self) -> String {
        let Range { start, end } = self.sequences;
        let amount = amount(self.messages, self.is_certain);
        let place = match end - start {
            1 => format!("at sequence {start}"),
            _ => format!("between the sequences {start} and {}", end - 1),
        };
        let doubt = if self.is_certain {
            ""
        } else {
            ", which may have been those of its other subjects"
        };
        format!("its stream has dropped {amount} unread, {place}{doubt}")
    }
}

fn amount(messages: u64, is_certain: bool) -> String {
    let bound = if is_certain { "" } else { "up to " };
    format!("{bound}{}", counted(messages as usize, "message"))
}

impl Gaps {
    /// A reader `has_place` if it must go on from a certain message, and not from whatever is first.
    pub fn new(link: &Link, has_place: bool) -> Self {
        Self {
            name: link.address.to_string(),
            notice: link.notice.clone(),
            are_skipped: link.address.skips_gaps,
            at_start: (!has_place).then(|| link.stream.clone()),
            count: 0,
            messages: 0,
            are_certain: true,
            end: 0,
        }
    }

    /// What is lost, if the subject's consumer has gone past `unread` with no message.
    /// `backlog` is how many messages it had left after that.
    pub async fn find(
        &self,
        session: &Session,
        stream: &Stream,
        unread: Range<u64>,
        backlog: u64,
    ) -> Attempt<Option<Gap>> {
        let holes = stream.state.num_deleted;
        let are_holes_old = self.at_start.as_ref().is_some_and(|Stream { state, .. }| {
            unread.end <= state.last_seq + 1 && holes <= state.num_deleted
        });
        let is_certain = stream.has_only(&session.subject);
        if !unread.is_empty()
            && holes > 0
            && !are_holes_old
            && (is_certain || has_full_subject(session, stream, backlog).await?)
        {
            return Ok(Some(Gap::whole(unread, is_certain)));
        }
        Ok(Gap::at_front(stream, &session.subject, unread))
    }

    /// Fails, unless gaps are to be skipped.
    pub fn pass(&mut self, gap: Option<Gap>) -> Attempt<()> {
        let Some(gap) = gap.filter(|gap| gap.sequences.end > self.end) else {
            return Ok(());
        };
        if !self.are_skipped {
            let why = gap.describe();
            return Err(Failure::Fatal(format!(
                "{why}; add ?gaps=skip to the address to accept that"
            )));
        }
        if self.count == 0 {
            (self.notice)(&format!("{}: {}; skipping that", self.name, gap.describe()));
        }
        self.count += 1;
        self.messages += gap.messages.min(gap.sequences.end - self.end);
        self.are_certain &= gap.is_certain;
        self.end = gap.sequences.end;
        Ok(())
    }

    /// A warning for the end of the input, if there was more than the one gap that has been told.
    pub fn total(&self) -> Option<String> {
        let amount = amount(self.messages, self.are_certain);
        (self.count > 1)
            .then(|| format!("{}: in all, its stream dropped {amount} unread", self.name))
    }
}

/// A limit for each subject drops an unread message only when that subject is full of them.
async fn has_full_subject(session: &Session, stream: &Stream, backlog: u64) -> Attempt<bool> {
    let most = u64::try_from(stream.config.max_msgs_per_subject).unwrap_or(0);
    if most == 0 || backlog < most || !stream.can_drop() {
        return Ok(false);
    }
    let filter = json!({"subjects_filter": session.subject});
    let counted: Stream = session
        .ask(format!("STREAM.INFO.{}", session.stream), &filter)
        .await?;
    let mut counts = counted.state.subjects.into_iter().flatten();
    Ok(counts.any(|(_, messages)| messages >= most))
}
