//! From each net's syntax to its template.
//!
//! Everything that is the same for all uses of a net is checked here, once, and whether
//! or not the net is used. What depends on parameters and depths is left to `expand`.

mod arguments;
mod boundary;
mod brackets;
mod header;
mod loops;
mod recursion;
mod scope;
mod synchroniser;
pub mod template;
mod vertex;
mod wiring;

use std::collections::{HashMap, HashSet};

pub use scope::{Found, Scopes};
pub use synchroniser::blueprint;
use template::{Body, Template};

use crate::diagnostic::Report;
use crate::syntax::tree::{Inside, Name, NetId, Program};
use crate::{BoxCatalog, BoxLookup, Diagnostic};

pub struct Resolved {
    /// For each net.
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
    let mut trial = Report::default();
    let mut resolver = Resolver {
        program,
        scopes,
        boxes,
        report: &mut trial,
        passed_on: HashSet::new(),
        lookups: HashMap::new(),
        missing_boxes: false,
        parts: 0,
        net: 0,
        body: Body::default(),
    };
    resolver.find_cancellable_net_outputs();
    resolver.report = report;
    let mut templates: Vec<_> = (0..program.nets.len())
        .map(|net| resolver.template(net))
        .collect();
    let missing_boxes = resolver.missing_boxes;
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
    /// The outputs of nets that pass on one that may be cancelled.
    passed_on: HashSet<(NetId, usize)>,
    /// What the catalog has answered.
    lookups: HashMap<String, BoxLookup>,
    missing_boxes: bool,
    /// Counted against [`limits::PARTS`](crate::limits::PARTS).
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
        match (&net.inside, header) {
            (Inside::Wiring(Some(wiring)), _) => {
                let fragment = self.wiring(wiring);
                if let Some(header) = header {
                    self.connect_header(header, fragment);
                }
            }
            (Inside::Synchroniser(synchroniser), Some(header)) => {
                template.blueprint = self.blueprint(header, &depths, synchroniser);
            }
            _ => {}
        }
        Template {
            body: std::mem::take(&mut self.body),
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
