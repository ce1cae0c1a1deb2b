//! The searches one at a time, on random automata with no shared memory. In the race, the forward
//! search would decide nearly all of these before the others began.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use dynpar_model::{
    Action, Automaton, Budget, CheckKind, Edge, Model, ROOT, Routine, Signature, Start, StoreOp,
};

use super::index::{Direction, SubsumptionIndex};
use super::*;
use crate::alphabet::CheckId;
use crate::class::{EnvState, Environment, RunStep};
use crate::control::{Machine, Segment};
use crate::crowd::{Act, EffectSet, Response};
use crate::net::Marking;
use crate::plan::{Options, Plan};
use fastrand::Rng;

const COUNTERS: u32 = 5;

/// Most rules give what they take, as they do in real nets, so that there are invariants.
fn operations(rng: &mut Rng, channels: bool) -> Vec<StoreOp> {
    let mut operations = Vec::new();
    for _ in 0..rng.u32(1..=2) {
        let (amount, by_channel) = (rng.u64(1..=2), channels && rng.bool());
        for takes in [true, false].into_iter().skip(usize::from(rng.u32(..8) == 0)) {
            let (counter, channel) = (rng.u32(..COUNTERS), rng.u32(..2));
            let message = if rng.bool() { "a" } else { "b" }.into();
            operations.push(
                match (takes, if takes { by_channel } else { channels && rng.bool() }) {
                    (true, true) => StoreOp::Receive { channel, message },
                    (false, true) => StoreOp::Send { channel, message },
                    (true, false) => StoreOp::Take { counter, amount },
                    (false, false) => StoreOp::Add { counter, amount: amount + rng.u64(..8) / 7 },
                },
            );
        }
    }
    operations
}

fn automaton(seed: u64, channels: bool) -> Model {
    let rng = &mut Rng::with_seed(seed);
    let (nodes, checks) = (rng.u32(1..=3), 3);
    let edge = |at: u32| {
        let (action, mut stores) = (Action::Skip, operations(rng, channels));
        let action = if at < checks { Action::Hash { check: at } } else { action };
        if at < checks {
            stores.insert(0, StoreOp::Take { counter: rng.u32(..COUNTERS), amount: rng.u64(..8) });
        }
        Edge {
            from: rng.u32(..nodes),
            to: rng.u32(..nodes),
            action,
            site: None,
            fault: None,
            stores,
        }
    };
    let mut edges: Vec<Edge> = (0..checks + 4 * nodes + 4).map(edge).collect();
    edges.sort_by_key(|edge| edge.from);
    let name = |number: u32| number.to_string().into();
    let automaton = Automaton {
        states: (0..nodes).map(name).collect(),
        counters: (0..COUNTERS).map(|it| (name(it), rng.u64(..4))).collect(),
        channels: (0..2).map(name).collect(),
        stack: Vec::new(),
    };
    let routine = Routine {
        name: ROOT.into(),
        signature: Signature::default(),
        slots: 0,
        entry: 0,
        nodes,
        edges,
        sites: Vec::new(),
        awaits: Vec::new(),
        checks: vec![CheckKind::Hash; checks as usize],
        automaton: Some(automaton),
    };
    Model { routines: BTreeMap::from([(ROOT.into(), Arc::new(routine))]), ..Model::default() }
}

/// Wants every check, and tries each run that it is given on the stores.
#[derive(Default)]
struct Failures(BTreeSet<CheckId>);

impl Environment for Failures {
    fn start(&mut self) -> EnvState {
        0
    }

    fn responses(
        &mut self,
        _: EnvState,
        act: Act,
        _: &Machine,
        responses: &mut Vec<Response>,
    ) -> Answer<()> {
        if let Act::Fail(check) = act {
            responses.push(Response {
                read: None,
                emits: None,
                change: None,
                to: None,
                effect_set: check + 1,
            });
        }
        Ok(())
    }

