//! Steps and `by` give what their model gives: under any schedule, spilling, and resumed.

use std::num::NonZeroUsize;
use std::sync::Arc;

use ak_engine::{Disk, Isolation, Partition, Pool, Settings, Store};
use proptest::prelude::*;
use proptest::sample::select;
use serde_json::{Value, json};

use crate::behaviour::{errors_on_threads, repeated, start};
use crate::boxes::{definition, definitions};
use crate::generate::pure_nets;
use crate::harness::{Schedule, Simulation, network, run};
use crate::properties::seeded;
use crate::step_model::{Lists, Model, START, Step};
use crate::stream::{batch, words};

const FUNCTIONS: &str = r#"{n: "count()", t: "max(t)", known: "count(x)", kinds: "distinct(x)", x: "min(x)",
    first: "first(x)", last: "last(x)", all: "list(x)", sum: "sum(n)", median: "median(n)"}"#;
const REDUCTORS: [&str; 7] = [
    "add",
    "heavy_add",
    "compose",
    "digits",
    "moody",
    "mul",
    "moody_pair",
];

fn values() -> impl Strategy<Value = Value> + Clone {
    prop_oneof![
        3 => Just(json!(0)),
        3 => (0..12i64).prop_map(|n| json!(n)),
        1 => select(vec![json!(null), json!("0"), json!("a"), json!("ab"), json!(2.5), json!(-1)]),
    ]
}

fn inputs(longest: usize) -> impl Strategy<Value = Lists> {
    let stream = move |(marks, bad): (u32, u32)| {
        let numbers = prop_oneof![200 => 0..90i64, bad => -3..0i64];
        let steps = prop_oneof![200 => 0..3i64, 10 => 0..40i64, 4 * bad => -9..0i64];
        let keys = prop_oneof![200 => values().prop_map(Some), bad => Just(None)];
        let marks = prop_oneof![100 => Just(0), marks => 1..3u32];
        prop::collection::vec((keys, steps, numbers, values(), marks), 0..longest)
    };
    let items = (select(vec![1, 20]), select(vec![1, 10])).prop_flat_map(stream);
    items.prop_map(|items| {
        let (mut lists, mut time) = (vec![(Vec::new(), Some(0))], -20);
        for (key, step, n, x, mark) in items {
            time += step;
            let mut message = json!({"t": time, "n": n, "x": x});
            key.into_iter().for_each(|key| message["k"] = key);
            let last = lists.last_mut().unwrap();
            match mark {
                0 => last.0.push(message),
                _ => {
                    last.1 = Some(mark);
                    lists.push((Vec::new(), Some(0)));
                }
            }
        }
        lists
    })
}

fn expiries() -> impl Strategy<Value = Option<i64>> {
    prop::option::of(0..12i64)
}

/// The steps that keep the fields of a message, or at least `k`, `t` and `n`.
fn early_steps() -> impl Strategy<Value = Step> {
    prop_oneof![
        2 => (1..12i64, 1..12i64, 0..10i64).prop_map(|(a, b, late)| Step::Windows(a.max(b), a.min(b), late)),
        1 => (1..12i64, 0..10i64).prop_map(|(size, late)| Step::Windows(size, size, late)),
        1 => Just(Step::Aggregate { has_key: true }),
        1 => Just(Step::Sort),
        1 => (0..9usize).prop_map(Step::Top),
        1 => expiries().prop_map(Step::Distinct),
    ]
}

fn last_steps() -> impl Strategy<Value = Step> {
    let nets = select(vec!["", "", "pure_", "purer_"]);
    prop_oneof![
        6 => (nets, select(&REDUCTORS[..]), expiries()).prop_map(|(net, name, expire)| Step::By(net, name, expire)),
        1 => Just(Step::Aggregate { has_key: false }),
        1 => any::<[bool; 2]>().prop_map(|[keeps, is_live]| Step::Lookup { keeps, is_live }),
        3 => early_steps(),
    ]
}

