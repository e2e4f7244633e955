//! Runs an expression on messages as they lie in their batch, and allocates nothing for each.

mod compile;
mod evaluate;
mod functions;
mod pattern;
mod records;
mod value;
mod write;

use std::cell::Cell;

use ak_jq::syntax::Expr;
use ak_message::{Batch, BatchBuilder, Bounds, Checked, Encoding, Picked, Picker, Span};
use bumpalo::Bump;

use crate::{Role, Warnings};
use compile::{Compiler, Node};
use value::{Frame, Stop, Value};

/// For one message it may read and write this many bytes for each of the message's own, and
/// [`SPARE_FUEL`] more.
const FUEL_PER_BYTE: usize = 64;
const SPARE_FUEL: usize = 8 << 10;
/// A larger message is left to the sandbox, which has a limit on memory.
const LARGEST_MESSAGE: usize = 256 << 10;

pub struct FastPath {
    role: Role,
    root: Node,
    /// Each name that a field is looked up by.
    names: Vec<String>,
    variables: usize,
    /// The source of each comparison.
    comparisons: Vec<String>,
}

/// The results of the messages up to the first that was declined.
pub struct Answered {
    pub messages: Checked,
    /// For each, its input, counted from the first of them.
    pub causes: Vec<u32>,
    /// How many inputs those were.
    pub done: usize,
}

impl FastPath {
    pub(crate) fn compile(role: Role, tree: &Expr<'_>) -> Option<Self> {
        let mut compiler = Compiler::default();
        Some(Self {
            role,
            root: compiler.node(tree)?,
            names: compiler.names,
            variables: compiler.variables,
            comparisons: compiler.comparisons,
        })
    }

    /// Answers the JSON messages from `first` on. It also stops once it has made `room` bytes.
    pub fn run(
        &self,
        batch: &Batch,
        first: usize,
        (bounds, room): (Bounds, usize),
        warnings: &Warnings,
    ) -> Answered {
        let rest = first..batch.message_count();
        let capacity = batch.bytes_of(rest.clone()).len().min(room);
        let mut results = BatchBuilder::with_capacity(Encoding::Json, capacity);
        let (mut causes, mut arena) = (Vec::with_capacity(rest.len()), Bump::new());
        let (mut picker, mut line) = (Picker::new(&self.names, batch), Vec::new());
        let mut spans = vec![Span::default(); self.names.len()];
        let has_warned = vec![Cell::new(false); self.comparisons.len()];
        let has_distinct_names = Cell::new(false);
        let warn = |comparison: usize, text: &[u8]| {
            if !has_warned[comparison].replace(true) {
                let (source, text) = (&self.comparisons[comparison], String::from_utf8_lossy(text));
                warnings.add(ak_jq::warning::text_against_number(source, &text));
            }
        };

        let mut done = 0;
        for index in rest {
            let message = batch.message(index);
            if message.len() > LARGEST_MESSAGE.min(bounds.bytes) {
                break;
            }
            let picked = picker.pick(index, &mut spans);
            has_distinct_names.update(|it| it && picked == Picked::SameNames);
            arena.reset();
            let mut frame = Frame {
                message,
                spans: &spans,
                has_distinct_names: &has_distinct_names,
                arena: &arena,
                variables: arena.alloc_slice_fill_copy(self.variables, Value::Null),
                fuel: SPARE_FUEL + FUEL_PER_BYTE * message.len(),
                warn: &warn,
            };
            let input = match picked {
                Picked::NoRecord => frame.read(message.trim_ascii()),
                _ => Ok(Value::Message),
            };
            let result = match (
                input.and_then(|it| frame.evaluate(&self.root, it)),
                self.role,
            ) {
                (Ok(verdict), Role::Filter) => verdict.is_true().then_some(message),
                (Ok(value), Role::Map) if frame.write_line(value, bounds, &mut line).is_ok() => {
                    Some(&line[..])
                }
                (Err(Stop::Nothing), _) => None,
                _ => break,
            };
            if let Some(result) = result {
                results.push(result);
                causes.push(done as u32);
            }
            done += 1;
            if results.packed().bytes.len() >= room {
                break;
            }
        }
        Answered {
            messages: results.into_checked(),
            causes,
            done,
        }
    }
}
