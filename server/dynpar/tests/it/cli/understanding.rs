//! `cores`, `explain`, and dead code in `check`.

use serde_json::{Value, json};

use crate::support::{ENDLESS, NESTED, RELAY, Shell, VACUOUS};

fn cores(model: &str, options: &str) -> Value {
    let shell = Shell::with(&[("a.dpp", model)]);
    shell.run(&format!("cores --format json a.dpp {options}")).json()["processes"].take()
}

fn names(processes: &Value) -> Vec<&str> {
    processes.as_array().unwrap().iter().map(|it| it["name"].as_str().unwrap()).collect()
}

#[test]
fn cores_lists_each_process_up_to_its_stable_level() {
    let all = cores(NESTED, "");
    assert_eq!(names(&all), ["worker", "helper(1)", "root"]);
    assert_eq!((&all[0]["stable_at"], all[0]["levels"].as_array().unwrap().len()), (&json!(1), 2));
    let level = json!([{"level": 9, "complete": true,
        "signatures": ["", "i(x,1)", "i(x,1) o(x,0)", "i(x,1) o(x,0) o(x,2)"],
        "core": ["", "i(x,1)", "i(x,1) o(x,0)", "i(x,1) o(x,0) i(x,1) o(x,2)"]}]);
    assert_eq!(cores(NESTED, "--process worker --level 9")[0]["levels"], level);
    assert_eq!(cores(NESTED, "--process worker --level 0")[0]["stable_at"], 1);
}

#[test]
fn a_process_is_named_as_in_a_spawn_even_if_nothing_spawns_it() {
    let model = format!("{NESTED}automaton a {{ s -> t : o(x, 1); t[A] -> u : o(x, 3); }}");
    for (name, word) in [("helper(0)", "o(x,0)"), ("a.t[A]", "o(x,3)"), ("a", "o(x,1)")] {
        let found = cores(&model, &format!("--process {name}"));
        assert_eq!(
            (names(&found), &found[0]["levels"][0]["core"]),
            (vec![name], &json!(["", word]))
        );
    }
    let shell = Shell::with(&[("a.dpp", &model)]);
    for (name, why) in [("nobody", "no procedure"), ("helper(7)", "not fit"), ("a.z", "no state")] {
        let output = shell.run(&format!("cores a.dpp --process {name}"));
        assert!(output.status == 2 && output.stderr.contains(why), "{output:?}");
    }
}

#[test]
fn a_list_that_a_limit_cuts_is_not_complete() {
    let cut = cores(NESTED, "--process worker --limit 2");
    assert_eq!(
        (&cut[0]["levels"][0]["complete"], &cut[0]["stable_at"]),
        (&json!(false), &Value::Null)
    );
    let shell = Shell::with(&[("a.dpp", ENDLESS)]);
    let output = shell
        .run_out_of_time("cores --format json --process root a.dpp", |it| it.stderr.is_empty());
    let level = &output.json()["processes"][0]["levels"][0];
    assert_eq!((output.status, &level["complete"]), (3, &json!(false)));
}

#[test]
fn the_papers_method_gives_witnesses_like_any_other() {
    let shell = Shell::with(&[("a.dpp", RELAY)]);
    let [paper, auto] =
        ["paper", "auto"].map(|it| shell.run(&format!("check --method {it} a.dpp")));
    assert_eq!((paper.status, paper.stdout), (1, auto.stdout));
}

#[test]
fn explain_names_the_special_case_that_applies() {
    let futures = |child: &str| {
        format!(
            "local x: 0..2; root() {{ spawn(p); spawn(q); await x == 2; write(#); }} q() {{ parent.x = 1; }} p() {{ {child} }}"
        )
    };
    let cases = [
        (RELAY.to_owned(), "", "no locals:"),
        (RELAY.to_owned(), "--method general", "general:"),
        (futures("parent.x = 2;"), "", "simple futures:"),
        (futures("await parent.x == 1; parent.x = 2;"), "", "generalized futures:"),
        (NESTED.to_owned(), "", "general: no special case"),
    ];
    for (model, options, method) in cases {
        let output = Shell::with(&[("a.dpp", &model)]).run(&format!("explain a.dpp {options}"));
        assert!(
            output.status == 0 && output.stdout.contains(&format!("Method\n  {method}")),
            "{output:?}"
        );
    }
}

