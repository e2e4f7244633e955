//! Morphisms: fragmenting changes no result, and a bad fragment spoils its whole message.

use std::num::NonZeroUsize;
use std::sync::Arc;

use ak_engine::{Fragment, Pool, Run, Settings, Started};
use proptest::prelude::*;

use crate::boxes::definition;
use crate::harness::{Ran, Schedule, network, run};
use crate::properties::seeded;
use crate::stream::batch;

/// `swap` turns each pair of fragments round.
const PARTS: &str = "
synch pass (a:d | b:d) { start: on a send this => b; }
synch swap (a | b) {
  store held:a;
start: on a do held := this goto hold;
hold:  on a send this => b, held => b goto start;
       on a.@0 send held => b;
}
synch number (a | b) { start: on a.(fragment, parts) send (fragment, n = parts + fragment) => b; }
synch lose (a | b) { start: on a.(fragment, parts) & fragment + 1 < parts send this => b; on a.else; }
synch repeat_one (a | b) { start: on a send (this, fragment = 0) => b; }
pure net purely (_1 | _1) connect triple end
pure net i:units (_1 | _1) connect ones end
pure net mu:total (_1 | _1) connect add end
";

fn program(morphs: &str, wiring: &str) -> String {
    format!("{PARTS}net main (a:1 | b, c) morph (parts) {{ {morphs} }} connect <a|{wiring} end")
}

fn with(fragment: Fragment, mut schedule: Schedule) -> Schedule {
    schedule.settings.fragment = fragment;
    schedule
}

fn always(program: &str, input: &str, dead_letters: bool) -> Ran {
    let schedules =
        Schedule::several().map(|it| with(Fragment::Always, it.with_dead_letters(dead_letters)));
    let mut runs = schedules.map(|schedule| run(program, &[input], &schedule));
    let first = runs.next().unwrap();
    runs.for_each(|other| {
        assert_eq!(
            (other.errors(), other.outputs),
            (first.errors(), first.outputs.clone())
        )
    });
    first
}

fn splittable(n: i64) -> String {
    format!(r#"{{"n":{n},"parts":9}}"#)
}

fn fragmented(ran: &ak_engine::Outcome) -> u64 {
    ran.stats
        .vertices
        .iter()
        .map(|vertex| vertex.fragmented)
        .max()
        .unwrap()
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn results_do_not_depend_on_fragmenting(
        (morphs, wiring) in prop::sample::select(vec![
            ("ones / triple, twice / U'add", "triple .. twice|b>"),
            ("(ones / triple, units / twice) / S'add", "twice .. triple|b>"),
            ("ones / (2:both / O'add, purely / U'total)", "both|_1,c> .. purely|b>"),
            ("ones / triple, twice / U'add where U'add .. ones = swap", "twice .. triple .. twice|b>"),
            ("ones / both, triple / U'add where U'add .. ones = pass", "both|x,y> .. (<x|triple|b> || <y|triple|c>)"),
        ]),
        items in prop::collection::vec((0..7i64, 0..5u8), 0..30),
        schedule in Schedule::any(),
    ) {
        let word = |&(n, kind): &(i64, u8)| match kind {
            0 => "@1".to_owned(),
            1 => n.to_string(),
            2 => format!(r#"{{"n":{n},"parts":1}}"#),
            _ => splittable(n),
        };
        let (program, input) = (program(morphs, wiring), items.iter().map(word).collect::<Vec<_>>().join(" "));
        let [never, always, auto] = [Fragment::Never, Fragment::Always, Fragment::Auto].map(|it| run(&program, &[&input], &with(it, schedule.clone())));
        for ran in [&always, &auto] {
            prop_assert_eq!(&ran.outputs, &never.outputs, "{}", ran.errors());
            prop_assert_eq!(ran.errors() + &ran.warnings(), "");
        }
        let split = items.iter().filter(|(n, kind)| *n > 0 && *kind > 2).count() as u64;
        prop_assert_eq!((fragmented(&never.outcome), fragmented(&always.outcome)), (0, split));
    }
}

#[test]
fn an_override_gets_numbered_fragments_and_the_host_puts_them_back_in_order() {
    let chain = |overrides: &str| {
        program(
            &format!("range / inc, triple / O'digits where O'digits .. range = {overrides}"),
            "inc .. triple|b>",
        )
    };
    // 1 2 3 → 2 3 4 → 6 9 12, however the override orders them.
    assert_eq!(
        always(&chain("swap"), &splittable(3), false).outputs[0],
        "702"
    );
    // 3+0 3+1 3+2 → 9 12 15, which is 1035.
    assert_eq!(
        always(&chain("number"), &splittable(3), false).outputs[0],
        "26"
    );
}

#[test]
fn a_bad_fragment_is_a_fault_of_the_whole_message() {
    let chain = "range / inc, triple / U'add where U'add .. range =";
    let cases = [
        ("range / picky / U'add", "picky|b>", "box `picky`"),
        (
            "range / evens / U'add",
            "evens|b>",
            "sent 2 of the 5 messages",
        ),
        (
            &format!("{chain} lose"),
            "inc .. triple|b>",
            "was given 5 fragments, and sent 4",
        ),
        (
            &format!("{chain} repeat_one"),
            "inc .. triple|b>",
            "sent fragment 0 twice",
        ),
    ];
    for (morphs, wiring, reason) in cases {
        let (program, input) = (program(morphs, wiring), format!("2 {} 6", splittable(5)));
        let ran = always(&program, &input, false);
        assert!(
            ran.errors().contains(reason) && ran.errors().contains(&splittable(5)),
            "{}",
            ran.errors()
        );
        assert_eq!(ran.outputs[0].split(' ').count(), 1);
        let ran = always(&program, &input, true);
        assert_eq!(
            (ran.outputs[0].split(' ').count(), ran.dead_letters.len()),
            (2, 1)
        );
        assert_eq!(ran.dead_letters[0]["message"]["parts"], 9);
    }
}

#[test]
fn a_fault_of_a_whole_message_is_the_same_in_every_mode() {
    let program = program("ones / picky / U'add", "picky|b>");
    let outcome = |fragment| {
        let ran = run(
            &program,
            &["1 3 5"],
            &with(fragment, Schedule::new(2, 4, 4, 0)),
        );
        (ran.errors(), ran.outputs)
    };
    assert_eq!(outcome(Fragment::Always), outcome(Fragment::Never));
    assert_eq!(outcome(Fragment::Auto), outcome(Fragment::Never));
}

#[test]
fn a_slow_message_is_split_when_a_worker_is_idle() {
    let network = network(&program("ones / slow / U'add", "slow|b>"));
    let pool = Pool::new(NonZeroUsize::new(2).unwrap()).unwrap();
    let boxes = |id: usize| Arc::new(definition(&network.vertices[id].name)) as _;
    let Started {
        run,
        mut inlets,
        outlets,
        ..
    } = Run::start(&network, boxes, Settings::default(), &pool);
    inlets[0].push(batch(&splittable(400)));
    inlets.remove(0).close();
    let reader = std::thread::spawn(move || {
        let first = outlets[0].wait_for_next().unwrap();
        assert_eq!(first[0].bytes(), b"{\"n\":400}\n");
    });
    assert_eq!(fragmented(&run.wait()), 1);
    reader.join().unwrap();
}
