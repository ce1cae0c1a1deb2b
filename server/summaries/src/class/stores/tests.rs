//! The searches one at a time, on random automata with no shared memory. In the race, the forward
//! search would decide nearly all of these before the others began.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use dynpar_model::{
    Action, Automaton, Budget, CheckKind, Edge, Model, ROOT, Routine, Signature, Start, StoreOp,
};
use fastrand::Rng;

use super::shelf::{Shelf, Toward};
use super::*;
use crate::alphabet::CheckId;
use crate::class::{Side, SideState, Stride};
use crate::control::{Leg, Machine};
use crate::crowd::{Act, News, Turn};
use crate::net::Holding;
use crate::plan::{Options, Plan};

const COUNTERS: u32 = 5;

/// Most rules give what they take, as they do in real nets, so that there are invariants.
fn operations(rng: &mut Rng, channels: bool) -> Vec<StoreOp> {
    let mut operations = Vec::new();
    for _ in 0..rng.u32(1..=2) {
        let (amount, by_mail) = (rng.u64(1..=2), channels && rng.bool());
        for takes in [true, false].into_iter().skip(usize::from(rng.u32(..8) == 0)) {
            let (counter, channel) = (rng.u32(..COUNTERS), rng.u32(..2));
            let message = if rng.bool() { "a" } else { "b" }.into();
            operations.push(match (takes, if takes { by_mail } else { channels && rng.bool() }) {
                (true, true) => StoreOp::Receive { channel, message },
                (false, true) => StoreOp::Send { channel, message },
                (true, false) => StoreOp::Take { counter, amount },
                (false, false) => StoreOp::Add { counter, amount: amount + rng.u64(..8) / 7 },
            });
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

impl Side for Failures {
    fn start(&mut self) -> SideState {
        0
    }

    fn turns(&mut self, _: SideState, act: Act, _: &Machine, turns: &mut Vec<Turn>) -> Answer<()> {
        if let Act::Fail(check) = act {
            turns.push(Turn { read: None, emits: None, change: None, to: None, news: check + 1 });
        }
        Ok(())
    }

    fn wants(&self, news: News) -> bool {
        !self.0.contains(&(news - 1))
    }

    fn reached(&mut self, news: News, run: Option<&[Stride]>, machine: &mut Machine) -> Answer<()> {
        let net = crate::net::Net::new(&machine.process().routines[0])?;
        let mut holding = net.initial.clone();
        for stride in run.expect("a short run") {
            if let Some(Leg::Move { from, index, .. }) = stride.leg {
                let moves = machine.moves(from)?;
                let rule = net.rule(machine.stores(&moves[index as usize]))?;
                holding = holding.after(&rule.exact)?.expect("a possible rule");
            }
        }
        assert!(self.0.insert(news - 1));
        Ok(())
    }
}

/// The checks that the racer finds, and whether it came to its end.
fn failures(model: &Model, racer: &mut dyn Racer, work: u64) -> (BTreeSet<u32>, bool) {
    let budget = Budget::unlimited().allowance(work);
    let process = Plan::new(model, &Options::default(), &budget).expect("a plan").first;
    let (alphabet, mut side) = (std::rc::Rc::default(), Failures::default());
    let outcome =
        Machine::new(process, Clone::clone(&alphabet), budget.clone()).and_then(|mut machine| {
            let entry = machine.start(&Start::default())?;
            let mut product = Product { machine: &mut machine, side: &mut side, budget };
            race(&mut Graph::new(&mut product, entry)?, vec![(0, racer)])
        });
    assert!(matches!(outcome, Ok(()) | Err(dynpar_model::Stop::Work)), "{outcome:?}");
    (side.0.into_iter().map(|it| alphabet.name_check(it).ordinal).collect(), outcome.is_ok())
}

fn searches_agree(channels: bool) {
    let (mut reachable, mut safe) = (0, 0);
    for seed in 0..200 {
        let model = automaton(seed, channels);
        let answers = [
            failures(&model, &mut Forward::default(), 100_000),
            failures(&model, &mut Backward::new(true), 2_000_000),
            failures(&model, &mut Backward::new(false), 500_000),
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
fn a_shelf_finds_what_a_scan_does() {
    let (mut rng, budget) = (Rng::with_seed(1), Budget::unlimited());
    let (mut shelf, mut all) = (Shelf::default(), Vec::<Holding>::new());
    for _ in 0..1000 {
        let mut holding = Holding::default();
        (0..rng.u32(..6)).for_each(|_| holding.set(32 * rng.u32(..6), rng.u64(..4)));
        for toward in [Toward::Below, Toward::Above] {
            let mut found = BTreeSet::new();
            let query = (toward, &holding);
            shelf.any((0, 0), query, &budget, |id| Ok(!found.insert(id))).expect("no limit");
            let scanned = (0..).zip(&all).filter(|(_, other)| match toward {
                Toward::Below => other.is_within(&holding),
                Toward::Above => holding.is_within(other),
            });
            assert_eq!(found, scanned.map(|it| it.0).collect());
        }
        shelf.add((0, 0), holding.clone());
        all.push(holding);
    }
}
