//! Finds a Rust compiler for WebAssembly, preferring what the user already has.
//!
//! There are two routes. The user's own toolchain serves if it has the target, which
//! rustup can add. Where rustup's server is out of reach, Debian's packages supply a
//! compiler, the source of the standard library and a C library to build it against.

use std::path::{Path, PathBuf};
use std::process::Command;

use crate::Error;
use crate::process::{find_on_path, output_of, rust_tool};

pub(crate) const TARGET: &str = "wasm32-wasip1";

const DEBIAN_PACKAGES: [&str; 4] = ["rustc-web", "cargo-web", "rust-web-src", "wasi-libc"];
const DEBIAN_CARGO: &str = "/usr/bin/cargo";
const DEBIAN_RUSTC: &str = "/usr/bin/rustc";
const DEBIAN_FLAGS: [&str; 3] = [
    "--remap-path-prefix=/usr/lib/rustlib/src/rust=",
    "-Clink-self-contained=no",
    "-Lnative=/usr/lib/wasm32-wasi",
];

/// A way to compile for [`TARGET`].
pub(crate) struct RustCompiler {
    /// `cargo rustc`, to which the caller adds what to build.
    pub(crate) cargo_rustc: Command,
    /// Flags that rustc needs for every crate of the guest.
    pub(crate) flags: &'static [&'static str],
}

/// Finds a compiler for the crate in `folder`, and installs one if it must.
pub(crate) fn rust_compiler(
    folder: &Path,
    say: &mut dyn FnMut(&str),
) -> Result<RustCompiler, Error> {
    let mut machine = ThisMachine { folder };
    match choose_installation(&mut machine, say)? {
        RustInstallation::Own => {
            let mut cargo_rustc = rust_tool("cargo", folder);
            cargo_rustc.arg("rustc");
            Ok(RustCompiler {
                cargo_rustc,
                flags: &[],
            })
        }
        RustInstallation::Debian => {
            let linker = machine.linker().ok_or(Error::NoLinker)?;
            let mut cargo_rustc = rust_tool(DEBIAN_CARGO, folder);
            cargo_rustc
                .args(["rustc", "-Zbuild-std=std,panic_abort"])
                .env("RUSTC", DEBIAN_RUSTC)
                .env("RUSTC_BOOTSTRAP", "1")
                .env("CARGO_TARGET_WASM32_WASIP1_LINKER", linker)
                // A cargo that runs this process points the variable at the libraries of a
                // different compiler.
                .env_remove("LD_LIBRARY_PATH");
            Ok(RustCompiler {
                cargo_rustc,
                flags: &DEBIAN_FLAGS,
            })
        }
    }
}

#[derive(Debug, PartialEq)]
enum RustInstallation {
    Own,
    Debian,
}

/// What choosing a compiler needs to know and do. Tests fake it, so that they install nothing.
trait BuildMachine {
    fn has_program(&self, program: &str) -> bool;
    fn has_target(&self) -> bool;
    fn has_debian_packages(&self) -> bool;
    fn is_root(&self) -> bool;
    fn add_target(&mut self) -> Result<(), Error>;
    fn install_debian_packages(&mut self) -> Result<(), Error>;
}

fn choose_installation(
    machine: &mut impl BuildMachine,
    say: &mut dyn FnMut(&str),
) -> Result<RustInstallation, Error> {
    if !machine.has_program("cargo") {
        return Err(Error::NoRust);
    }
    if machine.has_target() {
        return Ok(RustInstallation::Own);
    }
    if machine.has_debian_packages() {
        return Ok(RustInstallation::Debian);
    }
    if machine.has_program("rustup") {
        say(&format!("installing Rust's {TARGET} target with rustup"));
        if machine.add_target().is_ok() {
            return Ok(RustInstallation::Own);
        }
        say("rustup could not install it");
    }
    if !machine.has_program("apt-get") {
        let command = format!("rustup target add {TARGET}");
        return Err(Error::NoTarget { command });
    }
    let packages = DEBIAN_PACKAGES.join(" ");
    if !machine.is_root() {
        let command = format!("sudo apt-get install {packages}");
        return Err(Error::NoTarget { command });
    }
    say(&format!("installing {packages} with apt-get"));
    machine.install_debian_packages()?;
    Ok(RustInstallation::Debian)
}

struct ThisMachine<'a> {
    folder: &'a Path,
}

impl ThisMachine<'_> {
    /// Where the user's own toolchain keeps, or would keep, a standard library.
    fn library_folder(&self, target: Option<&str>) -> Option<PathBuf> {
        let mut rustc = rust_tool("rustc", self.folder);
        rustc.args(["--print", "target-libdir"]);
        rustc.args(target.map(|target| format!("--target={target}")));
        output_of(&mut rustc).ok().map(PathBuf::from)
    }

    fn linker(&self) -> Option<PathBuf> {
        self.library_folder(None)
            .map(|libraries| libraries.with_file_name("bin").join("rust-lld"))
            .filter(|linker| linker.is_file())
            .or_else(|| find_on_path("wasm-ld"))
    }
}

