//! What one thread can ask about the rest of the system.

use dynpar_model::{Cell, Reach, Value};
use indexmap::IndexSet;

pub struct Surroundings<'a> {
    pub is_root: bool,
    pub ask: Ask<'a>,
}

/// `None` says that the answer is still what it was at the start.
pub type Ask<'a> = &'a mut dyn FnMut(Question<'_>) -> Option<Value>;

#[derive(Clone, Copy, Debug)]
pub enum Question<'a> {
    /// The value of a plain cell.
    Value(Reach, &'a Cell),
    /// The value of a `nat`. All values from the ceiling up send the thread the same way.
    Count { reach: Reach, cell: &'a Cell, ceiling: i64 },
    /// Whom a mutex or a `thread` cell names: the number `NOBODY`, `SELF` or `OTHER`.
    Holder(Reach, &'a Cell),
    /// Whether every child of the thread has ended.
    HaveChildrenEnded,
}

/// The cells that questions have been about, in the order of the first about each.
#[derive(Default)]
pub(crate) struct Asked(IndexSet<(Reach, Cell)>);

impl Asked {
    pub(crate) fn note<'a>(&mut self, question: Question<'a>) -> Question<'a> {
        match question {
            Question::Value(reach, cell)
            | Question::Count { reach, cell, .. }
            | Question::Holder(reach, cell) => _ = self.0.insert((reach, cell.clone())),
            Question::HaveChildrenEnded => {}
        }
        question
    }

    pub(crate) fn cells(&self) -> Vec<(Reach, Cell)> {
        self.0.iter().cloned().collect()
    }
}
