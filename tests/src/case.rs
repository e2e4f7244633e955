//! A program, its files and its flags.

use std::ffi::OsString;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::rc::Rc;

use tempfile::TempDir;

use crate::{Live, Ran, paths, stream};

/// The host runs in the case's folder, where the program is `app.ak`. Clones share that
/// folder, so a case can be run again with other flags.
#[derive(Clone)]
pub struct Case {
    folder: Rc<TempDir>,
    boxes: Vec<PathBuf>,
    flags: Vec<OsString>,
    stdin: Vec<u8>,
    cache: PathBuf,
    variables: Vec<(String, String)>,
}

impl Case {
    /// A program with the `arith` and `probes` boxes at hand.
    pub fn new(program: impl AsRef<[u8]>) -> Self {
        let case = Self {
            folder: Rc::new(TempDir::new().expect("a folder for the case")),
            boxes: vec![paths::sample_boxes("arith"), paths::test_boxes("probes")],
            flags: Vec::new(),
            stdin: Vec::new(),
            cache: paths::cache(),
            variables: Vec::new(),
        };
        case.file("app.ak", program)
    }

    /// A wiring such as `range .. add`, from a flat input `a` to an output `b`.
    pub fn chain(wiring: &str) -> Self {
        Self::chain_at_depth(0, wiring)
    }

    /// The wiring starts at `app.ak:2:4`.
    pub fn chain_at_depth(depth: u32, wiring: &str) -> Self {
        Self::new(format!(
            "net main (a:{depth} | b) connect\n<a|{wiring}|b> end"
        ))
    }

    /// Puts a stream on stdin.
    pub fn feed(self, stream: &str) -> Self {
        self.stdin(stream::to_lines(stream))
    }

    pub fn stdin(mut self, bytes: impl AsRef<[u8]>) -> Self {
        self.stdin = bytes.as_ref().to_vec();
        self
    }

    /// Binds an input to the file `CHANNEL.jsonl`, which holds a stream.
    pub fn input(self, channel: &str, stream: &str) -> Self {
        self.file(&format!("{channel}.jsonl"), stream::to_lines(stream))
            .flags(&format!("--in {channel}={channel}.jsonl"))
    }

    /// Binds each of some outputs, as in `"even odd"`, to a file for [`Ran::stream`].
    pub fn outputs(self, channels: &str) -> Self {
        channels.split_whitespace().fold(self, |case, channel| {
            case.flags(&format!("--out {channel}={channel}.out.jsonl"))
        })
    }

    /// For [`Ran::dead_letters`].
    pub fn with_dead_letters(self) -> Self {
        self.flags("--dead-letter dead.jsonl")
    }

    /// For [`Ran::stats`].
    pub fn with_stats(self) -> Self {
        self.flags("--stats stats.json")
    }

    /// Adds flags, which are split at spaces.
    pub fn flags(mut self, flags: &str) -> Self {
        self.flags.extend(flags.split_whitespace().map(Into::into));
        self
    }

    pub fn variable(mut self, name: &str, value: &str) -> Self {
        self.variables.push((name.to_owned(), value.to_owned()));
        self
    }

    /// Gives these to `--boxes`, in place of the usual ones.
    pub fn boxes<P: Into<PathBuf>>(mut self, boxes: impl IntoIterator<Item = P>) -> Self {
        self.boxes = boxes.into_iter().map(Into::into).collect();
        self
    }

    /// Gives no `--boxes` at all.
    pub fn without_boxes(mut self) -> Self {
        self.boxes.clear();
        self
    }

    /// Starts with an empty cache of compiled code, in `cache/`.
    pub fn with_own_cache(mut self) -> Self {
        self.cache = self.path("cache");
        self
    }

    /// Writes a file in the case's folder.
    pub fn file(self, name: &str, contents: impl AsRef<[u8]>) -> Self {
        let path = self.path(name);
        fs::create_dir_all(path.with_file_name("")).expect("a folder for the file");
        fs::write(path, contents).expect("room for the file");
        self
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.folder.path().join(name)
    }

    #[track_caller]
    pub fn read(&self, name: &str) -> String {
        match fs::read_to_string(self.path(name)) {
            Ok(text) => text,
            Err(error) => panic!("cannot read {name}: {error}"),
        }
    }

    pub fn run(&self) -> Ran {
        self.subcommand("run")
    }

    /// Runs another subcommand that takes a program, such as `check`.
    pub fn subcommand(&self, name: &str) -> Ran {
        self.finish(self.command(Command::new(paths::host()), name))
    }

    /// Runs a line of `sh`, in which `"$@"` is the whole `ak-host run` command.
    pub fn run_in_shell(&self, line: &str) -> Ran {
        let mut shell = Command::new("sh");
        shell.args(["-c", line, "sh"]).arg(paths::host());
        self.finish(self.command(shell, "run"))
    }

    /// Starts a run whose stdin and stdout are pipes to the test.
    pub fn start(&self) -> Live {
        let mut command = self.command(Command::new(paths::host()), "run");
        command.stdin(Stdio::piped()).stdout(Stdio::piped());
        Live::start(command, self.clone())
    }

    fn finish(&self, mut command: Command) -> Ran {
        fs::write(self.path(".stdin"), &self.stdin).expect("room for stdin");
        command.stdin(File::open(self.path(".stdin")).expect("stdin was just written"));
        Live::start(command, self.clone()).wait()
    }

    fn command(&self, mut command: Command, subcommand: &str) -> Command {
        let capture = |name| File::create(self.path(name)).expect("room for what is printed");
        command.args([subcommand, "app.ak"]);
        for boxes in &self.boxes {
            command.arg("--boxes").arg(boxes);
        }
        command
            .args(&self.flags)
            .current_dir(self.folder.path())
            .env("AK_CACHE_DIR", &self.cache)
            .envs(self.variables.iter().cloned())
            .env("AK_TOOLS_DIR", paths::tools())
            .stdout(capture(".stdout"))
            .stderr(capture(".stderr"));
        command
    }
}
