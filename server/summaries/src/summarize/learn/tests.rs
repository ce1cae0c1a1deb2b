//! The paper's loop against the direct build, on pushdown children, which both can do.

use std::sync::Arc;

use dynpar_model::{
    Action, Answer, Automaton, Budget, Domain, Edge, Expr, Model, Name, Place, ROOT, Reach,
    Routine, Scope, Signature, Start, StoreOp, Value, Variable,
};

use super::learn;
use crate::Queries;
use crate::control::{ByName, Machine};
use crate::crowd::{Owner, StateSpace};
use crate::memo::Memo;
use crate::plan::Options;
use crate::recipes::is_within;
use crate::summarize::build::build;
use fastrand::Rng;

const STATES: u32 = 4;

fn access(reach: Reach, writes: bool, value: i64) -> Action {
    let (place, value) = (Place { reach, variable: "x".into(), index: None }, Value::Number(value));
    match writes {
        true => Action::Write { place, value: Expr::Constant(value), hash: None },
        false => Action::Expect(place, value),
    }
}

fn rule(from: u32, to: u32, action: Action, stores: Vec<StoreOp>) -> Edge {
    Edge { from, to, action, site: None, fault: None, stores }
}

fn automaton(name: &str, mut edges: Vec<Edge>) -> (Name, Arc<Routine>) {
    edges.sort_by_key(|edge| edge.from);
    let states = (0..STATES).map(|state| state.to_string().into()).collect();
    let routine = Routine {
        name: name.into(),
        signature: Signature::default(),
        slots: 0,
        entry: 0,
        nodes: STATES,
        edges,
        sites: Vec::new(),
        awaits: Vec::new(),
        checks: Vec::new(),
        automaton: Some(Automaton { states, ..Automaton::default() }),
    };
    (name.into(), Arc::new(routine))
}

/// A random child, of a root that reads and writes every value.
fn model(rng: &mut Rng) -> Model {
    let spawn = Action::Spawn { process: "child".into(), arguments: Vec::new(), origin: None };
    let accesses = (0..8).map(|it| access(Reach::Own, it < 4, it % 4));
    let root = accesses.chain([spawn]).map(|action| rule(0, 0, action, Vec::new())).collect();
    let child = (0..12).map(|number| {
        let mut word =
            |most| (0..rng.u32(0..=most)).map(|_| ["A", "B"][rng.usize(..2)].into()).collect();
        let stack = StoreOp::Stack { pop: word(1), push: word(2) };
        let action = access(Reach::Parent, rng.u32(..4) == 0, rng.i64(0..4));
        rule(number % STATES, rng.u32(..STATES), action, vec![stack])
    });
    let (domain, initial) = (Domain::Range(0, 3), Value::Number(0));
    let x = Variable {
        name: "x".into(),
        scope: Scope::Local,
        kind: <_>::default(),
        domain,
        initial,
        length: None,
    };
    Model {
        routines: [automaton(ROOT, root), automaton("child", child.collect())].into(),
        variables: [("x".into(), Arc::new(x))].into(),
    }
}

#[test]
fn the_loop_learns_the_recipes_that_are_built() -> Answer<()> {
    let (budget, starts, mut large) = (Budget::unlimited(), [Start::default()], 0);
    for seed in 0..120 {
        let model = model(&mut Rng::with_seed(seed));
        let memo = Memo::new(&model, Options::default(), budget.clone());
        let owner = Owner { process: memo.process(Some(&"child".into()))?, level: 0 };
        let both = budget.attempt(60_000, |budget| {
            let mut space = StateSpace::new(&memo, budget.clone());
            let mut machine =
                Machine::new(owner.process.clone(), space.alphabet.clone(), budget.clone())?;
            let (built, _) = build(&mut space, &mut machine, &owner, &starts, &mut ByName, budget)?;
            Ok((built, learn(&mut space, &mut machine, &owner, &starts)?.0))
        })?;
        // A few children have very many recipes.
        let Some((built, learned)) = both else {
            continue;
        };
        assert!(is_within(&built, &learned, &budget)?, "seed {seed}: a recipe is missing");
        assert!(is_within(&learned, &built, &budget)?, "seed {seed}: a recipe is false");
        large += usize::from(built.states.len() > 3);
    }
    assert!(large > 15, "only {large} children have recipes worth comparing");
    Ok(())
}
