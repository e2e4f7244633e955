//! The routes that list, show and remove apps, and list their runs.

use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use axum::http::StatusCode;
use serde_json::{Value, json};
use tokio::task::spawn_blocking;

use super::Server;
use super::auth::{AppName, Authenticated};
use crate::failure::Failure;
use crate::store::rfc3339;
use crate::tenants::Version;

pub(super) fn describe(Version { row, .. }: &Version) -> Value {
    json!({
        "name": row.name,
        "version": row.version,
        "deployed": rfc3339(row.deployed),
        "bytes": row.bytes,
        "inputs": row.channels.inputs,
        "outputs": row.channels.outputs,
    })
}

pub(super) async fn list(Authenticated(tenant): Authenticated) -> Json<Value> {
    Json(json!({"apps": Vec::from_iter(tenant.apps().iter().map(|app| describe(app)))}))
}

pub(super) async fn show(
    Authenticated(tenant): Authenticated,
    AppName(name): AppName,
) -> Result<Json<Value>, Failure> {
    Ok(Json(describe(&*tenant.app(&name)?)))
}

pub(super) async fn remove(
    Authenticated(tenant): Authenticated,
    AppName(name): AppName,
) -> Result<StatusCode, Failure> {
    tenant.remove_app(&name).await?;
    tracing::info!(tenant = tenant.account.name, app = name, "app removed");
    Ok(StatusCode::NO_CONTENT)
}

pub(super) async fn runs(
    State(server): State<Arc<Server>>,
    Authenticated(tenant): Authenticated,
    AppName(name): AppName,
) -> Result<Json<Value>, Failure> {
    tenant.app(&name)?;
    let runs =
        spawn_blocking(move || server.tenants.journal.runs(tenant.account.id, &name)).await??;
    Ok(Json(json!({ "runs": runs })))
}
