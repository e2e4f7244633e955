//! One use of a step of the host, or of `by`: its parameters are checked, and its depths found.

use std::rc::Rc;
use std::sync::Arc;

use super::budget::Exhausted;
use super::instance::NetInstance;
use super::values::Value;
use super::{Expansion, Inflow, Stream};
use crate::resolve::template::ByArguments;
use crate::steps::{Aggregate, BadParameter, Dialect, Parameter, Parameters, Step, StepUse};
use crate::{Diagnostic, Span, VertexId, VertexKind};

/// A compiled pattern counts as this many parts.
const PARTS_OF_A_PATTERN: usize = 1000;

impl<'a> Expansion<'a> {
    /// `instance` is the step's entry in the prelude. A step whose parameters are unknown or wrong
    /// leaves a hole.
    pub(super) fn step_use(
        &mut self,
        inflows: &[Inflow<'a>],
        instance: &NetInstance<'a, '_>,
    ) -> Result<Vec<Stream>, Exhausted> {
        let net = &self.context.program.nets[instance.environment.net];
        let name = instance.prelude_use.unwrap_or(&net.name);
        let names = net.header.iter().flat_map(|header| &header.parameters);
        let values = names
            .map(|it| &*it.name.text)
            .zip(&instance.environment.values);
        let Some(parameters) = parameters(&net.name.text, values) else {
            return Ok(Vec::new());
        };
        let Some(step) = self.reported(parameters.step(), name.span) else {
            return Ok(Vec::new());
        };
        let lists = inflows[0].stream.depth;
        let depth = match &step {
            Step::Windows(_) => lists.plus(1),
            Step::Aggregate(Aggregate {
                dialect: Dialect::Total,
                ..
            }) => self.solver.lowered(lists),
            // Even a flat stream gives a list, which programs go on to flatten.
            _ if step.is_total() => self.solver.lowered(lists).plus(1),
            _ => lists,
        };
        match &step {
            Step::Multiline(_) => self.budget.spend_parts(PARTS_OF_A_PATTERN)?,
            Step::Lookup(_) if inflows[1].stream.producer.is_none() => self.report.add_once(
                (name.span, None),
                Diagnostic::warning("`lookup` has no table, so nothing will match")
                    .with_label(name.span, "nothing feeds its second input")
                    .with_hint("wire it as in `<orders,products|lookup[\"id\"]`"),
            ),
            _ => {}
        }
        let mut shown = Vec::new();
        for (parameter, value) in parameters
            .all
            .iter()
            .zip(instance.environment.values.iter().flatten())
        {
            if !value.json.is_null() {
                shown.push((parameter.name.to_owned(), value.copy(&mut self.budget)?));
            }
        }
        let kind = VertexKind::Step(Arc::new(StepUse {
            step,
            parameters: shown,
        }));
        let vertex = self.add_vertex(&name.text, name.span, &instance.path, kind, inflows, 1)?;
        Ok(vec![Stream::of(vertex, 0, depth)])
    }

    /// Puts the reductor that has just been added as `vertex` under `by`.
    pub(super) fn apply_by(
        &mut self,
        vertex: VertexId,
        by: &ByArguments,
        (inflows, sent): (&[Inflow], &mut [Stream]),
        instance: &NetInstance,
    ) -> Result<(), Exhausted> {
        let category = self
            .network
            .vertices
            .get(vertex)
            .and_then(|it| it.category());
        let (Some(category), Some(lists)) = (category, inflows.last()) else {
            return Ok(());
        };
        sent.iter_mut().for_each(|it| it.depth = lists.stream.depth);
        let mut values = Vec::new();
        for (_, expression) in &by.arguments {
            let value = instance
                .environment
                .evaluate(expression, &mut self.budget)?;
            // `Keyed` keeps a copy, which the budget must count.
            (value.iter()).try_for_each(|it| it.copy(&mut self.budget).map(drop))?;
            values.push(value);
        }
        let values = by.arguments.iter().map(|(name, _)| *name).zip(&values);
        let keyed = parameters("by", values).map(|it| it.keyed(category.is_dyadic()));
        let keyed = keyed.and_then(|keyed| self.reported(keyed, by.span));
        self.network.vertices[vertex].keyed = Some(Arc::new(keyed.unwrap_or_default()));
        Ok(())
    }

    fn reported<T>(&mut self, read: Result<T, BadParameter>, used: Span) -> Option<T> {
        let report = |bad: BadParameter| {
            // A default is written in the prelude, which the user has not seen.
            let origin = bad
                .origin
                .filter(|it| self.context.program.prelude != Some(it.file()));
            let diagnostic = Diagnostic::error(bad.title)
                .with_label(origin.unwrap_or(used), "")
                .with_optional_label(origin.map(|_| used), "")
                .with_hint(bad.hint);
            self.report.add_once((used, origin), diagnostic);
        };
        read.map_err(report).ok()
    }
}

/// `None` if a value is unknown.
fn parameters<'v>(
    owner: &'v str,
    values: impl Iterator<Item = (&'v str, &'v Option<Rc<Value>>)>,
) -> Option<Parameters<'v>> {
    let all = values.map(|(name, value)| {
        value.as_ref().map(|value| Parameter {
            name,
            json: &value.json,
            order: &value.order,
            origin: value.origin,
        })
    });
    let all = all.collect::<Option<_>>()?;
    Some(Parameters { owner, all })
}
