//! Deterministic synchronisers and loops for random networks, each with its model.

use crate::model::Stream;
use crate::stream::Item::{self, Mark, Number};

pub const DECLARATIONS: &str = "
synch deal (a:d | left:d, right:d) {
start: on a.(n) send this => left;
       on a.(n) send this => right;
       on a.@k & k > 0 send this => left, this => right;
}
net round_up (_1 | _1)
  synch hold (_1:d, back:d | _1:d, go:d) {
  start: on _1.(n) & n % 4 != 0 send this => go goto away;
         on _1.else send this => _1;
  away:  on back.(n) & n % 4 != 0 send this => go;
         on back.else send this => _1 goto start;
  }
connect (hold .. <go|inc|back>)\\(back) end";

fn rewrite(stream: &Stream, change: impl FnMut(Item) -> Vec<Item>) -> Stream {
    Stream {
        items: stream.items.iter().copied().flat_map(change).collect(),
        is_broken: stream.is_broken,
    }
}

/// Counts the messages that it is shown, and says how many came before.
fn counter() -> impl FnMut(Item) -> usize {
    let mut seen = 0;
    move |item| {
        let before = seen;
        seen += usize::from(matches!(item, Number(_)));
        before
    }
}

pub fn take(n: usize, stream: &Stream) -> Stream {
    let mut before = counter();
    let taken = rewrite(stream, |item| {
        if before(item) < n {
            vec![item]
        } else {
            Vec::new()
        }
    });
    Stream {
        is_broken: stream.is_broken && before(Mark(1)) < n,
        ..taken
    }
}

pub fn skip(n: usize, stream: &Stream) -> Stream {
    let mut before = counter();
    rewrite(stream, |item| {
        if before(item) < n && matches!(item, Number(_)) {
            Vec::new()
        } else {
            vec![item]
        }
    })
}

pub fn window(n: usize, stream: &Stream) -> Stream {
    let mut filled = 0;
    rewrite(stream, |item| match item {
        Mark(depth) => {
            filled = 0;
            vec![Mark(depth + 1)]
        }
        Number(_) if filled == n => {
            filled = 1;
            vec![Mark(1), item]
        }
        Number(_) => {
            filled += 1;
            vec![item]
        }
    })
}

pub fn flatten(stream: &Stream) -> Stream {
    rewrite(stream, |item| match item {
        Mark(1) => Vec::new(),
        Mark(depth) => vec![Mark(depth - 1)],
        Number(_) => vec![item],
    })
}

pub fn deal(stream: &Stream) -> [Stream; 2] {
    [0, 1].map(|hand| {
        let mut before = counter();
        rewrite(stream, |item| {
            if before(item) % 2 == hand || matches!(item, Mark(_)) {
                vec![item]
            } else {
                Vec::new()
            }
        })
    })
}

pub fn round_up(stream: &Stream) -> Stream {
    rewrite(stream, |item| {
        vec![if let Number(n) = item {
            Number(n + (-n).rem_euclid(4))
        } else {
            item
        }]
    })
}