fn written(step: &Step) -> String {
    let timing = |expire: Option<i64>| {
        expire.map_or(String::new(), |it| format!(r#", time="t", expire="{it}s""#))
    };
    match *step {
        Step::By(net, name, expire) => {
            let start = definition(name)
                .category
                .is_dyadic()
                .then(|| format!(", start={{n: {START}}}"));
            format!(
                r#"{net}{name} by["k"{}{}]"#,
                start.unwrap_or_default(),
                timing(expire)
            )
        }
        Step::Windows(size, every, late) if size == every => {
            format!(r#"tumble["{size}s", time="t", late="{late}s"]"#)
        }
        Step::Windows(size, every, late) => {
            format!(r#"slide["{size}s", "{every}s", time="t", late="{late}s"]"#)
        }
        Step::Aggregate { has_key: true } => format!(r#"aggregate[{FUNCTIONS}, by="k"]"#),
        Step::Aggregate { has_key: false } => format!("aggregate[{FUNCTIONS}]"),
        Step::Sort => r#"sort[["k", "-n"]]"#.to_owned(),
        Step::Top(most) => format!(r#"top[{most}, by="t"]"#),
        Step::Distinct(expire) => format!(r#"distinct["k"{}]"#, timing(expire)),
        Step::Lookup { keeps, is_live } => {
            let unmatched = if keeps { "keep" } else { "drop" };
            format!(r#"lookup["k", to="id", unmatched="{unmatched}", live={is_live}]"#)
        }
    }
}

fn spelt(lists: &Lists) -> String {
    let list = |(messages, mark): &(Vec<Value>, Option<u32>)| {
        let mark = mark.filter(|it| *it > 0).map(|it| format!("@{it}"));
        Vec::from_iter(messages.iter().map(Value::to_string).chain(mark))
    };
    Vec::from_iter(lists.iter().flat_map(list)).join(" ")
}

/// A reductor gives back a lone message as it stands, which the model does not keep.
fn only_k_and_n(stream: &str) -> String {
    let trim = |word: &str| match serde_json::from_str::<Value>(word) {
        Ok(record) => json!({"k": record["k"], "n": record["n"]}).to_string(),
        Err(_) => word.to_owned(),
    };
    Vec::from_iter(stream.split_whitespace().map(trim)).join(" ")
}

fn with_memory(mut schedule: Schedule, bytes: usize) -> Schedule {
    schedule.settings.store = Some(Store::new(Disk::temporary(Disk::DEFAULT_LIMIT), bytes));
    schedule
}

/// Two in three spill all the time.
fn schedules() -> impl Strategy<Value = Schedule> {
    (Schedule::any(), select(vec![0, 600, 1 << 30]))
        .prop_map(|(schedule, bytes)| with_memory(schedule, bytes))
}

fn declarations() -> String {
    definitions().iter().map(pure_nets).collect()
}

fn agrees_with_the_model(
    (steps, input, ids): (Vec<Step>, Lists, Vec<Value>),
    mut schedule: Schedule,
    isolation: Isolation,
) -> Result<(), TestCaseError> {
    let (last, early) = steps.split_last().unwrap();
    let has_side = matches!(last, Step::By(_, name, _) if definition(name).outputs > 1);
    let has_table = matches!(last, Step::Lookup { .. });
    let early = String::from_iter(early.iter().map(|it| format!(" .. {}", written(it))));
    let program = format!(
        "{} net main (a:2{table} | b{side}) connect <a|(~{early})|x> .. <x{table}|{}|b{side}> end",
        declarations(),
        written(last),
        table = if has_table { ", table" } else { "" },
        side = if has_side { ", c" } else { "" },
    );
    let table = Vec::from_iter(
        ids.iter()
            .zip(0..)
            .map(|(id, name)| json!({"id": id, "name": name})),
    );
    let mut model = Model {
        table: &table,
        dead_letters: schedule.settings.dead_letters.then(Vec::new),
        outputs: [input.clone(), Vec::new()],
    };
    steps
        .iter()
        .for_each(|step| model.apply(step, &model.outputs[0].clone()));

    // A live table is read first only if it is a file.
    schedule.settings.prompt_inputs = vec![1];
    let inputs = [spelt(&input), spelt(&vec![(table.clone(), None)])];
    let inputs = &inputs.each_ref().map(String::as_str)[..1 + usize::from(has_table)];
    let boxes = |name: &str| {
        let mut definition = definition(name);
        definition.rules.isolation = isolation;
        Arc::new(definition) as _
    };
    let mut ran = Simulation::with_boxes(&program, inputs, &schedule, boxes).finish();
    if matches!(last, Step::By(..)) {
        ran.outputs[0] = only_k_and_n(&ran.outputs[0]);
    }
    for (output, expected) in ran.outputs.iter().zip(&model.outputs) {
        prop_assert_eq!(output, &spelt(expected), "{}", ran.errors());
    }
    let fails = model.outputs[0].last().unwrap().1.is_none();
    prop_assert_eq!(!ran.outcome.faults.is_empty(), fails, "{}", ran.errors());
    let set_aside = ran
        .dead_letters
        .iter()
        .map(|it| it["message"]["n"].as_i64().unwrap());
    let (mut set_aside, mut expected) = (
        Vec::from_iter(set_aside),
        model.dead_letters.unwrap_or_default(),
    );
    if steps.len() > 1 {
        set_aside.sort_unstable();
        expected.sort_unstable();
    }
    prop_assert_eq!(set_aside, expected);
    Ok(())
}

proptest! {
    #![proptest_config(seeded(1000))]

    #[test]
    fn random_steps_agree_with_the_model(
        early in prop::collection::vec(early_steps(), 0..3),
        last in last_steps(),
        input in inputs(60),
        table in prop::collection::vec(values(), 1..12),
        schedule in schedules(),
        sets_aside in prop::bool::weighted(0.7),
        isolation in select(vec![Isolation::Shared, Isolation::Shared, Isolation::Message]),
    ) {
        let steps = early.into_iter().chain([last]).collect();
        agrees_with_the_model((steps, input, table), schedule.with_dead_letters(sets_aside), isolation)?;
    }
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn long_lists_agree_with_the_model(
        last in prop_oneof![last_steps(), select(vec!["add", "compose"]).prop_map(|it| Step::By("", it, None))],
        input in inputs(900),
        table in prop::collection::vec(values(), 1..12),
        schedule in schedules(),
        sets_aside: bool,
    ) {
        let one_list = vec![(input.into_iter().flat_map(|it| it.0).collect(), Some(0))];
        agrees_with_the_model((vec![last], one_list, table), schedule.with_dead_letters(sets_aside), Isolation::Shared)?;
    }
}

fn main_of(wiring: &str) -> String {
    format!(
        "{} net main (a | b) connect <a|({wiring})|b> end",
        declarations()
    )
}

/// `wiring` gives `output` under several schedules, with and without spilling.
fn gives(declarations: &str, wiring: &str, input: &str, output: &str) {
    let expected = Vec::from_iter(words(&batch(output))).join(" ");
    for (schedule, bytes) in Schedule::several().zip([0, 1 << 30].into_iter().cycle()) {
        let program = format!("{declarations} {}", main_of(wiring));
        let ran = run(&program, &[input], &with_memory(schedule, bytes));
        assert_eq!((ran.errors(), &ran.outputs[0]), (String::new(), &expected));
    }
}

#[test]
fn forced_spilling_reaches_the_disk() {
    let input =
        Vec::from_iter((0..3000).map(|n| format!(r#"{{"k":{n},"t":{n},"n":1}}"#))).join(" ");
    for step in [
        Step::Sort,
        Step::Distinct(None),
        Step::Aggregate { has_key: true },
        Step::By("", "add", None),
    ] {
        let on_disk = |bytes| {
            let schedule = with_memory(Schedule::new(1, 4096, 16, 0), bytes);
            let stats = run(&main_of(&written(&step)), &[&input], &schedule)
                .outcome
                .stats;
            stats.vertices[0].peak_disk_bytes
        };
        assert!(on_disk(60_000) > 0 && on_disk(1 << 30) == 0, "{step:?}");
    }
}

#[test]
fn a_full_disk_fails_the_run_and_names_the_step() {
    let settings = Settings {
        store: Some(Store::new(Disk::temporary(8192), 0)),
        ..Settings::default()
    };
    let input = Vec::from_iter((0..5000).map(|n| n.to_string())).join(" ");
    let errors = errors_on_threads(&main_of("distinct"), &[&input], settings);
    assert!(
        errors.starts_with("step `distinct`")
            && errors.contains("8.0 KiB")
            && errors.contains("--disk"),
        "{errors}"
    );
}

#[test]
fn lines_are_joined_to_the_one_that_started_them() {
    gives(
        "",
        r#"multiline["^[A-Z]"]"#,
        r#"{"line":"x"} {"line":"y"} {"line":"A","n":1} {"line":"\"b","n":2} {"line":""} {"line":"B"}"#,
        r#"{"line":"x\ny"} {"line":"A\n\"b\n","n":1} {"line":"B"}"#,
    );
}

#[test]
fn a_pure_net_under_by_keeps_a_synchroniser_and_a_step_for_each_key() {
    gives(
        r#"pure net mo:busiest (_1 | _1) connect skip[1] .. distinct["n"] .. aggregate[{n: "sum(n)"}] end"#,
        r#"busiest by["k"]"#,
        r#"{"k":1,"n":9} {"k":2,"n":1} {"k":1,"n":2} {"k":2,"n":5} {"k":1,"n":2} {"k":3,"n":7} {"k":1,"n":3}"#,
        r#"{"k":1,"n":5} {"k":2,"n":5} {"k":3,"n":7}"#,
    );
}

#[test]
fn a_pure_net_under_by_sends_at_once_even_if_a_channel_must_grow_for_that() {
    let program = format!(
        r#"{} pure net mo:echo (a | b, c)
           connect <a|~|all,each> .. (<all|add|b> || <each|range|x> .. <x|~|y,z> .. <y|add|t> .. <t,z|mul|c>) end
           net main (a | b, c) connect <a|echo by["k"]|b,c> end"#,
        declarations(),
    );
    let expected = r#"{"k":1,"n":240} {"k":2,"n":6} {"k":1,"n":36} {"k":2,"n":1}"#;
    let input = r#"{"k":1,"n":4} {"k":2,"n":2} {"k":1,"n":3} {"k":2,"n":1}"#;
    let outputs =
        Schedule::several().map(|schedule| run(&program, &[input], &schedule).outputs.remove(1));
    let outputs = Vec::from_iter(outputs);
    assert!(outputs.iter().all(|it| *it == outputs[0]), "{outputs:?}");
    let sorted =
        |stream: &str| std::collections::BTreeSet::from_iter(stream.split(' ').map(str::to_owned));
    assert_eq!(sorted(&outputs[0]), sorted(expected));
}

#[test]
fn a_window_closes_while_its_input_stays_open() {
    let program = main_of(r#"tumble["10s", time="t"] .. aggregate[{n: "count()"}]"#);
    for schedule in Schedule::several() {
        let mut simulation = Simulation::new(&program, &[r#"{"t":1} {"t":9} {"t":10}"#], &schedule);
        simulation.actors[0].is_stalled = true;
        simulation.settle();
        assert_eq!(simulation.read(), ["2 @1"]);
    }
}

#[test]
fn different_keys_run_side_by_side_and_so_does_one_key_of_an_associative_box() {
    let (one_key, two_keys) = (r#"{"k":1,"n":1}"#, r#"{"k":1,"n":1} {"k":2,"n":1}"#);
    for (name, messages, is_parallel) in [
        ("digits", two_keys, true),
        ("add", one_key, true),
        ("digits", one_key, false),
    ] {
        let pool = Pool::without_threads(NonZeroUsize::new(2).unwrap());
        let program = main_of(&format!(r#"{name} by["k"]"#));
        let _started = start(
            &program,
            &[&repeated(messages, 50)],
            Settings::default(),
            &pool,
        );
        let mut most_at_once = 0;
        while let jobs = Vec::from_iter(std::iter::from_fn(|| pool.take_job()))
            && !jobs.is_empty()
        {
            most_at_once = most_at_once.max(jobs.len());
            jobs.into_iter().for_each(ak_engine::Job::finish);
        }
        assert_eq!(most_at_once > 1, is_parallel, "{name} {messages}");
    }
}

#[test]
fn the_hosts_of_a_partition_give_between_them_what_one_host_gives() {
    let message = |n: i64| format!(r#"{{"k":{},"t":{n},"n":{n}}}"#, n * n % 23);
    let input = Vec::from_iter((0..200).map(message)).join(" ");
    for step in [
        Step::By("", "digits", Some(9)),
        Step::Distinct(Some(9)),
        Step::Aggregate { has_key: true },
    ] {
        let program = main_of(&written(&step));
        let vertex = network(&program).vertex_to_partition().unwrap();
        let results = |member: u64, count: u64| {
            let mut schedule = Schedule::new(2, 7, 7, member);
            let count = count.try_into().unwrap();
            schedule.settings.partition = Some((vertex, Partition { member, count }));
            Vec::from_iter(
                run(&program, &[&input], &schedule).outputs[0]
                    .split_whitespace()
                    .map(str::to_owned),
            )
        };
        let (mut whole, shares) = (results(1, 1), [1, 2, 3].map(|member| results(member, 3)));
        assert!(shares.iter().all(|share| !share.is_empty()));
        let mut together = shares.concat();
        whole.sort();
        together.sort();
        assert_eq!(together, whole, "{step:?}");
    }
}
