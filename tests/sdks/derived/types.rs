//! Types with each of serde's attributes, and for each a box that sends what it reads.

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet};
use std::marker::PhantomData;
use std::net::IpAddr;
use std::ops::Range;
use std::time::Duration;

use astrakahn::{Bytes, Describe};
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use serde_json::value::RawValue;
use serde_json::{Map, Number, Value};

pub struct Echo {
    pub name: &'static str,
    pub expected: &'static str,
    /// A JSON list of messages that the type reads.
    pub examples: &'static str,
}

macro_rules! described {
    ($($item:item)*) => { $(#[derive(Serialize, Deserialize, Describe)] $item)* };
}

macro_rules! echoes {
    ($($name:ident: $type:ty, $expected:literal, $examples:literal;)*) => {
        $(#[astrakahn::transductor]
        fn $name(message: $type) -> (Option<$type>,) {
            (Some(message),)
        })*

        pub const ECHOES: &[Echo] =
            &[$(Echo { name: stringify!($name), expected: $expected, examples: $examples }),*];
    };
}

/// It has no term, and may be absent.
#[derive(Serialize, Deserialize)]
#[serde(transparent)]
struct Foreign(Option<i64>);

fn as_text<S: Serializer>(n: &i64, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_str(n)
}

fn length<'de, D: Deserializer<'de>>(deserializer: D) -> Result<usize, D::Error> {
    String::deserialize(deserializer).map(|text| text.len())
}

impl From<bool> for Converted {
    fn from(flag: bool) -> Self {
        Self { n: flag.into() }
    }
}

described! {
    struct Point { x: i64, y: Option<f64> }
    struct Standard {
        data: Bytes, set: BTreeSet<char>, pair: (u8, [bool; 2]), ip: IpAddr, span: Range<u8>,
        wait: Duration, result: Result<u8, String>, number: Number, wide: i128, value: Value,
    }
    struct Borrowed<'a, T> { #[serde(borrow)] text: Cow<'a, str>, raw: &'a RawValue, items: Vec<T> }
    #[serde(rename_all(serialize = "SCREAMING_SNAKE_CASE", deserialize = "camelCase"))]
    struct Renamed {
        user_id: u8,
        r#type: bool,
        #[serde(rename(serialize = "out"), alias = "old")] new_name: u8,
    }
    #[serde(rename_all = "kebab-case")]
    struct Hyphenated { n: u8, user_id: u8, #[serde(flatten)] rest: Map<String, Value> }
    struct Sparse {
        #[serde(default)] a: u8,
        #[serde(skip)] _b: u8,
        #[serde(skip_serializing, rename = "c")] _c: u8,
        #[serde(skip_deserializing)] d: u8,
        #[serde(skip_serializing_if = "Vec::is_empty")] e: Vec<u8>,
    }
    #[derive(Default)]
    #[serde(default, tag = "kind")]
    struct Defaults { a: u8 }
    struct Custom {
        #[serde(serialize_with = "as_text")] a: i64,
        #[serde(deserialize_with = "length")] b: usize,
        c: Foreign,
    }
    #[serde(from = "bool")]
    struct Converted { n: u8 }
    #[serde(transparent)]
    struct Wrapper { inner: Point, marker: PhantomData<u8> }
    struct Pair(u8, #[serde(skip)] (), Newtype);
    struct Newtype(String);
    struct Short(u8, #[serde(default)] u8);
    struct Tree { n: u8, children: Vec<Tree>, next: Option<Box<Tree>> }

    struct Open { #[serde(flatten)] point: Point, #[serde(flatten)] rest: Map<String, Value> }
    struct Rounded { n: u8, #[serde(flatten)] rest: BTreeMap<String, f64> }
    struct Stamped { n: u8, #[serde(skip_deserializing)] at: u8, #[serde(flatten)] rest: Map<String, Value> }
    struct Mixed { n: u8, #[serde(flatten)] point: Option<Point>, #[serde(flatten)] shape: Shape }

    #[serde(rename_all = "snake_case", rename_all_fields = "PascalCase")]
    enum Shape { BigCircle(f64), #[serde(alias = "rect")] Oblong(u8, u8), Dot { at_x: u8 } }
    enum Level { Low, High }
    enum Maybe { Nothing, Just(u8) }
    enum Lenient { Known(u8), #[serde(untagged)] Other(String) }
    #[serde(tag = "t")]
    enum Internal { A { x: i64, z: u8 }, B(Point) }
    #[serde(tag = "t")]
    enum Signal { Stop, Go { x: i64 }, #[serde(other)] Other }
    #[serde(tag = "t", content = "c")]
    enum Adjacent { A(i64), B(f64), #[serde(skip)] _C(String) }
    #[serde(untagged)]
    enum Untagged { Point(Point), Labelled { x: f64, y: String } }
}

echoes! {
    standard: Standard,
    "<{data: bytes, set: (array string), pair: [int, (array bool)], ip: string, \
     span: {start: int, end: int}, wait: {secs: int, nanos: int}, result: (: Ok: int, Err: string :), \
     number: float, wide: (option any), value: (option any)} | | \
     {data: bytes, set: (array string), pair: [int, (array bool)], ip: string, \
     span: {start: int, end: int}, wait: {secs: int, nanos: int}, result: (: Ok: int, Err: string :), \
     number: any, wide: int, value: any}>",
    r#"[{"data": "AQID", "set": ["a"], "pair": [1, [true, false]], "ip": "::1", "wide": 1,
         "span": {"start": 1, "end": 2}, "wait": {"secs": 1, "nanos": 2}, "result": {"Ok": 1},
         "number": 1, "value": {"Err": "x"}}]"#;
    borrowed: Borrowed<'_, Point>,
    "<{text: string, raw: (option any), items: (array {x: int, y: (option float)})} | | \
     {text: string, raw: any, items: (array {x: int, y: (option float)})}>",
    r#"[{"text": "a", "raw": [1], "items": [{"x": 1, "y": 2}]}]"#;
    renamed: Renamed,
    "<{userId: int, type: bool, newName: (option int), old: (option int)} | | \
     {USER_ID: int, TYPE: bool, out: int}>",
    r#"[{"userId": 1, "type": true, "newName": 2}, {"userId": 1, "type": true, "old": 2}]"#;
    hyphenated: Hyphenated,
    r#"<{n: int, "user-id": int || $rest} | | {n: int, "user-id": int || $rest}>"#,
    r#"[{"n": 1, "user-id": 2}]"#;
    sparse: Sparse,
    "<{a: (option int), c: int, e: (array int)} | | {a: int, d: int, e: (option (array int))}>",
    r#"[{"a": 1, "_b": 2, "c": 3, "d": 4, "e": [5]}]"#;
    defaults: Defaults, "<{a: (option int)} | | {kind: string, a: int}>", r#"[{"a": 1, "kind": 2}]"#;
    custom: Custom,
    "<{a: int, b: (option any), c: (option any)} | | {a: any, b: int, c: any}>",
    r#"[{"a": 1, "b": "xy", "c": 3}]"#;
    converted: Converted, "<any | | {n: int}>", "[true]";
    wrapper: Wrapper,
    "<{x: int, y: (option float)} | | {x: int, y: (option float)}>", r#"[{"x": 1, "y": 2.5}]"#;
    pair: Pair, "<[int, string] | | [int, string]>", r#"[[1, "a"]]"#;
    short: Short, "<any | | [int, int]>", "[[1, 2], [1]]";
    tree: Tree,
    "<{n: int, children: (array any), next: (option any)} | | \
     {n: int, children: (array any), next: (option any)}>",
    r#"[{"n": 1, "children": [{"n": 2, "children": []}], "next": null}]"#;

    open: Open,
    "<{x: int, y: (option float) || $rest} | | {x: int, y: (option float) || $rest}>",
    r#"[{"x": 1, "y": 2, "z": [3]}]"#;
    rounded: Rounded, "<{n: int} | | {n: int || any}>", r#"[{"n": 1, "z": 3}]"#;
    stamped: Stamped, "<{n: int} | | {n: int, at: int || any}>", r#"[{"n": 1, "z": 3}]"#;
    mixed: Mixed, "<{n: int} | | {n: int || any}>", r#"[{"n": 1, "x": 2, "big_circle": 3}]"#;
    map: BTreeMap<String, u8>, "", r#"[{"n": 1}]"#;
    foreign: Foreign, "", "[1]";

    shape: Shape,
    "<(: big_circle: float, oblong: [int, int], rect: [int, int], dot: {AtX: int} :) | | \
     (: big_circle: float, oblong: [int, int], dot: {AtX: int} :)>",
    r#"[{"big_circle": 1}, {"oblong": [1, 2]}, {"rect": [1, 2]}, {"dot": {"AtX": 1}}]"#;
    level: Level, "<any | | string>", r#"["Low", {"High": null}]"#;
    maybe: Maybe, "", r#"["Nothing", {"Just": 1}]"#;
    lenient: Lenient, "", r#"["x", {"Known": 1}]"#;
    internal: Internal, "<{t: any, x: int} | | {t: string, x: int || any}>",
    r#"[{"t": "A", "x": 1, "z": 2}, {"t": "B", "x": 1, "y": 2}]"#;
    signal: Signal, "<{t: any} | | {t: string || any}>", r#"[{"t": "Stop"}, {"t": "Go", "x": 1}, {"t": "?"}]"#;
    adjacent: Adjacent, "<{t: any, c: float} | | {t: string, c: float}>",
    r#"[{"t": "A", "c": 1}, {"t": "B", "c": 1.5}]"#;
    untagged: Untagged, "<{x: float} | | {x: float || any}>", r#"[{"x": 1}, {"x": 1.5, "y": "a"}]"#;
}
