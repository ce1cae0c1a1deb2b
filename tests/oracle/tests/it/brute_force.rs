//! The oracle itself, on models whose answers follow from the language's rules.

use dynpar_engine::concrete::Bounds;
use dynpar_oracle::Case;

/// Exactly the lines that end in `// N` fail, and each needs N threads.
fn fails_as_marked(text: &str) {
    let case = Case::new(text);
    let mark = |line: &str| line.rsplit_once("// ")?.1.parse::<usize>().ok();
    let marked: Vec<_> =
        (1..).zip(text.lines()).filter_map(|(at, it)| Some((at, mark(it)?))).collect();
    let failures = case.explore(Bounds::default()).failures;
    let mut found: Vec<_> =
        failures.iter().map(|(at, it)| (case.line(at), it.threads.len())).collect();
    found.sort_unstable();
    assert_eq!(found, marked);
}

#[test]
fn each_access_is_a_step_of_its_own() {
    fails_as_marked(
        "global g: 0..3;
        root() { spawn(p);
          if (*) assert g == g; // 2
          assert g < 3; // 4
        }
        p() { var old: 0..3 = g; if (old < 3) g = old + 1; }",
    );
}

#[test]
fn children_start_at_their_spawn_and_outlive_their_parent() {
    fails_as_marked(
        "local x: 0..2;
        root() { x = 1; x = 2; spawn(p); assert false; } // 1
        p() { assert parent.x != 1;
          assert x == 0;
          assert parent.x != 2; // 2
        }",
    );
}

#[test]
fn cousins_share_only_globals() {
    fails_as_marked(
        "local x: bool; global g: bool;
        root() { spawn(left); spawn(right); }
        left() { spawn(writer); }
        right() { assert !x && !parent.x;
          assert !g; // 4
        }
        writer() { parent.x = true; g = true; }",
    );
}

#[test]
fn the_roots_parent_gives_any_value_and_keeps_none() {
    fails_as_marked(
        "local x: {0, 1, #};
        root() { x = #; spawn(p); parent.x = 1;
          assert parent.x == 1; // 1
          parent.x = #; // 1
        }
        p() { parent.x = #; }",
    );
}

#[test]
fn a_hash_goes_on_and_other_failures_stop_the_whole_thread() {
    fails_as_marked(
        "global g: 0..1; global a[2]: bool;
        root() {
          write(#); // 1
          choose { g = g + 2; } // 1
          or { a[g + 2] = true; } // 1
          or { g = 1 / g; } // 1
          or parallel { g = 0; assert false; } // 1
          and { skip; }
          write(#);
        }",
    );
}

#[test]
fn each_branch_runs_once() {
    fails_as_marked(
        "global g: 0..4;
        root() { parallel { add(); } and { parallel for (k in 0..1) add(); }
          assert g >= 1 && g <= 3;
          assert g != 1; // 1
        }
        add() { var old: 0..4 = g; await old < 4; g = old + 1; }",
    );
}

#[test]
fn procedure_values_keep_their_arguments() {
    fails_as_marked(
        "local n: 0..7;
        root() { twice(&twice(&add(1)));
          assert n == 4;
          twice(&add(1)); assert n != 6; // 1
        }
        add(k: 0..1) { n = (n + k) % 8; }
        twice(f: proc()) { f(); f(); }",
    );
}

#[test]
fn stores_allow_only_what_they_hold() {
    fails_as_marked(
        "global g: {0, #};
        root() { spawn(stacked.b[B A]); spawn(counting); spawn(sending); }
        automaton stacked { start a[A];
          b[A] -> z : w(g, #);
          b[B A] -> c[A B];
          c[A B] -> z : w(g, #); // 2
        }
        automaton counting { counter n = 2;
          a -> z : w(g, #), n -= 3, n += 3;
          a -> z : w(g, #), n += 1, n -= 3; // 2
        }
        automaton sending { channel c;
          a -> b : c ! one, c ! two, c ! three;
          b -> z : w(g, #), c ? two, c ? one;
          b -> z : w(g, #), c ? one, c ? three; // 2
        }",
    );
}

#[test]
fn it_says_how_far_its_answer_is_exact() {
    let finite = Case::new("global g: bool; root() { spawn(p); assert !g; } p() { g = true; }");
    assert!(finite.explore(Bounds::default()).is_exact());
    assert_eq!(finite.explore(Bounds { threads: 2, ..Bounds::default() }).covered_threads, 2);
    assert_eq!(finite.explore(Bounds { depth: 0, ..Bounds::default() }).covered_threads, 1);
    assert!(!finite.explore(Bounds { work: 1, ..Bounds::default() }).exhausted);

    let recursive = Case::new("root() { spawn(p); } p() { if (*) p(); write(#); }");
    let found = recursive.explore(Bounds::default());
    assert_eq!((found.exhausted, found.covered_threads), (true, 1));
}
