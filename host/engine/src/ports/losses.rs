//! Counts the messages that a vertex does not pass on, so that none vanishes unannounced. The
//! counts of all its copies add up to one warning.

use ak_lang::counted;
use ak_message::Item;

use crate::records::{self, Mismatch, ensure};

/// What a vertex has discarded or left unread, for each of its inputs.
#[derive(Clone, Debug)]
pub(crate) struct Losses(Vec<Counts>);

#[derive(Clone, Debug, Default, PartialEq)]
struct Counts {
    discarded_messages: usize,
    discarded_marks: usize,
    /// The first message that was discarded, or else the first mark, and why.
    example: Option<String>,
    unread: usize,
    /// Whether the input had not ended when counting stopped.
    has_more: bool,
}

impl Losses {
    pub fn new(inputs: usize) -> Self {
        Self(vec![Counts::default(); inputs])
    }

    /// Counts an item that nothing matched. `describe` is called if it is to be the example.
    pub fn discard(&mut self, input: usize, item: Item<'_>, describe: impl FnOnce() -> String) {
        let counts = &mut self.0[input];
        let is_mark = matches!(item, Item::Mark(_));
        if counts.discarded_messages == 0 && !(is_mark && counts.discarded_marks > 0) {
            counts.example = Some(describe());
        }
        counts.discarded_marks += usize::from(is_mark);
        counts.discarded_messages += usize::from(!is_mark);
    }

    pub fn leave_unread(&mut self, input: usize, messages: usize) {
        self.0[input].unread += messages;
    }

    pub fn unread(&self, input: usize) -> usize {
        self.0[input].unread
    }

    /// Says whether an input had yet to end when counting stopped.
    pub fn set_has_more(&mut self, input: usize, has_more: bool) {
        self.0[input].has_more = has_more;
    }

    pub fn forget_unread(&mut self) {
        for counts in &mut self.0 {
            (counts.unread, counts.has_more) = (0, false);
        }
    }

    pub fn is_empty(&self) -> bool {
        self.0.iter().all(|counts| *counts == Counts::default())
    }

    pub fn save(&self) -> Vec<records::Losses> {
        let save = |counts: &Counts| records::Losses {
            discarded_messages: counts.discarded_messages,
            discarded_marks: counts.discarded_marks,
            example: counts.example.clone(),
            unread: counts.unread,
            has_more: counts.has_more,
        };
        self.0.iter().map(save).collect()
    }

    pub fn restore(records: Vec<records::Losses>, inputs: usize) -> Result<Self, Mismatch> {
        ensure(records.len() == inputs)?;
        let restore = |record: records::Losses| Counts {
            discarded_messages: record.discarded_messages,
            discarded_marks: record.discarded_marks,
            example: record.example,
            unread: record.unread,
            has_more: record.has_more,
        };
        Ok(Self(records.into_iter().map(restore).collect()))
    }

    pub fn add(&mut self, other: &Self) {
        for (own, more) in self.0.iter_mut().zip(&other.0) {
            if own.example.is_none() || own.discarded_messages == 0 && more.discarded_messages > 0 {
                own.example.clone_from(&more.example);
            }
            own.discarded_messages += more.discarded_messages;
            own.discarded_marks += more.discarded_marks;
            own.unread += more.unread;
            own.has_more |= more.has_more;
        }
    }

    pub fn discarded(&self) -> usize {
        self.0
            .iter()
            .map(|counts| counts.discarded_messages + counts.discarded_marks)
            .sum()
    }

    /// `channels` names the inputs of the vertex that has this `title`.
    pub fn warnings(&self, title: &str, channels: &[String]) -> Vec<String> {
        let list = |amount: &dyn Fn(&Counts) -> Option<String>| {
            let inputs = self.0.iter().zip(channels);
            let parts: Vec<_> = inputs
                .filter_map(|(counts, name)| Some(format!("{} on `{name}`", amount(counts)?)))
                .collect();
            (!parts.is_empty()).then(|| parts.join(", and "))
        };
        let discarded = list(
            &|counts| match (counts.discarded_messages, counts.discarded_marks) {
                (0, 0) => None,
                (messages, 0) => Some(counted(messages, "message")),
                (0, marks) => Some(counted(marks, "mark")),
                (messages, marks) => Some(format!(
                    "{} and {}",
                    counted(messages, "message"),
                    counted(marks, "mark")
                )),
            },
        );
        let unread = list(&|counts| match (counts.unread, counts.has_more) {
            (0, false) => None,
            (0, true) => Some("whatever was still to come".to_owned()),
            (messages, false) => Some(counted(messages, "message")),
            (messages, true) => Some(format!("at least {}", counted(messages, "message"))),
        });

        let examples = self.0.iter().zip(channels).filter_map(|(counts, name)| {
            Some(format!(
                "; the first on `{name}` was {}",
                counts.example.as_ref()?
            ))
        });
        let examples = String::from_iter(examples);
        let discarded = discarded
            .map(|what| format!("{title} found no match for {what}, and discarded that{examples}"));
        discarded
            .into_iter()
            .chain(unread.map(|what| format!("{title} ended without using {what}")))
            .collect()
    }
}
