//! The commands and the systemd unit of `docs/hosting.md`.

use std::fs;
use std::process::Command;

use ak_tests::hosting::Server;
use ak_tests::{Transcript, blocks_of, paths};

use crate::outcome;

#[test]
fn the_examples_give_what_the_manual_shows() {
    let server = Server::start("");
    for folder in ["sample-boxes", "target"] {
        std::os::unix::fs::symlink(paths::source(folder), server.path(folder)).unwrap();
    }
    Transcript::of("docs/hosting.md")
        .replacing("http://127.0.0.1:7878", &server.url)
        .check_in(&server.path(""));
}

#[test]
fn the_systemd_unit_is_valid_and_its_command_serves() {
    let unit = blocks_of("docs/hosting.md", "ini").remove(0);
    let unit = unit.replace("/usr/local/bin/ak-host", paths::host().to_str().unwrap());
    let command = unit
        .lines()
        .find_map(|line| line.strip_prefix("ExecStart="))
        .unwrap();
    let (_, flags) = command
        .split_once(" serve --data /var/lib/ak-host")
        .unwrap();
    let server = Server::start(flags);
    server.stranger().get("/healthz").has_status(200);

    fs::write(server.path("ak-host.service"), unit).unwrap();
    let mut verify = Command::new("systemd-analyze");
    let (code, printed) = outcome(verify.arg("verify").arg(server.path("ak-host.service")));
    assert!(
        code == 0 && !printed.contains("ak-host.service"),
        "{printed}"
    );
}
