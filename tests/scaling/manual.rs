//! The commands in the manual's pages on checkpoints, NATS and many hosts.

use ak_tests::nats::Nats;
use ak_tests::{Transcript, paths};

fn check(page: &str) {
    let nats = Nats::start();
    std::os::unix::fs::symlink(paths::sample_boxes("arith"), nats.path("boxes")).unwrap();
    let transcript = Transcript::of(page).replacing("nats://127.0.0.1:4222/", &nats.url(""));
    transcript.check_in(&nats.path(""));
}

#[test]
fn the_examples_of_checkpoints_give_what_the_manual_shows() {
    check("docs/checkpoints.md");
}

#[test]
fn the_examples_of_nats_give_what_the_manual_shows() {
    check("docs/nats.md");
}

#[test]
fn the_examples_of_many_hosts_give_what_the_manual_shows() {
    check("docs/scaling.md");
}
