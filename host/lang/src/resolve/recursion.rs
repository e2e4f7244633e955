//! A net may not contain itself, since its expansion would never end.

use super::template::{NodeKind, Template};
use crate::diagnostic::Report;
use crate::syntax::tree::{NetId, Program};
use crate::wording::listed;
use crate::{Diagnostic, Span};

#[derive(Clone, Copy)]
enum Visit {
    NotYet,
    /// At this index of the path.
    OnPath(usize),
    Done,
}

/// Orders the nets, users first. A use that closes a cycle is reported and made unknown.
pub fn order(program: &Program, templates: &mut [Template], report: &mut Report) -> Vec<NetId> {
    let mut visits = vec![Visit::NotYet; templates.len()];
    let mut order = Vec::with_capacity(templates.len());
    // Each net that the search is inside, with the next of its nodes to look at.
    let mut path = Vec::new();
    for root in 0..templates.len() {
        if let Visit::NotYet = visits[root] {
            visits[root] = Visit::OnPath(0);
            path.push((root, 0));
        }
        while let Some((user, next)) = path.last_mut() {
            let Some(node) = templates[*user].body.nodes.get_mut(*next) else {
                visits[*user] = Visit::Done;
                order.push(*user);
                path.pop();
                continue;
            };
            *next += 1;
            let NodeKind::Net { net, .. } = node.kind else {
                continue;
            };
            match visits[net] {
                Visit::NotYet => {
                    visits[net] = Visit::OnPath(path.len());
                    path.push((net, 0));
                }
                Visit::OnPath(index) => {
                    node.kind = NodeKind::Unknown;
                    if !report.is_full() {
                        report.add(cycle(program, &path[index..], node.name.span));
                    }
                }
                Visit::Done => {}
            }
        }
    }
    order.reverse();
    order
}

fn cycle(program: &Program, path: &[(NetId, usize)], closing_use: Span) -> Diagnostic {
    let names: Vec<_> = path
        .iter()
        .map(|&(net, _)| program.nets[net].name.text.as_str())
        .collect();
    let through = match &names[1..] {
        [] => String::new(),
        others => format!(", through {}", listed(others)),
    };
    Diagnostic::error(format!("net `{}` contains itself{through}", names[0]))
        .with_label(closing_use, "used here")
        .with_label(program.nets[path[0].0].name.span, "declared here")
}
