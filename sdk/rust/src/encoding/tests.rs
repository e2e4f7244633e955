use std::collections::BTreeMap;
use std::fmt::Debug;
use std::net::Ipv4Addr;

use serde::de::DeserializeOwned;
use serde_json::value::RawValue;
use serde_json::{Value, json};

use super::*;
use crate::Bytes;
use crate::testing::codec::{Codec, batch};

fn encode<E: Encoding>(value: &(impl Serialize + ?Sized)) -> Result<Vec<u8>, String> {
    let mut out = Vec::new();
    E::encode(value, &mut out).map(|()| out)
}

fn decode<E: Encoding, T: DeserializeOwned>(bytes: &[u8]) -> Result<T, String> {
    E::decode(Encoded::new(bytes))
}

/// Checks that a value is the message `json` in both encodings, and comes back from both.
#[track_caller]
fn round_trip<T: Serialize + DeserializeOwned + PartialEq + Debug>(value: T, json: &str) {
    let (as_json, as_cbor) = (
        encode::<Json>(&value).unwrap(),
        encode::<Cbor>(&value).unwrap(),
    );
    assert_eq!(str::from_utf8(&as_json).unwrap(), format!("{json}\n"));
    let message = Codec::Json.decode(&as_json);
    assert_eq!(Codec::Cbor.decode(&as_cbor), message);

    assert_eq!(decode::<Json, T>(&as_json).unwrap(), value);
    assert_eq!(decode::<Cbor, T>(&as_cbor).unwrap(), value);
    assert_eq!(
        decode::<Cbor, T>(&Codec::Cbor.encode(&message)).unwrap(),
        value
    );
}

#[derive(Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
enum Choice {
    Unit,
    Newtype(u8),
    Tuple(u8, bool),
    Struct { x: Option<u8> },
}

