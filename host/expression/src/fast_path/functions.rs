//! The built-in functions that the fast path has. Each declines what it is not sure of.

use ak_jq::number::{self, Number};
use ak_jq::text;

use super::value::{Frame, Kind, Outcome, Stop, Value};

pub type Unary = for<'a> fn(&mut Frame<'a>, Value<'a>) -> Outcome<Value<'a>>;
/// It takes its input, and then its argument.
pub type Binary = for<'a> fn(&mut Frame<'a>, Value<'a>, Value<'a>) -> Outcome<Value<'a>>;

pub fn unary(name: &str) -> Option<Unary> {
    Some(match name {
        "not" => |_, it| Ok(Value::of_bool(!it.is_true())),
        "type" => |_, it| {
            let names = ["null", "boolean", "number", "string", "array", "object"];
            Ok(of_str(names[it.kind() as usize]))
        },
        "values" => |_, it| kept_if(it.kind() != Kind::Null, it),
        "numbers" => |_, it| kept_if(it.kind() == Kind::Number, it),
        "strings" => |_, it| kept_if(it.kind() == Kind::Text, it),
        "length" => length,
        "utf8bytelength" => |frame, it| Ok(Value::Integer(frame.text(it)?.len() as i64)),
        "first" => |frame, it| frame.index(it, Value::Integer(0)),
        "last" => |frame, it| frame.index(it, Value::Integer(-1)),
        "tostring" | "@text" => to_string,
        "tonumber" => to_number,
        "floor" => |frame, it| Value::of_number(frame.number(it)?.rounded(f64::floor)),
        "ceil" => |frame, it| Value::of_number(frame.number(it)?.rounded(f64::ceil)),
        "round" => |frame, it| Value::of_number(frame.number(it)?.rounded(f64::round)),
        "trunc" => |frame, it| Value::of_number(frame.number(it)?.rounded(f64::trunc)),
        "sqrt" => |frame, it| Ok(Value::Double(frame.number(it)?.to_f64().sqrt())),
        "fabs" => |frame, it| Ok(Value::Double(frame.number(it)?.to_f64().abs())),
        "abs" => abs,
        "ascii_downcase" => |frame, it| recased(frame, it, u8::to_ascii_lowercase),
        "ascii_upcase" => |frame, it| recased(frame, it, u8::to_ascii_uppercase),
        "trim" => |frame, it| Ok(of_str(frame.string(it)?.trim())),
        "ltrim" => |frame, it| Ok(of_str(frame.string(it)?.trim_start())),
        "rtrim" => |frame, it| Ok(of_str(frame.string(it)?.trim_end())),
        _ => return None,
    })
}

pub fn binary(name: &str) -> Option<Binary> {
    Some(match name {
        "startswith" => |frame, it, with| {
            Ok(Value::of_bool(
                frame.text(it)?.starts_with(frame.text(with)?),
            ))
        },
        "endswith" => {
            |frame, it, with| Ok(Value::of_bool(frame.text(it)?.ends_with(frame.text(with)?)))
        }
        "contains" => |frame, it, with| {
            let found = memchr::memmem::find(frame.text(it)?, frame.text(with)?);
            Ok(Value::of_bool(found.is_some()))
        },
        "ltrimstr" => |frame, it, with| {
            Ok((frame.text(it)?.strip_prefix(frame.text(with)?)).map_or(it, Value::Text))
        },
        "rtrimstr" => |frame, it, with| {
            Ok((frame.text(it)?.strip_suffix(frame.text(with)?)).map_or(it, Value::Text))
        },
        "split" => split,
        "join" => join,
        _ => return None,
    })
}

fn of_str(text: &str) -> Value<'_> {
    Value::Text(text.as_bytes())
}

