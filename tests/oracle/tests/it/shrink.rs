//! Shrunk witnesses have the fewest threads, and read well, whatever their size.

use dynpar_engine::concrete::{Witness, replay, shrink};
use dynpar_engine::{Budget, Method, Stop, Verdict, decide};
use dynpar_oracle::Case;

/// The engine's witness of the last check, as it was found.
fn found(case: &Case) -> Witness {
    match decide(&case.model, Method::Auto, &Budget::unlimited()).pop_last() {
        Some((_, Verdict::Reachable(Some(witness)))) => witness,
        other => panic!("{case}{other:?}"),
    }
}

/// The shrunk witness, and the work that it took.
fn shrunk(text: &str) -> (Witness, u64) {
    let (case, budget) = (Case::new(text), Budget::unlimited());
    (shrink(&*case.model, found(&case), &budget), budget.spent())
}

fn relay(count: usize, root: &str, adder: &str) -> String {
    format!(
        "global count: 0..{count};
        root() {{ {root} assert count < {count}; }}
        middle() {{ spawn(adder); }}
        adder() {{ {adder} }}
        add() {{ var seen: 0..{count} = count; if (seen < {count}) count = seen + 1; }}"
    )
}

#[test]
fn one_thread_in_a_loop_does_the_work_of_many() {
    assert_eq!(shrunk(&relay(60, "spawn(adder);", "loop add();")).0.threads.len(), 2);
}

#[test]
fn one_thread_makes_all_the_writes_that_are_read_in_its_order() {
    let (witness, _) = shrunk(
        "local x: 0..60;
        root() { spawn(odd); spawn(even); for (k in 1..60) await x == k; write(#); }
        odd() { for (k in 1..30) parent.x = 2 * k - 1; }
        even() { for (k in 1..30) parent.x = 2 * k; }",
    );
    assert_eq!(witness.threads.len(), 3);
}

#[test]
fn many_children_share_one_spawner() {
    assert_eq!(shrunk(&relay(60, "spawn(middle);", "add();")).0.threads.len(), 62);
}

#[test]
fn a_tree_is_no_deeper_than_it_must_be() {
    let (witness, _) = shrunk(&relay(60, "spawn(adder);", "spawn(adder); add();"));
    assert_eq!(witness.threads.len(), 61);
}

#[test]
fn each_thread_takes_its_steps_together_where_it_can() {
    let (witness, _) = shrunk(&relay(20, "spawn(adder);", "add();"));
    assert_eq!(witness.steps.chunk_by(|a, b| a.thread == b.thread).count(), 22);
}

#[test]
fn a_shorter_way_through_another_process_is_found() {
    let (witness, _) = shrunk(
        "global count: 0..3; global go: 0..3;
        root() { spawn(adder); spawn(jumper); go = 1; go = 2; assert count < 3; }
        adder() { var seen: 0..3 = count; if (seen < 3) count = seen + 1; }
        jumper() { await go == 1; await go == 2; count = 3; }",
    );
    assert_eq!(witness.threads.len(), 2);
}

#[test]
fn spawns_with_no_children_cost_nothing() {
    let work = |spawns: usize| {
        let root: String = (0..spawns).map(|k| format!("spawn(p{k});")).collect();
        let idle: String = (0..spawns).map(|k| format!("p{k}() {{}}")).collect();
        let (witness, work) = shrunk(&(relay(2, &(root + "spawn(adder);"), "add();") + &idle));
        (witness.schedule.turns.len(), work)
    };
    assert_eq!(work(100), work(1000));
}

#[test]
fn a_stopped_shrinker_still_gives_a_witness() {
    let case = Case::new(&relay(9, "spawn(middle);", "loop add();"));
    let witness = found(&case);
    let cancelled = Budget::new(|| Err(Stop::Cancelled));
    assert_eq!(shrink(&*case.model, witness.clone(), &cancelled), witness);
    for work in (0..16).map(|power| 1 << power) {
        let shrunk = shrink(&*case.model, witness.clone(), &Budget::unlimited().allowance(work));
        assert_eq!(replay(&*case.model, &shrunk.schedule, &Budget::unlimited()), Ok(shrunk));
    }
}
