//! `dynpar export`, and the formats of `check` that other tools read.

use std::fs;
use std::process::{Command, Stdio};

use serde_json::{Value, json};

use crate::support::Shell;

const RELAY: &str = "const N = 1;\nglobal count: 0..3;\nlocal seen[2]: bool;\n\
                     root() {\n  spawn(adder);\n  assert count < N;\n}\n\
                     adder() {\n  parent.seen[1] = true;\n  count = 1;\n}\n";

fn drawn(shell: &Shell, arguments: &str) -> String {
    let drawing = shell.run(arguments);
    assert_eq!(drawing.status, 0, "{drawing:?}");
    let mut dot = Command::new("dot");
    dot.arg("-Tsvg").stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let picture = Shell::finish(&mut dot, drawing.stdout.as_bytes());
    assert_eq!((picture.status, &*picture.stderr), (0, ""), "{}", drawing.stdout);
    picture.stdout
}

#[test]
fn graphviz_draws_names_and_comments_as_text() {
    let model = "global é': 0..2;
        root() { spawn(/* \"\\N &lt; <b> */ node(1)); spawn(graph); }
        node(k: 0..2) { var a[2]: 0..2; parallel é' = k; and assert a[k] == é' && k > 0; twice(&node(0)); }
        twice(edge: proc()) { edge(); edge(); }
        automaton graph { strict[A] -> 1 : w(é', 2); 1 -> strict; }";
    let shell = Shell::with(&[("m.dpp", model)]);
    assert!(drawn(&shell, "export m.dpp --to dot").contains("&quot;\\N &amp;lt; &lt;b&gt;"));
    let procedure = drawn(&shell, "export m.dpp --to dot --process node");
    for label in ["3: é&#39; = k", "branch 1", "3: twice(&amp;node(0))", "4: edge()"] {
        assert!(procedure.contains(label), "{label}: {procedure}");
    }
    assert!(drawn(&shell, "export m.dpp --to dot --process graph").contains(">strict<"));
}

#[test]
fn a_drawing_leaves_out_no_synchronisation() {
    let model = "global m[2]: mutex; global c: condition; global n: nat; global o: thread;
        invariant n < 9, \"<b>\\N\";
        root() { fork(a); take(&m[1]); idle { wait(c, m[1]); } notify_all(c); join(); }
        take(it: &mutex) { if (!try_lock(it) && o != self) cas(o, nobody, self); fetch_add(n, 2); }
        automaton a { s -> t : r(n, 0), w(n, 1), fork(a.t); }";
    let shell = Shell::with(&[("m.dpp", model)]);
    for (options, labels) in [
        ("", "3: fork(a)|5: s &#45;&gt; t|2: invariant n &lt; 9, &quot;&lt;b&gt;\\N"),
        ("--process root", "take(&amp;m[1])|idle {|unlock(m[1])|wait(c)|notify_all(c)|join()"),
        ("--process take", "try_lock(m[it])|!= self]|== nobody]|o = self|n += 2|atomic {"),
    ] {
        let picture = drawn(&shell, &format!("export m.dpp --to dot {options}"));
        labels.split('|').for_each(|it| assert!(picture.contains(it), "{it}: {picture}"));
    }
    let automaton = drawn(&shell, "export m.dpp --to dot --process a");
    assert_eq!(automaton.matches("r(n, 0), w(n, 1), fork(a.t)").count(), 1, "{automaton}");
    assert_eq!(automaton.matches(">s<").count(), 1, "{automaton}");
}

#[test]
fn what_a_notation_lacks_is_named_with_its_place() {
    let promela = "--to promela --children 2";
    for (model, options, named) in [
        ("root() {\nif (*) root(); }", promela, "recursion"),
        ("root() {\nf(g); } f(h: proc()) { h(); } g() {}", promela, "a procedure as a value"),
        ("automaton root {\na -> a[A]; }", promela, "stack"),
        ("automaton root { counter c;\na -> a : c += 1; }", promela, "counter"),
        ("automaton root { channel c;\na -> a : c ! m; }", promela, "channel"),
        ("global g: 0..60000; root() {\nassert g * g > 0; }", promela, "64-bit"),
        ("global g: -1..1; root() {\nassert 8 >> g > 0; }", promela, "shift"),
        (
            "root() { spawn(p); }\nlocal a[9999]: -1..1; p() {}",
            "--to promela --children 200",
            "4 MB",
        ),
        ("global n: nat; root() {\nassert n < 0x7fffffff; }", promela, "64-bit"),
        ("root() {}\nglobal n: nat = 0x7fffffff;", promela, "64-bit"),
        (
            "global n: nat; root() {\natomic { while (n > 0) n -= 1; wait_until(n == 0); } }",
            promela,
            "when this waits",
        ),
        ("root() {\nfork(p); } p() {}", "--to flat", "synchronises"),
        ("global g: bool; root() {}\ninvariant !g;", "--to flat", "synchronises"),
        ("root() {\nx = 1; }", "--to flat", "`x` is a local"),
    ] {
        let output = Shell::with(&[("m.dpp", model)]).run(&format!("export m.dpp {options}"));
        assert_eq!((output.status, &*output.stdout), (2, ""), "{output:?}");
        assert!(output.stderr.contains(named) && output.stderr.contains("m.dpp:2:"), "{output:?}");
    }
}

/// What the recipe at the top of the export prints. It compiles without optimisation, to be quick.
fn spin_recipe(model: &str) -> String {
    let shell = Shell::with(&[("m.dpp", model)]);
    let instance = shell.run("export m.dpp --to promela --children 2").stdout;
    fs::write(shell.path("FILE"), &instance).unwrap();
    let recipe = instance.lines().nth(1).unwrap().trim_start_matches([' ', '*']);
    let mut command = Command::new("sh");
    command.args(["-c", &recipe.replace("-O2", "-O0")]).current_dir(shell.path(""));
    let output = command.output().unwrap();
    String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned()
}

#[test]
fn the_recipe_for_spin_works_on_large_frames_and_states() {
    let list =
        |item: fn(u32) -> String, separator| Vec::from_iter((0..270).map(item)).join(separator);
    let (parameters, ones) = (list(|k| format!("v{k}: 0..1"), ","), list(|_| "1".into(), ","));
    let sum = list(|k| format!("v{k}"), "+");
    for model in [
        "global g: 0..3; root() { var a[257]: 0..3 = 1; var b[70]: 0..3 = 2;
            parallel { g = a[256]; } and { await g == 1; g = b[69]; } and {} and {} assert g != 2; }"
            .to_owned(),
        "global g[30000]: -1..1; local a[20000]: -1..1; root() { spawn(p);
            assert a[19999] + g[29999] != 2; } p() { var b[9000]: 0..1 = 1; parent.a[19999] = b[8999]; g[29999] = 1; }"
            .to_owned(),
        format!("root() {{ if (*) spawn(p({ones})); else p({ones}); }}\np({parameters}) {{ assert {sum} != 270; }}"),
        "root() { if (*) parallel for (k in 0..269) await k + k == 1;\nassert false; }".to_owned(),
    ] {
        let output = spin_recipe(&model);
        let errors = Vec::from_iter(output.lines().filter(|it| it.starts_with("pan:") && !it.contains("elapsed") && !it.contains("rate")));
        assert!(!errors.is_empty() && errors.iter().all(|it| it.contains("!(2)")), "{output}");
        assert!(output.contains("Full statespace") && !output.contains("not completed"), "{output}");
    }
}

