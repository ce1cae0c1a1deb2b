//! Which slices to search for some doubts.

use std::collections::{BTreeMap, BTreeSet};

use dynpar_model::{Answer, Budget, Program};
use dynpar_runs::threads::Threads;

use super::cone::{Cone, cones};
use super::cuts::kin;
use super::doubts::Doubt;
use super::outline::Outline;
use crate::slice::{Extent, Slice};

pub(super) struct Plan {
    /// The cuts come first, and then the small slices. Those for circles of locks seldom help, and come last.
    pub(super) tasks: Vec<Task>,
    /// Whether a larger `width` would give no other slice.
    pub(super) is_complete: bool,
}

pub(super) struct Task {
    pub(super) slice: Slice,
    pub(super) doubts: Vec<Doubt>,
    /// Whether it leaves nothing out, so that the ladder on the whole model does the same.
    pub(super) is_whole: bool,
}

/// With the first `width` cones of each doubt.
pub(super) fn plan(
    doubts: &BTreeSet<Doubt>,
    width: usize,
    (outline, threads, program): (&Outline, &mut Threads, &dyn Program),
    budget: &Budget,
) -> Answer<Plan> {
    let (mut groups, mut nested) = (BTreeMap::<Cone, BTreeSet<Doubt>>::new(), BTreeSet::new());
    let (whole, mut is_complete) = (Cone::whole(outline, threads), true);
    for doubt in doubts {
        // A cycle in the order of locks is mostly a real circle, which no slice rules out.
        let width = if matches!(doubt, Doubt::Lock(_)) { width.saturating_sub(2) } else { width };
        let cones = cones(doubt, (width, &whole), (outline, threads, program), budget)?;
        is_complete &= cones.len() < width;
        for cone in cones {
            let flat = Cone { globals: cone.globals.clone(), ..Cone::default() };
            nested.extend(doubt.vertex().filter(|_| flat != cone));
            for cone in [flat, cone].into_iter().filter(|it| *it != Cone::default()) {
                groups.entry(cone).or_default().insert(doubt.clone());
            }
        }
    }
    let mut tasks = Vec::new();
    for (cone, doubts) in groups {
        budget.spend(1 + outline.exits.len() / 4)?;
        let slice = slice(outline, &cone, &doubts);
        let is_whole = slice.dropped.is_empty() && cone == whole;
        tasks.push(Task { slice, doubts: doubts.into_iter().collect(), is_whole });
    }
    let all = if nested.is_empty() { BTreeMap::new() } else { kin(outline, budget)? };
    let doubted = all.iter().filter(|it| nested.iter().any(|&at| it.1.vertices[at as usize]));
    let doubted = BTreeSet::from_iter(doubted.map(|it| *it.0));
    for (&kind, kin) in &all {
        if doubted.contains(&kind) || kin.children.iter().any(|&it| doubted.contains(&Some(it))) {
            let slice = Slice {
                extent: Extent::Cut(kind),
                cells: whole.locals.iter().copied().collect(),
                dropped: Vec::new(),
                has_standstills: threads.profile().has_deadlock_checks,
            };
            tasks.push(Task { slice, doubts: Vec::new(), is_whole: false });
        }
    }
    tasks.sort_by_key(|Task { slice, doubts, .. }| {
        (!slice.is_cut(), doubts.iter().all(|it| matches!(it, Doubt::Lock(_))), slice.cells.len())
    });
    Ok(Plan { tasks, is_complete })
}

/// A kind is left out only if neither it nor any below it changes a tracked cell, or is in doubt.
fn slice(outline: &Outline, cone: &Cone, doubts: &BTreeSet<Doubt>) -> Slice {
    let cells = Vec::from_iter(cone.globals.union(&cone.locals).copied());
    let writers = cells.iter().filter_map(|cell| outline.writers.get(cell)).flatten().copied();
    let matters = outline.leading_to(writers.chain(doubts.iter().filter_map(Doubt::vertex)));
    let dropped = outline.births.iter().filter(|it| !matters[*it.1 as usize]);
    Slice {
        extent: if cone.joins || !cone.locals.is_empty() { Extent::Tree } else { Extent::Flat },
        cells,
        dropped: dropped.filter_map(|it| *it.0).collect(),
        has_standstills: doubts.iter().any(|doubt| matches!(doubt, Doubt::Standstill(_))),
    }
}
