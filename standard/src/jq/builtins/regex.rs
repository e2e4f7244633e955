//! The functions of regular expressions.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::ops::Range;
use std::rc::Rc;

use ak_jq::number::Arithmetic;
use fancy_regex::{Regex, RegexBuilder};

use super::{Entry, dialect};
use crate::jq::arithmetic;
use crate::jq::error::{Outcome, fail, unfit};
use crate::value::Value;

/// How many compiled patterns an instance keeps.
const MOST_KEPT: usize = 32;

thread_local! {
    static KEPT: RefCell<VecDeque<Rc<Pattern>>> = RefCell::default();
}

pub const ALL: &[Entry] = &[
    ("test", 1, |it, with, _| Search::new(&it, with)?.test()),
    ("test", 2, |it, with, _| Search::new(&it, with)?.test()),
    ("_matches", 1, |it, with, _| {
        Search::new(&it, with)?.matches()
    }),
    ("_matches", 2, |it, with, _| {
        Search::new(&it, with)?.matches()
    }),
    ("_captures", 1, |it, with, _| {
        Search::new(&it, with)?.captures()
    }),
    ("_captures", 2, |it, with, _| {
        Search::new(&it, with)?.captures()
    }),
    ("_cut", 2, |it, with, _| Search::new(&it, with)?.cut()),
    ("_splice", 2, |it, with, _| splice(it, &with[0], &with[1])),
];

struct Pattern {
    source: String,
    flags: String,
    is_for_final_line_feed: bool,
    regex: Regex,
    /// The name of each group, from the first.
    names: Vec<Option<Rc<str>>>,
}

struct Search<'a> {
    text: &'a str,
    pattern: Rc<Pattern>,
}

/// Where a match lies, and each of its groups.
type Found = (Range<usize>, Vec<Option<Range<usize>>>);

impl<'a> Search<'a> {
    /// The arguments are a pattern and perhaps its flags, or else a list of those.
    fn new(input: &'a Value, arguments: &[Value]) -> Outcome<Self> {
        let arguments = match arguments {
            [Value::List(both)] if !both.is_empty() => both,
            [other] if other.text().is_none() => {
                return fail(format!("{} not a string or array", other.kind()));
            }
            _ => arguments,
        };
        let text = input.text();
        let text = text.ok_or_else(|| unfit(input, "cannot be matched, as it is not a string"))?;
        let not_text = |it| unfit(it, "is not a string");
        let source = arguments[0].text().ok_or_else(|| not_text(&arguments[0]))?;
        let flags = arguments.get(1).filter(|it| !it.is_null());
        let flags = flags.map_or(Ok(""), |it| it.text().ok_or_else(|| not_text(it)))?;
        let pattern = Pattern::get(source, flags, text.ends_with('\n') && source.contains('$'))?;
        Ok(Self { text, pattern })
    }

    fn test(&self) -> Outcome {
        (self.pattern.regex.is_match(self.text).map(Value::from)).map_err(failure)
    }

    fn find(&self) -> Outcome<Vec<Found>> {
        let Pattern { regex, names, .. } = &*self.pattern;
        let (mut all, mut from) = (Vec::new(), 0);
        while from <= self.text.len() {
            let found = match names.len() {
                0 => (regex.find_from_pos(self.text, from).map_err(failure)?)
                    .map(|it| (it.range(), Vec::new())),
                _ => (regex.captures_from_pos(self.text, from).map_err(failure)?).and_then(|it| {
                    let mut ranges = it.iter().map(|group| Some(group?.range()));
                    Some((ranges.next()??, ranges.collect()))
                }),
            };
            let Some(found) = found else { break };
            let next = self.text[found.0.end..].chars().next();
            from = found.0.end + usize::from(found.0.is_empty()) * next.map_or(1, char::len_utf8);
            all.push(found);
            if !self.pattern.flags.contains('g') {
                break;
            }
        }
        Ok(all)
    }

