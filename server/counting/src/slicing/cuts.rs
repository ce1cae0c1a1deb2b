//! Puts together the cuts of the tree, one for each kind of thread, into facts about any depth.
//!
//! Every real thread is the top of its own kind's cut, and unless it is the root or detached, a
//! child in the cut of its parent's kind. So a move is dead if no top takes it, or if no child does,
//! provided that every kind that matters for this has a cut.

use std::collections::{BTreeMap, BTreeSet};

use dynpar_model::{Answer, Budget};
use dynpar_runs::threads::{MoveId, PointId};
use rustc_hash::FxHashSet;

use super::outline::Outline;
use crate::family::Family;
use crate::laws::Laws;
use crate::slice::{Kind, Slice};
use crate::system::System;

/// What the search of one cut has found.
pub(super) struct Cut {
    pub(super) slice: Slice,
    pub(super) laws: Laws,
    /// By the top, and by its children.
    pub(super) tried: [FxHashSet<MoveId>; 2],
    pub(super) standstills: Vec<Family>,
}

pub(super) type Cuts = BTreeMap<Kind, Cut>;

/// Which vertices a kind's threads may come to, and which kinds they may start.
pub(super) struct Kin {
    pub(super) vertices: Vec<bool>,
    pub(super) children: BTreeSet<u32>,
}

pub(super) fn kin(outline: &Outline, budget: &Budget) -> Answer<BTreeMap<Kind, Kin>> {
    let of = |&kind: &Kind| {
        budget.spend(1 + outline.exits.len() / 8)?;
        let vertices = outline.reached_by([kind]);
        let exits = outline.exits.iter().zip(&vertices).filter(|it| *it.1);
        let children = exits.flat_map(|it| &it.0.children).copied().collect();
        Ok((kind, Kin { vertices, children }))
    };
    outline.births.keys().map(of).collect()
}

/// Adds what the cuts show to the system's dead moves and restless points.
pub(super) fn conclude(
    system: &mut System,
    outline: &Outline,
    cuts: &mut Cuts,
    budget: &Budget,
) -> Answer<()> {
    let (mut no_top, mut no_child) = (Vec::new(), vec![None]);
    for (kind, Kin { children, .. }) in kin(outline, budget)? {
        let is_missing = !cuts.contains_key(&kind);
        no_top.extend(is_missing.then_some(kind));
        let unseen =
            children.into_iter().filter(|&it| is_missing || system.threads.child(it).is_detached);
        no_child.extend(unseen.map(Some));
    }
    let spared = [outline.reached_by(no_top), outline.reached_by(no_child)];
    for (role, spared) in spared.iter().enumerate() {
        let mut dead = outline.moves_apart_from(spared);
        cuts.values().flat_map(|cut| &cut.tried[role]).for_each(|made| _ = dead.remove(made));
        system.dead.extend(dead);
    }
    loop {
        let known = system.restless.len();
        for (spared, induction) in spared.iter().zip([Induction::Upwards, Induction::Downwards]) {
            let waiting = outline.vertices().filter(|&at| {
                !spared[at as usize] && !outline.exits[at as usize].waiters.is_empty()
            });
            let mut restless = waiting.map(|at| outline.points[at]).collect();
            while induction.drop_unproved(system, cuts, &mut restless, budget)? {}
            system.restless.extend(restless);
        }
        if system.restless.len() == known {
            return Ok(());
        }
    }
}

/// How to show that in no standstill any thread is at one of some points. A tree is finite, so if
/// there were such threads, one would be lowest, and one would be highest.
#[derive(Clone, Copy)]
enum Induction {
    /// No top is at one of them unless one of its children is.
    Upwards,
    /// No child is at one of them unless its parent is.
    Downwards,
}

impl Induction {
    /// Drops the points for which the step of the induction fails, and says whether there were any.
    fn drop_unproved(
        self,
        system: &mut System,
        cuts: &mut Cuts,
        points: &mut FxHashSet<PointId>,
        budget: &Budget,
    ) -> Answer<bool> {
        let before = points.len();
        for cut in cuts.values_mut() {
            system.slice = Some(cut.slice.clone());
            std::mem::swap(&mut system.laws, &mut cut.laws);
            let judged =
                cut.standstills.iter().try_for_each(|it| self.judge(system, it, points, budget));
            std::mem::swap(&mut system.laws, &mut cut.laws);
            judged?;
        }
        Ok(points.len() < before)
    }

    fn judge(
        self,
        system: &mut System,
        family: &Family,
        points: &mut FxHashSet<PointId>,
        budget: &Budget,
    ) -> Answer<()> {
        let top = family.classes[0].head.point;
        match (self, points.contains(&top)) {
            (Induction::Upwards, true) => {
                if !system.standstills(family, &|child| points.contains(&child), budget)?.is_empty()
                {
                    points.remove(&top);
                }
            }
            (Induction::Downwards, false) => {
                for standstill in system.standstills(family, &|_| false, budget)? {
                    for (at, class) in standstill.classes.iter().enumerate().skip(1) {
                        if points.contains(&class.head.point)
                            && system.may_have(&standstill, at, budget)?
                        {
                            points.remove(&class.head.point);
                        }
                    }
                }
            }
            (Induction::Upwards, false) | (Induction::Downwards, true) => {}
        }
        Ok(())
    }
}
