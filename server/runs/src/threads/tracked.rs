//! Havoc abstraction of one thread: a cell that is not tracked may hold anything.
//!
//! That is sound whatever is tracked, since the real answer to each question is among those tried,
//! and it leads to the same move. A thread still knows which mutexes it holds itself, as no other
//! can take those from it.

use dynpar_model::{Answer, Budget, Cell, OTHER, Program, Reach, SELF, Value};
use dynpar_semantics::schedule::Lane;
use dynpar_semantics::surroundings::Question;
use rustc_hash::FxHashSet;

use super::graph::{MoveId, Query, Threads};
use super::memory::{
    CellId, Content, ContentId, INITIAL, Memories, SOMEBODY, Undecided, Var, View,
};
use super::point::{Point, PointId};

/// What a proof keeps track of, for one thread.
#[derive(Clone, Copy)]
pub struct Tracked<'a> {
    /// Sorted.
    pub cells: &'a [CellId],
    /// If there is one, only the copies with this reach are tracked.
    pub reach: Option<Reach>,
    /// Whether it is known when the thread's children have ended.
    pub joins: bool,
    /// Moves that no real run takes.
    pub dead: &'a FxHashSet<MoveId>,
}

impl Tracked<'_> {
    pub fn has(&self, var: Var) -> bool {
        self.reach.is_none_or(|only| only == var.reach)
            && self.cells.binary_search(&var.cell).is_ok()
    }

    fn knows(&self, question: Question<'_>, memories: &Memories) -> bool {
        match question {
            Question::Value(reach, cell)
            | Question::Holder(reach, cell)
            | Question::Count { reach, cell, .. } => {
                memories.find(cell).is_some_and(|cell| self.has(Var { reach, cell }))
            }
            Question::HaveChildrenEnded => self.joins,
        }
    }
}

impl Threads<'_> {
    /// Every answer that the question may have. `None` if what it asks about is tracked.
    pub(super) fn havoc(
        &mut self,
        query: Query,
        tracked: &Tracked<'_>,
        budget: &Budget,
    ) -> Answer<Option<Vec<ContentId>>> {
        let mut answers = Vec::new();
        match query {
            Query::Content(var) | Query::Count(var, _) if tracked.has(var) => return Ok(None),
            Query::HaveChildrenEnded if tracked.joins => return Ok(None),
            Query::Content(var) if self.memories.names_a_thread(var.cell) => {
                answers = vec![INITIAL, SOMEBODY];
            }
            Query::Content(var) => {
                let name = &self.memories.name(var.cell).variable;
                let variable = self.walker.interpreter.variable(name)?;
                answers.push(INITIAL);
                for value in variable.domain.values().filter(|it| *it != variable.initial) {
                    budget.spend(1)?;
                    answers.push(self.memories.number(Content::Value(value)));
                }
            }
            Query::Count(_, ceiling) => {
                for count in 0..=ceiling {
                    budget.spend(1)?;
                    answers.push(self.memories.number(Content::Value(Value::Number(count))));
                }
            }
            // The other answer gives no move.
            Query::HaveChildrenEnded => {
                answers.push(self.memories.number(Content::Value(Value::Bool(true))));
            }
            Query::Caller(anchor) => answers = self.all_callers(anchor),
        }
        Ok(Some(answers))
    }

    /// Where threads that the proof may not see can put this one: they may wake it, or overwrite a
    /// `thread` cell that names it.
    pub(super) fn disturbed(
        &mut self,
        point: PointId,
        tracked: &Tracked<'_>,
        budget: &Budget,
    ) -> Answer<Vec<PointId>> {
        let mut points = Vec::new();
        for (_, lane) in self.info(point).sleepers.clone() {
            points.push(self.awake(point, &lane, budget)?);
        }
        for (var, _) in self.info(point).marks.clone() {
            if !tracked.has(var) && !self.memories.is_mutex(var.cell) {
                points.push(self.unmark(point, var)?);
            }
        }
        Ok(points)
    }
}

