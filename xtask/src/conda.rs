//! Installs the programs from conda-forge that tests and benchmarks compare `ak-host` with.

use crate::tools::{TaskResult, in_root, root, run};

/// Its errors are worded a little differently in each release, and the tests compare those too.
pub const JQ: Peer = Peer {
    package: "jq",
    program: "jq",
    version: "1.8.2",
};
pub const MILLER: Peer = Peer {
    package: "miller",
    program: "mlr",
    version: "6.21.0",
};

pub struct Peer {
    package: &'static str,
    program: &'static str,
    version: &'static str,
}

impl Peer {
    /// Installs it as `target/tools/PROGRAM/bin/PROGRAM`, unless that version is on the path.
    pub fn require(&self) -> TaskResult {
        let Self {
            package,
            program,
            version,
        } = *self;
        let folder = root().join("target/tools").join(program);
        let is_it = |path| {
            let output = in_root(path).arg("--version").output();
            output.is_ok_and(|it| it.stdout.trim_ascii().ends_with(version.as_bytes()))
        };
        if is_it(folder.join("bin").join(program)) || !folder.exists() && is_it(program.into()) {
            return Ok(());
        }
        run(in_root("micromamba")
            .args([
                "create",
                "--yes",
                "--quiet",
                "--channel=conda-forge",
                "--prefix",
            ])
            .arg(folder)
            .arg(format!("{package}={version}")))
        .map_err(|reason| format!("{reason}; put {program} {version} or micromamba on the path"))
    }
}
