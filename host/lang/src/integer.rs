//! The integer expressions of a synchroniser: C's, on 64 bits, with nothing left undefined.

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Expr {
    Constant(i64),
    Variable(usize),
    /// Bound by the transition's pattern, or an alias.
    Local(usize),
    /// An index of the table.
    Index(usize),
    Unary(Unary, Box<Expr>),
    Binary(Binary, Box<[Expr; 2]>),
    /// `condition ? then : otherwise`.
    Conditional(Box<[Expr; 3]>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unary {
    Negate,
    Not,
    Complement,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Binary {
    Power,
    Multiply,
    Divide,
    Remainder,
    Add,
    Subtract,
    ShiftLeft,
    ShiftRight,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    Equal,
    NotEqual,
    BitAnd,
    BitXor,
    BitOr,
    And,
    Or,
}

/// The values of the names in an expression.
#[derive(Clone, Copy, Debug, Default)]
pub struct Values<'a> {
    /// The state variables. Left empty, they show whether an expression depends on them.
    pub variables: &'a [i64],
    pub locals: &'a [i64],
    /// The table's indices. Empty for the state that its untouched replicas share.
    pub indices: &'a [i64],
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Undefined {
    #[error("a result does not fit in a signed 64-bit integer")]
    Overflow,
    #[error("division by zero")]
    DivisionByZero,
    #[error("a power with a negative exponent")]
    NegativeExponent,
    #[error("a shift by less than 0 or more than 63 bits")]
    Shift,
    #[error("an index was read where there is none")]
    NoIndex,
    #[error("a state variable was read where there is none")]
    NoVariable,
}

impl Expr {
    /// Most operands are leaves, and most guards one operator over two, so those take no call.
    #[inline]
    pub fn evaluate(&self, values: &Values<'_>) -> Result<i64, Undefined> {
        let leaf = |operand: &Self| match operand {
            Self::Constant(value) => Some(*value),
            Self::Local(index) => Some(values.locals[*index]),
            Self::Variable(index) => values.variables.get(*index).copied(),
            _ => None,
        };
        match self {
            Self::Binary(operator, operands)
                if let (Some(left), Some(right)) = (leaf(&operands[0]), leaf(&operands[1])) =>
            {
                operator.apply(left, right)
            }
            _ => leaf(self).map_or_else(|| self.evaluate_tree(values), Ok),
        }
    }

    fn evaluate_tree(&self, values: &Values<'_>) -> Result<i64, Undefined> {
        match self {
            Self::Constant(value) => Ok(*value),
            Self::Variable(index) => values
                .variables
                .get(*index)
                .copied()
                .ok_or(Undefined::NoVariable),
            Self::Local(index) => Ok(values.locals[*index]),
            Self::Index(index) => values
                .indices
                .get(*index)
                .copied()
                .ok_or(Undefined::NoIndex),
            Self::Unary(operator, operand) => operator.apply(operand.evaluate(values)?),
            Self::Binary(operator, operands) => match (operator, operands[0].evaluate(values)?) {
                (Binary::And, 0) => Ok(0),
                (Binary::Or, left) if left != 0 => Ok(1),
                (_, left) => operator.apply(left, operands[1].evaluate(values)?),
            },
            Self::Conditional(parts) => parts[if parts[0].evaluate(values)? != 0 {
                1
            } else {
                2
            }]
            .evaluate(values),
        }
    }
}

impl Unary {
    fn apply(self, operand: i64) -> Result<i64, Undefined> {
        match self {
            Self::Negate => operand.checked_neg().ok_or(Undefined::Overflow),
            Self::Not => Ok((operand == 0).into()),
            Self::Complement => Ok(!operand),
        }
    }
}

impl Binary {
    #[inline]
    fn apply(self, left: i64, right: i64) -> Result<i64, Undefined> {
        let result = match self {
            Self::Divide | Self::Remainder if right == 0 => return Err(Undefined::DivisionByZero),
            Self::ShiftLeft | Self::ShiftRight if !(0..64).contains(&right) => {
                return Err(Undefined::Shift);
            }
            Self::Power if right < 0 => return Err(Undefined::NegativeExponent),
            // Past 64, only the parity of an exponent can matter.
            Self::Power => left.checked_pow(right.min(64 + right % 2) as u32),
            Self::Multiply => left.checked_mul(right),
            Self::Divide => left.checked_div(right),
            Self::Remainder => Some(left.wrapping_rem(right)),
            Self::Add => left.checked_add(right),
            Self::Subtract => left.checked_sub(right),
            Self::ShiftLeft => i64::try_from(i128::from(left) << right).ok(),
            Self::ShiftRight => Some(left >> right),
            Self::Less => Some((left < right).into()),
            Self::LessOrEqual => Some((left <= right).into()),
            Self::Greater => Some((left > right).into()),
            Self::GreaterOrEqual => Some((left >= right).into()),
            Self::Equal => Some((left == right).into()),
            Self::NotEqual => Some((left != right).into()),
            Self::BitAnd => Some(left & right),
            Self::BitXor => Some(left ^ right),
            Self::BitOr => Some(left | right),
            Self::And => Some((left != 0 && right != 0).into()),
            Self::Or => Some((left != 0 || right != 0).into()),
        };
        result.ok_or(Undefined::Overflow)
    }
}

/// Whether a condition holds, if that is the same for all values: `x > 0 && 0` never does.
pub fn truth(condition: &Expr) -> Option<bool> {
    match condition {
        Expr::Constant(value) => Some(*value != 0),
        Expr::Unary(Unary::Not, operand) => truth(operand).map(|holds| !holds),
        Expr::Binary(operator, operands) => {
            let deciding = match operator {
                Binary::And | Binary::BitAnd => false,
                Binary::Or | Binary::BitOr => true,
                _ => return None,
            };
            match operands.each_ref().map(truth) {
                both if both.contains(&Some(deciding)) => Some(deciding),
                // Two integers that are not 0 may have no bit in common.
                [Some(_), Some(_)] if *operator != Binary::BitAnd => Some(!deciding),
                _ => None,
            }
        }
        _ => None,
    }
}
