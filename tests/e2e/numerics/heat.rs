use serde_json::{Value, json};

use super::{doubles, fragmentations, messages, output, same_output, sample, seeded};

const STEPS_BETWEEN_TESTS: u64 = 4;

fn rod(length: usize) -> Vec<f64> {
    let mut random = seeded(length);
    (0..length).map(|_| 100.0 * random()).collect()
}

fn message(rod: &Vec<f64>) -> Value {
    json!({"temperatures": rod})
}

fn settle(mut u: Vec<f64>, rate: f64, tolerance: f64) -> (u64, Vec<f64>) {
    let (inside, mut steps) = (1..u.len() - 1, 0);
    loop {
        let old = u.clone();
        for i in inside.clone() {
            u[i] += rate * (old[i - 1] - 2.0 * old[i] + old[i + 1]);
        }
        steps += 1;
        let is_near = |i: usize| (u[i] - (u[i - 1] + u[i + 1]) / 2.0).abs() <= tolerance;
        if steps % STEPS_BETWEEN_TESTS == 0 && inside.clone().all(is_near) {
            return (steps, u);
        }
    }
}

#[track_caller]
fn assert_within(error: f64, report: &Value, expected: &[f64]) {
    let found = doubles(&report["temperatures"]);
    assert_eq!(found.len(), expected.len());
    for (found, expected) in found.iter().zip(expected) {
        assert!((found - expected).abs() <= error, "{found} {expected}");
    }
}

#[test]
fn rods_follow_the_stencil_however_they_are_fragmented() {
    // The longest come first, so that the others would overtake them.
    let rods = [101, 35, 11, 5, 4, 3, 2].map(rod);
    let case = sample("heat", &rods.each_ref().map(message));
    let case = case.flags("--set rate=0.3 --set tolerance=0.2");
    let reports = same_output(&case, fragmentations());
    assert_eq!(reports.len(), rods.len());
    for (rod, report) in rods.into_iter().zip(reports) {
        let (steps, expected) = settle(rod, 0.3, 0.2);
        assert_eq!(report["steps"], steps);
        assert_within(1e-10, &report, &expected);
    }
}

#[test]
fn a_rod_settles_on_the_straight_line_between_its_ends() {
    for (length, rate) in [(3, 0.1), (8, 0.5), (21, 0.4)] {
        let rod = rod(length);
        let flags = format!("--set rate={rate} --set tolerance=1e-9 --fragment always");
        let reports = output(sample("heat", &[message(&rod)]).flags(&flags));
        let span = (length - 1) as f64;
        let slope = (rod[length - 1] - rod[0]) / span;
        let line = Vec::from_iter((0..length).map(|i| rod[0] + slope * i as f64));
        // The furthest that a rod with that tolerance can be is a parabola of this height.
        assert_within(1e-9 * span * span / 4.0, &reports[0], &line);
    }
}

#[test]
fn edges_of_any_sign_and_size_cross_the_synchroniser_exactly() {
    let rods = [1e300, -1e-310, -0.0].map(|scale| {
        let unit = [0.0, 1.0, -1.0, 0.5, 0.0, -0.25, 1.0];
        unit.map(|temperature| temperature * scale).to_vec()
    });
    let case = sample("heat", &rods.each_ref().map(message)).flags("--set tolerance=1e300");
    assert_eq!(same_output(&case, fragmentations()).len(), 3);
}

#[test]
fn chained_steps_share_one_cut_and_exchange_only_edges() {
    let case = sample("heat", &[message(&rod(7))]).with_stats();
    let ran = case.clone().flags("--fragment always --workers 2").run();
    let steps = messages(&ran.succeeded().stdout)[0]["steps"].as_u64();
    let rounds = steps.unwrap() / STEPS_BETWEEN_TESTS;
    let stats = ran.stats();
    let total = |name: &str, field: &str| -> u64 {
        let vertices = stats["vertices"].as_array().unwrap().iter();
        let named = vertices.filter(|vertex| vertex["name"] == name);
        named.map(|vertex| vertex[field].as_u64().unwrap()).sum()
    };
    assert_eq!(total("step", "fragmented"), 4 * rounds);
    assert_eq!(total("step", "fragments"), 4 * rounds * 5);
    assert_eq!(total("cut", "messages_in"), rounds);
    assert_eq!(total("exchange", "messages_out"), 3 * rounds * 5);

    let ran = case.flags("--fragment never").run();
    assert_eq!(ran.succeeded().vertex_count("step", "fragmented"), 0);
}

#[test]
fn a_rod_that_does_not_settle_in_time_is_set_aside() {
    let rods = [rod(30), vec![1.0, 2.0, 3.0]];
    let case = sample("heat", &rods.each_ref().map(message)).flags("--set limit=20");
    case.run().failed().said("has not settled in 20 steps");
    let ran = case.with_dead_letters().run();
    assert_eq!(
        ran.succeeded().output(),
        r#"{"steps":4,"temperatures":[1.0,2.0,3.0]}"#
    );
    assert_eq!(ran.set_aside(), message(&rods[0]).to_string());
}
