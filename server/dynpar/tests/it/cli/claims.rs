//! A verdict claims only what is known: what was replayed, by how many threads, and how far a search came.

use serde_json::{Value, json};

use crate::support::Shell;

/// The text, and the first check in JSON.
fn checked(model: &str, options: &str) -> (String, Value) {
    let shell = Shell::with(&[("m.dpp", model)]);
    let run =
        |format| shell.run(&format!("check --dead-code off --format {format} {options} m.dpp"));
    (run("text").stdout, run("json").json()["files"][0]["checks"][0].take())
}

#[test]
fn a_run_of_millions_of_steps_is_replayed_or_says_that_it_was_not() {
    let model = |rules: &str| {
        format!(
            "global g: {{0, #}}; local x: bool; p() {{ parent.x = true; }}
            automaton root {{ counter c; {rules} a -> b : w(g, #), c -= 3000000; }}"
        )
    };
    let needs_writers = "s -> a : spawn(p); a -> m : w(x, false); m -> a : r(x, true), c += 1;";
    for (rules, is_replayed) in [("a -> a : c += 1;", true), (needs_writers, false)] {
        let (text, check) = checked(&model(rules), "");
        assert_eq!(
            [&check["verdict"], &check["replayed"]],
            [&json!("reachable"), &json!(is_replayed)]
        );
        assert!(text.contains(check["witness_omitted"].as_str().unwrap()), "{text}");
        assert_eq!(text.contains("rests on the search alone"), !is_replayed, "{text}");
    }
}

#[test]
fn a_message_counts_branches_and_the_json_lists_threads() {
    let (text, check) = checked("global g: bool; root() { parallel g = true; and assert !g; }", "");
    assert!(text.contains("can fail with 2 threads"), "{text}");
    assert_eq!(check["witness"]["threads"].as_array().unwrap().len(), 1);
}

#[test]
fn an_unknown_says_how_many_threads_were_searched() {
    // It takes a million workers.
    let model = "global n: nat; root() { spawn(w); assert n < 1000000; } w() { fetch_add(n, 1); }";
    let shell = Shell::with(&[("m.dpp", model)]);
    let output =
        shell.run_out_of_time("check --format json m.dpp", |it| it.stdout.contains("searched"));
    let check = &output.json()["files"][0]["checks"][0];
    assert!(
        check["verdict"] == "unknown" && check["searched_threads"].as_u64() > Some(0),
        "{check}"
    );
    shell.run_out_of_time("check m.dpp", |it| it.stdout.contains("; no run with up to "));
}

#[test]
fn a_count_past_64_bits_is_not_blamed_on_types_or_time() {
    let most = i64::MAX;
    let counter = format!(
        "global g: {{0, #}}; automaton root {{ counter c; p -> q : c += {most}; q -> r : c += {most};
        r -> s : c += {most}; s -> t : c -= {most}; t -> u : c -= {most}; u -> v : w(g, #), c -= {most}; }}"
    );
    let (text, check) = checked(&counter, "--method general");
    assert_eq!(check["reason"], "a counter would not fit in 64 bits");
    assert!(text.contains("help: use smaller amounts") && !text.contains("types"), "{text}");

    let adds = format!("fetch_add(n, {});", most / 2).repeat(3);
    let (_, check) = checked(&format!("global n: nat; root() {{ {adds} assert n == 0; }}"), "");
    assert_eq!(
        [&check["reason"], &check["help"]],
        ["a `nat` passes 64 bits", "add smaller amounts to it"]
    );
}
