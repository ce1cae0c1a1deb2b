//! Merges frames that no later step can tell apart. It is predicate abstraction without loss, in
//! which the predicates are the expressions that the rest of the routine evaluates.
//!
//! If all that is left to do with `a` and `b` is to test `a == b`, frames that agree on that test
//! have the same future, and one of them can stand for all. This turns a product of types into one
//! bit.
//!
//! Soundness: the *terms* of a node are found backwards, to a fixpoint. They determine every
//! expression on the node's edges, and every term of the next nodes, given the value that the edge
//! assigns. Frames that agree on all terms, and on all slots that are kept whole, are thus
//! bisimilar.

use std::cell::RefCell;

use dynpar_model::table::{Table, sort_dedup};
use dynpar_model::{Action, Answer, Branch, Budget, Edge, Expr, Node, Routine, Slot, Value};
use rustc_hash::FxHashMap;

use super::flow::{Flow, successors};

/// A node with more terms than this, or an expression that reads more slots, keeps whole values.
const MAX_TERMS: usize = 24;

type Slots = Vec<(Slot, Value)>;
/// What identifies a class of frames: the node, the slots that are needed whole, and the value of
/// each term, where `None` is a fault.
type Answers = (Node, Slots, Vec<Option<Value>>);

#[derive(Default)]
pub(super) struct Demands {
    terms: Table<Expr>,
    /// Only for nodes at which some slot is not needed whole.
    at: FxHashMap<Node, Demand>,
    representatives: RefCell<FxHashMap<Answers, Slots>>,
}

struct Demand {
    /// The slots that only the terms read.
    hidden: Vec<Slot>,
    terms: Vec<u32>,
}

impl Demands {
    pub(super) fn new(routine: &Routine, flow: &Flow, budget: &Budget) -> Answer<Demands> {
        if routine.slots == 0 {
            return Ok(Demands::default());
        }
        let mut analysis = Analysis { flow, terms: Table::default(), slots: Vec::new() };
        let mut asked: Vec<Vec<u32>> = vec![Vec::new(); routine.nodes as usize];
        let mut is_over_limit = vec![false; asked.len()];
        flow.backwards(|node| {
            let mut terms = asked[node as usize].clone();
            for (_, edge) in routine.edges_from(node) {
                let later = successors(edge).flat_map(|to| &asked[to as usize]);
                analysis.before(edge, later.copied(), &mut terms);
            }
            sort_dedup(&mut terms);
            budget.spend(1 + terms.len())?;
            is_over_limit[node as usize] |= terms.len() > MAX_TERMS;
            if is_over_limit[node as usize] {
                terms = analysis.whole(&terms);
            }
            Ok(std::mem::replace(&mut asked[node as usize], terms) != asked[node as usize])
        })?;
        let at = (0..)
            .zip(asked)
            .filter_map(|(node, terms)| Some((node, analysis.demand(terms)?)))
            .collect();
        Ok(Demands { terms: analysis.terms, at, representatives: RefCell::default() })
    }

    /// Replaces the live slots by the first ones met here that give the same answers.
    pub(super) fn merge(&self, node: Node, slots: &mut Slots) {
        let Some(demand) = self.at.get(&node) else { return };
        let get = |slot| {
            slots.iter().find(|(at, _)| *at == slot).map_or(Value::Hash, |(_, value)| value.clone())
        };
        let answers =
            demand.terms.iter().map(|&term| self.terms[term].evaluate(&get).ok()).collect();
        let whole =
            slots.iter().filter(|(slot, _)| !demand.hidden.contains(slot)).cloned().collect();
        *slots = self
            .representatives
            .borrow_mut()
            .entry((node, whole, answers))
            .or_insert_with(|| slots.clone())
            .clone();
    }
}

struct Analysis<'a> {
    flow: &'a Flow,
    /// Expressions over slots that are in no array.
    terms: Table<Expr>,
    /// The slots of each term.
    slots: Vec<Vec<Slot>>,
}

