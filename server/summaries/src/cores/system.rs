//! The paper's system under hypothesis, less the thread's control: its memory and its crowd.

use std::collections::BTreeSet;
use std::rc::Rc;

use dynpar_model::table::{Table, deeper};
use dynpar_model::{Answer, Budget, Reach, Stop};
use rustc_hash::FxHashMap;

use super::progress::{NOTHING, Observable, ProgressId, Symbol, Tracker};
use super::{Access, CoreQueries, External, Subject};
use crate::alphabet::{Alphabet, CellId, ChildId, Letter, Register, ValueId};
use crate::control::Machine;
use crate::crowd::Act;

/// What becomes of an access to a global.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Globals {
    /// It is a letter, and a read may see anything.
    Open,
    /// It is a letter, and a read sees the last write.
    Consistent,
    /// It is hidden like an access to a local, as nothing is outside the first thread.
    Owned,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Configuration {
    pub(super) memory: u32,
    pub(super) crowd: ProgressId,
}

pub(super) const INITIAL: Configuration = Configuration { memory: 0, crowd: NOTHING };

/// A cell's value. `None` once the crowd has overwritten it, and can thus give it any value that it
/// can write, unseen and at any time.
type Content = Option<ValueId>;

/// One way in which an act can go.
pub(super) struct Step {
    /// What the thread reads.
    pub(super) read: Option<Letter>,
    pub(super) shows: Option<Observable>,
    /// `None` after a failure. If the thread goes on, that is another move.
    pub(super) to: Option<Configuration>,
}

pub(super) struct System<'a> {
    queries: &'a dyn CoreQueries,
    pub(super) alphabet: Rc<Alphabet>,
    pub(super) tracker: Tracker<'a>,
    pub(super) budget: Budget<'a>,
    level: u32,
    globals: Globals,
    /// The cells that do not hold their initial values, sorted.
    memories: Table<Vec<(CellId, Content)>>,
    closed: FxHashMap<Configuration, Configuration>,
    hypotheses: FxHashMap<ChildId, ProgressId>,
    joined: FxHashMap<(ProgressId, ChildId), ProgressId>,
}

impl<'a> System<'a> {
    pub(super) fn new(
        queries: &'a dyn CoreQueries,
        level: u32,
        globals: Globals,
        budget: &Budget<'a>,
    ) -> Self {
        System {
            queries,
            alphabet: Rc::default(),
            tracker: Tracker::new(budget.clone()),
            budget: budget.clone(),
            level,
            globals,
            memories: Table::starting_with([Vec::new()]),
            closed: FxHashMap::default(),
            hypotheses: FxHashMap::default(),
            joined: FxHashMap::default(),
        }
    }

    /// The processes that the steps so far have spawned. Those steps rest on no other hypothesis.
    pub(super) fn children(&self) -> BTreeSet<Subject> {
        self.hypotheses.keys().map(|&child| self.alphabet.name_child(child)).collect()
    }

    pub(super) fn steps(
        &mut self,
        config: Configuration,
        act: Act,
        machine: &Machine,
    ) -> Answer<Vec<Step>> {
        let silent = |to| vec![Step { read: None, shows: None, to: Some(to) }];
        let steps = match act {
            Act::Wait => self.crowd_steps(config)?,
            Act::Read(reach, cell) if self.hides(reach) => self.own_reads(config, cell)?,
            Act::Expect(reach, letter) if self.hides(reach) => {
                let reads = self.own_reads(config, letter.cell)?.into_iter();
                reads.filter(|step| step.read == Some(letter)).collect()
            }
            Act::Write(reach, letter) if self.hides(reach) => {
                let written = self.set(config, letter.cell, Some(letter.value));
                silent(self.close(written)?)
            }
            Act::Read(reach, cell) => {
                let letters = machine.letters(reach, cell);
                self.budget.spend(letters.len())?;
                letters
                    .into_iter()
                    .filter_map(|it| self.show(config, Observable::Read(it)))
                    .collect()
            }
            Act::Expect(_, letter) => Vec::from_iter(self.show(config, Observable::Read(letter))),
            Act::Write(_, letter) => Vec::from_iter(self.show(config, Observable::Write(letter))),
            Act::Fail(check) => Vec::from_iter(self.show(config, Observable::Fail(check))),
            Act::Spawn(child) => silent(self.spawn(config, child)?),
        };
        self.budget.spend(1 + steps.len())?;
        Ok(steps)
    }

