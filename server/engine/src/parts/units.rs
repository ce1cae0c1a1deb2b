//! Which units share a routine or a variable, and so belong in one part.

use dynpar_model::table::sort_dedup;
use dynpar_model::{Check, ROOT, Reach, invariant_name};
use petgraph::unionfind::UnionFind;
use smallvec::SmallVec;

use super::opening::Opening;
use super::ties::{Id, Tie, Tied, Ties};

/// The units of one part, and all that they use.
#[derive(Default, PartialEq, Eq)]
pub(super) struct Group {
    /// The first of them. No other group has the same.
    pub(super) first: Unit,
    /// Positions in the opening, in rising order.
    pub(super) steps: SmallVec<[usize; 2]>,
    pub(super) runs_past_opening: bool,
    pub(super) invariants: Vec<Id>,
    /// Neither the root nor the invariants. With repeats.
    pub(super) routines: SmallVec<[Id; 4]>,
    pub(super) variables: Vec<Id>,
    pub(super) has_checks: bool,
}

/// How far below the root a thread is, which says whose locals it can name.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Depth {
    Root,
    Child,
    Deeper,
}

/// The steps of the opening are the first units. The rest of the root follows, then the invariants.
type Unit = usize;

/// The ties of the root's units: of each step of its opening, and then of its rest.
pub(super) fn of_root(opening: &Opening, ties: &mut Ties) -> Vec<Vec<Tie>> {
    let steps = (0..opening.steps.len()).map(|step| ties.of([opening.edge(step)]));
    let mut units = Vec::from_iter(steps);
    units.push(ties.of(opening.rest()));
    units
}

/// The groups, in the order of their first units. `None` if the model is to stay whole. The part of
/// the check `in_context` also gets all that must come to rest for a standstill.
pub(super) fn groups(
    ties: &Ties,
    (opening, of_root): (&Opening, &[Vec<Tie>]),
    in_context: Option<&Check>,
) -> Option<Vec<Group>> {
    let invariants = Vec::from_iter((0..).map_while(|number| ties.find(&invariant_name(number))));
    let rest = opening.steps.len();
    let mut walk = Walk::new(ties, rest + 1 + invariants.len())?;
    of_root.iter().enumerate().try_for_each(|(unit, own)| walk.follow(unit, own))?;
    for (unit, &invariant) in (rest + 1..).zip(&invariants) {
        walk.follow(unit, &ties.routine(invariant)?.ties)?;
    }
    let below_the_top = walk.used.len();
    walk.used.push((rest, walk.root, ties.routine(walk.root)?));
    for (unit, &invariant) in (rest + 1..).zip(&invariants) {
        walk.used.push((unit, invariant, ties.routine(invariant)?));
    }
    walk.link_readers();
    walk.link_to_rest(opening, in_context)?;

    let (mut groups, leaders) = (Vec::new(), walk.units.into_labeling());
    let mut numbers = vec![None; leaders.len()];
    let group_of = Vec::from_iter(leaders.iter().enumerate().map(|(first, &leader)| {
        *numbers[leader].get_or_insert_with(|| {
            groups.push(Group { first, ..Group::default() });
            groups.len() - 1
        })
    }));
    (0..rest).for_each(|step| groups[group_of[step]].steps.push(step));
    groups[group_of[rest]].runs_past_opening = true;
    walk.used.iter().for_each(|(unit, _, it)| groups[group_of[*unit]].has_checks |= it.has_checks);
    let (routines, tops) = walk.used.split_at(below_the_top);
    routines.iter().for_each(|&(unit, id, _)| groups[group_of[unit]].routines.push(id));
    tops[1..].iter().for_each(|&(unit, id, _)| groups[group_of[unit]].invariants.push(id));
    walk.named.iter().for_each(|&(unit, id)| groups[group_of[unit]].variables.push(id));
    groups.retain(|group| group.has_checks || !group.routines.is_empty());
    groups.iter_mut().for_each(|group| sort_dedup(&mut group.variables));
    (groups.len() > 1).then_some(groups)
}

