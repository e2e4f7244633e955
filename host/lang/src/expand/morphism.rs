//! The spare vertices of a transductor that has a morphism.
//!
//! Where an override applies is known only once the channels are final, when the parameters of its
//! net are gone. So each transductor gets a prototype of every override that it could be an end of.
//! In the end the prototypes are copied to where they apply, and removed.

use std::collections::{HashMap, HashSet};

use super::budget::Exhausted;
use super::instance::NetInstance;
use super::prune::Pruning;
use super::values::Argument;
use super::{Expansion, Inflow, Stream};
use crate::resolve::template::{Callee, Mapping, Node};
use crate::syntax::tree::{Inside, Name, NetId};
use crate::{Diagnostic, Morphism, Override, Span, Vertex, VertexId};

/// What an override takes and gives is a list of fragments.
const DEPTH_OF_FRAGMENTS: i64 = 1;

/// One use of a transductor that has a morphism.
pub(super) struct Mapped<'a> {
    vertex: VertexId,
    declaration: NetId,
    split: Option<Callee<'a>>,
    join: Option<Callee<'a>>,
    /// The prototypes of overrides, by the join and the split that they replace.
    prototypes: HashMap<[Option<Callee<'a>>; 2], Prototype>,
}

#[derive(Clone, Copy)]
struct Prototype {
    vertex: VertexId,
    declaration: NetId,
    /// Where the override is written.
    span: Span,
}

impl<'a> Expansion<'a> {
    pub(super) fn add_spares(
        &mut self,
        vertex: VertexId,
        Mapping {
            declaration,
            split,
            join,
        }: Mapping,
        instance: &NetInstance<'a, '_>,
    ) -> Result<(), Exhausted> {
        let template = &self.context.templates[declaration];
        let nodes = &template.body.nodes;
        self.network.vertices[vertex].morphism = Some(Morphism {
            size: self.size_field(declaration),
            split: self.add_spare(&nodes[split], instance)?,
            join: self.add_spare(&nodes[join], instance)?,
            overrides: Vec::new(),
        });
        let mut mapped = Mapped {
            vertex,
            declaration,
            split: nodes[split].callee(),
            join: nodes[join].callee(),
            prototypes: HashMap::new(),
        };
        self.budget.spend_parts(template.overrides.len())?;
        for replacement in &template.overrides {
            let [join, split] = [replacement.join, replacement.split].map(|it| nodes[it].callee());
            if join == mapped.join || split == mapped.split {
                let prototype = Prototype {
                    vertex: self.add_spare(&nodes[replacement.synchroniser], instance)?,
                    declaration,
                    span: replacement.span,
                };
                mapped.prototypes.insert([join, split], prototype);
            }
        }
        self.mapped.push(mapped);
        Ok(())
    }

    fn size_field(&self, declaration: NetId) -> String {
        match &self.context.program.nets[declaration].inside {
            Inside::Morphism(morphism) => morphism.size.text.clone(),
            _ => unreachable!("only a morphism makes a mapping"),
        }
    }

    /// `instance` is within the scope of the declaration, and so has all the parameters it sees.
    fn add_spare(
        &mut self,
        node: &'a Node,
        instance: &NetInstance<'a, '_>,
    ) -> Result<VertexId, Exhausted> {
        let unfed = node.inputs.iter().map(|_| Inflow {
            stream: self.ended_stream(),
            name: "",
            span: node.name.span,
        });
        let unfed: Vec<_> = unfed.collect();
        let vertex = self.network.vertices.len();
        self.node(node, &unfed, instance)?;
        Ok(vertex)
    }

