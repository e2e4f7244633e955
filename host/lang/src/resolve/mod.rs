//! From each net's syntax to its template.
//!
//! Everything that is the same for all uses of a net is checked here, once, and whether
//! or not the net is used. What depends on parameters and depths is left to `expand`.

mod arguments;
mod boundary;
mod brackets;
mod by;
mod header;
mod lookup;
mod loops;
mod mappings;
mod morphism;
mod order;
mod passages;
mod passports;
mod pure;
mod recursion;
mod scope;
mod series;
mod synchroniser;
pub mod template;
mod vertex;
mod wiring;

use std::collections::{HashMap, HashSet};

use mappings::Mappings;
use passages::Passages;
use passports::Passports;
pub use scope::{Found, Scopes};
pub use synchroniser::blueprint;
use template::{Body, Callee, Template};

use crate::diagnostic::Report;
use crate::source::ROOT;
use crate::syntax::tree::{Inside, Name, NetId, Program};
use crate::{BoxCatalog, BoxLookup, Diagnostic};

pub struct Resolved {
    /// The template of each net.
    pub templates: Vec<Template>,
    /// Every net, before the nets that it uses.
    pub users_first: Vec<NetId>,
    pub missing_boxes: bool,
}

pub fn resolve(
    program: &Program,
    scopes: &Scopes,
    boxes: &dyn BoxCatalog,
    report: &mut Report,
) -> Resolved {
    let mut resolver = Resolver {
        program,
        scopes,
        boxes,
        report,
        templates: program.nets.iter().map(|_| Template::default()).collect(),
        passed_on: HashSet::new(),
        passages: Passages::default(),
        mappings: Mappings::default(),
        passports: Passports::default(),
        lookups: HashMap::new(),
        missing_boxes: false,
        parts: 0,
        net: 0,
        body: Body::default(),
    };
    for net in order::users_last(program, scopes) {
        resolver.templates[net] = resolver.template(net);
    }
    let (mut templates, missing_boxes) = (resolver.templates, resolver.missing_boxes);
    let users_first = recursion::order(program, &mut templates, report);
    Resolved {
        templates,
        users_first,
        missing_boxes,
    }
}

struct Resolver<'a> {
    program: &'a Program,
    scopes: &'a Scopes<'a>,
    boxes: &'a dyn BoxCatalog,
    report: &'a mut Report,
    /// The template of each net. It is empty until the net is resolved.
    templates: Vec<Template>,
    passages: Passages,
    mappings: Mappings<'a>,
    passports: Passports<'a>,
    /// The outputs of nets that pass on one that may be cancelled.
    passed_on: HashSet<(NetId, usize)>,
    /// What the catalog has answered.
    lookups: HashMap<String, BoxLookup>,
    missing_boxes: bool,
    /// The parts so far, counted against [`limits::PARTS`](crate::limits::PARTS).
    parts: usize,
    /// The net being resolved, and as much of its body as is done.
    net: NetId,
    body: Body,
}

impl Resolver<'_> {
    fn template(&mut self, id: NetId) -> Template {
        self.net = id;
        let net = &self.program.nets[id];
        let header = net.header.as_ref();
        let (mut template, depths) = header.map(|it| self.header(it)).unwrap_or_default();
        if let (Some(purity), Some(header)) = (&net.purity, header) {
            self.check_pure_header(purity, header);
        }
        match (&net.inside, header) {
            (Inside::Wiring(Some(wiring)), _) => {
                let errors = self.report.errors();
                let free_ports = self.wiring(wiring);
                if let Some(header) = header {
                    let is_known = !free_ports.inputs.unknown && !free_ports.outputs.unknown;
                    self.connect_header(header, free_ports);
                    self.body.is_whole = is_known && self.report.errors() == errors;
                }
            }
            (Inside::Synchroniser(synchroniser), Some(header)) => {
                template.blueprint = self.blueprint(header, &depths, synchroniser);
            }
            (Inside::Morphism(morphism), _) => template.overrides = self.morphism(morphism),
            (Inside::Passport(vertex), _) => template.declaration = self.declare_passport(vertex),
            _ => {}
        }
        Template {
            body: std::mem::take(&mut self.body),
            passport: self
                .top_level_passport(ROOT, Callee::Net(id))
                .unwrap_or_default(),
            ..template
        }
    }
}

/// Reports each name that has come before. `title` words it for one name.
fn report_repeats<'a>(
    names: impl IntoIterator<Item = &'a Name>,
    report: &mut Report,
    title: impl Fn(&str) -> String,
) -> bool {
    let mut seen = HashMap::new();
    let mut repeats = false;
    for name in names {
        let first = *seen.entry(&name.text).or_insert(name.span);
        if first != name.span {
            repeats = true;
            report.add(
                Diagnostic::error(title(&name.text))
                    .with_label(name.span, "again here")
                    .with_label(first, "first here"),
            );
        }
    }
    repeats
}
