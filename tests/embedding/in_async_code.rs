//! Calls from a task of the embedder's own tokio runtime.

use std::sync::mpsc;

use ak_runtime::{Host, Options};
use ak_tests::nats::Nats;
use ak_tests::{Case, paths};

use crate::bound;

fn load_a_box_that_prints_during_set_up() {
    let case = Case::chain(r#"greet[greeting="hello"]"#);
    let (log, printed) = mpsc::channel();
    let host = Host::new(Some(paths::cache()), move |name, line| {
        log.send(format!("{name}: {line}")).unwrap();
    });
    let options = Options {
        boxes: vec![paths::test_boxes("probes")],
        ..Options::default()
    };
    host.load(&case.path("app.ak"), options).unwrap();
    assert_eq!(printed.try_recv().unwrap(), "greet: hello");
}

#[tokio::test]
async fn a_program_loads_on_a_runtime_with_one_thread() {
    load_a_box_that_prints_during_set_up();
}

#[tokio::test(flavor = "multi_thread")]
async fn a_program_loads_in_a_spawned_task() {
    let task = tokio::spawn(async { load_a_box_that_prints_during_set_up() });
    task.await.unwrap();
}

#[tokio::test]
async fn a_run_opens_a_subject() {
    let (nats, case) = (Nats::start(), Case::chain("~").input("a", "1 2"));
    let options = Options {
        inputs: bound(case.path("a.jsonl")),
        outputs: bound(nats.url("out")),
        ..Options::default()
    };
    let program = Host::new(None, |_, _| {}).load(&case.path("app.ak"), options);
    assert!(program.unwrap().run_on_files().unwrap().faults.is_empty());
    assert_eq!(nats.count("out"), 3);
}
