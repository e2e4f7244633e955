//! Stored snapshots still resume, and bad ones are refused. The harness tests that new ones resume.

use std::collections::BTreeMap;

use ak_engine::{Fragment, Snapshot, format1};
use proptest::prelude::*;
use proptest::test_runner::{RngAlgorithm, TestRng};
use serde::Deserialize;
use serde::de::IgnoredAny;

use crate::harness::{Schedule, Simulation};
use crate::properties::seeded;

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
const FIXTURES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../tests/fixtures");
const STEPS: [usize; 3] = [30, 120, 400];

fn fixture(format: u32, steps: usize) -> Vec<u8> {
    std::fs::read(format!(
        "{FIXTURES}/snapshots-format-{format}/after-{steps}-steps.cbor"
    ))
    .unwrap()
}

fn decode(format: u32, bytes: &[u8]) -> Option<Snapshot> {
    match format {
        1 => minicbor_serde::from_slice::<format1::Snapshot>(bytes)
            .ok()
            .map(Snapshot::from),
        _ => minicbor_serde::from_slice(bytes).ok(),
    }
}

/// Nothing is read until the snapshot, so all the output is in it or yet to come.
fn unread(program: &str) -> Simulation {
    let mut schedule = Schedule::new(3, 3, 2, 0);
    schedule.settings.fragment = Fragment::Always;
    let mut simulation = Simulation::new(program, &[INPUT], &schedule);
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

/// A simulation whose input has been closed, as it had been when the fixtures were saved.
fn fed(program: &str) -> Simulation {
    let mut simulation = unread(program);
    simulation.settle();
    simulation
}

fn resumes_to_the_same_output(format: u32, program: &str) {
    let expected = finish(unread(PROGRAM));
    assert!(expected.iter().all(|output| !output.is_empty()));
    for steps in STEPS {
        let mut simulation = fed(program);
        simulation
            .try_resume(decode(format, &fixture(format, steps)).unwrap())
            .unwrap();
        assert_eq!(finish(simulation), expected);
    }
}

fn refusal(program: &str, bytes: &[u8]) -> String {
    fed(program)
        .try_resume(decode(2, bytes).unwrap())
        .unwrap_err()
        .to_string()
}

/// Replaces the first `old` by `new`, which must be as long.
fn edited(old: &[u8], new: &[u8]) -> Vec<u8> {
    let mut bytes = fixture(2, 30);
    let at = bytes.windows(old.len()).position(|it| it == old).unwrap();
    bytes[at..][..old.len()].copy_from_slice(new);
    bytes
}

#[test]
fn snapshots_of_format_1_resume_to_the_same_output() {
    resumes_to_the_same_output(1, PROGRAM);
}

#[test]
fn snapshots_of_format_2_resume_to_the_same_output() {
    resumes_to_the_same_output(2, PROGRAM);
}

#[test]
fn state_finds_its_vertex_after_the_program_has_been_rearranged() {
    let (pairs, tripled) = (
        "<a5|range .. flatten .. second|pairs>",
        "<a6|triple|tripled>",
    );
    let moved = PROGRAM.replace(
        &format!("{pairs} || {tripled}"),
        &format!("{tripled} ||\n{pairs}"),
    );
    assert_ne!(moved, PROGRAM);
    resumes_to_the_same_output(2, &moved);
}

#[test]
fn records_go_by_names_from_the_program() {
    #[derive(Deserialize)]
    struct Network {
        root: Scope,
    }
    #[derive(Deserialize)]
    struct Scope {
        vertices: BTreeMap<String, IgnoredAny>,
        channels: BTreeMap<String, IgnoredAny>,
    }
    let mut simulation = Simulation::new(
        "net twice (_1 | _1) connect inc .. inc end
net main (a | b) connect <a|twice .. add|b> end",
        &["1"],
        &Schedule::new(1, 1, 1, 0),
    );
    let (_, Network { root }): (IgnoredAny, _) =
        minicbor_serde::from_slice(&simulation.save().unwrap()).unwrap();
    assert_eq!(
        Vec::from_iter(root.vertices.keys()),
        [
            "input:a",
            "main/add",
            "main/twice/inc",
            "main/twice/inc#2",
            "output:b"
        ]
    );
    assert_eq!(
        Vec::from_iter(root.channels.keys()),
        [
            "main/add.1",
            "main/twice/inc#2.1",
            "main/twice/inc.1",
            "output:b.1"
        ]
    );
}

#[test]
fn an_idle_run_saves_the_same_bytes_again() {
    let mut simulation = fed(PROGRAM);
    assert_eq!(simulation.save().unwrap(), simulation.save().unwrap());
}

#[test]
fn an_unknown_version_kind_or_name_is_refused() {
    assert_eq!(
        refusal(PROGRAM, &edited(b"channel\x01", b"channel\x07")),
        "it has version 7 of the `channel` record, and this ak-host knows version 1"
    );
    assert_eq!(
        refusal(
            PROGRAM,
            &edited(b"series\x67version\x01", b"series\x67version\x02")
        ),
        "it has version 2 of the `series` record, and this ak-host knows version 1, at `main/climb/*`"
    );
    assert_eq!(
        refusal(PROGRAM, &edited(b"series", b"window")),
        "it has state of the kind `window` where the program needs `series`, at `main/climb/*`"
    );
    assert_eq!(
        refusal(&PROGRAM.replace("second", "other"), &fixture(2, 30)),
        "it has a record of `main/second`, which is not in the program"
    );
    assert_eq!(
        refusal(
            &PROGRAM.replace("|triple|", "|triple .. inc|"),
            &fixture(2, 30)
        ),
        "it has no record of the program's `main/inc`"
    );
}

/// Most bytes are names, and a wrong name is simply refused. So this changes only small numbers,
/// booleans and the digits of messages, which leaves the CBOR well formed more often than not.
fn damage(bytes: &mut [u8], rng: &mut TestRng) {
    loop {
        let byte = &mut bytes[rng.random_range(0..bytes.len())];
        *byte = match *byte {
            0x00..=0x17 => rng.random_range(0..=5),
            0xf4..=0xf5 => *byte ^ 1,
            b'0'..=b'9' => rng.random(),
            _ => continue,
        };
        return;
    }
}

#[test]
fn a_damaged_snapshot_is_refused_or_runs_and_never_panics() {
    let mut rng = TestRng::from_seed(RngAlgorithm::ChaCha, &[7; 32]);
    let (mut refused, mut resumed) = (0, 0);
    for case in 0..seeded(120).cases as usize {
        let format = 1 + case as u32 % 2;
        let mut bytes = fixture(format, STEPS[case % 3]);
        (0..3).for_each(|_| damage(&mut bytes, &mut rng));
        let mut simulation = unread(PROGRAM);
        if decode(format, &bytes).is_none_or(|it| simulation.try_resume(it).is_err()) {
            refused += 1;
            continue;
        }
        resumed += 1;
        simulation
            .actors
            .iter_mut()
            .for_each(|actor| actor.is_stalled = false);
        simulation.take_steps(300);
        // A panic in a job becomes this fault.
        let faults = simulation.run.outcome_so_far().faults;
        assert!(
            faults.iter().all(|it| it.headline != "the host failed"),
            "case {case}"
        );
    }
    assert!(refused > 0 && resumed > 0, "{refused} and {resumed}");
}

#[test]
fn a_check_of_a_passport_is_saved_with_what_it_has_let_through() {
    let program = "vertex inc < {n: int} | | {n: int} >
        synch pass (_1 | _1) { start: on _1 send this => _1; }
        net main (a | b) connect <a|pass .. inc|b> end";
    let input = r#"1 2 {"n":"x"} 3 4 5 {"n":"y"} 6 7 8 9"#;
    for schedule in Schedule::several().map(|it| it.with_dead_letters(true)) {
        let saved = Simulation::new(program, &[input], &schedule).save();
        let (saved, kind) = (saved.unwrap(), b"schema_check");
        assert!(saved.windows(kind.len()).any(|it| it == kind));
        let ran = Simulation::new(program, &[input], &schedule).finish();
        assert_eq!(ran.outputs, ["2 3 4 5 6 7 8 9 10"]);
        assert_eq!(ran.dead_letters.len(), 2);
    }
}
