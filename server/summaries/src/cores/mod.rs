//! The paper's own objects: the signatures and the core of a process, level by level.
//!
//! Verdicts do not need them, and rest on the far smaller summaries. These are exact: reads and
//! writes are told apart, and no access is left out because nobody could observe it. So this module
//! must not know summaries, or any reduction that a plan makes.
//!
//! A parent can tell only when each action of a child first becomes possible, so the hypothesis
//! that it runs under is the child's [`Needs`]: the prefixes of the child's core that end in that
//! action, minimal under the subword order. Both they and the core are minimal words of one thread
//! under hypothesis (`system`), which `words` finds for a thread of any class.

mod ladder;
mod listing;
mod memo;
mod paper;
mod progress;
mod subject;
mod system;
mod thread;
mod words;

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::sync::Arc;

use dynpar_model::{Answer, Budget, Cell, Check, Program, Scope, Stop, Value};

pub use ladder::{Ladder, follow_needs};
pub use listing::{core, needs};
pub use memo::CoreMemo;
pub use paper::failing_checks;
pub use subject::{find_subjects, spawned_by, subjects};

pub use crate::alphabet::Child as Subject;

/// Each method caches the function of the same name in this module.
pub trait CoreQueries: Program {
    fn needs(&self, subject: &Subject, level: u32) -> Answer<Arc<Needs>>;
    fn core(&self, subject: &Subject, level: u32, wish: Wish) -> Answer<Arc<Core>>;
}

/// Something that a thread, or a thread below it, does to the outside.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum External {
    Read(Access),
    Write(Access),
    /// It ends its word.
    Fail(Check),
}

/// A local here is always the parent's.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Access {
    pub cell: Cell,
    pub scope: Scope,
    pub value: Value,
}

impl Access {
    /// As the source would have it: `parent.x == 1`.
    pub fn written(&self, operator: &str) -> String {
        let owner = if self.scope == Scope::Local { "parent." } else { "" };
        format!("{owner}{} {operator} {}", self.cell, self.value)
    }
}

pub type Word = Vec<External>;

/// The paper's notation: `i(x,1)`, `w(g,true)`.
impl fmt::Display for External {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (access, on_global, on_local) = match self {
            External::Read(access) => (access, 'r', 'i'),
            External::Write(access) => (access, 'w', 'o'),
            External::Fail(check) => return write!(f, "fail({},{})", check.routine, check.ordinal),
        };
        let letter = if access.scope == Scope::Global { on_global } else { on_local };
        write!(f, "{letter}({},{})", access.cell, access.value)
    }
}

/// Which words to list.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Wish {
    /// Only those in which each read of a global sees the word's own last write, or the initial value.
    pub consistent: bool,
    /// Whether a failing check is an action.
    pub failures: bool,
    /// The most words in either list.
    pub limit: usize,
}

/// `sig(Ext_k)` and `core(Ext_k)` of one process. Both are sorted, so a word follows its prefixes.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Core {
    pub signatures: Vec<Word>,
    pub words: Vec<Word>,
    /// Why words are missing. Those that are listed are right, and have the shortest signatures.
    pub cut: Option<Cut>,
    children: BTreeSet<Subject>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Cut {
    Limit,
    Stopped(Stop),
}

impl Core {
    /// All that is known without looking: a thread may have done nothing yet.
    pub fn unknown(stop: Stop) -> Core {
        let (signatures, words) = (vec![Word::new()], vec![Word::new()]);
        Core { signatures, words, cut: Some(Cut::Stopped(stop)), children: BTreeSet::new() }
    }
}

/// For each action that a process can come to, the least that must happen first.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Needs {
    /// No word is a scattered subword of another in its list. The shortest come first.
    pub before: BTreeMap<External, Vec<Word>>,
    children: BTreeSet<Subject>,
}

/// The words of a sorted list that are not a prefix of another.
pub fn maximal(words: &[Word]) -> impl Iterator<Item = &Word> {
    let is_extended = |at: usize| words.get(at + 1).is_some_and(|it| it.starts_with(&words[at]));
    (0..words.len()).filter(move |&at| !is_extended(at)).map(|at| &words[at])
}

/// `i(x,1) o(x,2)`.
pub fn spelled(word: &[External]) -> String {
    word.iter().map(External::to_string).collect::<Vec<_>>().join(" ")
}

/// Adds a word to an antichain under the subword order, and says whether it is new.
pub(crate) fn add_minimal<T: PartialEq>(
    antichain: &mut Vec<Vec<T>>,
    word: Vec<T>,
    budget: &Budget,
) -> Answer<bool> {
    let is_subword = |small: &[T], large: &[T]| {
        let mut rest = large.iter();
        small.len() <= large.len() && small.iter().all(|item| rest.any(|it| it == item))
    };
    budget.spend(1 + antichain.len() * (1 + word.len() / 8))?;
    if antichain.iter().any(|known| is_subword(known, &word)) {
        return Ok(false);
    }
    antichain.retain(|known| !is_subword(&word, known));
    antichain.push(word);
    Ok(true)
}
