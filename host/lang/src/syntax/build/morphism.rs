//! A `morph` declaration.

use super::{Builder, Node, Rule, children, optional, required};
use crate::syntax::tree::morphism::{Join, Map, Morphism, Override, Prime};
use crate::syntax::tree::{Name, VertexUse};
use crate::{Category, Diagnostic};

const PRIMES: &str = "`O'` joins in order, `S'` may join neighbours first, and `U'` in any order";

impl Builder<'_> {
    pub fn morphism(&mut self, node: Node) -> Morphism {
        let mut morphism = Morphism {
            size: self.name(&required(&node, Rule::name)),
            splits: Vec::new(),
            joins: Vec::new(),
            maps: Vec::new(),
            overrides: children(node.clone(), Rule::replacement)
                .map(|it| self.replacement(it))
                .collect(),
        };
        // In every form, a map goes with the last split before it and the first join after it.
        for part in children(node, Rule::morph).flat_map(Node::into_inner) {
            match part.as_rule() {
                Rule::spare => morphism.splits.push(self.spare(&part)),
                Rule::join => morphism.joins.push(self.join(&part)),
                Rule::map => morphism.maps.push(Map {
                    count: optional(&part, Rule::count).map(|count| self.count(&count)),
                    name: self.name(&required(&part, Rule::name)),
                    split: morphism.splits.len() - 1,
                    join: morphism.joins.len(),
                }),
                _ => {}
            }
        }
        morphism
    }

    /// A map's count of outputs, without the `T` that may follow it as in a prefix.
    fn count(&self, node: &Node) -> Name {
        Name {
            text: node.as_str().trim_end_matches(['t', 'T']).to_owned(),
            span: self.span(node),
        }
    }

    fn spare(&mut self, node: &Node) -> VertexUse {
        VertexUse {
            by: None,
            prefix: None,
            name: self.name(&required(node, Rule::name)),
            arguments: self.arguments(node),
        }
    }

    fn join(&mut self, node: &Node) -> Join {
        let vertex = self.spare(&required(node, Rule::spare));
        if optional(node, Rule::prime).is_none() {
            let Name { text, span } = &vertex.name;
            self.report.add(
                Diagnostic::error(format!("join `{text}` needs `O'`, `S'` or `U'` before it"))
                    .with_label(*span, "")
                    .with_hint(PRIMES),
            );
        }
        let prime = self.prime(node);
        Join { prime, vertex }
    }

    fn replacement(&mut self, node: Node) -> Override {
        let mut names = self.names(node.clone()).into_iter();
        let mut name = || names.next().expect("the grammar requires two names");
        Override {
            prime: self.prime(&node),
            join: name(),
            split: name(),
            synchroniser: self.spare(&required(&node, Rule::spare)),
        }
    }

    fn prime(&mut self, owner: &Node) -> Option<Prime> {
        let node = optional(owner, Rule::prime)?;
        let (span, mut letters) = (self.span(&node), node.as_str().chars());
        letters.next_back();
        let category = match letters.as_str() {
            "O" | "o" => Category::MonadicOrdered,
            "S" | "s" => Category::MonadicSegmented,
            "U" | "u" => Category::MonadicUnordered,
            other => {
                self.report.add(
                    Diagnostic::error(format!("`{other}'` is not a kind of join"))
                        .with_label(span, "")
                        .with_hint(PRIMES),
                );
                return None;
            }
        };
        Some(Prime { span, category })
    }
}
