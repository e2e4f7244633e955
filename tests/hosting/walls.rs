//! One tenant's misdeeds and misfortunes stay its own.

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread;

use ak_tests::hosting::{Client, Server, Upload};
use ak_tests::{eventually, paths, stream};
use rustix::process::{Signal, kill_process};

use crate::serving;

fn hostile(name: &str) -> Upload {
    let upload = Upload::chain(name).boxes(&paths::sample_boxes("hostile"));
    match name {
        // On a busy machine, so short a time could stop another box before its own limit does.
        "spin" => upload.file("ak.yaml", "timeout: 500ms"),
        _ => upload,
    }
}

fn misbehave(mallory: &Client) {
    for (name, words) in [
        ("spin", "time limit"),
        ("hog", "memory"),
        ("dive", "stack"),
        ("crash", "unlucky"),
        ("garbage", "garbage"),
        ("greedy", "credit"),
        ("stall", "stall"),
    ] {
        mallory.deploy(name, &hostile(name)).has_status(201);
        let error = mallory.run(name, "13").error();
        assert!(
            error["message"].as_str().unwrap().contains(words),
            "{error}"
        );
    }
    for name in ["nap", "snoop", "tally"] {
        mallory.deploy(name, &hostile(name)).has_status(201);
    }
    assert_eq!(mallory.run("nap", "13").output(), "13");
    assert_eq!(mallory.run("snoop", "13").output(), r#"{"env":0,"dirs":0}"#);
    for _ in 0..3 {
        // No instance serves two runs.
        assert_eq!(mallory.run("tally", "13").output(), "1");
    }
}

#[test]
fn a_tenant_is_served_while_another_runs_every_hostile_box_and_loses_its_worker() {
    let (server, alice) = serving("", "--rate 1000000", &Upload::chain("range .. add"));
    let (mallory, is_over) = (server.tenant("mallory", ""), AtomicBool::new(false));
    let mut long_run = alice.open("app");
    long_run.send("3 0");
    thread::scope(|scope| {
        let attacks = scope.spawn(|| {
            misbehave(&mallory);
            let mut run = mallory.open("nap");
            run.send("1");
            assert_eq!(run.receive(1), "1");
            kill_process(server.worker_of("mallory"), Signal::KILL).unwrap();
            assert_eq!(run.answer().error()["code"], "worker_died");
            assert_eq!(mallory.run("nap", "2").output(), "2");
            is_over.store(true, Relaxed);
        });
        let (mut connection, input) = (alice.connect(), stream::to_lines("100 1000"));
        while !attacks.is_finished() {
            let answer = connection.request("POST", "/v1/apps/app/run", input.as_bytes());
            assert_eq!(answer.output(), "5050 500500");
            long_run.send("0");
            thread::sleep(std::time::Duration::from_millis(20));
        }
    });
    assert!(is_over.into_inner());
    long_run.send("4");
    assert_eq!(long_run.finish().output(), "6 10");
    server.stranger().get("/healthz").has_status(200);
    assert_eq!(server.logged("worker died").len(), 1);
}

#[test]
fn a_worker_is_confined_as_the_log_says() {
    let (server, alice) = serving("", "", &Upload::chain("inc"));
    alice.run("app", "1").output();
    let worker = format!("/proc/{}", server.worker_of("alice").as_raw_nonzero());
    let read = |name: &str| fs::read_to_string(format!("{worker}/{name}")).unwrap();
    let walls = server.wait_for_log("walls");
    // The server tries to open the database from a confined process, and reports what happened.
    // SAFETY: with this flag the call only returns a number.
    let landlock = unsafe { libc::syscall(libc::SYS_landlock_create_ruleset, 0, 0, 1) };
    assert_eq!(walls["landlock"], landlock > 0);
    assert_eq!(walls["seccomp"], true);
    for line in ["NoNewPrivs:\t1", "Seccomp:\t2", "CapEff:\t0000000000000000"] {
        assert!(read("status").contains(line), "{}", read("status"));
    }
    let limits = read("limits");
    let limit = |name| {
        limits
            .lines()
            .find_map(|line| line.strip_prefix(name)?.split_whitespace().next())
    };
    // Its one file, of keyed state, is held to the `storage` quota.
    assert_eq!(limit("Max file size"), Some("2147483648"));
    assert!(limit("Max data size").unwrap().parse::<u64>().is_ok());
    let environment = read("environ");
    let settings = environment.split_terminator('\0');
    assert_eq!(
        Vec::from_iter(settings.map(|setting| setting.split_once('=').unwrap().0)),
        [
            "MALLOC_ARENA_MAX",
            "RAYON_NUM_THREADS",
            "TOKIO_WORKER_THREADS"
        ]
    );
    for descriptor in fs::read_dir(format!("{worker}/fd")).unwrap() {
        let target = fs::read_link(descriptor.unwrap().path()).unwrap_or_default();
        assert!(
            !target.to_string_lossy().contains("ak-host.db"),
            "{target:?}"
        );
    }
}

#[test]
fn compiled_code_is_not_shared_between_tenants() {
    let (server, _) = serving("", "", &Upload::chain("inc"));
    server
        .tenant("bob", "")
        .deploy("app", &Upload::chain("inc"))
        .has_status(201);
    let inodes = ["1", "2"].map(|tenant| {
        let first = |folder| fs::read_dir(folder).unwrap().next().unwrap().unwrap();
        let version = first(server.path("data/tenants").join(tenant)).path();
        first(version.join("compiled")).metadata().unwrap().ino()
    });
    assert_ne!(inodes[0], inodes[1]);
}

#[test]
fn workers_die_with_their_server() {
    let (mut server, alice) = serving("", "", &Upload::chain("range .. add"));
    assert_eq!(alice.run("app", "2").output(), "3");
    let mut run = alice.open("app");
    run.send("1000000000000");
    let status = format!(
        "/proc/{}/status",
        server.worker_of("alice").as_raw_nonzero()
    );
    server.kill();
    eventually("the worker ends", || {
        fs::read_to_string(&status)
            .map_or(true, |status| status.contains("zombie"))
            .then_some(())
    });
}

/// Has the kernel answer as one without Landlock does. Before Linux 6.2 that is as good as it is
/// at stopping truncation.
fn hide_landlock() -> std::io::Result<()> {
    let step = |code: u32, jf, k| libc::sock_filter {
        code: code as u16,
        jt: 0,
        jf,
        k,
    };
    let mut steps = [
        step(libc::BPF_LD | libc::BPF_W | libc::BPF_ABS, 0, 0),
        step(
            libc::BPF_JMP | libc::BPF_JEQ,
            1,
            libc::SYS_landlock_create_ruleset as u32,
        ),
        step(
            libc::BPF_RET,
            0,
            libc::SECCOMP_RET_ERRNO | libc::ENOSYS as u32,
        ),
        step(libc::BPF_RET, 0, libc::SECCOMP_RET_ALLOW),
    ];
    let filter = libc::sock_fprog {
        len: steps.len() as u16,
        filter: steps.as_mut_ptr(),
    };
    // SAFETY: the kernel only reads the filter, which outlives the call.
    let failed = unsafe {
        libc::prctl(libc::PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) != 0
            || libc::prctl(libc::PR_SET_SECCOMP, libc::SECCOMP_MODE_FILTER, &filter) != 0
    };
    match failed {
        true => Err(std::io::Error::last_os_error()),
        false => Ok(()),
    }
}

#[test]
fn a_worker_cannot_empty_a_file_even_without_landlock() {
    // SAFETY: it makes two system calls.
    let server = unsafe { Server::start_after(hide_landlock) };
    let walls = server.wait_for_log("walls");
    assert_eq!(
        (&walls["landlock"], &walls["truncation"]),
        (&false.into(), &true.into())
    );
    let alice = server.tenant("alice", "");
    alice.deploy("app", &Upload::chain("inc")).has_status(201);
    assert_eq!(alice.run("app", "1").output(), "2");
}
