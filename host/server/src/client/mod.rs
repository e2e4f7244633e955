//! The client's side of a deploy.

mod pack;

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use ak_message::{excerpt, io_reason, printable};
use serde::Deserialize;
use tokio_rustls::rustls::crypto::aws_lc_rs;
use ureq::Agent;
use ureq::tls::{Certificate, RootCerts, TlsConfig};

use crate::failure::{Code, DiagnosticRecord, Failure};
use crate::names;

/// How long to wait for a reply. The server checks for ten minutes at most, and may have another
/// deploy to finish first.
const REPLY_TIMEOUT: Duration = Duration::from_secs(1500);
const STALL_TIMEOUT: Duration = Duration::from_secs(30);

pub struct Deployment {
    pub program: PathBuf,
    /// The folders of components. If there are none, they are found as for `ak-host run`.
    pub boxes: Vec<PathBuf>,
    pub net: Option<String>,
    /// Parameters of the net, each as `NAME=VALUE`.
    pub set: Vec<String>,
    pub name: String,
    pub server: String,
    pub token: String,
}

pub struct Deployed {
    pub version: String,
    pub run_url: String,
    /// The program's warnings, as `ak-host check` prints them.
    pub warnings: String,
}

/// Why a deploy failed. Each variant has the text to print, which is safe for a terminal.
pub enum NotDeployed {
    /// The program, or the request, is at fault.
    Refused(String),
    /// The server or the network is at fault.
    Failed(String),
}

#[derive(Deserialize)]
#[serde(untagged)]
enum DeployReply {
    Failure {
        error: Failure,
    },
    App {
        version: String,
        diagnostics: Vec<DiagnosticRecord>,
    },
}

impl Deployment {
    pub fn send(&self) -> Result<Deployed, NotDeployed> {
        let refuse = |why: String| NotDeployed::Refused(format!("error: {}", printable(&why)));
        let fail = |why: String| NotDeployed::Failed(format!("error: {}", printable(&why)));
        names::check(&self.name).map_err(refuse)?;
        let (server, token) = (self.server.trim_end_matches('/'), self.token.trim());
        if !server.starts_with("http://") && !server.starts_with("https://") {
            return Err(refuse(format!(
                "write the server as a URL, such as http://{server}"
            )));
        }
        if !token.bytes().all(|byte| byte.is_ascii_graphic()) {
            return Err(refuse(
                "the token has characters that no token has".to_owned(),
            ));
        }
        let archive = pack::pack(&self.program, &self.boxes)?;

        let url = format!("{server}/v1/apps/{}", self.name);
        let query = (self.net.iter().map(|net| ("net", net)))
            .chain(self.set.iter().map(|set| ("set", set)));
        let request = agent(server.starts_with("https"))
            .put(&url)
            .query_pairs(query);
        let request = request
            .header("authorization", format!("Bearer {token}"))
            .header("expect", "100-continue");
        let answered = request
            .content_type("application/x-tar")
            .send(&archive)
            .and_then(|mut response| Ok((response.status(), response.body_mut().read_to_vec()?)));
        let (status, body) = answered
            .map_err(|error| fail(format!("cannot deploy to {server}: {}", explain(&error))))?;
        match serde_json::from_slice(&body) {
            Ok(DeployReply::App {
                version,
                diagnostics,
            }) if status.is_success() => Ok(Deployed {
                version: printable(&version),
                run_url: printable(&format!("{url}/run")),
                warnings: render(&diagnostics),
            }),
            Ok(DeployReply::Failure { error }) => Err(match error.code {
                Code::Refused if !error.diagnostics.is_empty() => {
                    NotDeployed::Refused(render(&error.diagnostics))
                }
                _ if status.is_client_error() => {
                    refuse(format!("the server refused it: {}", error.message))
                }
                _ => fail(error.message.clone()),
            }),
            _ => {
                let body = excerpt(&String::from_utf8_lossy(&body), 200);
                Err(fail(format!(
                    "{server} answered {status}, and not as ak-host does: {body}"
                )))
            }
        }
    }
}

fn agent(needs_roots: bool) -> Agent {
    let roots = needs_roots
        .then(rustls_native_certs::load_native_certs)
        .unwrap_or_default()
        .certs;
    let roots = Vec::from_iter(
        roots
            .iter()
            .map(|root| Certificate::from_der(root).to_owned()),
    );
    let tls = TlsConfig::builder()
        .unversioned_rustls_crypto_provider(Arc::new(aws_lc_rs::default_provider()))
        .root_certs(RootCerts::new_with_certs(&roots));
    let config = Agent::config_builder()
        .tls_config(tls.build())
        .http_status_as_error(false)
        // A token goes to the server that was named, and to no other.
        .max_redirects(0)
        .timeout_connect(Some(STALL_TIMEOUT))
        .timeout_recv_response(Some(REPLY_TIMEOUT))
        .timeout_per_write(Some(REPLY_TIMEOUT))
        .timeout_recv_body(Some(STALL_TIMEOUT));
    config.build().new_agent()
}

fn explain(error: &ureq::Error) -> String {
    let why = match error {
        ureq::Error::Io(error) => io_reason(error),
        other => other.to_string(),
    };
    match why.contains("UnknownIssuer") {
        true => "its certificate is not trusted; SSL_CERT_FILE can name one that is".to_owned(),
        false => why,
    }
}

fn render(findings: &[DiagnosticRecord]) -> String {
    let lines = |finding: &DiagnosticRecord| {
        Vec::from_iter(finding.rendered.lines().map(printable)).join("\n")
    };
    Vec::from_iter(findings.iter().map(lines)).join("\n\n")
}
