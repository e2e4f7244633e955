use astrakahn::testing::{TestBox, Value, json};

fn rod(temperatures: &[f64]) -> Vec<Value> {
    run("load", vec![json!({"temperatures": temperatures})])
}

fn run(name: &str, inputs: Vec<Value>) -> Vec<Value> {
    TestBox::new(name).run(inputs).outputs.remove(0)
}

fn step(rods: Vec<Value>) -> Vec<Value> {
    let mut step = TestBox::with_parameters("step", json!({"rate": 0.25})).unwrap();
    step.run(rods).outputs.remove(0)
}

#[test]
fn a_step_spreads_heat_and_leaves_the_ends() {
    assert_eq!(
        run("report", step(rod(&[-4.0, 0.0, 8.0, 0.0, 0.0]))),
        [json!({"steps": 1, "temperatures": [-4.0, 1.0, 4.0, 2.0, 0.0]})]
    );
}

#[test]
fn stepping_the_pieces_is_stepping_the_whole() {
    let whole = rod(&[9.1, -0.3, 7.0, 1e-9, 4.4, -2.5, 0.0]);
    for parts in 1..=7 {
        let mut uncut = whole.clone();
        uncut[0]["parts"] = parts.into();
        let pieces = run("cut", uncut);
        assert_eq!(pieces.len(), parts.min(5));
        let welded = TestBox::new("weld").reduce(step(pieces)).outputs.remove(0);
        assert_eq!(welded, step(whole.clone()));
    }
}

#[test]
fn a_rod_is_settled_sent_on_or_refused() {
    let convergence = json!({"tolerance": 0.5, "limit": 1});
    let (near, far) = (rod(&[0.0, 1.5, 2.0]), rod(&[0.0, 9.0, 2.0]));
    let mut judge = TestBox::with_parameters("judge", convergence).unwrap();
    let outcome = judge.run([near, far.clone(), step(far)].concat());
    let settled: Vec<_> = outcome.outputs[0]
        .iter()
        .map(|rod| &rod["settled"])
        .collect();
    assert_eq!(settled, [1, 0]);
    assert!(outcome.reasons()[0].contains("has not settled"));
}

#[test]
fn an_unstable_rate_is_an_error_of_set_up() {
    for rate in [-0.1, 0.0, 0.51] {
        let error = TestBox::with_parameters("step", json!({"rate": rate})).err();
        assert!(error.unwrap().contains("at most 0.5"));
    }
}

#[test]
fn a_rod_without_two_ends_or_too_hot_to_add_up_is_refused() {
    let rods = [json!([1]), json!([0, -1e308, 0])].map(|rod| json!({"temperatures": rod}));
    let outcome = TestBox::new("load").run(rods);
    assert!(outcome.reasons()[0].contains("two ends"));
    assert!(outcome.reasons()[1].contains("-1e308 is beyond"));
}
