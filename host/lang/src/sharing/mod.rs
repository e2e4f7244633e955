//! Proves that several hosts can share a net's input, and gives the same results as one.
//!
//! A vertex treats each message on its own if it is a transductor, an inductor or a merge, a
//! synchroniser with no memory, or a reductor whose every list an inductor has made of one
//! message. The inside of a pure net does not matter, since each activation starts afresh.

mod memory;
mod separation;

use crate::{Category, ChannelId, Diagnostic, Network, Vertex, VertexId, VertexKind};

const OUTSIDE_THE_GROUP: &str = "run it in a stage of its own with --net, or if its state is for one message, put it in a pure net";

impl Network {
    /// For `--group`: a network with the same results, whose input takes `@1` after each
    /// message, and whose outputs have `@2` after all that this message causes.
    pub fn separated(&self) -> Result<Self, Diagnostic> {
        let refuse = |why: &str| Diagnostic::error(format!("--group needs a net with {why}"));
        let [(input, vertex)] = self.inputs().collect::<Vec<_>>()[..] else {
            return Err(refuse("one input"));
        };
        if self.outputs().next().is_none() {
            return Err(refuse("an output"));
        }
        self.find_state(None, "--group")?;
        if !matches!(vertex.kind, VertexKind::Input { depth: 0 }) {
            return Err(refuse("no marks on its input").at(&vertex.place, "this must have depth 0"));
        }
        self.refuse_marks("--group")?;
        Ok(separation::separate(self, input))
    }

    /// Whether what one message causes always leaves in the same order.
    pub fn keeps_order(&self) -> bool {
        self.vertices.iter().all(|vertex| match vertex.kind {
            VertexKind::Series(_) => false,
            VertexKind::Merge | VertexKind::Synchroniser(_) => {
                vertex.inputs.iter().flatten().count() <= 1
            }
            _ => true,
        })
    }

    /// For `--partition`: the table that has all the state, and that every result comes through.
    pub fn table_to_partition(&self) -> Result<VertexId, Diagnostic> {
        let is_table = |vertex: &Vertex| {
            let is_table =
                matches!(&vertex.kind, VertexKind::Synchroniser(it) if !it.indices.is_empty());
            is_table && vertex.within.is_none() && vertex.inputs.iter().any(Option::is_some)
        };
        let Some(table) = self.vertices.iter().position(is_table) else {
            let hint = "a net that treats each message on its own is shared with --group";
            return Err(
                Diagnostic::error("--partition spreads a table, and the net has none")
                    .with_hint(hint),
            );
        };
        self.find_state(Some(table), "--partition")?;
        let Vertex { name, place, .. } = &self.vertices[table];
        if self.reached(self.consumers(table).collect(), table)[table] {
            let title = format!("--partition cannot spread `{name}`, which is in a loop");
            return Err(
                Diagnostic::error(title).at(place, "what it sends may come back for another host")
            );
        }
        let reached = self.reached(self.inputs().map(|(id, _)| id).collect(), table);
        if let Some((_, output)) = self.outputs().find(|(id, _)| reached[*id]) {
            let title = format!(
                "with --partition every host would write the same to `{}`",
                output.name
            );
            return Err(Diagnostic::error(title).at(
                &output.place,
                format!("this is reached without passing `{name}`"),
            ));
        }
        self.refuse_marks("--partition")?;
        Ok(table)
    }

    fn refuse_marks(&self, flag: &str) -> Result<(), Diagnostic> {
        let depth = |output: &Vertex| output.inputs[0].map_or(0, |id| self.channels[id].depth);
        self.outputs()
            .find(|(_, output)| depth(output) > 0)
            .map_or(Ok(()), |(_, output)| {
                let title = format!(
                    "{flag} needs outputs with no marks, since the hosts' results are mixed"
                );
                let error = Diagnostic::error(title).with_hint("put `flatten` in front of it");
                Err(error.at(
                    &output.place,
                    format!("`{}` has depth {}", output.name, depth(output)),
                ))
            })
    }

    fn find_state(&self, allowed: Option<VertexId>, flag: &str) -> Result<(), Diagnostic> {
        let levels = self.levels_within_a_message();
        for (id, vertex) in self.vertices.iter().enumerate() {
            let mut around = std::iter::successors(vertex.within, |id| self.vertices[*id].within);
            let is_spare = vertex.inputs.iter().all(Option::is_none)
                && vertex.outputs.iter().all(Vec::is_empty);
            if Some(id) == allowed
                || is_spare
                || around.any(|id| self.vertices[id].category().is_some())
            {
                continue;
            }
            let depth = |input: usize| vertex.inputs[input].map_or(0, |id| self.channels[id].depth);
            let why = match (&vertex.kind, vertex.category()) {
                (VertexKind::Synchroniser(machine), _) => memory::of(machine, depth),
                (VertexKind::Series(series), _) if !series.lists.is_empty() => {
                    Some("it deals each list to the next replica")
                }
                (_, None | Some(Category::Transductor | Category::Inductor)) => None,
                (_, Some(category)) if category.is_dyadic() => {
                    Some("it pairs the messages of two streams")
                }
                _ => (vertex.inputs[0].and_then(|id| levels[id]) == Some(0))
                    .then_some("its lists may span several messages of the input"),
            };
            if let Some(why) = why {
                let title = format!(
                    "`{}` has state, which the hosts of {flag} cannot share",
                    vertex.name
                );
                return Err(Diagnostic::error(title)
                    .at(&vertex.place, why)
                    .with_hint(OUTSIDE_THE_GROUP));
            }
        }
        Ok(())
    }

    /// For each channel that carries anything, how many of its innermost levels of lists are
    /// sure to have been made of one message.
    fn levels_within_a_message(&self) -> Vec<Option<u32>> {
        let mut levels = vec![None; self.channels.len()];
        let others = self
            .vertices
            .iter()
            .filter(|vertex| vertex.category().is_none_or(Category::is_dyadic));
        let starts = others.flat_map(|vertex| vertex.outputs.iter().flatten());
        let mut pending: Vec<(ChannelId, u32)> = starts.map(|id| (*id, 0)).collect();
        while let Some((id, level)) = pending.pop() {
            levels[id] = Some(level);
            let consumer = &self.vertices[self.channels[id].consumer.vertex];
            let Some(category) = consumer.category().filter(|it| !it.is_dyadic()) else {
                continue;
            };
            for (output, channels) in consumer.outputs.iter().enumerate() {
                let level = match category {
                    Category::Transductor => level,
                    Category::Inductor => level + 1,
                    _ => level.saturating_sub(u32::from(output == 0)),
                };
                pending.extend(channels.iter().map(|id| (*id, level)));
            }
        }
        levels
    }

    fn consumers(&self, id: VertexId) -> impl Iterator<Item = VertexId> {
        let channels = self.vertices[id].outputs.iter().flatten();
        channels.map(|id| self.channels[*id].consumer.vertex)
    }

    /// The vertices downstream of `pending`, as far as `stop`.
    fn reached(&self, mut pending: Vec<VertexId>, stop: VertexId) -> Vec<bool> {
        let mut reached = vec![false; self.vertices.len()];
        while let Some(id) = pending.pop() {
            if !std::mem::replace(&mut reached[id], true) && id != stop {
                pending.extend(self.consumers(id));
            }
        }
        reached
    }
}