#[test]
fn a_deadlock_of_several_lines_is_shown_once() {
    let model = "global a: mutex; global b: mutex;
        root() { fork(p); lock(a);
          lock(b); unlock(b); unlock(a); }
        p() { lock(b);
          lock(a); unlock(a); unlock(b); }";
    let text = Shell::with(&[("a.dpp", model)]).run("check a.dpp").stdout;
    let count = |words: &str| text.matches(words).count();
    assert_eq!(
        [count("error["), count("deadlocked:"), count("the one above")],
        [2, 1, 1],
        "{text}"
    );
}

#[test]
fn explain_names_the_method_that_decided_each_check() {
    let model = "global m: mutex; global inside: bool; global told: bool;
        root() { spawn(locker); spawn(teller); }
        locker() { lock(m);
          assert !swap(inside, true);
          assert !inside; unlock(m); }
        teller() { told = true; assert told; }";
    let output = Shell::with(&[("a.dpp", model)]).run("explain a.dpp");
    for line in [
        "Method\n  counting:",
        "reachable by the search of real runs: line 5\n",
        "safe by counter abstraction: lines 3, 4, 5\n",
        "safe by summaries: line 6\n",
    ] {
        assert!(output.stdout.contains(line), "{line}{output:?}");
    }
}

#[test]
fn a_check_that_is_never_reached_stays_safe_and_says_where_threads_stop() {
    let shell = Shell::with(&[("a.dpp", VACUOUS)]);
    let output = shell.run("check --format json a.dpp");
    let file = &output.json()["files"][0];
    let check = &file["checks"][0];
    assert_eq!(
        (output.status, &check["verdict"], &check["reached"]),
        (0, &json!("safe"), &json!(false))
    );
    let stuck = json!([{"line": 9, "column": 10, "message": "this `await` never passes"}]);
    assert_eq!(check["stuck_at"], stuck);
    let at = |line, column| json!({"line": line, "column": column});
    let statements = [at(6, 3), at(7, 3), at(11, 15), at(13, 15)];
    assert_eq!(
        file["dead_code"],
        json!({"complete": true, "statements": statements, "awaits": [at(9, 10)]})
    );
    let off = shell.run("check --format json --dead-code off a.dpp").json();
    assert_eq!(off["files"][0]["checks"][0]["reached"], Value::Null);
}

#[test]
fn each_kind_of_barrier_is_found() {
    let models = [
        ("root() {\nawait false;\nassert !g; }", "`await`"),
        ("root() {\nif (g)\nassert !g; }", "`if`"),
        ("root() { for (k in 0..1)\nawait g;\nassert !g; }", "`await`"),
        ("root() { parallel skip; and\nawait g;\nassert !g; }", "`await`"),
        ("root() {\nawait g;\nspawn(p); } p() { assert !g; }", "`await`"),
        (
            "global b: {0, #}; automaton root { s -> t;\nt -> u : r(g, true);\nu -> v : w(b, #); }",
            "rule",
        ),
    ];
    for (model, what) in models {
        let shell = Shell::with(&[("a.dpp", &format!("global g: bool; {model}"))]);
        let stuck =
            shell.run("check --format json a.dpp").json()["files"][0]["checks"][0]["stuck_at"]
                .take();
        let is_right =
            stuck[0]["line"] == 2 && stuck[0]["message"].as_str().unwrap().contains(what);
        assert!(is_right && stuck[1].is_null(), "{model}: {stuck}");
    }
}

#[test]
fn a_model_outside_the_papers_theory_is_told_where() {
    let plain = "global g: bool; global m: mutex; unused() { lock(m); } quiet() { g = true; }\n";
    for rest in [
        "root() { spawn(p); assert !g; }\np() { cas(g, false, true); }",
        "root() { spawn(p); assert !g; } p() { f(); }\nf() { fork(quiet); }",
        "automaton root { a -> b : spawn(p); } p() { assert !g;\njoin(); }",
    ] {
        let shell = Shell::with(&[("a.dpp", &format!("{plain}{rest}"))]);
        let (paper, cores) = (shell.run("check --method paper a.dpp"), shell.run("cores a.dpp"));
        assert!(paper.status == 3 && paper.stdout.contains("line 3 is outside"), "{paper:?}");
        assert!(cores.status == 2 && cores.stderr.contains("a.dpp:3:"), "{cores:?}");
        assert_eq!(shell.run("cores a.dpp --process quiet").status, 0);
    }
    let shell = Shell::with(&[("a.dpp", &format!("{plain}root() {{ quiet(); }}\ninvariant !g;"))]);
    assert!(shell.run("check --method paper a.dpp").stdout.contains("line 3 is outside"));
}
