//! Fixed-point series: what leaves them, what is freed, and how they end.

use std::time::Duration;

use ak_engine::Settings;
use proptest::prelude::*;

use crate::behaviour::{ENDLESS, errors_on_threads};
use crate::harness::{Ran, Schedule, Simulation, run};
use crate::properties::seeded;
use crate::synchronisers::agreed;

/// Each of the first few finds the next multiple of 15, in a way of its own.
const PARTS: &str = r"
synch until [step] (x:d | x:d, go:d) { start: on x.(n) & n % step = 0 send this => x; on x.else send this => go; }
net climb [step] (x | x) connect (until[step] .. <go|inc|x>)* end
net plain (x | x) connect climb[15] end
net nested (x | x) connect (climb[3] .. until[5] .. <go|inc|x>)* end
net of_itself (x | x) connect plain* end
net in_cbor (x | x) connect (until[15] .. <go|twice .. halve .. inc|x>)* end
net with_pure (x | x) connect (until[15] .. <go|bump|x>)* end
net with_loop (x | x) connect (until[15] .. <go|inc|a> .. round_to_3)* end
net in_loop (x | x) connect (<x,again|~|y> .. <y|climb[3]|y> .. <y|until[5]|done,go> .. <go|inc|again>)\(again)|x> end
pure net in_pure (x | x) connect plain end
pure net bump (_1 | _1) connect inc end
synch halve (_1:d | _1:d) { start: on _1.(n) send (n = n / 2) => _1; on _1.else send this => _1; }
net round_to_3 (a | x) connect (<a,back|~|y> .. <y|until[3]|x,up> .. <up|inc|back>)\ end

synch sieve (x | x, prime) {
  state int(32) p;
start:  on x.(n) do p := n send this => prime goto filter;
filter: on x.(n) & n % p != 0 send this => x; on x.else;
}
synch stage (x, w | x) {
  state int(64) acc, k;
start: on x.(left) & left = 0 send this => x;
       on x.(n, left) & left > 0 do acc := n, k := left goto sum;
sum:   on w.(n) do acc := (acc * 10 + n) % 1009;
       on w.@0 send (n = acc, left = k - 1) => x goto over;
over:  on x send this => x;
}
# A multiple of 4 leaves, unless a replica is holding a message to add it to.
synch pairs (x | x, ends) {
  state int(64) held;
start: on x.(n) & n % 4 = 0 send this => x;
       on x.(n) & n % 4 != 0 do held := n goto hold;
       on x.@0 send (n = -1) => ends;
hold:  on x.(n) do sum = held + n, held := 0 send (n = sum) => x goto start;
       on x.@0 send (n = held + 1) => x;
}
# Each replica keeps one message, and then is in a reverse fixed point.
synch keep_one (x | x, kept) {
  state int(1) is_full;
start: on x & is_full send this => x;
       on x.(n) & !is_full do is_full := 1 send this => kept;
}
synch count_up (x | x, out) { start: on x.(n) send this => out, (n = n + 1) => x; }
";

fn program(main: &str) -> String {
    format!("{PARTS}net main {main} end")
}

fn spell(numbers: impl IntoIterator<Item = impl ToString>) -> String {
    let words: Vec<_> = numbers.into_iter().map(|n| n.to_string()).collect();
    words.join(" ")
}

/// Each list in ascending order, since messages may overtake each other.
fn sorted_lists(stream: &str) -> Vec<Vec<i64>> {
    let list = |list: &str| {
        let mut numbers: Vec<i64> = list
            .split_whitespace()
            .map(|n| n.parse().unwrap())
            .collect();
        numbers.sort_unstable();
        numbers
    };
    stream.split("@1").map(list).collect()
}

fn replicas(ran: &Ran) -> (u64, usize) {
    let series = ran
        .outcome
        .stats
        .vertices
        .iter()
        .find(|vertex| vertex.name == "*")
        .unwrap();
    (series.calls, series.peak_instances)
}

