//! The kinds of value that the parameters of steps have.

use std::collections::HashSet;
use std::time::Duration;

use serde_json::Value as Json;

use crate::Span;
use crate::wording::clipped;

/// Longer times would leave the calendar.
const LONGEST_DURATION: Duration = Duration::from_secs(1000 * 366 * 24 * 3600);
/// Each field of each message is compared with every name.
const MOST_FIELDS: usize = 1000;

pub struct Parameter<'a> {
    pub name: &'a str,
    pub json: &'a Json,
    /// If it is a record, its names in the order in which they are written.
    pub order: &'a [String],
    pub origin: Option<Span>,
}

/// Those of one use of a step, or of `by`.
pub struct Parameters<'a> {
    pub owner: &'a str,
    pub all: Vec<Parameter<'a>>,
}

pub struct BadParameter {
    pub title: String,
    pub hint: String,
    /// Where the value at fault is written.
    pub origin: Option<Span>,
}

pub(super) type Read<T> = Result<T, BadParameter>;

impl Parameters<'_> {
    /// `null` counts as not given.
    pub(super) fn get(&self, name: &str) -> Option<&Parameter<'_>> {
        self.find(name).filter(|it| !it.json.is_null())
    }

    pub(super) fn find(&self, name: &str) -> Option<&Parameter<'_>> {
        self.all.iter().find(|it| it.name == name)
    }

    pub(super) fn bad(&self, name: &str, title: String, hint: impl Into<String>) -> BadParameter {
        BadParameter {
            title,
            hint: hint.into(),
            origin: self.find(name).and_then(|it| it.origin),
        }
    }

    /// `None` if it is not given. `needs` and `example` are for a value that `read` cannot read.
    pub(super) fn read<T>(
        &self,
        name: &str,
        (needs, example): (&str, &str),
        read: impl FnOnce(&Json) -> Option<T>,
    ) -> Read<Option<T>> {
        let read = |given: &Parameter| {
            read(given.json).ok_or_else(|| {
                let (owner, given) = (self.owner, clipped(&given.json.to_string(), 40));
                let title = format!("`{owner}` needs {needs} for `{name}`, and is given {given}");
                self.bad(name, title, format!("write it as in {example}"))
            })
        };
        self.get(name).map(read).transpose()
    }

    pub(super) fn required<T>(&self, name: &str, value: Option<T>) -> Read<T> {
        value.ok_or_else(|| {
            let owner = self.owner;
            let title = format!("`{owner}` needs a value for `{name}`");
            self.bad(name, title, format!("write `{owner}[{name}=…]`"))
        })
    }

    pub(super) fn text(&self, name: &str, kind: (&str, &str)) -> Read<Option<String>> {
        self.read(name, kind, |json| json.as_str().map(str::to_owned))
    }

    pub(super) fn field(&self, name: &str) -> Read<Option<String>> {
        self.text(name, ("the name of a field in quotes", r#""amount""#))
    }

    /// One field, or a list of them.
    pub(super) fn fields(&self, name: &str) -> Read<Option<Vec<String>>> {
        let kind = (
            "the name of a field in quotes, or a list of them",
            r#""user" or ["user", "day"]"#,
        );
        let fields = self.read(name, kind, |json| {
            let all = json
                .as_array()
                .map_or(std::slice::from_ref(json), Vec::as_slice);
            let names = all.iter().map(|it| it.as_str().map(str::to_owned));
            names.collect::<Option<Vec<_>>>()
        })?;
        self.check_count(name, fields.as_ref().map_or(0, Vec::len))?;
        Ok(fields)
    }

    /// Like [`Self::fields`], with each name once.
    pub(super) fn key(&self, name: &str) -> Read<Option<Vec<String>>> {
        let (mut fields, mut seen) = (self.fields(name)?, HashSet::new());
        (fields.iter_mut()).for_each(|it| it.retain(|field| seen.insert(field.clone())));
        Ok(fields)
    }

    pub(super) fn check_count(&self, name: &str, fields: usize) -> Read<()> {
        if fields <= MOST_FIELDS {
            return Ok(());
        }
        let title = format!(
            "`{}` takes at most {MOST_FIELDS} fields for `{name}`",
            self.owner
        );
        Err(self.bad(name, title, "gather some of them into one with `map`"))
    }

    /// It may be zero.
    pub(super) fn delay(&self, name: &str) -> Read<Option<Duration>> {
        let kind = (
            "a time with its unit, up to 1000 years",
            r#""0s", "500ms" or "30m""#,
        );
        self.read(name, kind, duration)
    }

    pub(super) fn period(&self, name: &str) -> Read<Option<Duration>> {
        let kind = (
            "a time above zero with its unit, up to 1000 years",
            r#""10s", "5m" or "1d""#,
        );
        self.read(name, kind, |json| duration(json).filter(|it| !it.is_zero()))
    }
}

fn duration(json: &Json) -> Option<Duration> {
    let duration = humantime::parse_duration(json.as_str()?).ok();
    duration.filter(|it| *it <= LONGEST_DURATION)
}
