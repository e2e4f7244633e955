//! All that is said to the user. It goes to stderr, since only data goes to stdout.

use std::fmt::Display;
use std::io::{self, IsTerminal, Write};
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use ak_runtime::{Host, Report, printable};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle, WeakProgressBar};

/// The progress display, which has to make way for whatever else is said.
static SPINNER: Mutex<Option<WeakProgressBar>> = Mutex::new(None);

/// A closed stderr is no reason to stop, or to panic as `eprintln!` would.
fn print(text: &str) {
    let write = || drop(io::stderr().write_all(text.as_bytes()));
    let latest = SPINNER
        .lock()
        .unwrap_or_else(PoisonError::into_inner)
        .clone();
    match latest.and_then(|spinner| spinner.upgrade()) {
        Some(spinner) => spinner.suspend(write),
        None => write(),
    }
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
    .on_slow_compile(|name| begin(&format!("compiling {name}, which is done only once")))
}

/// Shows that slow work goes on, until the result is dropped. Off a terminal that is one line.
pub fn begin(doing: &str) -> Box<dyn Send> {
    let doing = printable(doing);
    let spinner = ProgressBar::new_spinner();
    if spinner.is_hidden() {
        say(doing);
        return Box::new(());
    }
    let style = ProgressStyle::with_template("{spinner} {elapsed:>3} {wide_msg}");
    let spinner = spinner
        .with_style(style.expect("the template is sound"))
        .with_message(doing)
        .with_finish(ProgressFinish::AndClear);
    spinner.enable_steady_tick(Duration::from_millis(100));
    keep_below(&spinner);
    Box::new(spinner)
}

/// What is said from now on goes above it.
pub fn keep_below(bar: &ProgressBar) {
    *SPINNER.lock().unwrap_or_else(PoisonError::into_inner) = Some(bar.downgrade());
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
