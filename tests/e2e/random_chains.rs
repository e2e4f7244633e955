//! Random chains of real boxes agree with a sequential model, whatever the schedule.

use ak_tests::Case;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{Config, RngAlgorithm, TestRng, TestRunner};

/// Chains that make a longer stream than this are not tried.
const LONGEST_STREAM: i64 = 3000;

#[derive(Clone, Copy, Debug)]
enum Item {
    Number(i64),
    Mark(u32),
}

use Item::{Mark, Number};

/// `evens` and `sums` each keep one output of a box that has two.
const NETS: &str = "
    net evens (_1 | _1) connect parity .. <_2|~|> end
    net sums (_1 | _1) connect running .. (<_1|~|> || <_2|~|_1>) end";
const STAGES: [&str; 8] = [
    "inc",
    "echo_cbor",
    "evens",
    "half",
    "range",
    "add",
    "digits",
    "sums",
];

/// What the host must send, and how many messages it must set aside.
fn model(stages: &[&str], input: &[Item]) -> Option<(Vec<Item>, usize)> {
    let (mut stream, mut refused) = (input.to_vec(), 0);
    for stage in stages {
        let before = stream.len();
        stream = match *stage {
            "inc" => transduce(&stream, |n| Some(n + 1)),
            "echo_cbor" => stream,
            "evens" => transduce(&stream, |n| (n % 2 == 0).then_some(n)),
            "half" => transduce(&stream, |n| (n % 2 == 0).then_some(n / 2)),
            "range" => range(&stream)?,
            "add" => reduce(&stream, |a, b| a + b).0,
            "digits" => reduce(&stream, |a, b| (10 * a + b).rem_euclid(1_000_000_007)).0,
            "sums" => reduce(&stream, |a, b| a + b).1,
            other => unreachable!("the model lacks `{other}`"),
        };
        if *stage == "half" {
            refused += before - stream.len();
        }
    }
    Some((stream, refused))
}

fn transduce(stream: &[Item], step: fn(i64) -> Option<i64>) -> Vec<Item> {
    let apply = |item: &Item| match *item {
        Number(n) => step(n).map(Number),
        mark => Some(mark),
    };
    stream.iter().filter_map(apply).collect()
}

fn range(stream: &[Item]) -> Option<Vec<Item>> {
    let (mut sent, mut follows_number) = (Vec::new(), false);
    for item in stream {
        match *item {
            Number(n) if sent.len() as i64 + n > LONGEST_STREAM => return None,
            Number(n) => {
                sent.extend(follows_number.then_some(Mark(1)));
                sent.extend((1..=n).map(Number));
            }
            Mark(depth) => sent.push(Mark(depth + 1)),
        }
        follows_number = matches!(item, Number(_));
    }
    Some(sent)
}

/// The results, and the result so far after each step.
fn reduce(stream: &[Item], step: fn(i64, i64) -> i64) -> (Vec<Item>, Vec<Item>) {
    let (mut results, mut steps, mut so_far) = (Vec::new(), Vec::new(), None);
    for item in stream {
        match (*item, so_far) {
            (Number(b), None) => so_far = Some(b),
            (Number(b), Some(a)) => {
                so_far = Some(step(a, b));
                steps.extend(so_far.map(Number));
            }
            (Mark(depth), _) => {
                results.extend(so_far.take().map(Number));
                results.extend((depth > 1).then(|| Mark(depth - 1)));
                steps.push(Mark(depth));
            }
        }
    }
    results.extend(so_far.map(Number));
    (results, steps)
}

fn spell(stream: &[Item]) -> String {
    let spell = |item: &Item| match item {
        Number(n) => n.to_string(),
        Mark(depth) => format!("@{depth}"),
    };
    stream.iter().map(spell).collect::<Vec<_>>().join(" ")
}

#[test]
fn random_chains_agree_with_the_model() {
    let item = prop_oneof![5 => (-1..12_i64).prop_map(Number), 1 => (1..=2_u32).prop_map(Mark)];
    let network = (
        prop::collection::vec(select(&STAGES[..]), 1..6),
        prop::collection::vec(item, 0..80),
    )
        .prop_filter("too long", |(stages, input)| model(stages, input).is_some());
    let schedule = (
        select(&[1, 2, 3, 8][..]),
        select(&[1, 2, 7, 16_384][..]),
        select(&[1, 3, 64, 4096][..]),
    );
    let config = Config {
        cases: 150,
        max_shrink_iters: 200,
        failure_persistence: None,
        ..Config::default()
    };
    let seeded = TestRng::deterministic_rng(RngAlgorithm::ChaCha);
    let outcome = TestRunner::new_with_rng(config, seeded).run(
        &(network, schedule),
        |((stages, input), (workers, capacity, batch))| {
            let wiring = stages.join(" .. ");
            let ran = Case::new(format!(
                "{NETS} net main (a:2 | b) connect <a|{wiring}|b> end"
            ))
            .feed(&spell(&input))
            .flags(&format!(
                "--workers {workers} --capacity {capacity} --batch {batch}"
            ))
            .with_dead_letters()
            .run();
            let (expected, refused) = model(&stages, &input).unwrap();
            prop_assert_eq!(ran.succeeded().output(), spell(&expected));
            prop_assert_eq!(ran.dead_letters().len(), refused);
            Ok(())
        },
    );
    outcome.unwrap_or_else(|failure| panic!("{failure}"));
}
