//! Goes through a thread's run again, and logs by which spawn and which letters each member of its
//! crowd, and each offer, first came about.

use dynpar_model::Answer;
use dynpar_semantics::schedule::Choice;
use rustc_hash::FxHashMap;

use crate::alphabet::{CellId, ChildId, Effect, Letter};
use crate::class::{Loop, RunStep};
use crate::control::{Machine, Segment};
use crate::crowd::{
    Act, Change, ConfigId, CrowdEvent, Member, Outcome, Part, Response, StateSpace,
};

pub(super) type EntryId = u32;

/// Whether an access to the outside is a read or a write.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) enum Access {
    Write,
    Read,
}

/// One line of the log of a run.
pub(super) enum Entry {
    /// The owner takes an edge.
    Turn {
        choice: Choice,
        access: Option<Access>,
        spawns: Option<(ChildId, u32)>,
    },
    /// A cell holds a value. If it is free, that takes a write by a child.
    Letter {
        letter: Letter,
        free: bool,
        owner_reads: bool,
    },
    Adopt(ChildId, u32),
    /// The owner goes round the loop that it has just taken, this many times more.
    Repeat(Vec<Choice>, u64),
}

/// The entry at which a member or an offer first appeared, and the member that it came from.
#[derive(Clone, Copy)]
pub(super) struct Origin {
    pub(super) entry: EntryId,
    pub(super) from: Option<u32>,
}

#[derive(Default)]
pub(crate) struct Provenance {
    /// The word that the outside gives. The root has none.
    pub(super) word: Vec<Letter>,
    position: usize,
    run_steps: Vec<RunStep>,
    /// Each with the position in the word at which it happens.
    pub(super) entries: Vec<(Entry, usize)>,
    /// The entries that a schedule must have even if no child needs them.
    pub(super) required: Vec<EntryId>,
    pub(super) members: Vec<(Member, Origin)>,
    pub(super) offers: FxHashMap<Effect, Origin>,
    best: Vec<Member>,
    by_letter: FxHashMap<Letter, Vec<u32>>,
    by_cell: FxHashMap<CellId, Vec<u32>>,
    /// For each letter, how many of the members in `by_cell` have moved on it already.
    served: FxHashMap<Letter, usize>,
}

impl Provenance {
    pub(crate) fn along(word: Vec<Letter>) -> Provenance {
        Provenance { word, ..Provenance::default() }
    }

    /// Comes to the end of a run whose environment states are configurations. Many checks of a large model fail
    /// along one run of the root, so it goes on from where it is if it can.
    pub(super) fn follow(
        &mut self,
        run: &[RunStep],
        space: &mut StateSpace,
        machine: &mut Machine,
    ) -> Answer<()> {
        if !run.starts_with(&self.run_steps) {
            *self = Provenance::along(std::mem::take(&mut self.word));
        }
        for run_step in &run[self.run_steps.len()..] {
            space.budget.spend(4)?;
            self.run_steps.push(*run_step);
            match run_step.response {
                Some(response) => {
                    self.shared_run_step(run_step.segment, response, space, machine)?
                }
                None => self.own_steps(run_step.segment, None, None, machine)?,
            }
        }
        Ok(())
    }

    /// Goes to the end of the run's last loop, with each loop repeated. Says whether every loop can
    /// be repeated by the owner alone. The provenance must be new, and is of no use for another run.
    pub(crate) fn follow_loops(
        &mut self,
        run: &[RunStep],
        loops: &[Loop],
        space: &mut StateSpace,
        machine: &mut Machine,
    ) -> Answer<bool> {
        for Loop { body, repeats } in loops {
            if !needs_no_writer(&run[body.clone()]) {
                return Ok(false);
            }
            self.follow(&run[..body.end], space, machine)?;
            let mut choices = Vec::new();
            for segment in run[body.clone()].iter().filter_map(|run_step| run_step.segment) {
                let taken = machine.explain(segment)?.into_iter();
                choices.extend(taken.filter(|it| !it.idle).map(|it| it.choice));
            }
            let entry = self.entry(Entry::Repeat(choices, *repeats));
            self.required.push(entry);
        }
        Ok(true)
    }

