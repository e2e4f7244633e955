use ak_message::{Batch, BatchBuilder, Encoding, Item, Origin};

/// Each word is on a line of its own.
fn batch(stream: &str) -> Batch {
    let mut builder = BatchBuilder::new(Encoding::Json);
    for (word, line) in stream.split(' ').zip(1..) {
        builder.set_origin(Origin {
            source: "in".into(),
            line,
        });
        match word.strip_prefix('@') {
            Some(depth) => builder.push_mark(depth.parse().unwrap()),
            None => builder.push(format!("{word}\n").as_bytes()),
        }
    }
    builder.finish()
}

fn words(batch: &Batch) -> Vec<String> {
    let word = |item| match item {
        Item::Message(message) => batch.encoding().show(message),
        Item::Mark(depth) => format!("@{depth}"),
    };
    batch.items().map(word).collect()
}

const STREAM: &str = "@1 1 22 @2 @1 333 4 @1";

#[test]
fn splitting_anywhere_and_joining_loses_nothing() {
    let whole: Vec<_> = STREAM.split(' ').collect();
    for first in 0..=whole.len() {
        for second in 0..=whole.len() - first {
            let mut rest = batch(STREAM);
            let parts = [rest.split_front(first), rest.split_front(second), rest];
            assert_eq!(words(&parts[1]), whole[first..first + second]);
            for encoding in [Encoding::Json, Encoding::Cbor] {
                let joined = Batch::join(&parts, encoding);
                assert_eq!(words(&joined), whole);
                let lines: Vec<_> = (0..4)
                    .map(|index| joined.origin(index).unwrap().line)
                    .collect();
                assert_eq!(lines, [2, 3, 6, 7]);
            }
        }
    }
}

#[test]
fn a_byte_bound_is_overshot_by_one_message_at_most() {
    let lengths = [1, 2, 3, 5, 6, 100].map(|bytes| batch(STREAM).len_to_reach(bytes));
    assert_eq!(lengths, [2, 2, 3, 3, 6, 8]);
}
