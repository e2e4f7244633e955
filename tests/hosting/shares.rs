//! Nobody can take all that the server has.

use std::io;

use ak_tests::eventually;
use ak_tests::hosting::{Client, Connection, Server, Upload};
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::process::{Resource, Rlimit, setrlimit};

use crate::gzip;

fn with_files<const MOST: u64>() -> Server {
    let limit = || {
        let (current, maximum) = (Some(MOST), Some(MOST));
        setrlimit(Resource::Nofile, Rlimit { current, maximum }).map_err(io::Error::from)
    };
    // SAFETY: it makes one system call.
    unsafe { Server::start_after(limit) }
}

fn copier() -> Upload {
    Upload::default().file("app.ak", "net main (a | b) connect <a|~|b> end")
}

fn tenant_with_app(server: &Server, name: &str) -> Client {
    let tenant = server.tenant(name, "--rate 100000 --runs 1000");
    tenant.deploy("app", &copier()).has_status(201);
    tenant
}

#[test]
fn a_flood_from_one_tenant_or_a_stranger_leaves_room_for_the_others() {
    let server = with_files::<256>();
    let [alice, mallory] = ["alice", "mallory"].map(|name| tenant_with_app(&server, name));
    let stranger = server.stranger();
    type Flood = fn(&mut Connection);
    let floods: [(&Client, Flood); 5] = [
        (&mallory, |it| {
            it.begin("PUT", "/v1/apps/x", "content-length: 1000", b"")
        }),
        (&mallory, |it| {
            it.begin("POST", "/v1/apps/app/run", "content-length: 1000", b"")
        }),
        (&mallory, |it| {
            it.begin("GET", "/v1/apps", "accept: */*", b"")
        }),
        (&stranger, |it| drop(it.write(b"GET /healthz HTTP/1.1\r\n"))),
        (&stranger, |_| {}),
    ];
    for (client, begin) in floods {
        let mut oldest_run = alice.open("app");
        oldest_run.send("1");
        oldest_run.receive(1);
        let mut flood = Vec::from_iter((0..300).map(|_| client.connect()));
        flood.iter_mut().for_each(begin);

        stranger.get("/healthz").has_status(200);
        assert_eq!(alice.run("app", "1").output(), "1");
        alice.deploy("other", &copier()).says("deployed");
        oldest_run.send("2");
        assert_eq!(oldest_run.finish().output(), "2");
        // So the others were not served only because the whole flood had timed out.
        assert!(
            server
                .logged("request")
                .iter()
                .all(|it| it["status"] != 408)
        );
    }
}

#[test]
fn a_tenant_that_is_over_its_share_is_told_to_retry() {
    let server = with_files::<1024>();
    let mallory = tenant_with_app(&server, "mallory");
    let mut waiting = Vec::from_iter((0..40).map(|_| mallory.connect()));
    for connection in &mut waiting {
        connection.begin("PUT", "/v1/apps/x", "content-length: 1000", b"");
    }
    let is_answered = |it: &Connection| {
        let mut socket = [PollFd::new(it.socket(), PollFlags::IN)];
        poll(&mut socket, Some(&Timespec::default())) == Ok(1)
    };
    let first = eventually("an answer", || waiting.iter().position(is_answered));
    let refused = waiting[first].answer();
    refused.has_status(429).says("32 deploys");
    assert!(refused.header("retry-after").is_some());
}

#[test]
fn idle_workers_make_way() {
    let server = with_files::<128>();
    let tenants = Vec::from_iter((0..25).map(|n| tenant_with_app(&server, &format!("t{n}"))));
    for tenant in tenants.iter().chain(&tenants) {
        let runs = [(); 2].map(|()| {
            let mut run = tenant.open("app");
            run.send("1");
            assert_eq!(run.receive(1), "1");
            run
        });
        assert_eq!(runs.map(|run| run.finish().output()), ["", ""]);
    }
}

#[test]
fn unpacking_is_stopped_by_the_cpu_quota() {
    let server = Server::start("");
    let mallory = server.tenant("mallory", "--cpu 100ms");
    let nothing = gzip("").repeat(3_000_000);
    let answer = mallory.request("PUT", "/v1/apps/app", &nothing);
    assert_eq!(answer.has_status(429).error()["quota"], "cpu");
}
