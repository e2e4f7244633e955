//! A tenant's quotas, and what it has used.

use axum::Json;
use serde_json::{Value, json};

use super::auth::Authenticated;
use crate::Quota;

pub(super) async fn show(Authenticated(tenant): Authenticated) -> Json<Value> {
    let account = &tenant.account;
    let usage = account.usage();
    let to_milliseconds = |seconds: f64| (seconds * 1000.0).round() / 1000.0;
    let quotas = Quota::ALL.map(|quota| {
        let limit = account.quota(quota);
        let entry = match quota {
            Quota::Memory => json!({"limit": limit, "used": account.memory()}),
            Quota::Cpu => json!({"limit": limit as f64 / 1000.0, "used": to_milliseconds(usage.recent_cpu_seconds)}),
            Quota::Runs => json!({"limit": limit, "used": account.running()}),
            Quota::Storage => json!({"limit": limit, "used": account.stored()}),
            Quota::Rate | Quota::Upload | Quota::Buffer => json!({ "limit": limit }),
        };
        (quota.name(), entry)
    });
    Json(json!({
        "tenant": account.name,
        "quotas": Value::from_iter(quotas),
        "totals": {
            "runs": usage.runs,
            "failed_runs": usage.failed_runs,
            "bytes_in": usage.bytes_in,
            "bytes_out": usage.bytes_out,
            "cpu_seconds": to_milliseconds(usage.cpu_seconds),
        },
    }))
}
