//! What the headers of a request say of its body.
//!
//! Clients send all sorts of content types for lack of a better one, so a type that names no format
//! of ours is ignored.

use ak_message::excerpt;
use ak_streams::{Format, TextEncoding};
use axum::http::HeaderMap;
use axum::http::header::{CONTENT_ENCODING, CONTENT_TYPE};

use crate::failure::{Code, Failure};
use crate::protocol::MediaType;

const UNSUPPORTED_CODINGS: [&str; 6] = ["br", "bzip2", "compress", "deflate", "x-compress", "xz"];

/// Refuses compression that the server cannot read. Gzip and zstd need no header, since they are
/// known by their first bytes.
pub(super) fn check_content_encoding(headers: &HeaderMap) -> Result<(), Failure> {
    let values = headers
        .get_all(CONTENT_ENCODING)
        .iter()
        .flat_map(|it| it.to_str());
    let mut codings = values
        .flat_map(|it| it.split(','))
        .map(|it| it.trim().to_ascii_lowercase());
    match codings.find(|coding| UNSUPPORTED_CODINGS.contains(&coding.as_str())) {
        Some(coding) => Err(Failure::new(
            Code::UnsupportedMediaType,
            format!("the body's Content-Encoding is {coding}; send it plain, or with gzip or zstd"),
        )),
        None => Ok(()),
    }
}

pub(super) fn media_type(headers: &HeaderMap) -> Result<MediaType, Failure> {
    let value = headers.get(CONTENT_TYPE).and_then(|it| it.to_str().ok());
    let value = value.unwrap_or_default().to_ascii_lowercase();
    let mut parts = value.split(';').map(str::trim);
    let essence = parts.next().unwrap_or_default();
    let format = match essence {
        "text/csv" | "application/csv" => Some(Format::Csv),
        "text/tab-separated-values" => Some(Format::Tsv),
        "application/cbor" | "application/cbor-seq" => Some(Format::Cbor),
        "application/json" | "text/json" => Some(Format::Json),
        _ => essence.ends_with("+json").then_some(Format::Json),
    };
    let charset = parts.find_map(|part| part.strip_prefix("charset="));
    let charset = charset.map(|name| name.trim_matches('"'));
    // UTF-8 and ASCII are often a client's mere default, and the reader detects them by itself.
    let is_informative = |name: &&str| {
        essence.starts_with("text/") && !matches!(*name, "utf-8" | "utf8" | "us-ascii")
    };
    let charset = charset.filter(is_informative);
    if let Some(name) = charset.filter(|name| name.parse::<TextEncoding>().is_err()) {
        return Err(Failure::new(
            Code::UnsupportedMediaType,
            format!(
                "the charset `{}` is not known; send UTF-8",
                excerpt(name, 80)
            ),
        ));
    }
    Ok(MediaType {
        format,
        charset: charset.map(str::to_owned),
    })
}
