//! How a build tells its user what it is doing.

/// Where the news of a build goes.
pub trait Progress {
    /// Something that the user should know, such as that a tool is being installed.
    fn say(&self, news: &str);

    /// Slow work begins, and lasts until the result is dropped. `doing` is a phrase such as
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
