//! Picks the failed requests out of a log of web-access events.

use std::borrow::Cow;

use astrakahn::Describe;
use serde::{Deserialize, Serialize};

/// The fields that matter here; an event may have others. Its text is not copied.
#[derive(Deserialize, Describe)]
struct Event<'a> {
    id: u64,
    #[serde(borrow)]
    user: Cow<'a, str>,
    #[serde(borrow)]
    path: Cow<'a, str>,
    status: u16,
    bytes: u64,
}

#[derive(Serialize, Describe)]
struct Failure<'a> {
    id: u64,
    user: String,
    path: Cow<'a, str>,
    kb: u64,
}

/// Keeps the events whose status is 400 or more, as {id, user, path, kb}.
#[astrakahn::transductor]
fn failures(event: Event<'_>) -> Option<Failure<'_>> {
    (event.status >= 400).then(|| Failure {
        id: event.id,
        user: event.user.to_uppercase(),
        path: event.path,
        kb: event.bytes / 1024,
    })
}

#[cfg(test)]
mod tests {
    use astrakahn::testing::{TestBox, Value, json};

    fn event(status: u16) -> Value {
        json!({"id": 7, "user": "zoë", "path": "/\"a\"", "status": status, "bytes": 2047})
    }

    fn records(json_lines: &str) -> Vec<Value> {
        json_lines
            .lines()
            .map(|line| line.parse().unwrap())
            .collect()
    }

    #[test]
    fn failures_start_at_400() {
        let outcome = TestBox::new("failures").run([event(399), event(400)]);
        assert_eq!(
            outcome.outputs,
            [[json!({"id": 7, "user": "ZOË", "path": "/\"a\"", "kb": 1})]]
        );
    }

    #[test]
    fn an_incomplete_event_is_refused() {
        let outcome = TestBox::new("failures").run([json!({"id": 1, "status": 500})]);
        assert_eq!(
            outcome.reasons(),
            ["cannot read the message: missing field `user`"]
        );
    }

    #[test]
    fn the_sample_gives_what_is_expected() {
        let outcome = TestBox::new("failures").run(records(include_str!("../input.jsonl")));
        assert_eq!(
            outcome.outputs,
            [records(include_str!("../expected.jsonl"))]
        );
    }
}