    fn wants(&self, effect_set: EffectSet) -> bool {
        !self.0.contains(&(effect_set - 1))
    }

    fn reached(
        &mut self,
        effect_set: EffectSet,
        run: Option<&[RunStep]>,
        machine: &mut Machine,
    ) -> Answer<()> {
        let net = crate::net::Net::new(&machine.process().routines[0])?;
        let mut marking = net.initial.clone();
        for run_step in run.expect("a short run") {
            if let Some(Segment::Move { from, index, .. }) = run_step.segment {
                let moves = machine.moves(from)?;
                let rule = net.rule(machine.stores(&moves[index as usize]))?;
                marking = marking.after(&rule.exact)?.expect("a possible rule");
            }
        }
        assert!(self.0.insert(effect_set - 1));
        Ok(())
    }
}

/// The checks that the search finds, and whether it came to its end.
fn failures(
    model: &Model,
    search: impl CoverabilitySearch + 'static,
    work: u64,
) -> (BTreeSet<u32>, bool) {
    let budget = Budget::unlimited().allowance(work);
    let process = Plan::new(model, &Options::default(), &budget).expect("a plan").first;
    let (alphabet, mut env) = (std::rc::Rc::default(), Failures::default());
    let outcome =
        Machine::new(process, Clone::clone(&alphabet), budget.clone()).and_then(|mut machine| {
            let entry = machine.start(&Start::default())?;
            let mut product = Product { machine: &mut machine, env: &mut env, budget };
            let mut searches: Searches = vec![(0, Box::new(search))];
            interleave(&mut Thread::graph(&mut product, entry)?, &mut searches, u64::MAX).map(drop)
        });
    assert!(matches!(outcome, Ok(()) | Err(dynpar_model::Stop::Work)), "{outcome:?}");
    (env.0.into_iter().map(|it| alphabet.name_check(it).ordinal).collect(), outcome.is_ok())
}

fn searches_agree(channels: bool) {
    let (mut reachable, mut safe) = (0, 0);
    for seed in 0..200 {
        let model = automaton(seed, channels);
        let answers = [
            failures(&model, Forward::default(), 100_000),
            failures(&model, Backward::new(true), 2_000_000),
            failures(&model, Backward::new(false), 500_000),
        ];
        let all: BTreeSet<u32> = answers.iter().flat_map(|it| &it.0).copied().collect();
        let mut complete = answers.iter().filter(|it| it.1);
        assert!(complete.all(|it| it.0 == all), "seed {seed}: {answers:?}");
        if answers[1].1 && answers[2].1 {
            (reachable, safe) = (reachable + all.len(), safe + 3 - all.len());
        }
    }
    assert!(reachable.min(safe) > 100, "{reachable} reachable and {safe} safe");
}

#[test]
fn on_counters_the_searches_agree_with_and_without_pruning() {
    searches_agree(false);
}

#[test]
fn on_channels_the_searches_agree_with_and_without_pruning() {
    searches_agree(true);
}

#[test]
fn the_index_finds_what_a_scan_does() {
    let (mut rng, budget) = (Rng::with_seed(1), Budget::unlimited());
    let (mut index, mut all) = (SubsumptionIndex::default(), Vec::<Marking>::new());
    for _ in 0..1000 {
        let mut marking = Marking::default();
        (0..rng.u32(..6)).for_each(|_| marking.set(32 * rng.u32(..6), rng.u64(..4)));
        for direction in [Direction::Below, Direction::Above] {
            let mut found = BTreeSet::new();
            let query = (direction, &marking);
            index.any((0, 0), query, &budget, |id| Ok(!found.insert(id))).expect("no limit");
            let scanned = (0..).zip(&all).filter(|(_, other)| match direction {
                Direction::Below => other.is_within(&marking),
                Direction::Above => marking.is_within(other),
            });
            assert_eq!(found, scanned.map(|it| it.0).collect());
        }
        index.add((0, 0), marking.clone());
        all.push(marking);
    }
}
