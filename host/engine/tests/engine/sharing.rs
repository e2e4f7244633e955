//! What the checker lets several hosts share gives, between them, what one host gives.

use std::num::NonZeroU64;

use ak_engine::Partition;
use proptest::prelude::*;

use crate::harness::{Schedule, Simulation, network, run};
use crate::properties::seeded;

const PARTS: &str = r"
synch big (_1:d | _1:d) { start: on _1.(n) & n > 3 send this => _1; on _1.(n) & n <= 3 && n > 1 send (n = 0) => _1; on _1.else; }
synch ranked (_1 | _1) { start: on _1.(n) & n % 3 send this => _1; elseon _1 send (n = 3) => _1; }
synch until [step] (x:d | x:d, go:d) { start: on x.(n) & n % step = 0 send this => x; on x.else send this => go; }
net climb (x | x) connect (until[5] .. <go|inc|x>)* end
net round (a | x) connect (<a,back|~|y> .. <y|until[7]|x,up> .. <up|inc|back>)\ end
net diamond (_1 | _1) connect <_1|parity|e,o> .. (<e|inc|p> || <o|triple|q>) .. <p,q|~|_1> end
pure net i:two (_1 | _1) connect range .. flatten .. take[2] end
synch in_turn (_1 | _1) { start: on _1 send this => _1; on _1.(n) & n > 2; }
synch overlap (_1 | _1) { start: on _1.(n) & n > 2 send this => _1; on _1.(n) & n < 4; }
synch trailer (_1 | _1) { start: on _1 send this => _1; on _1.@0 send (n = 0) => _1; }
synch until_3 (_1 | _1) { start: on _1.(n) & n = 3 send @0 => _1; on _1.else send this => _1; }
synch stamp (_1:1 | _1:1) { start: on _1 send (n = 1) => _1; }
net self_zip (_1 | _1) connect <_1|~|p,q> .. <p,q|zip|_1> end
net self_mul (_1 | _1) connect <_1|~|p,q> .. <q|range|r> .. <p,r|mul|_1> end
tab [n:100] synch second (_1 | _1) { start: on _1 goto wait; wait: on _1 send this => _1 goto start; }
tab [n:12] synch census (_1 | _1) { state int(8) seen; start: on _1.@0 send (n = 100 * n + seen) => _1; on _1.else do seen := seen + 1; }
net around (_1 | _1) connect <_1|~|p,q> .. <p|second|r> .. <q,r|~|_1> end
";
const STATELESS: [&str; 11] = [
    "inc",
    "evens",
    "picky",
    "big",
    "ranked",
    "<_1|climb|_1>",
    "<_1|round|_1>",
    "diamond",
    "range .. add",
    "few .. range .. double .. compose .. flatten",
    "two .. flatten",
];

fn program(wiring: &str) -> String {
    format!("{PARTS}net main (a | b) connect <a|inc .. {wiring} .. inc|b> end")
}

fn sorted(stream: &str) -> Vec<&str> {
    let mut words = Vec::from_iter(stream.split_whitespace());
    words.sort();
    words
}

#[test]
fn a_net_with_state_is_refused_by_the_vertex_that_has_it() {
    for (wiring, culprit, why) in [
        ("add", "add", "may span"),
        ("range .. add .. add", "add", "may span"),
        ("range .. flatten .. add", "add", "may span"),
        ("inc .. number", "number", "remembers"),
        ("in_turn", "in_turn", "take turns"),
        ("overlap", "overlap", "take turns"),
        ("trailer", "trailer", "for a mark or an end"),
        ("range .. stamp .. flatten", "stamp", "for a mark or an end"),
        ("until_3", "until_3", "may close"),
        ("self_zip", "zip", "remembers"),
        ("self_mul", "mul", "pairs"),
        ("second", "second", "remembers"),
        ("range", "no marks", "has depth 1"),
    ] {
        let error = network(&program(wiring)).separated().unwrap_err();
        assert!(
            error.title.contains(culprit) && error.labels[0].message.contains(why),
            "{wiring}: {error:?}"
        );
    }
    for (wiring, words) in [
        ("inc", "has none"),
        ("second .. add", "`add`"),
        ("second .. census", "`census`"),
        ("around", "the same to `b`"),
    ] {
        let error = network(&program(wiring)).vertex_to_partition().unwrap_err();
        assert!(error.title.contains(words), "{wiring}: {error:?}");
    }
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn a_separated_net_gives_each_message_its_own_results(
        stages in prop::collection::vec(prop::sample::select(&STATELESS[..]), 1..4),
        numbers in prop::collection::vec(0..20u32, 1..8),
        schedule in Schedule::any(),
    ) {
        let (program, schedule) = (program(&stages.join(" .. ")), schedule.with_dead_letters(true));
        let input = |separator: &str| String::from_iter(numbers.iter().map(|n| format!("{n} {separator}")));
        let whole = run(&program, &[&input("")], &schedule);
        let separated = Simulation::of(network(&program).separated().unwrap(), &[&input("@1 ")], &schedule).finish();
        let unmarked = separated.outputs[0].replace("@2", "");
        prop_assert_eq!(sorted(&unmarked), sorted(&whole.outputs[0]));
        prop_assert_eq!(separated.dead_letters.len(), whole.dead_letters.len());
        let results = Vec::from_iter(separated.outputs[0].split("@2"));
        prop_assert_eq!(results.len(), numbers.len() + 1);
        let alone = run(&program, &[&numbers[0].to_string()], &schedule);
        prop_assert_eq!(sorted(results[0]), sorted(&alone.outputs[0]));
    }

    #[test]
    fn the_members_of_a_partition_give_each_result_once(
        table in prop::sample::select(vec!["second", "census"]),
        numbers in prop::collection::vec(0..11u32, 0..40),
        count in 1..5u64,
        schedule in Schedule::any(),
    ) {
        let (program, input) = (program(&format!("inc .. {table} .. triple")), String::from_iter(numbers.iter().map(|n| format!("{n} "))));
        let table = network(&program).vertex_to_partition().unwrap();
        let share = |member| {
            let mut schedule = schedule.clone();
            schedule.settings.partition = Some((table, Partition { member, count: NonZeroU64::new(count).unwrap() }));
            run(&program, &[&input], &schedule).outputs.remove(0) + " "
        };
        let (shares, whole) = (String::from_iter((1..=count).map(share)), run(&program, &[&input], &schedule));
        prop_assert_eq!(sorted(&shares), sorted(&whole.outputs[0]));
    }
}

#[test]
fn the_owner_of_an_index_never_changes() {
    let count = NonZeroU64::new(3).unwrap();
    let owner = |index| (1..=3).find(|&member| Partition { member, count }.owns(&[index]));
    // SplitMix64 of 0 and of 1 is 0xe220a8397b1dcdaf and 0x910a2dec89025cc1.
    assert_eq!(
        [0, 1].map(owner),
        [0xe220a8397b1dcdaf_u64, 0x910a2dec89025cc1].map(|hash| Some(hash % 3 + 1))
    );
}
