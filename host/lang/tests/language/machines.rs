//! A machine printed much as it would be written, with every parenthesis.
//! Locals show as `$0`, and each transition starts with its line and group.

use std::fmt::Write;

use ak_lang::machine::{Action, Machine, Message, Part, Pattern, Payload, Transition, Trigger};
use ak_lang::{Binary, Expr, Unary};

pub fn listing(machine: &Machine) -> String {
    let outputs = commas(&machine.outputs, |output| match output.depth {
        Some(depth) => format!("{}:{depth}", output.name),
        None => format!("{}:cancelled", output.name),
    });
    let mut text = format!("({} | {outputs})", machine.inputs.join(", "));
    if !machine.indices.is_empty() {
        let indices = commas(&machine.indices, |it| format!("{}:{}", it.name, it.limit));
        let lockstep = if machine.is_lockstep { " lockstep" } else { "" };
        write!(text, " tab [{indices}]{lockstep}").unwrap();
    }
    writeln!(text, " locals {}", machine.locals).unwrap();
    if !machine.stores.is_empty() {
        writeln!(text, "  store {}", machine.stores.join(", ")).unwrap();
    }
    for it in &machine.variables {
        writeln!(text, "  int({}) {} = {}", it.bits, it.name, it.initial).unwrap();
    }
    for state in &machine.states {
        writeln!(text, "  {}:", state.name).unwrap();
        for it in &state.transitions {
            let shown = Printer(machine).transition(it);
            writeln!(text, "    {}/{}{shown}", it.place.line, it.group).unwrap();
        }
    }
    text
}

fn commas<T>(items: &[T], show: impl Fn(&T) -> String) -> String {
    items.iter().map(show).collect::<Vec<_>>().join(", ")
}

fn variant(name: Option<&String>) -> String {
    name.map_or(String::new(), |name| format!("?{name}"))
}

struct Printer<'a>(&'a Machine);

impl Printer<'_> {
    fn transition(&self, transition: &Transition) -> String {
        let machine = self.0;
        let on = transition.on.as_ref().map(|it| self.trigger(it));
        let actions = commas(&transition.actions, |action| match action {
            Action::SetVariable(id, value) => {
                format!("{} := {}", machine.variables[*id].name, self.expr(value))
            }
            Action::SetLocal(id, value) => format!("${id} := {}", self.expr(value)),
            Action::Store(id, message) => {
                format!("{} := {}", machine.stores[*id], self.message(message))
            }
        });
        let sends = commas(&transition.sends, |dispatch| {
            let payload = match &dispatch.payload {
                Payload::Mark(level) => format!("@{}", self.expr(level)),
                Payload::Message(message) => self.message(message),
            };
            format!("{payload} => {}", machine.outputs[dispatch.output].name)
        });
        let next = machine.states[transition.next].name.clone();
        [
            ("on", on.unwrap_or_default()),
            ("do", actions),
            ("send", sends),
            ("goto", next),
        ]
        .into_iter()
        .filter(|(_, clause)| !clause.is_empty())
        .fold(String::new(), |text, (keyword, clause)| {
            format!("{text} {keyword} {clause}")
        })
    }

    fn trigger(&self, trigger: &Trigger) -> String {
        let pattern = match &trigger.pattern {
            Pattern::Any => String::new(),
            Pattern::Else => ".else".to_owned(),
            Pattern::Mark(level) => format!(".@{level}"),
            Pattern::AnyMark(local) => format!(".@${local}"),
            Pattern::Data {
                variant: name,
                fields,
            } => {
                let field = |(name, local): &(String, usize)| format!("{name}=${local}");
                let fields = fields.as_ref().map(|it| format!("({})", commas(it, field)));
                format!(".{}{}", variant(name.as_ref()), fields.unwrap_or_default())
            }
        };
        let guard = trigger
            .guard
            .as_ref()
            .map(|it| format!(" & {}", self.expr(it)));
        format!(
            "{}{pattern}{}",
            self.0.inputs[trigger.input],
            guard.unwrap_or_default()
        )
    }

    fn message(&self, message: &Message) -> String {
        let parts = commas(&message.parts, |part| match part {
            Part::This => "this".to_owned(),
            Part::Tail => "<tail>".to_owned(),
            Part::Stored(id) => self.0.stores[*id].clone(),
            Part::Integer(name, value) => format!("{name}={}", self.expr(value)),
        });
        format!("{}({parts})", variant(message.variant.as_ref()))
    }

    fn expr(&self, expr: &Expr) -> String {
        match expr {
            Expr::Constant(value) => value.to_string(),
            Expr::Variable(id) => self.0.variables[*id].name.clone(),
            Expr::Local(id) => format!("${id}"),
            Expr::Index(id) => format!("[{}]", self.0.indices[*id].name),
            Expr::Unary(operator, operand) => {
                let sign = match operator {
                    Unary::Negate => "-",
                    Unary::Not => "!",
                    Unary::Complement => "~",
                };
                format!("({sign}{})", self.expr(operand))
            }
            Expr::Binary(operator, operands) => {
                let [left, right] = operands.each_ref().map(|it| self.expr(it));
                format!("({left} {} {right})", sign(*operator))
            }
            Expr::Conditional(parts) => {
                let [condition, then, otherwise] = parts.each_ref().map(|it| self.expr(it));
                format!("({condition} ? {then} : {otherwise})")
            }
        }
    }
}

fn sign(operator: Binary) -> &'static str {
    match operator {
        Binary::Power => "^",
        Binary::Multiply => "*",
        Binary::Divide => "/",
        Binary::Remainder => "%",
        Binary::Add => "+",
        Binary::Subtract => "-",
        Binary::ShiftLeft => "<<",
        Binary::ShiftRight => ">>",
        Binary::Less => "<",
        Binary::LessOrEqual => "<=",
        Binary::Greater => ">",
        Binary::GreaterOrEqual => ">=",
        Binary::Equal => "==",
        Binary::NotEqual => "!=",
        Binary::BitAnd => "&",
        Binary::BitXor => "xor",
        Binary::BitOr => "|",
        Binary::And => "&&",
        Binary::Or => "||",
    }
}
