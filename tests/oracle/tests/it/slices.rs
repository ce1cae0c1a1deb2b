//! Proofs by slices, the order of locks and cuts, held against brute force and against the counter
//! abstraction of the whole model.

use dynpar_engine::Verdict;
use dynpar_engine::concrete::Bounds;
use dynpar_engine::trial::Shortcut;
use dynpar_oracle::sync::{counts, holders, programs, slices, trees};
use dynpar_oracle::{Case, Decider, Dice, cases, hold_each_to_brute_force};

const SLICES: Decider = Decider::Alone(Shortcut::Slices);
const WHOLE: Decider = Decider::Alone(Shortcut::Counting);

fn holds(generate: fn(&mut Dice) -> String, count: u32) {
    let (deciders, bounds) =
        ([SLICES, WHOLE, Decider::Alone(Shortcut::RandomRuns)], Bounds::default());
    let [sliced, whole, random] =
        hold_each_to_brute_force(cases(generate, count), deciders, Bounds { calls: 6, ..bounds });
    sliced.assert_decided(10, 0);
    random.assert_decided(0, 3);
    assert!(3 * sliced.safe >= whole.safe, "slices prove far less: {sliced:?}, {whole:?}");
}

#[test]
fn a_slice_has_all_who_change_its_variables() {
    holds(slices::cones, 40);
}

#[test]
fn only_an_acyclic_order_rules_out_circles() {
    holds(slices::lock_orders, 60);
    holds(holders::mutexes, 20);
}

#[test]
fn branches_can_close_a_circle_that_goes_up_the_tree_and_down() {
    let case = Case::new(
        "local m: mutex;
         root() { spawn(p); }
         p() {
           parallel { lock(m); lock(parent.m); unlock(parent.m); unlock(m); }
           and { lock(parent.m); lock(m); unlock(m); unlock(parent.m); }
         }",
    );
    let [sliced] = hold_each_to_brute_force([case].into_iter(), [SLICES], Bounds::default());
    assert!(sliced.missed >= 2, "{sliced:?}");
}

#[test]
fn cuts_speak_of_every_depth() {
    holds(slices::towers, 40);
    holds(trees::generations, 10);
}

#[test]
fn stowed_frames_come_back() {
    holds(slices::frames, 30);
}

#[test]
fn a_count_that_leaks_keeps_only_its_inequality() {
    holds(slices::leaks, 25);
    holds(counts::laws, 10);
}

#[test]
fn a_local_count_is_tied_to_its_own_children() {
    holds(slices::local_counts, 20);
}

#[test]
fn slices_know_every_construct() {
    holds(programs::mixed, 10);
    holds(programs::parallel, 10);
    holds(holders::owners, 15);
    holds(holders::sleepers, 15);
}

#[test]
fn a_branch_that_ends_keeps_its_mutex() {
    let case = Case::new(
        "global m: mutex;
         root() { parallel lock(m); and skip; spawn(p); }
         p() { lock(m); }",
    );
    let waits = |(check, _): &(_, Verdict)| case.line(check) == 3;
    for decider in [SLICES, WHOLE] {
        let (_, verdict) = decider.decide(&case).into_iter().find(waits).expect("a deadlock check");
        assert_ne!(verdict, Verdict::Safe, "{decider:?}");
    }
}

#[test]
fn an_automaton_may_still_spawn_before_it_is_joined() {
    let case = Case::new(
        "global g: bool;
         root() { fork(a); join(); await g; write(#); }
         automaton a { s -> t : spawn(p); }
         p() { g = true; }",
    );
    let [.., found] = hold_each_to_brute_force(
        [case].into_iter(),
        [SLICES, WHOLE, Decider::Alone(Shortcut::RealRuns)],
        Bounds::default(),
    );
    assert_eq!(found.reachable, 1);
}
