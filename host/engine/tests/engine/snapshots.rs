//! Snapshots of a released format still resume. The harness tests that new ones do.

use ak_engine::Fragment;

use crate::harness::{Schedule, Simulation};

/// It has a vertex of every kind.
const PROGRAM: &str = r"
synch until [step] (x:d | x:d, go:d) { start: on x.(n) & n % step = 0 send this => x; on x.else send this => go; }
tab [n:1000] synch second (_1 | _1) { store held:_1; start: on _1 do held := this goto wait; wait: on _1 send held => _1 goto start; }
pure net i:units (_1 | _1) connect range end
pure net mu:total (_1 | _1) connect add end
net climb (x | x) connect (until[5] .. <go|inc|x>)* end
net round (a | x) connect (<a,back|~|y> .. <y|until[7]|x,up> .. <up|inc|back>)\ end
net main (a | sums, pure, climbed, looped, pairs, tripled)
morph (parts) { ones / triple / U'add }
connect <a|~|a1,a2,a3,a4,a5,a6> .. (
     <a1|range .. double .. compose|sums> || <a2|units .. total|pure>
  || <a3|range .. flatten .. <_1|climb|_1> .. counted|climbed> || <a4|range .. flatten .. <_1|round|_1> .. counted|looped>
  || <a5|range .. flatten .. second|pairs> || <a6|triple|tripled>)
end
synch counted (_1 | _1) { state int(64) sum; start: on _1.(n) do sum := sum + n; on _1.@0 send (n = sum) => _1; }
";
const INPUT: &str = r#"{"n":30,"parts":4} {"n":20,"parts":2} {"n":25,"parts":3}"#;
const FIXTURES: &str = concat!(
    env!("CARGO_MANIFEST_DIR"),
    "/../../tests/fixtures/snapshots-format-1"
);

/// Nothing is read until the snapshot, so all the output is in it or yet to come.
fn unread() -> Simulation {
    let mut schedule = Schedule::new(3, 3, 2, 0);
    schedule.settings.fragment = Fragment::Always;
    let mut simulation = Simulation::new(PROGRAM, &[INPUT], &schedule);
    simulation.actors[1..]
        .iter_mut()
        .for_each(|reader| reader.is_stalled = true);
    simulation
}

fn finish(mut simulation: Simulation) -> Vec<String> {
    simulation
        .actors
        .iter_mut()
        .for_each(|actor| actor.is_stalled = false);
    let ran = simulation.finish();
    assert_eq!(ran.errors(), "");
    ran.outputs
}

#[test]
fn snapshots_of_format_1_resume_to_the_same_output() {
    let expected = finish(unread());
    assert!(expected.iter().all(|output| !output.is_empty()));
    for steps in [30, 120, 400] {
        let mut simulation = unread();
        // Its input had been closed.
        simulation.settle();
        simulation.resume(&std::fs::read(format!("{FIXTURES}/after-{steps}-steps.cbor")).unwrap());
        assert_eq!(finish(simulation), expected);
    }
}