    fn shared_run_step(
        &mut self,
        segment: Option<Segment>,
        (config, act, response): (ConfigId, Act, Response),
        space: &mut StateSpace,
        machine: &mut Machine,
    ) -> Answer<()> {
        if let Some(letter) = response.emits {
            self.position +=
                self.word[self.position..].iter().position(|it| *it == letter).unwrap_or(0);
        }
        let events =
            response.change.map_or(Ok(Vec::new()), |change| space.retrace(config, change))?;
        // A read of an owned cell comes after the release that it needs. All else comes first.
        if let (Some(letter), None, Some(to)) = (response.read, response.emits, response.to) {
            events.into_iter().try_for_each(|event| self.event(event, space))?;
            if space.is_free(to, letter.cell) {
                let entry = self.entry(Entry::Letter { letter, free: true, owner_reads: true });
                self.required.push(entry);
            }
            return self.own_steps(segment, None, None, machine);
        }
        let access = response
            .emits
            .map(|_| if matches!(act, Act::Write(..)) { Access::Write } else { Access::Read });
        let spawns = if let Some(Change::Join(child, level)) = response.change {
            Some((child, level))
        } else {
            None
        };
        let entry = self.entries.len() as EntryId;
        self.own_steps(segment, access, spawns, machine)?;
        if let Some((child, level)) = spawns {
            self.arrive(child, level, entry, space)?;
        }
        events.into_iter().try_for_each(|event| self.event(event, space))
    }

    fn own_steps(
        &mut self,
        segment: Option<Segment>,
        mut access: Option<Access>,
        mut spawns: Option<(ChildId, u32)>,
        machine: &mut Machine,
    ) -> Answer<()> {
        let Some(segment) = segment else { return Ok(()) };
        for taken in machine.explain(segment)? {
            let entry = self.entry(Entry::Turn {
                choice: taken.choice,
                access: access.take(),
                spawns: spawns.take(),
            });
            self.required.extend((!taken.idle).then_some(entry));
        }
        Ok(())
    }

    fn entry(&mut self, entry: Entry) -> EntryId {
        self.entries.push((entry, self.position));
        self.entries.len() as EntryId - 1
    }

    fn arrive(
        &mut self,
        child: ChildId,
        level: u32,
        entry: EntryId,
        space: &mut StateSpace,
    ) -> Answer<()> {
        let arrival = space.arrival(child, level, Part::Whole)?;
        self.absorb(&arrival, Origin { entry, from: None }, space)
    }

    fn event(&mut self, event: CrowdEvent, space: &mut StateSpace) -> Answer<()> {
        match event {
            CrowdEvent::Adopt { child, level } => {
                let entry = self.entry(Entry::Adopt(child, level));
                self.arrive(child, level, entry, space)
            }
            CrowdEvent::Letter { letter, free } => {
                let entry = self.entry(Entry::Letter { letter, free, owner_reads: false });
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
                            let outcome = space.advance(member, letter)?;
                            self.absorb(&outcome, Origin { entry, from: Some(from) }, space)?;
                        }
                    }
                }
            }
        }
    }

    fn absorb(&mut self, outcome: &Outcome, origin: Origin, space: &mut StateSpace) -> Answer<()> {
        for effect in &outcome.effects {
            self.offers.entry(*effect).or_insert(origin);
        }
        for &member in &outcome.members {
            if space.admit(member, &mut self.best)? {
                let (id, awaited) = (self.members.len() as u32, space.awaited(member));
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

/// Whether a loop, once taken, can be taken again with no write by another thread. It can if each
/// read sees the value of the access to its cell that comes before it, going round the loop.
fn needs_no_writer(body: &[RunStep]) -> bool {
    let mut last = FxHashMap::default();
    body.iter().chain(body).filter_map(|run_step| run_step.response).all(|(_, act, response)| {
        let (reach, letter, is_write) = match (act, response.read) {
            (Act::Write(reach, letter), _) => (reach, letter, true),
            (Act::Expect(reach, letter), _) | (Act::Read(reach, _), Some(letter)) => {
                (reach, letter, false)
            }
            (Act::Read(..) | Act::Wait | Act::Spawn(_) | Act::Fail(_), _) => return true,
        };
        last.insert((reach, letter.cell), letter).is_none_or(|before| is_write || before == letter)
    })
}
