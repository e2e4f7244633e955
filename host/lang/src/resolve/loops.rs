//! The wrap-around connection: `A\` wires the free outputs of `A` to its free inputs of that name.
//!
//! A loop is cut open, so that every node still comes after those that feed it. An entry node
//! before `A` makes the streams that come round, and an exit node after `A` takes them in.

use std::collections::HashSet;

use super::template::{NodeId, NodeKind};
use super::wiring::{End, FreeChannels, FreePorts};
use super::{Resolver, report_repeats};
use crate::Diagnostic;
use crate::syntax::tree::{Name, WrapAround, Wrapped};
use crate::wording::{suggestion, suggestion_or_list};

impl Resolver<'_> {
    /// Adds the loop's entry node, unless the program has too many parts.
    pub(super) fn open_loop(&mut self, wrap: &WrapAround) -> Option<NodeId> {
        if !self.has_room(2 * wrap.gated.len(), &backslash(wrap)) {
            return None;
        }
        // Until the loop is known to connect something, its nodes are `~`s that vanish.
        let entry = self.add_node(&backslash(wrap), NodeKind::Merge, 0);
        for name in &wrap.gated {
            self.add_node(name, NodeKind::Merge, 1);
        }
        Some(entry)
    }

    pub(super) fn close_loop(
        &mut self,
        wrap: &WrapAround,
        entry: NodeId,
        free_ports: &mut FreePorts,
    ) {
        if !self.has_room(free_ports.inputs.ends.len(), &backslash(wrap)) {
            *free_ports = FreePorts::unknown();
            return;
        }
        let errors = self.report.errors();
        let names = self.wrapped_names(&wrap.wrapped, free_ports);
        let is_known = !free_ports.inputs.unknown && !free_ports.outputs.unknown;
        if names.is_empty() && is_known && self.report.errors() == errors {
            self.report.add(
                Diagnostic::warning("this `\\` connects nothing")
                    .with_label(wrap.span, "")
                    .with_hint(
                        "it wires a free output to the free inputs of the same name, \
                         and takes only the operand just before it",
                    ),
            );
        }
        if !names.is_empty() {
            self.wire_round(wrap, entry, &names, free_ports);
        }
        self.wire_gates(wrap, entry, &names, &mut free_ports.inputs);

        // A channel that an error hides, or that a misspelt name was meant for, may have been
        // wired.
        let has_failed = self.report.errors() > errors;
        if has_failed || !is_known && matches!(wrap.wrapped, Wrapped::AllBut(_)) {
            *free_ports = FreePorts::unknown();
        }
    }

    fn wrapped_names(&mut self, wrapped: &Wrapped, free_ports: &mut FreePorts) -> Vec<String> {
        let (Wrapped::Only(listed) | Wrapped::AllBut(listed)) = wrapped;
        report_repeats(listed, self.report, listed_twice);
        let FreePorts { inputs, outputs } = free_ports;
        let set: HashSet<_> = listed.iter().map(|name| &name.text).collect();
        let is_only = matches!(wrapped, Wrapped::Only(_));
        let common = inputs.ends.keys();
        let common: Vec<_> = common.filter(|&it| outputs.ends.contains_key(it)).collect();

        for Name { text, span } in listed {
            let has = |side: &FreeChannels| side.unknown || side.ends.contains_key(text);
            let lacks = match (has(inputs), has(outputs)) {
                (false, false) => "channel",
                (false, true) if is_only => "input",
                (true, false) if is_only => "output",
                _ => continue,
            };
            if !self.report.is_full() {
                let common: Vec<_> = common.iter().map(|name| name.as_str()).collect();
                self.report.add(
                    Diagnostic::error(format!("the loop has no free {lacks} `{text}`"))
                        .with_label(*span, "")
                        .with_optional_hint(suggestion_or_list(text, &common, "it can wrap")),
                );
            }
        }
        let chosen = common.into_iter().filter(|it| set.contains(it) == is_only);
        let chosen = chosen.cloned().collect();
        // The other end of such a channel is among what an error hides.
        for name in listed.iter().filter(|_| is_only).map(|name| &name.text) {
            if inputs.ends.contains_key(name) != outputs.ends.contains_key(name) {
                inputs.ends.remove(name);
                outputs.ends.remove(name);
            }
        }
        chosen
    }

    fn wire_round(
        &mut self,
        wrap: &WrapAround,
        entry: NodeId,
        names: &[String],
        free_ports: &mut FreePorts,
    ) {
        self.body.nodes[entry].kind = NodeKind::LoopEntry(names.len());
        let exit = self.add_node(&backslash(wrap), NodeKind::LoopExit(entry), names.len());
        for (index, name) in names.iter().enumerate() {
            let consumers = free_ports.inputs.ends.remove(name).unwrap_or_default();
            let producers = free_ports.outputs.ends.remove(name).unwrap_or_default();
            let span = producers.first().map_or(wrap.span, |end| end.span);
            let arriving = self.junction_of(name, &[End::new(entry, index, span)]);
            self.feed(arriving, &consumers);
            let leaving = self.junction_of(name, &producers);
            self.feed(leaving, &[End::new(exit, index, span)]);
        }
    }

    /// Puts the node that was made for each gated input in front of its consumers.
    fn wire_gates(
        &mut self,
        wrap: &WrapAround,
        entry: NodeId,
        wrapped: &[String],
        inputs: &mut FreeChannels,
    ) {
        if report_repeats(&wrap.gated, self.report, listed_twice) {
            return;
        }
        for (gate, name) in (entry + 1..).zip(&wrap.gated) {
            let Some(consumers) = inputs.ends.get_mut(&name.text) else {
                if !inputs.unknown && !self.report.is_full() {
                    self.report.add(no_input_to_gate(name, wrapped, inputs));
                }
                continue;
            };
            if !wrapped.is_empty() {
                self.body.nodes[gate].kind = NodeKind::Gate;
            }
            let end = End::new(gate, 0, name.span);
            let junction = self.junction_of(&name.text, &[end]);
            self.feed(junction, consumers);
            let written = consumers.iter().map(|it| it.written).min();
            let written = written.unwrap_or(end.written);
            *consumers = vec![End { written, ..end }];
        }
    }
}

fn backslash(wrap: &WrapAround) -> Name {
    Name {
        text: "\\".to_owned(),
        span: wrap.span,
    }
}

fn listed_twice(name: &str) -> String {
    format!("`{name}` is listed twice")
}

fn no_input_to_gate(
    Name { text, span }: &Name,
    wrapped: &[String],
    inputs: &FreeChannels,
) -> Diagnostic {
    let hint = if wrapped.contains(text) {
        Some(format!(
            "it is wrapped around; `\\(^{text} - {text})` leaves it free"
        ))
    } else {
        suggestion(text, inputs.ends.keys().map(String::as_str))
    };
    Diagnostic::error(format!(
        "the loop has no free input `{text}` to take its pressure"
    ))
    .with_label(*span, "")
    .with_optional_hint(hint)
}
