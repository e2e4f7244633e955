//! Tests of `ak-host serve`, a topic to a file. `ak_tests::hosting` is their support.

mod access;
mod channels;
mod deploys;
mod durability;
mod manual;
mod openapi;
mod operations;
mod quotas;
mod streaming;
mod tls;
mod walls;

use std::process::Command;

use ak_tests::hosting::{Client, Server, Upload};

/// A server whose tenant `alice` has the app `app`.
fn serving(flags: &str, quotas: &str, upload: &Upload) -> (Server, Client) {
    let server = Server::start(flags);
    let alice = server.tenant("alice", quotas);
    alice.deploy("app", upload).has_status(201);
    (server, alice)
}

/// The exit code, and what was printed on stdout and then on stderr.
fn outcome(command: &mut Command) -> (i32, String) {
    let output = ak_tests::output_of(command);
    let printed = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    (output.status.code().unwrap(), printed)
}
