//! Exact cores: the paper's examples, the rule for stuck reads, and each way to them against another.

use dynpar_engine::cores::{
    Core, CoreMemo, CoreQueries, Cut, Ladder, Subject, Wish, find_subjects, maximal, spelled,
};
use dynpar_engine::{Budget, Method, Stop, Verdict, decide};
use dynpar_oracle::stores::Permits;
use dynpar_oracle::{Case, Dice, automata, cases, programs, shapes};

const WISH: Wish = Wish { consistent: false, failures: false, limit: 1000 };
const WORK: u64 = 400_000;

fn subject(case: &Case, name: &str) -> Subject {
    find_subjects(&case.model, name).map_or_else(|error| panic!("{error}"), |it| it.0[0].clone())
}

/// `None` if the work did not suffice.
fn core(case: &Case, name: &str, level: u32, wish: Wish, by_paper: bool) -> Option<Core> {
    let memo = CoreMemo::new(&*case.model, Budget::unlimited().allowance(WORK));
    let memo = if by_paper { memo.as_in_the_paper() } else { memo };
    let core = memo.core(&subject(case, name), level, wish).ok()?;
    match &core.cut {
        Some(Cut::Stopped(Stop::Work)) => None,
        Some(Cut::Stopped(stop)) => panic!("{case}{stop}"),
        _ => Some(Core::clone(&core)),
    }
}

/// The words of `p`'s core that are no prefix of another.
fn longest(text: &str, level: u32, wish: Wish) -> Vec<String> {
    let case = Case::new(&format!("global g: 0..2;\nlocal x: 0..2;\nroot() {{}}\n{text}"));
    let words = core(&case, "p", level, wish, false).map(|core| core.words).unwrap_or_default();
    maximal(&words).map(|word| spelled(word)).collect()
}

#[test]
fn the_core_keeps_a_repeat_that_the_signature_drops() {
    let text = "p() { await parent.x == 1; parent.x = 2; await parent.x == 1; g = 1; }";
    assert_eq!(longest(text, 0, WISH), ["i(x,1) o(x,2) i(x,1) w(g,1)"]);
}

#[test]
fn a_grandchild_shows_its_globals_from_the_level_at_which_it_moves() {
    let text = "p() { spawn(q); } q() { spawn(r); x = 1; } r() { await parent.x == 1; g = 2; }";
    assert_eq!([0, 1, 2].map(|level| longest(text, level, WISH)), [[""], [""], ["w(g,2)"]]);
    let case = Case::new(&format!("global g: 0..2;\nlocal x: 0..2;\nroot() {{}}\n{text}"));
    let mut ladder = Ladder::new(subject(&case, "p"), WISH);
    assert_eq!(ladder.climb(&CoreMemo::new(&*case.model, Budget::unlimited()), u32::MAX), Ok(()));
    assert_eq!(ladder.stable_at(), Some(2));
}

#[test]
fn a_read_after_which_the_thread_is_stuck_is_no_step() {
    let stuck_unless_one = [
        "p() { await parent.x == 1; }",
        "p() { await get() == 1; } get() -> 0..2 { return parent.x; }",
        "p() { if (parent.x != 1) { choose await false; or loop skip; } }",
        "p() { if (parent.x != 1) deep(); } deep() { if (*) deep(); await false; }",
        "p() { if (parent.x == 1) write(#); await false; }",
        "p() { if (parent.x == 1) spawn(p); await false; }",
        "p() { if (parent.x == 1) x = 1; await false; }",
        "p() { if (parent.x == 1) assert false; await false; }",
        "p() { parallel await parent.x == 1; and skip; }",
        "p() { await via(get) == 1; } get() -> 0..2 { return parent.x; }
         via(f: proc() -> 0..2) -> 0..2 { return f(); }",
    ];
    for text in stuck_unless_one {
        assert_eq!(longest(text, 0, WISH), ["i(x,1)"], "{text}");
    }
    let crowd =
        "p() { spawn(q); await get() == 1; } get() -> 0..2 { return parent.x; } q() { g = 1; }";
    assert_eq!(longest(crowd, 1, WISH), ["i(x,1) w(g,1)", "w(g,1) i(x,1)"]);
    assert_eq!(longest("automaton p { a -> b : i(x, 2); }", 0, WISH), ["i(x,2)"]);
}

#[test]
fn branches_interleave_even_accesses_that_nobody_could_tell_apart() {
    let text = "p() { parallel g = 1; and await parent.x == 0 || true; }";
    assert_eq!(longest(text, 0, WISH).len(), 6);
}

