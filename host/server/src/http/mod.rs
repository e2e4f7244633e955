//! The HTTP interface. `openapi.yaml` describes it.

mod apps;
mod auth;
mod capacity;
mod content;
mod errors;
mod half_close;
mod idle;
mod listener;
mod metrics;
mod peer;
mod run;
mod socket;
mod tls;
mod upload;
mod usage;

use std::sync::{Arc, LazyLock};
use std::time::Instant;

use axum::body::{Body, HttpBody};
use axum::extract::{MatchedPath, Request, State};
use axum::http::header::CONTENT_TYPE;
use axum::http::{Method, StatusCode};
use axum::middleware::{Next, from_fn_with_state};
use axum::response::Response;
use axum::routing::{MethodRouter, on};
use axum::{Json, Router};
use http_body_util::BodyExt;
use serde_json::json;

pub(crate) use capacity::Capacity;
pub(crate) use listener::Listener;
pub(crate) use tls::Tls;

use crate::failure::{Code, Failure};
use crate::tenants::Tenants;
use crate::{Config, Quota};
use errors::LoggedCause;
use metrics::Metrics;
use peer::{Peer, Phase};

const HEALTH: &str = "/healthz";
const RUN: &str = "/v1/apps/{name}/run";

pub(crate) struct Server {
    pub config: Config,
    pub tenants: Tenants,
    capacity: Capacity,
    metrics: Metrics,
}

impl Server {
    pub fn new(config: Config, tenants: Tenants, capacity: Capacity) -> Self {
        Self {
            config,
            tenants,
            capacity,
            metrics: Metrics::default(),
        }
    }
}

type RouteEntry = (Method, &'static str, MethodRouter<Arc<Server>>);

fn routes() -> Vec<RouteEntry> {
    fn route<T: 'static>(
        method: Method,
        path: &'static str,
        handler: impl axum::handler::Handler<T, Arc<Server>>,
    ) -> RouteEntry {
        let filter = method.clone().try_into().expect("it is a standard method");
        (method, path, on(filter, handler))
    }
    vec![
        route(Method::GET, "/v1/apps", apps::list),
        route(Method::GET, "/v1/apps/{name}", apps::show),
        route(Method::PUT, "/v1/apps/{name}", upload::deploy),
        route(Method::DELETE, "/v1/apps/{name}", apps::remove),
        route(Method::POST, RUN, run::run),
        route(Method::GET, "/v1/apps/{name}/runs", apps::runs),
        route(Method::GET, "/v1/usage", usage::show),
        route(Method::GET, HEALTH, async || Json(json!({"status": "ok"}))),
        route(Method::GET, "/metrics", metrics::show),
        route(Method::GET, "/openapi.json", async || {
            ([(CONTENT_TYPE, "application/json")], OPENAPI.as_str())
        }),
    ]
}

static OPENAPI: LazyLock<String> = LazyLock::new(|| {
    let document: serde_json::Value =
        serde_yaml::from_str(include_str!("openapi.yaml")).expect("a test reads it");
    document.to_string()
});

fn router(server: &Arc<Server>) -> Router {
    let routes = routes().into_iter();
    routes
        .fold(Router::new(), |router, (_, path, handler)| {
            router.route(path, handler)
        })
        .fallback(async || {
            Failure::new(
                Code::NotFound,
                "there is no such route; /openapi.json lists them",
            )
        })
        .method_not_allowed_fallback(async || {
            Failure::new(
                Code::MethodNotAllowed,
                "this route has other methods; /openapi.json lists them",
            )
        })
        .layer(from_fn_with_state(server.clone(), observe))
        .with_state(server.clone())
}

/// Counts and logs a request. Its path and query are untrusted text, so they are left out of both.
async fn observe(State(server): State<Arc<Server>>, request: Request, next: Next) -> Response {
    let (started, matched) = (
        Instant::now(),
        request.extensions().get::<MatchedPath>().cloned(),
    );
    let peer = request
        .extensions()
        .get::<Arc<Peer>>()
        .cloned()
        .expect("the listener adds it");
    let is_standard = axum::routing::MethodFilter::try_from(request.method().clone()).is_ok();
    let method = is_standard.then(|| request.method().clone());
    peer.enter(Phase::Unanswered);
    let response = next.run(request).await;

    let (route, status) = (
        matched.as_ref().map_or("other", MatchedPath::as_str),
        response.status(),
    );
    let (method, seconds) = (
        method.as_ref().map_or("other", Method::as_str),
        started.elapsed().as_secs_f64(),
    );
    let tenant = peer.tenant.lock().take();
    server.metrics.count_request(route, method, status, seconds);
    // A successful run is logged when it ends, and a health check not at all.
    if status != StatusCode::OK || ![HEALTH, RUN].contains(&route) {
        let cause = response.extensions().get::<LoggedCause>();
        tracing::info!(
            peer = %peer.address,
            tenant = tenant.as_ref().map(|account| account.name.as_str()),
            method,
            route,
            status = status.as_u16(),
            error = cause.map(|cause| cause.code.name()),
            quota = cause.and_then(|cause| cause.quota).map(Quota::name),
            seconds,
            "request"
        );
    }
    response.map(|body| follow(body, peer))
}

/// Keeps the connection's phase in step with the body of its answer, which hyper drops at its end.
fn follow(body: Body, peer: Arc<Peer>) -> Body {
    struct Answering(Arc<Peer>);
    impl Drop for Answering {
        fn drop(&mut self) {
            self.0.enter(Phase::Answered);
        }
    }
    peer.enter(match body.size_hint().exact() {
        Some(_) => Phase::Sending,
        None => Phase::Streaming,
    });
    let answering = Answering(peer);
    Body::new(body.map_err(move |error| {
        let _ = &answering;
        error
    }))
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use serde_json::Value;

    #[test]
    fn the_openapi_document_has_every_route_and_no_other() {
        let document: Value = serde_json::from_str(&super::OPENAPI).unwrap();
        let mut described = BTreeSet::new();
        for (path, item) in document["paths"].as_object().unwrap() {
            let methods = item
                .as_object()
                .unwrap()
                .keys()
                .filter(|key| *key != "parameters");
            described.extend(methods.map(|method| format!("{} {path}", method.to_uppercase())));
        }
        let served = super::routes()
            .into_iter()
            .map(|(method, path, _)| format!("{method} {path}"));
        assert_eq!(described, served.collect());
    }
}
