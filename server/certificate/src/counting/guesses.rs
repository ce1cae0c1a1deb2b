//! Runs something that looks at a state, in each memory that the state allows.

use dynpar_model::{Answer, Domain, SELF, Value};
use dynpar_semantics::interpreter::Interpreter;
use dynpar_semantics::schedule::Lane;
use dynpar_semantics::surroundings::{Ask, Question};

use super::Checker;
use super::state::State;
use super::steps::answers;
use crate::rejection::Result;
use crate::threads::{Thread, Threads};
use crate::variables::{Query, Var};

/// Each result that something may have, and a `nat` of which too little was known to tell which.
pub(super) struct Outcomes<T> {
    pub(super) all: Vec<T>,
    pub(super) undecided: Option<Var>,
}

/// A query, its possible answers, and the position of the one that is being tried.
type Guess = (Query, Domain, usize);

impl<'m> Checker<'_, 'm> {
    /// The memory stands still during a run, so a query that is asked again gets the same answer.
    pub(super) fn outcomes<T>(
        &mut self,
        (state, path): (&State, &[usize]),
        (thread, lane): (&Thread, &Lane),
        run: impl Fn(&mut Interpreter<'m>, Ask) -> Answer<T>,
    ) -> Result<Outcomes<T>> {
        let (mut found, mut guesses) = (Outcomes { all: vec![], undecided: None }, Vec::new());
        let have_ended = self.have_children_ended(state.at(path));
        let Threads { interpreter, variables, budget, .. } = &mut self.threads;
        loop {
            budget.spend(4 + guesses.len())?;
            let mut guess = |question: Question<'_>| -> Result<Option<Value>> {
                let Some(query) = thread.query(lane, question, variables)? else {
                    return Ok(Some(Value::Number(SELF)));
                };
                if guesses.iter().all(|it: &Guess| it.0 != query) {
                    let possible = answers((state, path), query, &have_ended, variables)?;
                    found.undecided = found.undecided.or(possible.undecided);
                    guesses.push((query, possible.values, 0));
                }
                let made = guesses.iter().find(|it| it.0 == query);
                Ok(made.and_then(|(_, values, position)| values.values().nth(*position)))
            };
            let mut problem = None;
            let result = run(interpreter, &mut |question| {
                guess(question).map_err(|it| problem = Some(it)).ok().flatten()
            });
            problem.map_or(Ok(()), Err)?;
            found.all.push(result?);
            while guesses.pop_if(|(_, values, position)| *position + 1 >= values.len()).is_some() {}
            let Some((_, _, position)) = guesses.last_mut() else { return Ok(found) };
            *position += 1;
        }
    }
}
