//! The one shape of every error that a client sees.

use std::fmt::Display;
use std::ops::{Deref, DerefMut};

use ak_message::excerpt;
use serde::{Deserialize, Serialize};

use crate::Quota;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Code {
    BadRequest,
    Unauthorized,
    NotFound,
    MethodNotAllowed,
    Timeout,
    OverQuota,
    /// What `check` would refuse.
    Refused,
    RunFailed,
    WorkerDied,
    Internal,
    Unavailable,
}

impl Code {
    pub fn name(self) -> String {
        serde_json::json!(self)
            .as_str()
            .unwrap_or_default()
            .to_owned()
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Failure(Box<Details>);

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Details {
    pub code: Code,
    pub message: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub quota: Option<Quota>,
    /// In seconds.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub retry_after: Option<u64>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub diagnostics: Vec<Finding>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub faults: Vec<RunFault>,
}

/// A diagnostic of `check`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Finding {
    pub severity: String,
    pub title: String,
    pub labels: Vec<Label>,
    pub hint: Option<String>,
    /// As `check` prints it.
    pub rendered: String,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Label {
    pub file: String,
    pub line: usize,
    pub column: usize,
    pub message: String,
}

/// What failed a run.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct RunFault {
    pub vertex: Option<String>,
    pub place: Option<String>,
    pub origin: Option<String>,
    pub reason: String,
    /// As `run` prints it.
    pub rendered: String,
}

impl Failure {
    pub fn new(code: Code, message: impl Display) -> Self {
        Self(Box::new(Details {
            code,
            message: message.to_string(),
            quota: None,
            retry_after: None,
            diagnostics: Vec::new(),
            faults: Vec::new(),
        }))
    }

    pub fn bad_request(message: impl Display) -> Self {
        Self::new(Code::BadRequest, message)
    }

    /// `what` is a clause about what passed it.
    pub fn over(quota: Quota, amount: u64, what: impl Display) -> Self {
        let (name, amount) = (quota.name(), quota.show(amount));
        let mut failure = Self::new(
            Code::OverQuota,
            format!("{what}; the `{name}` quota is {amount}"),
        );
        failure.quota = Some(quota);
        failure
    }

    /// The cause may name the server's files, so only its log gets that.
    pub fn internal(cause: impl Display) -> Self {
        tracing::error!(%cause, "a request failed");
        Self::new(Code::Internal, "the server failed; its log says why")
    }

    /// Short enough to keep for every run.
    pub fn summary(&self) -> Self {
        let mut summary = Self::new(self.code, excerpt(&self.message, 500));
        summary.quota = self.quota;
        summary
    }

    /// The body of an answer, or the last line of one that has begun.
    pub fn to_line(&self) -> Vec<u8> {
        let error = serde_json::to_string(self).expect("records have only strings for keys");
        format!("{{\"error\":{error}}}\n").into_bytes()
    }
}

impl Deref for Failure {
    type Target = Details;

    fn deref(&self) -> &Details {
        &self.0
    }
}

impl DerefMut for Failure {
    fn deref_mut(&mut self) -> &mut Details {
        &mut self.0
    }
}

impl From<std::io::Error> for Failure {
    fn from(error: std::io::Error) -> Self {
        Self::internal(error)
    }
}

impl From<crate::StoreError> for Failure {
    fn from(error: crate::StoreError) -> Self {
        Self::internal(error)
    }
}

impl From<tokio::task::JoinError> for Failure {
    fn from(error: tokio::task::JoinError) -> Self {
        Self::internal(error)
    }
}
