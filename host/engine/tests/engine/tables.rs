//! Synch-tables: indices, broadcast marks, barriers and sparseness.

use std::collections::{HashMap, VecDeque};

use proptest::prelude::*;

use crate::harness::{Schedule, Simulation, run};
use crate::properties::seeded;
use crate::synchronisers::agreed;

fn table(indices: &str, body: &str) -> String {
    format!("tab [{indices}] synch t (a:2 | b:2) {{ {body} }}\nnet main (a:2 | b) connect t end")
}

/// Words such as `3:7` stand for `{"k":3,"n":7}`.
fn keyed(stream: &str) -> String {
    let word = |word: &str| {
        word.split_once(':')
            .map_or(word.to_owned(), |(k, n)| format!(r#"{{"k":{k},"n":{n}}}"#))
    };
    stream
        .split_whitespace()
        .map(word)
        .collect::<Vec<_>>()
        .join(" ")
}

const HUGE: &str = "k:1000000000000";
const TOTALS: &str = "state int(64) s;
    start: on a.(n) do s := s+n;
           on a.@m & s > 0 do n = s, s := 0 send n => b, this => b;
           on a.@m & s = 0 send this => b;";

#[test]
fn a_mark_reaches_every_replica_and_leaves_once_they_all_have_sent_it() {
    let ran = agreed(&table(HUGE, TOTALS), &[&keyed("9:1 5:2 9:3 @1 @2 7:1")]);
    assert_eq!(
        (ran.outputs[0].clone(), ran.warnings()),
        (keyed("5:2 9:4 @1 @2 7:1"), String::new())
    );
}

#[test]
fn untouched_replicas_of_a_small_table_send_data_too() {
    let body = "state int(64) s; start: on a.(n) do s := s+n; on a.@0 send (n = s + 10*j) => b;";
    let ran = agreed(&table("k:2, j:2", body), &[r#"{"k":1,"j":0,"n":7}"#]);
    let mut sent: Vec<_> = ran.outputs[0].split(' ').collect();
    sent.sort_unstable();
    assert_eq!(
        sent,
        [
            r#"{"j":0,"k":0,"n":0}"#,
            r#"{"j":0,"k":1,"n":7}"#,
            r#"{"j":1,"k":0,"n":10}"#,
            r#"{"j":1,"k":1,"n":10}"#
        ]
    );
}

#[test]
fn a_late_replica_has_seen_the_marks_before_it() {
    let body =
        "state int(8) lists; start: on a.@1 do lists := lists+1; on a.(n) send (n=lists) => b;";
    assert_eq!(
        agreed(&table(HUGE, body), &[&keyed("1:0 @1 @1 2:0 1:0")]).outputs,
        [keyed("1:0 2:2 1:2")]
    );
}

#[test]
fn a_barrier_sends_the_shallowest_mark_and_holds_back_what_follows() {
    let body = "start: on a.(n) & n > 0 send @n => b; on a.else send this => b;";
    assert_eq!(
        agreed(&table("k:2", body), &[&keyed("0:2 0:0 1:-1 1:1 1:-2")]).outputs,
        [keyed("1:-1 @1 0:0 1:-2")]
    );
}

#[test]
fn a_replica_that_has_ended_leaves_the_barrier_and_what_it_is_sent_is_reported() {
    let body = "start: on a.(n) & n = 0 send @0 => b; on a.else send this => b;";
    let ran = agreed(&table(HUGE, body), &[&keyed("1:0 @1 1:5 2:5")]);
    assert_eq!(ran.outputs, [keyed("@1 2:5")]);
    assert!(
        ran.warnings()
            .ends_with("ended without using 1 message on `a`"),
        "{}",
        ran.warnings()
    );
}

#[test]
fn a_variant_ignores_the_indices_and_an_explicit_index_wins() {
    let body = "start: on a.?v(n) send ?w n => b, (n, k = k+1) => b;";
    assert_eq!(
        agreed(&table(HUGE, body), &[r#"{"k":1,"v":{"n":2}}"#]).outputs,
        [r#"{"k":1,"w":{"n":2}} {"k":2,"n":2}"#]
    );
}

#[test]
fn a_bad_index_is_a_fault_of_that_message() {
    let (program, input) = (
        table("k:3", "start: on a send this => b;"),
        keyed("0:1 3:1 -1:1 5 2:1"),
    );
    let ran = agreed(&program, &[&input]);
    assert!(
        ran.outputs == [keyed("0:1")]
            && ran.errors().contains("its index `k` is 3, outside 0 to 2"),
        "{}",
        ran.errors()
    );
    let ran = run(
        &program,
        &[&input],
        &Schedule::new(2, 2, 2, 0).with_dead_letters(true),
    );
    assert_eq!(
        (ran.outputs[0].clone(), ran.dead_letters.len()),
        (keyed("0:1 2:1"), 3)
    );
}

#[test]
fn a_fault_completes_no_barrier() {
    let program = format!("tab [k:9] synch t (a:2 | b:2) {{ {TOTALS} }} net main (x:2 | b) connect <x|picky .. number|y> .. <y|keys|a> .. t end
        synch keys (a:d | b:d) {{ start: on a.(index, n) send (k=index, n) => b; on a.else send this => b; }}");
    let ran = agreed(&program, &["1 @1 2 3"]);
    assert!(ran.outputs == [keyed("0:1 @1")] && ran.errors().contains("picky"));
}

const PAIRS: &str = "tab [k:1000000] synch t (a, b | c) {
    store held:a;
    start: on a do held := this goto wait;
    wait:  on b send (held, this) => c goto start;
} net main (a, b | c) connect t end";

#[test]
fn a_replica_that_waits_holds_up_no_other() {
    let mut simulation = Simulation::new(
        PAIRS,
        &[&keyed("1:0 1:0 1:0 1:0 2:0"), &keyed("3:0 3:0 3:0 2:7")],
        &Schedule::new(1, 1, 1, 0),
    );
    simulation.actors[..2]
        .iter_mut()
        .for_each(|writer| writer.is_stalled = true);
    simulation.settle();
    assert_eq!(simulation.read(), [keyed("2:7")]);
}

#[test]
fn memory_follows_the_active_replicas() {
    let keys = keyed(&(0..3000).map(|k| format!("{k}:1 ")).collect::<String>());
    let mut schedule = Schedule::new(1, 4, 4, 0);
    schedule.settings.budget = 100_000;
    let passed = run(
        &table(HUGE, "start: on a send this => b;"),
        &[&keys],
        &schedule,
    );
    assert_eq!(passed.outputs[0], keys);
    let errors = run(&table(HUGE, TOTALS), &[&keys], &schedule).errors();
    assert!(
        errors.starts_with("table `t`") && errors.contains("--budget"),
        "{errors}"
    );
}

#[test]
fn marks_that_need_no_variables_leave_counting_replicas_asleep() {
    let body =
        "state int(32) c; start: on a.@m send this => b; on a.else do c := c+1 send (n=c) => b;";
    let rounds = |counts: [u32; 2]| {
        counts
            .map(|n| {
                (0..3000)
                    .map(|k| format!("{k}:{n} @1 "))
                    .collect::<String>()
            })
            .concat()
    };
    let ran = run(
        &table(HUGE, body),
        &[&keyed(&rounds([0, 0]))],
        &Schedule::new(1, 16_384, 4096, 0),
    );
    assert_eq!(ran.outputs, [keyed(&rounds([1, 2]))]);
    // A job has 16,384 turns, and a turn for each replica at each mark would make 13 million.
    assert!(ran.outcome.stats.vertices[0].calls < 100);
}

#[test]
fn dormant_replicas_wake_for_a_mark_that_needs_their_variables() {
    let body = "state int(32) c;
        start: on a.(n) do c := c+n; on a.@1 send this => b; on a.@2 goto last;
        last: on a.@m & c > 0 send (n=c) => b; on a.else;";
    assert_eq!(
        agreed(&table(HUGE, body), &[&keyed("1:1 2:2 @1 1:10 @1 @2")]).outputs,
        [keyed("@1 @1 1:11 2:2")]
    );
}

#[test]
fn elseon_and_fair_choice_hold_in_a_table() {
    for (choice, expected) in [
        ("elseon", "0:1 0:1 0:1 0:2 0:2"),
        ("on", "0:1 0:2 0:1 0:2 0:1"),
    ] {
        let program = format!(
            "tab [k:1] synch t (a, b | c) {{ start: on a send this => c; {choice} b send this => c; }} net main (a, b | c) connect t end"
        );
        for mut schedule in Schedule::several() {
            schedule.settings.prompt_inputs = vec![0, 1];
            assert_eq!(
                run(
                    &program,
                    &[&keyed("0:1 0:1 0:1"), &keyed("0:2 0:2")],
                    &schedule
                )
                .outputs,
                [keyed(expected)]
            );
        }
    }
}

#[test]
fn messages_that_wait_at_a_replica_in_a_stuck_loop_are_a_deadlock() {
    let program = PAIRS.replace("(a, b | c) connect t", "(a | d) connect (t .. <c|~|d,b>)\\");
    let errors = agreed(&program, &[&keyed("0:0 0:0")]).errors();
    assert!(
        errors.starts_with("deadlock") && errors.contains("1 message for replicas"),
        "{errors}"
    );
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn sharing_a_state_changes_nothing(
        body in prop::sample::select(vec![
            "go: on a.(n) do c := c+n send (n=c) => b; on a.@m send this => b;",
            "go: on a.(n) do c := n; on a.@1 send this => b; on a.@2 & c > 0 do c := 0 send (n=0) => b, @1 => b; elseon a.@2 send @2 => b;",
            "go: on a.(n) do c := n; on a.@1 goto odd; on a.@2; odd: on a.(n) send (n=n+c) => b goto go; on a.@m send this => b goto go;",
            "go: on a.(n) & n = 2 send @0 => b; on a.else send this => b;",
        ]),
        words in prop::collection::vec(prop_oneof![4 => "[0-3]:[0-2]", 1 => "@[12]"], 0..30),
        schedule in Schedule::any(),
    ) {
        // Reading its index at the start gives each replica a state of its own.
        let [shared, own] = ["on never.@0", "on never.@0 & k >= 0"].map(|start| {
            let machine = format!("tab [k:5] synch t (a:2, never | b:2) {{ state int(32) c; start: {start} goto go; {body} }}");
            let program = format!("{machine} net main (a:2 | b) connect t end");
            let ran = run(&program, &[&keyed(&words.join(" "))], &schedule);
            let mut lists = vec![Vec::new()];
            for word in ran.outputs[0].split_whitespace() {
                lists.last_mut().unwrap().push(word.to_owned());
                lists.extend(word.starts_with('@').then(Vec::new));
            }
            lists.iter_mut().for_each(|list| list.sort());
            (lists, ran.errors())
        });
        prop_assert_eq!(shared, own);
    }

    #[test]
    fn join_pairs_one_to_one_in_the_same_order_under_any_schedule(
        keys in prop::array::uniform2(prop::collection::vec(0..8u8, 0..40)),
        schedule in Schedule::any(),
    ) {
        let stream = |side: usize, field: &str| {
            keys[side].iter().enumerate().map(|(place, key)| format!(r#"{{"key":{key},"{field}":{place}}} "#)).collect::<String>()
        };
        let ran = run("net main (a, b | c) connect <a,b|join|c> end", &[&stream(0, "l"), &stream(1, "r")], &schedule);

        let (mut waiting, mut expected) = ([(); 2].map(|()| HashMap::<u8, VecDeque<usize>>::new()), Vec::new());
        for (place, side) in (0..40).flat_map(|place| [(place, 0), (place, 1)]) {
            let Some(key) = keys[side].get(place) else { continue };
            match waiting[1 - side].entry(*key).or_default().pop_front() {
                Some(other) => {
                    let (l, r) = if side == 0 { (place, other) } else { (other, place) };
                    expected.push(format!(r#"{{"key":{key},"l":{l},"r":{r}}}"#));
                }
                None => waiting[side].entry(*key).or_default().push_back(place),
            }
        }
        prop_assert_eq!(&ran.outputs[0], &expected.join(" "));
        prop_assert_eq!(ran.warnings().is_empty(), 2 * expected.len() == keys[0].len() + keys[1].len(), "{}", ran.warnings());
    }
}
