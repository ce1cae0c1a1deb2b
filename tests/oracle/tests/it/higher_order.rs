//! Threads with procedures as values.

use dynpar_engine::concrete::Bounds;
use dynpar_engine::trial::Shortcut;
use dynpar_engine::{Budget, Method, Verdict, decide};
use dynpar_oracle::{Case, Decider, Dice, cases, hold_each_to_brute_force, programs, schemes};

/// The verdicts, in the order of their lines.
fn verdicts(case: &Case, work: u64) -> Vec<&'static str> {
    let all = decide(&case.model, Method::Auto, &Budget::unlimited().allowance(work));
    let named = all.into_iter().map(|(check, verdict)| {
        let name = match verdict {
            Verdict::Safe => "safe",
            Verdict::Reachable(Some(_)) => "witness",
            Verdict::Reachable(None) => "too long",
            Verdict::Unknown(dynpar_engine::Stop::Work) => "unknown",
            Verdict::Unknown(stop) => panic!("{case}{stop}"),
        };
        (case.line(&check), check, name)
    });
    let mut named: Vec<_> = named.collect();
    named.sort();
    named.into_iter().map(|(.., name)| name).collect()
}

fn decided(text: &str) -> Vec<&'static str> {
    verdicts(&Case::new(text), 100_000_000)
}

fn holds(generate: impl Fn(&mut Dice) -> String, count: u32) {
    let deciders = [Decider::Portfolio(Method::Auto), Decider::Alone(Shortcut::Summaries)];
    let [tally, alone] =
        hold_each_to_brute_force(cases(generate, count), deciders, Bounds::default());
    alone.assert_decided(3, 3);
    let checks = tally.safe + tally.reachable;
    assert!(tally.safe.min(tally.confirmed) > checks / 10, "the models are one-sided: {tally:?}");
    assert!(tally.undecided <= checks / 10, "too much is undecided: {tally:?}");
}

/// `F0(F0's arguments)` runs its last argument after `2^2^…^height` runs of `step`.
fn tower(height: u32) -> String {
    let parameters = "f: proc(proc(proc()), proc()), step: proc(proc()), then: proc()";
    let levels = (1..=height).map(|level| {
        format!("t{level}({parameters}) {{ t{0}(&t{0}(f), step, then); }}\n", level - 1)
    });
    format!(
        "{}t0({parameters}) {{ f(&f(step), then); }}\n\
         twice(step: proc(proc()), then: proc()) {{ step(&step(then)); }}\n\
         tower(step: proc(proc()), then: proc()) {{ t{height}(twice, step, then); }}\n\
         pass(then: proc()) {{ then(); }}\n",
        levels.collect::<String>()
    )
}

#[test]
fn random_roots() {
    holds(schemes::as_root, 100);
}

#[test]
fn random_children() {
    holds(schemes::as_child, 60);
}

/// Behind a tower, only saturation can come to a check.
#[test]
fn saturation_alone_gives_the_same_verdicts() {
    let mut failures = 0;
    for case in cases(schemes::as_root, 10) {
        let hidden = case.text.replacen("main();", "tower(pass, main);", 1) + &tower(5);
        let expected = decided(&case.text).join(" ").replace("witness", "too long");
        assert_eq!(decided(&hidden).join(" "), expected, "{case}");
        failures += expected.matches("too long").count();
    }
    assert!(failures > 4);
}

#[test]
fn a_program_keeps_its_verdicts_through_procedure_values() {
    let mut compared = 0;
    let generate = |dice: &mut Dice| dice.pick(&[programs::flat, programs::three_levels])(dice);
    for case in cases(generate, 40).filter(|case| case.text.contains("= f(")) {
        let wrapped = Case::new(&schemes::wrapped(&case.text));
        let (plain, through) = (verdicts(&case, 1_000_000), verdicts(&wrapped, 2_000_000));
        assert_eq!(plain.len(), through.len(), "{case}");
        for pair in
            plain.into_iter().zip(through).filter(|it| it.0 != "unknown" && it.1 != "unknown")
        {
            assert_eq!(pair.0, pair.1, "{case}");
            compared += 1;
        }
    }
    assert!(compared > 50, "{compared}");
}

#[test]
fn a_run_too_long_to_show_keeps_its_verdict() {
    let model = "local odd: bool;
        root() { tower(flip, look); }
        flip(then: proc()) { odd = !odd; then(); }
        look() { if (*) assert odd;
                 else assert !odd; }\n";
    assert_eq!(decided(&(model.to_owned() + &tower(30))), ["too long", "safe"]);
}

/// There are 2^40 closures of the depth that the failure needs.
#[test]
fn a_run_among_very_many_closures_has_its_witness() {
    let model = "local n: 0..40;
        root() { grow(nothing, 0); assert n < 40; }
        nothing() {}
        left(inner: proc()) { inner(); n = (n + 1) % 41; }
        right(inner: proc()) { inner(); }
        grow(action: proc(), depth: 0..40) {
            if (depth == 40) action();
            else choose grow(&left(action), (depth + 1) % 41); or grow(&right(action), (depth + 1) % 41);
        }";
    assert_eq!(decided(model), ["witness"]);
}

#[test]
fn a_short_run_is_preferred_to_a_tower() {
    let model = "root() { choose tower(pass, fail); or { for (k in 1..3000) pass(rest); fail(); } }
        rest() {}
        fail() { assert false; }\n";
    assert_eq!(decided(&(model.to_owned() + &tower(5))), ["witness"]);
}

#[test]
fn a_child_with_a_short_recipe_and_a_long_run_has_a_summary() {
    let model = |word: &str| {
        format!(
            "local x: 0..2; local done: bool;
            root() {{ spawn(child); {word} assert !done; }}
            child() {{ await parent.x == 1; tower(wait, answer); }}
            wait(then: proc()) {{ await parent.x == 2; then(); }}
            answer() {{ await parent.x == 1; parent.done = true; }}\n{}",
            tower(5)
        )
    };
    assert_eq!(decided(&model("x = 1; x = 2; x = 1;")), ["too long"]);
    assert_eq!(decided(&model("x = 2; x = 1; x = 2;")), ["safe"]);
}

#[test]
fn closures_pass_through_ten_thousand_procedures() {
    let link = |k| format!("p{k}(then: proc()) {{ p{}(&wrap(then)); }}\n", k + 1);
    let model = "root() { p0(fail); }\nfail() { assert false; }\nwrap(then: proc()) { then(); }\n\
                 p10000(then: proc()) { then(); }\n";
    assert_eq!(
        decided(&(0..10_000).map(link).fold(model.to_owned(), |all, it| all + &it)),
        ["witness"]
    );
}