#[test]
fn consistent_words_read_what_they_last_wrote() {
    let text = "p() { choose { await g == 1; parent.x = 1; } or { g = 2; parent.x = g; } }";
    let consistent = longest(text, 0, Wish { consistent: true, ..WISH });
    assert_eq!(consistent, ["w(g,2) r(g,2) o(x,2)"]);
}

#[test]
fn a_cut_list_says_so_and_holds_only_words_of_the_core() {
    let case = Case::new("local x: 0..2;\nroot() {}\np() { loop parent.x = *; }");
    let [all, some] = [16, 15].map(|limit| core(&case, "p", 0, Wish { limit, ..WISH }, false));
    let (Some(all), Some(some)) = (all, some) else { panic!("the work did not suffice") };
    assert_eq!((all.words.len(), &all.cut, some.words.len()), (16, &None, 15));
    assert!(some.cut == Some(Cut::Limit) && some.words.iter().all(|it| all.words.contains(it)));
}

/// Compares `p` at three levels, and requires that most comparisons were made.
fn agree(pairs: impl Iterator<Item = (Case, Case)>, second_by_paper: bool) {
    let (mut tried, mut compared) = (0, 0);
    for (one, other) in pairs {
        for level in 0..3 {
            let wish = Wish { limit: 40, consistent: one.seed % 3 == 0, ..WISH };
            let first = core(&one, "p", level, wish, false);
            let both =
                first.and_then(|it| Some((it, core(&other, "p", level, wish, second_by_paper)?)));
            tried += 1;
            let Some((first, second)) = both else { break };
            assert_eq!((first.words, first.cut), (second.words, second.cut), "{one}level {level}");
            compared += 1;
        }
    }
    assert!(compared * 3 > tried * 2, "only {compared} of {tried} were compared");
}

fn rewritten(case: Case, rewrite: impl Fn(&str) -> String) -> (Case, Case) {
    let other = Case::new(&rewrite(&case.text));
    (case, other)
}

#[test]
fn needs_are_as_good_a_hypothesis_as_the_cores() {
    agree(cases(automata::finite, 40).map(|case| rewritten(case, str::to_owned)), true);
}

#[test]
fn a_stack_that_nothing_pops_changes_no_core() {
    let with_stack = |text: &str| text.replace("start s0;", "start s0; s0 -> s0[A];");
    agree(cases(automata::finite, 40).map(|case| rewritten(case, with_stack)), false);
}

#[test]
fn a_bounded_counter_has_the_cores_of_its_states() {
    let with = |class: Permits| cases(move |dice| automata::of_class(&class, dice), 25);
    agree(with(Permits::AsStates).zip(with(Permits::AsCounters)), false);
}

#[test]
fn calls_through_procedure_values_change_no_core() {
    let via = "via(h: proc(0..2) -> 0..2, v: 0..2) -> 0..2 { return h(v); }";
    let indirect = |text: &str| text.replace("= f(", "= via(f, ") + via;
    let calling = cases(programs::flat, 25).filter(|case| case.text.contains("= f("));
    agree(calling.map(|case| rewritten(case, indirect)), false);
}

fn the_methods_agree(generate: fn(&mut Dice) -> String, count: u32) {
    let (mut safe, mut reachable, mut undecided) = (0, 0, 0);
    for case in cases(generate, count) {
        let by = |method| decide(&case.model, method, &Budget::unlimited().allowance(WORK));
        for ((check, paper), default) in
            by(Method::Paper).into_iter().zip(by(Method::Auto).into_values())
        {
            match (paper, default) {
                (Verdict::Safe, Verdict::Safe) => safe += 1,
                (Verdict::Reachable(Some(_)), Verdict::Reachable(_)) => reachable += 1,
                (Verdict::Unknown(Stop::Work), _) | (_, Verdict::Unknown(Stop::Work)) => {
                    undecided += 1
                }
                both => panic!("{case}line {}: {both:?}", case.line(&check)),
            }
        }
    }
    let tally = format!("{safe} safe, {reachable} reachable, {undecided} undecided");
    assert!(safe > 0 && reachable > 0 && undecided < safe + reachable, "{tally}");
}

#[test]
fn the_papers_method_agrees_on_automata() {
    the_methods_agree(automata::finite, 80);
    the_methods_agree(automata::pushdown, 50);
}

#[test]
fn the_papers_method_agrees_on_programs() {
    the_methods_agree(programs::flat, 30);
}

#[test]
fn the_papers_method_agrees_where_order_and_depth_matter() {
    the_methods_agree(shapes::words, 40);
    the_methods_agree(shapes::writes_on_the_way, 40);
}
