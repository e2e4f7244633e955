//! Receives the archive of a deploy.

use std::fs::File;
use std::sync::Arc;
use std::time::Duration;

use ak_message::excerpt;
use axum::Json;
use axum::body::{Body, HttpBody};
use axum::extract::{Query, Request, State};
use axum::http::{StatusCode, Uri};
use bytesize::ByteSize;
use http_body_util::BodyExt;
use serde_json::{Value, json};
use tokio::io::AsyncWriteExt;
use tokio::time::{Instant, timeout_at};

use super::auth::{AppName, Authenticated};
use super::content::check_content_encoding;
use super::{Server, apps};
use crate::failure::{Code, Failure};
use crate::protocol::Start;
use crate::tenants::{DeployOutcome, TenantAccount};
use crate::{Quota, names};

/// An upload may take the client timeout, and a second more for each so many bytes.
const SLOWEST_BYTES_A_SECOND: u64 = 16 << 10;

pub(super) async fn deploy(
    State(server): State<Arc<Server>>,
    Authenticated(tenant): Authenticated,
    AppName(name): AppName,
    request: Request,
) -> Result<(StatusCode, Json<Value>), Failure> {
    names::check(&name).map_err(Failure::bad_request)?;
    let start = start_of(request.uri())?;
    check_content_encoding(request.headers())?;
    check_size(request.body().size_hint().lower(), &tenant.account)?;
    tenant.account.check_may_run()?;
    if tenant.room_for(&name) == 0 {
        return Err(tenant
            .account
            .over(Quota::Storage, "there is no room for another app"));
    }
    let (staged, archive) = tenant.stage(&name).await?;
    receive(request.into_body(), archive, &server, &tenant.account).await?;
    let DeployOutcome {
        version,
        warnings,
        is_new,
    } = tenant.deploy(staged, &name, start).await?;
    tracing::info!(
        tenant = tenant.account.name,
        app = name,
        version = version.row.version,
        "deployed"
    );
    let mut app = apps::describe(&version);
    app["diagnostics"] = json!(warnings);
    Ok((
        if is_new {
            StatusCode::CREATED
        } else {
            StatusCode::OK
        },
        Json(app),
    ))
}

fn start_of(uri: &Uri) -> Result<Start, Failure> {
    let Query(pairs) =
        Query::<Vec<(String, String)>>::try_from_uri(uri).map_err(Failure::bad_request)?;
    let mut start = Start::default();
    for (key, value) in pairs {
        match (key.as_str(), value.split_once('=')) {
            ("net", _) => start.net = Some(value),
            ("set", Some((name, value))) => drop(
                start
                    .set
                    .insert(name.to_owned(), ak_runtime::parse_value(value)),
            ),
            _ => {
                let given = excerpt(&format!("{key}={value}"), 100);
                return Err(Failure::bad_request(format!(
                    "the query has `{given}`; it can have `net=NAME` and `set=NAME=VALUE`"
                )));
            }
        }
    }
    Ok(start)
}

fn check_size(bytes: u64, account: &TenantAccount) -> Result<(), Failure> {
    match bytes > account.quota(Quota::Upload) {
        true => Err(account.over(
            Quota::Upload,
            format!("the archive is {} or more", ByteSize(bytes)),
        )),
        false => Ok(()),
    }
}

async fn receive(
    mut body: Body,
    file: File,
    server: &Server,
    account: &TenantAccount,
) -> Result<(), Failure> {
    let mut file = tokio::fs::File::from_std(file);
    let (started, client_timeout, mut received) = (Instant::now(), server.config.client_timeout, 0);
    loop {
        let earned = started + Duration::from_secs(received / SLOWEST_BYTES_A_SECOND);
        let frame = timeout_at(earned.min(Instant::now()) + client_timeout, body.frame()).await;
        let Some(frame) =
            frame.map_err(|_| Failure::new(Code::Timeout, "the archive arrived too slowly"))?
        else {
            break;
        };
        let frame = frame.map_err(|_| Failure::cut_short())?;
        let chunk = frame.into_data().unwrap_or_default();
        received += chunk.len() as u64;
        check_size(received, account)?;
        file.write_all(&chunk).await?;
    }
    Ok(file.flush().await?)
}
