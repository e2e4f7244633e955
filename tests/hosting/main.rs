//! Tests of `ak-host serve`, a topic to a file. `ak_tests::hosting` is their support.

mod access;
mod bodies;
mod channels;
mod departures;
mod deploys;
mod durability;
mod manual;
mod openapi;
mod operations;
mod quotas;
mod shares;
mod streaming;
mod tls;
mod walls;

use std::io::Write;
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

fn gzip(bytes: impl AsRef<[u8]>) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes.as_ref()).unwrap();
    encoder.finish().unwrap()
}
