//! Turns escape times into lines of text.

use std::fmt::Write;

use astrakahn::inductor;
use serde::{Deserialize, Serialize};

use crate::Counts;

/// From the quickest escape to the slowest. The set itself is `@`.
const RAMP: &[u8] = b" .:-=+*#%";
/// A line of a plain PGM file should have at most 70 characters.
const GREYS_IN_A_LINE: usize = 17;

#[derive(Deserialize)]
struct Drawing {
    style: Style,
}

#[derive(Deserialize)]
#[serde(rename_all = "lowercase")]
enum Style {
    Characters,
    Pgm,
    Counts,
}

#[derive(Serialize)]
struct Line {
    line: String,
}

#[derive(Default, Serialize, Deserialize)]
struct Pen {
    lines: usize,
    scale: Option<Scale>,
}

/// Logarithmic, and fitted to the picture, so that a deep zoom has as much contrast as the whole.
#[derive(Clone, Copy, Serialize, Deserialize)]
struct Scale {
    low: f64,
    high: f64,
}

impl Scale {
    fn fitting(pixels: &[[u8; 4]]) -> Self {
        let escaped = || counts(pixels).filter(|&count| count > 0);
        Self {
            low: f64::from(escaped().min().unwrap_or(1)).ln(),
            high: (f64::from(escaped().max().unwrap_or(1)) + 1.0).ln(),
        }
    }

    /// From 0 for the quickest escape to `levels` − 1, or `None` for a point of the set.
    fn level(self, count: u32, levels: usize) -> Option<usize> {
        (count > 0).then(|| {
            let share = (f64::from(count).ln() - self.low) / (self.high - self.low);
            (share * levels as f64) as usize
        })
    }
}

fn counts(pixels: &[[u8; 4]]) -> impl Iterator<Item = u32> {
    pixels.iter().copied().map(u32::from_le_bytes)
}

fn spaced(numbers: impl Iterator<Item = u32>) -> String {
    let mut line = String::new();
    for number in numbers {
        write!(line, "{number} ").expect("a string takes any text");
    }
    line.pop();
    line
}

/// Draws escape times, a line at a time, in the `style` "characters", "pgm" or "counts".
#[inductor(
    encoding = "cbor",
    passport = "<{width: int, counts: bytes} | | {line: string}>"
)]
fn draw(picture: &Counts, pen: &mut Pen, Drawing { style }: &Drawing) -> Option<Line> {
    let (pixels, width) = (picture.counts.as_chunks().0, picture.width.get() as usize);
    let scale = *pen.scale.get_or_insert_with(|| Scale::fitting(pixels));
    let chunk = |length, index| pixels.chunks(length).nth(index).map(counts);
    let character =
        |count| (scale.level(count, RAMP.len())).map_or('@', |level| RAMP[level].into());
    let grey = |count| (scale.level(count, 255)).map_or(0, |level| 255 - level as u32);
    let line = match (style, pen.lines) {
        (Style::Characters, row) => chunk(width, row)?.map(character).collect(),
        (Style::Counts, row) => spaced(chunk(width, row)?),
        (Style::Pgm, 0) => format!("P2 {width} {} 255", pixels.len() / width),
        (Style::Pgm, line) => spaced(chunk(GREYS_IN_A_LINE, line - 1)?.map(grey)),
    };
    pen.lines += 1;
    Some(Line { line })
}
