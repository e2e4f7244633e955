//! The time of a message: reading it from a field, and spelling it.

use std::time::{Duration, SystemTime};

use ak_lang::steps::TimeField;
use ak_message::{Kind, Scalar, Value, excerpt};
use jiff::civil::DateTime;
use jiff::fmt::strtime;
use jiff::fmt::temporal::Pieces;
use jiff::tz::{Offset, TimeZoneDatabase};
use jiff::{SignedDuration, Timestamp};

use super::amount::Amount;
use crate::records;

/// Nanoseconds since 1970.
pub(super) type Time = i128;

pub(super) const SECOND: Time = 1_000_000_000;
const EPOCH: DateTime = DateTime::constant(1970, 1, 1, 0, 0, 0, 0);
/// The years 0 to 9999, which RFC 3339 can spell.
const CALENDAR: std::ops::Range<Time> = -62_167_219_200 * SECOND..253_402_300_800 * SECOND;

pub(super) fn now() -> Time {
    Timestamp::try_from(SystemTime::now()).map_or(0, Timestamp::as_nanosecond)
}

pub(super) fn of_duration(duration: Duration) -> Time {
    duration.as_nanos() as Time
}

/// Zero if `length` is negative.
pub(super) fn duration(length: Time) -> Duration {
    Duration::from_nanos(length.clamp(0, u64::MAX.into()) as u64)
}

/// Its place in a sorted queue: a rank that never runs against time, and bytes that sort as it does.
pub(super) fn sortable(time: Time) -> (u64, [u8; 16]) {
    let rank = ((time >> 10) as i64).cast_unsigned() ^ 1 << 63;
    (rank, (time ^ Time::MIN).to_be_bytes())
}

/// Reads the front of `bytes`, which [`sortable`] gave.
pub(super) fn of_sortable(bytes: &[u8]) -> Time {
    Time::from_be_bytes(*bytes.first_chunk().expect("it starts with a time")) ^ Time::MIN
}

pub(super) fn save(time: Time) -> records::Time {
    (
        time.div_euclid(SECOND) as i64,
        time.rem_euclid(SECOND) as u32,
    )
}

pub(super) fn restore((seconds, nanoseconds): records::Time) -> Time {
    Time::from(seconds) * SECOND + Time::from(nanoseconds)
}

/// As RFC 3339, in the local time of `offset` if there is one.
pub(super) fn spelt(time: Time, offset: Option<Offset>) -> String {
    // RFC 3339 has no seconds in an offset, which some zones had a century ago.
    let minutes = offset.map_or(0, |it| it.seconds() / 60);
    let (seconds, nanoseconds) = save(time + Time::from(minutes) * 60 * SECOND);
    let local = EPOCH.saturating_add(SignedDuration::new(seconds, nanoseconds as i32));
    match (offset, if minutes < 0 { '-' } else { '+' }, minutes.abs()) {
        (None, ..) => format!("{local}Z"),
        (_, sign, minutes) => format!("{local}{sign}{:02}:{:02}", minutes / 60, minutes % 60),
    }
}

/// As a number of `unit`s.
pub(super) fn counted_in(time: Time, unit: Duration) -> String {
    let (unit, sign) = (of_duration(unit), if time < 0 { "-" } else { "" });
    let (whole, fraction) = (time.abs() / unit, time.abs() % unit * (SECOND / unit));
    let spelt = format!("{sign}{whole}.{fraction:09}");
    spelt.trim_end_matches('0').trim_end_matches('.').to_owned()
}

/// Also gives whether it was a number. An error is the reason for refusing the message.
#[inline]
pub(super) fn read(value: Value<'_>, field: &TimeField) -> Result<(Time, bool), String> {
    match of_plain_utc(value.bytes()).filter(|_| field.format.is_none()) {
        Some(time) => Ok((time, false)),
        None => read_any(value, field),
    }
}

/// Reads JSON such as `"2025-03-03T09:10:56Z"`, which is how most times are written.
#[inline]
fn of_plain_utc(json: &[u8]) -> Option<Time> {
    const SHAPE: &[u8; 20] = b"\"0000-00-00T00:00:00";
    let (text, b"Z\"" | b"\"") = json.split_first_chunk::<20>()? else {
        return None;
    };
    let fits = |(byte, like): (&u8, &u8)| match like {
        b'0' => byte.is_ascii_digit(),
        b'T' => matches!(byte, b'T' | b' '),
        _ => byte == like,
    };
    (text.iter().zip(SHAPE).fold(true, |all, it| all & fits(it))).then_some(())?;
    let pair = |at: usize| ((text[at] - b'0') * 10 + text[at + 1] - b'0').cast_signed();
    let year = i16::from(pair(1)) * 100 + i16::from(pair(3));
    let local = DateTime::new(year, pair(6), pair(9), pair(12), pair(15), pair(18), 0);
    Some(of_local(local.ok()?, None))
}

