//! Streams written as text: `1 2 @1 3`, where an integer stands for `{"n": integer}`.

use ak_message::{Batch, BatchBuilder, Encoding};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Item {
    Number(i64),
    Mark(u32),
}

pub fn spell(items: &[Item]) -> String {
    let word = |item: &Item| match item {
        Item::Number(n) => n.to_string(),
        Item::Mark(depth) => format!("@{depth}"),
    };
    items.iter().map(word).collect::<Vec<_>>().join(" ")
}

/// Any other word is JSON as it stands.
pub fn batch(stream: &str) -> Batch {
    let mut builder = BatchBuilder::new(Encoding::Json);
    for word in stream.split_whitespace() {
        match (word.strip_prefix('@'), word.parse::<i64>()) {
            (Some(depth), _) => builder.push_mark(depth.parse().unwrap()),
            (None, Ok(n)) => builder.push(format!("{{\"n\":{n}}}\n").as_bytes()),
            (None, Err(_)) => builder.push(format!("{word}\n").as_bytes()),
        }
    }
    builder.finish()
}

pub fn words(batch: &Batch) -> impl Iterator<Item = String> {
    batch.items().map(|item| match item {
        ak_message::Item::Mark(depth) => format!("@{depth}"),
        ak_message::Item::Message(message) => {
            let json = serde_json::from_slice::<serde_json::Value>(message)
                .unwrap()
                .to_string();
            let inner = json
                .strip_prefix("{\"n\":")
                .and_then(|rest| rest.strip_suffix('}'));
            inner
                .filter(|inner| inner.parse::<i64>().is_ok())
                .unwrap_or(&json)
                .to_owned()
        }
    })
}
