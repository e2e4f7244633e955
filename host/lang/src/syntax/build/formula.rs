//! Integer expressions: C's precedence, with `^` above it all.

use std::sync::LazyLock;

use pest::pratt_parser::{Assoc, Op, PrattParser};

use super::{Builder, Node, Rule, first};
use crate::syntax::tree::synchroniser::{FormulaKind, Integer, Word};
use crate::{Binary, Diagnostic, Unary, limits};

/// Loosest first. As in mathematics, `-2^2` is -4.
static PRECEDENCE: LazyLock<PrattParser<Rule>> = LazyLock::new(|| {
    let left = |rule| Op::infix(rule, Assoc::Left);
    PrattParser::new()
        .op(Op::infix(Rule::choice, Assoc::Right))
        .op(left(Rule::or))
        .op(left(Rule::and))
        .op(left(Rule::bit_or))
        .op(left(Rule::bit_xor))
        .op(left(Rule::bit_and))
        .op(left(Rule::equality))
        .op(left(Rule::order))
        .op(left(Rule::bit_shift))
        .op(left(Rule::sum))
        .op(left(Rule::product))
        .op(Op::prefix(Rule::unary))
        .op(Op::infix(Rule::power, Assoc::Right))
});

impl Builder<'_> {
    pub(super) fn integer(&mut self, node: Node) -> Integer {
        let operators = node.clone().into_inner().flatten();
        let mut operators = operators.filter(|part| {
            matches!(part.as_rule(), Rule::unary | Rule::choice) || binary(part).is_some()
        });
        let Some(surplus) = operators.nth(limits::OPERATORS) else {
            return self.formula(node);
        };
        let title = format!(
            "an expression has more than {} operators",
            limits::OPERATORS
        );
        self.report.add(
            Diagnostic::error(title)
                .with_label(self.span(&surplus), "the limit is passed here")
                .with_hint("give names to its parts, as in `do part = …`"),
        );
        Integer {
            span: self.extent(&node),
            kind: FormulaKind::Leaf(Word::Invalid),
        }
    }

    fn formula(&self, node: Node) -> Integer {
        PRECEDENCE
            .map_primary(|primary| {
                let text = primary.as_str();
                let kind = match primary.as_rule() {
                    Rule::literal => FormulaKind::Leaf(Word::Literal(text.to_owned())),
                    Rule::name => FormulaKind::Leaf(Word::Name(text.to_owned())),
                    _ => self.formula(first(&primary)).kind,
                };
                let span = self.span(&primary);
                Integer { span, kind }
            })
            .map_prefix(|operator, operand| {
                let span = self.span(&operator).to(operand.span);
                let kind = match operator.as_str() {
                    "-" => FormulaKind::Unary(Unary::Negate, operand.into()),
                    "!" => FormulaKind::Unary(Unary::Not, operand.into()),
                    "~" => FormulaKind::Unary(Unary::Complement, operand.into()),
                    _ => operand.kind,
                };
                Integer { span, kind }
            })
            .map_infix(|left, operator, right| {
                let span = left.span.to(right.span);
                let kind = match binary(&operator) {
                    Some(operator) => FormulaKind::Binary(operator, [left, right].into()),
                    None => {
                        let then = self.formula(first(&operator));
                        FormulaKind::Conditional([left, then, right].into())
                    }
                };
                Integer { span, kind }
            })
            .parse(node.into_inner())
    }
}

fn binary(node: &Node) -> Option<Binary> {
    Some(match (node.as_rule(), node.as_str()) {
        (Rule::power, _) => Binary::Power,
        (Rule::product, "*") => Binary::Multiply,
        (Rule::product, "/") => Binary::Divide,
        (Rule::product, _) => Binary::Remainder,
        (Rule::sum, "+") => Binary::Add,
        (Rule::sum, _) => Binary::Subtract,
        (Rule::bit_shift, "<<") => Binary::ShiftLeft,
        (Rule::bit_shift, _) => Binary::ShiftRight,
        (Rule::order, "<") => Binary::Less,
        (Rule::order, "<=") => Binary::LessOrEqual,
        (Rule::order, ">") => Binary::Greater,
        (Rule::order, _) => Binary::GreaterOrEqual,
        (Rule::equality, "!=") => Binary::NotEqual,
        (Rule::equality, _) => Binary::Equal,
        (Rule::bit_and, _) => Binary::BitAnd,
        (Rule::bit_xor, _) => Binary::BitXor,
        (Rule::bit_or, _) => Binary::BitOr,
        (Rule::and, _) => Binary::And,
        (Rule::or, _) => Binary::Or,
        _ => return None,
    })
}
