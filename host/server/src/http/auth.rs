//! Who is asking, and about which app. A handler can reach a tenant in no other way.

use std::sync::Arc;

use axum::extract::{FromRequestParts, Path};
use axum::http::HeaderMap;
use axum::http::header::AUTHORIZATION;
use axum::http::request::Parts;

use super::Server;
use super::wire::Peer;
use crate::failure::{Code, Failure};
use crate::tenants::Tenant;

/// The tenant whose token a request bears, once the request has been counted against its rate.
pub(super) struct Caller(pub Arc<Tenant>);

impl FromRequestParts<Arc<Server>> for Caller {
    type Rejection = Failure;

    async fn from_request_parts(parts: &mut Parts, server: &Arc<Server>) -> Result<Self, Failure> {
        let tenant = server.tenants.with_token(bearer_token(&parts.headers)?)?;
        let tenant =
            tenant.ok_or_else(|| Failure::new(Code::Unauthorized, "no tenant has this token"))?;
        if let Some(peer) = parts.extensions.get::<Arc<Peer>>() {
            *peer.tenant.lock() = Some(tenant.account.clone());
        }
        tenant.account.admit_request()?;
        Ok(Self(tenant))
    }
}

pub(super) fn bearer_token(headers: &HeaderMap) -> Result<&str, Failure> {
    let credentials = headers
        .get(AUTHORIZATION)
        .and_then(|value| value.to_str().ok()?.split_once(' '));
    match credentials {
        Some((scheme, token)) if scheme.eq_ignore_ascii_case("bearer") => Ok(token.trim()),
        _ => Err(Failure::new(
            Code::Unauthorized,
            "send the header `Authorization: Bearer TOKEN`",
        )),
    }
}

/// As it is in the path, and so unchecked.
pub(super) struct AppName(pub String);

impl FromRequestParts<Arc<Server>> for AppName {
    type Rejection = Failure;

    async fn from_request_parts(parts: &mut Parts, server: &Arc<Server>) -> Result<Self, Failure> {
        let name = Path::from_request_parts(parts, server).await;
        name.map(|Path(name)| Self(name))
            .map_err(|_| Failure::bad_request("the app's name is not UTF-8"))
    }
}
