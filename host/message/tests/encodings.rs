use ak_message::{Batch, Bounds, Encoding, Malformed, Packed, excerpt, printable};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use serde_json::{Value, json};

fn check(text: &str) -> Result<(), Malformed> {
    Encoding::Json.check(text.as_bytes(), Bounds::default())
}

fn complaint(text: &str) -> String {
    check(text).unwrap_err().to_string()
}

fn values() -> impl Strategy<Value = Value> {
    let scalar = prop_oneof![
        Just(Value::Null),
        any::<bool>().prop_map(Value::from),
        any::<i64>().prop_map(Value::from),
        any::<u64>().prop_map(Value::from),
        any::<f64>().prop_map(Value::from),
        "[\\x00-\\x7fé😀]{0,20}".prop_map(Value::from),
    ];
    scalar.prop_recursive(4, 40, 30, |inner| {
        prop_oneof![
            prop::collection::vec(inner.clone(), 0..30).prop_map(Value::from),
            prop::collection::btree_map(".{0,4}", inner, 0..5).prop_map(|fields| json!(fields)),
        ]
    })
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 1000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn a_value_survives_the_trip_through_cbor(value in values()) {
        let cbor = Encoding::Cbor.encode(&value).unwrap();
        prop_assert_eq!(Encoding::Cbor.check(&cbor, Bounds::default()), Ok(()));
        prop_assert_eq!(Encoding::Cbor.show(&cbor), value.to_string());
    }

    #[test]
    fn damaged_json_is_judged_as_serde_judges_it(
        value in values(),
        at: prop::sample::Index,
        byte in prop::sample::select(b"\"\\{}[],:.-+eu0d9 \n\x01\xff".to_vec()),
    ) {
        let mut text = serde_json::to_vec_pretty(&value).unwrap();
        *at.get_mut(&mut text) = byte;
        let ours = Encoding::Json.check(&text, Bounds::default());
        // serde rounds such an integer, which is what we refuse it for.
        if !matches!(ours, Err(Malformed::IntegerRange(_))) {
            prop_assert_eq!(ours.is_ok(), serde_json::from_slice::<Value>(&text).is_ok());
        }
    }

    #[test]
    fn damaged_cbor_that_passes_is_shown_as_a_message(value in values(), at: prop::sample::Index, byte: u8) {
        let mut cbor = Encoding::Cbor.encode(&value).unwrap();
        *at.get_mut(&mut cbor) = byte;
        if Encoding::Cbor.check(&cbor, Bounds::default()).is_ok() {
            prop_assert_eq!(check(&Encoding::Cbor.show(&cbor)), Ok(()));
        }
    }
}

#[test]
fn integers_are_exact_or_refused_by_name() {
    assert_eq!(check("[18446744073709551615,-9223372036854775808]"), Ok(()));
    assert!(complaint("18446744073709551616").contains("integer 18446744073709551616"));
    assert!(complaint("-9223372036854775809").contains("integer -9223372036854775809"));
    assert!(complaint("1e999").contains("1e999"));
    assert_eq!(check("100000000000000000000.5"), Ok(()));
    let below_i64 = [0x3b, 0x80, 0, 0, 0, 0, 0, 0, 0];
    assert!(matches!(
        Encoding::Cbor.check(&below_i64, Bounds::default()),
        Err(Malformed::IntegerRange(_))
    ));
}

#[test]
fn half_a_surrogate_pair_is_refused() {
    assert_eq!(check(r#""\ud83d\ude00""#), Ok(()));
    for half in [r#""\ud83d""#, r#""\ude00""#, r#""\ud83d\u0041""#] {
        assert!(
            complaint(half).contains("surrogate pair at byte 2"),
            "{half}"
        );
    }
}

#[test]
fn nesting_is_limited_in_both_encodings() {
    let nested = |levels| "[".repeat(levels) + &"]".repeat(levels);
    assert_eq!(check(&nested(100)), Ok(()));
    assert_eq!(
        check(&nested(100 + 1)),
        Err(Malformed::TooDeep { limit: 100 })
    );
    assert_eq!(
        Encoding::Cbor.check(&[0x81; 1_000_000], Bounds::default()),
        Err(Malformed::TooDeep { limit: 100 })
    );
}

#[test]
fn byte_strings_become_base64_and_nan_is_refused() {
    assert_eq!(Encoding::Cbor.show(&[0x43, 1, 2, 3]), r#""AQID""#);
    let list_with_nan = [0x82, 0x01, 0xf9, 0x7e, 0x00];
    assert_eq!(
        Encoding::Cbor.check(&list_with_nan, Bounds::default()),
        Ok(())
    );
    let mut out = b"kept".to_vec();
    let result = Encoding::Cbor.write_json(&list_with_nan, &mut out);
    assert_eq!(
        (result, &out[..]),
        (Err(Malformed::NotFinite("a NaN")), &b"kept"[..])
    );
}

#[test]
fn cbor_may_leave_lengths_open_but_has_no_tags_or_other_keys() {
    let open = [
        0xbf, 0x7f, 0x61, b'a', 0x61, b'b', 0xff, 0x9f, 0x01, 0xff, 0xff,
    ];
    assert_eq!(Encoding::Cbor.show(&open), r#"{"ab":[1]}"#);
    for bad in [
        &[0xc1, 0x01][..],
        &[0xa1, 0x01, 0x01],
        &[0xf7],
        &[0x01, 0x01],
        &[],
    ] {
        assert!(
            Encoding::Cbor.check(bad, Bounds::default()).is_err(),
            "{bad:x?}"
        );
    }
}

#[test]
fn json_from_a_box_is_put_in_lines() {
    let mut packed = Packed::default();
    packed.push(b" {\r\n\"n\": 1\n}");
    packed.push(b"2\n");
    let batch = Batch::new(
        packed.check(Encoding::Json, Bounds::default()).unwrap(),
        Vec::new(),
    );
    assert_eq!(batch.bytes(), b"{\"n\": 1}\n2\n");
}

#[test]
fn unsound_offsets_are_refused() {
    for ends in [vec![3], vec![1], vec![2, 1, 2], vec![]] {
        let packed = Packed {
            bytes: b"12".to_vec(),
            ends,
        };
        assert_eq!(
            packed.check(Encoding::Json, Bounds::default()).unwrap_err(),
            Malformed::Offsets
        );
    }
}

#[test]
fn shown_text_cannot_steer_a_terminal() {
    assert_eq!(
        printable("a\x1b[2J\nZoë\u{202e}"),
        "a\\u{1b}[2J\\nZoë\\u{202e}"
    );
    assert_eq!(excerpt("ééé", 2), "éé… (6 bytes in all)");
}
