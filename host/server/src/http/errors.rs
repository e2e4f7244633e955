//! A failure as an HTTP response.

use axum::http::header::{CONTENT_TYPE, RETRY_AFTER, WWW_AUTHENTICATE};
use axum::http::{HeaderValue, StatusCode};
use axum::response::{IntoResponse, Response};

use crate::Quota;
use crate::failure::{Code, Failure};

/// The parts of a failure that may be logged.
#[derive(Clone, Copy)]
pub(super) struct LoggedCause {
    pub code: Code,
    pub quota: Option<Quota>,
}

impl IntoResponse for Failure {
    fn into_response(self) -> Response {
        let status = match (self.code, self.quota) {
            (Code::BadRequest, _) => StatusCode::BAD_REQUEST,
            (Code::Unauthorized, _) => StatusCode::UNAUTHORIZED,
            (Code::NotFound, _) => StatusCode::NOT_FOUND,
            (Code::MethodNotAllowed, _) => StatusCode::METHOD_NOT_ALLOWED,
            (Code::Timeout, _) => StatusCode::REQUEST_TIMEOUT,
            (Code::UnsupportedMediaType, _) => StatusCode::UNSUPPORTED_MEDIA_TYPE,
            (Code::OverQuota, Some(Quota::Upload | Quota::Storage | Quota::Buffer)) => {
                StatusCode::PAYLOAD_TOO_LARGE
            }
            (Code::OverQuota, _) => StatusCode::TOO_MANY_REQUESTS,
            (Code::Refused | Code::RunFailed, _) => StatusCode::UNPROCESSABLE_ENTITY,
            (Code::WorkerDied | Code::Internal, _) => StatusCode::INTERNAL_SERVER_ERROR,
            (Code::Unavailable, _) => StatusCode::SERVICE_UNAVAILABLE,
        };
        let mut response =
            (status, [(CONTENT_TYPE, "application/json")], self.to_line()).into_response();
        if let Some(seconds) = self.retry_after {
            response.headers_mut().insert(RETRY_AFTER, seconds.into());
        }
        if status == StatusCode::UNAUTHORIZED {
            response
                .headers_mut()
                .insert(WWW_AUTHENTICATE, HeaderValue::from_static("Bearer"));
        }
        response.extensions_mut().insert(LoggedCause {
            code: self.code,
            quota: self.quota,
        });
        response
    }
}