/// What `pairs*` gives, replica by replica.
fn pair_up(mut stream: Vec<i64>) -> Vec<i64> {
    let mut left = Vec::new();
    while !stream.is_empty() {
        let (mut next, mut held) = (Vec::new(), None);
        for n in stream {
            match held.take() {
                Some(first) => next.push(first + n),
                None if n % 4 == 0 => left.push(n),
                None => held = Some(n),
            }
        }
        next.extend(held.map(|n| n + 1));
        stream = next;
    }
    left.sort_unstable();
    left
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn every_message_reaches_its_fixed_point_and_stays_in_its_list(
        net in prop::sample::select(vec!["plain", "nested", "of_itself", "in_cbor", "with_pure"]),
        lists in prop::collection::vec(prop::collection::vec(0..100u64, 0..12), 1..5),
        schedule in Schedule::any(),
    ) {
        let join = |round: u64| lists.iter().map(|list| spell(list.iter().map(|n| n.next_multiple_of(round)))).collect::<Vec<_>>().join(" @1 ");
        let ran = run(&program(&format!("(x:1 | x) connect {net}")), &[&join(1)], &schedule);
        prop_assert_eq!(sorted_lists(&ran.outputs[0]), sorted_lists(&join(15)), "{}", ran.errors());
        prop_assert_eq!(ran.errors() + &ran.warnings(), "");
    }

    #[test]
    fn series_loops_and_pure_nets_go_inside_each_other(
        net in prop::sample::select(vec!["nested", "with_loop", "in_loop", "in_pure"]),
        numbers in prop::collection::vec(0..100u32, 1..30),
        schedule in Schedule::any(),
    ) {
        // `mul` takes the lists only once the series has ended, so a channel may have to grow too.
        let main = format!("(a | c) connect <a|~|p,q> .. <p|{net}|r> .. <r|add|s> .. <s,q|mul|c>");
        let ran = run(&program(&main), &[&spell(&numbers)], &schedule);
        let total: u32 = numbers.iter().map(|n| n.next_multiple_of(15)).sum();
        prop_assert_eq!(&ran.outputs[0], &numbers.iter().fold(total, |a, b| a * b % 1009).to_string(), "{}", ran.errors());
        prop_assert_eq!(ran.errors() + &ran.warnings(), "");
    }

    #[test]
    fn whether_a_replica_is_inactive_does_not_depend_on_timing(
        numbers in prop::collection::vec(1..40i64, 0..40),
        schedule in Schedule::any(),
    ) {
        let ran = run(&program("(x | x, ends) connect pairs*"), &[&spell(&numbers)], &schedule);
        prop_assert_eq!(sorted_lists(&ran.outputs[0]), [pair_up(numbers)], "{}", ran.errors());
        // `@0` never wakes a replica that is in `start`.
        prop_assert_eq!(ran.errors() + &ran.warnings() + &ran.outputs[1], "");
    }

    #[test]
    fn each_replica_gets_a_list_of_its_own(
        lists in prop::collection::vec(prop::collection::vec(0..10i64, 0..5), 1..150),
        beyond in 0..3usize,
        schedule in Schedule::any(),
    ) {
        let x = format!(r#"{{"n":7,"left":{}}}"#, lists.len() + beyond);
        let w = lists.iter().map(spell).collect::<Vec<_>>().join(" @1 ");
        let ran = run(&program("(x, w:1 | x) connect stage*"), &[&x, &w], &schedule);
        let expected = lists.iter().flatten().fold(7, |acc, n| (acc * 10 + n) % 1009);
        prop_assert_eq!(&ran.outputs[0], &format!(r#"{{"left":0,"n":{expected}}}"#), "{}", ran.errors());
        prop_assert_eq!(ran.errors() + &ran.warnings(), "");
    }

    #[test]
    fn rewiring_round_a_replica_loses_and_reorders_nothing(length in 0..200usize, schedule in Schedule::any()) {
        let ran = run(&program("(x | kept) connect keep_one*"), &[&spell(0..length)], &schedule);
        prop_assert_eq!(&ran.outputs[0], &spell(0..length), "{}", ran.errors());
        prop_assert_eq!(ran.errors() + &ran.warnings(), "");
    }
}

#[test]
fn messages_do_not_cascade_through_replicas_that_only_pass_them_on() {
    for schedule in Schedule::several() {
        let ran = run(
            &program("(x | kept) connect keep_one*"),
            &[&spell(0..1000)],
            &schedule,
        );
        let machine = ran
            .outcome
            .stats
            .vertices
            .iter()
            .find(|it| it.name == "keep_one")
            .unwrap();
        assert_eq!((machine.messages_in, replicas(&ran).0), (1000, 1000));
    }
}

#[test]
fn an_empty_list_has_a_replica_too() {
    let program = "synch count (w | n) { state int(8) k; start: on w do k := k + 1; on w.@0 send (n = k) => n; }
                   net main (w:1 | n) connect count* end";
    for schedule in Schedule::several() {
        let ran = run(program, &["7 7 @1 @1 7 7 7 @1 7"], &schedule);
        assert_eq!(sorted_lists(&ran.outputs[0]), [[0, 1, 2, 3]]);
    }
}

#[test]
fn a_sieve_gives_its_primes_in_order() {
    let ran = agreed(&program("(x | prime) connect sieve*"), &[&spell(2..200)]);
    let primes = (2..200).filter(|n| (2..*n).all(|factor| n % factor != 0));
    assert_eq!(ran.outputs, [spell(primes)]);
    assert_eq!(replicas(&ran).0, 46);
}

#[test]
fn inner_marks_stay_in_a_list_and_a_flat_stream_is_one_list() {
    let sums = |depth, stream| {
        let main = format!("(w:{depth} | sum) connect (<w|add|sum>)*");
        sorted_lists(&run(&program(&main), &[stream], &Schedule::new(3, 2, 2, 1)).outputs[0])
    };
    assert_eq!(sums(2, "1 2 @1 4 @2 @2 10 20"), [[3, 4, 30]]);
    assert_eq!(sums(1, "1 2 @1 4"), [[3, 4]]);
    assert_eq!(sums(0, "1 2 4"), [[7]]);
}

#[test]
fn finished_replicas_are_freed_while_the_input_stays_open() {
    let lists = spell(std::iter::repeat_n("1 @1", 2000));
    let cases = [
        ("(x | x) connect climb[2000]", vec!["1"], 2),
        (
            "(x, w:1 | x) connect stage*",
            vec![r#"{"n":0,"left":2000}"#, &lists],
            200,
        ),
    ];
    for (main, inputs, most) in cases {
        for schedule in Schedule::several() {
            let mut simulation = Simulation::new(&program(main), &inputs, &schedule);
            simulation.actors[0].is_stalled = true;
            simulation.settle();
            assert_ne!(simulation.read(), [""]);
            simulation.actors[0].is_stalled = false;
            let (made, peak) = replicas(&simulation.finish());
            assert!(
                made >= 1999 && peak <= most + 1,
                "{main}: {peak} of {made} at once"
            );
        }
    }
}

#[test]
fn the_replicas_of_a_box_share_its_instances() {
    let ran = run(
        &program("(x | x) connect climb[500]"),
        &["1"],
        &Schedule::new(4, 8, 8, 0),
    );
    let inc = ran
        .outcome
        .stats
        .vertices
        .iter()
        .find(|vertex| vertex.name == "inc")
        .unwrap();
    assert_eq!((inc.messages_in, inc.peak_instances), (499, 1));
}

#[test]
fn an_endless_series_waits_for_its_reader_and_stops_when_that_leaves() {
    for schedule in Schedule::several().take(9) {
        let mut simulation =
            Simulation::new(&program("(x | out) connect count_up*"), &["0"], &schedule);
        simulation.actors[1].is_stalled = true;
        simulation.settle();
        (
            simulation.actors[1].is_stalled,
            simulation.actors[1].leaves_after,
        ) = (false, 100);
        let ran = simulation.finish();
        assert!(
            ran.outputs[0].starts_with(&spell(0..100)),
            "{}",
            ran.outputs[0]
        );
        assert_eq!(ran.errors(), "");
        assert!(replicas(&ran).1 < 20);
    }
}

#[test]
fn a_series_whose_first_replica_has_ended_stops_its_producer() {
    let main = "synch two (x | x, out) { state int(2) k; start: on x & k < 2 do k := k + 1 send this => out; on x.else send @0 => out, @0 => x; }
        net main (a | out) connect <a|range .. flatten|x> .. two* end";
    for schedule in Schedule::several() {
        assert_eq!(run(main, &[ENDLESS], &schedule).outputs, ["1 2"]);
    }
}

#[test]
fn a_fault_in_a_replica_fails_the_run_or_is_set_aside() {
    let program = program("(x | x) connect (until[10] .. <go|picky .. inc|x>)*");
    for schedule in Schedule::several() {
        let ran = run(&program, &["8 1"], &schedule);
        assert!(ran.errors().contains("box `picky`"), "{}", ran.errors());
        assert_eq!(ran.outputs, ["10"]);
        let ran = run(&program, &["8 1 28"], &schedule.with_dead_letters(true));
        assert_eq!(sorted_lists(&ran.outputs[0]), [[10, 30]]);
        assert_eq!(ran.dead_letters[0]["message"]["n"], 3);
    }
}

#[test]
fn what_all_the_replicas_discard_is_one_warning() {
    let program = "synch odd (x | x, out) { start: on x.(n) send this => out, nil => x, (n = n - 1) => x goto rest;
                   rest: on x.(n) & n > 0 send this => x; }
                   synch stop (x | x) { start: on x.(n) & n > 0 send this => x; }
                   net main (x | out) connect (stop .. odd)* end";
    let ran = agreed(program, &["5"]);
    assert_eq!(ran.outputs, ["5 4 3 2 1"]);
    assert_eq!(ran.outcome.warnings.len(), 1);
    assert!(
        ran.warnings().contains("no match for 6 messages"),
        "{}",
        ran.warnings()
    );
}

#[test]
fn a_series_that_outgrows_the_budget_fails_by_name() {
    let settings = Settings {
        budget: 1 << 20,
        grace: Duration::from_millis(10),
        ..Settings::default()
    };
    let main = "(a | prime) connect <a|range .. inc .. flatten|x> .. sieve*";
    let errors = errors_on_threads(&program(main), &[ENDLESS], settings);
    assert!(errors.starts_with("series `*` (app.ak:"), "{errors}");
    assert!(
        errors.contains("memory budget") && errors.contains("active replicas"),
        "{errors}"
    );
}

#[test]
fn a_chain_of_merges_that_grows_for_ever_can_be_cancelled() {
    let main = "(x | y) connect ((<x|~|x,spare> .. <spare|~|>) || <y|~|y>)*";
    let mut simulation = Simulation::new(&program(main), &["1"], &Schedule::new(1, 4, 4, 0));
    simulation.take_steps(50);
    assert!(
        simulation.cancel().faults[0]
            .to_string()
            .contains("cancelled")
    );
}
