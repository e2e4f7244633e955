//! Lets SIGINT and SIGTERM stop a run at a good place. A second one ends the process at once.

use std::sync::{Arc, OnceLock};
use std::thread;

use ak_runtime::{Controls, Refused, io_reason};
use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::iterator::Signals;
use signal_hook::low_level::emulate_default_handler;

/// Holds the first signal that came.
pub struct Interruption(Arc<OnceLock<i32>>);

impl Interruption {
    pub fn watch(controls: &Controls) -> Result<Self, Refused> {
        let first = Arc::new(OnceLock::new());
        let (noted, controls) = (first.clone(), controls.clone());
        let watching = Signals::new([SIGINT, SIGTERM]).and_then(|mut signals| {
            thread::Builder::new()
                .name("signals".into())
                .spawn(move || {
                    let mut signals = signals.forever();
                    noted.get_or_init(|| signals.next().unwrap_or(SIGTERM));
                    controls.stop();
                    // `timeout` sends its signal twice: to the process, and to its group.
                    let started = std::time::Instant::now();
                    let again = signals.find(|_| started.elapsed().as_millis() > 100);
                    again.map(emulate_default_handler)
                })
        });
        watching.map_err(|error| {
            Refused::because(format!("cannot watch for signals: {}", io_reason(&error)))
        })?;
        Ok(Self(first))
    }

    /// By that signal, so that a shell or systemd sees what it would have without this.
    pub fn end_process(self) {
        let _ = self.0.get().copied().map(emulate_default_handler);
    }
}
