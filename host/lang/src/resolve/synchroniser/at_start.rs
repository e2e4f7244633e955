//! What an expression is worth in a synchroniser that has only just started, where neither the
//! message nor the parameters have a say. So `is_full & n > 0` is known to be false.

use super::blueprint::{Atom, Blueprint, Term};
use crate::machine::Variable;
use crate::syntax::tree::synchroniser::FormulaKind;
use crate::{Binary, Expr, Values};

impl Blueprint {
    pub fn value_at_start(&self, term: &Term) -> Option<i64> {
        let constant = |term| self.value_at_start(term).map(Expr::Constant);
        let whole = match &term.kind {
            FormulaKind::Leaf(Atom::Plain(Expr::Constant(value))) => return Some(*value),
            FormulaKind::Leaf(Atom::Plain(Expr::Variable(index))) => return self.initial(*index),
            FormulaKind::Leaf(_) => return None,
            FormulaKind::Unary(operator, operand) => {
                Expr::Unary(*operator, constant(operand)?.into())
            }
            FormulaKind::Binary(operator, operands) => {
                match (operator, operands.each_ref().map(constant)) {
                    (Binary::And, known) if known.contains(&Some(Expr::Constant(0))) => {
                        return Some(0);
                    }
                    (_, [left, right]) => Expr::Binary(*operator, [left?, right?].into()),
                }
            }
            FormulaKind::Conditional(parts) => {
                let chosen = if self.value_at_start(&parts[0])? != 0 {
                    1
                } else {
                    2
                };
                constant(&parts[chosen])?
            }
        };
        whole.evaluate(&Values::default()).ok()
    }

    fn initial(&self, index: usize) -> Option<i64> {
        let mut all = self
            .variables
            .iter()
            .flat_map(|group| group.members.iter().map(move |it| (group, it)));
        let (group, (_, Some(initial))) = all.nth(index)? else {
            return Some(0);
        };
        // Neither a width nor an initial value may read a variable, so this recursion ends.
        let bits = group
            .bits
            .as_ref()
            .map_or(Some(64), |bits| self.value_at_start(bits))?;
        let variable = Variable {
            name: String::new(),
            bits: u32::try_from(bits)
                .ok()
                .filter(|bits| (1..=64).contains(bits))?,
            initial: 0,
        };
        Some(variable.wrap(self.value_at_start(initial)?))
    }
}
