//! Whatever a box emits, asks for and returns, the engine neither panics nor hangs, and lets
//! out only sound messages.
#![no_main]

mod puppet;

use std::collections::BTreeMap;
use std::num::NonZeroUsize;
use std::sync::{Arc, LazyLock};
use std::task::{Poll, Waker};
use std::time::Duration;

use ak_engine::{Isolation, Outlet, Pool, Rules, Run, Settings};
use ak_lang::{BoxSignature, Network, Start, check_text};
use ak_message::{Batch, BatchBuilder, Bounds, Encoding};
use libfuzzer_sys::fuzz_target;
use puppet::{Puppet, Script};

/// A script is short and the box is honest once it ends, so a run needs far fewer.
const MOST_ROUNDS: usize = 50_000;

/// A category, its number of outputs, and a header that suits them.
const SHAPES: [(&str, usize, &str); 7] = [
    ("T", 2, "b:1 | x, y"),
    ("I", 2, "b:1 | x, y"),
    ("MO", 2, "b:1 | x, y"),
    ("MS", 1, "b:1 | x"),
    ("MU", 1, "b:1 | x"),
    ("DO", 2, "a, b:1 | x, y"),
    ("DU", 1, "a, b:1 | x"),
];

static NETWORKS: LazyLock<[Network; 7]> = LazyLock::new(|| SHAPES.map(network));

fuzz_target!(|bytes: &[u8]| {
    let script = Script::new(bytes.to_vec());
    let network = &NETWORKS[script.below(NETWORKS.len())];
    let size = || [1, 2, 5, 4096][script.below(4)];
    let settings = Settings {
        capacity: size(),
        batch: size(),
        dead_letters: !script.flag(),
        proliferation_threshold: Duration::ZERO,
        audit_time: Duration::from_secs(3600),
        ..Settings::default()
    };
    let puppet = Puppet {
        script: script.clone(),
        encoding: [Encoding::Json, Encoding::Cbor][script.below(2)],
        rules: Rules {
            isolation: [Isolation::Shared, Isolation::Message][script.below(2)],
            is_audited: script.flag(),
            ..Rules::default()
        },
    };
    let pool = Pool::without_threads(NonZeroUsize::MIN.saturating_add(script.below(3)));
    let started = Run::start(network, |_| Arc::new(puppet.clone()), settings, &pool);

    // The last input has the lists. One before it has an `a` for each.
    let inputs = [&[4, 1, 0, 9][..], &[4]].map(stream);
    for (inlet, batch) in started.inlets.into_iter().rev().zip(inputs) {
        inlet.push(batch);
        inlet.close();
    }
    let outlets = started.outlets.into_iter().chain(started.dead_letters);
    drain(&pool, outlets.collect(), &script);
    for fault in started.run.wait().faults {
        let shown = fault.to_string();
        // A NaN is a sound message, which only the output refuses.
        let is_explained = shown.contains("box `puppet`") || shown.contains("JSON cannot express");
        assert!(is_explained, "{shown}");
        assert!(!shown.contains("bug in ak-host"), "{shown}");
    }
});

fn network((category, outputs, header): (&str, usize, &str)) -> Network {
    let category = serde_json::from_value(category.into()).unwrap();
    let boxes = BTreeMap::from([("puppet".to_owned(), BoxSignature { category, outputs })]);
    let wiring = header.replace(":1 |", "|puppet|");
    let text = format!("net main ({header}) connect <{wiring}> end");
    let checked = check_text("app.ak", &text, &boxes, &Start::default());
    checked.network.expect(&text)
}

/// Lists of these lengths.
fn stream(lengths: &[usize]) -> Batch {
    let mut builder = BatchBuilder::new(Encoding::Json);
    for (index, length) in lengths.iter().enumerate() {
        if index > 0 {
            builder.push_mark(1);
        }
        (0..*length).for_each(|n| builder.push(format!("{n}\n").as_bytes()));
    }
    builder.finish()
}

/// Runs jobs, in an order that the script picks, until every outlet has ended.
fn drain(pool: &Pool, mut outlets: Vec<Outlet>, script: &Script) {
    let mut jobs = Vec::new();
    for _ in 0..MOST_ROUNDS {
        jobs.extend((jobs.len()..pool.workers()).map_while(|_| pool.take_job()));
        if !jobs.is_empty() {
            jobs.swap_remove(script.below(jobs.len())).finish();
        } else if outlets.is_empty() {
            return;
        }
        outlets.retain(|outlet| match outlet.poll_next(Waker::noop()) {
            Poll::Ready(Some(batches)) => {
                batches.iter().for_each(assert_is_sound);
                true
            }
            Poll::Ready(None) => false,
            Poll::Pending => true,
        });
    }
    panic!("the run does not end");
}

fn assert_is_sound(batch: &Batch) {
    for index in 0..batch.message_count() {
        let message = batch.message(index);
        batch.encoding().check(message, Bounds::WIDEST).unwrap();
    }
}
