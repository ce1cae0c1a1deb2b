//! CaDiCaL, under a budget.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use dynpar_model::{Answer, Budget, Stop};

/// A variable's number, negated for its negation.
pub(super) type Literal = i32;

pub(super) const TRUE: Literal = 1;

/// The work that passes between two of the solver's calls of [`Watch`].
const TICK: usize = 1000;

pub(super) struct Solver<'a> {
    cadical: cadical::Solver<Watch<'a>>,
    variables: Literal,
}

struct Watch<'a> {
    budget: Budget<'a>,
    /// A cancellation may unwind, which it must not do through the solver's frames.
    outcome: std::thread::Result<Answer<()>>,
}

impl cadical::Callbacks for Watch<'_> {
    fn terminate(&mut self) -> bool {
        if matches!(self.outcome, Ok(Ok(()))) {
            self.outcome = catch_unwind(AssertUnwindSafe(|| self.budget.spend(TICK)));
        }
        !matches!(self.outcome, Ok(Ok(())))
    }
}

impl<'a> Solver<'a> {
    pub(super) fn new() -> Self {
        let mut solver = Solver { cadical: cadical::Solver::new(), variables: TRUE };
        solver.add([TRUE]);
        solver
    }

    pub(super) fn fresh(&mut self) -> Literal {
        self.variables += 1;
        self.variables
    }

    pub(super) fn add(&mut self, clause: impl IntoIterator<Item = Literal>) {
        self.cadical.add_clause(clause);
    }

    /// Requires that one of the options holds, if the condition does.
    pub(super) fn implies_any(&mut self, condition: Literal, options: &[Literal]) {
        self.add(options.iter().copied().chain([-condition]));
    }

    /// Whether there is a solution. After an error, the next call goes on with what was learnt.
    pub(super) fn solve(&mut self, assumed: &[Literal], budget: &Budget<'a>) -> Answer<bool> {
        self.cadical.reserve(self.variables);
        self.cadical.set_callbacks(Some(Watch { budget: budget.clone(), outcome: Ok(Ok(())) }));
        let answer = self.cadical.solve_with(assumed.iter().copied());
        if let Some(watch) = self.cadical.get_callbacks() {
            let outcome = std::mem::replace(&mut watch.outcome, Ok(Ok(())));
            outcome.unwrap_or_else(|payload| resume_unwind(payload))?;
        }
        answer.ok_or_else(|| Stop::Internal("the SAT solver stopped unasked".into()))
    }

    /// Whether the literal is true in the solution just found.
    pub(super) fn holds(&self, literal: Literal) -> bool {
        self.cadical.value(literal.abs()).unwrap_or(false) == (literal > 0)
    }
}
