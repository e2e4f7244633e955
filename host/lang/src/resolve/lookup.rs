//! What the name of a vertex stands for: a declaration in scope, a box, or an entry of the prelude.

use super::{Found, Resolver};
use crate::syntax::tree::{Name, NetId};
use crate::wording::suggestion;
use crate::{BoxLookup, BoxSignature, Diagnostic, prelude};

#[derive(Clone, Copy)]
pub enum Lookup {
    Net(NetId),
    Box(BoxSignature),
    /// An error has been reported that may hide the name's declaration.
    Hidden,
    /// An error has been reported about the name itself.
    Unusable,
}

impl Resolver<'_> {
    pub(super) fn look_up(&mut self, name: &Name) -> Lookup {
        match self.scopes.net(self.net, &name.text) {
            Found::Net(net) => return Lookup::Net(net),
            Found::Ambiguous(one, other) => {
                self.report
                    .add(self.scopes.ambiguity(Some(name.span), [one, other]));
                return Lookup::Hidden;
            }
            Found::Nothing if self.program.lost_names.contains(&name.text) => {
                return Lookup::Hidden;
            }
            Found::Nothing => {}
        }
        let is_first_use = !self.lookups.contains_key(&name.text);
        let lookup = self.lookups.entry(name.text.clone());
        match lookup
            .or_insert_with(|| self.boxes.lookup(&name.text))
            .clone()
        {
            BoxLookup::Found(signature) => return Lookup::Box(signature),
            BoxLookup::Missing if self.scopes.may_be_lost(name.span.file(), &name.text) => {
                return Lookup::Hidden;
            }
            BoxLookup::Missing => match self.scopes.in_prelude(&name.text) {
                Some(net) => return Lookup::Net(net),
                None => self.report_missing(name),
            },
            BoxLookup::Unusable(sentence) if is_first_use => {
                self.report
                    .add(Diagnostic::error(sentence).with_label(name.span, "used here"));
            }
            BoxLookup::Unusable(_) => {}
        }
        Lookup::Unusable
    }

    fn report_missing(&mut self, name: &Name) {
        if self.report.is_full() {
            return;
        }
        let boxes = self.boxes.names();
        let nets = self.scopes.visible_nets(name.span.file(), Some(self.net));
        let hidden = (0..self.program.nets.len())
            .filter(|&net| !self.program.is_in_prelude(net))
            .map(|net| &self.program.nets[net])
            .find(|net| net.name.text == name.text && !net.is_annotation());
        let known = boxes.iter().map(String::as_str).chain(nets);
        let hint = match hidden.map(|net| net.parent) {
            Some(Some(_)) => Some("it is visible only inside the net that declares it".to_owned()),
            Some(None) => Some("import the file that declares it".to_owned()),
            None => suggestion(&name.text, known.chain(prelude::NAMES)),
        };
        self.missing_boxes |= hint.is_none();
        self.report.add(
            Diagnostic::error(format!(
                "there is no box, net or synchroniser `{}`",
                name.text
            ))
            .with_label(name.span, "")
            .with_optional_label(hidden.map(|net| net.name.span), "this one is out of scope")
            .with_optional_hint(hint),
        );
    }
}
