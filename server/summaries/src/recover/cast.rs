//! From the root's draft to a schedule: finds each helper's run, and interleaves them all.

use std::collections::hash_map::Entry;

use dynpar_model::table::deeper;
use dynpar_model::{Answer, Budget, Check, Name};
use dynpar_semantics::schedule::{Choice, Schedule, ThreadId, Turn};
use rustc_hash::FxHashMap;

use super::along::run_errand;
use super::draft::{Beat, Draft, Errand, Helper};
use super::timeline::Touch;
use crate::Queries;
use crate::class::MAX_STRIDES;
use crate::control::Machine;
use crate::crowd::World;

/// `None` if the run is too long to write down.
pub fn schedule<'a>(
    queries: &'a dyn Queries,
    check: &Check,
    draft: &Draft,
    budget: &Budget<'a>,
) -> Answer<Option<Schedule>> {
    let mut casting = Casting {
        queries,
        world: World::new(queries, budget.clone()),
        machines: FxHashMap::default(),
        known: FxHashMap::default(),
        scripts: Vec::new(),
    };
    let Some(root) = casting.cast(draft)? else { return Ok(None) };
    Ok(perform(&casting.scripts, root, budget)?
        .map(|turns| Schedule { check: check.clone(), turns }))
}

type ScriptId = usize;

/// A draft without the helpers that it can do without.
struct Script {
    lines: Vec<Line>,
    helpers: Vec<Option<ScriptId>>,
    /// For each letter of its recipe, how its subtree first touches it, if at all.
    touches: Vec<Option<Touch>>,
}

enum Line {
    Turn(Choice),
    /// The spawn just made starts these helpers.
    Start(Vec<Helper>),
    /// The helper runs to its next pause, or to its end.
    Run(Helper),
    Pause,
}

struct Casting<'a> {
    queries: &'a dyn Queries,
    world: World<'a>,
    machines: FxHashMap<Name, Machine<'a>>,
    known: FxHashMap<Errand, ScriptId>,
    scripts: Vec<Script>,
}

impl Casting<'_> {
    fn script_for(&mut self, errand: &Errand) -> Answer<Option<ScriptId>> {
        if let Some(&script) = self.known.get(errand) {
            return Ok(Some(script));
        }
        let machine = match self.machines.entry(errand.child.process.clone()) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(slot) => {
                let process = self.queries.process(Some(slot.key()))?;
                slot.insert(Machine::new(
                    process,
                    self.world.alphabet.clone(),
                    self.world.budget.clone(),
                )?)
            }
        };
        let Some(draft) = run_errand(errand, &mut self.world, machine)? else { return Ok(None) };
        let script = deeper(|| self.cast(&draft))?;
        self.known.extend(script.map(|script| (errand.clone(), script)));
        Ok(script)
    }

    /// Works backwards, since whether a write is needed depends on who is needed later.
    fn cast(&mut self, draft: &Draft) -> Answer<Option<ScriptId>> {
        let mut helpers: Vec<Option<ScriptId>> = vec![None; draft.helpers.len()];
        let mut letters_left: Vec<usize> = draft.helpers.iter().map(|it| it.word.len()).collect();
        let (mut lines, mut touches) = (Vec::new(), vec![None]);
        for beat in draft.beats.iter().rev() {
            self.world.budget.spend(1)?;
            let needed = |all: &[Helper]| {
                Vec::from_iter(all.iter().copied().filter(|&it| helpers[it].is_some()))
            };
            let (mut finisher, mut touched) = (None, None);
            match beat {
                Beat::Turn { choice, touch, children } => {
                    lines.extend((!children.is_empty()).then(|| Line::Start(needed(children))));
                    lines.push(Line::Turn(choice.clone()));
                    touched = *touch;
                }
                Beat::Letter { movers, provider, owner_reads, outer } => {
                    let mut moving = Vec::new();
                    for &mover in movers {
                        letters_left[mover] -= 1;
                        moving.extend(helpers[mover].map(|script| {
                            (self.scripts[script].touches[letters_left[mover]], mover)
                        }));
                    }
                    // Those that write the value go before those that read it.
                    moving.sort();
                    lines.extend(moving.iter().rev().map(|(_, mover)| Line::Run(*mover)));
                    let first = moving
                        .iter()
                        .find_map(|(touch, _)| *touch)
                        .or(owner_reads.then_some(Touch::Read));
                    finisher = provider.filter(|_| first == Some(Touch::Read));
                    touched = first.filter(|_| *outer);
                }
                Beat::Adopt { spawner, children } => {
                    let children = needed(children);
                    finisher = (!children.is_empty()).then_some(*spawner);
                    lines.extend(finisher.map(|_| Line::Start(children)));
                }
                Beat::Pause => {
                    lines.push(Line::Pause);
                    touches.push(None);
                }
                Beat::Finish(helper) => finisher = Some(*helper),
            }
            if let (Some(_), Some(first)) = (touched, touches.last_mut()) {
                *first = touched;
            }
            if let Some(helper) = finisher {
                let Some(script) = self.script_for(&draft.helpers[helper])? else {
                    return Ok(None);
                };
                helpers[helper] = Some(script);
                lines.push(Line::Run(helper));
            }
        }
        lines.reverse();
        touches.reverse();
        self.scripts.push(Script { lines, helpers, touches });
        Ok(Some(self.scripts.len() - 1))
    }
}

struct Player {
    script: ScriptId,
    line: usize,
    helpers: FxHashMap<Helper, ThreadId>,
}

fn perform(scripts: &[Script], root: ScriptId, budget: &Budget) -> Answer<Option<Vec<Turn>>> {
    let player = |script| Player { script, line: 0, helpers: FxHashMap::default() };
    let (mut players, mut running, mut turns) = (vec![player(root)], vec![0], Vec::<Turn>::new());
    while let Some(&thread) = running.last() {
        budget.spend(1)?;
        if turns.len() as u64 > MAX_STRIDES {
            return Ok(None);
        }
        let current = &mut players[thread as usize];
        let script = &scripts[current.script];
        current.line += 1;
        match script.lines.get(current.line - 1) {
            None | Some(Line::Pause) => _ = running.pop(),
            Some(Line::Turn(choice)) => turns.push(Turn::new(thread, choice.clone())),
            Some(Line::Run(helper)) => running.extend(current.helpers.get(helper)),
            Some(Line::Start(helpers)) => {
                for &helper in helpers {
                    let child = players.len() as ThreadId;
                    players.extend(script.helpers[helper].map(player));
                    players[thread as usize].helpers.insert(helper, child);
                    turns.last_mut().into_iter().for_each(|spawn| spawn.children.push(child));
                }
            }
        }
    }
    Ok(Some(turns))
}
