//! Which morphism applies to a use of a transductor. As with the name of a net, the nearest wins.

use std::collections::HashMap;
use std::collections::hash_map::Entry;

use super::template::{Callee, Mapping, NodeId};
use super::{Found, Resolver};
use crate::source::FileId;
use crate::syntax::tree::{Name, NetId};
use crate::{Diagnostic, Span};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Scope {
    Net(NetId),
    File(FileId),
}

#[derive(Default)]
pub struct Mappings<'a> {
    /// Each morphism, with the place of its map. `None` if its split or join has an error.
    declared: HashMap<(Scope, Callee<'a>), (Span, Option<Mapping>)>,
    /// The declarations at the top of a file, at most one for each.
    top_level: HashMap<Callee<'a>, Vec<NetId>>,
}

impl<'a> Resolver<'a> {
    /// Records what the current morphism says about `map`.
    pub(super) fn declare_mapping(
        &mut self,
        map: &Name,
        callee: Callee<'a>,
        mapping: Option<Mapping>,
    ) {
        let parent = self.program.nets[self.net].parent;
        let scope = parent.map_or(Scope::File(map.span.file()), Scope::Net);
        match self.mappings.declared.entry((scope, callee)) {
            Entry::Occupied(first) => self.report.add(
                Diagnostic::error(format!("`{}` has two morphisms in one scope", map.text))
                    .with_label(map.span, "again here")
                    .with_label(first.get().0, "first here")
                    .with_hint("a morphism inside a net hides the one outside it"),
            ),
            Entry::Vacant(slot) => {
                slot.insert((map.span, mapping));
                if parent.is_none() {
                    let declarations = self.mappings.top_level.entry(callee);
                    declarations.or_default().push(self.net);
                }
            }
        }
    }

    /// Gives a node of the current net its morphism, if there is such a node.
    pub(super) fn apply_morphism(&mut self, id: NodeId) {
        let Some(node) = self.body.nodes.get(id) else {
            return;
        };
        let Some(callee) = node.callee() else {
            return;
        };
        let (mappings, scopes): (&Mappings, _) = (&self.mappings, self.scopes);
        let declared = |scope| mappings.declared.get(&(scope, callee)).copied();
        let at_top = |declaration| declared(Scope::File(scopes.file_of(declaration)));
        let mut around = scopes.enclosing(self.net);
        let nearest = around
            .find_map(|net| declared(Scope::Net(net)))
            .or_else(|| {
                let declarations = mappings.top_level.get(&callee)?.iter().copied();
                match scopes.nearest(scopes.file_of(self.net), declarations) {
                    Found::Net(declaration) => at_top(declaration),
                    Found::Nothing => None,
                    Found::Ambiguous(one, other) => {
                        let maps = [at_top(one)?.0, at_top(other)?.0];
                        self.report.add(ambiguity(&node.name, maps));
                        None
                    }
                }
            });
        self.body.nodes[id].mapping = nearest.and_then(|(_, mapping)| mapping);
    }
}

fn ambiguity(Name { text, span }: &Name, [one, other]: [Span; 2]) -> Diagnostic {
    Diagnostic::error(format!(
        "two imported files declare a morphism for `{text}`"
    ))
    .with_label(*span, "this could have either")
    .with_label(one, "one is here")
    .with_label(other, "the other is here")
    .with_hint("declare the one that you want in this file")
}
