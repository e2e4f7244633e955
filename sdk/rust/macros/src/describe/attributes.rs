//! What `#[serde(…)]` says of a type, a variant or a field, for one direction.

use syn::meta::ParseNestedMeta;
use syn::{Attribute, LitStr, Result, Token, token};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Direction {
    Read,
    Write,
}

#[derive(Default)]
pub(super) struct Attributes {
    pub(super) rename: Option<String>,
    pub(super) rename_all: Option<String>,
    pub(super) rename_all_fields: Option<String>,
    pub(super) aliases: Vec<String>,
    pub(super) tag: Option<String>,
    pub(super) content: Option<String>,
    pub(super) is_untagged: bool,
    pub(super) is_transparent: bool,
    pub(super) is_flattened: bool,
    pub(super) is_skipped: bool,
    pub(super) may_be_absent: bool,
    /// The author's own code decides, or an attribute that is not known here.
    pub(super) is_opaque: bool,
}

impl Attributes {
    pub(super) fn parse(attributes: &[Attribute], direction: Direction) -> Self {
        let mut found = Self::default();
        for attribute in attributes
            .iter()
            .filter(|each| each.path().is_ident("serde"))
        {
            // serde reports a malformed attribute itself.
            let parsed = attribute.parse_nested_meta(|meta| found.note(&meta, direction));
            found.is_opaque |= parsed.is_err();
        }
        found
    }

    fn note(&mut self, meta: &ParseNestedMeta<'_>, direction: Direction) -> Result<()> {
        let reads = direction == Direction::Read;
        let value = value(meta, direction)?;
        match meta.path.require_ident()?.to_string().as_str() {
            "rename" => self.rename = value.or(self.rename.take()),
            "rename_all" => self.rename_all = value.or(self.rename_all.take()),
            "rename_all_fields" => self.rename_all_fields = value.or(self.rename_all_fields.take()),
            "alias" => self.aliases.extend(value.filter(|_| reads)),
            "tag" => self.tag = value,
            "content" => self.content = value,
            "untagged" => self.is_untagged = true,
            "transparent" => self.is_transparent = true,
            "flatten" => self.is_flattened = true,
            "skip" => self.is_skipped = true,
            "skip_deserializing" => self.is_skipped |= reads,
            "skip_serializing" => self.is_skipped |= !reads,
            "default" => self.may_be_absent |= reads,
            "skip_serializing_if" => self.may_be_absent |= !reads,
            "deserialize_with" | "from" | "try_from" => self.is_opaque |= reads,
            "serialize_with" | "into" => self.is_opaque |= !reads,
            // `other` is on a unit variant, whose term takes in every name.
            "borrow" | "bound" | "crate" | "deny_unknown_fields" | "expecting" | "other" => {}
            _ => self.is_opaque = true,
        }
        Ok(())
    }

    /// The names that a field or variant goes by, where `usual` is the one without `rename`.
    pub(super) fn names(&self, usual: String) -> Vec<String> {
        let mut names = vec![self.rename.clone().unwrap_or(usual)];
        for alias in &self.aliases {
            if !names.contains(alias) {
                names.push(alias.clone());
            }
        }
        names
    }
}

/// The text in `= "…"`, or this direction's in `(serialize = "…", deserialize = "…")`.
fn value(meta: &ParseNestedMeta<'_>, direction: Direction) -> Result<Option<String>> {
    if meta.input.peek(Token![=]) {
        return Ok(Some(meta.value()?.parse::<LitStr>()?.value()));
    }
    let mut found = None;
    if meta.input.peek(token::Paren) {
        let key = match direction {
            Direction::Read => "deserialize",
            Direction::Write => "serialize",
        };
        meta.parse_nested_meta(|inner| {
            let text = inner.value()?.parse::<LitStr>()?.value();
            if inner.path.is_ident(key) {
                found = Some(text);
            }
            Ok(())
        })?;
    }
    Ok(found)
}

/// A field's name, which is in snake case, under a `rename_all` rule.
pub(super) fn field_name(name: &str, rule: Option<&str>) -> String {
    let pascal = || -> String {
        let capitalised = |word| with_first(word, char::to_ascii_uppercase);
        name.split('_').map(capitalised).collect()
    };
    match rule {
        Some("UPPERCASE" | "SCREAMING_SNAKE_CASE") => name.to_ascii_uppercase(),
        Some("PascalCase") => pascal(),
        Some("camelCase") => with_first(&pascal(), char::to_ascii_lowercase),
        Some("kebab-case") => name.replace('_', "-"),
        Some("SCREAMING-KEBAB-CASE") => name.to_ascii_uppercase().replace('_', "-"),
        _ => name.to_owned(),
    }
}

/// A variant's name, which is in Pascal case, under a `rename_all` rule.
pub(super) fn variant_name(name: &str, rule: Option<&str>) -> String {
    match rule {
        None | Some("PascalCase") => name.to_owned(),
        Some("lowercase") => name.to_ascii_lowercase(),
        Some("UPPERCASE") => name.to_ascii_uppercase(),
        Some("camelCase") => with_first(name, char::to_ascii_lowercase),
        Some(_) => {
            let mut snake = String::new();
            for letter in name.chars() {
                if letter.is_uppercase() && !snake.is_empty() {
                    snake.push('_');
                }
                snake.push(letter.to_ascii_lowercase());
            }
            field_name(&snake, rule)
        }
    }
}

fn with_first(word: &str, change: fn(&char) -> char) -> String {
    let mut letters = word.chars();
    let first = letters.next().as_ref().map(change);
    first.into_iter().chain(letters).collect()
}
