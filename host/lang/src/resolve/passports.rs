//! Which passports a use of a box or net has: that of its component, and the nearest declared one.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::sync::Arc;

use super::lookup::Lookup;
use super::mappings::Scope;
use super::template::{Callee, Declaration, NodeKind};
use super::{Found, Resolver};
use crate::source::FileId;
use crate::syntax::tree::{self, Name, NetId};
use crate::written_passport::{WrittenPassport, miscount, read_passport};
use crate::{BoxSignature, Diagnostic, Span};

/// Where a declaration's name is, and its passport unless that has an error.
type Declared = (Span, Option<Arc<WrittenPassport>>);

#[derive(Default)]
pub struct Passports<'a> {
    declared: HashMap<(Scope, Callee<'a>), Declared>,
    /// The declarations at the top of a file, at most one for each.
    top_level: HashMap<Callee<'a>, Vec<NetId>>,
    of_components: HashMap<String, Option<Arc<WrittenPassport>>>,
}

impl<'a> Resolver<'a> {
    /// Records the current `vertex` declaration.
    pub(super) fn declare_passport(&mut self, written: &'a tree::Vertex) -> Option<Declaration> {
        let name = &written.name;
        let errors = self.report.errors();
        let declaration = self.subject(name).and_then(|(callee, owner, counts)| {
            let flaw = miscount(&written.passport, counts);
            let passport = flaw.is_none().then(|| {
                Arc::new(WrittenPassport {
                    passport: written.passport.clone(),
                    declared_at: Some(name.span),
                })
            });
            if let Some(flaw) = flaw {
                let passport = Span::new(name.span.file(), written.passport.span.clone());
                self.report.add(
                    Diagnostic::error(format!("the passport of {owner} {flaw}"))
                        .with_label(passport, "")
                        .with_hint("write `< inputs | constraints | outputs >`, with a term for each channel"),
                );
            }
            self.record(name, callee, passport.clone());
            let net = match callee {
                Callee::Net(net) => Some(net),
                Callee::Box(_) => None,
            };
            passport.map(|passport| Declaration { net, passport })
        });
        self.report.contain_errors_since(errors);
        declaration
    }

    /// What a passport for `name` is about, its description, and how many channels it has.
    fn subject(&mut self, name: &'a Name) -> Option<(Callee<'a>, String, [usize; 2])> {
        match self.look_up(name) {
            Lookup::Box(BoxSignature { category, outputs }) => {
                let owner = format!("box `{}`", name.text);
                Some((Callee::Box(&name.text), owner, [category.inputs(), outputs]))
            }
            Lookup::Net(id) => {
                let (net, owner) = (&self.program.nets[id], self.program.describe(id));
                if net.synchroniser().is_some() || self.program.is_in_prelude(id) {
                    self.report.add(
                        Diagnostic::error(format!("{owner} cannot be given a passport"))
                            .with_label(name.span, "its passport is inferred")
                            .with_hint("`ak-host check --types` shows it; to declare one, put a net around it"),
                    );
                    return None;
                }
                let header = net.header.as_ref()?;
                let counts = [header.inputs.len(), header.outputs.len()];
                Some((Callee::Net(id), owner, counts))
            }
            Lookup::Hidden | Lookup::Unusable => None,
        }
    }

    fn record(&mut self, name: &Name, callee: Callee<'a>, passport: Option<Arc<WrittenPassport>>) {
        // Inside itself a net has no uses, so its own passport counts as declared beside it.
        let parent = match self.program.nets[self.net].parent {
            Some(net) if callee == Callee::Net(net) => self.program.nets[net].parent,
            parent => parent,
        };
        let scope = parent.map_or(Scope::File(name.span.file()), Scope::Net);
        match self.passports.declared.entry((scope, callee)) {
            Entry::Occupied(first) => self.report.add(
                Diagnostic::error(format!("`{}` has two passports in one scope", name.text))
                    .with_label(name.span, "again here")
                    .with_label(first.get().0, "first here")
                    .with_hint("a passport inside a net hides the one outside it"),
            ),
            Entry::Vacant(slot) => {
                slot.insert((name.span, passport));
                if parent.is_none() {
                    let declarations = self.passports.top_level.entry(callee);
                    declarations.or_default().push(self.net);
                }
            }
        }
    }

    /// The passports of a use in the current net.
    pub(super) fn passports_of(
        &mut self,
        name: &Name,
        kind: &NodeKind,
    ) -> Vec<Arc<WrittenPassport>> {
        let (own, callee) = match *kind {
            NodeKind::Box { signature, .. } => {
                (self.own_passport(name, signature), Callee::Box(&name.text))
            }
            NodeKind::Net { net, .. } => (None, Callee::Net(net)),
            _ => return Vec::new(),
        };
        let passports: &Passports = &self.passports;
        let mut around = self.scopes.enclosing(self.net);
        let declared = match around.find_map(|it| passports.declared.get(&(Scope::Net(it), callee)))
        {
            Some((_, passport)) => Ok(passport.clone()),
            None => self.top_level_passport(self.scopes.file_of(self.net), callee),
        };
        let declared = declared.unwrap_or_else(|places| {
            self.report.add(ambiguity(name, places));
            None
        });
        own.into_iter().chain(declared).collect()
    }

    /// The top-level passport that is nearest to `file`, or the places of two that tie.
    pub(super) fn top_level_passport(
        &self,
        file: FileId,
        callee: Callee,
    ) -> Result<Option<Arc<WrittenPassport>>, [Span; 2]> {
        let passports: &Passports = &self.passports;
        let Some(declarations) = passports.top_level.get(&callee) else {
            return Ok(None);
        };
        let at = |it| &passports.declared[&(Scope::File(self.scopes.file_of(it)), callee)];
        match self.scopes.nearest(file, declarations.iter().copied()) {
            Found::Net(declaration) => Ok(at(declaration).1.clone()),
            Found::Nothing => Ok(None),
            Found::Ambiguous(one, other) => Err([at(one).0, at(other).0]),
        }
    }

    fn own_passport(
        &mut self,
        name: &Name,
        signature: BoxSignature,
    ) -> Option<Arc<WrittenPassport>> {
        if let Some(known) = self.passports.of_components.get(&name.text) {
            return known.clone();
        }
        let read = |text: String| read_passport(&name.text, signature, &text);
        let own = match self.boxes.passport(&name.text).map(read) {
            Some(Ok(passport)) => Some(Arc::new(WrittenPassport {
                passport,
                declared_at: None,
            })),
            Some(Err(error)) => {
                let errors = self.report.errors();
                self.report.add(error.with_label(name.span, "used here"));
                self.report.contain_errors_since(errors);
                None
            }
            None => None,
        };
        let known = &mut self.passports.of_components;
        known.insert(name.text.clone(), own.clone());
        own
    }
}

fn ambiguity(Name { text, span }: &Name, [one, other]: [Span; 2]) -> Diagnostic {
    Diagnostic::error(format!(
        "two imported files declare a passport for `{text}`"
    ))
    .with_label(*span, "this could have either")
    .with_label(one, "one is here")
    .with_label(other, "the other is here")
    .with_hint("declare the one that you want in this file")
}
