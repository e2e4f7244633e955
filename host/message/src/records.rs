//! Quick ways through the JSON records that synchronisers mostly see: flat and compact.

use crate::value::value_end;
use crate::{Composer, Encoding, Value};

/// The most fields that two records may have between them to be joined the quick way.
const MOST_FIELDS: usize = 16;

/// One field of a compact record: `"name":value`.
#[derive(Clone, Copy, Default)]
struct Field<'a> {
    name: &'a [u8],
    whole: &'a [u8],
}

/// Gives each field of a line to `visit`. Returns `None` at the first sign of spacing, of an
/// escape in a name, or of anything but a record with fields.
#[inline(always)]
fn visit_fields<'a>(line: &'a [u8], mut visit: impl FnMut(Field<'a>) -> Option<()>) -> Option<()> {
    line.starts_with(b"{\"").then_some(())?;
    let mut at = 1;
    loop {
        let mut colon = at + 1;
        while !matches!(line[colon], b'"' | b'\\') {
            colon += 1;
        }
        colon += 1;
        (line[colon - 1] == b'"' && line[colon] == b':' && line[colon + 1] > b' ').then_some(())?;
        let end = value_end(line, colon + 1);
        visit(Field {
            name: &line[at + 1..colon - 1],
            whole: &line[at..end],
        })?;
        match line[end..] {
            [b',', b'"', ..] => at = end + 1,
            [b'}', ..] => return Some(()),
            _ => return None,
        }
    }
}

/// Names are short and mostly differ, so this beats a call of `memcmp`.
#[inline(always)]
fn is_same(one: &[u8], other: &[u8]) -> bool {
    one.len() == other.len() && one.iter().zip(other).all(|(a, b)| a == b)
}

/// Appends just what a [`Composer`](crate::Composer) makes of two messages of a JSON batch, if
/// they are small and compact records. Returns whether they were.
#[inline]
pub fn join_json_records(first: &[u8], second: &[u8], out: &mut Vec<u8>) -> bool {
    let (mut fields, mut count) = ([Field::default(); MOST_FIELDS], 0);
    for line in [first, second] {
        let visited = visit_fields(line, |field| {
            if let Some(beaten) = fields[..count]
                .iter()
                .position(|it| is_same(it.name, field.name))
            {
                fields[beaten..count].rotate_left(1);
                count -= 1;
            }
            *fields.get_mut(count)? = field;
            count += 1;
            Some(())
        });
        if visited.is_none() {
            return false;
        }
    }
    out.reserve(first.len() + second.len());
    for (index, field) in fields[..count].iter().enumerate() {
        out.push(if index == 0 { b'{' } else { b',' });
        out.extend_from_slice(field.whole);
    }
    out.extend_from_slice(b"}\n");
    true
}

/// Appends the message that has the fields of two records, which have no name in common.
#[inline]
pub fn concat_records(first: Value<'_>, second: Value<'_>, out: &mut Vec<u8>) {
    if first.encoding == Encoding::Cbor {
        let mut composer = Composer::new(Encoding::Cbor);
        composer.add(first);
        composer.add(second);
        return composer.write(out).expect("both are records");
    }
    let first = first.bytes[1..first.bytes.len() - 1].trim_ascii();
    let second = second.bytes[1..second.bytes.len() - 1].trim_ascii();
    out.reserve(first.len() + second.len() + 4);
    out.push(b'{');
    out.extend_from_slice(first);
    if !first.is_empty() && !second.is_empty() {
        out.push(b',');
    }
    out.extend_from_slice(second);
    out.extend_from_slice(b"}\n");
}

impl Value<'_> {
    /// Sets each of `found` to the field of that name, if it is an integer. Returns `None` if one
    /// is too large for 64 signed bits. The value must be a record.
    #[inline]
    pub fn read_integers(self, names: &[Box<[u8]>], found: &mut [Option<i64>]) -> Option<()> {
        let mut read = |name: &[u8], bytes: &[u8]| {
            if let Some(place) = names.iter().position(|wanted| is_same(wanted, name)) {
                let integer = Value { bytes, ..self }.integer();
                found[place] = integer.map(i64::try_from).transpose().ok()?;
            }
            Some(())
        };
        let mut quickly = |field: Field<'_>| read(field.name, &field.whole[field.name.len() + 3..]);
        if self.encoding == Encoding::Json && visit_fields(self.bytes, &mut quickly).is_some() {
            return Some(());
        }
        let mut fits = Some(());
        self.for_each_member(|member| fits = fits.and(read(&member.name, member.value.bytes)));
        fits
    }
}
