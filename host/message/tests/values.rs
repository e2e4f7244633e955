use ak_message::{Bounds, Composer, Encoding, Kind, MixedKinds, Value, join_json_records};

/// Runs `test` on the messages in each encoding.
fn in_both(texts: &[&str], test: impl Fn(Encoding, Vec<Value<'_>>)) {
    let json: Vec<_> = texts.iter().map(|text| text.as_bytes().to_vec()).collect();
    let cbor = json
        .iter()
        .map(|text| {
            Encoding::Cbor
                .encode(&serde_json::from_slice(text).unwrap())
                .unwrap()
        })
        .collect();
    for (encoding, messages) in [(Encoding::Json, json), (Encoding::Cbor, cbor)] {
        test(
            encoding,
            messages
                .iter()
                .map(|message| Value::new(encoding, message))
                .collect(),
        );
    }
}

fn written(encoding: Encoding, composer: Composer<'_>) -> Result<String, MixedKinds> {
    let mut out = Vec::new();
    composer.write(&mut out)?;
    encoding.check(&out, Bounds::default()).unwrap();
    Ok(encoding.show(&out).replace(' ', ""))
}

#[test]
fn members_are_found_however_the_message_is_spelt() {
    let text = r#" { "\u0061" : -7 , "b":"}\"]\\", "c" : [ {"d":"["} , [] ] ,"e":1.0,"f":18446744073709551615 } "#;
    in_both(&[text], |_, values| {
        let mut found = Vec::new();
        values[0].for_each_member(|member| {
            found.push((member.name[0], member.value.kind(), member.value.integer()))
        });
        let scalar = |name, integer| (name, Kind::Scalar, integer);
        let list = (b'c', Kind::List, None);
        assert_eq!(
            found,
            [
                scalar(b'a', Some(-7)),
                scalar(b'b', None),
                list,
                scalar(b'e', None),
                scalar(b'f', Some(u64::MAX.into()))
            ]
        );
    });
}

#[test]
fn empty_containers_and_scalars_have_no_members() {
    in_both(&["{ }", "[]", "\"[1]\"", "1"], |_, values| {
        let mut members = 0;
        values
            .iter()
            .for_each(|value| value.for_each_member(|_| members += 1));
        assert_eq!(members, 0);
    });
}

#[test]
fn a_named_integer_beats_a_field_and_otherwise_the_later_wins() {
    in_both(
        &[r#"{"a":1,"b":1,"q\"":1}"#, r#"{"\u0062":2,"c":2}"#],
        |encoding, values| {
            let mut composer = Composer::new(encoding);
            composer.add_integer("c", 9);
            values.into_iter().for_each(|value| composer.add(value));
            composer.add_fallback("a", 5);
            composer.add_fallback("k", 5);
            assert_eq!(
                written(encoding, composer).unwrap(),
                r#"{"c":9,"a":1,"q\"":1,"b":2,"k":5}"#
            );
        },
    );
}

#[test]
fn wide_records_merge_by_the_same_rule() {
    let record = |value| {
        format!(
            "{{{}}}",
            (10..50)
                .map(|key| format!("\"k{key}\":{value}"))
                .collect::<Vec<_>>()
                .join(",")
        )
    };
    in_both(&[&record(1), &record(2)], |encoding, values| {
        let mut composer = Composer::new(encoding);
        values.into_iter().for_each(|value| composer.add(value));
        assert_eq!(written(encoding, composer).unwrap(), record(2));
    });
}

#[test]
fn lists_append_but_not_to_records() {
    in_both(&["[1,[2]]", "\"x\"", "{}"], |encoding, values| {
        let compose = |parts: &[Value<'_>]| {
            let mut composer = Composer::new(encoding);
            composer.add_integer("n", 0);
            composer.add_fallback("k", 5);
            parts.iter().for_each(|value| composer.add(*value));
            written(encoding, composer)
        };
        assert_eq!(compose(&values[..2]).unwrap(), r#"[0,1,[2],"x"]"#);
        assert_eq!(compose(&values[1..]), Err(MixedKinds));
    });
}

#[test]
fn comparison_is_of_values_and_not_of_spellings() {
    let same = |a: &str, b: &str| {
        let cbor = Encoding::Cbor
            .encode(&serde_json::from_str(b).unwrap())
            .unwrap();
        let a = Value::new(Encoding::Json, a.as_bytes());
        let verdict = a.equals(Value::new(Encoding::Json, b.as_bytes()));
        assert_eq!(a.equals(Value::new(Encoding::Cbor, &cbor)), verdict);
        verdict
    };
    assert!(same(
        r#"{"a":[1.50,"\u00e9"],"b":null}"#,
        r#"{ "b":null, "a":[15e-1,"é"] }"#
    ));
    for (a, b) in [
        ("1", "1.0"),
        ("[1,2]", "[2,1]"),
        ("[1]", "[1,1]"),
        ("{}", "[]"),
        (r#"{"a":1}"#, r#"{"b":1}"#),
        ("true", "false"),
    ] {
        assert!(!same(a, b), "{a} {b}");
    }
    let nans: [&[u8]; 2] = [&[0xf9, 0x7e, 0x00], &[0xfa, 0xff, 0xc0, 0x12, 0x34]];
    assert!(Value::new(Encoding::Cbor, nans[0]).equals(Value::new(Encoding::Cbor, nans[1])));
}

/// Lines that are compact records, and lines that only nearly are.
const SPELLINGS: &[&str] = &[
    r#"{"a":1}"#,
    r#"{"b":-2,"a":"x,\"}"}"#,
    r#"{"":0,"c":{"a":[1, {"b":2}]},"b":1.5}"#,
    r#"{"a":1,"b":2,"a":"again"}"#,
    r#"{"a":"first","a":3}"#,
    r#"{"b":7,"\u0061":4}"#,
    r#"{"a":1 ,"b":2}"#,
    r#"{"a":1, "b":2}"#,
    r#"{"a" :1}"#,
    r#"{"a": 1}"#,
    r#"{"a":1 }"#,
    "{\"a\":1}\r",
    r#" {"a":1}"#,
    r#"{"a":9223372036854775808}"#,
    r#"{"a":0,"b":1,"c":2,"d":3,"e":4,"f":5,"g":6,"h":7,"i":8,"j":9,"k":0,"l":1,"m":2,"n":3,"o":4,"p":5}"#,
    "{}",
    "[1]",
    r#""{\"a\":1}""#,
];

#[test]
fn the_quick_join_writes_what_a_composer_does_or_nothing() {
    let mut joined = 0;
    for first in SPELLINGS {
        for second in SPELLINGS {
            let lines = [format!("{first}\n"), format!("{second}\n")];
            let (mut quick, mut composed) = (Vec::new(), Vec::new());
            if join_json_records(lines[0].as_bytes(), lines[1].as_bytes(), &mut quick) {
                let mut composer = Composer::new(Encoding::Json);
                for line in &lines {
                    composer.add(Value::new(Encoding::Json, line.as_bytes()));
                }
                composer.write(&mut composed).unwrap();
                joined += 1;
            }
            let text = String::from_utf8_lossy;
            assert_eq!(text(&quick), text(&composed), "{first} with {second}");
        }
    }
    assert!(joined >= 49, "only {joined} pairs went the quick way");
}

#[test]
fn integers_are_read_as_the_members_give_them() {
    let names = [Box::from(*b"a"), Box::from(*b"b")];
    for text in SPELLINGS.iter().filter(|text| text.contains("{\"")) {
        in_both(&[text], |_, values| {
            let mut expected = [None; 2];
            values[0].for_each_member(|member| {
                if let Some(place) = names.iter().position(|name| **name == *member.name) {
                    expected[place] = member.value.integer();
                }
            });
            let mut found = [None; 2];
            let fits = values[0].read_integers(&names, &mut found);
            if expected.iter().flatten().all(|it| *it <= i64::MAX.into()) {
                assert_eq!(
                    fits.map(|()| found.map(|it| it.map(i128::from))),
                    Some(expected)
                );
            } else {
                assert_eq!(fits, None, "{text}");
            }
        });
    }
}
