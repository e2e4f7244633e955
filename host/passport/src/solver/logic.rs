//! Conditions on the flags, and the SAT solver that decides them.

use std::cell::Cell;
use std::ops::Not;

use batsat::{Callbacks, Solver, SolverInterface, SolverOpts, lbool};

use super::FxMap;

/// A condition: a variable of the SAT solver, doubled, plus one if it is negated.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Lit(u32);

impl Lit {
    pub const TRUE: Lit = Lit(0);
    pub const FALSE: Lit = Lit(1);

    fn index(self) -> usize {
        self.0 as usize / 2
    }

    fn is_positive(self) -> bool {
        self.0.is_multiple_of(2)
    }

    /// True for `TRUE` and `FALSE`, which depend on no flag.
    pub fn is_constant(self) -> bool {
        self.index() == 0
    }
}

impl Not for Lit {
    type Output = Lit;

    fn not(self) -> Lit {
        Lit(self.0 ^ 1)
    }
}

/// A value for each condition.
#[derive(Clone, Default)]
pub(crate) struct SatModel(Vec<bool>);

impl SatModel {
    pub fn holds(&self, lit: Lit) -> bool {
        self.0[lit.index()] == lit.is_positive()
    }
}

#[derive(Clone, Copy)]
enum Definition {
    Flag {
        preferred: Option<bool>,
    },
    And(Lit, Lit),
    /// True only where a clause implies it. The SAT solver never branches on these, which keeps
    /// each model minimal.
    Derived,
}

pub(super) enum SatResult {
    Satisfiable,
    /// Holds the unsatisfiable core of the assumptions.
    Unsatisfiable(Vec<Lit>),
    OutOfSteps,
}

/// The steps that the SAT solver has left. The solver calls `stop` about once for each decision.
struct StepBudget(Cell<usize>);

impl Callbacks for StepBudget {
    fn on_new_clause(&mut self, clause: &[batsat::Lit], _: batsat::ClauseKind) {
        self.0.set(self.0.get().saturating_sub(4 * clause.len()));
    }

    fn stop(&self) -> bool {
        self.0.replace(self.0.get().saturating_sub(1)) == 0
    }
}

pub(super) struct Logic {
    definitions: Vec<Definition>,
    gates: FxMap<(Lit, Lit), Lit>,
    clauses: Vec<Box<[Lit]>>,
    solver: Option<Solver<StepBudget>>,
    clauses_loaded: usize,
    pub model: SatModel,
}

impl Logic {
    pub fn new() -> Self {
        Logic {
            definitions: vec![Definition::Derived],
            gates: FxMap::default(),
            clauses: vec![Box::new([Lit::TRUE])],
            solver: None,
            clauses_loaded: 0,
            model: SatModel(vec![true]),
        }
    }

    fn define(&mut self, definition: Definition, value: bool) -> Lit {
        self.definitions.push(definition);
        self.model.0.push(value);
        Lit(2 * (self.definitions.len() as u32 - 1))
    }

    /// A free flag, taken to have this value until the first model is found.
    pub fn flag(&mut self, value: bool) -> Lit {
        self.define(Definition::Flag { preferred: None }, value)
    }

    /// Whether there is any flag, and so any condition that could be false.
    pub fn has_conditions(&self) -> bool {
        self.definitions.len() > 1
    }

    pub fn derived(&mut self) -> Lit {
        self.define(Definition::Derived, false)
    }

    pub fn derive(&mut self, premise: Lit, derived: Lit) {
        self.model.0[derived.index()] |= self.model.holds(premise);
        self.require(&[!premise, derived]);
    }

    pub fn and(&mut self, a: Lit, b: Lit) -> Lit {
        let (a, b) = (a.min(b), a.max(b));
        if a == Lit::TRUE || a == b {
            return b;
        }
        if a == Lit::FALSE || a == !b {
            return Lit::FALSE;
        }
        if let Some(&gate) = self.gates.get(&(a, b)) {
            return gate;
        }
        let gate = self.define(
            Definition::And(a, b),
            self.model.holds(a) && self.model.holds(b),
        );
        self.gates.insert((a, b), gate);
        self.require(&[!gate, a]);
        self.require(&[!gate, b]);
        self.require(&[gate, !a, !b]);
        gate
    }

    pub fn or(&mut self, a: Lit, b: Lit) -> Lit {
        !self.and(!a, !b)
    }

    pub fn require(&mut self, one_of: &[Lit]) {
        if !one_of.contains(&Lit::TRUE) {
            self.clauses.push(one_of.into());
        }
    }

    /// Makes the SAT solver try first to make `guard` true. Returns whether that changed any flag's
    /// polarity.
    pub fn prefer(&mut self, guard: Lit) -> bool {
        let (mut pending, mut has_changed) = (vec![guard], false);
        while let Some(lit) = pending.pop() {
            match &mut self.definitions[lit.index()] {
                Definition::Flag {
                    preferred: preferred @ None,
                } => {
                    *preferred = Some(lit.is_positive());
                    has_changed = true;
                }
                Definition::And(a, b) if lit.is_positive() => pending.extend([*a, *b]),
                Definition::And(a, _) => pending.push(!*a),
                _ => {}
            }
        }
        if has_changed {
            // The solver takes a variable's polarity only when the variable is made.
            (self.solver, self.clauses_loaded) = (None, 0);
        }
        has_changed
    }

    pub fn solve(&mut self, assumptions: &[Lit], steps: &mut usize) -> SatResult {
        let solver = self
            .solver
            .get_or_insert_with(|| Solver::new(SolverOpts::default(), StepBudget(Cell::new(0))));
        for definition in &self.definitions[solver.num_vars() as usize..] {
            match definition {
                Definition::Flag { preferred } => {
                    solver.new_var(lbool::new(*preferred == Some(true)), true)
                }
                _ => solver.new_var(lbool::FALSE, false),
            };
        }
        let mut clause = Vec::new();
        for lits in &self.clauses[self.clauses_loaded..] {
            clause.clear();
            clause.extend(lits.iter().map(|&lit| external(lit)));
            solver.add_clause_reuse(&mut clause);
        }
        self.clauses_loaded = self.clauses.len();
        solver
            .cb()
            .0
            .set(steps.saturating_sub(self.definitions.len() / 8));
        let assumed: Vec<_> = assumptions.iter().map(|&lit| external(lit)).collect();
        let answer = solver.solve_limited(&assumed);
        *steps = solver.cb().0.get();
        if answer == lbool::TRUE {
            self.model.0 = solver
                .get_model()
                .iter()
                .map(|&value| value == lbool::TRUE)
                .collect();
            SatResult::Satisfiable
        } else if answer == lbool::FALSE {
            SatResult::Unsatisfiable(
                solver
                    .unsat_core()
                    .iter()
                    .map(|lit| Lit(2 * lit.var().idx()))
                    .collect(),
            )
        } else {
            SatResult::OutOfSteps
        }
    }
}

fn external(lit: Lit) -> batsat::Lit {
    batsat::Lit::new(batsat::Var::unsafe_from_idx(lit.0 / 2), lit.is_positive())
}
