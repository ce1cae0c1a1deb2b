//! The needs and the core of one process at one level.

use std::collections::VecDeque;

use dynpar_model::table::deeper;
use dynpar_model::{Answer, Budget};

use super::progress::{Observable, Symbol};
use super::system::Globals;
use super::thread::Thread;
use super::words::Target;
use super::{Core, CoreQueries, Cut, Needs, Subject, Wish, Word};

pub fn needs<'a>(
    queries: &'a dyn CoreQueries,
    subject: &Subject,
    level: u32,
    budget: &Budget<'a>,
) -> Answer<Needs> {
    if let Some(below) = level.checked_sub(1) {
        let previous = deeper(|| queries.needs(subject, below))?;
        let mut same = true;
        for child in &previous.children {
            same = same && !deeper(|| has_grown(queries, child, below))?;
        }
        if same {
            return Ok(Needs::clone(&previous));
        }
    }
    let mut thread = Thread::new(queries, subject, level, Globals::Open, budget)?;
    let found = thread.minimal_words(Target::Needs)?;
    let named = found.into_iter().map(|(observable, words)| {
        (
            thread.system.name(observable),
            shortest_first(words.iter().map(|it| thread.name(it)).collect()),
        )
    });
    Ok(Needs { before: named.collect(), children: thread.system.children() })
}

/// Whether a process needs less at this level than at the one below.
pub(super) fn has_grown(queries: &dyn CoreQueries, subject: &Subject, level: u32) -> Answer<bool> {
    let below = level.checked_sub(1).map(|below| queries.needs(subject, below)).transpose()?;
    Ok(queries.needs(subject, level)?.before != below.unwrap_or_default().before)
}

pub(super) fn shortest_first(mut words: Vec<Word>) -> Vec<Word> {
    words.sort_by(|a, b| a.len().cmp(&b.len()).then_with(|| a.cmp(b)));
    words
}

/// If the budget ends first, the lists are cut, and the answer must not be cached.
pub fn core<'a>(
    queries: &'a dyn CoreQueries,
    subject: &Subject,
    level: u32,
    wish: Wish,
    budget: &Budget<'a>,
) -> Core {
    let globals = if wish.consistent { Globals::Consistent } else { Globals::Open };
    let mut thread = match Thread::new(queries, subject, level, globals, budget) {
        Ok(thread) => thread,
        Err(stop) => return Core::unknown(stop),
    };
    let mut core = Core { signatures: vec![vec![]], words: vec![vec![]], ..Core::default() };
    core.cut = thread.list(wish, &mut core).unwrap_or_else(|stop| Some(Cut::Stopped(stop)));
    core.children = thread.system.children();
    core.signatures.sort();
    core.words.sort();
    core
}

impl Thread<'_> {
    /// Walks the tree of signatures breadth first. A minimal word ends with its last new action.
    fn list(&mut self, wish: Wish, core: &mut Core) -> Answer<Option<Cut>> {
        let mut pending = VecDeque::from([(Vec::new(), Word::new())]);
        while let Some((signature, name)) = pending.pop_front() {
            let target = Target::Extensions { signature: &signature, failures: wish.failures };
            let mut found = Vec::from_iter(self.minimal_words(target)?);
            found.sort_by_cached_key(|(observable, _)| self.system.name(*observable));
            for (observable, words) in found {
                let room = wish.limit.saturating_sub(core.words.len());
                if room == 0 {
                    return Ok(Some(Cut::Limit));
                }
                let last = [self.system.name(observable)];
                let words = words.iter().map(|word| [&self.name(word)[..], &last].concat());
                let words = shortest_first(words.collect());
                let (longer, count) = ([&name[..], &last].concat(), words.len());
                self.system.budget.spend(count * longer.len())?;
                core.signatures.push(longer.clone());
                core.words.extend(words.into_iter().take(room));
                if count > room {
                    return Ok(Some(Cut::Limit));
                }
                if !matches!(observable, Observable::Fail(_)) {
                    pending.push_back(([&signature[..], &[observable]].concat(), longer));
                }
            }
        }
        Ok(None)
    }

    fn name(&self, word: &[Symbol]) -> Word {
        word.iter().map(|symbol| self.system.name(symbol.observable)).collect()
    }
}
