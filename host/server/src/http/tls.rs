//! The server's certificate, which can be renewed while it runs.

use std::path::Path;
use std::sync::Arc;

use ak_message::{io_reason, printable};
use parking_lot::Mutex;
use tokio_rustls::TlsAcceptor;
use tokio_rustls::rustls::ServerConfig;
use tokio_rustls::rustls::crypto::aws_lc_rs;
use tokio_rustls::rustls::pki_types::pem::{self, PemObject};
use tokio_rustls::rustls::pki_types::{CertificateDer, PrivateKeyDer};

use crate::TlsFiles;

pub(crate) struct Tls {
    files: TlsFiles,
    acceptor: Mutex<TlsAcceptor>,
}

impl Tls {
    pub fn load(files: TlsFiles) -> Result<Self, String> {
        Ok(Self {
            acceptor: Mutex::new(read(&files)?),
            files,
        })
    }

    /// Reads the files again. If they are invalid, the old certificate stays in use.
    pub fn reload(&self) {
        match read(&self.files) {
            Ok(acceptor) => {
                *self.acceptor.lock() = acceptor;
                tracing::info!("certificate reloaded");
            }
            Err(cause) => tracing::error!(cause, "certificate not reloaded"),
        }
    }

    pub(super) fn acceptor(&self) -> TlsAcceptor {
        self.acceptor.lock().clone()
    }
}

fn read(TlsFiles { certificate, key }: &TlsFiles) -> Result<TlsAcceptor, String> {
    let chain = parse(certificate, "certificate", |text| {
        let chain = CertificateDer::pem_slice_iter(text).collect::<Result<Vec<_>, _>>()?;
        Some(chain)
            .filter(|chain| !chain.is_empty())
            .ok_or(pem::Error::NoItemsFound)
    })?;
    let secret = parse(
        key,
        "unencrypted private key",
        PrivateKeyDer::from_pem_slice,
    )?;
    let config = ServerConfig::builder_with_provider(aws_lc_rs::default_provider().into())
        .with_safe_default_protocol_versions()
        .and_then(|builder| {
            builder
                .with_no_client_auth()
                .with_single_cert(chain, secret)
        });
    let mut config = config.map_err(|why| {
        format!(
            "cannot use the key {} with the certificate {}: {why}",
            shown(key),
            shown(certificate)
        )
    })?;
    config.alpn_protocols = vec![b"http/1.1".to_vec()];
    Ok(Arc::new(config).into())
}

/// Reads a PEM file. The parser's own errors are dropped, since they may quote a key.
fn parse<T>(
    path: &Path,
    what: &str,
    parse: impl Fn(&[u8]) -> Result<T, pem::Error>,
) -> Result<T, String> {
    let bytes = std::fs::read(path)
        .map_err(|error| format!("cannot read {}: {}", shown(path), io_reason(&error)))?;
    let text = ak_lang::decode_text(&bytes).ok();
    let parsed = text.and_then(|text| parse(text.trim_start_matches('\u{feff}').as_bytes()).ok());
    parsed.ok_or_else(|| format!("{} holds no {what} in PEM form", shown(path)))
}

fn shown(path: &Path) -> String {
    printable(&path.to_string_lossy())
}
