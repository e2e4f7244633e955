//! Schemas, and that the quick check of familiar lines agrees with the full one.

use ak_message::{
    Batch, BatchBuilder, Bounds, Encoding, Inspector, Literal, Packed, Schema, Value,
};
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;

fn record(fields: &[(&str, Schema)]) -> Schema {
    Schema::Record(
        fields
            .iter()
            .map(|(name, schema)| (name.to_string(), schema.clone()))
            .collect(),
    )
}

fn complaint(schema: &Schema, json: &str) -> Option<String> {
    let [as_json, as_cbor] = [Encoding::Json, Encoding::Cbor].map(|encoding| {
        let message = encoding
            .encode(&serde_json::from_str(json).unwrap())
            .unwrap();
        schema
            .check(Value::new(encoding, &message))
            .err()
            .map(|it| it.to_string())
    });
    assert_eq!(as_json, as_cbor);
    as_json
}

#[test]
fn a_misfit_names_its_path_and_both_types() {
    let user = record(&[
        ("ids", Schema::Array(Schema::Int.into())),
        ("nick", Schema::Optional(Schema::String.into())),
    ]);
    let schema = record(&[("user", user), ("x", Schema::Float)]);
    let cases = [
        (r#"{"user":{"ids":[]},"x":1,"more":0}"#, None),
        (r#"{"user":{"ids":[1],"nick":null},"x":0.5}"#, None),
        (
            r#"{"user":{"ids":[1,2.0]},"x":1}"#,
            Some("field `user.ids[1]` is float, where int is needed"),
        ),
        (
            r#"{"user":{"ids":[],"nick":[3]},"x":1}"#,
            Some("field `user.nick` is [int], where string is needed"),
        ),
        (
            r#"{"user":{"ids":[]}}"#,
            Some("field `x` is missing, where float is needed"),
        ),
        (
            "7",
            Some(
                "the message is int, where {user: {ids: (array int), nick: (option string)}, x: float} is needed",
            ),
        ),
    ];
    for (message, expected) in cases {
        assert_eq!(complaint(&schema, message).as_deref(), expected);
    }
}

#[test]
fn lists_choices_and_literals_fit_as_their_terms_do() {
    let list = Schema::List(vec![
        Schema::Literal(Literal::Text("a".into())),
        Schema::Bool,
    ]);
    assert_eq!(complaint(&list, r#"["a",true,3]"#), None);
    assert_eq!(
        complaint(&list, r#"["b",true]"#).unwrap(),
        r#"element `[0]` is "b", where "a" is needed"#
    );
    assert_eq!(
        complaint(&list, r#"["a"]"#).unwrap(),
        "element `[1]` is missing, where bool is needed"
    );
    let choice = |is_open| Schema::Choice {
        variants: vec![("ok".into(), Schema::Int)],
        is_open,
    };
    let fits = |is_open, json| complaint(&choice(is_open), json).is_none();
    assert!(fits(false, r#"{"ok":1}"#) && fits(true, r#"{"other":1}"#));
    assert!(
        !fits(false, r#"{"other":1}"#)
            && !fits(true, r#"{"ok":"1"}"#)
            && !fits(true, r#"{"ok":1,"b":2}"#)
    );
}

const LINES: [&str; 6] = [
    r#"{"n":12,"s":"some text","b":true,"x":-0.25}"#,
    r#"{"n": 0, "s": "é\"\n", "xs": [1, 22], "o": null}"#,
    r#"{"xs":[],"o":{"n":[[1]]},"ss":["a",""],"fs":[1.5,2],"n":"a","n":3}"#,
    r#"[1,"a",[2.5]]"#,
    "123456789012345678",
    r#"{"ok":"a"}"#,
];
const SCRAPS: [&str; 24] = [
    "",
    "0",
    "1",
    "9",
    "00",
    "-",
    ".",
    "e",
    "1e400",
    "\"",
    "\\",
    "\\u12",
    "\\ud800",
    ",",
    ":",
    "[",
    "]",
    "[[]]",
    "}",
    " ",
    "\n",
    "\r",
    "null",
    "99999999999999999999",
];

fn schemas() -> Vec<Schema> {
    let array = |element: Schema| Schema::Array(element.into());
    let optional = |inner: Schema| Schema::Optional(inner.into());
    vec![
        Schema::Anything,
        Schema::Int,
        record(&[
            ("n", Schema::Int),
            ("x", optional(Schema::Float)),
            ("b", optional(Schema::Bool)),
        ]),
        record(&[
            ("n", Schema::Literal(Literal::Integer(12))),
            ("s", Schema::String),
        ]),
        record(&[
            ("xs", array(Schema::Int)),
            ("ss", optional(array(Schema::String))),
            ("fs", optional(array(Schema::Float))),
            ("o", optional(Schema::Anything)),
        ]),
        Schema::List(vec![
            Schema::Int,
            Schema::Literal(Literal::Text("a".into())),
            array(Schema::Anything),
        ]),
        Schema::Choice {
            variants: vec![("ok".into(), Schema::String)],
            is_open: false,
        },
    ]
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 30_000, rng_seed: RngSeed::Fixed(3), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn a_line_among_familiar_ones_is_judged_as_it_is_alone(
        line in select(&LINES[..]),
        schema in select(schemas()),
        edits in prop::collection::vec((any::<Index>(), 0..3usize, select(&SCRAPS[..])), 1..3),
    ) {
        let bounds = Bounds { bytes: 80, nesting: 4 };
        let check = |messages: &[&str]| {
            let mut packed = Packed::default();
            messages.iter().for_each(|message| packed.push(format!("{message}\n").as_bytes()));
            packed.check_against(Some(&schema), Encoding::Json, bounds).ok()
        };
        if check(&[line]).is_none() {
            return Ok(());
        }
        let mut edited: Vec<char> = line.chars().collect();
        for (at, removed, scrap) in edits {
            let at = at.index(edited.len() + 1);
            edited.splice(at..edited.len().min(at + removed), scrap.chars());
        }
        let edited: String = edited.into_iter().collect();
        let mut stream = vec![line; 12];
        stream[5] = &edited;
        let (alone, among) = (check(&[&edited]), check(&stream));
        prop_assert_eq!(alone.as_ref().map(|it| it.message(0)), among.as_ref().map(|it| it.message(5)), "{}", edited);

        let text = stream.join("\n") + "\n";
        let (mut inspector, mut batch) = (Inspector::new(Some(&schema), bounds, 100), BatchBuilder::new(Encoding::Json));
        inspector.learn(format!("{line}\n").as_bytes());
        inspector.take_familiar_lines(&text, 0, &mut batch);
        let batch: Batch = batch.finish();
        prop_assert!(batch.message_count() >= 5 && batch.misfits(&schema).next().is_none());
        prop_assert!(batch.message_count() == 5 || alone.is_some() || edited.contains('\n'), "{}", edited);
    }
}
