//! What the host knows of the expression of a `filter` or `map`: which fields it reads, and a
//! *fast path* that answers plain messages without calling the box.
//!
//! The fast path has no loops and no recursion, and its work is bounded by the size of the
//! message. It gives the interpreter's very result or else *declines* the message, which then goes
//! to the box. So every fault, and all that needs a limit, is still the sandbox's.
//!
//! This crate is internal to `ak-host` and promises no stable API. Embed with `ak-runtime`.

#![forbid(unsafe_code)]

mod condition;
mod fast_path;

use std::sync::Arc;

pub use ak_jq::reads::{Path, Reads, Segment};
use ak_jq::syntax::{self, Expr};
use ak_jq::warning;
use ak_message::Condition;
pub use fast_path::{Answered, FastPath};
use parking_lot::Mutex;

/// The host leaves a longer or deeper expression to the sandbox unread.
const MOST_BYTES: usize = 16 << 10;
const MOST_DEPTH: usize = 200;
/// An expression can print anything, so it could pass for any number of warnings.
const MOST_WARNINGS: usize = 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Filter,
    Map,
}

pub struct Expression {
    pub role: Role,
    pub reads: Reads,
    /// The fields of each result, if it ends in a record with plain names.
    pub makes: Option<Vec<String>>,
    /// What it asks of a message, if it only compares fields with constants.
    pub condition: Option<Condition>,
    /// If it has one, the expression is known to be valid.
    pub fast_path: Option<FastPath>,
}

/// An expression at one place in a program, for one run.
pub struct ExpressionUse {
    pub expression: Arc<Expression>,
    pub warnings: Warnings,
}

impl Expression {
    /// If it is too large, or not jq, nothing is known of it.
    pub fn new(role: Role, source: &str) -> Self {
        let source = Some(source).filter(|it| it.len() <= MOST_BYTES);
        let tree = source.and_then(|it| syntax::parse(it, MOST_DEPTH).ok());
        let reads = match role {
            Role::Filter => Reads::of_filter,
            Role::Map => Reads::of_map,
        };
        Self {
            role,
            reads: tree.as_ref().map(reads).unwrap_or_default(),
            condition: tree.as_ref().and_then(condition::of),
            makes: tree.as_ref().and_then(fields_made_by),
            fast_path: tree.and_then(|it| FastPath::compile(role, &it)),
        }
    }
}

fn fields_made_by(tree: &Expr<'_>) -> Option<Vec<String>> {
    let name = |(name, _): &(Expr<'_>, _)| match name {
        Expr::Text(name) => Some(name.clone()),
        _ => None,
    };
    match tree {
        Expr::Record(fields) => fields.iter().map(name).collect(),
        Expr::Pipe(_, last) | Expr::Bind(_, last) | Expr::Define(_, last) => fields_made_by(last),
        _ => None,
    }
}

/// What an expression has drawn in one run, from either evaluator. Each follows the name of its box.
#[derive(Debug, Default)]
pub struct Warnings(Mutex<Vec<String>>);

impl Warnings {
    /// Takes a line that the box has printed, if that is a warning.
    pub fn take_from_log(&self, line: &str) -> bool {
        let warning = line.strip_prefix(warning::LOG_PREFIX);
        warning.map(|it| self.add(it.to_owned())).is_some()
    }

    pub fn all(&self) -> Vec<String> {
        self.0.lock().clone()
    }

    fn add(&self, new: String) {
        let mut all = self.0.lock();
        if all.len() < MOST_WARNINGS && !all.iter().any(|it| warning::is_same(it, &new)) {
            all.push(new);
        }
    }
}