impl BuildMachine for ThisMachine<'_> {
    fn has_program(&self, program: &str) -> bool {
        find_on_path(program).is_some()
    }

    fn has_target(&self) -> bool {
        self.library_folder(Some(TARGET))
            .and_then(|folder| folder.read_dir().ok())
            .is_some_and(|mut libraries| libraries.next().is_some())
    }

    fn has_debian_packages(&self) -> bool {
        let mut query = Command::new("dpkg-query");
        query.args(["--show", "--showformat=${db:Status-Status}\n"]);
        output_of(query.args(DEBIAN_PACKAGES))
            .is_ok_and(|states| states.lines().eq(DEBIAN_PACKAGES.map(|_| "installed")))
    }

    fn is_root(&self) -> bool {
        output_of(Command::new("id").arg("-u")).is_ok_and(|user| user == "0")
    }

    fn add_target(&mut self) -> Result<(), Error> {
        output_of(rust_tool("rustup", self.folder).args(["target", "add", TARGET])).map(drop)
    }

    fn install_debian_packages(&mut self) -> Result<(), Error> {
        let apt_get = |arguments: &[&str]| {
            let mut command = Command::new("apt-get");
            command
                .env("DEBIAN_FRONTEND", "noninteractive")
                .args(["-o", "DPkg::Lock::Timeout=300"])
                .args(arguments);
            command
        };
        // One unreachable source fails an update, yet the others may have the packages.
        let updated = output_of(&mut apt_get(&["update"]));
        // The packages conflict with Debian's `rustc` and `rustup`, which are not ours to remove.
        let mut install = apt_get(&["install", "--yes", "--no-install-recommends", "--no-remove"]);
        match output_of(install.args(DEBIAN_PACKAGES)) {
            Ok(_) => Ok(()),
            Err(error) => updated.and(Err(error)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A fake machine, of which the listed facts are true.
    struct FakeMachine {
        facts: &'static [&'static str],
        attempts: Vec<&'static str>,
    }

    impl BuildMachine for FakeMachine {
        fn has_program(&self, program: &str) -> bool {
            self.facts.contains(&program)
        }

        fn has_target(&self) -> bool {
            self.facts.contains(&"target")
        }

        fn has_debian_packages(&self) -> bool {
            self.facts.contains(&"packages")
        }

        fn is_root(&self) -> bool {
            self.facts.contains(&"root")
        }

        fn add_target(&mut self) -> Result<(), Error> {
            self.attempts.push("rustup");
            self.facts
                .contains(&"online")
                .then_some(())
                .ok_or(Error::NoRust)
        }

        fn install_debian_packages(&mut self) -> Result<(), Error> {
            self.attempts.push("apt-get");
            Ok(())
        }
    }

    /// The route or the error, and the installers tried, each of which must be announced.
    fn choose(
        facts: &'static [&'static str],
    ) -> (Result<RustInstallation, String>, Vec<&'static str>) {
        let mut machine = FakeMachine {
            facts,
            attempts: Vec::new(),
        };
        let mut said = String::new();
        let installation = choose_installation(&mut machine, &mut |news| said.push_str(news));
        assert_eq!(said.is_empty(), machine.attempts.is_empty());
        assert!(
            machine
                .attempts
                .iter()
                .all(|installer| said.contains(installer))
        );
        (
            installation.map_err(|error| error.to_string()),
            machine.attempts,
        )
    }

    #[test]
    fn what_is_installed_is_used_and_the_users_own_comes_first() {
        assert_eq!(
            choose(&["cargo", "target", "packages"]),
            (Ok(RustInstallation::Own), vec![])
        );
        assert_eq!(
            choose(&["cargo", "rustup", "online", "packages"]),
            (Ok(RustInstallation::Debian), vec![])
        );
    }

    #[test]
    fn rustup_is_tried_before_apt() {
        let online = choose(&["cargo", "rustup", "online", "apt-get", "root"]);
        assert_eq!(online, (Ok(RustInstallation::Own), vec!["rustup"]));
        let offline = choose(&["cargo", "rustup", "apt-get", "root"]);
        assert_eq!(
            offline,
            (Ok(RustInstallation::Debian), vec!["rustup", "apt-get"])
        );
    }

    #[test]
    fn what_cannot_be_installed_is_left_to_one_command() {
        let error = |facts| choose(facts).0.unwrap_err();
        assert!(
            error(&["cargo", "rustup", "apt-get"]).contains("`sudo apt-get install rustc-web ")
        );
        assert!(error(&["cargo", "rustup", "root"]).contains("`rustup target add wasm32-wasip1`"));
        assert!(error(&["apt-get", "root"]).starts_with("Rust is not installed"));
    }
}
