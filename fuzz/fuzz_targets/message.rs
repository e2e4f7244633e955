//! Any bytes, as JSON and as CBOR, are refused or are a message that every reader can take.
//! For JSON, serde_json is the judge of which, and of what the message means.
#![no_main]

use ak_message::{Batch, BatchBuilder, Bounds, Composer, Encoding, Kind, Malformed, Packed, Value};
use libfuzzer_sys::fuzz_target;
use serde_json::Value as Model;

fuzz_target!(|bytes: &[u8]| {
    // serde_json gives field names that start with this a meaning of its own.
    if bytes.windows(12).any(|text| text == b"$serde_json:") {
        return;
    }
    as_json(bytes);
    as_cbor(bytes);
});

fn as_json(bytes: &[u8]) {
    let model = serde_json::from_slice::<Model>(bytes);
    match (Encoding::Json.check(bytes, Bounds::default()), model) {
        (Ok(()), Ok(model)) => {
            let batch = batch_of(Encoding::Json, bytes);
            let line = batch.message(0);
            assert_eq!(serde_json::from_slice::<Model>(line).unwrap(), model);
            assert_agrees(Value::new(Encoding::Json, line), &model);
            exercise(Encoding::Json, line);

            let converted = Batch::join(std::slice::from_ref(&batch), Encoding::Cbor);
            let cbor = checked(Encoding::Cbor, converted.message(0));
            assert!(cbor.equals(Value::new(Encoding::Json, line)));
            let mut back = Vec::new();
            (Encoding::Cbor.write_json(converted.message(0), &mut back)).unwrap();
            assert!(checked(Encoding::Json, &back).equals(cbor));
        }
        // serde_json rounds such an integer, and nests a little deeper.
        (Err(Malformed::IntegerRange(_) | Malformed::TooDeep { .. }), _) | (Err(_), Err(_)) => {}
        (ours, theirs) => panic!("the host says {ours:?}, and serde_json {theirs:?}"),
    }
}

fn as_cbor(bytes: &[u8]) {
    if Encoding::Cbor.check(bytes, Bounds::default()).is_err() {
        return;
    }
    exercise(Encoding::Cbor, batch_of(Encoding::Cbor, bytes).message(0));
    let mut line = Vec::new();
    match Encoding::Cbor.write_json(bytes, &mut line) {
        Ok(()) => {
            assert_eq!(batch_of(Encoding::Json, &line).message(0), line);
            let model = serde_json::from_slice(&line).unwrap();
            assert_agrees(Value::new(Encoding::Cbor, bytes), &model);
        }
        Err(why) => assert!(matches!(why, Malformed::NotFinite(_)) && line.is_empty()),
    }
}

fn batch_of(encoding: Encoding, message: &[u8]) -> Batch {
    let checked = Packed::one(message.to_vec()).check(encoding, Bounds::default());
    let mut builder = BatchBuilder::new(encoding);
    builder.push(checked.unwrap().message(0));
    builder.finish()
}

fn checked(encoding: Encoding, message: &[u8]) -> Value<'_> {
    encoding.check(message, Bounds::WIDEST).unwrap();
    Value::new(encoding, message)
}

fn assert_agrees(value: Value<'_>, model: &Model) {
    let members = value.members();
    match (value.kind(), model) {
        (Kind::List, Model::Array(elements)) => {
            assert_eq!(members.len(), elements.len());
            for (member, element) in members.iter().zip(elements) {
                assert_agrees(member.value, element);
            }
        }
        (Kind::Record, Model::Object(fields)) => {
            for member in &members {
                assert!(fields.contains_key(str::from_utf8(&member.name).unwrap()));
            }
            for (name, field) in fields {
                let last = members
                    .iter()
                    .rfind(|member| member.name == name.as_bytes());
                assert_agrees(last.unwrap().value, field);
            }
        }
        // serde_json reads `-0` as a double.
        (Kind::Scalar, Model::Number(number)) if number.as_f64() == Some(0.0) => {
            assert!(matches!(value.integer(), None | Some(0)));
        }
        (Kind::Scalar, Model::Number(number)) => assert_eq!(value.integer(), number.as_i128()),
        (Kind::Scalar, Model::Null | Model::Bool(_) | Model::String(_)) => {
            assert_eq!(value.integer(), None);
        }
        (kind, _) => panic!("{model} is taken for a {kind:?}"),
    }
}

/// Does what errors, audits and synchronisers do with a message.
fn exercise(encoding: Encoding, message: &[u8]) {
    serde_json::from_str::<Model>(&encoding.show(message)).unwrap();
    let value = Value::new(encoding, message);
    assert!(value.equals(value));

    let mut composer = Composer::new(encoding);
    composer.add(value);
    composer.add(value);
    let mut doubled = Vec::new();
    composer.write(&mut doubled).unwrap();
    let doubled = checked(encoding, &doubled);
    match value.kind() {
        Kind::Record => assert!(doubled.equals(value)),
        Kind::List => assert_eq!(doubled.members().len(), 2 * value.members().len()),
        Kind::Scalar => assert!(doubled.members()[1].value.equals(value)),
    }

    let mut composer = Composer::new(encoding);
    composer.add_integer("n", -7);
    composer.add(value);
    let mut numbered = Vec::new();
    composer.write(&mut numbered).unwrap();
    let first = &checked(encoding, &numbered).members()[0];
    assert_eq!(first.value.integer(), Some(-7));
}
