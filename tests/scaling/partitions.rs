//! A table spread over hosts.

use ak_tests::Case;
use ak_tests::nats::Nats;

use crate::{SLOW, next_checkpoint, publish, read, sorted};

fn keyed(field: &str, keys: impl Iterator<Item = i32>) -> String {
    String::from_iter(keys.map(|key| format!(r#"{{"key":{},"{field}":{key}}} "#, key * 3)))
}

#[test]
fn a_join_on_three_hosts_gives_each_pair_once_and_then_one_end() {
    let nats = Nats::start();
    let (left, right) = (keyed("p", 0..6000), keyed("q", (0..6000).rev()));
    publish(&nats.url("p"), &left);
    publish(&nats.url("q"), &right);
    let case = || {
        Case::new(format!(
            "net main (p, q | b) connect <p,q|join .. {SLOW} .. {SLOW}|b> end"
        ))
    };
    let expected = sorted(
        &case()
            .input("p", &left)
            .input("q", &right)
            .run()
            .succeeded()
            .output(),
    );
    let member = |share: &str, output: &str| {
        let streams = format!(
            "--in p={} --in q={} --out {}",
            nats.url("p"),
            nats.url("q"),
            nats.url(output)
        );
        case().flags(&format!(
            "{streams} --partition {share} --checkpoint state --checkpoint-every 20ms"
        ))
    };

    let unlucky = member("2/3", "out");
    let mut live = unlucky.start();
    next_checkpoint(&unlucky, &mut live).unwrap();
    live.kill();
    for share in ["1/3", "3/3"] {
        member(share, "out").run().succeeded();
    }
    assert!((3000..6000).contains(&nats.count("out")));
    unlucky.run().succeeded().said("resuming");
    assert!(sorted(&read(&nats.url("out"))) == expected);
    assert_eq!(nats.count("out"), 6001);

    // Members may be counted from 0, and may finish together.
    for live in ["0/2", "1/2"].map(|share| member(share, "again").start()) {
        live.wait().succeeded();
    }
    assert!(sorted(&read(&nats.url("again"))) == expected);
    assert_eq!(nats.count("again"), 6001);
}

#[test]
fn state_outside_the_table_is_refused() {
    let case = Case::new("net main (p, q | b) connect <p,q|join .. number|b> end");
    case.clone()
        .flags("--partition 1/2")
        .subcommand("check")
        .was_refused()
        .said("`number` has state");
    case.flags("--partition 3/2")
        .subcommand("check")
        .was_refused()
        .said("write I/N");
}