#[test]
fn wrong_options_are_explained() {
    let shell = Shell::with(&[("m.dpp", RELAY)]);
    for (options, named) in [
        ("--to promela", "--children"),
        ("--to dot --children 2", "only for --to promela"),
        ("--to flat --process root", "only for --to dot"),
        ("--to dot --process nobody", "it has root, adder"),
    ] {
        let output = shell.run(&format!("export m.dpp {options}"));
        assert!(output.status == 2 && output.stderr.contains(named), "{output:?}");
    }
}

#[test]
fn a_flat_model_keeps_an_overridden_constant() {
    let shell = Shell::with(&[("m.dpp", &RELAY.replace("local", "global").replace("parent.", ""))]);
    for (options, status) in [("", 1), ("-D N=2", 0)] {
        fs::write(
            shell.path("flat.dpp"),
            shell.run(&format!("export m.dpp --to flat {options}")).stdout,
        )
        .unwrap();
        assert_eq!(shell.run("check flat.dpp").status, status);
    }
}

#[test]
fn sarif_has_a_flow_for_each_thread() {
    let shell = Shell::with(&[("in/a#é.dpp", RELAY), ("in/bad.dpp", "root() { x = ; }")]);
    let output = shell.run("check --format sarif ./in missing.dpp");
    let (log, place) = (output.json(), "/locations/0/physicalLocation");
    let results = log["runs"][0]["results"].as_array().unwrap();
    let rules: Vec<_> = results.iter().map(|it| it["ruleId"].as_str().unwrap()).collect();
    assert_eq!((output.status, rules), (2, vec!["reachable", "syntax", "unreadable"]));
    let place = results[0].pointer(place).unwrap();
    assert_eq!(place["artifactLocation"]["uri"], "in/a%23%C3%A9.dpp");
    assert_eq!(
        (&place["region"]["startLine"], &place["region"]["startColumn"]),
        (&json!(6), &json!(3))
    );
    let flows = results[0]["codeFlows"][0]["threadFlows"].as_array().unwrap();
    let orders = flows.iter().map(|flow| {
        flow["locations"]
            .as_array()
            .unwrap()
            .iter()
            .map(|it| it["executionOrder"].clone())
            .collect::<Value>()
    });
    assert_eq!(orders.collect::<Value>(), json!([[1, 4, 5], [2, 3]]));
}

#[test]
fn a_trace_has_the_memory_after_each_step() {
    let shell = Shell::with(&[("a/m.dpp", RELAY), ("b/m.dpp", RELAY)]);
    assert_eq!(shell.run("check a b --trace-out out/traces").status, 1);
    assert!(shell.path("out/traces/m-6-2.itf.json").exists());
    let trace: Value =
        serde_json::from_slice(&fs::read(shell.path("out/traces/m-6.itf.json")).unwrap()).unwrap();
    let (zero, one) = (json!({"#bigint": "0"}), json!({"#bigint": "1"}));
    assert_eq!(trace["states"][0]["seen"], json!({"#map": [[zero, [false, false]]]}));
    let last = &trace["states"][5];
    assert_eq!(last["seen"], json!({"#map": [[zero, [false, true]], [one, [false, false]]]}));
    assert_eq!((&last["count"], &last["#meta"]["action"]), (&one, &json!("fail")));

    let refused = shell.run("check a --trace-out a/m.dpp");
    assert!(
        refused.status == 2 && refused.stderr.contains("cannot make the folder"),
        "{refused:?}"
    );
}
