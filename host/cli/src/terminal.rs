//! All that is said to the user. It goes to stderr, since only data goes to stdout.

use std::fmt::Display;
use std::io::{self, IsTerminal, Write};

use ak_runtime::{Host, Report};

/// A closed stderr is no reason to stop, or to panic as `eprintln!` would.
fn print(text: &str) {
    let _ = io::stderr().write_all(text.as_bytes());
}

pub fn say(line: impl Display) {
    print(&format!("{line}\n"));
}

pub fn error(text: impl Display) {
    labelled("error", "1;31", text);
}

pub fn warning(text: impl Display) {
    labelled("warning", "1;33", text);
}

pub fn report(report: &Report) {
    print(&report.render(has_colour()));
}

/// A host whose boxes log here.
pub fn host() -> Host {
    Host::new(ak_runtime::default_cache(), |name, line| {
        say(format_args!("[{name}] {line}"))
    })
}

fn labelled(label: &str, style: &str, text: impl Display) {
    match has_colour() {
        true => say(format_args!("\x1b[{style}m{label}\x1b[0m: {text}")),
        false => say(format_args!("{label}: {text}")),
    }
}

fn has_colour() -> bool {
    io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
}
