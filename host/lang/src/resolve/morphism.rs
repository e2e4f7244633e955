//! One `morph` declaration: each vertex that it names must be fit for its part.

use std::collections::HashMap;

use super::Resolver;
use super::lookup::Lookup;
use super::template::{Callee, Mapping, NodeId, NodeKind, Replacement};
use crate::syntax::tree::morphism::{Map, Morphism, Override, Prime};
use crate::syntax::tree::{Name, VertexUse};
use crate::wording::{counted, suggestion_or_list};
use crate::{BoxSignature, Category, Diagnostic};

/// Each category allows the host all that those before it do.
const JOIN_CATEGORIES: [Category; 3] = [
    Category::MonadicOrdered,
    Category::MonadicSegmented,
    Category::MonadicUnordered,
];

/// The part that a vertex plays in a morphism.
struct Role {
    noun: &'static str,
    categories: &'static [Category],
    has_one_output: bool,
    needs: &'static str,
}

const SPLIT: Role = Role {
    noun: "split",
    categories: &[Category::Inductor],
    has_one_output: true,
    needs: "an inductor with one output",
};
const MAP: Role = Role {
    noun: "map",
    categories: &[Category::Transductor],
    has_one_output: false,
    needs: "a transductor",
};
const JOIN: Role = Role {
    noun: "join",
    categories: &JOIN_CATEGORIES,
    has_one_output: true,
    needs: "a monadic reductor with one output",
};

/// A split or a join that has passed the checks for its role.
#[derive(Clone, Copy)]
struct Spare {
    node: NodeId,
    category: Category,
}

/// The splits or the joins of a declaration, by name.
struct Spares<'a> {
    noun: &'static str,
    names: Vec<&'a str>,
    by_name: HashMap<&'a str, Option<Spare>>,
}

impl<'a> Spares<'a> {
    fn new(
        role: &Role,
        written: impl Iterator<Item = &'a VertexUse>,
        found: &[Option<Spare>],
    ) -> Self {
        let mut names: Vec<_> = written.map(|it| it.name.text.as_str()).collect();
        let by_name = names.iter().copied().zip(found.iter().copied()).collect();
        names.sort_unstable();
        names.dedup();
        Self {
            noun: role.noun,
            names,
            by_name,
        }
    }
}

impl<'a> Resolver<'a> {
    /// Adds a node for each spare, and gives the overrides.
    pub(super) fn morphism(&mut self, morphism: &'a Morphism) -> Vec<Replacement> {
        let splits = morphism.splits.iter().map(|it| self.spare(it, &SPLIT));
        let splits: Vec<_> = splits.collect();
        let joins = morphism.joins.iter().map(|join| {
            let spare = self.spare(&join.vertex, &JOIN)?;
            self.check_prime(join.prime.as_ref(), &join.vertex.name, spare);
            Some(spare)
        });
        let joins: Vec<_> = joins.collect();
        for map in &morphism.maps {
            let spares = splits[map.split].zip(joins[map.join]);
            let mapping = spares.map(|(split, join)| Mapping {
                declaration: self.net,
                split: split.node,
                join: join.node,
            });
            if let Some(callee) = self.map(map) {
                self.declare_mapping(&map.name, callee, mapping);
            }
        }

        let splits = Spares::new(&SPLIT, morphism.splits.iter(), &splits);
        let joins = Spares::new(&JOIN, morphism.joins.iter().map(|it| &it.vertex), &joins);
        let mut seen = HashMap::new();
        let overrides = morphism.overrides.iter().filter_map(|written| {
            let Override { join, split, .. } = written;
            let span = join.span.to(split.span);
            let first = *seen.entry((&join.text, &split.text)).or_insert(span);
            if first != span {
                let title = format!("`{} .. {}` is overridden twice", join.text, split.text);
                self.report.add(
                    Diagnostic::error(title)
                        .with_label(span, "again here")
                        .with_label(first, "first here"),
                );
            }
            let found = [(join, &joins), (split, &splits)].map(|(name, all)| self.among(name, all));
            let synchroniser = self.stand_in(&written.synchroniser);
            self.check_prime(written.prime.as_ref(), join, found[0]?);
            Some(Replacement {
                span,
                join: found[0]?.node,
                split: found[1]?.node,
                synchroniser: synchroniser?,
            })
        });
        overrides.collect()
    }

