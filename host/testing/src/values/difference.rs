//! Where two values differ.

use std::collections::BTreeSet;

use super::Tree;
use super::tree::by_name;
use crate::report::truncated;

const MAX_SHOWN_CHARS: usize = 60;

#[derive(Debug)]
pub(crate) struct Difference<'a> {
    /// The path of the difference, such as `.rows[2].total`.
    pub path: String,
    /// The path without its indices, such as `.rows[].total`.
    pub field: String,
    /// What each value has at the path, or `None` if it lacks that field or element.
    pub sides: [Option<&'a Tree>; 2],
}

/// All the differences between two values, in the order of elements and of field names.
pub(crate) fn differences<'a>(left: &'a Tree, right: &'a Tree) -> Vec<Difference<'a>> {
    let mut found = Vec::new();
    compare([Some(left), Some(right)], "", "", &mut found);
    found
}

fn compare<'a>(
    sides: [Option<&'a Tree>; 2],
    path: &str,
    field: &str,
    found: &mut Vec<Difference<'a>>,
) {
    match sides {
        [Some(Tree::List(left)), Some(Tree::List(right))] => {
            let field = format!("{field}[]");
            // If the lengths differ, only the first extra element is reported.
            for index in 0..left.len().min(right.len()) + usize::from(left.len() != right.len()) {
                let elements = [left.get(index), right.get(index)];
                compare(elements, &format!("{path}[{index}]"), &field, found);
            }
        }
        [Some(Tree::Record(left)), Some(Tree::Record(right))] => {
            let (left, right) = (by_name(left), by_name(right));
            for name in left.keys().chain(right.keys()).collect::<BTreeSet<_>>() {
                let values = [left.get(name).copied(), right.get(name).copied()];
                compare(
                    values,
                    &format!("{path}.{name}"),
                    &format!("{field}.{name}"),
                    found,
                );
            }
        }
        [Some(left), Some(right)] if left.key() == right.key() => {}
        _ => found.push(Difference {
            path: path.to_owned(),
            field: field.to_owned(),
            sides,
        }),
    }
}

impl Difference<'_> {
    /// A note on what tells the sides apart, if they may look alike.
    pub fn subtle_cause(&self) -> Option<String> {
        use Tree::{Double, Integer, Text};
        match self.sides {
            [Some(Integer(whole)), Some(Double(double))]
            | [Some(Double(double)), Some(Integer(whole))] => {
                (*whole as f64 == *double).then(|| "an integer never equals a double".into())
            }
            // An accent may be composed or not, and a space may be of several kinds.
            [Some(Text(left)), Some(Text(right))] => {
                let letters = |text: &str| text.chars().map(Some).chain([None]).collect::<Vec<_>>();
                let pair: [_; 2] = (letters(left).into_iter().zip(letters(right)))
                    .find(|(a, b)| a != b)?
                    .into();
                let [left, right] = pair.map(|letter| {
                    letter.map_or("the end".into(), |c| format!("U+{:04X}", u32::from(c)))
                });
                (pair.iter().flatten().any(|letter| !letter.is_ascii()))
                    .then(|| format!("they part at {left} and {right}"))
            }
            _ => None,
        }
    }

    /// The difference in words, such as "at .total: 3 against 4".
    pub fn describe(&self) -> String {
        let keys = self
            .sides
            .map(|side| side.map_or("nothing".into(), Tree::key));
        // Long texts may differ only far from their start.
        let alike = (keys[0].chars().zip(keys[1].chars()))
            .take_while(|(left, right)| left == right)
            .count();
        let [left, right] = keys.map(|key| match alike > MAX_SHOWN_CHARS / 2 {
            true => {
                let rest: String = key.chars().skip(alike - MAX_SHOWN_CHARS / 4).collect();
                format!("…{}", truncated(&rest, MAX_SHOWN_CHARS))
            }
            false => truncated(&key, MAX_SHOWN_CHARS),
        });
        let path = if self.path.is_empty() {
            "."
        } else {
            &self.path
        };
        let note = self
            .subtle_cause()
            .map(|note| format!("; {note}"))
            .unwrap_or_default();
        format!(
            "at {}: {left} against {right}{note}",
            truncated(path, 2 * MAX_SHOWN_CHARS)
        )
    }
}

#[cfg(test)]
mod tests {
    use super::super::tree::json;
    use super::*;

    fn described(left: &str, right: &str) -> Vec<String> {
        let (left, right) = (json(left), json(right));
        differences(&left, &right)
            .iter()
            .map(Difference::describe)
            .collect()
    }

    #[test]
    fn each_difference_has_its_path() {
        assert_eq!(
            described(r#"{"xs":[1,2,3,4],"a":1,"k":2}"#, r#"{"k":2.0,"xs":[1,5]}"#),
            [
                "at .a: 1 against nothing",
                "at .k: 2 against 2.0; an integer never equals a double",
                "at .xs[1]: 2 against 5",
                "at .xs[2]: 3 against nothing",
            ]
        );
    }

    #[test]
    fn letters_that_look_alike_are_named() {
        assert_eq!(
            described(r#""caf\u00e9""#, r#""cafe\u0301""#),
            ["at .: \"caf\u{e9}\" against \"cafe\u{301}\"; they part at U+00E9 and U+0065"]
        );
    }

    #[test]
    fn long_texts_are_shown_where_they_part() {
        let text = |end| format!("\"{}{end}\"", "é".repeat(500));
        let shown = "é".repeat(15);
        assert_eq!(
            described(&text("x"), &text("y")),
            [format!("at .: …{shown}x\" against …{shown}y\"")]
        );
    }
}