    pub(super) fn override_use(
        &mut self,
        id: NetId,
        arguments: Vec<Argument>,
        inflows: &[Inflow<'a>],
        (user, name): (&NetInstance<'a, '_>, &'a Name),
    ) -> Result<Vec<Stream>, Exhausted> {
        self.reached[id] = true;
        self.budget.spend_parts(1 + arguments.len())?;
        let instance = self.instance(id, arguments, Some((user, name)))?;
        let variables: Vec<_> = (0..self.context.templates[id].depth_variables)
            .map(|_| self.solver.constant(DEPTH_OF_FRAGMENTS, name.span))
            .collect();
        let header = self.context.program.nets[id].header.as_ref();
        let header = header.expect("its channels have been counted");
        self.synchroniser_use(&instance, header, &variables, inflows)
    }

    pub(super) fn place_overrides(&mut self, pruning: &mut Pruning) -> Result<(), Exhausted> {
        let all = std::mem::take(&mut self.mapped);
        let by_vertex: HashMap<_, _> = all.iter().map(|it| (it.vertex, it)).collect();
        let mut applied = HashSet::new();
        for producer in &all {
            for prototype in producer.prototypes.values() {
                pruning.remove_vertex(prototype.vertex);
            }
            for output in 0..self.network.vertices[producer.vertex].outputs.len() {
                let consumer = self.sole_consumer(producer.vertex, output, pruning);
                let Some(consumer) = consumer.and_then(|it| by_vertex.get(&it)) else {
                    continue;
                };
                let replaced = [producer.join, consumer.split];
                let [own, other] =
                    [producer, consumer].map(|it| it.prototypes.get(&replaced).copied());
                applied.extend([own, other].into_iter().flatten().map(|it| it.span));
                if let Some(prototype) = own.or(other) {
                    self.add_override(producer.vertex, output, prototype, pruning)?;
                }
            }
        }
        if !self.report.has_errors() {
            let used = all.iter().map(|it| it.declaration).collect();
            self.warn_of_idle_overrides(&used, &applied);
        }
        Ok(())
    }

    /// Where an output goes, if it has one channel and that does not wrap around.
    fn sole_consumer(
        &self,
        vertex: VertexId,
        output: usize,
        pruning: &Pruning,
    ) -> Option<VertexId> {
        let copies = self.network.vertices[vertex].outputs[output].iter();
        let mut copies = copies.filter(|&&it| pruning.keeps_channel(it));
        let channel = &self.network.channels[*copies.next()?];
        (copies.next().is_none() && channel.wraps.is_none()).then_some(channel.consumer.vertex)
    }

    fn add_override(
        &mut self,
        producer: VertexId,
        output: usize,
        prototype: Prototype,
        pruning: &mut Pruning,
    ) -> Result<(), Exhausted> {
        let spare: Vertex = self.network.vertices[prototype.vertex].clone();
        self.budget.spend_parts(1)?;
        self.budget
            .spend_bytes(spare.path.len() + spare.place.file.len())?;
        let added = Override {
            output,
            vertex: pruning.add_vertex(&mut self.network, spare),
            size: self.size_field(prototype.declaration),
        };
        if let Some(morphism) = &mut self.network.vertices[producer].morphism {
            morphism.overrides.push(added);
        }
        Ok(())
    }

    /// A declaration at the top of a file may be there for other nets, unless this one `used` it.
    fn warn_of_idle_overrides(&mut self, used: &HashSet<NetId>, applied: &HashSet<Span>) {
        for (id, template) in self.context.templates.iter().enumerate() {
            let parent = self.context.program.nets[id].parent;
            let is_run = parent.map_or(used.contains(&id), |parent| self.reached[parent]);
            let idle = template.overrides.iter();
            for replacement in idle.filter(|it| is_run && !applied.contains(&it.span)) {
                let [join, split] = [replacement.join, replacement.split]
                    .map(|node| &template.body.nodes[node].name.text);
                self.report.add(
                    Diagnostic::warning("this override applies nowhere")
                        .with_label(replacement.span, "")
                        .with_hint(format!(
                            "it needs a transductor joined by `{join}` that feeds one split by \
                             `{split}` directly, with no copy, merge or wrap-around between them"
                        )),
                );
            }
        }
    }
}