#[test]
fn a_value_is_the_same_message_in_both_encodings() {
    round_trip(((), None::<u8>, Some('é'), true), r#"[null,null,"é",true]"#);
    round_trip(
        (i64::MIN, u64::MAX),
        "[-9223372036854775808,18446744073709551615]",
    );
    round_trip((-1_i128, u128::from(u64::MAX)), "[-1,18446744073709551615]");
    round_trip(
        "Zoë 😀\n\"q\"\\\u{1}".to_owned(),
        r#""Zoë 😀\n\"q\"\\\u0001""#,
    );
    round_trip(Ipv4Addr::new(192, 0, 2, 1), r#""192.0.2.1""#);
    round_trip(
        [0, 1, 2, 3].map(|n| (252..=255).take(n).collect::<Bytes>()),
        r#"["","/A==","/P0=","/P3+"]"#,
    );
    round_trip(
        [
            Choice::Unit,
            Choice::Newtype(1),
            Choice::Tuple(2, false),
            Choice::Struct { x: None },
        ],
        r#"["Unit",{"Newtype":1},{"Tuple":[2,false]},{"Struct":{"x":null}}]"#,
    );
}

#[test]
fn keys_become_strings_or_are_refused() {
    round_trip(
        BTreeMap::from([(-1, 'a'), (20, 'b')]),
        r#"{"-1":"a","20":"b"}"#,
    );
    round_trip(BTreeMap::from([(true, 1)]), r#"{"true":1}"#);
    round_trip(BTreeMap::from([(Choice::Unit, 1)]), r#"{"Unit":1}"#);
    let by_pair = BTreeMap::from([((1, 2), 3)]);
    assert!(
        encode::<Json>(&by_pair)
            .unwrap_err()
            .starts_with("the keys of a record")
    );
    assert!(
        encode::<Cbor>(&by_pair)
            .unwrap_err()
            .starts_with("the keys of a record")
    );
}

#[test]
fn doubles_come_back_bit_for_bit() {
    let scattered = (0..20_000_u64).map(|n| f64::from_bits(n.wrapping_mul(0x9e37_79b9_7f4a_7c15)));
    for double in scattered
        .chain([-0.0, 5e-324, f64::MAX])
        .filter(|double| double.is_finite())
    {
        let from_json: f64 = decode::<Json, _>(&encode::<Json>(&double).unwrap()).unwrap();
        let from_cbor: f64 = decode::<Cbor, _>(&encode::<Cbor>(&double).unwrap()).unwrap();
        assert_eq!(
            [from_json.to_bits(), from_cbor.to_bits()],
            [double.to_bits(); 2]
        );
    }
}

#[test]
fn a_number_that_would_change_is_refused() {
    assert_eq!(
        encode::<Json>(&[f64::NAN]).unwrap_err(),
        "JSON has no way to write NaN"
    );
    assert_eq!(
        encode::<Json>(&f32::NEG_INFINITY).unwrap_err(),
        "JSON has no way to write -inf"
    );
    assert!(
        decode::<Cbor, f64>(&encode::<Cbor>(&f64::NAN).unwrap())
            .unwrap()
            .is_nan()
    );
    assert_eq!(
        encode::<Json>(&(1_i128 << 64)).unwrap_err(),
        "18446744073709551616 does not fit in 64 bits"
    );
    assert!(encode::<Cbor>(&(i128::from(i64::MIN) - 1)).is_err());
}

#[test]
fn a_record_of_unknown_length_gets_a_definite_one() {
    #[derive(Debug, PartialEq, Serialize, Deserialize)]
    struct Flat {
        #[serde(flatten)]
        fields: BTreeMap<String, u8>,
    }

    let fields: BTreeMap<_, _> = (0..30).map(|n| (n.to_string(), n)).collect();
    let definite = encode::<Cbor>(&[&fields]).unwrap();
    assert_eq!(encode::<Cbor>(&[Flat { fields }]).unwrap(), definite);
}

#[test]
fn raw_json_is_passed_on_as_the_value_that_it_spells() {
    let raw: Vec<&RawValue> = serde_json::from_str(r#"[{"x": [1.50, "a"]}, -7, 2e0]"#).unwrap();
    assert_eq!(
        encode::<Json>(&raw).unwrap(),
        b"[{\"x\": [1.50, \"a\"]},-7,2e0]\n"
    );
    assert_eq!(
        Codec::Cbor.decode(&encode::<Cbor>(&raw).unwrap()),
        json!([{"x": [1.5, "a"]}, -7, 2.0])
    );
}

#[test]
fn cbor_is_read_however_it_is_spelt() {
    assert_eq!(decode::<Cbor, f64>(b"\x03"), Ok(3.0));
    assert_eq!(decode::<Cbor, f64>(b"\xf9\x3e\x00"), Ok(1.5));
    let indefinite = b"\xbf\x61a\x9f\x01\x7f\x61b\x61c\xff\xff\xff";
    assert_eq!(
        decode::<Cbor, Value>(indefinite),
        Ok(json!({"a": [1, "bc"]}))
    );
    assert_eq!(
        decode::<Cbor, (u8, Bytes)>(b"\x9f\x01\x5f\x41\x07\xff\xff"),
        Ok((1, Bytes(vec![7])))
    );
}

#[test]
fn malformed_cbor_is_an_error() {
    let error = |bytes| decode::<Cbor, Value>(bytes).unwrap_err();
    assert_eq!(error(&[0x81; 1000]), "it is nested too deeply");
    assert_eq!(error(b"\x01\x02"), "there are bytes after its end");
    assert!(error(b"\x82\x01").starts_with("end of input"));
    assert_eq!(
        decode::<Cbor, (u8,)>(b"\x82\x01\x02").unwrap_err(),
        "a list or record is longer than expected"
    );
}

#[test]
fn bad_utf8_spoils_only_its_own_message() {
    let batch = batch([&b"\"a\"\n"[..], b"\"\xff\"\n", b"\"c\"\n"]);
    let read: Vec<_> = messages::<Json>(&batch)
        .map(|(_, message)| Json::decode(message))
        .collect();
    assert_eq!(read, [Ok("a"), Err("it is not UTF-8".to_owned()), Ok("c")]);
}

#[test]
fn a_str_that_cannot_borrow_says_what_to_use() {
    let error = Json::decode::<&str>(Encoded::new(br#""a\nb""#)).unwrap_err();
    assert!(error.ends_with("so use `Cow<str>`"), "{error}");
}

#[derive(Debug, Deserialize, PartialEq)]
struct Point {
    x: u8,
    y: u8,
}

#[test]
fn a_list_is_not_taken_for_a_record() {
    fn check<E: Encoding>() {
        let list = encode::<E>(&[1, 2]).unwrap();
        let message = Encoded::<E>::new(&list);
        let error = message.decode::<Point>().unwrap_err();
        assert!(error.ends_with("it is a list, not a record"), "{error}");
        assert_eq!(message.decode(), Ok((1, 2)));
    }
    check::<Json>();
    check::<Cbor>();
}

#[test]
fn a_json_value_of_the_wrong_type_is_named_by_its_field() {
    let error = |json: &str| decode::<Json, Point>(json.as_bytes()).unwrap_err();
    for value in ["null", "300", "1.5", r#""n/a""#, "[1]", "{}"] {
        let first = error(&format!(r#"{{"x":{value},"y":1}}"#));
        assert!(first.starts_with("field `x`: invalid "), "{first}");
        let last = error(&format!(r#"{{"x": 1, "y": {value} }}"#));
        assert!(last.starts_with("field `y`: invalid "), "{last}");
    }
    assert_eq!(error(r#"{"x":1}"#), "missing field `y`");
}
