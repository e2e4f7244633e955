//! What syntax errors say inside a morphism.

use crate::syntax::Rule;
use crate::syntax::tokens::Tokens;
use crate::wording::suggestion;

pub fn describe(rule: Rule) -> Option<&'static str> {
    Some(match rule {
        Rule::morph | Rule::spare | Rule::map | Rule::join | Rule::replacement => "a name",
        Rule::where_keyword => "`where`",
        Rule::slash => "`/`",
        Rule::equals => "`=`",
        _ => return None,
    })
}

pub fn hint(tokens: &Tokens, token: usize, expected: &[&str]) -> Option<String> {
    let wants = |text| expected.contains(&text);
    if wants("`where`")
        && let Some(suggestion) = suggestion(tokens.text(token), ["where"])
    {
        return Some(suggestion);
    }
    let hint = match tokens.text(token) {
        "/*" => super::COMMENTS,
        "" | "net" | "pure" | "synch" | "tab" | "morph" | "connect" if wants("`}`") => {
            "close the morphism with `}`"
        }
        _ if wants("`..`") || wants("`=`") => {
            "an override is written `where S'join .. split = synchroniser`"
        }
        _ => "a morphism is written `morph (size) { split / transductor / S'join }`",
    };
    Some(hint.to_owned())
}
