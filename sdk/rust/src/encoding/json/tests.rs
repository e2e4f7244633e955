//! serde_json is the model, for what is read and for what is written.

use std::collections::BTreeMap;
use std::fmt::Debug;

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use serde::de::{DeserializeOwned, IgnoredAny};
use serde_json::Value;

use super::deserializer::read;
use super::*;

/// What may follow a message in its batch. With nothing there, it is scanned byte by byte.
const FOLLOWING: [&str; 2] = ["", "{\"a\":[\"the next message\",12345678901234567]}\n"];

#[derive(Debug, Deserialize)]
#[allow(dead_code, reason = "values are compared as they print")]
enum Choice {
    #[serde(rename = "a")]
    Unit,
    #[serde(rename = "b")]
    Newtype(Option<i16>),
    #[serde(rename = "1")]
    Tuple(Value, Value),
    #[serde(rename = "é")]
    Struct { a: Option<Value> },
}

#[derive(Debug, Deserialize)]
#[allow(dead_code, reason = "values are compared as they print")]
struct Record {
    a: Option<Box<RawValue>>,
    #[serde(default, deserialize_with = "or_nothing")]
    b: Option<u8>,
}

fn or_nothing<'a, D: serde::Deserializer<'a>>(value: D) -> Result<Option<u8>, D::Error> {
    Ok(u8::deserialize(value).ok())
}

fn number() -> impl Strategy<Value = String> {
    prop_oneof![
        (any::<u64>(), 0..64_u32).prop_map(|(n, shift)| (n >> shift).to_string()),
        (any::<i64>(), 0..64_u32).prop_map(|(n, shift)| (n >> shift).to_string()),
        any::<f64>().prop_map(|double| format!("{double:e}")),
        r"-?(0|[1-9][0-9]{0,24})(\.[0-9]{1,24})?([eE][+-]?[0-9])?",
    ]
}

fn string() -> impl Strategy<Value = String> {
    prop_oneof![
        r#""(a|b|1|é|01|-0|-7|\+1|true|\\u0061)""#,
        r#""([a-z,:\[\]{} é😀]{0,20}|\\["\\/bfnrt]|\\u00[0-9a-fA-F]{2}|\\ud83d\\uDE00){0,4}""#,
    ]
}

/// JSON, with one of these spacings after each comma and colon.
fn json(spacings: &'static [&'static str]) -> impl Strategy<Value = String> {
    let scalar = prop_oneof![number(), string(), "null|true|false"];
    scalar.prop_recursive(3, 16, 3, move |value| {
        let list = (vec(value.clone(), 0..4), select(spacings))
            .prop_map(|(all, space)| format!("[{}]", all.join(&format!(",{space}"))));
        let field = (string(), select(spacings), value)
            .prop_map(|(name, space, value)| format!("{name}:{space}{value}"));
        let record = (vec(field, 0..4), select(spacings))
            .prop_map(|(all, space)| format!("{{{}}}", all.join(&format!(",{space}"))));
        prop_oneof![list, record]
    })
}

/// Printed, so that `-0.0` is not `0.0`.
fn printed(value: Option<impl Debug>) -> Option<String> {
    value.map(|value| format!("{value:?}"))
}

/// For each type and each sequel: what our reader makes of the text, and what serde_json does.
fn readings(text: &str) -> Vec<(Option<String>, Option<String>)> {
    fn of<T: DeserializeOwned + Debug>(text: &str) -> [(Option<String>, Option<String>); 2] {
        FOLLOWING.map(|following| {
            let ours = read::<T>(&format!("{text}\n{following}"), text.len() + 1);
            (printed(ours), printed(serde_json::from_str::<T>(text).ok()))
        })
    }
    [
        of::<Value>(text),
        of::<IgnoredAny>(text),
        of::<Box<RawValue>>(text),
        of::<(u64, i64)>(text),
        of::<u8>(text),
        of::<i64>(text),
        of::<f32>(text),
        of::<f64>(text),
        of::<Option<String>>(text),
        of::<Vec<Option<bool>>>(text),
        of::<BTreeMap<i8, Value>>(text),
        of::<BTreeMap<String, Box<RawValue>>>(text),
        of::<Choice>(text),
        of::<Record>(text),
    ]
    .concat()
}

