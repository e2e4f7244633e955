//! How a build tells its user what it is doing.

/// Receives the progress messages of a build.
pub trait Progress {
    /// Reports something that the user should know, such as that a tool is being installed.
    fn say(&self, news: &str);

    /// Reports slow work, which lasts until the result is dropped. `doing` is a phrase such as
    /// "building hello".
    fn begin(&self, doing: &str) -> Box<dyn Send> {
        self.say(doing);
        Box::new(())
    }
}

impl<F: Fn(&str)> Progress for F {
    fn say(&self, news: &str) {
        self(news);
    }
}
