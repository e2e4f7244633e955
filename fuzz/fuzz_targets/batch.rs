//! A batch passes its check exactly when its offsets and each of its messages are sound.
//! Split anywhere and joined again, it is then the same stream.
#![no_main]

use ak_message::{Batch, Bounds, Encoding, Item, Mark, Packed, Value};
use libfuzzer_sys::fuzz_target;

/// Small enough to be reached.
const BOUNDS: Bounds = Bounds {
    bytes: 256,
    nesting: 8,
};

fuzz_target!(|bytes: &[u8]| {
    for packed in [in_lines(bytes), with_any_offsets(bytes)] {
        for encoding in [Encoding::Json, Encoding::Cbor] {
            let is_sound = is_sound(&packed, encoding);
            let checked = packed.clone().check(encoding, BOUNDS);
            assert_eq!(checked.is_ok(), is_sound, "{checked:?}");
            if let Ok(checked) = checked {
                let marks = marks(bytes, checked.len());
                let batch = Batch::new(checked, marks);
                assert_holds(&batch, &packed);
                split_and_join(&batch, bytes);
            }
        }
    }
});

fn in_lines(bytes: &[u8]) -> Packed {
    let mut packed = Packed::default();
    let lines = bytes.split_inclusive(|byte| *byte == b'\n');
    lines.for_each(|line| packed.push(line));
    packed
}

/// A count, that many offsets, and then the buffer. The greatest byte is the greatest offset.
fn with_any_offsets(bytes: &[u8]) -> Packed {
    let (count, rest) = bytes.split_first().unwrap_or((&0, &[]));
    let (ends, buffer) = rest.split_at(rest.len().min(usize::from(*count)));
    let widen = |end: &u8| match *end {
        u8::MAX => u32::MAX,
        end => end.into(),
    };
    Packed {
        bytes: buffer.to_vec(),
        ends: ends.iter().map(widen).collect(),
    }
}

fn is_sound(packed: &Packed, encoding: Encoding) -> bool {
    let mut start = 0;
    let are_messages = packed.ends.iter().all(|end| {
        let range = std::mem::replace(&mut start, *end as usize)..*end as usize;
        let message = packed.bytes.get(range);
        message.is_some_and(|message| encoding.check(message, BOUNDS).is_ok())
    });
    are_messages && start == packed.bytes.len()
}

fn marks(choices: &[u8], messages: usize) -> Vec<Mark> {
    let mark = |choice: &u8| Mark {
        position: u32::from(*choice) % (messages as u32 + 1),
        depth: 1 + u32::from(choice % 3),
    };
    let mut marks: Vec<_> = choices.iter().take(choices.len() % 7).map(mark).collect();
    marks.sort_by_key(|mark| mark.position);
    marks
}

fn assert_holds(batch: &Batch, sent: &Packed) {
    assert_eq!(batch.message_count(), sent.len());
    let value = |message| Value::new(batch.encoding(), message);
    for (index, message) in sent.messages().enumerate() {
        let held = batch.message(index);
        assert!(value(held).equals(value(message)));
        if batch.encoding() == Encoding::Json {
            let line_end = held.iter().position(|byte| *byte == b'\n');
            assert_eq!(line_end, Some(held.len() - 1));
        }
    }
}

fn split_and_join(batch: &Batch, choices: &[u8]) {
    let items: Vec<_> = batch.items().collect();
    assert_eq!(items.len(), batch.len());
    let (mut rest, mut pieces) = (batch.clone(), Vec::new());
    for choice in choices.iter().rev().take(5).map(|byte| usize::from(*byte)) {
        let reaching = rest.clone().split_front(rest.len_to_reach(choice));
        assert!(reaching.bytes().len() >= choice.min(rest.bytes().len()));
        let length = rest.len().min(choice % 5);
        let piece = rest.split_front(choice % 5);
        assert_eq!(piece.len(), length);
        let ends_with_mark = matches!(piece.items().last(), Some(Item::Mark(_)));
        assert_eq!(piece.ends_with_mark(), ends_with_mark);
        pieces.push(piece);
    }
    pieces.push(rest);
    assert!(pieces.iter().flat_map(Batch::items).eq(batch.items()));
    assert!(Batch::join(&pieces, batch.encoding()).items().eq(items));

    let converted = Batch::join(&pieces, Encoding::Cbor);
    assert!(converted.marks().eq(batch.marks()));
    assert_eq!(converted.message_count(), batch.message_count());
    for index in 0..batch.message_count() {
        let before = Value::new(batch.encoding(), batch.message(index));
        assert!(Value::new(Encoding::Cbor, converted.message(index)).equals(before));
    }
}
