//! Real NATS servers on loopback, and a client that is not the one under test.

use std::fs::{self, File};
use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::path::PathBuf;
use std::process::{Child, Command};
use std::sync::atomic::{AtomicU16, Ordering};
use std::time::Duration;

use serde_json::{Value, json};
use tempfile::TempDir;

use crate::{eventually, paths};

/// It is killed when this is dropped.
pub struct Nats {
    pub port: u16,
    program: PathBuf,
    folder: TempDir,
    process: Option<Child>,
}

/// From below the ports that the system hands out, so that it is still free after a restart.
pub fn free_port() -> u16 {
    static NEXT: AtomicU16 = AtomicU16::new(0);
    let first = 20_000 + (std::process::id() % 50) as u16 * 200;
    let mut ports = std::iter::repeat_with(|| first + NEXT.fetch_add(1, Ordering::Relaxed));
    ports
        .find(|port| TcpListener::bind(("127.0.0.1", *port)).is_ok())
        .expect("a free port")
}

/// The one that `NATS_SERVER` names, or that `cargo xtask test` has unpacked, or on the path.
fn program() -> PathBuf {
    let unpacked = paths::tools().join("nats-server/usr/sbin/nats-server");
    let named = std::env::var_os("NATS_SERVER").map(PathBuf::from);
    named
        .or(unpacked.exists().then_some(unpacked))
        .unwrap_or("nats-server".into())
}

impl Nats {
    pub fn start() -> Self {
        Self::with_config("jetstream { store_dir: store }")
    }

    /// The settings may name files in [`Self::path`] once it has been [restarted](Self::restart).
    pub fn stopped(settings: &str) -> Self {
        let (port, folder) = (
            free_port(),
            TempDir::new().expect("a folder for the server"),
        );
        let config = format!("listen: 127.0.0.1:{port}\nserver_name: n{port}\n{settings}\n");
        fs::write(folder.path().join("nats.conf"), config).expect("room for its settings");
        Self {
            port,
            program: program(),
            folder,
            process: None,
        }
    }

    pub fn with_config(settings: &str) -> Self {
        let mut server = Self::stopped(settings);
        server.restart();
        server
    }

    /// For what the oldest server does not have.
    pub fn newest() -> Self {
        let mut server = Self::stopped("jetstream { store_dir: store }");
        server.program = paths::tools().join("nats-server-newest/nats-server");
        server.restart();
        server
    }

    pub fn cluster() -> [Self; 3] {
        let ports = [(); 3].map(|()| free_port());
        let routes = ports
            .map(|port| format!("nats-route://127.0.0.1:{port}"))
            .join(", ");
        ports.map(|port| {
            let cluster =
                format!("cluster {{ name: test, listen: 127.0.0.1:{port}, routes: [{routes}] }}");
            Self::with_config(&format!("jetstream {{ store_dir: store }}\n{cluster}"))
        })
    }

    /// After `kill -9`, if it is running.
    pub fn restart(&mut self) {
        self.kill();
        let mut command = Command::new(&self.program);
        command
            .args(["--config", "nats.conf"])
            .current_dir(self.folder.path());
        command.stderr(File::create(self.path("log")).expect("room for the log"));
        self.process = Some(
            command
                .spawn()
                .expect("`cargo xtask test` installs nats-server"),
        );
        eventually("nats-server is ready", || {
            let log = fs::read_to_string(self.path("log")).ok()?;
            let has_ended = self.process.as_mut()?.try_wait().ok()?.is_some();
            assert!(!has_ended, "{log}");
            log.contains("Server is ready").then_some(())
        });
    }

    pub fn kill(&mut self) {
        if let Some(mut process) = self.process.take() {
            let _ = process.kill();
            let _ = process.wait();
        }
    }

    /// The processor time that it has used, in the kernel's ticks of 10 ms.
    pub fn cpu_time(&self) -> Duration {
        let pid = self.process.as_ref().expect("it is running").id();
        let status = fs::read_to_string(format!("/proc/{pid}/stat")).expect("it is running");
        let ticks = status
            .split(' ')
            .skip(13)
            .take(2)
            .flat_map(str::parse::<u64>);
        Duration::from_millis(10 * ticks.sum::<u64>())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn url(&self, subject: &str) -> String {
        format!("nats://127.0.0.1:{}/{subject}", self.port)
    }

    /// Publishes with no headers, and gives the answer if one comes soon.
    pub fn request(&self, subject: &str, payload: &[u8]) -> Option<Value> {
        let mut socket = TcpStream::connect(("127.0.0.1", self.port)).ok()?;
        socket.set_read_timeout(Some(Duration::from_secs(2))).ok()?;
        let inbox = format!("_INBOX.{}", socket.local_addr().ok()?.port());
        let head = format!(
            "CONNECT {{\"verbose\":false}}\r\nSUB {inbox} 1\r\nPUB {subject} {inbox} {}\r\n",
            payload.len()
        );
        socket
            .write_all(&[head.as_bytes(), payload, b"\r\n"].concat())
            .ok()?;
        let mut reader = BufReader::new(socket);
        let head = (&mut reader)
            .lines()
            .map_while(Result::ok)
            .find(|line| line.starts_with("MSG"))?;
        let mut answer = vec![0; head.rsplit(' ').next()?.parse().ok()?];
        reader.read_exact(&mut answer).ok()?;
        serde_json::from_slice(&answer).ok()
    }

    /// A request to JetStream's API, which is repeated until it succeeds.
    #[track_caller]
    pub fn ask(&self, what: &str, body: Value) -> Value {
        let body = if body.is_null() {
            String::new()
        } else {
            body.to_string()
        };
        let attempt = || self.request(&format!("$JS.API.{what}"), body.as_bytes());
        eventually(what, || {
            attempt().filter(|answer| answer["error"].is_null())
        })
    }

    /// Makes a stream with these settings. Unless they say otherwise, its name is its one subject.
    #[track_caller]
    pub fn create(&self, name: &str, mut settings: Value) {
        settings["name"] = name.into();
        if settings["subjects"].is_null() {
            settings["subjects"] = json!([name]);
        }
        self.ask(&format!("STREAM.CREATE.{name}"), settings);
    }

    /// The stream that covers a subject, once there is one.
    pub fn stream_of(&self, subject: &str) -> String {
        let names = || self.ask("STREAM.NAMES", json!({ "subject": subject }));
        eventually("a stream", || {
            Some(names()["streams"][0].as_str()?.to_owned())
        })
    }

    pub fn info(&self, subject: &str) -> Value {
        self.ask(
            &format!("STREAM.INFO.{}", self.stream_of(subject)),
            Value::Null,
        )
    }

    /// How many messages that stream has, marks and ends included.
    pub fn count(&self, subject: &str) -> u64 {
        self.info(subject)["state"]["messages"]
            .as_u64()
            .expect("a count")
    }

    pub fn wait_for_consumers(&self, subject: &str, count: u64) {
        eventually("so many consumers", || {
            (self.info(subject)["state"]["consumer_count"] == count).then_some(())
        });
    }

    pub fn wait_for(&self, subject: &str, messages: u64) {
        eventually("messages are stored", || {
            (self.count(subject) >= messages).then_some(())
        });
    }
}

impl Drop for Nats {
    fn drop(&mut self) {
        self.kill();
    }
}
