//! The paper's system under hypothesis, less the thread's control: its memory and its crowd.

use std::collections::BTreeSet;
use std::rc::Rc;

use dynpar_model::table::{Table, deeper};
use dynpar_model::{Answer, Budget, Reach, Stop};
use rustc_hash::FxHashMap;

use super::progress::{Deed, NOTHING, ProgressId, Token, Tracker};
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
pub(super) struct Scene {
    pub(super) memory: u32,
    pub(super) crowd: ProgressId,
}

pub(super) const OPENING: Scene = Scene { memory: 0, crowd: NOTHING };

/// A cell's value. `None` once the crowd has overwritten it, and can thus give it any value that it
/// can write, unseen and at any time.
type Content = Option<ValueId>;

/// One way in which an act can go.
pub(super) struct Step {
    /// What the thread reads.
    pub(super) read: Option<Letter>,
    pub(super) shows: Option<Deed>,
    /// `None` after a failure. If the thread goes on, that is another move.
    pub(super) to: Option<Scene>,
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
    closed: FxHashMap<Scene, Scene>,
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

    /// What was spawned in the steps so far. Nothing else bears on them.
    pub(super) fn children(&self) -> BTreeSet<Subject> {
        self.hypotheses.keys().map(|&child| self.alphabet.name_child(child)).collect()
    }

    pub(super) fn steps(&mut self, scene: Scene, act: Act, machine: &Machine) -> Answer<Vec<Step>> {
        let silent = |to| vec![Step { read: None, shows: None, to: Some(to) }];
        let steps = match act {
            Act::Wait => self.crowd_steps(scene)?,
            Act::Read(reach, cell) if self.hides(reach) => self.own_reads(scene, cell)?,
            Act::Expect(reach, letter) if self.hides(reach) => {
                let reads = self.own_reads(scene, letter.cell)?.into_iter();
                reads.filter(|step| step.read == Some(letter)).collect()
            }
            Act::Write(reach, letter) if self.hides(reach) => {
                let written = self.set(scene, letter.cell, Some(letter.value));
                silent(self.close(written)?)
            }
            Act::Read(reach, cell) => {
                let letters = machine.letters(reach, cell);
                self.budget.spend(letters.len())?;
                letters.into_iter().filter_map(|it| self.show(scene, Deed::Read(it))).collect()
            }
            Act::Expect(_, letter) => Vec::from_iter(self.show(scene, Deed::Read(letter))),
            Act::Write(_, letter) => Vec::from_iter(self.show(scene, Deed::Write(letter))),
            Act::Fail(check) => Vec::from_iter(self.show(scene, Deed::Fail(check))),
            Act::Spawn(child) => silent(self.spawn(scene, child)?),
        };
        self.budget.spend(1 + steps.len())?;
        Ok(steps)
    }

    fn hides(&self, reach: Reach) -> bool {
        reach == Reach::Own || self.globals == Globals::Owned
    }

    /// Whether the crowd's deed stays within this thread.
    fn is_hidden(&self, deed: Deed) -> bool {
        matches!(deed, Deed::Read(letter) | Deed::Write(letter)
            if !letter.cell.is_global() || self.globals == Globals::Owned)
    }

    fn show(&mut self, scene: Scene, deed: Deed) -> Option<Step> {
        let is_kept = |it: Letter| it.cell.is_global() && self.globals == Globals::Consistent;
        let to = match deed {
            Deed::Read(it) if is_kept(it) && self.get(scene, it.cell) != Some(it.value) => {
                return None;
            }
            Deed::Write(it) if is_kept(it) => Some(self.set(scene, it.cell, Some(it.value))),
            Deed::Read(_) | Deed::Write(_) => Some(scene),
            Deed::Fail(_) => None,
        };
        let read = if let Deed::Read(letter) = deed { Some(letter) } else { None };
        Some(Step { read, shows: Some(deed), to })
    }

    /// The thread reads what is there, or what the crowd first puts there.
    fn own_reads(&mut self, scene: Scene, cell: CellId) -> Answer<Vec<Step>> {
        let step = |letter, to| Step { read: Some(letter), shows: None, to: Some(to) };
        let there = self.get(scene, cell).map(|value| step(Letter { cell, value }, scene));
        let mut steps = Vec::from_iter(there);
        if !self.offers(scene, cell).is_empty() {
            let released = self.release(scene, cell)?;
            steps.extend(self.offers(released, cell).into_iter().map(|it| step(it, released)));
        }
        Ok(steps)
    }

    /// The crowd shows a deed, or overwrites a cell because that takes it further.
    fn crowd_steps(&mut self, scene: Scene) -> Answer<Vec<Step>> {
        let (crowd, mut steps) = (self.tracker.get(scene.crowd).clone(), Vec::new());
        let mut last_released = None;
        self.budget.spend(crowd.enabled.len() / 4)?;
        for &deed in &crowd.enabled {
            if !self.is_hidden(deed) {
                let Some(step) = self.show(scene, deed) else { continue };
                let to = step.to.map(|to| self.advance(to, deed).and_then(|it| self.close(it)));
                steps.push(Step { read: None, to: to.transpose()?, ..step });
            } else if let Deed::Write(Letter { cell, .. }) = deed
                && last_released.replace(cell) != Some(cell)
                && self.get(scene, cell).is_some()
            {
                let to = Some(self.release(scene, cell)?).filter(|to| to.crowd != scene.crowd);
                steps.extend(to.map(|_| Step { read: None, shows: None, to }));
            }
        }
        Ok(steps)
    }