    fn matches(&self) -> Outcome {
        // Offsets count code points. Each is reckoned from the last, since they lie close together.
        let mut last = (0, 0);
        let mut fields = |range: Option<Range<usize>>| {
            let text = range.clone().map(|it| &self.text[it]);
            let offset = range.map_or(Value::Integer(-1), |Range { start, .. }| {
                let distance = self.text[start.min(last.0)..start.max(last.0)]
                    .chars()
                    .count();
                last = (
                    start,
                    if start < last.0 {
                        last.1 - distance
                    } else {
                        last.1 + distance
                    },
                );
                last.1.into()
            });
            let length = text.map_or(0, |it| it.chars().count());
            let mut fields = vec![
                ("offset", offset),
                ("length", length.into()),
                ("string", text.into()),
            ];
            // jq has the fields of an empty group in another order.
            if length == 0 {
                fields.swap(1, 2);
            }
            fields
        };
        let describe = |(whole, groups): Found| {
            let mut whole = fields(Some(whole));
            whole.sort_by_key(|(name, _)| *name == "string");
            let groups = groups
                .into_iter()
                .zip(&self.pattern.names)
                .map(|(group, name)| {
                    let name = ("name", name.clone().map(Value::Text).into());
                    Value::record(fields(group).into_iter().chain([name]))
                });
            Value::record(whole.into_iter().chain([("captures", groups.collect())]))
        };
        Ok(self.find()?.into_iter().map(describe).collect())
    }

    fn named_groups(&self, (_, groups): &Found) -> Value {
        let field = |(name, group): (&Option<Rc<str>>, &Option<Range<usize>>)| {
            Some((name.clone()?, group.clone().map(|it| &self.text[it]).into()))
        };
        Value::Record(Rc::new(
            self.pattern
                .names
                .iter()
                .zip(groups)
                .filter_map(field)
                .collect(),
        ))
    }

    fn captures(&self) -> Outcome {
        Ok(self
            .find()?
            .iter()
            .map(|it| self.named_groups(it))
            .collect())
    }

    /// The texts around the matches, and the named groups of each match.
    fn cut(&self) -> Outcome {
        let all = self.find()?;
        let starts = [0].into_iter().chain(all.iter().map(|it| it.0.end));
        let ends = all.iter().map(|it| it.0.start).chain([self.text.len()]);
        let gaps = starts
            .zip(ends)
            .map(|(start, end)| &self.text[start.min(end)..end]);
        let groups = all.iter().map(|it| self.named_groups(it));
        Ok(Value::from_iter([Value::from_iter(gaps), groups.collect()]))
    }
}

/// The results of `sub`. The first has the first replacement of each match, and so on.
fn splice(input: Value, gaps: &Value, replacements: &Value) -> Outcome {
    let mut gaps = gaps
        .list()
        .unwrap_or_default()
        .iter()
        .filter_map(Value::text);
    let mut results = Vec::<String>::new();
    for (choices, gap) in replacements
        .list()
        .unwrap_or_default()
        .iter()
        .zip(&mut gaps)
    {
        let choices = choices.list().unwrap_or_default();
        results.resize(results.len().max(choices.len()), String::new());
        for (result, choice) in results.iter_mut().zip(choices) {
            let piece = arithmetic::apply(gap.into(), Arithmetic::Add, choice.clone())?;
            *result += piece.text().unwrap_or_default();
        }
    }
    let end = gaps.next().unwrap_or_default();
    Ok(match results.len() {
        0 => Value::from_iter([input]),
        _ => results.into_iter().map(|it| it + end).collect(),
    })
}

impl Pattern {
    fn get(source: &str, flags: &str, is_for_final_line_feed: bool) -> Outcome<Rc<Self>> {
        KEPT.with_borrow_mut(|kept| {
            let wanted = (source, flags, is_for_final_line_feed);
            let is_it =
                |it: &&Rc<Self>| (&*it.source, &*it.flags, it.is_for_final_line_feed) == wanted;
            if let Some(known) = kept.iter().find(is_it) {
                return Ok(known.clone());
            }
            let regex = build(&dialect::translate(source, is_for_final_line_feed), flags)?;
            kept.truncate(MOST_KEPT - 1);
            kept.push_front(Rc::new(Self {
                source: source.to_owned(),
                flags: flags.to_owned(),
                is_for_final_line_feed,
                names: regex
                    .capture_names()
                    .skip(1)
                    .map(|it| it.map(Rc::from))
                    .collect(),
                regex,
            }));
            Ok(kept[0].clone())
        })
    }
}

fn build(source: &str, flags: &str) -> Outcome<Regex> {
    if !flags.chars().all(|flag| "gimnpslx".contains(flag)) {
        return fail(format!("{flags} is not a valid modifier string"));
    }
    let mut builder = RegexBuilder::new(source);
    builder
        .oniguruma_mode(true)
        .case_insensitive(flags.contains('i'))
        .ignore_whitespace(flags.contains('x'))
        .dot_matches_new_line(flags.contains(['m', 'p']))
        .find_not_empty(flags.contains('n'))
        .leftmost_longest(flags.contains('l'));
    builder.build().map_err(failure)
}

fn failure(error: fancy_regex::Error) -> Value {
    format!("Regex failure: {error}").into()
}
