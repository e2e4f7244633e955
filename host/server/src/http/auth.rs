//! Extractors for a request's tenant and app. A handler can reach a tenant in no other way.

use std::sync::Arc;

use axum::extract::{FromRequestParts, MatchedPath, Path};
use axum::http::header::AUTHORIZATION;
use axum::http::request::Parts;
use axum::http::{HeaderMap, Method};

use super::capacity::RequestKind;
use super::peer::Peer;
use super::{RUN, Server};
use crate::failure::{Code, Failure};
use crate::tenants::Tenant;

/// The tenant whose token a request bears, once the request has been counted against its rate
/// and its share of the server.
pub(super) struct Authenticated(pub Arc<Tenant>);

impl FromRequestParts<Arc<Server>> for Authenticated {
    type Rejection = Failure;

    async fn from_request_parts(parts: &mut Parts, server: &Arc<Server>) -> Result<Self, Failure> {
        let tenant = server.tenants.with_token(bearer_token(&parts.headers)?)?;
        let tenant =
            tenant.ok_or_else(|| Failure::new(Code::Unauthorized, "no tenant has this token"))?;
        let peer = parts
            .extensions
            .get::<Arc<Peer>>()
            .expect("the listener adds it");
        *peer.tenant.lock() = Some(tenant.account.clone());
        tenant.account.admit_request()?;
        let kind = match parts.extensions.get::<MatchedPath>() {
            Some(route) if route.as_str() == RUN => RequestKind::Run,
            _ if parts.method == Method::PUT => RequestKind::Deploy,
            _ => RequestKind::Other,
        };
        let mut admission = server.capacity.admit(&tenant.account, kind)?;
        peer.release();
        let acquired = server
            .capacity
            .acquire(&mut admission, &server.tenants)
            .await;
        peer.keep(admission);
        acquired?;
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

/// The app's name as the path has it, which has not been validated.
pub(super) struct AppName(pub String);

impl FromRequestParts<Arc<Server>> for AppName {
    type Rejection = Failure;

    async fn from_request_parts(parts: &mut Parts, server: &Arc<Server>) -> Result<Self, Failure> {
        let name = Path::from_request_parts(parts, server).await;
        name.map(|Path(name)| Self(name))
            .map_err(|_| Failure::bad_request("the app's name is not UTF-8"))
    }
}
