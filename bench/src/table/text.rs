//! Makes a text, the same every time, whose words follow Zipf's law.

use std::iter;
use std::path::Path;

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use super::race::write_lines;
use crate::Result;

const VOCABULARY: f64 = 50_000.0;
const LINE_BYTES: usize = 70;
const SYLLABLES: [&str; 24] = [
    "a", "the", "in", "or", "ten", "is", "ul", "ber", "co", "da", "ek", "fi", "gon", "hu", "jo",
    "ly", "ma", "ne", "pra", "qui", "ro", "sta", "ve", "wo",
];
/// One word in this many has a letter outside ASCII.
const ACCENTED: usize = 200;

/// Writes whole lines until there are at least that many bytes.
pub fn write(path: &Path, bytes: u64) -> Result<()> {
    let (mut random, mut written) = (StdRng::seed_from_u64(1), 0);
    let lines = iter::from_fn(|| {
        let line = (written < bytes).then(|| line(&mut random))?;
        written += line.len() as u64 + 1;
        Some(line)
    });
    write_lines(path, lines)
}

fn line(random: &mut StdRng) -> String {
    let mut line = String::with_capacity(2 * LINE_BYTES);
    while line.len() < LINE_BYTES {
        // A uniform logarithm makes a rank's frequency about inverse to it.
        spell(VOCABULARY.powf(random.random()) as usize, &mut line);
        line.push_str(match random.random_range(0..20) {
            0 => ", ",
            1 => "; ",
            _ => " ",
        });
    }
    line[..1].make_ascii_uppercase();
    line.truncate(line.trim_end_matches([' ', ',', ';']).len());
    line + "."
}

/// The syllables are the digits of the rank, so frequent words are short.
fn spell(rank: usize, line: &mut String) {
    let mut rest = rank;
    while rest > 0 {
        line.push_str(SYLLABLES[(rest - 1) % SYLLABLES.len()]);
        rest = (rest - 1) / SYLLABLES.len();
    }
    if rank.is_multiple_of(ACCENTED) {
        line.push('é');
    }
}
