//! A schedule becomes a witness only if it fits.

use std::cell::RefCell;
use std::sync::Arc;

use dynpar_engine::concrete::playback::Playback;
use dynpar_engine::concrete::{Bounds, Event, replay, shrink};
use dynpar_engine::model::{Model, Name, Program, Routine, Variable};
use dynpar_engine::schedule::Schedule;
use dynpar_engine::{Budget, Stop};
use dynpar_oracle::{Case, cases, programs};

const RELAY: &str = "global count: 0..2; global unused[1000]: bool;
    root() { spawn(idle); skip; spawn(adder); assert count < 2; }
    adder() { var seen: 0..2 = count; if (seen < 2) count = seen + 1; }
    idle() { unused[0] = true; }";

fn relay() -> (Case, Schedule) {
    let case = Case::new(RELAY);
    let (_, witness) = case.explore(Bounds::default()).failures.pop_first().expect("a failure");
    let schedule = shrink(&*case.model, witness, &Budget::unlimited()).schedule;
    (case, schedule)
}

#[test]
fn threads_are_renumbered_and_reads_point_to_their_writes() {
    let (case, mut schedule) = relay();
    let renumber = |thread: &mut u32| *thread = (100 - *thread) % 100;
    for turn in &mut schedule.turns {
        turn.children.iter_mut().chain([&mut turn.thread]).for_each(renumber);
    }
    schedule.turns[0].children.insert(0, 7);
    let witness = replay(&*case.model, &schedule, &Budget::unlimited()).unwrap();
    assert_eq!(witness.threads.len(), 3);
    assert_eq!(witness.steps[0].event, Event::Spawn { children: vec![1, 2] });
    let reads = witness.steps.iter().filter_map(|step| match step.event {
        Event::Read { from, .. } => Some(from),
        _ => None,
    });
    assert_eq!(reads.collect::<Vec<_>>(), [None, Some(2), Some(4)]);
}

#[test]
fn a_schedule_that_lacks_any_turn_is_refused() {
    let (case, schedule) = relay();
    for at in 0..schedule.turns.len() {
        let mut short = schedule.clone();
        short.turns.remove(at);
        let replayed = replay(&*case.model, &short, &Budget::unlimited());
        assert!(matches!(replayed, Err(Stop::Internal(_))), "without turn {at}: {replayed:?}");
    }
}

struct Watched<'a>(&'a Model, RefCell<Vec<String>>);

impl Program for Watched<'_> {
    fn routine(&self, name: &Name) -> Option<Arc<Routine>> {
        self.1.borrow_mut().push(name.to_string());
        self.0.routine(name)
    }

    fn variable(&self, name: &Name) -> Option<Arc<Variable>> {
        self.1.borrow_mut().push(name.to_string());
        self.0.variable(name)
    }
}

#[test]
fn only_what_the_run_touches_is_looked_up_and_only_once() {
    let (case, schedule) = relay();
    let program = Watched(&case.model, RefCell::default());
    replay(&program, &schedule, &Budget::unlimited()).unwrap();
    assert_eq!(program.1.into_inner(), ["root", "adder", "count"]);
}

#[test]
fn a_playback_passes_each_step_of_its_witness() {
    let synchronising = cases(dynpar_oracle::sync::programs::mixed, 30)
        .chain(cases(dynpar_oracle::sync::programs::parallel, 30));
    for case in cases(programs::parallel, 30).chain(synchronising) {
        for witness in case.explore(Bounds::default()).failures.values() {
            let Playback { moments, .. } = Playback::new(&*case.model, witness).unwrap();
            for (at, step) in witness.steps.iter().enumerate() {
                let moment = moments.iter().rfind(|moment| moment.steps_before == at).unwrap();
                assert_eq!((moment.turn.thread, moment.site), (step.thread, step.site), "{case}");
            }
        }
    }
}