fn assert_written_alike(value: &impl Serialize) {
    let mut ours = b"earlier".to_vec();
    Json::encode(value, &mut ours).unwrap();
    let theirs = format!("earlier{}\n", serde_json::to_string(value).unwrap());
    assert_eq!(String::from_utf8(ours).unwrap(), theirs);
}

proptest! {
    #![proptest_config(ProptestConfig::with_cases(4000))]

    #[test]
    fn usual_json_needs_no_second_reading(text in json(&["", " "])) {
        for (ours, theirs) in &readings(&text)[..3 * FOLLOWING.len()] {
            prop_assert!(ours.is_some());
            prop_assert_eq!(ours, theirs);
        }
    }

    #[test]
    fn what_is_read_is_what_serde_json_reads(text in json(&["", "", " ", "  ", "\t"])) {
        for (ours, theirs) in readings(&text) {
            prop_assert!(ours.is_none() || ours == theirs, "{ours:?} is not {theirs:?}");
        }
    }

    #[test]
    fn damaged_text_gives_sound_values_or_none(
        text in json(&["", " "]),
        damage in vec((any::<Index>(), r#"[\[\]{}",:\\u0-9eE. \té😀-]"#), 1..4),
        cut in any::<Index>(),
    ) {
        let mut pieces: Vec<_> = text.chars().map(String::from).collect();
        for (place, character) in damage {
            *place.get_mut(&mut pieces) = character;
        }
        for text in [pieces.concat(), pieces[..cut.index(pieces.len())].concat()] {
            for (ours, theirs) in readings(&text) {
                prop_assert!(str::from_utf8(ours.as_deref().unwrap_or("").as_bytes()).is_ok());
                prop_assert!(ours.is_none() || theirs.is_none() || ours == theirs);
            }
        }
    }

    #[test]
    fn strings_and_names_are_written_as_serde_json_does(
        text in r#"[ -~é]{0,24}[\x00-\x1f"\\\x7f😀]?[a-z]{0,12}"#,
    ) {
        assert_written_alike(&text);
        let mut field = Vec::new();
        Json::field_name(&mut field, false, &text);
        prop_assert_eq!(field, format!(",{}:", Value::from(text)).into_bytes());
    }

    #[test]
    fn integers_are_written_as_serde_json_does(bits: u64, shift in 0..64_u32) {
        assert_written_alike(&(bits >> shift, bits.cast_signed() >> shift));
    }
}

#[test]
fn integers_survive_at_each_change_of_length() {
    let powers = (0..20).flat_map(|n| [10_i128.pow(n) - 1, 10_i128.pow(n)]);
    let all = powers.flat_map(|n| [n, -n]);
    let all = all.chain([u64::MAX.into(), i64::MIN.into()]);
    for integer in all.filter(|&n| n >= i64::MIN.into()) {
        assert_written_alike(&integer);
        let (ours, theirs) = &readings(&integer.to_string())[1];
        assert_eq!(ours, theirs);
    }
}

#[test]
fn nesting_is_limited_as_in_serde_json() {
    for depth in [127, 128, 100_000] {
        let text = "[".repeat(depth) + &"]".repeat(depth);
        assert_eq!(read::<Value>(&text, text.len()).is_some(), depth < 128);
        assert_eq!(serde_json::from_str::<Value>(&text).is_ok(), depth < 128);
    }
}

#[test]
fn what_the_reader_gives_up_on_is_still_read() {
    let message = Encoded::new(b" { \"true\" :\t[ 1 ] }\r\n");
    assert_eq!(
        Json::decode(message),
        Ok(BTreeMap::from([(true, [1_i128])]))
    );
}
