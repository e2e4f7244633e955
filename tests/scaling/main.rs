//! Tests of checkpoints, and of runs on a real NATS server.

mod codecs;
mod connectors;
mod crashes;
mod file_sets;
mod following;
mod full_streams;
mod gaps;
mod groups;
mod manual;
mod partitions;
mod races;
mod released;
mod resuming;
mod rig;
mod security;
mod servers;
mod subjects;

use std::ops::RangeInclusive;

use ak_tests::Case;
use ak_tests::nats::Nats;

/// Makes a message take about a fifth of a millisecond.
const SLOW: &str = "burn[rounds=100000]";

fn copier() -> Case {
    Case::new("net main (a:2 | b) connect <a|~|b> end")
}

/// Puts a stream on a subject, with its end.
fn publish(url: &str, stream: &str) {
    copier()
        .feed(stream)
        .flags(&format!("--out {url}"))
        .run()
        .succeeded();
}

/// Publishes as another program would: with no headers, and no end.
fn publish_plainly(nats: &Nats, subject: &str, numbers: RangeInclusive<i64>) {
    for n in numbers {
        let answer = nats.request(subject, format!("{{\"n\":{n}}}").as_bytes());
        assert!(answer.is_some_and(|answer| answer["error"].is_null()));
    }
}

/// The stream on a subject, up to its end.
fn read(url: &str) -> String {
    copier()
        .flags(&format!("--in {url}"))
        .run()
        .succeeded()
        .output()
}

/// The same stream, with its items in the order of their text.
fn sorted(stream: &str) -> Vec<String> {
    let mut items = Vec::from_iter(stream.split_whitespace().map(str::to_owned));
    items.sort();
    items
}

/// Waits until the run has taken another checkpoint, and returns it; or `None` if the run ends.
fn next_checkpoint(case: &Case, live: &mut ak_tests::Live) -> Option<Vec<u8>> {
    let current = || std::fs::read(case.path("state/checkpoint")).ok();
    let before = current();
    ak_tests::eventually("a checkpoint", || match current() {
        _ if live.has_ended() => Some(None),
        now => (now != before).then_some(now),
    })
}
