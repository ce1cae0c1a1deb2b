//! Intersection types. A *claim* says of a procedure value: given arguments that meet these needs,
//! a call in this context can have this outcome. A *behaviour* is a set of claims, and stands for
//! every closure of which they are true. There are finitely many of both for each type of the model.

use dynpar_model::table::{Table, sort_dedup};
use dynpar_model::{Answer, Budget};
use rustc_hash::FxHashMap;

use super::terms::ValueId;
use crate::class::EnvState;
use crate::control::Exit;
use crate::crowd::EffectSet;

pub(super) type Behaviour = u32;
pub(super) type ArgumentsId = u32;

/// The behaviour with no claims: nothing is known that the closure can do.
pub(super) const NOTHING: Behaviour = 0;

/// What a call depends on, besides its arguments.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct Context {
    pub(super) state: EnvState,
    /// The thread ends with the call, so its returns are left out, which makes more closures alike.
    ///
    /// Soundness: every caller up to the thread's own only returns afterwards, with no step that
    /// can fail. The crowd can make its last moves before the return.
    pub(super) is_last: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Outcome {
    Returns(Exit, EnvState),
    Brings(EffectSet),
}

/// What is known of an argument, or what a claim needs of one.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Argument {
    Value(ValueId),
    Procedure(Behaviour),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct Claim {
    pub(super) context: Context,
    shape: u32,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Shape {
    Ends(Outcome),
    Needs(Argument, u32),
}

pub(super) struct Claims {
    shapes: Table<Shape>,
    /// Each is sorted, so the claims about one context are together.
    behaviours: Table<Vec<Claim>>,
    pub(super) arguments: Table<Vec<Argument>>,
    applied: FxHashMap<(Behaviour, ArgumentsId), Behaviour>,
}

impl Default for Claims {
    fn default() -> Self {
        Claims {
            shapes: Table::default(),
            behaviours: Table::starting_with([Vec::new()]),
            arguments: Table::default(),
            applied: FxHashMap::default(),
        }
    }
}

impl Claims {
    pub(super) fn claim(
        &mut self,
        needs: &[Argument],
        context: Context,
        outcome: Outcome,
    ) -> Claim {
        let end = self.shapes.id(Shape::Ends(outcome));
        let shape = needs.iter().rfold(end, |rest, need| self.shapes.id(Shape::Needs(*need, rest)));
        Claim { context, shape }
    }

    pub(super) fn behaviour(&mut self, mut claims: Vec<Claim>) -> Behaviour {
        sort_dedup(&mut claims);
        self.behaviours.id(claims)
    }

    pub(super) fn of(&self, behaviour: Behaviour) -> &[Claim] {
        &self.behaviours[behaviour]
    }

    pub(super) fn about(&self, behaviour: Behaviour, context: Context) -> &[Claim] {
        let all = self.of(behaviour);
        let rest = &all[all.partition_point(|claim| claim.context < context)..];
        &rest[..rest.partition_point(|claim| claim.context == context)]
    }

    /// What is left of a claim after its first arguments, if they meet its needs.
    pub(super) fn given(&self, mut claim: Claim, arguments: &[Argument]) -> Option<Claim> {
        for &argument in arguments {
            match self.shapes[claim.shape] {
                Shape::Needs(need, rest) if self.meets(argument, need) => claim.shape = rest,
                Shape::Needs(..) | Shape::Ends(_) => return None,
            }
        }
        Some(claim)
    }

    fn meets(&self, argument: Argument, need: Argument) -> bool {
        match (argument, need) {
            (Argument::Procedure(_), Argument::Procedure(NOTHING)) => true,
            (Argument::Procedure(has), Argument::Procedure(needs)) if has != needs => {
                let has = self.of(has);
                self.of(needs).iter().all(|claim| has.binary_search(claim).is_ok())
            }
            _ => argument == need,
        }
    }

    pub(super) fn all_meet(&self, arguments: ArgumentsId, needs: ArgumentsId) -> bool {
        let mut pairs = self.arguments[arguments].iter().zip(&self.arguments[needs]);
        pairs.all(|(argument, need)| self.meets(*argument, *need))
    }

    pub(super) fn values_of(&mut self, arguments: ArgumentsId) -> ArgumentsId {
        let values = self.arguments[arguments].iter().filter(|it| matches!(it, Argument::Value(_)));
        self.arguments.id(values.copied().collect())
    }

    pub(super) fn outcome(&self, mut claim: Claim) -> Outcome {
        loop {
            match self.shapes[claim.shape] {
                Shape::Ends(outcome) => return outcome,
                Shape::Needs(_, rest) => claim.shape = rest,
            }
        }
    }

    pub(super) fn needs(&self, mut claim: Claim) -> impl Iterator<Item = Argument> + '_ {
        std::iter::from_fn(move || {
            let Shape::Needs(need, rest) = self.shapes[claim.shape] else { return None };
            claim.shape = rest;
            Some(need)
        })
    }

    /// The behaviour of a closure once it has been given more arguments.
    pub(super) fn apply(
        &mut self,
        head: Behaviour,
        arguments: ArgumentsId,
        budget: &Budget,
    ) -> Answer<Behaviour> {
        if self.arguments[arguments].is_empty() {
            return Ok(head);
        }
        if let Some(&known) = self.applied.get(&(head, arguments)) {
            return Ok(known);
        }
        budget.spend(1 + self.of(head).len() / 2)?;
        let given = &self.arguments[arguments];
        let left = self.of(head).iter().filter_map(|claim| self.given(*claim, given)).collect();
        let behaviour = self.behaviour(left);
        self.applied.insert((head, arguments), behaviour);
        Ok(behaviour)
    }
}
