//! `ak-host completions`.

use std::io::{self, Write};

use clap::{Command, CommandFactory};
use clap_complete::Shell;

use crate::Exit;
use crate::arguments::Arguments;

pub fn print(shell: Shell) -> Exit {
    let all = Arguments::command();
    let shown = all
        .get_subcommands()
        .filter(|command| !command.is_hide_set());
    let mut command = Command::new("ak-host")
        .version(env!("CARGO_PKG_VERSION"))
        .subcommands(shown.cloned());
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut command, "ak-host", &mut script);
    // For bash, clap_complete spells the hyphen in our name in two ways, which then never match.
    let script = String::from_utf8_lossy(&script).replace("ak__subcmd__host", "ak__host");
    io::stdout()
        .write_all(script.as_bytes())
        .map_or(Exit::Failed, |()| Exit::Finished)
}
