//! Constant folding: with `bits` = 8, `count < 2^bits - 1` becomes `count < 255`.
//!
//! What has no value is left as it is, to fail the run if it is ever evaluated.

use crate::resolve::blueprint::{Atom, Term};
use crate::syntax::tree::synchroniser::FormulaKind;
use crate::{Binary, Diagnostic, Expr, Span, Undefined, Values};

/// Stands for a value that cannot be known. Nothing folds it, and it has no value.
const UNKNOWN: Expr = Expr::Index(usize::MAX);

pub struct ConstantFolder<'a> {
    use_constants: &'a [Option<i64>],
    /// Errors for the terms that are sure to be evaluated and have no value, such as `1 / 0`.
    pub failures: Vec<Diagnostic>,
    pub met_unknown: bool,
}

impl<'a> ConstantFolder<'a> {
    pub fn new(use_constants: &'a [Option<i64>]) -> Self {
        Self {
            use_constants,
            failures: Vec::new(),
            met_unknown: false,
        }
    }

    /// A folder with the same constants and no errors yet.
    pub fn fresh(&self) -> Self {
        Self::new(self.use_constants)
    }

    /// `is_sure` says whether the term is sure to be evaluated.
    pub fn fold(&mut self, term: &Term, is_sure: bool) -> Expr {
        match &term.kind {
            FormulaKind::Leaf(atom) => self.atom(atom).unwrap_or_else(|| {
                self.met_unknown = true;
                UNKNOWN
            }),
            FormulaKind::Unary(operator, operand) => {
                let operand = self.fold(operand, is_sure);
                let is_constant = constant(&operand).is_some();
                let whole = Expr::Unary(*operator, operand.into());
                if is_constant {
                    self.evaluate(whole, term.span, is_sure)
                } else {
                    whole
                }
            }
            FormulaKind::Binary(operator, operands) => {
                self.binary(*operator, operands, term.span, is_sure)
            }
            FormulaKind::Conditional(parts) => {
                let [condition, then, otherwise] = &**parts;
                match self.fold(condition, is_sure) {
                    Expr::Constant(0) => self.fold(otherwise, is_sure),
                    Expr::Constant(_) => self.fold(then, is_sure),
                    condition => Expr::Conditional(
                        [
                            condition,
                            self.fold(then, false),
                            self.fold(otherwise, false),
                        ]
                        .into(),
                    ),
                }
            }
        }
    }

    fn atom(&self, atom: &Atom) -> Option<Expr> {
        match atom {
            Atom::Plain(leaf) => Some(leaf.clone()),
            Atom::UseConstant(constant) => self.use_constants[*constant].map(Expr::Constant),
            Atom::Unknown => None,
        }
    }

    fn binary(
        &mut self,
        operator: Binary,
        operands: &[Term; 2],
        span: Span,
        is_sure: bool,
    ) -> Expr {
        let left = self.fold(&operands[0], is_sure);
        let right = match (operator, constant(&left)) {
            (Binary::And, Some(0)) => return Expr::Constant(0),
            (Binary::Or, Some(value)) if value != 0 => return Expr::Constant(1),
            (Binary::And | Binary::Or, None) => self.fold(&operands[1], false),
            _ => self.fold(&operands[1], is_sure),
        };
        let constants = (constant(&left), constant(&right));
        let whole = Expr::Binary(operator, [left, right].into());
        match constants {
            (Some(_), Some(_)) => return self.evaluate(whole, span, is_sure),
            // Only an overflow depends on the left operand, so any will do to find the rest.
            (None, Some(right)) if is_sure => match apply(operator, 0, right) {
                Ok(_) | Err(Undefined::Overflow) => {}
                Err(failure) => self.fail(failure, span),
            },
            _ => {}
        }
        whole
    }

    fn evaluate(&mut self, whole: Expr, span: Span, is_sure: bool) -> Expr {
        match whole.evaluate(&Values::default()) {
            Ok(value) => return Expr::Constant(value),
            Err(failure) if is_sure => self.fail(failure, span),
            Err(_) => {}
        }
        whole
    }

    fn fail(&mut self, failure: Undefined, span: Span) {
        self.failures
            .push(Diagnostic::error(failure.to_string()).with_label(span, "this has no value"));
    }
}

fn apply(operator: Binary, left: i64, right: i64) -> Result<i64, Undefined> {
    Expr::Binary(operator, [left, right].map(Expr::Constant).into()).evaluate(&Values::default())
}

pub fn constant(expr: &Expr) -> Option<i64> {
    match *expr {
        Expr::Constant(value) => Some(value),
        _ => None,
    }
}
