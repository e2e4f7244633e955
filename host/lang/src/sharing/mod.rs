//! Proves that several hosts can share a net's input, and gives the same results as one.
//!
//! A vertex treats each message on its own if it is a transductor, an inductor or a merge, a
//! synchroniser with no memory, or a reductor whose every list an inductor has made of one
//! message. The inside of a pure net does not matter, since each activation starts afresh.

mod memory;
mod separation;

use crate::steps::{Step, Timing};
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

    /// For `--partition`: the vertex that has its state by key, and that every result comes through.
    /// Every host reads all the input, and that vertex passes over the keys of the others.
    pub fn vertex_to_partition(&self) -> Result<VertexId, Diagnostic> {
        let is_keyed = |vertex: &Vertex| {
            has_state_by_key(vertex)
                && vertex.within.is_none()
                && vertex.inputs.iter().any(Option::is_some)
        };
        let Some(table) = self.vertices.iter().position(is_keyed) else {
            let hint = "a net that treats each message on its own is shared with --group";
            let title = "--partition spreads a table, or the keys of `by`, `aggregate`, `group` or `distinct`, and the net has none";
            return Err(Diagnostic::error(title).with_hint(hint));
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
        let is_after = allowed.map(|it| self.reached(self.consumers(it).collect(), it));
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
                (VertexKind::Step(used), _) if let Step::Lookup(lookup) = &used.step => {
                    let has_share = |table: ChannelId| {
                        let producer = self.channels[table].producer.vertex;
                        allowed == Some(producer)
                            || is_after.as_ref().is_some_and(|it| it[producer])
                    };
                    (lookup.is_live || vertex.inputs[1].is_some_and(has_share))
                        .then_some("the hosts would not have the same table")
                }
                // Before the keys are shared out, each host makes the same windows and lines.
                (VertexKind::Step(used), _)
                    if is_after.as_ref().is_some_and(|it| !it[id])
                        && is_cut_by_data(&used.step) =>
                {
                    None
                }
                (VertexKind::Step(_), _) => (vertex.inputs[0].and_then(|id| levels[id]) == Some(0))
                    .then_some("its lists may span several messages of the input"),
                (_, None | Some(Category::Transductor | Category::Inductor)) => None,
                (_, Some(category)) if category.is_dyadic() && vertex.keyed.is_none() => {
                    Some("it pairs the messages of two streams")
                }
                _ => (vertex.inputs[vertex.inputs.len() - 1].and_then(|id| levels[id]) == Some(0))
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

fn has_state_by_key(vertex: &Vertex) -> bool {
    match &vertex.kind {
        VertexKind::Synchroniser(machine) => !machine.indices.is_empty(),
        VertexKind::Step(used) => match &used.step {
            Step::Aggregate(aggregate) => aggregate.key.is_some(),
            step => matches!(step, Step::Distinct(_)),
        },
        _ => vertex.keyed.is_some(),
    }
}

/// Whether it cuts a stream into windows or messages with no regard to the time of day.
fn is_cut_by_data(step: &Step) -> bool {
    match step {
        Step::Windows(windows) => matches!(
            windows.timing,
            Timing {
                field: Some(_),
                idle: None
            }
        ),
        Step::Multiline(multiline) => multiline.idle.is_none(),
        _ => false,
    }
}
