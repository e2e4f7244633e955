//! A real server on loopback: many tenants, the cost of a run, fair shares, and leaks.

use std::fs;
use std::sync::Barrier;
use std::thread;
use std::time::{Duration, Instant};

use ak_tests::hosting::{Client, Connection, Server, Upload};
use ak_tests::paths;

use crate::measure::median;
use crate::report::Targets;
use crate::{Options, Result};

const UNLIMITED: &str = "--rate 10000000 --cpu 1000h";
const TENANTS: usize = 50;
const RUNS_EACH: usize = 4;
const ROUNDS: usize = 10;
const SPINNERS: usize = 16;
const MANY_RUNS: usize = 100_000;

pub fn run(options: &Options, targets: &mut Targets) -> Result<()> {
    println!("hosting: one server, with its clients on the same machine");
    crowd(targets);
    let server = Server::start("");
    let alice = with_app(&server, "alice", "inc");
    latency(&alice, targets);
    endurance(&server, &alice, targets)?;
    fairness(&server, options, targets);
    Ok(())
}

fn with_app(server: &Server, tenant: &str, wiring: &str) -> Client {
    let client = server.tenant(tenant, UNLIMITED);
    client.deploy("app", &Upload::chain(wiring)).has_status(201);
    client
}

fn one_message(connection: &mut Connection) {
    let answer = connection.request("POST", "/v1/apps/app/run", b"{\"n\":1}\n");
    assert_eq!(answer.output(), "2");
}

/// No run of a round ends until all of them have had their first answer.
fn crowd(targets: &mut Targets) {
    let server = Server::start("");
    let tenant = |index| with_app(&server, &format!("t{index}"), "inc");
    let tenants = Vec::from_iter((0..TENANTS).map(tenant));
    let (all_open, started) = (Barrier::new(TENANTS * RUNS_EACH), Instant::now());
    let is_right = |client: &Client, first: i64| {
        let opened = std::panic::catch_unwind(|| {
            let mut run = client.open("app");
            run.send(&first.to_string());
            assert_eq!(run.receive(1), (first + 1).to_string());
            run
        });
        all_open.wait();
        opened.is_ok_and(|mut run| {
            run.send(&ak_tests::stream::numbers(first..first + 1000));
            let answer = run.finish();
            let expected = ak_tests::stream::numbers(first + 1..=first + 1000);
            answer.is_complete && answer.body == ak_tests::stream::to_lines(&expected)
        })
    };
    let errors: usize = thread::scope(|scope| {
        let clients = tenants.iter().cycle().take(TENANTS * RUNS_EACH).zip(0..);
        let threads = Vec::from_iter(clients.map(|(client, index)| {
            scope.spawn(move || {
                (0..ROUNDS)
                    .filter(|_| !is_right(client, index * 1000))
                    .count()
            })
        }));
        threads
            .into_iter()
            .map(|thread| thread.join().unwrap_or(ROUNDS))
            .sum()
    });
    let (runs, seconds) = (
        TENANTS * RUNS_EACH * ROUNDS,
        started.elapsed().as_secs_f64(),
    );
    let workers = (0..TENANTS).map(|index| server.worker_of(&format!("t{index}")));
    let memory: f64 = workers
        .filter_map(|pid| megabytes(pid.as_raw_nonzero()).ok())
        .sum();
    println!(
        "  {runs} runs in {seconds:.1} s; then {:.1} MB for each worker",
        memory / TENANTS as f64
    );
    targets.at_most(
        "errors: 50 tenants, 200 runs at once",
        errors as f64,
        0.0,
        "",
    );
}

fn latency(client: &Client, targets: &mut Targets) {
    let mut connection = client.connect();
    let mut time = |request: fn(&mut Connection)| {
        let started = Instant::now();
        request(&mut connection);
        started.elapsed()
    };
    let health: fn(&mut Connection) = |connection| {
        connection.request("GET", "/healthz", b"").has_status(200);
    };
    let (mut checks, mut runs) = (Vec::new(), Vec::new());
    for _ in 0..20 {
        checks.extend((0..250).map(|_| time(health)));
        runs.extend((0..250).map(|_| time(one_message)));
    }
    let (check, run) = (median(checks), median(runs));
    println!("  /healthz takes {check:.0?}, and a warm run of one message {run:.0?}");
    targets.at_most(
        "a run, against /healthz",
        run.div_duration_f64(check),
        5.0,
        "×",
    );
}

fn endurance(server: &Server, client: &Client, targets: &mut Targets) -> Result<()> {
    let mut connection = client.connect();
    let mut after = |runs: usize| -> Result<f64> {
        (0..runs).for_each(|_| one_message(&mut connection));
        Ok(megabytes(server.pid())? + megabytes(server.worker_of("alice").as_raw_nonzero())?)
    };
    let (before, after) = (after(MANY_RUNS / 10)?, after(MANY_RUNS)?);
    println!("  server and worker: {before:.1} MB, and {after:.1} MB after 100,000 more runs");
    targets.at_most("growth over 100,000 runs", after - before, 2.0, "MB");
    Ok(())
}

fn fairness(server: &Server, options: &Options, targets: &mut Targets) {
    let quiet = with_app(server, "quiet", "range .. inc .. inc .. add");
    let noisy = server.tenant("noisy", UNLIMITED);
    let spin = Upload::chain("spin").boxes(&paths::sample_boxes("hostile"));
    noisy.deploy("app", &spin).has_status(201);
    let time = || {
        let started = Instant::now();
        assert_eq!(quiet.run("app", "10000000").output(), "50000025000000");
        started.elapsed()
    };
    let (mut alone, mut beside) = (Vec::new(), Vec::new());
    for _ in 0..options.runs {
        alone.push(time());
        let mut spinners = Vec::from_iter((0..SPINNERS).map(|_| noisy.open("app")));
        spinners.iter_mut().for_each(|run| run.send("13"));
        thread::sleep(Duration::from_millis(200));
        beside.push(time());
        drop(spinners);
        // Cancelling stops a box at its next look at the clock.
        thread::sleep(Duration::from_millis(500));
    }
    let (alone, beside) = (median(alone), median(beside));
    let share = 100.0 * alone.div_duration_f64(beside);
    println!(
        "  a quiet tenant's run takes {alone:.2?}, and {beside:.2?} beside {SPINNERS} that spin"
    );
    targets.at_least("its throughput, of normal", share, 40.0, "%");
}

/// Resident, less the pages of files.
fn megabytes(pid: impl std::fmt::Display) -> Result<f64> {
    let status = fs::read_to_string(format!("/proc/{pid}/status"))?;
    let line = status
        .lines()
        .find_map(|line| line.strip_prefix("RssAnon:"));
    let kibibytes: f64 = line
        .ok_or("no RssAnon")?
        .trim_end_matches("kB")
        .trim()
        .parse()?;
    Ok(kibibytes * 1024.0 / 1e6)
}