    fn hides(&self, reach: Reach) -> bool {
        reach == Reach::Own || self.globals == Globals::Owned
    }

    /// Whether the crowd's observable stays within this thread.
    fn is_hidden(&self, observable: Observable) -> bool {
        matches!(observable, Observable::Read(letter) | Observable::Write(letter)
            if !letter.cell.is_global() || self.globals == Globals::Owned)
    }

    fn show(&mut self, config: Configuration, observable: Observable) -> Option<Step> {
        let is_kept = |it: Letter| it.cell.is_global() && self.globals == Globals::Consistent;
        let to = match observable {
            Observable::Read(it) if is_kept(it) && self.get(config, it.cell) != Some(it.value) => {
                return None;
            }
            Observable::Write(it) if is_kept(it) => Some(self.set(config, it.cell, Some(it.value))),
            Observable::Read(_) | Observable::Write(_) => Some(config),
            Observable::Fail(_) => None,
        };
        let read = if let Observable::Read(letter) = observable { Some(letter) } else { None };
        Some(Step { read, shows: Some(observable), to })
    }

    /// The thread reads what is there, or what the crowd first puts there.
    fn own_reads(&mut self, config: Configuration, cell: CellId) -> Answer<Vec<Step>> {
        let step = |letter, to| Step { read: Some(letter), shows: None, to: Some(to) };
        let there = self.get(config, cell).map(|value| step(Letter { cell, value }, config));
        let mut steps = Vec::from_iter(there);
        if !self.offers(config, cell).is_empty() {
            let released = self.release(config, cell)?;
            steps.extend(self.offers(released, cell).into_iter().map(|it| step(it, released)));
        }
        Ok(steps)
    }

    /// The crowd shows an observable, or overwrites a cell because that takes it further.
    fn crowd_steps(&mut self, config: Configuration) -> Answer<Vec<Step>> {
        let (crowd, mut steps) = (self.tracker.get(config.crowd).clone(), Vec::new());
        let mut last_released = None;
        self.budget.spend(crowd.enabled.len() / 4)?;
        for &observable in &crowd.enabled {
            if !self.is_hidden(observable) {
                let Some(step) = self.show(config, observable) else { continue };
                let to =
                    step.to.map(|to| self.advance(to, observable).and_then(|it| self.close(it)));
                steps.push(Step { read: None, to: to.transpose()?, ..step });
            } else if let Observable::Write(Letter { cell, .. }) = observable
                && last_released.replace(cell) != Some(cell)
                && self.get(config, cell).is_some()
            {
                let to = Some(self.release(config, cell)?).filter(|to| to.crowd != config.crowd);
                steps.extend(to.map(|_| Step { read: None, shows: None, to }));
            }
        }
        Ok(steps)
    }

    fn spawn(&mut self, config: Configuration, child: ChildId) -> Answer<Configuration> {
        let crowd = match self.joined.get(&(config.crowd, child)) {
            Some(&known) => known,
            None => {
                let hypothesis = self.hypothesis(child)?;
                self.tracker.join(config.crowd, hypothesis)?
            }
        };
        self.joined.insert((config.crowd, child), crowd);
        self.close(Configuration { crowd, ..config })
    }

    /// At level 0 a thread may spawn, but no child moves.
    fn hypothesis(&mut self, child: ChildId) -> Answer<ProgressId> {
        if let Some(&known) = self.hypotheses.get(&child) {
            return Ok(known);
        }
        let mut recipes: Vec<(Observable, Vec<Symbol>)> = Vec::new();
        if let Some(below) = self.level.checked_sub(1) {
            let needs = deeper(|| self.queries.needs(&self.alphabet.name_child(child), below))?;
            for (action, words) in &needs.before {
                for word in words {
                    let symbols = word.iter().map(|it| self.number(it).map(Symbol::plain));
                    recipes.push((self.number(action)?, symbols.collect::<Answer<_>>()?));
                }
            }
        }
        let hypothesis = self.tracker.begin(recipes.iter().map(|(it, word)| (*it, &word[..])))?;
        self.hypotheses.insert(child, hypothesis);
        Ok(hypothesis)
    }