    /// What `name` stands for, if it is a box or a pure net that can play this role.
    fn fit(&mut self, name: &Name, role: &Role) -> Option<(Lookup, BoxSignature)> {
        let found = self.look_up(name);
        let Role { noun, needs, .. } = role;
        let (owner, signature) = match found {
            Lookup::Box(signature) => (format!("box `{}`", name.text), Some(signature)),
            Lookup::Net(net) if self.program.nets[net].header.is_some() => {
                (self.program.describe(net), self.pure_signature(net))
            }
            _ => return None,
        };
        let label = match signature {
            None => "it is neither a box nor a pure net".to_owned(),
            Some(it) if !role.categories.contains(&it.category) => {
                format!("it is of category {}", it.category)
            }
            Some(it) if role.has_one_output && it.outputs != 1 => {
                format!("it has {}", counted(it.outputs, "output"))
            }
            Some(signature) => return Some((found, signature)),
        };
        self.report.add(
            Diagnostic::error(format!("{owner} cannot be the {noun} of a morphism"))
                .with_label(name.span, label)
                .with_hint(format!("a {noun} is {needs}")),
        );
        None
    }

    fn spare(&mut self, vertex: &VertexUse, role: &Role) -> Option<Spare> {
        let values = self.argument_values(&vertex.arguments);
        let (found, signature) = self.fit(&vertex.name, role)?;
        let (kind, inputs) = if let Lookup::Net(net) = found {
            let header = self.program.nets[net].header.as_ref()?;
            let inputs = header.inputs.len();
            if !self.has_room(inputs + header.parameters.len(), &vertex.name) {
                return None;
            }
            let arguments = self.bind_to_net(vertex, values, (net, header));
            (NodeKind::Net { net, arguments }, inputs)
        } else {
            let arguments = self.bind_to_box(vertex, values);
            (
                NodeKind::Box {
                    signature,
                    arguments,
                },
                1,
            )
        };
        Some(Spare {
            node: self.add_node(&vertex.name, kind, inputs),
            category: signature.category,
        })
    }

    fn map(&mut self, Map { count, name, .. }: &'a Map) -> Option<Callee<'a>> {
        let (found, BoxSignature { outputs, .. }) = self.fit(name, &MAP)?;
        if let Some(count) = count.as_ref().filter(|it| it.text.parse() != Ok(outputs)) {
            let (name, has) = (&name.text, counted(outputs, "output"));
            self.report.add(
                Diagnostic::error(format!("`{name}` has {has}, not {}", count.text))
                    .with_label(count.span, "")
                    .with_hint(format!("write `{outputs}:{name}`, or leave the count out")),
            );
        }
        Some(match found {
            Lookup::Net(net) => Callee::Net(net),
            _ => Callee::Box(&name.text),
        })
    }

    fn check_prime(&mut self, prime: Option<&Prime>, join: &Name, Spare { category, .. }: Spare) {
        let strength = |category| JOIN_CATEGORIES.iter().position(|&it| it == category);
        if let Some(prime) = prime.filter(|it| strength(it.category) > strength(category)) {
            let [claimed, real] = [prime.category, category].map(|it| &it.letters()[1..]);
            let name = &join.text;
            self.report.add(
                Diagnostic::error(format!("`{claimed}'` claims more than `{name}` allows"))
                    .with_label(prime.span, "")
                    .with_label(join.span, format!("it is of category {category}"))
                    .with_hint(format!("write `{real}'{name}`")),
            );
        }
    }

    fn among(&mut self, Name { text, span }: &Name, spares: &Spares) -> Option<Spare> {
        let found = spares.by_name.get(text.as_str());
        if found.is_none() && !self.report.is_full() {
            self.report.add(
                Diagnostic::error(format!("this morphism has no {} `{text}`", spares.noun))
                    .with_label(*span, "")
                    .with_optional_hint(suggestion_or_list(text, &spares.names, "it has")),
            );
        }
        *found?
    }

    /// The node of the synchroniser that stands in for a join and a split.
    fn stand_in(&mut self, vertex: &VertexUse) -> Option<NodeId> {
        let values = self.argument_values(&vertex.arguments);
        let not_one = "it is neither a synchroniser nor a table".to_owned();
        let (owner, label) = match self.look_up(&vertex.name) {
            Lookup::Net(net) => {
                let header = self.program.nets[net].header.as_ref()?;
                let owner = self.program.describe(net);
                match (header.inputs.len(), header.outputs.len()) {
                    _ if self.program.nets[net].synchroniser().is_none() => (owner, not_one),
                    (1, 1) if !self.has_room(header.parameters.len(), &vertex.name) => return None,
                    (1, 1) => {
                        let arguments = self.bind_to_net(vertex, values, (net, header));
                        let kind = NodeKind::Override { net, arguments };
                        return Some(self.add_node(&vertex.name, kind, 1));
                    }
                    (inputs, outputs) => {
                        let (inputs, outputs) =
                            (counted(inputs, "input"), counted(outputs, "output"));
                        (owner, format!("it has {inputs} and {outputs}"))
                    }
                }
            }
            Lookup::Box(_) => (format!("box `{}`", vertex.name.text), not_one),
            Lookup::Hidden | Lookup::Unusable => return None,
        };
        self.report.add(
            Diagnostic::error(format!("{owner} cannot be an override"))
                .with_label(vertex.name.span, label)
                .with_hint("an override is a synchroniser or table with one input and one output"),
        );
        None
    }
}
