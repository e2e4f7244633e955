//! Shows on a terminal how a long run is getting on.

use std::io::{self, IsTerminal};
use std::time::Instant;

use ak_runtime::{Controls, InputProgress};
use indicatif::{
    HumanBytes, HumanCount, HumanDuration, ProgressBar, ProgressDrawTarget, ProgressStyle,
};

use crate::terminal;

/// The line goes when this is dropped, or when results are written to the terminal.
pub struct Display(ProgressBar);

pub fn show(controls: Controls) -> (Controls, Option<Display>) {
    if !io::stderr().is_terminal() {
        return (controls, None);
    }
    let (bar, started) = (ProgressBar::hidden(), Instant::now());
    terminal::keep_below(&bar);
    let (shown, hidden) = (bar.clone(), bar.clone());
    let update = move |InputProgress { messages, bytes }| {
        // Someone who is typing the input needs the line.
        if shown.is_finished() || bytes.is_none() && io::stdin().is_terminal() && messages < 100 {
            return;
        }
        let (elapsed, count) = (started.elapsed(), HumanCount(messages));
        let rate = |amount: u64| (amount as f64 / elapsed.as_secs_f64()) as u64;
        let (template, text) = match bytes.filter(|(read, all)| (1..*all).contains(read)) {
            Some((read, all)) => {
                shown.update(|state| {
                    state.set_len(all);
                    state.set_pos(read);
                });
                let left =
                    HumanDuration(elapsed.mul_f64(((all - read) as f64 / read as f64).min(1e6)));
                (
                    "{bar:20} {percent:>2}% {wide_msg}",
                    format!(
                        "{count} messages, {}/s, {left} left",
                        HumanBytes(rate(read))
                    ),
                )
            }
            None if bytes.is_some() => (
                "{spinner} {wide_msg}",
                format!(
                    "all {count} messages read, working for {}",
                    HumanDuration(elapsed)
                ),
            ),
            None => (
                "{spinner} {wide_msg}",
                format!("{count} messages, {}/s", HumanCount(rate(messages))),
            ),
        };
        shown.set_style(ProgressStyle::with_template(template).expect("the template is sound"));
        if shown.is_hidden() {
            shown.set_draw_target(ProgressDrawTarget::stderr());
        }
        shown.set_message(text);
        shown.tick();
    };
    (
        controls.with_progress(update, move || hidden.finish_and_clear()),
        Some(Display(bar)),
    )
}

impl Drop for Display {
    fn drop(&mut self) {
        self.0.finish_and_clear();
    }
}
