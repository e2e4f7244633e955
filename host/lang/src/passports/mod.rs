//! Whether the vertices of a network fit each other, and what is left to check as it runs.
//!
//! `constraints` turns the network into a system for `ak-passport`, with the passports that
//! are written and those that are `inferred`. `leniency` solves it, and excuses a misfit that
//! a synchroniser may prevent. `explain` words the conflicts that remain, and `checks` reads
//! off a solution what the engine and the boxes need to know.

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
mod steps;
mod tags;
mod terms;

use std::sync::Arc;

use ak_passport::Conflict;

use constraints::Goal;
pub use describe::{channel_types, describe_types};
use leniency::Solved;
use promises::Promises;
pub use rigid::hardest_cases;

use crate::diagnostic::Report;
use crate::network::borders::NetUse;
use crate::syntax::tree::Name;
use crate::written_passport::WrittenPassport;
use crate::{Network, Severity, VertexKind};

/// Checks the network that will run, and gives it its run-time checks and its variables.
pub fn settle(network: &mut Network, report: &mut Report) {
    if let Some((solved, promises)) = solve(network, Goal::Check, report) {
        checks::add(network, &solved, &promises, report);
    }
}

/// Checks a net that is not run, and has been expanded only to be checked.
pub fn check_trial(network: &Network, report: &mut Report) {
    let started = network.borders.uses.first();
    let passport = started.and_then(|it| it.passport.as_ref());
    let goal = match passport {
        Some(written) if rigid::has_rigid_terms(&written.passport) => Goal::Generalise,
        _ => Goal::Check,
    };
    solve(network, goal, report);
}

/// Checks that the passport of a box can hold at all.
pub fn check_alone(name: &Name, passport: &Arc<WrittenPassport>, report: &mut Report) {
    let mut network = Network::default();
    network.borders.uses.push(NetUse {
        name: name.text.clone(),
        span: name.span,
        passport: Some(passport.clone()),
        is_pure: false,
    });
    solve(&network, Goal::Check, report);
}

fn solve(network: &Network, goal: Goal, report: &mut Report) -> Option<(Solved, Promises)> {
    if !has_passports(network) {
        warn_of_misfits(network, report);
        return None;
    }
    let promises = Promises::new(network);
    let solved = leniency::solve(network, &promises, goal)
        .map_err(|conflicts| explain::report(network, &conflicts, Severity::Error, report));
    Some((solved.ok()?, promises))
}

/// A program with no passport has promised nothing, so it runs even if its synchronisers cannot
/// match each other.
fn warn_of_misfits(network: &Network, report: &mut Report) {
    let machines = || {
        network.vertices.iter().filter_map(|it| match &it.kind {
            VertexKind::Synchroniser(machine) => Some(machine),
            _ => None,
        })
    };
    if !machines().any(|it| inferred::can_refuse(it))
        || !machines().any(|it| inferred::makes_messages(it))
    {
        return;
    }
    if let Err(mut unsolved) = leniency::solve(network, &Promises::new(network), Goal::Check) {
        let is_misfit = |it: &_| matches!(it, Conflict::NoMatch { .. } | Conflict::Mismatch(_));
        unsolved.conflicts.retain(is_misfit);
        explain::report(network, &unsolved, Severity::Warning, report);
    }
}

fn has_passports(network: &Network) -> bool {
    let mut kinds = network.vertices.iter().map(|it| &it.kind);
    network.borders.uses.iter().any(|it| it.passport.is_some())
        || kinds.any(|it| matches!(it, VertexKind::Box(used) if !used.passports.is_empty()))
}
