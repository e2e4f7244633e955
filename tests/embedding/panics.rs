//! A thread that panics is not a reader that has had enough.

use std::thread;

use ak_runtime::{Controls, Ending, Host, Options, Program};
use ak_tests::Case;

use crate::bound;

fn load(case: &Case, options: Options) -> Program {
    let host = Host::new(None, |_, _| {});
    host.load(&case.path("app.ak"), options).unwrap()
}

#[test]
fn a_writer_that_panics_fails_the_run_and_leaves_it_unfinished() {
    let case = Case::chain("~").input("a", "1 2");
    let options = Options {
        inputs: bound(case.path("a.jsonl")),
        // A writer calls `hide` before it first writes to a terminal.
        outputs: bound("/dev/ptmx"),
        checkpoint: Some(case.path("state")),
        ..Options::default()
    };
    let program = load(&case, options);
    let controls = Controls::default().with_progress(|_| {}, || panic!("as planned"));
    let faults = program.run_with(&controls).unwrap().faults;
    assert!(
        faults.iter().any(|fault| fault.reason.contains("panicked")),
        "{faults:?}"
    );
    assert_eq!(program.run_on_files().unwrap().ending, Ending::Ran);
}

#[test]
fn a_receiver_that_panics_fails_its_session() {
    let mut session = load(&Case::chain("~"), Options::default())
        .session()
        .unwrap();
    let (sender, receiver) = (session.sender("a").unwrap(), session.receiver("b").unwrap());
    sender.send(&1).unwrap();
    let reading = thread::spawn(|| {
        receiver
            .messages::<String>()
            .for_each(|text| drop(text.unwrap()))
    });
    assert!(reading.join().is_err());
    sender.close();
    assert!(session.finish().unwrap_err().reason.contains("panicked"));
}
