//! A net may not contain itself, since its expansion would never end.

use super::template::{Node, NodeKind, Template};
use crate::Diagnostic;
use crate::diagnostic::Report;
use crate::syntax::tree::{Name, NetId, Program};
use crate::wording::listed;

#[derive(Clone, Copy)]
enum Visit {
    NotYet,
    /// The net is at this index of the search's path.
    OnPath(usize),
    Done,
}

/// A node brings in up to three nets: its own, and the split and the join of its morphism.
const EDGES_PER_NODE: usize = 3;

/// Orders the nets, users first. A use that closes a cycle is reported and made unknown,
/// and a morphism that closes one is dropped.
pub fn order(program: &Program, templates: &mut [Template], report: &mut Report) -> Vec<NetId> {
    let mut visits = vec![Visit::NotYet; templates.len()];
    let mut order = Vec::with_capacity(templates.len());
    // Each net that the search is inside, with the next of its edges to look at.
    let mut path = Vec::new();
    for root in 0..templates.len() {
        if let Visit::NotYet = visits[root] {
            visits[root] = Visit::OnPath(0);
            path.push((root, 0));
        }
        while let Some((user, next)) = path.last_mut() {
            let (user, edge) = (*user, *next);
            if edge == templates[user].body.nodes.len() * EDGES_PER_NODE {
                visits[user] = Visit::Done;
                order.push(user);
                path.pop();
                continue;
            }
            *next += 1;
            let Some(&Node {
                kind: NodeKind::Net { net, .. } | NodeKind::Override { net, .. },
                ..
            }) = target(templates, user, edge)
            else {
                continue;
            };
            match visits[net] {
                Visit::NotYet => {
                    visits[net] = Visit::OnPath(path.len());
                    path.push((net, 0));
                }
                Visit::OnPath(index) => {
                    if !report.is_full() {
                        report.add(cycle(program, templates, &path[index..]));
                    }
                    let node = &mut templates[user].body.nodes[edge / EDGES_PER_NODE];
                    node.mapping = None;
                    if !is_spare(edge) {
                        node.kind = NodeKind::Unknown;
                    }
                }
                Visit::Done => {}
            }
        }
    }
    order.reverse();
    order
}

fn is_spare(edge: usize) -> bool {
    !edge.is_multiple_of(EDGES_PER_NODE)
}

fn target(templates: &[Template], user: NetId, edge: usize) -> Option<&Node> {
    let node = &templates[user].body.nodes[edge / EDGES_PER_NODE];
    if !is_spare(edge) {
        return Some(node);
    }
    let mapping = node.mapping?;
    let spare = [mapping.split, mapping.join][edge % EDGES_PER_NODE - 1];
    Some(&templates[mapping.declaration].body.nodes[spare])
}

/// Each net on the `path` has just been left by the edge before its next.
fn cycle(program: &Program, templates: &[Template], path: &[(NetId, usize)]) -> Diagnostic {
    let names: Vec<_> = path
        .iter()
        .map(|&(net, _)| program.nets[net].name.text.as_str())
        .collect();
    let through = match &names[1..] {
        [] => String::new(),
        others => format!(", through {}", listed(others)),
    };
    let diagnostic = Diagnostic::error(format!("net `{}` contains itself{through}", names[0]));
    let mut edges = path.iter().map(|&(user, next)| (user, next - 1));
    let used =
        |(user, edge): (NetId, usize)| &templates[user].body.nodes[edge / EDGES_PER_NODE].name;
    let closing_use = edges.clone().next_back().map(|edge| used(edge).span);
    match edges.find(|&(_, edge)| is_spare(edge)) {
        None => diagnostic
            .with_optional_label(closing_use, "used here")
            .with_label(program.nets[path[0].0].name.span, "declared here"),
        Some((user, edge)) => {
            let Name { text, span } = used((user, edge));
            let spare = target(templates, user, edge).map(|it| it.name.span);
            diagnostic
                .with_label(*span, format!("`{text}` has a morphism here"))
                .with_optional_label(spare, "which brings in this")
                .with_hint("move the morphism into the net that needs it, and leave its split and join outside")
        }
    }
}
