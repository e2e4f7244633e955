//! From the parameters of each step, and of `by`, to what they mean.

use std::time::Duration;

use jiff::fmt::strtime;
use jiff::tz::{TimeZone, TimeZoneDatabase};
use regex::Regex;

use super::parameters::{Parameters, Read};
use super::{
    Aggregate, Dialect, Distinct, Function, Keyed, Lookup, Multiline, Sort, Statistic, Step,
    TimeField, Timing, Windows,
};
use crate::wording::{clipped, suggestion};

/// The first may be given by position.
pub const BY_PARAMETERS: [&str; 7] = ["key", "start", "time", "expire", "idle", "unit", "format"];

/// A message is sent once for each window that covers it.
const MOST_OVERLAPS: u32 = 100_000;

impl Parameters<'_> {
    /// The step that the owner is the name of.
    pub fn step(&self) -> Read<Step> {
        Ok(match self.owner {
            "tumble" | "slide" => Step::Windows(self.windows()?),
            "aggregate" => Step::Aggregate(self.aggregate()?),
            "count" | "sum" | "group" => Step::Aggregate(self.total()?),
            "lookup" => Step::Lookup(self.lookup()?),
            "sort" | "top" => Step::Sort(self.sort()?),
            "distinct" => Step::Distinct(Distinct {
                key: self.key("by")?,
                timing: self.timing()?,
                expire: self.delay("expire")?,
            }),
            "multiline" => Step::Multiline(self.multiline()?),
            other => unreachable!("the prelude has no step `{other}`"),
        })
    }

    pub fn keyed(&self, is_dyadic: bool) -> Read<Keyed> {
        let keyed = Keyed {
            key: self.required("key", self.key("key")?)?,
            start: self.find("start").map(|it| it.json.clone()),
            timing: self.timing()?,
            expire: self.delay("expire")?,
        };
        let (name, title, hint) = match (&keyed.start, is_dyadic) {
            (None, true) => (
                "start",
                "under `by`, a dyadic reductor needs `start`",
                "it takes the place of the first input, as in `by[\"user\", start={n: 0}]`",
            ),
            (Some(_), false) => (
                "start",
                "only a dyadic reductor takes `start`",
                "a monadic one starts from the first message of each key",
            ),
            _ if keyed.timing.idle.is_some() && keyed.expire.is_none() => (
                "idle",
                "`idle` does nothing without `expire`",
                "`expire=\"30m\"` finishes a key that has had no message for that long",
            ),
            _ => return Ok(keyed),
        };
        Err(self.bad(name, title.to_owned(), hint))
    }

    fn timing(&self) -> Read<Timing> {
        let units = (r#""s", "ms", "us" or "ns""#, r#"unit="ms""#);
        let unit = self.read("unit", units, |json| {
            let power = ["ns", "us", "ms", "s"].iter().position(|it| json == it)?;
            Some(Duration::from_nanos(1000_u64.pow(power as u32)))
        })?;
        let patterns = ("a pattern for strptime", r#""%d/%b/%Y:%H:%M:%S %z""#);
        let format = self.read("format", patterns, |json| {
            let example = jiff::Timestamp::UNIX_EPOCH.to_zoned_datetime(TimeZone::UTC);
            let is_sound = |it: &&str| it.contains('%') && strtime::format(it, &example).is_ok();
            json.as_str().filter(is_sound).map(str::to_owned)
        })?;
        let name = self.field("time")?;
        let given = ["unit", "format"].map(|it| self.get(it).map(|_| it));
        match (&name, given) {
            (None, [Some(stray), _] | [_, Some(stray)]) => {
                let title = format!("`{stray}` does nothing without `time`");
                Err(self.bad(
                    stray,
                    title,
                    "name the field that has the time, as in time=\"ts\"",
                ))
            }
            (_, [Some(_), Some(_)]) => {
                let title = "a time has a `unit` or a `format`, and not both".to_owned();
                Err(self.bad(
                    "unit",
                    title,
                    "`unit` is for numbers, and `format` for text",
                ))
            }
            _ => Ok(Timing {
                field: name.map(|name| TimeField {
                    name,
                    unit: unit.unwrap_or(Duration::from_secs(1)),
                    format,
                }),
                idle: self.period("idle")?,
            }),
        }
    }

    fn windows(&self) -> Read<Windows> {
        let size = self.required("size", self.period("size")?)?;
        let every = match self.owner {
            "slide" => self.required("every", self.period("every")?)?,
            _ => size,
        };
        if every > size {
            let title = "`every` is longer than `size`, so some messages would be in no window";
            return Err(self.bad(
                "every",
                title.to_owned(),
                "the size comes first: slide[\"1h\", \"5m\"]",
            ));
        }
        if every < size / MOST_OVERLAPS {
            let title = format!("each message would be in more than {MOST_OVERLAPS} windows");
            return Err(self.bad("every", title, "make `every` longer"));
        }
        Ok(Windows {
            size,
            every,
            late: self.delay("late")?.unwrap_or_default(),
            timing: self.timing()?,
            zone: self.zone()?,
        })
    }

    fn zone(&self) -> Read<Option<TimeZone>> {
        let Some(name) = self.text("zone", ("the name of a time zone", r#""Europe/Berlin""#))?
        else {
            return Ok(None);
        };
        let zones = TimeZoneDatabase::bundled();
        let zone = zones.get(&name).ok().filter(|it| !it.is_unknown());
        zone.map(Some).ok_or_else(|| {
            let known = Vec::from_iter(zones.available().map(|it| it.to_string()));
            let city = format!("/{}", name.replace(' ', "_").to_lowercase());
            let meant = known.iter().find(|it| it.to_lowercase().ends_with(&city));
            let hint = (meant.map(|it| format!("did you mean `{it}`?")))
                .or_else(|| suggestion(&name, known.iter().map(String::as_str)))
                .unwrap_or_else(|| "write an IANA name, such as \"Europe/Berlin\"".to_owned());
            self.bad(
                "zone",
                format!("there is no time zone `{}`", clipped(&name, 40)),
                hint,
            )
        })
    }

    fn aggregate(&self) -> Read<Aggregate> {
        let kind = (
            "a record of functions in quotes",
            r#"{n: "count()", total: "sum(amount)"}"#,
        );
        let written = self.read("results", kind, |json| {
            let record = json.as_object()?;
            let text = |name: &String| Some((name.clone(), record.get(name)?.as_str()?.to_owned()));
            self.find("results")?
                .order
                .iter()
                .map(text)
                .collect::<Option<Vec<_>>>()
        })?;
        let written = self.required("results", written)?;
        self.check_count("results", written.len())?;
        let results = written
            .into_iter()
            .map(|(name, text)| match Function::parse(&text) {
                Ok(function) => Ok((name, function)),
                Err((title, hint)) => Err(self.bad("results", title, hint)),
            });
        self.without_clash(Aggregate {
            key: self.key("by")?,
            results: results.collect::<Read<_>>()?,
            dialect: Dialect::Sql,
        })
    }

    fn total(&self) -> Read<Aggregate> {
        let result =
            |name: &str, statistic, field| (name.to_owned(), Function { statistic, field });
        let count = result("count", Statistic::Count, None);
        let sum = |field| result("sum", Statistic::Sum, Some(field));
        let (key, results, dialect) = match self.owner {
            "count" => (None, vec![count], Dialect::Total),
            "sum" => {
                let field = self.required("field", self.field("field")?)?;
                (None, vec![sum(field)], Dialect::Total)
            }
            _ => {
                let results = [count].into_iter().chain(self.field("sum")?.map(sum));
                let key = self.required("by", self.key("by")?)?;
                (Some(key), results.collect(), Dialect::Group)
            }
        };
        self.without_clash(Aggregate {
            key,
            results,
            dialect,
        })
    }

    fn without_clash(&self, aggregate: Aggregate) -> Read<Aggregate> {
        let is_result = |field: &&String| aggregate.results.iter().any(|(name, _)| name == *field);
        let Some(field) = aggregate.key.iter().flatten().find(is_result) else {
            return Ok(aggregate);
        };
        let hint = match aggregate.dialect {
            Dialect::Sql => "give the result another name",
            _ => "rename this one with `map`",
        };
        let title = format!("the result has a field `{}` of its own", clipped(field, 40));
        Err(self.bad("by", title, hint))
    }

    fn lookup(&self) -> Read<Lookup> {
        let on = self.required("on", self.fields("on")?)?;
        let to = self.required("to", self.fields("to")?)?;
        if on.len() != to.len() {
            let title = "`on` and `to` do not name the same number of fields".to_owned();
            return Err(self.bad(
                "to",
                title,
                "`on` names the stream's fields, and `to` the table's",
            ));
        }
        let choices = (r#""keep" or "drop""#, r#"unmatched="drop""#);
        let keeps = self.read("unmatched", choices, |json| match json.as_str()? {
            "keep" => Some(true),
            "drop" => Some(false),
            _ => None,
        })?;
        let is_live = self.read("live", ("true or false", "live=true"), |json| {
            json.as_bool()
        })?;
        Ok(Lookup {
            on,
            to,
            into: self.field("into")?,
            keeps_unmatched: keeps.unwrap_or(true),
            is_live: is_live.unwrap_or(false),
        })
    }

    fn sort(&self) -> Read<Sort> {
        if self.owner == "top" {
            return Ok(Sort {
                key: vec![(self.required("by", self.field("by")?)?, true)],
                limit: self.read("n", ("an integer", "top[10]"), |json| json.as_u64())?,
            });
        }
        let with_direction = |field: String| match field.strip_prefix('-') {
            Some(descending) => (descending.to_owned(), true),
            None => (field, false),
        };
        let key = self.required("by", self.fields("by")?)?;
        Ok(Sort {
            key: key.into_iter().map(with_direction).collect(),
            limit: None,
        })
    }

    fn multiline(&self) -> Read<Multiline> {
        let pattern = self.text("start", ("a regular expression", r"`^\d{4}-`"))?;
        let start = Regex::new(&self.required("start", pattern)?).map_err(|error| {
            let error = error.to_string();
            let why = error.rsplit("error: ").next().unwrap_or_default();
            let title = format!("the pattern is not a regular expression: {why}");
            self.bad(
                "start",
                title,
                "it matches the first line of a message, as `^\\S` does",
            )
        })?;
        Ok(Multiline {
            start,
            field: self.required("field", self.field("field")?)?,
            idle: self.period("idle")?,
        })
    }
}
