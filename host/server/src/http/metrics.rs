//! Metrics for Prometheus. They name tenants, so they take a token of the operator's own.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use axum::extract::State;
use axum::http::header::CONTENT_TYPE;
use axum::http::{HeaderMap, StatusCode};
use axum::response::IntoResponse;
use prometheus_client::encoding::text::encode;
use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::metrics::histogram::{Histogram, exponential_buckets};
use prometheus_client::registry::Registry;

use super::Server;
use super::auth::bearer_token;
use crate::failure::{Code, Failure};
use crate::tenants::Tenant;

const OPEN_METRICS: &str = "application/openmetrics-text; version=1.0.0; charset=utf-8";

type Labels<const N: usize> = [(&'static str, String); N];
/// A metric of each tenant: its name, its help, and how to read it.
type TenantMetric = (&'static str, &'static str, fn(&Tenant) -> f64);

#[rustfmt::skip]
const TENANT_COUNTERS: [TenantMetric; 5] = [
    ("runs", "Runs that have ended", |tenant| tenant.account.usage().runs as f64),
    ("failed_runs", "Runs that have failed", |tenant| tenant.account.usage().failed_runs as f64),
    ("input_bytes", "Input of runs that have ended", |tenant| tenant.account.usage().bytes_in as f64),
    ("output_bytes", "Output of runs that have ended", |tenant| tenant.account.usage().bytes_out as f64),
    ("cpu_seconds", "Processor time of runs and deploys", |tenant| tenant.account.usage().cpu_seconds),
];

#[rustfmt::skip]
const TENANT_GAUGES: [TenantMetric; 5] = [
    ("running", "Runs in progress", |tenant| tenant.account.running() as f64),
    ("workers", "Whether it has a worker", |tenant| u8::from(tenant.has_worker()).into()),
    ("memory_bytes", "Private memory of its processes", |tenant| tenant.account.memory() as f64),
    ("stored_bytes", "Apps, their compiled code, and state on disk", |tenant| tenant.account.stored() as f64),
    ("apps", "Apps", |tenant| tenant.apps().len() as f64),
];

pub(super) struct Metrics {
    requests: Family<Labels<3>, Counter>,
    latency: Family<Labels<1>, Histogram>,
    pub connections: Gauge,
}

impl Default for Metrics {
    fn default() -> Self {
        Self {
            requests: Family::default(),
            latency: Family::new_with_constructor(|| {
                Histogram::new(exponential_buckets(0.00025, 4.0, 10))
            }),
            connections: Gauge::default(),
        }
    }
}

impl Metrics {
    /// Callers pass only fixed label values and never a client's text, so the number of series
    /// stays small.
    pub fn count_request(&self, route: &str, method: &str, status: StatusCode, seconds: f64) {
        let route = [("route", route.to_owned())];
        self.latency.get_or_create(&route).observe(seconds);
        let [route] = route;
        let labels = [
            route,
            ("method", method.to_owned()),
            ("status", status.as_str().to_owned()),
        ];
        self.requests.get_or_create(&labels).inc();
    }
}

pub(super) async fn show(
    State(server): State<Arc<Server>>,
    headers: HeaderMap,
) -> Result<impl IntoResponse, Failure> {
    if !server.tenants.is_metrics_token(bearer_token(&headers)?)? {
        return Err(Failure::new(
            Code::Unauthorized,
            "this takes the token from `ak-host tenant metrics-token`",
        ));
    }
    let Metrics {
        requests,
        latency,
        connections,
    } = &server.metrics;
    let mut registry = Registry::with_prefix("ak");
    registry.register(
        "http_requests",
        "Requests that have been answered",
        requests.clone(),
    );
    registry.register(
        "http_answer_seconds",
        "Time until an answer begins",
        latency.clone(),
    );
    registry.register("http_connections", "Open connections", connections.clone());

    // Tenants' metrics are built for each scrape, so a tenant that is removed leaves nothing
    // behind.
    let (tenants, of_tenants) = (
        server.tenants.all(),
        registry.sub_registry_with_prefix("tenant"),
    );
    let label = |tenant: &Tenant| [("tenant", tenant.account.name.clone())];
    for (name, help, read) in TENANT_COUNTERS {
        let family = Family::<Labels<1>, Counter<f64, AtomicU64>>::default();
        for tenant in &tenants {
            family.get_or_create(&label(tenant)).inc_by(read(tenant));
        }
        of_tenants.register(name, help, family);
    }
    for (name, help, read) in TENANT_GAUGES {
        let family = Family::<Labels<1>, Gauge<f64, AtomicU64>>::default();
        for tenant in &tenants {
            family.get_or_create(&label(tenant)).set(read(tenant));
        }
        of_tenants.register(name, help, family);
    }
    let mut text = String::new();
    encode(&mut text, &registry).map_err(Failure::internal)?;
    Ok(([(CONTENT_TYPE, OPEN_METRICS)], text))
}
