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
    UnsupportedMediaType,
    OverQuota,
    /// The program has errors that `ak-host check` would report.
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
    /// The value of the `Retry-After` header, in seconds.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub retry_after: Option<u64>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub diagnostics: Vec<DiagnosticRecord>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub faults: Vec<RunFault>,
}

/// A diagnostic of `ak-host check`, as the client gets it in JSON.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct DiagnosticRecord {
    pub severity: String,
    pub title: String,
    pub labels: Vec<LabelRecord>,
    pub hint: Option<String>,
    /// The diagnostic as `ak-host check` prints it.
    pub rendered: String,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct LabelRecord {
    pub file: String,
    pub line: usize,
    pub column: usize,
    pub message: String,
}

/// A fault that failed a run, as the client gets it in JSON.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct RunFault {
    pub vertex: Option<String>,
    pub place: Option<String>,
    pub origin: Option<String>,
    pub reason: String,
    /// The fault as `ak-host run` prints it.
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

    pub fn cut_short() -> Self {
        Self::bad_request("the body of the request is cut short")
    }

    /// A failure that will soon pass, so the client is told to try again in a second.
    pub fn busy(code: Code, message: impl Display) -> Self {
        let mut failure = Self::new(code, message);
        failure.retry_after = Some(1);
        failure
    }

    /// A quota of `amount` was exceeded. `what` is a clause that says how.
    pub fn over(quota: Quota, amount: u64, what: impl Display) -> Self {
        let (name, amount) = (quota.name(), quota.show(amount));
        let mut failure = Self::new(
            Code::OverQuota,
            format!("{what}; the `{name}` quota is {amount}"),
        );
        failure.quota = Some(quota);
        failure
    }

    /// An internal error. Its cause may name the server's files, so that goes only to the log.
    pub fn internal(cause: impl Display) -> Self {
        tracing::error!(%cause, "a request failed");
        Self::new(Code::Internal, "the server failed; its log says why")
    }

    /// A copy that is short enough to store with every run.
    pub fn summary(&self) -> Self {
        let mut summary = Self::new(self.code, excerpt(&self.message, 500));
        summary.quota = self.quota;
        summary
    }

    /// The failure as a line of JSON: the body of a response, or the last line of one that has
    /// begun.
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