    fn release(&mut self, config: Configuration, cell: CellId) -> Answer<Configuration> {
        let released = self.set(config, cell, None);
        self.close(released)
    }

    fn advance(&mut self, config: Configuration, observable: Observable) -> Answer<Configuration> {
        Ok(Configuration {
            crowd: self.tracker.advance(config.crowd, Symbol::plain(observable))?,
            ..config
        })
    }

    /// Lets the crowd do all that is hidden and loses no value.
    fn close(&mut self, start: Configuration) -> Answer<Configuration> {
        if let Some(&known) = self.closed.get(&start) {
            return Ok(known);
        }
        let (mut config, mut before) = (start, None);
        while before.replace(config) != Some(config) {
            let crowd = self.tracker.get(config.crowd).clone();
            self.budget.spend(1 + crowd.enabled.len() / 4)?;
            for &observable in &crowd.enabled {
                if let Observable::Write(letter) = observable
                    && self.is_hidden(observable)
                    && self.get(config, letter.cell) == Some(letter.value)
                {
                    config = self.set(config, letter.cell, None);
                }
            }
            for observable in self.tracker.awaited(config.crowd) {
                if self.is_free_of_cost(config, observable) {
                    config = self.advance(config, observable)?;
                }
            }
        }
        self.closed.insert(start, config);
        Ok(config)
    }

    fn is_free_of_cost(&self, config: Configuration, observable: Observable) -> bool {
        let is_enabled = |observable| self.tracker.is_enabled(config.crowd, observable);
        let (Observable::Read(letter) | Observable::Write(letter)) = observable else {
            return false;
        };
        let can_hold = match self.get(config, letter.cell) {
            Some(value) => value == letter.value,
            None => is_enabled(Observable::Write(letter)),
        };
        self.is_hidden(observable) && is_enabled(observable) && can_hold
    }

    /// What the crowd can write to a cell.
    fn offers(&self, config: Configuration, cell: CellId) -> Vec<Letter> {
        let enabled = &self.tracker.get(config.crowd).enabled;
        let first =
            enabled.partition_point(|it| *it < Observable::Write(Letter { cell, value: 0 }));
        let writes = enabled[first..].iter().map_while(|observable| match observable {
            Observable::Write(letter) if letter.cell == cell => Some(*letter),
            Observable::Write(_) | Observable::Read(_) | Observable::Fail(_) => None,
        });
        writes.collect()
    }

    fn get(&self, config: Configuration, cell: CellId) -> Content {
        let memory = &self.memories[config.memory];
        let found = memory.binary_search_by_key(&cell, |(at, _)| *at);
        found.map_or_else(|_| Some(self.alphabet.initial(cell)), |at| memory[at].1)
    }

    fn set(&mut self, config: Configuration, cell: CellId, content: Content) -> Configuration {
        let mut memory = self.memories[config.memory].clone();
        memory.retain(|(at, _)| *at != cell);
        if content != Some(self.alphabet.initial(cell)) {
            memory.insert(memory.partition_point(|(at, _)| *at < cell), (cell, content));
        }
        Configuration { memory: self.memories.id(memory), ..config }
    }

    fn number(&self, action: &External) -> Answer<Observable> {
        let letter = |Access { cell, value, .. }: &Access| {
            let missing = || Stop::Internal(format!("the model has no `{cell}`"));
            let variable = self.queries.variable(&cell.variable).ok_or_else(missing)?;
            let cell = self.alphabet.cell(&Register::new(&variable, cell.index));
            Ok(self.alphabet.letter(cell, value.clone()))
        };
        match action {
            External::Read(access) => letter(access).map(Observable::Read),
            External::Write(access) => letter(access).map(Observable::Write),
            External::Fail(check) => Ok(Observable::Fail(self.alphabet.check(check.clone()))),
        }
    }

    pub(super) fn name(&self, observable: Observable) -> External {
        let access = |letter: Letter| {
            let Register { cell, scope, .. } = self.alphabet.name_cell(letter.cell);
            Access { cell, scope, value: self.alphabet.name_value(letter.value) }
        };
        match observable {
            Observable::Read(letter) => External::Read(access(letter)),
            Observable::Write(letter) => External::Write(access(letter)),
            Observable::Fail(check) => External::Fail(self.alphabet.name_check(check)),
        }
    }
}
