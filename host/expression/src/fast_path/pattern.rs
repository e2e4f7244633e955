//! `test` with a fixed, simple pattern, as a table that takes one step for each byte of the text.

use regex_automata::Input;
use regex_automata::dfa::dense::{self, DFA};
use regex_automata::dfa::{Automaton, StartKind};
use regex_automata::nfa::thompson;
use regex_automata::util::syntax;

/// These bound the time and memory of making the table.
const LONGEST: usize = 500;
const MOST_BYTES: usize = 128 << 10;

pub struct Matcher {
    table: DFA<Vec<u32>>,
    has_end: bool,
}

impl Matcher {
    /// `None` if it is too large, or if jq's dialect may read it in another way.
    pub fn new(source: &str, flags: &str) -> Option<Self> {
        (source.len() <= LONGEST && ["", "i"].contains(&flags)).then_some(())?;
        check_is_simple(source)?;
        // A class such as `\w` is large in Unicode, so a table with one gives up outside ASCII.
        let has_classes = ["d", "w", "s", "b"].map(|it| format!("\\{it}"));
        let is_ascii = (has_classes.iter()).any(|it| source.to_ascii_lowercase().contains(it));
        (source.is_ascii() || !is_ascii).then_some(())?;
        let config = dense::Config::new()
            .start_kind(StartKind::Unanchored)
            .dfa_size_limit(Some(MOST_BYTES))
            .determinize_size_limit(Some(MOST_BYTES));
        let config = (0x80..=0xFF).fold(config, |config, byte| config.quit(byte, is_ascii));
        let dialect = syntax::Config::new().unicode(!is_ascii).utf8(false);
        let table = dense::Builder::new()
            .configure(config)
            .syntax(dialect.case_insensitive(flags == "i").nest_limit(30))
            .thompson(
                thompson::Config::new()
                    .utf8(false)
                    .nfa_size_limit(Some(MOST_BYTES)),
            )
            .build(source);
        Some(Self {
            table: table.ok()?,
            has_end: source.contains('$'),
        })
    }

    /// `None` if only the interpreter can tell.
    #[inline]
    pub fn is_match(&self, text: &[u8]) -> Option<bool> {
        // jq's `$` also matches before a final line feed.
        (!(self.has_end && text.ends_with(b"\n"))).then_some(())?;
        let found = self.table.try_search_fwd(&Input::new(text).earliest(true));
        Some(found.ok()?.is_some())
    }
}

/// Takes literals, classes, groups, anchors, and one repetition of anything that is not empty.
fn check_is_simple(source: &str) -> Option<()> {
    let (mut rest, mut may_repeat) = (source.as_bytes(), false);
    while !rest.is_empty() {
        (rest, may_repeat) = match rest {
            [b'*' | b'+' | b'?', rest @ ..] if may_repeat => (rest, false),
            [b'{', rest @ ..] if may_repeat => (after_counts(rest)?, false),
            [b'[', b'^', rest @ ..] | [b'[', rest @ ..] => (after_class(rest)?, true),
            [b'\\', b'b', rest @ ..] | [b'^' | b'$', rest @ ..] => (rest, false),
            [b'(', b'?', b':', rest @ ..] | [b'(' | b'|', rest @ ..] => {
                (!rest.starts_with(b")")).then_some((rest, false))?
            }
            [b'\\', escaped, rest @ ..] if is_plain_escape(*escaped) => (rest, true),
            [b'*' | b'+' | b'?' | b'{' | b'}' | b']' | b'\\', ..] => return None,
            _ => (&rest[1..], true),
        };
    }
    Some(())
}

fn is_plain_escape(escaped: u8) -> bool {
    br"dDwWsStnr\.+*?()|[]{}^$/-".contains(&escaped)
}

fn after_counts(text: &[u8]) -> Option<&[u8]> {
    let is_count = |byte: &&u8| byte.is_ascii_digit() || **byte == b',';
    let (counts, rest) = text.split_at(text.iter().take_while(is_count).count());
    counts.first().filter(|it| it.is_ascii_digit())?;
    rest.strip_prefix(b"}")
}

fn after_class(mut rest: &[u8]) -> Option<&[u8]> {
    (!rest.starts_with(b"]")).then_some(())?;
    loop {
        rest = match rest {
            [b']', rest @ ..] => return Some(rest),
            [b'\\', escaped, rest @ ..] if is_plain_escape(*escaped) => rest,
            [] | [b'\\' | b'[' | b'&' | b'~', ..] | [b'-', b'-', ..] => return None,
            [_, rest @ ..] => rest,
        };
    }
}
