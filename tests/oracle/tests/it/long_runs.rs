//! Runs that repeat a loop too often to be written out are still replayed.

use dynpar_engine::{Answer, Budget, Stop};
use dynpar_oracle::stores::long_loops;
use dynpar_oracle::{Case, cases};
use dynpar_semantics::long_replay::replay_long;
use dynpar_summaries::{Lead, Memo, Options, explore, schedule};

/// For each check that fails, whether its run is compressed. One that is must replay.
fn compressed(case: &Case) -> Vec<bool> {
    let (budget, mut found) = (Budget::unlimited().allowance(300_000), Vec::new());
    let memo = Memo::new(&*case.model, Options::default(), budget.clone());
    let note = |check, lead| -> Answer<()> {
        let run = match lead {
            Some(Lead::Draft(draft)) => Some(schedule(&memo, &check, &draft, &budget)?),
            other => other,
        };
        if let Some(Lead::Long(run)) = &run {
            replay_long(&*case.model, run, &budget)?;
        }
        found.push(matches!(run, Some(Lead::Long(_))));
        Ok(())
    };
    match explore(&memo, &budget, true, Box::new(note)) {
        Ok(_) => {}
        // A child's loop that awaits two letters in turn has a recipe as long as its run.
        Err(Stop::Work) => found.push(false),
        Err(stop) => panic!("{case}{stop}"),
    }
    found
}

#[test]
fn a_loop_of_millions_of_iterations_is_replayed() {
    let case = Case::new(
        "global g: {0, #};
        automaton root { counter c; a -> a : c += 1; a -> b : w(g, #), c -= 3000000; }",
    );
    assert_eq!(compressed(&case), [true]);
}

#[test]
fn a_loop_that_needs_a_new_writer_each_time_is_not_compressed() {
    let case = Case::new(
        "global g: {0, #}; local x: bool;
        p() { parent.x = true; }
        automaton root { counter c; s -> a : spawn(p);
          a -> m : w(x, false); m -> a : r(x, true), c += 1; a -> b : w(g, #), c -= 3000000; }",
    );
    assert_eq!(compressed(&case), [false]);
}

#[test]
fn loops_that_feed_each_other_are_replayed_in_roots_and_in_children() {
    let runs: Vec<bool> = cases(long_loops, 100).flat_map(|case| compressed(&case)).collect();
    let replayed = runs.iter().filter(|it| **it).count();
    assert!(replayed > 30 && replayed * 2 > runs.len(), "{replayed} of {}", runs.len());
}
