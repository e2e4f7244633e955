//! One operand of a wiring, with its brackets: a box, a net, a `~` or a group.

use super::Resolver;
use super::brackets::{Ports, default_name};
use super::lookup::Lookup;
use super::template::{Expression, Node, NodeId, NodeKind};
use super::wiring::{End, FreeChannels, FreePorts};
use crate::syntax::tree::{Bracket, Core, HeaderChannel, Name, NetId, Operand, VertexUse};
use crate::wording::counted;
use crate::{BoxSignature, Diagnostic, Span, limits, prelude};

impl Resolver<'_> {
    pub(super) fn operand(&mut self, operand: &Operand) -> FreePorts {
        match &operand.core {
            Core::Vertex(vertex) => self.vertex(vertex, operand),
            Core::Tilde(span) => self.tilde(*span, operand),
            Core::Group(wiring) => {
                let FreePorts { inputs, outputs } = self.wiring(wiring);
                FreePorts {
                    inputs: self.rename_group(inputs, "input", operand.left.as_ref()),
                    outputs: self.rename_group(outputs, "output", operand.right.as_ref()),
                }
            }
        }
    }

    /// The free channels of a group are in the order in which they are first written.
    fn rename_group(
        &mut self,
        side: FreeChannels,
        noun: &'static str,
        bracket: Option<&Bracket>,
    ) -> FreeChannels {
        if bracket.is_none() {
            return side;
        }
        if side.unknown {
            return FreeChannels::unknown();
        }
        self.rename(
            Ports {
                owner: "this group",
                noun,
                channels: side.in_order(),
                surplus_from: None,
            },
            bracket,
        )
    }

    fn vertex(&mut self, vertex: &VertexUse, operand: &Operand) -> FreePorts {
        if vertex.name.text == prelude::STEP && self.program.is_in_prelude(self.net) {
            return self.step_use(&vertex.name);
        }
        let values = self.argument_values(&vertex.arguments);
        let node = self.body.nodes.len();
        let found = self.look_up(&vertex.name);
        let free_ports = match found {
            Lookup::Net(net) => self.net_use(net, vertex, values, operand),
            Lookup::Box(signature) => self.box_use(signature, vertex, values, operand),
            Lookup::Hidden => FreePorts::unknown(),
            Lookup::Unusable => self.unknown_use(&vertex.name, operand),
        };
        self.apply_morphism(node);
        if let Some(by) = &vertex.by {
            self.apply_by(node, found, &vertex.name, by);
        }
        free_ports
    }

    /// A step has the inputs of its entry, and one output.
    fn step_use(&mut self, name: &Name) -> FreePorts {
        let header = self.program.nets[self.net].header.as_ref();
        let inputs = header.map_or(0, |it| it.inputs.len());
        let node = self.add_node(name, NodeKind::Step, inputs);
        let side = |count| {
            let names = (0..count).map(|index| (default_name(index), name.span));
            FreeChannels::of(numbered(node, names))
        };
        FreePorts {
            inputs: side(inputs),
            outputs: side(1),
        }
    }

    fn box_use(
        &mut self,
        signature: BoxSignature,
        vertex: &VertexUse,
        values: Vec<Expression>,
        operand: &Operand,
    ) -> FreePorts {
        let arguments = self.bind_to_box(vertex, values);
        let inputs = signature.category.inputs();
        let owner = &format!("box `{}`", vertex.name.text);
        let outputs = self.outputs_by_prefix(owner, signature, vertex);
        if !self.has_room(outputs.saturating_add(inputs), &vertex.name) {
            return FreePorts::unknown();
        }
        let node = self.add_node(
            &vertex.name,
            NodeKind::Box {
                signature,
                arguments,
            },
            inputs,
        );
        let ports = |noun, count, surplus_from| {
            let names = (0..count).map(|index| (default_name(index), vertex.name.span));
            Ports {
                owner,
                noun,
                channels: numbered(node, names),
                surplus_from,
            }
        };
        FreePorts {
            inputs: self.rename(
                without_start(ports("input", inputs, None), vertex),
                operand.left.as_ref(),
            ),
            outputs: self.rename(ports("output", outputs, Some(node)), operand.right.as_ref()),
        }
    }

    /// Checks the prefix, whose count may add surplus outputs.
    fn outputs_by_prefix(
        &mut self,
        owner: &str,
        signature: BoxSignature,
        vertex: &VertexUse,
    ) -> usize {
        let BoxSignature { category, outputs } = signature;
        let Some(prefix) = &vertex.prefix else {
            return outputs;
        };
        let name = &vertex.name.text;
        let count = prefix.count.unwrap_or(outputs);
        let title = if prefix.category != category {
            format!("{owner} is of category {category}, not {}", prefix.category)
        } else if count < outputs {
            format!("{owner} has {}, not {count}", counted(outputs, "output"))
        } else {
            return count;
        };
        self.report.add(
            Diagnostic::error(title)
                .with_label(prefix.span, "")
                .with_hint(format!(
                    "write `{outputs}{category}:{name}`, or leave the prefix out"
                )),
        );
        outputs
    }

    fn net_use(
        &mut self,
        net: NetId,
        vertex: &VertexUse,
        values: Vec<Expression>,
        operand: &Operand,
    ) -> FreePorts {
        let Some(header) = &self.program.nets[net].header else {
            return FreePorts::unknown();
        };
        let owner = &self.program.describe(net);
        let (inputs, mut outputs) = (header.inputs.len(), header.outputs.len());
        if let Some(signature) = self.pure_signature(net) {
            outputs = self.outputs_by_prefix(owner, signature, vertex);
        } else if let Some(prefix) = &vertex.prefix {
            self.report.add(
                Diagnostic::error(format!("{owner} has no category"))
                    .with_label(prefix.span, "only a box or a pure net takes a prefix"),
            );
        }
        if !self.has_room(inputs + outputs + header.parameters.len(), &vertex.name) {
            return FreePorts::unknown();
        }
        let arguments = self.bind_to_net(vertex, values, (net, header));
        let node = self.add_node(&vertex.name, NodeKind::Net { net, arguments }, inputs);
        let ports = |noun, channels: &[HeaderChannel], count| {
            let declared = channels.iter().map(|it| it.name.text.clone());
            let surplus = (channels.len()..count).map(default_name);
            let names = declared.chain(surplus).map(|it| (it, vertex.name.span));
            Ports {
                owner,
                noun,
                channels: numbered(node, names),
                surplus_from: None,
            }
        };
        FreePorts {
            inputs: self.rename(
                without_start(ports("input", &header.inputs, inputs), vertex),
                operand.left.as_ref(),
            ),
            outputs: self.rename(
                ports("output", &header.outputs, outputs),
                operand.right.as_ref(),
            ),
        }
    }

    /// A `~` has just the channels that its brackets list, and `_1` on a side without one.
    fn tilde(&mut self, span: Span, operand: &Operand) -> FreePorts {
        let mut names = |bracket: &Option<Bracket>| {
            let Some(bracket) = bracket else {
                return Some(vec![(default_name(0), span)]);
            };
            if let Some(keyed) = bracket.first(true) {
                self.report.add(
                    Diagnostic::error("the brackets of `~` cannot rename by key")
                        .with_label(keyed, "")
                        .with_hint("list the channels, as in `<a,b|~|c>`"),
                );
            }
            listed_names(bracket)
        };
        let (Some(inputs), Some(outputs)) = (names(&operand.left), names(&operand.right)) else {
            return FreePorts::unknown();
        };
        let name = Name {
            text: "~".to_owned(),
            span,
        };
        if !self.has_room(inputs.len() + outputs.len(), &name) {
            return FreePorts::unknown();
        }
        let kind = if outputs.is_empty() {
            NodeKind::Discard
        } else {
            NodeKind::Merge
        };
        let node = self.add_node(&name, kind, inputs.len());
        FreePorts {
            inputs: FreeChannels::of(numbered(node, inputs)),
            outputs: FreeChannels::of(numbered(node, outputs)),
        }
    }

    /// Takes the brackets of an unknown box at their word, so that the rest can be checked.
    fn unknown_use(&mut self, name: &Name, operand: &Operand) -> FreePorts {
        let [inputs, outputs] = [&operand.left, &operand.right].map(|bracket| {
            bracket
                .as_ref()
                .and_then(listed_names)
                .filter(|names| !names.is_empty())
        });
        let node = self.add_node(name, NodeKind::Unknown, inputs.as_ref().map_or(0, Vec::len));
        let side = |names| FreeChannels::of(numbered(node, names));
        FreePorts {
            inputs: inputs.map_or_else(FreeChannels::unknown, side),
            outputs: outputs.map_or_else(FreeChannels::unknown, side),
        }
    }

    /// Counts a use against the limit on parts. A short use can have many ports, so the size of the
    /// text does not bound them.
    pub(super) fn has_room(&mut self, ports: usize, name: &Name) -> bool {
        let had_room = self.parts <= limits::PARTS;
        self.parts = self.parts.saturating_add(ports).saturating_add(1);
        if had_room && self.parts > limits::PARTS {
            let most = limits::PARTS;
            self.report.add(
                Diagnostic::error(format!("the program has more than {most} parts"))
                    .with_label(name.span, "the limit is reached here")
                    .with_hint("each vertex, input, output and parameter is a part"),
            );
        }
        self.parts <= limits::PARTS
    }

    pub(super) fn add_node(&mut self, name: &Name, kind: NodeKind, inputs: usize) -> NodeId {
        let passports = self.passports_of(name, &kind);
        self.body.nodes.push(Node {
            name: name.clone(),
            kind,
            inputs: vec![None; inputs],
            outputs: Vec::new(),
            mapping: None,
            by: None,
            passports,
        });
        self.body.nodes.len() - 1
    }
}

/// Under `by`, a dyadic reductor has only its input of lists, which is then its `_1`.
fn without_start<'a>(mut inputs: Ports<'a>, vertex: &VertexUse) -> Ports<'a> {
    if vertex.by.is_some() && inputs.channels.len() == 2 {
        inputs.channels.remove(0);
        if inputs.channels[0].0 == default_name(1) {
            inputs.channels[0].0 = default_name(0);
        }
    }
    inputs
}

fn listed_names(bracket: &Bracket) -> Option<Vec<(String, Span)>> {
    Some(
        bracket
            .positional()?
            .iter()
            .map(|name| (name.text.clone(), name.span))
            .collect(),
    )
}

fn numbered(
    node: NodeId,
    names: impl IntoIterator<Item = (String, Span)>,
) -> Vec<(String, Vec<End>)> {
    let channel = |(index, (name, span))| (name, vec![End::new(node, index, span)]);
    names.into_iter().enumerate().map(channel).collect()
}