fn read_any(value: Value<'_>, field: &TimeField) -> Result<(Time, bool), String> {
    let unit = of_duration(field.unit);
    let scalar = (value.kind() == Kind::Scalar).then(|| value.scalar());
    let is_number = field.format.is_none() && !matches!(scalar, Some(Scalar::Text(_)));
    let read = match (scalar, &field.format) {
        (Some(Scalar::Text(text)), Some(format)) => of_pattern(&text, format),
        // A cell such as 20240303 has been read as a number.
        (Some(Scalar::Integer(_) | Scalar::Float(_)), Some(format)) => {
            of_pattern(&value.show(), format)
        }
        (Some(Scalar::Text(text)), None) => of_rfc_3339(&text).ok_or_else(|| hint_for(&text)),
        (Some(Scalar::Integer(count)), None) => of_count(Some(count * unit), field),
        (Some(Scalar::Float(_)), None) => {
            let amount = Amount::of_json(value.show().as_bytes());
            of_count(amount.and_then(|it| it.times(unit)), field)
        }
        _ => Err("and not a time".to_owned()),
    };
    match read {
        Ok(time) => Ok((time, is_number)),
        Err(why) => {
            let (name, shown) = (&field.name, excerpt(&value.show(), 80));
            Err(format!("its field `{name}` is {shown}, {why}"))
        }
    }
}

fn of_count(time: Option<Time>, field: &TimeField) -> Result<Time, String> {
    time.filter(|it| CALENDAR.contains(it)).ok_or_else(|| {
        let finer = [("ms", 1_000_000), ("us", 1000), ("ns", 1)];
        let count = time.map(|it| it / of_duration(field.unit));
        let fits = |unit: Time| count.is_some_and(|it| CALENDAR.contains(&(it * unit)));
        match finer.into_iter().find(|(_, unit)| fits(*unit)) {
            Some((name, _)) => format!("which lies outside the calendar; try unit=\"{name}\""),
            None => "which lies outside the calendar".to_owned(),
        }
    })
}

fn of_rfc_3339(text: &str) -> Option<Time> {
    // The parser takes more of ISO 8601, such as a date alone.
    let has_shape = matches!(
        text.as_bytes(),
        [
            _,
            _,
            _,
            _,
            b'-',
            _,
            _,
            b'-',
            _,
            _,
            _,
            _,
            _,
            b':',
            _,
            _,
            b':',
            _,
            _,
            ..
        ]
    );
    let pieces = Pieces::parse(text).ok().filter(|_| has_shape)?;
    let local = DateTime::from_parts(pieces.date(), pieces.time()?);
    let is_plain = pieces.time_zone_annotation().is_none() || pieces.offset().is_some();
    is_plain.then(|| of_local(local, pieces.to_numeric_offset()))
}

fn of_pattern(text: &str, format: &str) -> Result<Time, String> {
    let read = strtime::parse(format, text).and_then(|parts| match parts.timestamp() {
        Some(timestamp) => Ok(timestamp.as_nanosecond()),
        None if parts.iana_time_zone().is_some() => {
            let zoned = parts.to_zoned_datetime_with(&TimeZoneDatabase::bundled())?;
            Ok(zoned.timestamp().as_nanosecond())
        }
        None => Ok(of_local(parts.to_datetime()?, parts.offset())),
    });
    read.map_err(|why| format!("which is not a time in the format `{format}`: {why}"))
}

fn of_local(local: DateTime, offset: Option<Offset>) -> Time {
    let ahead = offset.map_or(0, Offset::seconds);
    local.duration_since(EPOCH).as_nanos() - Time::from(ahead) * SECOND
}

/// Names the format that would read `text`, if it is a common one.
fn hint_for(text: &str) -> String {
    const COMMON: [&str; 8] = [
        "%Y-%m-%d",
        "%Y-%m-%d %H:%M",
        "%Y-%m-%dT%H:%M",
        "%Y/%m/%d %H:%M:%S",
        "%Y-%m-%d %H:%M:%S %z",
        "%d/%b/%Y:%H:%M:%S %z",
        "%a, %d %b %Y %H:%M:%S %z",
        "%s",
    ];
    match COMMON.iter().find(|it| of_pattern(text, it).is_ok()) {
        Some(format) => format!("and not a time in RFC 3339; format=\"{format}\" reads it"),
        None => "and not a time in RFC 3339; `format` takes a pattern for strptime".to_owned(),
    }
}
