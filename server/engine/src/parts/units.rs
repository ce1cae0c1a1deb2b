//! Which units share a routine or a variable, and so belong in one part.

use std::sync::Arc;

use dynpar_model::{
    Action, Check, CheckKind, Edge, Model, Name, ROOT, Reach, Routine, SyncOp, invariant_name,
    named_in,
};
use petgraph::unionfind::UnionFind;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::opening::Opening;

/// The units of one part, and all that they use.
#[derive(Default)]
pub(super) struct Group<'m> {
    /// Positions in the opening, in rising order.
    pub(super) steps: Vec<usize>,
    pub(super) runs_past_opening: bool,
    pub(super) invariants: Vec<&'m Arc<Routine>>,
    /// Neither the root nor the invariants. With repeats.
    pub(super) routines: Vec<&'m Arc<Routine>>,
    pub(super) variables: Vec<&'m Name>,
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

/// `None` if the model is to stay whole. The part of the check `in_context` also gets all that must
/// come to rest for a standstill.
pub(super) fn groups<'m>(
    model: &'m Model,
    opening: &'m Opening,
    in_context: Option<&Check>,
) -> Option<Vec<Group<'m>>> {
    let invariants = (0..).map_while(|number| model.routines.get(&invariant_name(number)));
    let (invariants, rest) = (Vec::from_iter(invariants), opening.steps.len());
    let mut walk = Walk::new(model, rest + 1 + invariants.len());
    (0..rest).try_for_each(|step| walk.follow(step, [opening.edge(step)]))?;
    walk.follow(rest, opening.rest())?;
    (rest + 1..).zip(&invariants).try_for_each(|(unit, it)| walk.follow(unit, &it.edges))?;
    walk.used.push((rest, &opening.root));
    walk.used.extend((rest + 1..).zip(invariants.iter().copied()));
    walk.link_readers();
    walk.link_to_rest(opening, in_context)?;

    let leaders = walk.units.into_labeling();
    let mut groups = Vec::from_iter(leaders.iter().map(|_| Group::default()));
    (0..rest).for_each(|step| groups[leaders[step]].steps.push(step));
    groups[leaders[rest]].runs_past_opening = true;
    for &(unit, routine) in &walk.used {
        groups[leaders[unit]].has_checks |= !routine.checks.is_empty();
    }
    let (routines, tops) = walk.used.split_at(walk.used.len() - 1 - invariants.len());
    routines.iter().for_each(|&(unit, it)| groups[leaders[unit]].routines.push(it));
    tops[1..].iter().for_each(|&(unit, it)| groups[leaders[unit]].invariants.push(it));
    let mut named = FxHashSet::default();
    for (group, name) in walk.named.into_iter().map(|(unit, name)| (leaders[unit], name)) {
        groups[group].variables.extend(named.insert((group, name)).then_some(name));
    }
    groups.retain(|group| group.has_checks || !group.routines.is_empty());
    (groups.len() > 1).then_some(groups)
}

struct Walk<'m> {
    /// The model's, in a form that is quicker to look up.
    routines: FxHashMap<&'m str, &'m Arc<Routine>>,
    units: UnionFind<Unit>,
    /// For each routine, the last unit that led to it at each [`Depth`].
    visitors: FxHashMap<&'m str, [Option<Unit>; 3]>,
    used: Vec<(Unit, &'m Arc<Routine>)>,
    /// Each access to a global or a local, by any thread.
    named: Vec<(Unit, &'m Name)>,
    /// Those to a global or one of the root's locals, which are all that two units can share.
    shared: Vec<(Unit, &'m Name)>,
    /// For each of those variables that is written, a unit that does it.
    writers: FxHashMap<&'m Name, Unit>,
    root_joins: bool,
}

impl<'m> Walk<'m> {
    fn new(model: &'m Model, units: usize) -> Self {
        let (used, named, shared, writers, root_joins) = Default::default();
        let visitors = FxHashMap::with_capacity_and_hasher(model.routines.len(), FxBuildHasher);
        let units = UnionFind::new(units);
        let routines = model.routines.iter().map(|(name, routine)| (&**name, routine)).collect();
        Walk { routines, units, visitors, used, named, shared, writers, root_joins }
    }

    /// Visits all that these edges of the root lead to. `None` if that includes the root itself,
    /// whose opening could then be taken twice.
    fn follow(&mut self, unit: Unit, edges: impl IntoIterator<Item = &'m Edge>) -> Option<()> {
        let mut pending = Vec::new();
        edges.into_iter().for_each(|edge| self.note(unit, Depth::Root, edge, &mut pending));
        while let Some((routine, depth)) = pending.pop() {
            let routine = routine.filter(|routine| &*routine.name != ROOT)?;
            let visitors = self.visitors.entry(&routine.name).or_default();
            // A check has one part. A routine without any may be in several.
            for &other in visitors.iter().flatten().filter(|_| !routine.checks.is_empty()) {
                self.units.union(unit, other);
            }
            let last = visitors[depth as usize].replace(unit);
            if last.is_none_or(|last| !self.units.equiv(unit, last)) {
                self.used.push((unit, routine));
                routine.edges.iter().for_each(|edge| self.note(unit, depth, edge, &mut pending));
            }
        }
        Some(())
    }

    fn note(
        &mut self,
        unit: Unit,
        depth: Depth,
        Edge { action, .. }: &'m Edge,
        pending: &mut Vec<(Option<&'m Arc<Routine>>, Depth)>,
    ) {
        let find = |name: &str| self.routines.get(name).copied();
        if let Some(place) = action.place() {
            self.named.push((unit, &place.variable));
            let is_shared = match place.reach {
                Reach::Global => true,
                Reach::Own => depth == Depth::Root,
                Reach::Parent => depth == Depth::Child,
            };
            if is_shared {
                self.shared.push((unit, &place.variable));
                let other = action.writes().and_then(|it| self.writers.insert(&it.variable, unit));
                other.into_iter().for_each(|other| _ = self.units.union(unit, other));
            }
        } else if let Some(children) = action.children() {
            let below = if depth == Depth::Root { Depth::Child } else { Depth::Deeper };
            pending.push((find(children.process), below));
        } else if let Some(term) = action.call() {
            named_in(term, &mut |name| pending.push((find(name), depth)));
        }
        self.root_joins |= depth == Depth::Root && matches!(action, Action::Sync(SyncOp::Join));
    }

    fn link_readers(&mut self) {
        for (unit, variable) in &self.shared {
            if let Some(&writer) = self.writers.get(variable) {
                self.units.union(*unit, writer);
            }
        }
    }

    /// Gives the rest of the root the forks that it needs. `None` if it needs more than those.
    fn link_to_rest(&mut self, opening: &Opening, in_context: Option<&Check>) -> Option<()> {
        let rest = opening.steps.len();
        let goes_on_after_join = self.root_joins && opening.ending.is_none();
        if let Some(check) = in_context {
            self.units.union(rest, self.used.iter().find(|it| it.1.name == check.routine)?.0);
        }
        if in_context.is_some() || goes_on_after_join && self.checks_with(rest).next().is_some() {
            opening.forks().for_each(|fork| _ = self.units.union(rest, fork));
        }
        let can_deadlock = || self.checks_with(rest).any(|kind| kind == CheckKind::Deadlock);
        (!(goes_on_after_join && can_deadlock())).then_some(())
    }

    fn checks_with(&self, unit: Unit) -> impl Iterator<Item = CheckKind> {
        let used = self.used.iter().filter(move |(other, _)| self.units.equiv(unit, *other));
        used.flat_map(|(_, routine)| routine.checks.iter().copied())
    }
}