struct Walk<'t> {
    ties: &'t Ties,
    root: Id,
    units: UnionFind<Unit>,
    /// For each routine, the last unit that led to it at each [`Depth`].
    visitors: Vec<[Option<Unit>; 3]>,
    pending: Vec<(Id, Depth)>,
    used: Vec<(Unit, Id, &'t Tied)>,
    /// Each access to a global or a local, by any thread.
    named: Vec<(Unit, Id)>,
    /// Those to a global or one of the root's locals, which are all that two units can share.
    shared: Vec<(Unit, Id)>,
    /// For each of those variables that is written, a unit that does it.
    writers: Vec<Option<Unit>>,
    root_joins: bool,
}

impl<'t> Walk<'t> {
    fn new(ties: &'t Ties, units: usize) -> Option<Self> {
        let (pending, used, named, shared, root_joins) = Default::default();
        let (visitors, writers) = (vec![[None; 3]; ties.len()], vec![None; ties.len()]);
        let (root, units) = (ties.find(&ROOT.into())?, UnionFind::new(units));
        Some(Walk {
            ties,
            root,
            units,
            visitors,
            pending,
            used,
            named,
            shared,
            writers,
            root_joins,
        })
    }

    /// Visits all that these ties of the root lead to. `None` if that includes the root itself,
    /// whose opening could then be taken twice.
    fn follow(&mut self, unit: Unit, own: &[Tie]) -> Option<()> {
        own.iter().for_each(|&tie| self.note(unit, Depth::Root, tie));
        while let Some((id, depth)) = self.pending.pop() {
            let routine = self.ties.routine(id).filter(|_| id != self.root)?;
            let visitors = &mut self.visitors[id as usize];
            // A check has one part. A routine without any may be in several.
            for &other in visitors.iter().flatten().filter(|_| routine.has_checks) {
                self.units.union(unit, other);
            }
            let last = visitors[depth as usize].replace(unit);
            if last.is_none_or(|last| !self.units.equiv(unit, last)) {
                self.used.push((unit, id, routine));
                routine.ties.iter().for_each(|&tie| self.note(unit, depth, tie));
            }
        }
        Some(())
    }

    fn note(&mut self, unit: Unit, depth: Depth, tie: Tie) {
        match tie {
            Tie::Access { reach, variable, writes } => {
                self.named.push((unit, variable));
                let is_shared = match reach {
                    Reach::Global => true,
                    Reach::Own => depth == Depth::Root,
                    Reach::Parent => depth == Depth::Child,
                };
                self.shared.extend(is_shared.then_some((unit, variable)));
                if is_shared
                    && writes
                    && let Some(other) = self.writers[variable as usize].replace(unit)
                {
                    self.units.union(unit, other);
                }
            }
            Tie::Starts(process) => {
                let below = if depth == Depth::Root { Depth::Child } else { Depth::Deeper };
                self.pending.push((process, below));
            }
            Tie::Calls(procedure) => self.pending.push((procedure, depth)),
            Tie::Joins => self.root_joins |= depth == Depth::Root,
        }
    }

    fn link_readers(&mut self) {
        for &(unit, variable) in &self.shared {
            if let Some(writer) = self.writers[variable as usize] {
                self.units.union(unit, writer);
            }
        }
    }

    /// Gives the rest of the root the forks that it needs. `None` if it needs more than those.
    fn link_to_rest(&mut self, opening: &Opening, in_context: Option<&Check>) -> Option<()> {
        let rest = opening.steps.len();
        let goes_on_after_join = self.root_joins && opening.ending.is_none();
        if let Some(check) = in_context {
            let routine = self.ties.find(&check.routine)?;
            self.units.union(rest, self.used.iter().find(|it| it.1 == routine)?.0);
        }
        if in_context.is_some()
            || goes_on_after_join && self.used_with(rest).any(|it| it.has_checks)
        {
            opening.forks().for_each(|fork| _ = self.units.union(rest, fork));
        }
        (!(goes_on_after_join && self.used_with(rest).any(|it| it.can_deadlock))).then_some(())
    }

    fn used_with(&self, unit: Unit) -> impl Iterator<Item = &'t Tied> {
        self.used.iter().filter(move |(other, ..)| self.units.equiv(unit, *other)).map(|it| it.2)
    }
}
