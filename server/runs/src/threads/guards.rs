//! An index of the ways that leave a point, by the value that each must read first.
//!
//! A state of an automaton may have thousands of rules, of which a given memory allows a few.
//!
//! Soundness: a way is left out only if the first thing that it does, but for entering an atomic
//! step, is to read a cell that holds another value than the rule names. It then gives no step.

use std::ops::Range;
use std::rc::Rc;

use dynpar_model::table::sort_dedup;
use dynpar_model::{Action, Answer, Budget};

use super::graph::{Op, Query, Threads, Way};
use super::memory::{Content, ContentId, Var, View};
use super::point::PointId;

/// Up to so many ways, it is quicker to try each.
const FEW_WAYS: usize = 8;

/// A cell, and what it must hold.
pub(crate) type Guard = (Var, ContentId);

#[derive(Default)]
pub(crate) struct Guards {
    /// The ways that have no guard.
    pub(crate) others: Vec<usize>,
    /// The ways that have one, sorted by it.
    pub(crate) guarded: Vec<(Guard, usize)>,
    /// The cells that the guards read.
    vars: Vec<Var>,
}

impl Threads<'_> {
    /// The ways that leave a point, in order, less some that the memory, if known, does not allow.
    pub(super) fn ways_in(
        &mut self,
        point: PointId,
        view: Option<View>,
        budget: &Budget,
    ) -> Answer<impl Iterator<Item = usize> + use<>> {
        let all = self.exits(point, budget)?;
        let Some(view) = view.filter(|_| all.len() > FEW_WAYS) else {
            return Ok(all.chain(Vec::new()));
        };
        let guards = self.guards(point, budget)?;
        let mut ways = guards.others.clone();
        budget.spend(guards.vars.len())?;
        for &var in &guards.vars {
            let met = (var, self.memories.read(view.of(var.reach), var.cell));
            let rest = &guards.guarded[guards.guarded.partition_point(|it| it.0 < met)..];
            ways.extend(rest.iter().take_while(|it| it.0 == met).map(|it| it.1));
        }
        ways.sort_unstable();
        Ok(Range::default().chain(ways))
    }

    pub(crate) fn guards(&mut self, point: PointId, budget: &Budget) -> Answer<Rc<Guards>> {
        if let Some(known) = &self.info(point).guards {
            return Ok(known.clone());
        }
        let mut guards = Guards::default();
        for way in self.exits(point, budget)? {
            let first = self.first_inside(way, budget)?.unwrap_or(way);
            match self.guard(first)? {
                Some(guard) => guards.guarded.push((guard, way)),
                None => guards.others.push(way),
            }
        }
        guards.guarded.sort_unstable();
        guards.vars.extend(guards.guarded.iter().map(|((var, _), _)| *var));
        sort_dedup(&mut guards.vars);
        Ok(self.infos[point as usize].guards.insert(Rc::new(guards)).clone())
    }

    /// If a way only enters an atomic step, and there is then one way on: that one.
    fn first_inside(&mut self, way: usize, budget: &Budget) -> Answer<Option<usize>> {
        let Way::Move(id) = self.ways[way] else { return Ok(None) };
        let made = self.made(id);
        let only_moves = made.op == Op::None && made.fails.is_none() && !made.is_cut;
        let Some(inside) = made.to.filter(|&to| only_moves && self.info(to).is_atomic) else {
            return Ok(None);
        };
        let ways = self.exits(inside, budget)?;
        Ok((ways.len() == 1).then_some(ways.start))
    }

    fn guard(&mut self, way: usize) -> Answer<Option<Guard>> {
        let Way::Ask(Query::Content(var), asking) = &self.ways[way] else { return Ok(None) };
        let (walk, choice) = &**asking;
        let Action::Expect(place, value) = &self.walker.edge(&walk.point, choice).1.action else {
            return Ok(None);
        };
        let (name, value) = (place.variable.clone(), value.clone());
        let is_initial = self.walker.interpreter.variable(&name)?.initial == value;
        let content = if is_initial { Content::Initial } else { Content::Value(value) };
        Ok(Some((*var, self.memories.number(content))))
    }
}
