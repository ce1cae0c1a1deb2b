//! A thread's run again, now with the way by which each member of its crowd came to be.

use dynpar_model::Answer;
use dynpar_semantics::schedule::Choice;
use rustc_hash::FxHashMap;

use crate::alphabet::{CellId, ChildId, Effect, Letter};
use crate::class::Stride;
use crate::control::{Leg, Machine};
use crate::crowd::{Act, Change, Member, Moment, Outcome, Part, SceneId, Turn, World};

pub(super) type TickId = u32;

/// Whether an access to the outside is a read or a write.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) enum Touch {
    Write,
    Read,
}

pub(super) enum Tick {
    /// The owner takes an edge.
    Turn {
        choice: Choice,
        touch: Option<Touch>,
        spawns: Option<(ChildId, u32)>,
    },
    /// A cell holds a value. If it is free, that takes a write by a child.
    Letter {
        letter: Letter,
        free: bool,
        owner_reads: bool,
    },
    Adopt(ChildId, u32),
}

/// The tick at which a member or an offer first appeared, and the member that it came from.
#[derive(Clone, Copy)]
pub(super) struct Origin {
    pub(super) tick: TickId,
    pub(super) from: Option<u32>,
}

#[derive(Default)]
pub(crate) struct Timeline {
    /// The word that the outside gives. The root has none.
    pub(super) word: Vec<Letter>,
    position: usize,
    strides: Vec<Stride>,
    /// Each with the position in the word at which it happens.
    pub(super) ticks: Vec<(Tick, usize)>,
    /// The ticks that a schedule must have even if no child needs them.
    pub(super) required: Vec<TickId>,
    pub(super) members: Vec<(Member, Origin)>,
    pub(super) offers: FxHashMap<Effect, Origin>,
    best: Vec<Member>,
    by_letter: FxHashMap<Letter, Vec<u32>>,
    by_cell: FxHashMap<CellId, Vec<u32>>,
    /// How many of the members that await any value of its cell each letter has moved.
    served: FxHashMap<Letter, usize>,
}

impl Timeline {
    pub(crate) fn along(word: Vec<Letter>) -> Timeline {
        Timeline { word, ..Timeline::default() }
    }

    /// Comes to the end of a run whose side states are scenes. Many checks of a large model fail
    /// along one run of the root, so it goes on from where it is if it can.
    pub(super) fn follow(
        &mut self,
        run: &[Stride],
        world: &mut World,
        machine: &mut Machine,
    ) -> Answer<()> {
        if !run.starts_with(&self.strides) {
            *self = Timeline::along(std::mem::take(&mut self.word));
        }
        for stride in &run[self.strides.len()..] {
            world.budget.spend(4)?;
            self.strides.push(*stride);
            match stride.turn {
                Some(turn) => self.shared_stride(stride.leg, turn, world, machine)?,
                None => self.own_steps(stride.leg, None, None, machine)?,
            }
        }
        Ok(())
    }

    fn shared_stride(
        &mut self,
        leg: Option<Leg>,
        (scene, act, turn): (SceneId, Act, Turn),
        world: &mut World,
        machine: &mut Machine,
    ) -> Answer<()> {
        if let Some(letter) = turn.emits {
            self.position +=
                self.word[self.position..].iter().position(|it| *it == letter).unwrap_or(0);
        }
        let moments = turn.change.map_or(Ok(Vec::new()), |change| world.retrace(scene, change))?;
        // A read of an owned cell comes after the release that it needs. All else comes first.
        if let (Some(letter), None, Some(to)) = (turn.read, turn.emits, turn.to) {
            moments.into_iter().try_for_each(|moment| self.moment(moment, world))?;
            if world.is_free(to, letter.cell) {
                let tick = self.tick(Tick::Letter { letter, free: true, owner_reads: true });
                self.required.push(tick);
            }
            return self.own_steps(leg, None, None, machine);
        }
        let touch = turn
            .emits
            .map(|_| if matches!(act, Act::Write(..)) { Touch::Write } else { Touch::Read });
        let spawns = if let Some(Change::Join(child, level)) = turn.change {
            Some((child, level))
        } else {
            None
        };
        let tick = self.ticks.len() as TickId;
        self.own_steps(leg, touch, spawns, machine)?;
        if let Some((child, level)) = spawns {
            self.arrive(child, level, tick, world)?;
        }
        moments.into_iter().try_for_each(|moment| self.moment(moment, world))
    }

    fn own_steps(
        &mut self,
        leg: Option<Leg>,
        mut touch: Option<Touch>,
        mut spawns: Option<(ChildId, u32)>,
        machine: &mut Machine,
    ) -> Answer<()> {
        let Some(leg) = leg else { return Ok(()) };
        for taken in machine.explain(leg)? {
            let tick = self.tick(Tick::Turn {
                choice: taken.choice,
                touch: touch.take(),
                spawns: spawns.take(),
            });
            self.required.extend((!taken.idle).then_some(tick));
        }
        Ok(())
    }

    fn tick(&mut self, tick: Tick) -> TickId {
        self.ticks.push((tick, self.position));
        self.ticks.len() as TickId - 1
    }

    fn arrive(
        &mut self,
        child: ChildId,
        level: u32,
        tick: TickId,
        world: &mut World,
    ) -> Answer<()> {
        let arrival = world.arrival(child, level, Part::Whole)?;
        self.absorb(&arrival, Origin { tick, from: None }, world)
    }

    fn moment(&mut self, moment: Moment, world: &mut World) -> Answer<()> {
        match moment {
            Moment::Adopt { child, level } => {
                let tick = self.tick(Tick::Adopt(child, level));
                self.arrive(child, level, tick, world)
            }
            Moment::Letter { letter, free } => {
                let tick = self.tick(Tick::Letter { letter, free, owner_reads: false });
                loop {
                    let mut moving = self.by_letter.remove(&letter).unwrap_or_default();
                    let any = self.by_cell.get(&letter.cell).map_or(&[][..], Vec::as_slice);
                    moving.extend(&any[self.served.insert(letter, any.len()).unwrap_or(0)..]);
                    if moving.is_empty() {
                        return Ok(());
                    }
                    for from in moving {
                        let member = self.members[from as usize].0;
                        if self.best.binary_search(&member).is_ok() {
                            let outcome = world.advance(member, letter)?;
                            self.absorb(&outcome, Origin { tick, from: Some(from) }, world)?;
                        }
                    }
                }
            }
        }
    }

    fn absorb(&mut self, outcome: &Outcome, origin: Origin, world: &mut World) -> Answer<()> {
        for effect in &outcome.effects {
            self.offers.entry(*effect).or_insert(origin);
        }
        for &member in &outcome.members {
            if world.admit(member, &mut self.best)? {
                let (id, awaited) = (self.members.len() as u32, world.awaited(member));
                self.members.push((member, origin));
                awaited
                    .letters
                    .iter()
                    .for_each(|&letter| self.by_letter.entry(letter).or_default().push(id));
                awaited
                    .cells
                    .iter()
                    .for_each(|&cell| self.by_cell.entry(cell).or_default().push(id));
            }
        }
        Ok(())
    }
}
