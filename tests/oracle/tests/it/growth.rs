//! Models whose work would explode without some reduction. The work is counted, and not timed.

use dynpar_engine::{Budget, Method, Verdict, decide};
use dynpar_oracle::Case;

/// Whether each check fails, in the order of the text. `None` is one for which the work is too little.
fn failures(text: &str, work: u64) -> Vec<Option<bool>> {
    let (case, budget) = (Case::new(text), Budget::unlimited().allowance(work));
    let mut verdicts = Vec::from_iter(decide(&case.model, Method::Auto, &budget));
    verdicts.sort_by_key(|(check, _)| case.line(check));
    let fails = |(_, verdict)| match verdict {
        Verdict::Safe => Some(false),
        Verdict::Reachable(_) => Some(true),
        Verdict::Unknown(_) => None,
    };
    verdicts.into_iter().map(fails).collect()
}

#[test]
fn work_grows_only_linearly_with_a_type() {
    let copies = "root() { spawn(p); y = x; assert y != 7; } p() { x = *; }";
    let counts = "root() { spawn(p); assert x < 6000; }
        p() { var seen: 0..6000 = x; if (seen < 5999) x = seen + 1; }";
    for (body, is_safe) in [(copies, false), (counts, true)] {
        let case = Case::new(&format!("global x: 0..6000; global y: 0..6000; {body}"));
        let budget = Budget::unlimited().allowance(6000 * 200);
        let (_, verdict) = decide(&case.model, Method::Auto, &budget).pop_first().expect("a check");
        assert!(!matches!(verdict, Verdict::Unknown(_)), "{case}{verdict:?}");
        assert_eq!(verdict == Verdict::Safe, is_safe, "{case}");
    }
}

#[test]
fn flags_that_both_sides_read_again_are_not_released_in_every_order() {
    let model = "global flag[30]: bool;
        root() {
          for (k in 0..29) spawn(raise(k));
          spawn(watcher);
          loop for (k in 0..29) if (flag[k]) assert flag[k];
        }
        raise(k: 0..29) { flag[k] = true; }
        watcher() { loop for (k in 0..29) if (flag[k]) assert flag[k]; }";
    assert_eq!(failures(model, 3_000_000), [Some(false); 2]);
}

#[test]
fn a_write_that_is_on_offer_keeps_no_reader_of_a_past_version() {
    let model =
        "global version: 0..400; global left: 0..200; global right: 0..200; global used: bool;
        root() {
          assert !used;
          spawn(reader);
          for (k in 1..200) { version = 2 * k - 1; left = k; right = k; version = 2 * k; }
        }
        reader() {
          var before = version;
          await before % 2 == 0;
          var l = left;
          var r = right;
          if (version == before) assert l == r;
          used = true;
        }";
    assert_eq!(failures(model, 1_500_000), [Some(false); 2]);
}

#[test]
fn a_short_failure_does_not_wait_for_the_levels_of_a_tall_tree() {
    let model = "local height: 0..20000;
        root() {
          spawn(node);
          if (*) assert height != 2;
          assert height < 20000;
        }
        node() { spawn(node); var below = height; if (below < 20000) parent.height = below + 1; }";
    assert_eq!(failures(model, 2_000_000)[0], Some(true));
}

#[test]
fn a_tall_tree_takes_work_in_proportion_to_its_levels() {
    let model = "local height: 0..2001; local busy: bool; global used: bool;
        root() {
          assert !used && !busy;
          spawn(node);
          assert height <= 2000;
          assert height < 2000;
        }
        node() {
          spawn(node);
          var below = height;
          parent.busy = true;
          if (below < 2000) parent.height = below + 1;
          used = true;
        }";
    assert_eq!(failures(model, 2000 * 1500)[..3], [Some(false), Some(false), Some(true)]);
}

#[test]
fn branches_that_need_no_order_are_not_interleaved() {
    let model = "local done[24]: 0..2;
        root() { parallel for (k in 0..23) { done[k] = 1; assert done[23 - k] != 2; } }";
    assert_eq!(failures(model, 500_000), [Some(false)]);
}
