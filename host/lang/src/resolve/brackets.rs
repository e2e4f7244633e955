//! Renaming brackets, by position (`<a,b|`) and by key (`|_2=odd>`).

use std::collections::HashMap;

use super::template::NodeId;
use super::wiring::{End, FreeChannels};
use super::{Resolver, report_repeats};
use crate::syntax::tree::{Bracket, Name, Renaming};
use crate::wording::{counted, suggestion_or_list};
use crate::{Diagnostic, Span};

/// The inputs or the outputs of an operand, in order, before its bracket renames them.
pub struct Ports<'a> {
    /// Whose ports they are, for diagnostics: "box `inc`".
    pub owner: &'a str,
    /// "input" or "output".
    pub noun: &'static str,
    pub channels: Vec<(String, Vec<End>)>,
    /// The box, if these are its outputs: its bracket may name more than it has.
    pub surplus_from: Option<NodeId>,
}

/// The name that a box gives to its input or output `index`.
pub fn default_name(index: usize) -> String {
    format!("_{}", index + 1)
}

pub fn is_default_name(name: &str) -> bool {
    name.strip_prefix('_')
        .is_some_and(|digits| !digits.starts_with('0') && digits.parse::<u16>().is_ok())
}

impl Bracket {
    /// The new names, if they all go by position.
    pub(super) fn positional(&self) -> Option<Vec<&Name>> {
        let names = self.renamings.iter();
        names
            .map(|Renaming { key, name }| key.is_none().then_some(name))
            .collect()
    }

    /// The old and new names, if they all go by key.
    fn keyed(&self) -> Option<Vec<(&Name, &Name)>> {
        self.renamings
            .iter()
            .map(|Renaming { key, name }| Some((key.as_ref()?, name)))
            .collect()
    }

    /// The first renaming that goes by key, or the first that does not.
    pub(super) fn first(&self, keyed: bool) -> Option<Span> {
        let Renaming { key, name } = self.renamings.iter().find(|it| it.key.is_some() == keyed)?;
        Some(key.as_ref().unwrap_or(name).span.to(name.span))
    }
}

impl Resolver<'_> {
    pub(super) fn rename(&mut self, mut ports: Ports, bracket: Option<&Bracket>) -> FreeChannels {
        let fits = bracket.is_none_or(|bracket| {
            if let Some(names) = bracket.positional() {
                self.rename_by_position(&mut ports, &names)
            } else if let Some(pairs) = bracket.keyed() {
                self.rename_by_key(&mut ports, &pairs)
            } else {
                self.report.add(
                    Diagnostic::error("a bracket renames by position or by key, not both")
                        .with_optional_label(bracket.first(true), "by key")
                        .with_optional_label(bracket.first(false), "by position"),
                );
                false
            }
        });
        if fits {
            FreeChannels::of(ports.channels)
        } else {
            FreeChannels::unknown()
        }
    }

    fn rename_by_position(&mut self, ports: &mut Ports, names: &[&Name]) -> bool {
        let count = ports.channels.len();
        for (index, name) in names.iter().enumerate() {
            if index >= count && !ports.add_surplus(name.span) {
                let Ports { owner, noun, .. } = ports;
                let (has, given) = (counted(count, noun), names.len());
                self.report.add(
                    Diagnostic::error(format!("{owner} has {has}, but the bracket names {given}"))
                        .with_label(name.span, "one too many"),
                );
                return false;
            }
            ports.rename(index, name);
        }
        true
    }

    /// Applies all the renamings at once, so `|_1=_2,_2=_1>` is a swap.
    fn rename_by_key(&mut self, ports: &mut Ports, pairs: &[(&Name, &Name)]) -> bool {
        let keys = pairs.iter().map(|&(key, _)| key);
        let mut fits =
            !report_repeats(keys, self.report, |key| format!("`{key}` is renamed twice"));
        let old: Vec<_> = ports
            .channels
            .iter()
            .map(|(name, _)| name.clone())
            .collect();
        let old: Vec<_> = old.iter().map(String::as_str).collect();
        let positions: HashMap<_, _> = old.iter().copied().zip(0..).collect();
        for (key, name) in pairs {
            if let Some(&index) = positions.get(key.text.as_str()) {
                ports.rename(index, name);
            } else if is_default_name(&key.text) && ports.add_surplus(name.span) {
                ports.rename(ports.channels.len() - 1, name);
            } else {
                fits = false;
                if !self.report.is_full() {
                    self.report.add(ports.unknown_key(key, name, &old));
                }
            }
        }
        fits
    }
}

impl Ports<'_> {
    fn rename(&mut self, index: usize, name: &Name) {
        let (old, ends) = &mut self.channels[index];
        old.clone_from(&name.text);
        ends.iter_mut().for_each(|end| end.span = name.span);
    }

    fn add_surplus(&mut self, span: Span) -> bool {
        let index = self.channels.len();
        let surplus = self
            .surplus_from
            .map(|node| vec![End::new(node, index, span)]);
        self.channels
            .extend(surplus.map(|ends| (default_name(index), ends)));
        self.surplus_from.is_some()
    }

    fn unknown_key(&self, key: &Name, name: &Name, old: &[&str]) -> Diagnostic {
        let Self { owner, noun, .. } = self;
        let hint = if old.contains(&name.text.as_str()) {
            Some(format!(
                "the old name comes first: `{}={}`",
                name.text, key.text
            ))
        } else {
            // One default name is always a near miss for another.
            let typed = if is_default_name(&key.text) {
                ""
            } else {
                &key.text
            };
            suggestion_or_list(typed, old, "it has")
        };
        Diagnostic::error(format!("{owner} has no {noun} `{}`", key.text))
            .with_label(key.span, "")
            .with_optional_hint(hint)
    }
}
