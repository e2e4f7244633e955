//! What went wrong while running, in words for the user.

use std::fmt;

use ak_lang::Place;
use ak_message::{Batch, Origin, excerpt, io_reason};
use ak_store::StoreError;
use serde::{Deserialize, Serialize};

const LONGEST_SHOWN: usize = 1000;

/// What went wrong with one message, or with a whole run. Its `Display` is the report for a user.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Fault {
    /// Who did what, such as "box `half` (app.ak:2:4) refused a message".
    pub headline: String,
    /// Why. It may quote a box, so it is escaped when shown.
    pub reason: String,
    /// Further lines, such as who waits for whom.
    pub details: Vec<String>,
    /// The name of the box or input at fault.
    pub vertex: String,
    /// Where the vertex at fault is written.
    pub place: Option<Place>,
    /// The message at fault, as JSON.
    pub message: Option<String>,
    /// The other operand of a reductor, as JSON, where that may be to blame instead.
    pub combined_with: Option<String>,
    /// The file and line that the message came from, where that is known.
    pub origin: Option<Origin>,
    /// Whether it costs one message only, so that a run can set it aside and go on.
    pub of_one_message: bool,
}

impl Fault {
    /// A fault that fails the run, whatever the settings.
    pub fn of_run(headline: impl Into<String>, reason: impl Into<String>) -> Self {
        Self {
            headline: headline.into(),
            reason: reason.into(),
            ..Self::default()
        }
    }

    /// Lays the fault on message `index` of `batch`, with its origin.
    pub fn on_message(self, batch: &Batch, index: usize) -> Self {
        let message = Some(batch.encoding().show(batch.message(index)));
        Self {
            message,
            origin: batch.origin(index),
            ..self
        }
    }

    /// Appends its line of the dead-letter file.
    pub(crate) fn write_dead_letter(&self, out: &mut Vec<u8>) {
        let text = |text: &str| serde_json::Value::from(text).to_string();
        let mut line = format!(r#"{{"vertex":{}"#, text(&self.vertex));
        if let Some(place) = &self.place {
            line += &format!(r#","place":{}"#, text(&place.to_string()));
        }
        if let Some(origin) = &self.origin {
            line += &format!(r#","origin":{}"#, text(&origin.to_string()));
        }
        let message = self.message.as_deref().unwrap_or("null");
        line += &format!(
            ",\"reason\":{},\"message\":{message}}}\n",
            text(&self.reason)
        );
        out.extend_from_slice(line.as_bytes());
    }
}

/// The start of a reason that a box gives. It may be as large as the box's memory, and be repeated
/// for every message of a list.
pub fn clip_reason(reason: &str) -> String {
    const LONGEST: usize = 4096;
    match reason.floor_char_boundary(LONGEST) {
        end if end < reason.len() => format!("{}…", &reason[..end]),
        _ => reason.to_owned(),
    }
}

/// Why keyed state could not be kept, with what the user can do about it.
pub fn explain_store_error(error: &StoreError) -> String {
    match error {
        StoreError::OverLimit(_) => format!("{error}; --disk raises that"),
        StoreError::Io { place, error } => format!("{place}: {}", io_reason(error)),
        StoreError::Damaged => "its file is damaged".to_owned(),
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let shown = |text: &str| excerpt(text, LONGEST_SHOWN);
        write!(f, "{}: {}", shown(&self.headline), shown(&self.reason))?;
        for detail in &self.details {
            write!(f, "\n  {}", shown(detail))?;
        }
        let origin = self
            .origin
            .as_ref()
            .map(Origin::to_string)
            .filter(|origin| !self.headline.ends_with(origin));
        let details = [
            ("message", &self.message),
            ("combined with", &self.combined_with),
            ("from", &origin),
        ];
        for (label, detail) in details {
            if let Some(detail) = detail {
                write!(f, "\n  {label}: {}", shown(detail))?;
            }
        }
        Ok(())
    }
}

impl std::error::Error for Fault {}
