//! Finds, installs or builds the programs of `bench/peers`, each when it is first needed.

use std::env::consts::DLL_EXTENSION;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Duration;

use ak_tests::paths;
use ak_toolchain::Tools;

use super::Bench;
use super::race::{Finisher, output_of};
use super::row::{Side, Unit};
use crate::measure::median;
use crate::{Result, in_checkout};

/// The wheel holds a prebuilt libextism.
const EXTISM_VERSION: &str = "1.41.0";
const DUCKDB_VERSION: &str = "2.0.1";
const WASI: &str = "wasm32-wasip1";

/// What the table calls a peer, and how to start it.
pub type Named = (String, Command);

pub fn jq() -> Result<Named> {
    installed("jq", "jq")
}

pub fn miller() -> Result<Named> {
    installed("Miller", "mlr")
}

fn installed(name: &str, program: &str) -> Result<Named> {
    let said = output_of(Command::new(paths::peer(program)).arg("--version"))?;
    let version = said.rsplit([' ', '-']).next().unwrap_or_default();
    Ok((
        format!("{name} {version}"),
        Command::new(paths::peer(program)),
    ))
}

pub fn cpython(script: &str) -> Result<Named> {
    // `python3` may be a version manager's script, whose time is not Python's.
    let question = "import platform, sys; print(platform.python_version(), sys.executable)";
    let answer = output_of(Command::new("python3").args(["-c", question]))
        .map_err(|_| "this compares with Python; install that, as by `apt-get install python3`")?;
    let (version, program) = answer.split_once(' ').ok_or("python3 has no path")?;
    let mut python = Command::new(program);
    python.arg(in_checkout("bench/peers").join(script));
    python.env_remove("PYTHONUNBUFFERED");
    Ok((format!("a CPython {version} script"), python))
}

/// It takes the arguments of `query.py`.
pub fn duckdb() -> Result<Named> {
    let (_, mut python) = cpython("query.py")?;
    python.env(
        "PYTHONPATH",
        from_pypi(&format!("duckdb=={DUCKDB_VERSION}"))?,
    );
    Ok((format!("DuckDB {DUCKDB_VERSION}"), python))
}

/// One query, which DuckDB times itself so that Python's start does not count.
pub struct Query {
    sql: String,
    times: PathBuf,
}

impl Query {
    pub fn new(bench: &Bench, sql: &str) -> Result<Self> {
        let (sql, times) = (sql.to_owned(), bench.path("times"));
        fs::write(&times, "")?;
        Ok(Self { sql, times })
    }

    pub fn command(&self) -> Result<Named> {
        let (name, mut duckdb) = duckdb()?;
        duckdb.arg(&self.sql).arg(&self.times);
        Ok((name, duckdb))
    }

    /// The median of its runs.
    pub fn time(&self, ran: &Finisher) -> Result<Side> {
        let seconds = fs::read_to_string(&self.times)?;
        let seconds = seconds
            .lines()
            .map(|it| it.parse().map(Duration::from_secs_f64));
        let seconds = median(seconds.collect::<std::result::Result<Vec<_>, _>>()?);
        Ok(Side::new(seconds.as_secs_f64(), Unit::Seconds, ran.usage))
    }
}

pub fn sql_text(path: &Path) -> String {
    format!("'{}'", path.display().to_string().replace('\'', "''"))
}

/// Gives the folder that the package is in.
fn from_pypi(package: &str) -> Result<PathBuf> {
    let say = |news: &str| eprintln!("{news}");
    Ok(Tools::new(&paths::tools()).pypi(&[package], &say)?.folder)
}

pub fn native(package: &str, program: &str) -> Result<PathBuf> {
    let target = in_checkout("target/peers");
    build(Command::new("cargo").arg("build"), package, &target)?;
    Ok(target.join("release").join(program))
}

pub fn extism() -> Result<Named> {
    let library =
        from_pypi(&format!("extism-sys=={EXTISM_VERSION}"))?.join("extism_sys/libextism_sys");

    let target = in_checkout("target/peers/plugin");
    build(&mut cargo_build_for_wasi()?, "extism-plugin", &target)?;
    let mut host = Command::new(native("extism-host", "extism-host")?);
    host.arg(library.with_extension(DLL_EXTENSION));
    host.arg(target.join(WASI).join("release/extism_plugin.wasm"));
    // With either of these set, Extism takes a backtrace in every call.
    host.env_remove("RUST_BACKTRACE")
        .env_remove("RUST_LIB_BACKTRACE");
    Ok((
        format!("Extism {EXTISM_VERSION}, a call for each event"),
        host,
    ))
}

fn build(cargo_build: &mut Command, package: &str, target: &Path) -> Result<()> {
    cargo_build.current_dir(in_checkout("bench/peers"));
    cargo_build.args(["--release", "--locked", "--package", package]);
    cargo_build.arg("--target-dir").arg(target);
    output_of(cargo_build.stderr(Stdio::inherit())).map(drop)
}

/// Building the samples has left a compiler for WASI: the user's own, or else Debian's.
fn cargo_build_for_wasi() -> Result<Command> {
    let libraries = |options: &[&str]| {
        let mut rustc = Command::new("rustc");
        output_of(rustc.args(["--print", "target-libdir"]).args(options)).map(PathBuf::from)
    };
    if libraries(&["--target", WASI])?.is_dir() {
        let mut cargo = Command::new("cargo");
        cargo.args(["build", "--target", WASI]);
        return Ok(cargo);
    }
    let linker = libraries(&[])?.with_file_name("bin").join("rust-lld");
    let flags = "-Clink-self-contained=no -Lnative=/usr/lib/wasm32-wasi";
    let mut cargo = Command::new("/usr/bin/cargo");
    cargo
        .args(["build", "-Zbuild-std=std,panic_abort", "--target", WASI])
        .env("RUSTC", "/usr/bin/rustc")
        .env("RUSTC_BOOTSTRAP", "1")
        .env("RUSTFLAGS", flags)
        .env("CARGO_TARGET_WASM32_WASIP1_LINKER", linker)
        .env_remove("LD_LIBRARY_PATH");
    Ok(cargo)
}
