//! A server with a data folder of its own.

use std::fs::{self, File};
use std::io;
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::{Child, Command, ExitStatus};

use rustix::process::{Pid, Signal, kill_process};
use serde_json::Value;
use tempfile::TempDir;

use super::Client;
use crate::{eventually, output_of, paths};

/// It is killed when this is dropped, and its workers die with it.
pub struct Server {
    folder: TempDir,
    flags: String,
    process: Option<Child>,
    pub url: String,
    /// Is called in the new process, between `fork` and `exec`.
    prepare: Option<fn() -> io::Result<()>>,
}

impl Server {
    /// The flags are split at spaces.
    pub fn start(flags: &str) -> Self {
        let mut server = Self::stopped(flags);
        server.restart();
        server
    }

    pub fn stopped(flags: &str) -> Self {
        Self {
            folder: TempDir::new().expect("a folder for the server"),
            flags: flags.to_owned(),
            process: None,
            url: String::new(),
            prepare: None,
        }
    }

    /// A server whose process has been given other limits, or another view of the kernel.
    ///
    /// # Safety
    /// `prepare` runs after a `fork`, and so may only make system calls.
    pub unsafe fn start_after(prepare: fn() -> io::Result<()>) -> Self {
        let mut server = Self::stopped("");
        server.prepare = Some(prepare);
        server.restart();
        server
    }

    /// After `kill -9`, if it is running. It keeps its address, and starts a new log.
    pub fn restart(&mut self) {
        self.kill();
        let listen = self.url.rsplit('/').next().filter(|port| !port.is_empty());
        let mut serve = self.command("serve --data data --listen");
        serve.arg(listen.unwrap_or("127.0.0.1:0"));
        serve.args(self.flags.split_whitespace());
        serve.stderr(File::create(self.path("log")).expect("room for the log"));
        if let Some(prepare) = self.prepare {
            // SAFETY: the caller of `start_after` has promised so.
            unsafe { serve.pre_exec(prepare) };
        }
        self.process = Some(serve.spawn().expect("the server starts"));
        let url = &self.wait_for_log("listening")["url"];
        self.url = url.as_str().expect("a URL").to_owned();
    }

    pub fn kill(&mut self) {
        if let Some(mut process) = self.process.take() {
            let _ = process.kill();
            let _ = process.wait();
        }
    }

    pub fn pid(&self) -> u32 {
        self.process.as_ref().expect("it is running").id()
    }

    pub fn signal(&self, signal: Signal) {
        let pid = Pid::from_child(self.process.as_ref().expect("it is running"));
        kill_process(pid, signal).expect("it is our child");
    }

    pub fn wait(&mut self) -> ExitStatus {
        let process = self.process.as_mut().expect("it is running");
        eventually("the server ends", || {
            process.try_wait().expect("it is our child")
        })
    }

    /// `ak-host`, in the folder that holds `data`.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(paths::host());
        command.args(arguments.split_whitespace());
        command.current_dir(self.folder.path());
        command
    }

    /// Runs `ak-host tenant`, and returns its stdout.
    #[track_caller]
    pub fn operate(&self, arguments: &str) -> String {
        let mut command = self.command(&format!("tenant {arguments} --data data"));
        let output = output_of(&mut command);
        let said = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.success(), "{said}");
        String::from_utf8(output.stdout).expect("it is text")
    }

    /// Adds a tenant.
    pub fn tenant(&self, name: &str, quotas: &str) -> Client {
        let token = self.operate(&format!("add {name} {quotas}"));
        self.stranger().with_token(token.strip_suffix('\n'))
    }

    pub fn stranger(&self) -> Client {
        Client {
            address: self.url.rsplit('/').next().unwrap_or_default().to_owned(),
            token: None,
        }
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn log(&self) -> String {
        fs::read_to_string(self.path("log")).expect("it has been started")
    }

    /// The entries with this message. Every whole line of the log must be JSON.
    pub fn logged(&self, message: &str) -> Vec<Value> {
        let log = self.log();
        let lines = log
            .split_inclusive('\n')
            .filter(|line| line.ends_with('\n'));
        let entry = |line| serde_json::from_str(line).unwrap_or_else(|_| panic!("{log}"));
        let entries = lines.map(entry);
        entries
            .filter(|entry: &Value| entry["message"] == message)
            .collect()
    }

    /// The latest entry with this message, once there is one.
    #[track_caller]
    pub fn wait_for_log(&self, message: &str) -> Value {
        eventually(message, || self.logged(message).pop())
    }

    /// The process of a tenant's latest worker.
    pub fn worker_of(&self, tenant: &str) -> Pid {
        let started = self.logged("worker started");
        let entry = started.iter().rfind(|entry| entry["tenant"] == tenant);
        let pid = entry.and_then(|entry| Pid::from_raw(entry["pid"].as_i64()? as i32));
        pid.expect("the tenant has had a worker")
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.kill();
    }
}
