//! Carries marks past a productor, which never sees them.

use ak_message::{Batch, Mark};

/// The marks that an inductor's outputs get, placed among its inputs. `after_message`
/// says that a message came just before `input`.
pub(super) fn deepened(input: &Batch, mut after_message: bool) -> Vec<Mark> {
    let mut marks = Vec::with_capacity(input.len());
    let mut given = input.marks().peekable();
    let messages = input.message_count() as u32;
    for position in 0..=messages {
        while let Some(mark) = given.next_if(|mark| mark.position == position) {
            marks.push(Mark {
                position,
                depth: mark.depth + 1,
            });
            after_message = false;
        }
        if after_message && position < messages {
            marks.push(Mark { position, depth: 1 });
        }
        after_message = true;
    }
    marks
}

/// Moves marks from among the inputs to among the messages of one output, whose `causes`
/// count from input `first`.
pub(super) fn placed(marks: &[Mark], causes: &[u32], first: usize) -> Vec<Mark> {
    let mut before = 0;
    let place = |mark: &Mark| {
        while causes
            .get(before)
            .is_some_and(|cause| first as u32 + cause < mark.position)
        {
            before += 1;
        }
        Mark {
            position: before as u32,
            ..*mark
        }
    };
    marks.iter().map(place).collect()
}
