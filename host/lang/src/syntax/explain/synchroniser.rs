//! What syntax errors say inside a synchroniser.

use crate::syntax::Rule;
use crate::syntax::tokens::Tokens;
use crate::wording::suggestion;

const INTEGER: &str = "an integer expression";
const LABEL: &str = "the label of a state";
const OPERATOR: &str = "an operator";
const TRANSITION: &str = "a transition";

/// What may be `expected`, in the order in which it would be written.
pub const CLAUSES: [&str; 4] = ["`&`", "`do`", "`send`", "`goto`"];

pub fn describe(rule: Rule) -> Option<&'static str> {
    Some(match rule {
        Rule::index | Rule::store | Rule::variable | Rule::assignment | Rule::part => "a name",
        Rule::integer | Rule::unary | Rule::parenthesis => INTEGER,
        Rule::literal => "a number",
        Rule::sum => OPERATOR,
        Rule::state | Rule::label => LABEL,
        Rule::opening | Rule::transition => TRANSITION,
        Rule::pattern => "`else`, `@`, `?` or `(`",
        Rule::dispatch => "a message or a mark",
        Rule::synch => "`synch`",
        Rule::lockstep => "`lockstep`",
        Rule::stores | Rule::store_keyword => "`store`",
        Rule::variables | Rule::state_keyword => "`state`",
        Rule::int => "`int`",
        Rule::enum_keyword => "`enum`",
        Rule::ampersand => "`&`",
        Rule::do_keyword => "`do`",
        Rule::send => "`send`",
        Rule::goto => "`goto`",
        Rule::becomes => "`:=`",
        Rule::arrow => "`=>`",
        Rule::semicolon => "`;`",
        Rule::open_square => "`[`",
        Rule::open_curly => "`{`",
        _ => return None,
    })
}

/// Leaves out the ways to start an expression, where the whole is asked for.
pub fn simplify(expected: &mut Vec<&str>) {
    if expected.contains(&INTEGER) {
        expected.retain(|text| !matches!(*text, "a name" | "a number"));
    }
}

pub fn hint(tokens: &Tokens, token: usize, expected: &[&str]) -> Option<String> {
    let found = tokens.text(token);
    let wants = |text| expected.contains(&text);
    let hint = match found {
        "do" | "send" | "goto" if wants("`;`") => {
            "a transition has `on`, `do`, `send` and `goto` in that order, each at most once"
        }
        "store" | "state" if wants(TRANSITION) => "declarations come before the first state",
        "&" if wants("`&`") => "a guard starts with a single `&`",
        ":" if wants("`:=`") && tokens.text(token + 1) == "=" => "write `:=` without a space",
        "->" if wants("`=>`") => "did you mean `=>`?",
        "" | "net" | "synch" | "tab" | "connect" if wants("`}`") || wants("`;`") => {
            "close the synchroniser with `}`"
        }
        "/*" => super::COMMENTS,
        ")" if wants("`|`") => "a header is written `synch name (inputs | outputs)`",
        _ => {
            let quoted = expected.iter().filter_map(|text| text.strip_prefix('`'));
            let mut keywords: Vec<_> = quoted.filter_map(|text| text.strip_suffix('`')).collect();
            if wants(TRANSITION) || wants("`;`") {
                keywords.extend(["on", "elseon", "do", "send", "goto"]);
            }
            return suggestion(found, keywords).filter(|_| tokens.is_word(token));
        }
    };
    Some(hint.to_owned())
}
