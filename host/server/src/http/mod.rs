//! The HTTP interface. `openapi.yaml` describes it.

mod answers;
mod apps;
mod auth;
mod listener;
mod metrics;
mod run;
mod tls;
mod upload;
mod usage;
mod wire;

use std::sync::{Arc, LazyLock};
use std::time::Instant;

use axum::extract::{MatchedPath, Request, State};
use axum::http::header::CONTENT_TYPE;
use axum::http::{Method, StatusCode};
use axum::middleware::{Next, from_fn_with_state};
use axum::response::Response;
use axum::routing::{MethodRouter, on};
use axum::{Json, Router};
use serde_json::json;

pub(crate) use listener::Listener;
pub(crate) use tls::Tls;

use crate::failure::{Code, Failure};
use crate::tenants::Tenants;
use crate::{Config, Quota};
use answers::Cause;
use metrics::Metrics;
use wire::Peer;

const HEALTH: &str = "/healthz";
const RUN: &str = "/v1/apps/{name}/run";

pub(crate) struct Server {
    pub config: Config,
    pub tenants: Tenants,
    metrics: Metrics,
}

impl Server {
    pub fn new(config: Config, tenants: Tenants) -> Self {
        Self {
            config,
            tenants,
            metrics: Metrics::default(),
        }
    }
}

type Route = (Method, &'static str, MethodRouter<Arc<Server>>);

fn routes() -> Vec<Route> {
    fn route<T: 'static>(
        method: Method,
        path: &'static str,
        handler: impl axum::handler::Handler<T, Arc<Server>>,
    ) -> Route {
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

/// Counts and logs a request. Its path and query are a stranger's words, so neither has them.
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
    // A run has a line of its own when it ends.
    if status != StatusCode::OK || ![HEALTH, RUN].contains(&route) {
        let cause = response.extensions().get::<Cause>();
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
    response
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