/// Answers the questions of something that is run again and again, with each combination of
/// values for what is not tracked.
pub(super) struct Guesses<'a> {
    program: &'a dyn Program,
    memories: &'a Memories,
    view: View,
    /// `None` if everything is.
    tracked: Option<&'a Tracked<'a>>,
    /// What has been guessed, in the order of the questions.
    made: Vec<Guess>,
    /// A tracked `nat` of which too little is known. The answers since then mean nothing.
    pub(super) undecided: Option<Undecided>,
}

struct Guess {
    /// With the ceiling of a `nat`. `None` is whether the children have ended.
    subject: Option<(Reach, Cell, i64)>,
    choice: usize,
    choices: usize,
}

impl<'a> Guesses<'a> {
    pub(super) fn new(
        program: &'a dyn Program,
        memories: &'a Memories,
        view: View,
        tracked: Option<&'a Tracked<'a>>,
    ) -> Self {
        Guesses { program, memories, view, tracked, made: Vec::new(), undecided: None }
    }

    /// Goes on to the next combination, and says whether there is one.
    pub(super) fn advance(&mut self) -> bool {
        while let Some(last) = self.made.last_mut() {
            last.choice += 1;
            if last.choice < last.choices {
                return true;
            }
            self.made.pop();
        }
        false
    }

    /// For one lane of a thread, which is told whether its children have ended.
    pub(super) fn answer_thread(
        &mut self,
        question: Question<'_>,
        (point, lane): (&Point, &Lane),
        have_children_ended: bool,
    ) -> Option<Value> {
        match question {
            Question::Holder(reach, cell) if self.memories.is_marked(point, lane, reach, cell) => {
                Some(Value::Number(SELF))
            }
            Question::HaveChildrenEnded if self.tracked.is_none_or(|it| it.joins) => {
                Some(Value::Bool(have_children_ended))
            }
            Question::Value(..)
            | Question::Count { .. }
            | Question::Holder(..)
            | Question::HaveChildrenEnded => self.answer(question),
        }
    }

    /// For a reader who is named by no cell.
    pub(super) fn answer(&mut self, question: Question<'_>) -> Option<Value> {
        if self.tracked.is_some_and(|it| !it.knows(question, self.memories)) {
            return self.guess(question);
        }
        let memories = self.memories;
        match question {
            Question::Value(reach, cell) | Question::Holder(reach, cell) => {
                memories.value(memories.read(self.view.of(reach), memories.find(cell)?))
            }
            Question::Count { reach, cell, ceiling } => {
                let var = Var { reach, cell: memories.find(cell)? };
                let count = memories.count_up_to(self.view, var, ceiling);
                self.undecided = self.undecided.or(count.err());
                Some(Value::Number(count.unwrap_or(ceiling)))
            }
            Question::HaveChildrenEnded => None,
        }
    }

    fn guess(&mut self, question: Question<'_>) -> Option<Value> {
        match question {
            Question::Value(reach, cell) => {
                let domain = &self.program.variable(&cell.variable)?.domain;
                domain.values().nth(self.choose(Some((reach, cell.clone(), 0)), domain.len()))
            }
            Question::Holder(reach, cell) => (self.choose(Some((reach, cell.clone(), 0)), 2) == 1)
                .then_some(Value::Number(OTHER)),
            Question::Count { reach, cell, ceiling } => {
                let choices = usize::try_from(ceiling).unwrap_or(0).saturating_add(1);
                Some(Value::Number(
                    self.choose(Some((reach, cell.clone(), ceiling)), choices) as i64
                ))
            }
            Question::HaveChildrenEnded => Some(Value::Bool(self.choose(None, 2) == 1)),
        }
    }

    fn choose(&mut self, subject: Option<(Reach, Cell, i64)>, choices: usize) -> usize {
        if let Some(known) = self.made.iter().find(|it| it.subject == subject) {
            return known.choice;
        }
        self.made.push(Guess { subject, choice: 0, choices });
        0
    }
}
