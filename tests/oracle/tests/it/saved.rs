//! Every witness can be followed again from what is saved of it.

use dynpar_engine::Budget;
use dynpar_engine::concrete::follow::{
    Act, Cue, Operation, Recognizer, SavedWaiter, Script, Target, Touch, follow,
};
use dynpar_engine::concrete::{Bounds, Event, Failure, Step, Thread, Waiter, WaitsFor, Witness};
use dynpar_engine::model::{Cell, Check, CheckKind, Reach, Value};
use dynpar_oracle::{Case, Dice, automata, cases, programs, sync};

struct Saved<'a> {
    witness: &'a Witness,
    steps: Vec<&'a Step>,
}

impl Recognizer for Saved<'_> {
    fn is_thread(&self, saved: u32, thread: &Thread) -> bool {
        self.witness.threads[saved as usize] == *thread
    }

    fn is_private_step(&self, cue: usize, step: &Step) -> bool {
        self.steps[cue].event == step.event
    }

    fn is_goal(&self, check: &Check) -> bool {
        self.witness.schedule.check == *check
    }

    fn goals(&self) -> Vec<Check> {
        vec![self.witness.schedule.check.clone()]
    }
}

fn waiter(waiter: &Waiter) -> SavedWaiter {
    let cell = match &waiter.waits_for {
        WaitsFor::Mutex { cell, .. } | WaitsFor::Notify { cell, .. } => Some(cell.clone()),
        WaitsFor::Value | WaitsFor::Children | WaitsFor::Branches => None,
    };
    SavedWaiter { actor: (waiter.thread, waiter.lane.clone()), cell }
}

fn act(witness: &Witness, event: &Event) -> Act {
    let sync = |operation, reach, cell: Cell| {
        Act::Sync(operation, Target { of_parent: reach == Reach::Parent, cell })
    };
    match event.clone() {
        Event::Read { reach, cell, value, .. } => {
            Act::Read(Touch { of_parent: reach == Reach::Parent, cell, value })
        }
        Event::Write { reach, cell, value } => {
            Act::Write(Touch { of_parent: reach == Reach::Parent, cell, value })
        }
        Event::Spawn { children } => Act::Spawn(children),
        Event::Lock { reach, cell } => sync(Operation::Lock, reach, cell),
        Event::Busy { reach, cell } => sync(Operation::Busy, reach, cell),
        Event::Unlock { reach, cell } => sync(Operation::Unlock, reach, cell),
        Event::Wait { reach, cell } => sync(Operation::Wait, reach, cell),
        Event::Wake { reach, cell } => sync(Operation::Wake, reach, cell),
        Event::Notify { reach, cell, woken, .. } => sync(Operation::Notify(woken), reach, cell),
        Event::Join => Act::Join,
        Event::Fail(Failure::Deadlock) => {
            Act::Deadlock(witness.waiting.iter().map(waiter).collect())
        }
        Event::Fail(_) => Act::Fail,
        _ => Act::Private,
    }
}

/// Follows the witness, with or without its private steps, and then with one value changed.
fn follows(case: &Case, witness: &Witness, has_private_steps: bool) {
    let is_saved =
        |step: &&Step| has_private_steps || !matches!(act(witness, &step.event), Act::Private);
    let saved = Saved { witness, steps: witness.steps.iter().filter(is_saved).collect() };
    let cues = saved.steps.iter().map(|it| Cue {
        thread: it.thread,
        lane: it.lane.clone(),
        act: act(witness, &it.event),
    });
    let parents = witness.threads.iter().map(|thread| thread.parent).collect();
    let mut script = Script { parents, cues: cues.collect() };
    // An invariant may also fail by a fault.
    let Check { routine, ordinal } = &witness.schedule.check;
    if case.model.routines[routine].checks[*ordinal as usize] == CheckKind::Invariant {
        script.cues.last_mut().expect("a failure").act = Act::Violation;
    }
    let run = |script: &Script| {
        follow(&*case.model, script, &saved, &Budget::unlimited())
            .unwrap_or_else(|stop| panic!("{case}{stop}"))
    };
    let followed =
        run(&script).unwrap_or_else(|misfit| panic!("{case}{misfit:?} in {:#?}", script.cues));
    assert_eq!(followed.threads, witness.threads, "{case}");

    let changed = script.cues.iter_mut().enumerate().rev().find_map(|(at, cue)| {
        let (Act::Read(touch) | Act::Write(touch)) = &mut cue.act else { return None };
        // Any value that names no thread is written as `nobody`.
        if matches!(&touch.value, Value::Symbol(name) if **name == *"nobody") {
            return None;
        }
        touch.value = Value::Number(99);
        Some(at)
    });
    assert_eq!(run(&script).err().map(|misfit| misfit.cue), changed, "{case}");
}

#[test]
fn witnesses_are_followed_and_a_changed_value_is_named() {
    let generators: [fn(&mut Dice) -> String; 3] =
        [automata::pushdown, programs::three_levels, programs::parallel];
    for case in generators.into_iter().flat_map(|generate| cases(generate, 25)) {
        for witness in case.explore(Bounds::default()).failures.values() {
            follows(&case, witness, true);
            follows(&case, witness, false);
        }
    }
}

#[test]
fn witnesses_that_synchronise_are_followed() {
    let generators: [fn(&mut Dice) -> String; 9] = [
        sync::programs::tiny,
        sync::programs::mixed,
        sync::programs::parallel,
        sync::programs::recursion,
        sync::counts::floors,
        sync::holders::owners,
        sync::holders::mutexes,
        sync::holders::sleepers,
        sync::trees::generations,
    ];
    let mut deadlocks = 0;
    for case in generators.into_iter().flat_map(|generate| cases(generate, 30)) {
        for witness in case.explore(Bounds::default()).failures.values() {
            follows(&case, witness, true);
            follows(&case, witness, false);
            deadlocks += usize::from(!witness.waiting.is_empty());
        }
    }
    assert!(deadlocks > 0);
}
