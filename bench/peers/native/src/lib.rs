//! The work of the `etl` sample, for the native program and the Extism plug-in.

use std::borrow::Cow;

use serde::{Deserialize, Serialize};

#[derive(Deserialize)]
pub struct Event<'a> {
    id: u64,
    #[serde(borrow)]
    user: Cow<'a, str>,
    #[serde(borrow)]
    path: Cow<'a, str>,
    status: u16,
    bytes: u64,
}

#[derive(Serialize)]
pub struct Failure<'a> {
    id: u64,
    user: String,
    path: Cow<'a, str>,
    kb: u64,
}

pub fn failure(event: Event<'_>) -> Option<Failure<'_>> {
    (event.status >= 400).then(|| Failure {
        id: event.id,
        user: event.user.to_uppercase(),
        path: event.path,
        kb: event.bytes / 1024,
    })
}
