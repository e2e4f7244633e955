//! Where a net's wiring meets its header.
//!
//! No message may vanish, so every input of the header must be read and every free output
//! must be in the header. The other way round is allowed: what nothing feeds has ended.

use std::collections::{BTreeMap, HashSet};

use super::Resolver;
use super::brackets::is_default_name;
use super::template::{Feed, NodeKind, Sink, Source};
use super::wiring::{End, FreeChannels, FreePorts};
use crate::syntax::tree::{Header, HeaderChannel, Name, NetId};
use crate::wording::suggestion;
use crate::{Diagnostic, Span, did_you_mean};

impl Resolver<'_> {
    pub(super) fn connect_header(&mut self, header: &Header, free_ports: FreePorts) {
        let FreePorts {
            mut inputs,
            mut outputs,
        } = free_ports;
        let wired_inside = self.body.junctions.len();

        let mut unread = Vec::new();
        for (index, name) in distinct(&header.inputs) {
            match inputs.ends.remove(&name.text) {
                Some(consumers) => {
                    let junction =
                        self.junction(&name.text, vec![(Source::Header(index), name.span)]);
                    self.feed(junction, &consumers);
                }
                None => unread.push(name),
            }
        }
        let mut unfed = Vec::new();
        self.body.outputs = vec![None; header.outputs.len()];
        for (index, name) in distinct(&header.outputs) {
            match outputs.ends.remove(&name.text) {
                Some(producers) => {
                    let junction = self.junction_of(&name.text, &producers);
                    self.body.junctions[junction]
                        .sinks
                        .push(Sink::Header(index));
                    self.body.outputs[index] = Some(Feed {
                        junction,
                        span: name.span,
                    });
                }
                None => unfed.push(name),
            }
        }

        self.set_aside_cancellable(&mut outputs);
        if self.program.nets[self.net].purity.is_none() {
            self.note_cancellable_outputs();
        }

        for name in unread {
            if !inputs.unknown && !self.report.is_full() {
                self.report.add(self.unread_input(name, &inputs));
            }
        }
        for (name, ends) in &outputs.ends {
            if !self.report.is_full() {
                self.report
                    .add(self.loose_output(name, ends[0], &inputs, &unfed));
            }
        }
        if !outputs.unknown && outputs.ends.is_empty() && !unfed.is_empty() {
            self.warn_of_concealed_outputs(&unfed, wired_inside);
        }
    }

    /// Sets aside the loose outputs that may be cancelled, since whether they may go nowhere is
    /// known only for each use.
    fn set_aside_cancellable(&mut self, loose: &mut FreeChannels) {
        loose.ends.retain(|name, ends| {
            ends.retain(
                |&End {
                     node, index, span, ..
                 }| {
                    let is_cancellable = self.is_cancellable(&self.body.nodes[node].kind, index);
                    if is_cancellable {
                        let text = name.clone();
                        let output = (Source::Node { node, index }, Name { text, span });
                        self.body.unwired.push(output);
                    }
                    !is_cancellable
                },
            );
            !ends.is_empty()
        });
    }

    fn is_cancellable(&self, node: &NodeKind, output: usize) -> bool {
        let &NodeKind::Net { net, .. } = node else {
            return false;
        };
        self.declares_cancellable(net, output) || self.passed_on.contains(&(net, output))
    }

    fn declares_cancellable(&self, id: NetId, output: usize) -> bool {
        let net = &self.program.nets[id];
        let header = net.header.as_ref().filter(|_| net.purity.is_none());
        let depth = header.and_then(|header| header.outputs.get(output)?.depth.as_ref());
        depth.is_some_and(|depth| self.may_cancel(id, depth))
    }

    /// Notes the outputs of the current net that pass on an output that may be cancelled.
    fn note_cancellable_outputs(&mut self) {
        for (output, feed) in self.body.outputs.iter().enumerate() {
            if let Some(feed) = feed
                && let [(Source::Node { node, index }, _)] =
                    self.body.junctions[feed.junction].sources[..]
                && self.is_cancellable(&self.body.nodes[node].kind, index)
            {
                self.passed_on.insert((self.net, output));
            }
        }
    }

    fn unread_input(&self, name: &Name, loose: &FreeChannels) -> Diagnostic {
        let input = &name.text;
        let diagnostic =
            Diagnostic::error(format!("nothing reads input `{input}`")).with_label(name.span, "");
        if let Some(near) = did_you_mean(input, chosen_names(loose)) {
            return diagnostic
                .with_label(loose.ends[near][0].span, format!("nothing feeds `{near}`"))
                .with_hint(format!("did you mean `{input}` there?"));
        }
        match loose
            .ends
            .get("_1")
            .and_then(|ends| ends.iter().find(|end| !end.maybe_fed))
        {
            Some(end) => {
                let vertex = &self.body.nodes[end.node].name.text;
                diagnostic
                    .with_label(end.span, "this reads `_1`")
                    .with_hint(format!("rename its input with `<{input}|{vertex}`"))
            }
            None => diagnostic.with_hint(format!("wire it, or discard it with `<{input}|~|>`")),
        }
    }

    fn loose_output(
        &self,
        name: &str,
        end: End,
        loose: &FreeChannels,
        unfed: &[&Name],
    ) -> Diagnostic {
        let vertex = &self.body.nodes[end.node].name.text;
        let diagnostic = Diagnostic::error(format!("output `{name}` of `{vertex}` goes nowhere"))
            .with_label(end.span, "neither wired nor in the header");
        let reader = loose
            .ends
            .get(name)
            .and_then(|ends| ends.iter().find(|it| it.node != end.node));
        if let Some(reader) = reader.filter(|_| !is_default_name(name)) {
            return diagnostic
                .with_label(reader.span, "nothing feeds this")
                .with_hint("`..` wires channels from left to right, and `\\` wires them round");
        }
        let wanted = unfed.iter().map(|name| name.text.as_str());
        let hint = match unfed {
            [only] if is_default_name(name) => {
                let output = &only.text;
                Some(format!(
                    "to send it to `{output}`, rename it with `{vertex}|{name}={output}>`"
                ))
            }
            _ if is_default_name(name) => None,
            _ => suggestion(name, wanted.chain(chosen_names(loose))),
        };
        diagnostic.with_hint(hint.unwrap_or_else(|| {
            format!("add it to the header, or discard it with `.. <{name}|~|>`")
        }))
    }

    /// A channel that `..` has wired is not free, which surprises one who wants it as a result too.
    fn warn_of_concealed_outputs(&mut self, unfed: &[&Name], wired_inside: usize) {
        let concealed: BTreeMap<&str, Span> = self.body.junctions[..wired_inside]
            .iter()
            .map(|junction| (junction.name.as_str(), junction.sources[0].1))
            .collect();
        for Name { text: name, span } in unfed {
            if let Some(&producer) = concealed.get(name.as_str()) {
                self.report.add(
                    Diagnostic::warning(format!("output `{name}` will be empty"))
                        .with_label(*span, "nothing feeds this")
                        .with_label(producer, format!("this `{name}` is used up inside the net"))
                        .with_hint(format!("to have both, copy it: `<{name}|~|{name},copy>`")),
                );
            }
        }
    }
}

/// The channels of one side of a header, less the repeats that have been reported.
fn distinct(channels: &[HeaderChannel]) -> impl Iterator<Item = (usize, &Name)> {
    let mut seen = HashSet::new();
    let names = channels.iter().map(|channel| &channel.name);
    names
        .enumerate()
        .filter(move |(_, name)| seen.insert(&name.text))
}

/// The names that the user wrote, and so may have misspelt.
fn chosen_names(side: &FreeChannels) -> impl Iterator<Item = &str> {
    side.ends
        .keys()
        .map(String::as_str)
        .filter(|name| !is_default_name(name))
}
