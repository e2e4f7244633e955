//! Whether the vertices of a network fit each other, and what is left to check as it runs.
//!
//! `constraints` turns the network into a system for `ak-passport`, with the passports that
//! are `written` and those that are `inferred`. `leniency` solves it, and excuses a misfit that
//! a synchroniser may prevent. `explain` words the conflicts that remain, and `checks` reads
//! off a solution what the engine and the boxes need to know.

mod borders;
mod callees;
mod checks;
mod constraints;
mod describe;
mod excerpt;
mod explain;
mod inferred;
mod leniency;
mod needs;
mod promises;
mod rigid;
mod tags;
mod terms;
mod written;

use std::sync::Arc;

pub use borders::{Border, Borders, CrossingId, NetUse, Side, UseId};
use constraints::Aim;
pub use describe::{channel_types, describe_types};
use leniency::Solved;
use promises::Promises;
pub use rigid::hardest_cases;
pub use written::{Written, miscount, read_passport};

use crate::diagnostic::Report;
use crate::syntax::tree::Name;
use crate::{Network, VertexKind};

/// Checks the network that will run, and gives it its run-time checks and its variables.
pub fn settle(network: &mut Network, report: &mut Report) {
    if let Some((solved, promises)) = solve(network, Aim::Check, report) {
        checks::add(network, &solved, &promises, report);
    }
}

/// Checks a net that has been expanded only for that.
pub fn check_trial(network: &Network, report: &mut Report) {
    let started = network.borders.uses.first();
    let passport = started.and_then(|it| it.passport.as_ref());
    let aim = match passport {
        Some(written) if rigid::has_stand_ins(&written.passport) => Aim::Generalise,
        _ => Aim::Check,
    };
    solve(network, aim, report);
}

/// Checks that the passport of a box can hold at all.
pub fn check_alone(name: &Name, passport: &Arc<Written>, report: &mut Report) {
    let mut network = Network::default();
    network.borders.uses.push(NetUse {
        name: name.text.clone(),
        span: name.span,
        passport: Some(passport.clone()),
        is_pure: false,
    });
    solve(&network, Aim::Check, report);
}

fn solve(network: &Network, aim: Aim, report: &mut Report) -> Option<(Solved, Promises)> {
    if !has_passports(network) {
        return None;
    }
    let promises = Promises::new(network);
    let solved = leniency::solve(network, &promises, aim)
        .map_err(|conflicts| explain::report(network, &conflicts, report));
    Some((solved.ok()?, promises))
}

fn has_passports(network: &Network) -> bool {
    let mut kinds = network.vertices.iter().map(|it| &it.kind);
    network.borders.uses.iter().any(|it| it.passport.is_some())
        || kinds.any(|it| matches!(it, VertexKind::Box(used) if !used.passports.is_empty()))
}