impl Analysis<'_> {
    /// Adds the terms that an edge needs before it, given the terms that are needed after it.
    fn before(&mut self, edge: &Edge, later: impl Iterator<Item = u32>, asked: &mut Vec<u32>) {
        let is_assigned = |slot: Slot| assigns(&edge.action, slot);
        for term in later {
            if self.slots[term as usize].iter().copied().any(is_assigned) {
                self.parts(&self.terms[term].clone(), &is_assigned, asked);
            } else {
                asked.push(term);
            }
        }
        edge.action.visit_expressions(&mut |expr| self.parts(expr, &|_| false, asked));
    }

    /// Adds as terms the largest parts of an expression that read no slot whose value is still
    /// unknown.
    fn parts(&mut self, expr: &Expr, is_unknown: &dyn Fn(Slot) -> bool, asked: &mut Vec<u32>) {
        if let Some(slots) = self.known_slots(std::iter::once(expr), is_unknown) {
            asked.extend((!slots.is_empty()).then(|| self.term(expr.clone(), slots)));
            return;
        }
        match expr {
            Expr::Constant(_) | Expr::Slot(_) => {}
            Expr::Element(first, index) => {
                // An array of one cell counts as a plain slot.
                self.parts(&Expr::Slot(*first), is_unknown, asked);
                self.parts(&index.position, is_unknown, asked);
            }
            Expr::Not(inner) | Expr::Negate(inner) | Expr::Fit(inner, _) => {
                self.parts(inner, is_unknown, asked)
            }
            Expr::Chain(first, rest) => {
                let operands =
                    || std::iter::once(&**first).chain(rest.iter().map(|(_, operand)| operand));
                let is_known = |count: &usize| {
                    self.known_slots(operands().take(count + 1), is_unknown).is_some()
                };
                let taken = (1..rest.len().min(MAX_TERMS)).take_while(is_known).last().unwrap_or(0);
                let prefix =
                    (taken > 0).then(|| Expr::Chain(first.clone(), rest[..taken].to_vec()));
                self.parts(prefix.as_ref().unwrap_or(first), is_unknown, asked);
                rest[taken..]
                    .iter()
                    .for_each(|(_, operand)| self.parts(operand, is_unknown, asked));
            }
        }
    }

    /// The slots of the expressions, if they are few, known, and in no array.
    fn known_slots<'e>(
        &self,
        exprs: impl Iterator<Item = &'e Expr>,
        is_unknown: &dyn Fn(Slot) -> bool,
    ) -> Option<Vec<Slot>> {
        let mut slots = Vec::new();
        exprs.for_each(|expr| expr.visit_slots(&mut |slot, _| slots.push(slot)));
        let is_plain = |&slot: &Slot| self.flow.is_scalar(slot) && !is_unknown(slot);
        (slots.len() <= MAX_TERMS && slots.iter().all(is_plain)).then_some(slots)
    }

    fn term(&mut self, expr: Expr, slots: Vec<Slot>) -> u32 {
        let (term, new) = self.terms.insert(expr);
        self.slots.extend(new.then_some(slots));
        term
    }

    /// The slots of the terms, each as a term of its own.
    fn whole(&mut self, terms: &[u32]) -> Vec<u32> {
        let slots: Vec<Slot> =
            terms.iter().flat_map(|&term| self.slots[term as usize].clone()).collect();
        let mut whole =
            slots.into_iter().map(|slot| self.term(Expr::Slot(slot), vec![slot])).collect();
        sort_dedup(&mut whole);
        whole
    }

    fn demand(&self, terms: Vec<u32>) -> Option<Demand> {
        let (whole, mut terms): (Vec<u32>, Vec<u32>) =
            terms.iter().partition(|&&it| matches!(self.terms[it], Expr::Slot(_)));
        let is_hidden = |slot: &Slot| !whole.iter().any(|&it| self.slots[it as usize] == [*slot]);
        terms.retain(|&term| self.slots[term as usize].iter().any(is_hidden));
        let hidden: Vec<Slot> = terms
            .iter()
            .flat_map(|&it| &self.slots[it as usize])
            .copied()
            .filter(is_hidden)
            .collect();
        (!hidden.is_empty()).then_some(Demand { hidden, terms })
    }
}

/// Whether the action may give the slot a new value, in this frame or in a branch's copy of it.
fn assigns(action: &Action, slot: Slot) -> bool {
    let binds = |branch: &Branch| branch.binding.as_ref().is_some_and(|(at, _)| *at == slot);
    action.assigns().contains(&slot)
        || matches!(action, Action::Assign(target, _) if target.slot == slot)
        || matches!(action, Action::Parallel(branches) if branches.iter().any(binds))
}
