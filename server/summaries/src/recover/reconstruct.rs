//! From the root's draft to a schedule: finds each helper's run, and interleaves them all.

use std::collections::hash_map;

use dynpar_model::table::deeper;
use dynpar_model::{Answer, Budget, Check, Name};
use dynpar_semantics::schedule::{Choice, LongSchedule, Repeat, Schedule, ThreadId, Turn};
use rustc_hash::FxHashMap;

use super::Lead;
use super::along::meet_obligation;
use super::draft::{Draft, Event, Helper, Obligation};
use super::provenance::Access;
use crate::Queries;
use crate::class::MAX_RUN_STEPS;
use crate::control::Machine;
use crate::crowd::StateSpace;

/// The run that a draft stands for. It is never a [`Lead::Draft`].
pub fn schedule<'a>(
    queries: &'a dyn Queries,
    check: &Check,
    draft: &Draft,
    budget: &Budget<'a>,
) -> Answer<Lead> {
    let mut reconstruction = Reconstruction {
        queries,
        space: StateSpace::new(queries, budget.clone()),
        machines: FxHashMap::default(),
        known: FxHashMap::default(),
        scripts: Vec::new(),
    };
    let Some(root) = reconstruction.reconstruct(draft)? else { return Ok(Lead::TooLong) };
    let Some(mut stretches) = interleave(&reconstruction.scripts, root, budget)? else {
        return Ok(Lead::TooLong);
    };
    let check = check.clone();
    Ok(match &mut stretches[..] {
        [only] => Lead::Schedule(Schedule { check, turns: std::mem::take(&mut only.turns) }),
        _ => Lead::Long(LongSchedule { check, stretches }),
    })
}

type ScriptId = usize;

/// A draft as instructions. Each helper has a script of its own, or none if it turned out not to be
/// needed.
struct Script {
    instructions: Vec<Instruction>,
    helpers: Vec<Option<ScriptId>>,
    /// For each letter of its recipe, how its subtree first touches it, if at all.
    accesses: Vec<Option<Access>>,
}

enum Instruction {
    Turn(Choice),
    Repeat(Vec<Choice>, u64),
    /// The spawn just made starts these helpers.
    Start(Vec<Helper>),
    /// The helper runs to its next pause, or to its end.
    Run(Helper),
    Pause,
}

struct Reconstruction<'a> {
    queries: &'a dyn Queries,
    space: StateSpace<'a>,
    machines: FxHashMap<Name, Machine<'a>>,
    known: FxHashMap<Obligation, ScriptId>,
    scripts: Vec<Script>,
}

