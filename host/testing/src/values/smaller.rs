//! The simpler values to try in place of a value, the simplest first. Each is strictly simpler, so
//! shrinking ends.

use std::iter::{empty, once, successors};
use std::ops::Range;

use super::Tree;

type Trees<'a> = Box<dyn Iterator<Item = Tree> + 'a>;

/// The ranges to try removing from `length` items: all, each half, each quarter, and so on to each
/// one.
pub(crate) fn removable_ranges(length: usize) -> impl Iterator<Item = Range<usize>> {
    let sizes = successors(Some(length), |size| (*size > 1).then(|| size.div_ceil(2)));
    sizes.flat_map(move |size| {
        let starts = (0..length).step_by(size.max(1));
        starts.map(move |start| start..length.min(start + size))
    })
}

fn shorter<T: Clone>(items: &[T]) -> impl Iterator<Item = Vec<T>> {
    removable_ranges(items.len()).map(|gap| [&items[..gap.start], &items[gap.end..]].concat())
}

impl Tree {
    pub fn smaller(&self) -> Trees<'_> {
        match self {
            Self::Null | Self::Bool(false) => Box::new(empty()),
            Self::Bool(true) => Box::new(once(Self::Bool(false))),
            Self::Integer(number) => Box::new(integers(*number).map(Self::Integer)),
            Self::Double(number) => Box::new(doubles(*number).map(Self::Double)),
            Self::Text(text) => {
                let letters: Vec<_> = text.chars().collect();
                Box::new(removable_ranges(letters.len()).map(move |gap| {
                    Self::Text(
                        letters[..gap.start]
                            .iter()
                            .chain(&letters[gap.end..])
                            .collect(),
                    )
                }))
            }
            Self::Bytes(bytes) => Box::new(shorter(bytes).map(Self::Bytes)),
            Self::List(elements) => {
                let within = elements
                    .iter()
                    .enumerate()
                    .flat_map(move |(index, element)| {
                        element.smaller().map(move |simpler| {
                            let mut elements = elements.clone();
                            elements[index] = simpler;
                            elements
                        })
                    });
                Box::new(shorter(elements).chain(within).map(Self::List))
            }
            Self::Record(fields) => {
                let within = fields
                    .iter()
                    .enumerate()
                    .flat_map(move |(index, (_, value))| {
                        value.smaller().map(move |simpler| {
                            let mut fields = fields.clone();
                            fields[index].1 = simpler;
                            fields
                        })
                    });
                Box::new(shorter(fields).chain(within).map(Self::Record))
            }
        }
    }
}

/// The integers to try for `number`: the smallest few, and then ever closer to it, which finds a
/// threshold by halving.
fn integers(number: i128) -> impl Iterator<Item = i128> {
    let smallest = (0..4).filter(move |small| *small < number.abs());
    let distances = successors(Some(number / 2), |distance| Some(distance / 2));
    smallest.chain((number < 0).then_some(-number)).chain(
        distances
            .take_while(|distance| *distance != 0)
            .map(move |distance| number - distance),
    )
}

fn doubles(number: f64) -> impl Iterator<Item = f64> {
    let size = |x: f64| (x.fract() != 0.0, x.abs());
    [0.0, 1.0, 2.0, (number / 2.0).trunc(), number.trunc()]
        .into_iter()
        .filter(move |simpler| simpler.is_finite() && size(*simpler) < size(number))
}

#[cfg(test)]
mod tests {
    use super::super::tree::json;
    use super::*;

    fn shrunk(text: &str, fails: impl Fn(&str) -> bool) -> String {
        let simpler = |tree: &Tree| tree.smaller().find(|tree| fails(&tree.key()));
        successors(Some(json(text)), simpler).last().unwrap().key()
    }

    #[test]
    fn a_number_shrinks_to_the_threshold() {
        let from = |least: i128| move |text: &str| text.parse::<i128>().unwrap().abs() >= least;
        assert_eq!(shrunk("18446744073709551615", from(257)), "257");
        assert_eq!(shrunk("-9223372036854775808", from(1)), "1");
        assert_eq!(shrunk("-1234.5", |text| text != "0.0"), "1.0");
    }

    #[test]
    fn all_that_does_not_matter_goes() {
        let text = r#"{"id":7,"rows":[{"s":"abc"},{"s":"naïve","ok":true},null]}"#;
        assert_eq!(
            shrunk(text, |text| text.contains('ï')),
            r#"{"rows":[{"s":"ï"}]}"#
        );
    }
}
