//! Finds the most frequent words of a text: `words .. tally .. rank .. spread`.
//!
//! ```text
//! {"line": "To be, or"}  {"line": "not to be."}
//! {"words": "to be or"}  {"words": "not to be"}                            words
//! {"counts": {"to": 2, "be": 2, "or": 1, "not": 1}}                        tally
//! {"ranking": [{"word": "be", "count": 2}, {"word": "to", "count": 2}]}    rank[top=2]
//! {"word": "be", "count": 2}  {"word": "to", "count": 2}                   spread
//! ```

mod bag;
mod counts;
mod split;
#[cfg(test)]
mod tests;

use std::borrow::Cow;

use astrakahn::{Describe, inductor, reductor, transductor};
use serde::{Deserialize, Serialize};

use bag::{Bag, Counted};

#[derive(Deserialize, Describe)]
struct Line<'a> {
    #[serde(borrow)]
    line: Cow<'a, str>,
}

#[derive(Deserialize)]
struct Limit {
    top: usize,
}

#[derive(Serialize, Deserialize, Describe)]
struct Ranking {
    ranking: Vec<Entry>,
}

#[derive(Serialize, Deserialize, Describe)]
struct Entry {
    word: Box<str>,
    count: u64,
}

/// Finds the words of a line, if it has any, and puts them in lower case.
#[transductor]
fn words(input: Line<'_>) -> Option<Bag<'static>> {
    let words = split::lower_case_words(&input.line);
    (!words.is_empty()).then(|| Bag::Words(words.into()))
}

/// Counts how often each word occurs.
#[reductor(category = "MU")]
fn tally(mut a: Counted, b: Bag<'_>) -> Counted {
    a.add(b);
    a
}

/// Lists the `top` most frequent words, with ties in the order of their code points.
#[transductor]
fn rank(counted: Counted, limit: &Limit) -> Ranking {
    let order = |x: &Entry, y: &Entry| y.count.cmp(&x.count).then_with(|| x.word.cmp(&y.word));
    let mut ranking = Vec::new();
    counted.counts.for_each(|word, count| {
        let word = word.into();
        ranking.push(Entry { word, count });
    });
    if limit.top < ranking.len() {
        ranking.select_nth_unstable_by(limit.top, order);
        ranking.truncate(limit.top);
    }
    ranking.sort_unstable_by(order);
    Ranking { ranking }
}

/// Sends each entry of a ranking as a message of its own.
#[inductor]
fn spread<'a>(input: &'a Ranking, sent: &mut usize) -> Option<&'a Entry> {
    input.ranking.get(*sent).inspect(|_| *sent += 1)
}
