//! Functions of time, which is in seconds since 1970 or *broken down*: a list of the year, the
//! month from 0, the day, hours, minutes, seconds, the day of the week, and that of the year from 0.

use std::time::SystemTime;

use jiff::civil::{self, DateTime};
use jiff::fmt::strtime::{BrokenDownTime, Config, PosixCustom};
use jiff::tz::TimeZone;
use jiff::{SignedDuration, Timestamp};

use super::Entry;
use crate::jq::error::{Outcome, fail};
use crate::value::Value;

const EPOCH: DateTime = civil::datetime(1970, 1, 1, 0, 0, 0, 0);

pub const ALL: &[Entry] = &[
    ("now", 0, |_, _, _| {
        let elapsed = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
        Ok(Value::Double(elapsed.as_secs_f64()))
    }),
    ("gmtime", 0, |it, _, _| {
        let seconds = it.double().ok_or("gmtime() requires numeric inputs")?;
        Ok(broken_down(
            after_epoch(seconds)?,
            seconds - seconds.floor(),
        ))
    }),
    ("mktime", 0, |it, _, _| {
        let parts = it.list().ok_or("mktime requires array inputs")?;
        let time = assembled(parts).ok_or("mktime requires parsed datetime inputs")?;
        Ok(Value::Integer(time.duration_since(EPOCH).as_secs()))
    }),
    ("strftime", 1, |it, with, _| {
        let time = match it.double() {
            Some(seconds) => Some(after_epoch(seconds)?),
            None => it.list().and_then(assembled),
        };
        let time = time.ok_or("strftime/1 requires parsed datetime inputs")?;
        let format = with[0]
            .text()
            .ok_or("strftime/1 requires a string format")?;
        write(time, format)
            .map(Value::from)
            .or_else(|why| fail(format!("strftime/1: {why}")))
    }),
    ("strptime", 1, |it, with, _| {
        let (text, format) = texts(&it, with[0].text())?;
        let time = read(text, format).ok_or_else(|| mismatch(text, format))?;
        Ok(broken_down(time, f64::from(time.subsec_nanosecond()) / 1e9))
    }),
    // jq takes only whole seconds in UTC, and this any time in RFC 3339.
    ("fromdate", 0, |it, _, _| {
        let (text, format) = texts(&it, Some("%Y-%m-%dT%H:%M:%SZ"))?;
        let time: Timestamp = text.parse().map_err(|_| mismatch(text, format))?;
        Ok(match time.subsec_nanosecond() {
            0 => Value::Integer(time.as_second()),
            _ => Value::Double(time.as_microsecond() as f64 / 1e6),
        })
    }),
];

fn texts<'a>(input: &'a Value, format: Option<&'a str>) -> Outcome<(&'a str, &'a str)> {
    Ok((input.text().zip(format)).ok_or("strptime/1 requires string inputs and arguments")?)
}

fn mismatch(text: &str, format: &str) -> String {
    format!("date \"{text}\" does not match format \"{format}\"")
}

fn after_epoch(seconds: f64) -> Outcome<DateTime> {
    let time = EPOCH
        .checked_add(SignedDuration::from_secs(seconds as i64))
        .ok();
    let complaint = "error converting number of seconds since epoch to datetime";
    Ok(time.filter(|_| !seconds.is_nan()).ok_or(complaint)?)
}

fn broken_down(time: DateTime, fraction: f64) -> Value {
    let mut parts = [
        time.year().into(),
        i64::from(time.month()) - 1,
        time.day().into(),
        time.hour().into(),
        time.minute().into(),
        time.second().into(),
        time.weekday().to_sunday_zero_offset().into(),
        i64::from(time.day_of_year()) - 1,
    ]
    .map(Value::Integer);
    if fraction > 0.0 {
        parts[5] = Value::Double(f64::from(time.second()) + fraction);
    }
    Value::from_iter(parts)
}

/// A part that is out of its range carries over, so the month 12 is January of the next year.
fn assembled(parts: &[Value]) -> Option<DateTime> {
    let mut numbers = [1900, 0, 0, 0, 0, 0];
    for (number, part) in numbers.iter_mut().zip(parts) {
        *number = i64::from(part.double().filter(|it| !it.is_nan())? as i32);
    }
    let [year, month, day, hours, minutes, seconds] = numbers;
    let year = (year + month.div_euclid(12)).try_into().ok()?;
    let first = civil::Date::new(year, month.rem_euclid(12) as i8 + 1, 1).ok()?;
    let later = (((day - 1) * 24 + hours) * 60 + minutes) * 60 + seconds;
    DateTime::from(first)
        .checked_add(SignedDuration::from_secs(later))
        .ok()
}

fn write(time: DateTime, format: &str) -> Result<String, jiff::Error> {
    let config = Config::new().custom(PosixCustom::new()).lenient(true);
    BrokenDownTime::from(&TimeZone::UTC.to_zoned_datetime(time)?)
        .to_string_with_config(&config, format)
}

/// Gives UTC, if the text has an offset or a zone. A part that it lacks is that of 1 January 1900.
fn read(text: &str, format: &str) -> Option<DateTime> {
    // jiff reads no name of a zone, since most are ambiguous.
    let zone = ["UTC", "GMT"].into_iter().find(|it| text.contains(it));
    let mut parts = BrokenDownTime::parse(format.replace("%Z", zone.unwrap_or("Z")), text).ok()?;
    if let Some(timestamp) = parts.timestamp() {
        return Some(TimeZone::UTC.to_datetime(timestamp));
    }
    if parts.to_date().is_err() {
        parts.set_year(parts.year().or(Some(1900))).ok()?;
        parts.set_month(parts.month().or(Some(1))).ok()?;
        parts.set_day(parts.day().or(Some(1))).ok()?;
    }
    match (parts.offset(), parts.iana_time_zone()) {
        (None, None) => parts.to_datetime().ok(),
        _ => Some(TimeZone::UTC.to_datetime(parts.to_zoned_datetime().ok()?.timestamp())),
    }
}
