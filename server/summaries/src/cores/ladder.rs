//! The cores of one process from level 0 up, until they stop growing.

use std::collections::BTreeSet;
use std::sync::Arc;

use dynpar_model::{Answer, Stop};

use super::listing::has_grown;
use super::{Core, CoreQueries, Cut, Needs, Subject, Wish};

/// The cores of one process, level by level. The levels that it has computed are kept if a later
/// query fails or unwinds.
#[derive(Clone, Debug)]
pub struct Ladder {
    pub subject: Subject,
    wish: Wish,
    levels: Vec<Arc<Core>>,
    /// Whether each higher level has the same lists as the last one.
    settled: bool,
    /// Whether the cut lists of the levels may hide a difference between them.
    may_hide_growth: bool,
}

impl Ladder {
    pub fn new(subject: Subject, wish: Wish) -> Self {
        Ladder { subject, wish, levels: Vec::new(), settled: false, may_hide_growth: true }
    }

    /// Goes on up to a level, or as far as the cores grow.
    pub fn climb(&mut self, queries: &dyn CoreQueries, top: u32) -> Answer<()> {
        while !self.settled && self.levels.len() <= top as usize {
            let level = self.levels.len() as u32;
            if let Some(last) = self.levels.last() {
                if let Some(Cut::Stopped(stop)) = &last.cut {
                    return Err(stop.clone());
                }
                if is_fixpoint(queries, &last.children, level - 1)? {
                    self.settle(queries);
                    break;
                }
            }
            self.levels.push(queries.core(&self.subject, level, self.wish)?);
        }
        Ok(())
    }

    fn settle(&mut self, queries: &dyn CoreQueries) {
        self.settled = true;
        self.may_hide_growth = super::subject::may_spawn(queries, &self.subject.process);
        while let [.., below, last] = &self.levels[..]
            && (&below.words, &below.cut) == (&last.words, &last.cut)
        {
            self.levels.pop();
        }
    }

    /// The levels from 0 on. Once the ladder has settled, the last one stands for all above it.
    pub fn levels(&self) -> &[Arc<Core>] {
        &self.levels
    }

    pub fn is_settled(&self) -> bool {
        self.settled
    }

    /// `None` if the ladder has not come so far.
    pub fn at(&self, level: u32) -> Option<&Arc<Core>> {
        self.levels.get(level as usize).or(self.levels.last().filter(|_| self.settled))
    }

    /// The lowest level whose core is that of all higher ones, if that is known.
    pub fn stable_at(&self) -> Option<u32> {
        let is_whole = self.levels.last()?.cut.is_none() || !self.may_hide_growth;
        (self.settled && is_whole).then(|| self.levels.len() as u32 - 1)
    }

    /// Notes that the next level was given up, unless the last one was.
    pub fn give_up(&mut self, stop: Stop) {
        let is_stopped = |core: &Arc<Core>| matches!(core.cut, Some(Cut::Stopped(_)));
        if !self.settled && !self.levels.last().is_some_and(is_stopped) {
            self.levels.push(Arc::new(Core::unknown(stop)));
        }
    }
}

/// Passes the needs of each level to `hear`, lowest first, and ends with those that no higher level
/// changes.
pub fn follow_needs(
    queries: &dyn CoreQueries,
    subject: &Subject,
    mut hear: impl FnMut(u32, Arc<Needs>),
) -> Answer<()> {
    for level in 0.. {
        let needs = queries.needs(subject, level)?;
        hear(level, needs.clone());
        if is_fixpoint(queries, &needs.children, level)? {
            break;
        }
    }
    Ok(())
}

/// Whether these processes, and all that they spawn, have the same needs at this level as at the
/// one below. No higher level can then differ.
pub(super) fn is_fixpoint(
    queries: &dyn CoreQueries,
    subjects: &BTreeSet<Subject>,
    level: u32,
) -> Answer<bool> {
    let (mut seen, mut pending) = (subjects.clone(), Vec::from_iter(subjects.iter().cloned()));
    while let Some(subject) = pending.pop() {
        if has_grown(queries, &subject, level)? {
            return Ok(false);
        }
        let children = &queries.needs(&subject, level)?.children;
        pending.extend(children.iter().filter(|&child| seen.insert(child.clone())).cloned());
    }
    Ok(true)
}
