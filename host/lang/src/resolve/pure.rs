//! The header of a pure net, which must be one that a box could have.

use super::Resolver;
use crate::syntax::tree::{Depth, Header, NetId, Prefix, ValueKind};
use crate::wording::counted;
use crate::{BoxSignature, Diagnostic};

impl Resolver<'_> {
    /// The net's signature as a box. `None` unless it is pure and its header could be read.
    pub(super) fn pure_signature(&self, net: NetId) -> Option<BoxSignature> {
        let net = &self.program.nets[net];
        Some(BoxSignature {
            category: net.purity.as_ref()?.category,
            outputs: net.header.as_ref()?.outputs.len(),
        })
    }

    pub(super) fn check_pure_header(&mut self, purity: &Prefix, header: &Header) {
        let owner = self.program.describe(self.net);
        let name = self.program.nets[self.net].name.span;
        let (category, inputs) = (purity.category, header.inputs.len());
        if inputs != category.inputs() {
            let (has, needs) = (counted(inputs, "input"), category.inputs());
            self.report.add(
                Diagnostic::error(format!(
                    "{owner} has {has}, but category {category} has {needs}"
                ))
                .with_label(name, "")
                .with_hint(
                    "the dyadic reductors, `DO:` and `DU:`, have two inputs, \
                         and every other category has one",
                ),
            );
        }
        let outputs = header.outputs.len();
        if outputs == 0 {
            self.report.add(
                Diagnostic::error(format!("{owner} has no outputs"))
                    .with_label(name, "")
                    .with_hint("like a box, it can do nothing but send its results"),
            );
        } else if let Some(count) = purity.count.filter(|&count| count != outputs) {
            let has = counted(outputs, "output");
            self.report.add(
                Diagnostic::error(format!("{owner} has {has}, not {count}"))
                    .with_label(purity.span, "")
                    .with_hint(format!(
                        "write `{outputs}{category}:`, or leave the count out"
                    )),
            );
        }
        let channels = header.inputs.iter().chain(&header.outputs);
        for depth in channels.filter_map(|it| it.depth.as_ref()) {
            if !is_zero(depth) {
                self.report.add(
                    Diagnostic::error("the channels of a pure net have depth 0")
                        .with_label(depth.span, "")
                        .with_hint(
                            "leave the depth out: the host handles the marks around a pure net, \
                             as it does for a box",
                        ),
                );
            }
        }
    }
}

fn is_zero(depth: &Depth) -> bool {
    depth.shift.is_none() && matches!(&depth.base.kind, ValueKind::Scalar(value) if *value == 0)
}
