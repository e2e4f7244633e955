//! A deterministic program gives what the sequential model gives, under any schedule.

use std::num::NonZeroUsize;
use std::sync::Arc;

use ak_engine::{Isolation, Pool, Run, Started};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::boxes::definition;
use crate::generate::{Case, cases, streams};
use crate::harness::{Ran, Schedule, Simulation, network, run};
use crate::model::{self, Stream};
use crate::stream::{batch, spell, words};

/// `PROPTEST_CASES` asks for a longer search.
pub fn seeded(cases: u32) -> ProptestConfig {
    let asked = std::env::var("PROPTEST_CASES")
        .ok()
        .and_then(|cases| cases.parse().ok());
    ProptestConfig {
        cases: asked.unwrap_or(cases),
        rng_seed: RngSeed::Fixed(7),
        failure_persistence: None,
        ..ProptestConfig::default()
    }
}

fn set_aside(ran: &Ran) -> Vec<i64> {
    ran.dead_letters
        .iter()
        .map(|letter| letter["message"]["n"].as_i64().unwrap())
        .collect()
}

fn sorted<T: Ord>(mut items: Vec<T>) -> Vec<T> {
    items.sort();
    items
}

fn run_on_threads(case: &Case, schedule: &Schedule) -> (Vec<String>, bool) {
    let (network, pool) = (
        network(&case.program),
        Pool::new(NonZeroUsize::new(schedule.workers).unwrap()).unwrap(),
    );
    let boxes = |id: usize| Arc::new(definition(&network.vertices[id].name)) as _;
    let Started {
        run,
        inlets,
        outlets,
        dead_letters,
    } = Run::start(&network, boxes, schedule.settings.clone(), &pool);
    std::thread::scope(|scope| {
        for (inlet, stream) in inlets.into_iter().zip(&case.inputs) {
            scope.spawn(move || {
                let mut rest = batch(stream);
                while !rest.is_empty() && inlet.wait_for_room().is_ok() {
                    inlet.push(rest.split_front(5));
                }
                inlet.close();
            });
        }
        let read = |outlet: ak_engine::Outlet| {
            scope.spawn(move || {
                let batches: Vec<_> = std::iter::from_fn(|| outlet.wait_for_next())
                    .flatten()
                    .collect();
                batches.iter().flat_map(words).collect::<Vec<_>>().join(" ")
            })
        };
        let readers: Vec<_> = outlets.into_iter().map(read).collect();
        dead_letters.map(read);
        let fails = !run.wait().faults.is_empty();
        (
            readers
                .into_iter()
                .map(|reader| reader.join().unwrap())
                .collect(),
            fails,
        )
    })
}

proptest! {
    #![proptest_config(seeded(1500))]

    #[test]
    fn random_networks_agree_with_the_model(case in cases(), schedule in Schedule::any()) {
        let inputs: Vec<_> = case.inputs.iter().map(String::as_str).collect();
        let ran = run(&case.program, &inputs, &schedule.clone().with_dead_letters(case.sets_aside));
        prop_assert_eq!(&ran.outputs, &case.outputs, "{}", ran.errors());
        prop_assert_eq!(!ran.outcome.faults.is_empty(), case.fails, "{}", ran.errors());
        if let Some(dead_letters) = case.dead_letters.filter(|_| !case.fails) {
            prop_assert_eq!(sorted(set_aside(&ran)), sorted(dead_letters));
        }
        for channel in ran.outcome.stats.channels.iter().filter(|channel| channel.growths == 0 && channel.name != "back") {
            prop_assert!(channel.peak_length <= schedule.settings.capacity, "{channel:?}");
        }
    }
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn neither_a_leak_nor_isolation_changes_a_result(
        case in cases(),
        schedule in Schedule::any(),
        stamina in 1..20usize,
        isolation in prop::sample::select(vec![Isolation::Shared, Isolation::Shared, Isolation::Message]),
    ) {
        let inputs: Vec<_> = case.inputs.iter().map(String::as_str).collect();
        let leaky = |name: &str| {
            let mut definition = definition(name);
            (definition.stamina, definition.rules.isolation) = (stamina, isolation);
            Arc::new(definition) as _
        };
        let ran = Simulation::with_boxes(&case.program, &inputs, &schedule.with_dead_letters(case.sets_aside), leaky).finish();
        prop_assert_eq!(&ran.outputs, &case.outputs, "{}", ran.errors());
        prop_assert_eq!(!ran.outcome.faults.is_empty(), case.fails, "{}", ran.errors());
    }

    #[test]
    fn real_threads_agree_with_the_model(case in cases(), schedule in Schedule::any()) {
        let ran = run_on_threads(&case, &schedule.with_dead_letters(case.sets_aside));
        prop_assert_eq!(ran, (case.outputs, case.fails));
    }

    #[test]
    fn splitting_a_long_list_changes_neither_results_nor_faults(
        name in prop::sample::select(vec!["add", "heavy_add", "compose"]),
        items in streams(1500),
        sets_aside: bool,
        schedule in Schedule::any(),
    ) {
        let program = format!("net main (a:2 | b) connect <a|{name}|b> end");
        let ran = run(&program, &[&spell(&items)], &schedule.with_dead_letters(sets_aside));
        let mut dead_letters = Vec::new();
        let expected = model::apply(definition(name), &[Stream { items, is_broken: false }], sets_aside.then_some(&mut dead_letters));
        prop_assert_eq!(&ran.outputs, &[spell(&expected[0].items)]);
        prop_assert_eq!(set_aside(&ran), dead_letters);
    }

    #[test]
    fn a_merge_keeps_the_order_of_each_source(lengths: [u8; 3], schedule in Schedule::any()) {
        let numbers = |source: usize| (0..usize::from(lengths[source])).map(move |index| (3 * index + source).to_string());
        let inputs = [0, 1, 2].map(|source| numbers(source).collect::<Vec<_>>().join(" "));
        let ran = run("net main (a, b, c | d) connect <a,b,c|~|d> end", &inputs.each_ref().map(String::as_str), &schedule);
        for source in 0..3 {
            let own = ran.outputs[0].split_whitespace().filter(|n| n.parse::<usize>().unwrap() % 3 == source);
            prop_assert!(own.eq(numbers(source)));
        }
    }
}