    fn spawn(&mut self, scene: Scene, child: ChildId) -> Answer<Scene> {
        let crowd = match self.joined.get(&(scene.crowd, child)) {
            Some(&known) => known,
            None => {
                let hypothesis = self.hypothesis(child)?;
                self.tracker.join(scene.crowd, hypothesis)?
            }
        };
        self.joined.insert((scene.crowd, child), crowd);
        self.close(Scene { crowd, ..scene })
    }

    /// At level 0 a thread may spawn, but no child moves.
    fn hypothesis(&mut self, child: ChildId) -> Answer<ProgressId> {
        if let Some(&known) = self.hypotheses.get(&child) {
            return Ok(known);
        }
        let mut recipes: Vec<(Deed, Vec<Token>)> = Vec::new();
        if let Some(below) = self.level.checked_sub(1) {
            let needs = deeper(|| self.queries.needs(&self.alphabet.name_child(child), below))?;
            for (action, words) in &needs.before {
                for word in words {
                    let tokens = word.iter().map(|it| self.number(it).map(Token::plain));
                    recipes.push((self.number(action)?, tokens.collect::<Answer<_>>()?));
                }
            }
        }
        let hypothesis = self.tracker.begin(recipes.iter().map(|(it, word)| (*it, &word[..])))?;
        self.hypotheses.insert(child, hypothesis);
        Ok(hypothesis)
    }

    fn release(&mut self, scene: Scene, cell: CellId) -> Answer<Scene> {
        let released = self.set(scene, cell, None);
        self.close(released)
    }

    fn advance(&mut self, scene: Scene, deed: Deed) -> Answer<Scene> {
        Ok(Scene { crowd: self.tracker.advance(scene.crowd, Token::plain(deed))?, ..scene })
    }

    /// Lets the crowd do all that is hidden and loses no value.
    fn close(&mut self, start: Scene) -> Answer<Scene> {
        if let Some(&known) = self.closed.get(&start) {
            return Ok(known);
        }
        let (mut scene, mut before) = (start, None);
        while before.replace(scene) != Some(scene) {
            let crowd = self.tracker.get(scene.crowd).clone();
            self.budget.spend(1 + crowd.enabled.len() / 4)?;
            for &deed in &crowd.enabled {
                if let Deed::Write(letter) = deed
                    && self.is_hidden(deed)
                    && self.get(scene, letter.cell) == Some(letter.value)
                {
                    scene = self.set(scene, letter.cell, None);
                }
            }
            for deed in self.tracker.awaited(scene.crowd) {
                if self.is_free_of_cost(scene, deed) {
                    scene = self.advance(scene, deed)?;
                }
            }
        }
        self.closed.insert(start, scene);
        Ok(scene)
    }

    fn is_free_of_cost(&self, scene: Scene, deed: Deed) -> bool {
        let is_enabled = |deed| self.tracker.is_enabled(scene.crowd, deed);
        let (Deed::Read(letter) | Deed::Write(letter)) = deed else { return false };
        let can_hold = match self.get(scene, letter.cell) {
            Some(value) => value == letter.value,
            None => is_enabled(Deed::Write(letter)),
        };
        self.is_hidden(deed) && is_enabled(deed) && can_hold
    }

    /// What the crowd can write to a cell.
    fn offers(&self, scene: Scene, cell: CellId) -> Vec<Letter> {
        let enabled = &self.tracker.get(scene.crowd).enabled;
        let first = enabled.partition_point(|it| *it < Deed::Write(Letter { cell, value: 0 }));
        let writes = enabled[first..].iter().map_while(|deed| match deed {
            Deed::Write(letter) if letter.cell == cell => Some(*letter),
            _ => None,
        });
        writes.collect()
    }

    fn get(&self, scene: Scene, cell: CellId) -> Content {
        let memory = &self.memories[scene.memory];
        let found = memory.binary_search_by_key(&cell, |(at, _)| *at);
        found.map_or_else(|_| Some(self.alphabet.initial(cell)), |at| memory[at].1)
    }

    fn set(&mut self, scene: Scene, cell: CellId, content: Content) -> Scene {
        let mut memory = self.memories[scene.memory].clone();
        memory.retain(|(at, _)| *at != cell);
        if content != Some(self.alphabet.initial(cell)) {
            memory.insert(memory.partition_point(|(at, _)| *at < cell), (cell, content));
        }
        Scene { memory: self.memories.id(memory), ..scene }
    }

    fn number(&self, action: &External) -> Answer<Deed> {
        let letter = |Access { cell, value, .. }: &Access| {
            let missing = || Stop::Internal(format!("the model has no `{cell}`"));
            let variable = self.queries.variable(&cell.variable).ok_or_else(missing)?;
            let cell = self.alphabet.cell(&Register::new(&variable, cell.index));
            Ok(self.alphabet.letter(cell, value.clone()))
        };
        match action {
            External::Read(access) => letter(access).map(Deed::Read),
            External::Write(access) => letter(access).map(Deed::Write),
            External::Fail(check) => Ok(Deed::Fail(self.alphabet.check(check.clone()))),
        }
    }

    pub(super) fn name(&self, deed: Deed) -> External {
        let access = |letter: Letter| {
            let Register { cell, scope, .. } = self.alphabet.name_cell(letter.cell);
            Access { cell, scope, value: self.alphabet.name_value(letter.value) }
        };
        match deed {
            Deed::Read(letter) => External::Read(access(letter)),
            Deed::Write(letter) => External::Write(access(letter)),
            Deed::Fail(check) => External::Fail(self.alphabet.name_check(check)),
        }
    }
}