fn kept_if(is_kept: bool, value: Value<'_>) -> Outcome<Value<'_>> {
    is_kept.then_some(value).ok_or(Stop::Nothing)
}

fn length<'a>(frame: &mut Frame<'a>, value: Value<'a>) -> Outcome<Value<'a>> {
    let count = match value.kind() {
        Kind::Number => return abs(frame, value),
        Kind::Text => frame.string(value)?.chars().count(),
        _ => frame.count(value)?,
    };
    Ok(Value::Integer(count as i64))
}

fn abs<'a>(frame: &mut Frame<'a>, value: Value<'a>) -> Outcome<Value<'a>> {
    match frame.compare(value, Value::Integer(0))?.is_lt() {
        true => negate(frame, value),
        false => Ok(value),
    }
}

pub fn negate<'a>(frame: &mut Frame<'a>, value: Value<'a>) -> Outcome<Value<'a>> {
    match (value, frame.number(value)?) {
        (Value::Spelt([b'-', positive @ ..]), _) => Ok(Value::Spelt(positive)),
        (Value::Spelt(_), zero) if zero.to_f64() == 0.0 => Ok(value),
        (Value::Spelt(json), Number::Double(_)) => {
            let negative = frame.concatenate(&[b"-", json])?;
            frame.text(negative).map(Value::Spelt)
        }
        (_, number) => Value::of_number(number.negated()),
    }
}

fn to_string<'a>(frame: &mut Frame<'a>, value: Value<'a>) -> Outcome<Value<'a>> {
    Ok(match value {
        Value::Text(_) => value,
        Value::Spelt(json) => match number::respell_exponent(frame.string(Value::Text(json))?) {
            Some(respelt) => frame.concatenate(&[respelt.as_bytes()])?,
            None => Value::Text(json),
        },
        Value::Null => of_str("null"),
        Value::False => of_str("false"),
        Value::True => of_str("true"),
        _ => {
            let number = frame.number(value)?;
            number.with_spelling(|json| frame.concatenate(&[json]))?
        }
    })
}

fn to_number<'a>(frame: &mut Frame<'a>, value: Value<'a>) -> Outcome<Value<'a>> {
    let text = match value.kind() {
        Kind::Number => return Ok(value),
        Kind::Text => frame.text(value)?,
        _ => return Err(Stop::Error),
    };
    // Those are the characters of every number that jq reads, `nan` and `infinity` among them.
    let may_be_in_a_number =
        |byte: &u8| b"0123456789+-.aefinty".contains(&byte.to_ascii_lowercase());
    match number::is_short_json(text) {
        true => Ok(Value::Spelt(text)),
        false if !text.is_empty() && text.iter().all(may_be_in_a_number) => Err(Stop::Declined),
        false => Err(Stop::Error),
    }
}

#[inline]
fn recased<'a>(
    frame: &mut Frame<'a>,
    value: Value<'a>,
    recase: impl Fn(&u8) -> u8,
) -> Outcome<Value<'a>> {
    let text = frame.text(value)?;
    Ok(Value::Text(
        frame.arena.alloc_slice_fill_iter(text.iter().map(recase)),
    ))
}

fn split<'a>(frame: &mut Frame<'a>, value: Value<'a>, separator: Value<'a>) -> Outcome<Value<'a>> {
    let (whole, separator) = (frame.string(value)?, frame.string(separator)?);
    let starts = |first: u8| whole.bytes().filter(|byte| *byte == first).count();
    let most = separator.bytes().next().map_or(whole.len(), starts) + 1;
    let (items, mut count) = (frame.allocate(most, Value::Null)?, 0);
    text::split(whole, separator, |piece| {
        (items[count], count) = (of_str(piece), count + 1)
    });
    Ok(Value::List(&items[..count]))
}

fn join<'a>(frame: &mut Frame<'a>, list: Value<'a>, separator: Value<'a>) -> Outcome<Value<'a>> {
    let (items, separator) = (frame.items(list)?, frame.text(separator)?);
    let texts = frame.allocate((2 * items.len()).saturating_sub(1), separator)?;
    for (text, item) in texts.iter_mut().step_by(2).zip(items) {
        *text = match frame.member(*item)? {
            Value::Null => &[],
            item => to_string(frame, item).and_then(|it| frame.text(it))?,
        };
    }
    frame.concatenate(texts)
}
