//! `wordcount TEXT TOP` prints the most frequent words, by the rules of the sample.

use std::cmp::Reverse;
use std::env;
use std::error::Error;
use std::fs::File;
use std::io::{self, BufRead, BufReader, BufWriter, Write};

use rustc_hash::FxHashMap;
use serde_json::json;

fn main() -> Result<(), Box<dyn Error>> {
    let [_, path, top] = &env::args().collect::<Vec<_>>()[..] else {
        return Err("usage: wordcount TEXT TOP".into());
    };
    let mut counts = FxHashMap::<Box<[u8]>, u64>::default();
    let mut count = |word: &[u8]| match counts.get_mut(word) {
        Some(count) => *count += 1,
        None => _ = counts.insert(word.into(), 1),
    };

    let mut input = BufReader::with_capacity(1 << 16, File::open(path)?);
    let mut line = String::new();
    while input.read_line(&mut line)? > 0 {
        if line.is_ascii() {
            line.make_ascii_lowercase();
            let pieces = line.as_bytes().split(|byte| !byte.is_ascii_alphanumeric());
            pieces.filter(|word| !word.is_empty()).for_each(&mut count);
        } else {
            words(&line).for_each(|word| count(word.to_lowercase().as_bytes()));
        }
        line.clear();
    }

    let mut ranking = Vec::from_iter(counts.iter().map(|(word, count)| (Reverse(count), word)));
    ranking.sort_unstable();
    let mut output = BufWriter::new(io::stdout().lock());
    for (Reverse(count), word) in ranking.into_iter().take(top.parse()?) {
        let word = str::from_utf8(word)?;
        writeln!(output, "{}", json!({"word": word, "count": count}))?;
    }
    Ok(output.flush()?)
}

/// Runs of letters and digits, in any script, with their accents.
fn words(line: &str) -> impl Iterator<Item = &str> {
    let in_word = |c: char| c.is_alphanumeric() || matches!(c, '\u{300}'..='\u{36f}');
    line.split(move |c| !in_word(c))
        .filter(|word| !word.is_empty())
}
