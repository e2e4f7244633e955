//! The OpenAPI document against the running server.

use ak_tests::hosting::Upload;
use serde_json::Value;

use crate::serving;

fn resolved<'a>(document: &'a Value, item: &'a Value) -> &'a Value {
    let reference = item["$ref"].as_str();
    reference.map_or(item, |path| document.pointer(&path[1..]).unwrap())
}

/// Stricter than JSON Schema, since a field that is not described is an error too.
fn fits(document: &Value, schema: &Value, value: &Value) -> bool {
    let schema = resolved(document, schema);
    let list = |key: &str| schema[key].as_array().map(Vec::as_slice);
    let kind = match value {
        Value::Null => "null",
        Value::Bool(_) => "boolean",
        Value::Number(number) if number.is_u64() && schema["type"] == "integer" => "integer",
        Value::Number(_) => "number",
        Value::String(_) => "string",
        Value::Array(_) => "array",
        Value::Object(_) => "object",
    };
    let field_fits = |(name, field): (&String, &Value)| {
        let described = schema["properties"]
            .get(name)
            .or(schema.get("additionalProperties"));
        described.is_some_and(|schema| fits(document, schema, field))
    };
    list("oneOf").is_none_or(|all| all.iter().any(|schema| fits(document, schema, value)))
        && list("enum").is_none_or(|all| all.contains(value))
        && schema
            .get("type")
            .is_none_or(|given| given.to_string().contains(kind))
        && list("required").is_none_or(|names| {
            names
                .iter()
                .all(|name| value.get(name.as_str().unwrap()).is_some())
        })
        && (schema.get("items")).is_none_or(|item| {
            value
                .as_array()
                .unwrap()
                .iter()
                .all(|value| fits(document, item, value))
        })
        && (schema.get("required").is_none() && schema.get("additionalProperties").is_none()
            || value.as_object().unwrap().iter().all(field_fits))
}

#[test]
fn every_route_answers_as_it_is_described_and_no_other_method_is_served() {
    let (server, alice) = serving("", "", &Upload::chain("half"));
    let document = server.stranger().get("/openapi.json").json();
    let operator = alice.with_token(Some(server.operate("metrics-token").trim()));
    let bodies = [
        Upload::chain("half").tar(),
        Upload::chain("halve").tar(),
        b"{\"n\":2}".to_vec(),
        b"{\"n\":3}".to_vec(),
    ];
    let mut statuses = std::collections::BTreeSet::new();
    for (path, item) in document["paths"].as_object().unwrap() {
        for method in ["get", "put", "post", "patch", "delete"] {
            alice.deploy("app", &Upload::chain("half"));
            alice.run("app", "3").has_status(422);
            let mut has_succeeded = false;
            for (client, body) in [&alice, &operator, &server.stranger()]
                .into_iter()
                .flat_map(|client| bodies.iter().map(move |body| (client, body)))
            {
                let body = if ["put", "post"].contains(&method) {
                    &body[..]
                } else {
                    &[]
                };
                let answer =
                    client.request(&method.to_uppercase(), &path.replace("{name}", "app"), body);
                let Some(operation) = item.get(method) else {
                    answer.has_status(405);
                    continue;
                };
                let described = operation["responses"].get(answer.status.to_string());
                let content = &resolved(
                    &document,
                    described.unwrap_or_else(|| panic!("{method} {path}: {answer:?}")),
                )["content"];
                let media = answer
                    .header("content-type")
                    .map(|kind| &content[kind.split(';').next().unwrap()]);
                assert_eq!(
                    media.is_some_and(Value::is_object),
                    content.is_object(),
                    "{method} {path}: {answer:?}"
                );
                if let Some(schema) = media.and_then(|media| media.get("schema")) {
                    assert!(
                        fits(&document, schema, &answer.json()),
                        "{method} {path}: {answer:?}"
                    );
                }
                has_succeeded |= answer.status < 300;
                statuses.insert(answer.status);
            }
            assert_eq!(has_succeeded, item.get(method).is_some(), "{method} {path}");
        }
    }
    assert_eq!(Vec::from_iter(statuses), [200, 204, 400, 401, 404, 422]);
    assert_eq!(
        alice.get("/v2/apps").has_status(404).error()["code"],
        "not_found"
    );
}
