//! The vertices and channels of one use of a net.

use std::sync::Arc;

use super::budget::Exhausted;
use super::values::{Argument, Environment};
use super::{Expansion, Inflow, Stream};
use crate::network::borders::Side;
use crate::resolve::template::{Expression, Node, NodeKind};
use crate::syntax::tree::{Name, NetId};
use crate::written_passport::WrittenPassport;
use crate::{BoxSignature, BoxUse, Span, VertexKind, limits};

/// One use of a net.
pub(super) struct NetInstance<'a, 'outer> {
    pub environment: Environment<'outer>,
    /// The name in the wiring that makes this use. The started net has none.
    pub used_at: Option<&'a Name>,
    /// The name in the program's own wiring, if this is an entry of the prelude or a part of one.
    pub prelude_use: Option<&'a Name>,
    pub is_synchroniser: bool,
    /// The path of this use's vertices. A synchroniser or an entry of the prelude adds nothing to
    /// it.
    pub path: String,
    nesting: usize,
}

impl NetInstance<'_, '_> {
    /// What a diagnostic points at for a span of this net: the user has no prelude to look at.
    pub fn visible(&self, span: Span) -> Span {
        self.prelude_use.map_or(span, |name| name.span)
    }
}

impl<'a> Expansion<'a> {
    /// Expands a use of a net, and gives its outputs. `user` says where the use is.
    pub(super) fn net_use(
        &mut self,
        id: NetId,
        arguments: Vec<Argument>,
        passport: Option<&Arc<WrittenPassport>>,
        inflows: &[Inflow<'a>],
        user: Option<(&NetInstance<'a, '_>, &'a Name)>,
    ) -> Result<Vec<Stream>, Exhausted> {
        self.reached[id] = true;
        let template = &self.context.templates[id];
        self.budget
            .spend_parts(1 + arguments.len() + inflows.len() + template.output_depths.len())?;
        let instance = self.instance(id, arguments, user)?;

        let variables: Vec<_> = (0..template.depth_variables)
            .map(|_| self.solver.unknown())
            .collect();
        let net = &self.context.program.nets[id];
        if let (true, Some(header)) = (instance.is_synchroniser, &net.header) {
            return self.synchroniser_use(&instance, header, &variables, inflows);
        }
        let used = self.add_use(&instance, passport);
        if let (Some(purity), Some(header)) = (&net.purity, &net.header) {
            let path = user.map_or(&instance.path, |(user, _)| &user.path);
            return self.pure_use((used, &instance), path, purity.category, header, inflows);
        }
        let mut header = self.enter(&instance, &variables, inflows)?;
        self.cross((used, &instance), Side::Input, &mut header);
        let mut outflows = self.body(&instance, header, inflows)?;
        let leaving = outflows.iter_mut().map(|it| &mut it.stream);
        self.cross((used, &instance), Side::Output, leaving);
        self.leave(&instance, &variables, &outflows)
    }

    pub(super) fn instance<'outer>(
        &mut self,
        id: NetId,
        arguments: Vec<Argument>,
        user: Option<(&'outer NetInstance<'a, 'outer>, &'a Name)>,
    ) -> Result<NetInstance<'a, 'outer>, Exhausted> {
        let net = &self.context.program.nets[id];
        let is_synchroniser = net.synchroniser().is_some();
        let outer_use = user.and_then(|(user, _)| user.prelude_use);
        let entry = user
            .filter(|_| outer_use.is_none() && self.context.program.is_in_prelude(id))
            .map(|(_, name)| name);
        let prelude_use = outer_use.or(entry);
        let (path, nesting) = match user {
            Some((user, name)) if user.nesting == limits::NESTING => {
                return Err(Exhausted::NetNesting(user.visible(name.span)));
            }
            Some((user, _)) if is_synchroniser || prelude_use.is_some() => {
                (user.path.clone(), user.nesting + 1)
            }
            Some((user, name)) => (format!("{}/{}", user.path, name.text), user.nesting + 1),
            None => (net.name.text.clone(), 1),
        };
        self.budget.spend_bytes(path.len())?;

        let outer = user
            .zip(net.parent)
            .and_then(|((user, _), parent)| user.environment.of(parent));
        let mut environment = Environment {
            net: id,
            values: Vec::new(),
            outer,
        };
        for (argument, default) in arguments
            .into_iter()
            .zip(&self.context.templates[id].defaults)
        {
            let value = match (argument, default) {
                (Argument::Value(value), _) => Some(value),
                (Argument::Default, Some(default)) => {
                    environment.evaluate(default, &mut self.budget)?
                }
                (Argument::Default | Argument::Unknown, _) => None,
            };
            environment.values.push(value);
        }
        let mut instance = NetInstance {
            environment,
            used_at: user.map(|(_, name)| name),
            prelude_use,
            is_synchroniser,
            path,
            nesting,
        };
        if let Some(entry) = entry {
            self.check_counts(&mut instance, entry)?;
            let version = self.context.totals.version_of(&entry.text);
            (self.network.prelude_entries).insert(entry.text.clone(), version);
        }
        Ok(instance)
    }

    /// Expands one node, and gives its outputs.
    pub(super) fn node(
        &mut self,
        node: &'a Node,
        inflows: &[Inflow<'a>],
        instance: &NetInstance<'a, '_>,
    ) -> Result<Vec<Stream>, Exhausted> {
        let span = node.name.span;
        match &node.kind {
            NodeKind::Box {
                signature,
                arguments,
            } => self.box_use(node, *signature, arguments, inflows, instance),
            NodeKind::Net { net, arguments } => {
                let arguments = self.arguments(arguments, instance)?;
                let user = Some((instance, &node.name));
                self.net_use(*net, arguments, node.passports.first(), inflows, user)
            }
            NodeKind::Override { net, arguments } => {
                let arguments = self.arguments(arguments, instance)?;
                self.override_use(*net, arguments, inflows, (instance, &node.name))
            }
            NodeKind::Step => self.step_use(inflows, instance),
            NodeKind::Merge => {
                self.budget.spend_parts(1)?;
                Ok(vec![self.merge(inflows, span, instance)?])
            }
            NodeKind::Discard => {
                self.add_vertex("~", span, &instance.path, VertexKind::Merge, inflows, 0)?;
                Ok(Vec::new())
            }
            NodeKind::LoopEntry(streams) => self.enter_loop(*streams, span, &instance.path),
            NodeKind::Gate => Ok(vec![self.gate(&node.name, inflows[0], &instance.path)?]),
            NodeKind::LoopExit(_) => {
                self.exit_loop(inflows, span, instance);
                Ok(Vec::new())
            }
            NodeKind::SeriesEntry(replica) => self.enter_series(replica, span, inflows, instance),
            NodeKind::SeriesExit => self.exit_series(span, inflows, instance),
            NodeKind::Unknown => {
                self.budget.spend_parts(1 + inflows.len())?;
                Ok(Vec::new())
            }
        }
    }

    fn arguments(
        &mut self,
        written: &[Option<Expression>],
        instance: &NetInstance,
    ) -> Result<Vec<Argument>, Exhausted> {
        let argument = |argument: &Option<Expression>| match argument {
            Some(given) => Ok(instance
                .environment
                .evaluate(given, &mut self.budget)?
                .into()),
            None => Ok(Argument::Default),
        };
        written.iter().map(argument).collect()
    }

    fn box_use(
        &mut self,
        Node {
            name, passports, ..
        }: &Node,
        BoxSignature { category, outputs }: BoxSignature,
        arguments: &[(String, Expression)],
        inflows: &[Inflow],
        instance: &NetInstance,
    ) -> Result<Vec<Stream>, Exhausted> {
        self.budget.spend_parts(arguments.len())?;
        let mut parameters = serde_json::Map::new();
        for (key, expression) in arguments {
            if let Some(value) = instance
                .environment
                .evaluate(expression, &mut self.budget)?
            {
                parameters.insert(key.clone(), value.copy(&mut self.budget)?);
            }
        }
        let kind = VertexKind::Box(BoxUse {
            name: name.text.clone(),
            category,
            parameters,
            variables: Vec::new(),
            passports: passports.clone(),
        });
        let name = instance.prelude_use.unwrap_or(name);
        let vertex = self.add_vertex(
            &name.text,
            name.span,
            &instance.path,
            kind,
            inflows,
            outputs,
        )?;
        let output = |index| Stream::of(vertex, index, self.output_depth(category, inflows, index));
        Ok((0..outputs).map(output).collect())
    }

    /// Merges streams. That takes a vertex only if there are several sources.
    pub(super) fn merge(
        &mut self,
        sources: &[Inflow],
        span: Span,
        instance: &NetInstance<'a, '_>,
    ) -> Result<Stream, Exhausted> {
        match sources {
            [] => return Ok(self.ended_stream()),
            [only] => return Ok(only.stream),
            _ => {}
        }
        let vertex = self.add_vertex("~", span, &instance.path, VertexKind::Merge, sources, 1)?;
        let depth = self.common_depth(sources, span, instance);
        if sources
            .iter()
            .filter(|source| source.stream.producer.is_some())
            .count()
            > 1
        {
            self.merges.push((vertex, depth, instance.used_at));
        }
        Ok(Stream::of(vertex, 0, depth))
    }
}