impl Reconstruction<'_> {
    fn script_for(&mut self, obligation: &Obligation) -> Answer<Option<ScriptId>> {
        if let Some(&script) = self.known.get(obligation) {
            return Ok(Some(script));
        }
        if let Some(level) = self.source_of(obligation)? {
            let script = deeper(|| self.script_for(&Obligation { level, ..obligation.clone() }))?;
            self.known.extend(script.map(|script| (obligation.clone(), script)));
            return Ok(script);
        }
        let machine = match self.machines.entry(obligation.child.process.clone()) {
            hash_map::Entry::Occupied(known) => known.into_mut(),
            hash_map::Entry::Vacant(slot) => {
                let process = self.queries.process(Some(slot.key()))?;
                slot.insert(Machine::new(
                    process,
                    self.space.alphabet.clone(),
                    self.space.budget.clone(),
                )?)
            }
        };
        let Some(draft) = meet_obligation(obligation, &mut self.space, machine)? else {
            return Ok(None);
        };
        let script = deeper(|| self.reconstruct(&draft))?;
        self.known.extend(script.map(|script| (obligation.clone(), script)));
        Ok(script)
    }

    /// If the obligation's level is a union of others, one of those that has its recipe.
    fn source_of(
        &self,
        Obligation { child, level, word, effect }: &Obligation,
    ) -> Answer<Option<u32>> {
        let summary = self.queries.summary(&child.process, *level)?;
        for &source in summary.recipes().iter().flat_map(|it| &it.gathered_from) {
            let summary = self.queries.summary(&child.process, source)?;
            let Some(recipes) = summary.recipes() else { continue };
            self.space.budget.spend(recipes.nfa.size() + word.len())?;
            if recipes.has(&child.start, word, effect) {
                return Ok(Some(source));
            }
        }
        Ok(None)
    }

    /// Works backwards, since whether a write is needed depends on who is needed later.
    fn reconstruct(&mut self, draft: &Draft) -> Answer<Option<ScriptId>> {
        let mut helpers: Vec<Option<ScriptId>> = vec![None; draft.helpers.len()];
        let mut letters_left: Vec<usize> = draft.helpers.iter().map(|it| it.word.len()).collect();
        let (mut instructions, mut accesses) = (Vec::new(), vec![None]);
        for event in draft.events.iter().rev() {
            self.space.budget.spend(1)?;
            let needed = |all: &[Helper]| {
                Vec::from_iter(all.iter().copied().filter(|&it| helpers[it].is_some()))
            };
            let (mut finisher, mut accessed) = (None, None);
            match event {
                Event::Turn { choice, access, children } => {
                    instructions.extend(
                        (!children.is_empty()).then(|| Instruction::Start(needed(children))),
                    );
                    instructions.push(Instruction::Turn(choice.clone()));
                    accessed = *access;
                }
                Event::Letter { movers, provider, owner_reads, outer } => {
                    let mut moving = Vec::new();
                    for &mover in movers {
                        letters_left[mover] -= 1;
                        moving.extend(helpers[mover].map(|script| {
                            (self.scripts[script].accesses[letters_left[mover]], mover)
                        }));
                    }
                    // Those that write the value go before those that read it.
                    moving.sort();
                    instructions
                        .extend(moving.iter().rev().map(|(_, mover)| Instruction::Run(*mover)));
                    let first = moving
                        .iter()
                        .find_map(|(access, _)| *access)
                        .or(owner_reads.then_some(Access::Read));
                    finisher = provider.filter(|_| first == Some(Access::Read));
                    accessed = first.filter(|_| *outer);
                }
                Event::Adopt { spawner, children } => {
                    let children = needed(children);
                    finisher = (!children.is_empty()).then_some(*spawner);
                    instructions.extend(finisher.map(|_| Instruction::Start(children)));
                }
                Event::Repeat(choices, times) => {
                    instructions.push(Instruction::Repeat(choices.clone(), *times))
                }
                Event::Pause => {
                    instructions.push(Instruction::Pause);
                    accesses.push(None);
                }
                Event::Finish(helper) => finisher = Some(*helper),
            }
            if let (Some(_), Some(first)) = (accessed, accesses.last_mut()) {
                *first = accessed;
            }
            if let Some(helper) = finisher {
                let Some(script) = self.script_for(&draft.helpers[helper])? else {
                    return Ok(None);
                };
                helpers[helper] = Some(script);
                instructions.push(Instruction::Run(helper));
            }
        }
        instructions.reverse();
        accesses.reverse();
        self.scripts.push(Script { instructions, helpers, accesses });
        Ok(Some(self.scripts.len() - 1))
    }
}

struct RunningThread {
    script: ScriptId,
    position: usize,
    helpers: FxHashMap<Helper, ThreadId>,
}

/// Interleaves the scripts. The last stretch is taken once. `None` if there are too many turns.
fn interleave(scripts: &[Script], root: ScriptId, budget: &Budget) -> Answer<Option<Vec<Repeat>>> {
    let (mut stretches, mut written) = (Vec::new(), 0);
    let begin = |script| RunningThread { script, position: 0, helpers: FxHashMap::default() };
    let (mut threads, mut running, mut turns) = (vec![begin(root)], vec![0], Vec::<Turn>::new());
    while let Some(&thread) = running.last() {
        budget.spend(1)?;
        if (written + turns.len()) as u64 > MAX_RUN_STEPS {
            return Ok(None);
        }
        let current = &mut threads[thread as usize];
        let script = &scripts[current.script];
        current.position += 1;
        match script.instructions.get(current.position - 1) {
            None | Some(Instruction::Pause) => _ = running.pop(),
            Some(Instruction::Turn(choice)) => turns.push(Turn::new(thread, choice.clone())),
            Some(Instruction::Repeat(choices, times)) => {
                written += turns.len() + choices.len();
                stretches.push(Repeat { turns: std::mem::take(&mut turns), times: 1 });
                let turns = choices.iter().map(|it| Turn::new(thread, it.clone())).collect();
                stretches.push(Repeat { turns, times: *times });
            }
            Some(Instruction::Run(helper)) => running.extend(current.helpers.get(helper)),
            Some(Instruction::Start(helpers)) => {
                for &helper in helpers {
                    let child = threads.len() as ThreadId;
                    threads.extend(script.helpers[helper].map(begin));
                    threads[thread as usize].helpers.insert(helper, child);
                    turns.last_mut().into_iter().for_each(|spawn| spawn.children.push(child));
                }
            }
        }
    }
    stretches.push(Repeat { turns, times: 1 });
    Ok(Some(stretches))
}
