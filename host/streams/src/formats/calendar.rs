//! Dates and times as RFC 3339 text, for the formats that store them as numbers.

use std::io::Write;

const NANOS_PER_DAY: i128 = 86_400_000_000_000;

/// `days` are counted from 1970. Any number is a date, since files use extreme ones for "never".
pub(super) fn write_date(days: i64, out: &mut Vec<u8>) {
    /// The calendar repeats after 400 years, and `jiff` knows only 20,000.
    const CYCLE_DAYS: i64 = 146_097;
    let within = jiff::Span::new().days(days.rem_euclid(CYCLE_DAYS));
    let date = jiff::civil::date(1970, 1, 1) + within;
    let year = i64::from(date.year()) + 400 * days.div_euclid(CYCLE_DAYS);
    match year {
        0..=9999 => [year / 100, year % 100]
            .iter()
            .for_each(|it| write_pair(*it, out)),
        _ => _ = write!(out, "{year:+07}"),
    }
    for part in [date.month(), date.day()] {
        out.push(b'-');
        write_pair(part.into(), out);
    }
}

/// With as many groups of three digits as the fraction needs.
pub(super) fn write_time(nanos: i64, out: &mut Vec<u8>) {
    let (seconds, fraction) = (nanos / 1_000_000_000, nanos % 1_000_000_000);
    for (part, after) in [
        (seconds / 3600, ":"),
        (seconds / 60 % 60, ":"),
        (seconds % 60, ""),
    ] {
        write_pair(part, out);
        out.extend_from_slice(after.as_bytes());
    }
    let _ = match fraction.abs() {
        0 => Ok(()),
        it if it % 1_000_000 == 0 => write!(out, ".{:03}", it / 1_000_000),
        it if it % 1000 == 0 => write!(out, ".{:06}", it / 1000),
        it => write!(out, ".{it:09}"),
    };
}

/// `nanos` are counted from 1970. It writes no zone.
pub(super) fn write_timestamp(nanos: i128, out: &mut Vec<u8>) {
    write_date(nanos.div_euclid(NANOS_PER_DAY) as i64, out);
    out.push(b'T');
    write_time(nanos.rem_euclid(NANOS_PER_DAY) as i64, out);
}

fn write_pair(number: i64, out: &mut Vec<u8>) {
    match number {
        0..=99 => out.extend([b'0' + (number / 10) as u8, b'0' + (number % 10) as u8]),
        _ => _ = write!(out, "{number}"),
    }
}
