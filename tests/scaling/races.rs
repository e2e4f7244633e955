//! Hosts that start together, when another is the first to create what both need.

use std::io::{self, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use ak_tests::Case;
use ak_tests::nats::Nats;
use serde_json::json;

use crate::{publish, read};

/// Runs `inc` as a group, through a proxy that holds back `request` until `rival` has acted.
fn lose_race(nats: &Nats, request: &'static str, rival: impl FnOnce()) {
    let proxy = TcpListener::bind("127.0.0.1:0").unwrap();
    let (address, port) = (proxy.local_addr().unwrap(), nats.port);
    let (hold, held) = mpsc::channel();
    thread::spawn(move || {
        for mut host in proxy.incoming().map(Result::unwrap) {
            let mut server = TcpStream::connect(("127.0.0.1", port)).unwrap();
            let mut back = (server.try_clone().unwrap(), host.try_clone().unwrap());
            thread::spawn(move || io::copy(&mut back.0, &mut back.1));
            let hold = hold.clone();
            thread::spawn(move || {
                let mut chunk = [0; 1 << 16];
                while let Ok(length @ 1..) = host.read(&mut chunk) {
                    if String::from_utf8_lossy(&chunk[..length]).contains(request) {
                        let (release, released) = mpsc::channel::<()>();
                        let _ = hold.send(release);
                        let _ = released.recv();
                    }
                    let _ = server.write_all(&chunk[..length]);
                }
            });
        }
    });
    publish(&nats.url("in"), "1 2 3");
    let case = Case::chain("inc").flags(&format!(
        "--group workers --in nats://{address}/in --out nats://{address}/out"
    ));
    let member = case.start();
    let release = held.recv_timeout(Duration::from_secs(60)).unwrap();
    rival();
    drop((release, held));
    member.wait().succeeded();
    assert_eq!(read(&nats.url("out")), "2 3 4");
}

#[test]
fn a_stream_that_another_has_just_created_is_used() {
    let nats = Nats::start();
    lose_race(&nats, "STREAM.CREATE", || {
        nats.ask(
            "STREAM.CREATE.FIRST",
            json!({"name": "FIRST", "subjects": ["out"]}),
        );
    });
    assert_eq!(nats.stream_of("out"), "FIRST");
}

#[test]
fn a_consumer_that_another_has_just_created_is_used() {
    let nats = Nats::start();
    lose_race(&nats, "CONSUMER.CREATE", || {
        let stream = nats.stream_of("in");
        let config =
            json!({"durable_name": "workers", "filter_subject": "in", "ack_policy": "explicit"});
        nats.ask(
            &format!("CONSUMER.CREATE.{stream}.workers.in"),
            json!({"stream_name": stream, "config": config}),
        );
    });
}
