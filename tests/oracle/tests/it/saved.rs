//! Every witness can be followed again from what is saved of it.

use dynpar_engine::Budget;
use dynpar_engine::concrete::follow::{Act, Cue, Recognizer, Script, Touch, follow};
use dynpar_engine::concrete::{Bounds, Event, Step, Thread, Witness};
use dynpar_engine::model::{Check, Reach, Value};
use dynpar_oracle::{Case, Dice, automata, cases, programs};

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
}

fn act(event: &Event) -> Act {
    match event.clone() {
        Event::Read { reach, cell, value, .. } => {
            Act::Read(Touch { of_parent: reach == Reach::Parent, cell, value })
        }
        Event::Write { reach, cell, value } => {
            Act::Write(Touch { of_parent: reach == Reach::Parent, cell, value })
        }
        Event::Spawn { children } => Act::Spawn(children),
        Event::Fail(_) => Act::Fail,
        _ => Act::Private,
    }
}

/// Follows the witness, with or without its private steps, and then with one value changed.
fn follows(case: &Case, witness: &Witness, has_private_steps: bool) {
    let is_saved = |step: &&Step| has_private_steps || !matches!(act(&step.event), Act::Private);
    let saved = Saved { witness, steps: witness.steps.iter().filter(is_saved).collect() };
    let cues = saved.steps.iter().map(|it| Cue {
        thread: it.thread,
        lane: it.lane.clone(),
        act: act(&it.event),
    });
    let parents = witness.threads.iter().map(|thread| thread.parent).collect();
    let mut script = Script { parents, cues: cues.collect() };
    let run = |script: &Script| {
        follow(&*case.model, script, &saved, &Budget::unlimited()).expect("no stop")
    };
    let followed = run(&script).unwrap_or_else(|misfit| panic!("{case}{misfit:?}"));
    assert_eq!(followed.threads, witness.threads, "{case}");

    let changed = script.cues.iter_mut().enumerate().rev().find_map(|(at, cue)| {
        let (Act::Read(touch) | Act::Write(touch)) = &mut cue.act else { return None };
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
