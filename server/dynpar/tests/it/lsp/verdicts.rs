//! Diagnostics, `dynpar/status`, inlay hints, code lenses and hover on a check.

use serde_json::{Value, json};

use crate::support::{BROKEN, Client, ENDLESS, RELAY, SAFE, position, range, relay};

#[test]
fn a_reachable_check_is_an_error_that_lists_its_steps() {
    let mut client = Client::checked(RELAY);
    let [error] = &client.diagnostics()[..] else { panic!() };
    assert_eq!([&error["code"], &error["source"]], ["reachable", "dynpar"]);
    assert_eq!([&error["severity"], &error["range"]["start"]], [&json!(1), &position(3, 2)]);
    assert_eq!(error["message"], "this assertion can fail with 3 threads");
    let steps = error["relatedInformation"].as_array().unwrap();
    assert_eq!((steps.len(), &steps[1]["message"]), (7, &json!("2. adder #1 reads count = 0")));
    assert_eq!(steps[1]["location"]["range"]["start"], position(6, 2));
}

#[test]
fn a_long_run_lists_its_first_and_last_25_steps() {
    let diagnostics = Client::checked(&relay(30)).diagnostics();
    let steps = diagnostics[0]["relatedInformation"].as_array().unwrap();
    let number = |at: usize| steps[at]["message"].as_str().unwrap().split('.').next().unwrap();
    assert_eq!((steps.len(), [0, 24, 25, 49].map(number)), (50, ["1", "25", "39", "63"]));
}

#[test]
fn status_says_checking_then_done_after_the_last_diagnostics() {
    let mut client = Client::checked(RELAY);
    let told =
        |message: &Value| message["method"].as_str().map(|_| message["params"]["state"].clone());
    let states: Vec<_> = client.log.iter().filter_map(told).collect();
    assert_eq!(states[0], "checking");
    assert!(states.contains(&Value::Null) && states.last().unwrap() == "done");
    let done = client.done();
    let check = &done["checks"][0];
    assert_eq!([&check["kind"], &check["verdict"]], ["assert", "reachable"]);
    assert_eq!([&check["threads"], &check["range"]["start"]], [&json!(3), &position(3, 2)]);
    let recomputed = done["recomputed"].as_array().unwrap();
    assert!(recomputed.contains(&json!({"process": "root", "level": null})), "{done}");
    assert!(recomputed.iter().any(|at| at["process"] == "adder" && at["level"].is_u64()), "{done}");
    assert_eq!(client.edit(range(0, 0, 0), "// A comment.\n").done()["recomputed"], json!([]));
    assert_eq!(client.diagnostics()[0]["range"]["start"], position(4, 2));
}

#[test]
fn status_is_sent_only_on_request() {
    let mut client = Client::with(json!({}), Value::Null);
    client.open("file:///a.dpp", RELAY).ask_at("dynpar/witness", 3, 2);
    client.latest("textDocument/publishDiagnostics", |at| {
        at["diagnostics"][0]["code"] == "reachable"
    });
    client.request("shutdown", Value::Null);
    assert!(client.log.iter().all(|message| message["method"] != "dynpar/status"));
}

#[test]
fn a_typo_takes_every_verdict_away_and_its_repair_reruns_nothing() {
    let mut client = Client::checked(RELAY);
    let diagnostics = client.edit(range(2, 8, 9), "").diagnostics();
    assert_eq!(diagnostics.iter().map(|at| &at["code"]).collect::<Vec<_>>(), ["unknown-name"]);
    assert!(client.verdicts().is_empty());
    assert_eq!(client.ask("textDocument/codeLens", json!({})), json!([]));
    assert_eq!(client.ask_at("dynpar/witness", 3, 2), Value::Null);
    assert_eq!(client.edit(range(2, 8, 8), "a").done()["recomputed"], json!([]));
    assert_eq!(client.diagnostics()[0]["code"], "reachable");
}

#[test]
fn a_cached_verdict_does_not_survive_an_edit_that_changes_it() {
    let mut client = Client::checked(SAFE);
    assert_eq!(client.verdicts(), ["safe"]);
    assert_eq!(client.edit(range(0, 14, 14), " = true").verdicts(), ["reachable"]);
    assert_eq!(client.edit(range(0, 14, 21), "").verdicts(), ["safe"]);
    assert!(client.diagnostics().is_empty());
}

#[test]
fn verdicts_come_as_they_are_found() {
    let mut client = Client::new();
    client.open("file:///a.dpp", ENDLESS);
    client.latest("textDocument/publishDiagnostics", |at| {
        at["diagnostics"][0]["code"] == "reachable"
    });
    let status = client.latest("dynpar/status", |at| at["checks"][0]["verdict"] == "reachable");
    assert_eq!([&status["state"], &status["checks"][1]["verdict"]], ["checking"; 2]);
}

#[test]
fn closing_a_file_clears_its_marks() {
    let mut client = Client::checked(BROKEN);
    client.close().latest("textDocument/publishDiagnostics", |at| at["diagnostics"] == json!([]));
    assert_eq!(client.ask_at("textDocument/hover", 2, 3), Value::Null);
}

#[test]
fn hints_lenses_and_hover_give_each_verdict() {
    let mut client = Client::checked("global g: bool;\nroot() {\n  assert !g;\n  assert g;\n}\n");
    let all = json!({"range": {"start": position(0, 0), "end": position(9, 0)}});
    let hints = client.ask("textDocument/inlayHint", all);
    let labels = ["safe for any number of threads", "fails with 1 thread"];
    assert_eq!([&hints[0]["label"], &hints[1]["label"]], labels);
    assert_eq!(hints[1]["position"], position(3, 11));
    let one_line = client.ask("textDocument/inlayHint", json!({"range": range(3, 0, 20)}));
    assert_eq!(one_line, json!([hints[1]]));
    let lenses = client.ask("textDocument/codeLens", json!({}));
    assert_eq!([&lenses[0]["command"]["title"], &lenses[1]["command"]["title"]], labels);
    assert_eq!(lenses[1]["command"]["command"], "dynpar.showWitness");
    assert_eq!(lenses[1]["command"]["arguments"], json!([client.uri, position(3, 2)]));
    let hover = client.ask_at("textDocument/hover", 3, 4);
    assert!(hover["contents"]["value"].as_str().unwrap().contains("can fail with 1 thread"));
}

#[test]
fn a_client_that_can_is_told_to_ask_for_hints_and_lenses_again() {
    let refresh = json!({"refreshSupport": true});
    let capabilities = json!({"workspace": {"inlayHint": refresh, "codeLens": refresh}});
    let mut client = Client::with(capabilities, json!({"status": true}));
    client.open("file:///a.dpp", SAFE).sent("workspace/inlayHint/refresh", |_| true);
    client.sent("workspace/codeLens/refresh", |_| true);
    assert_eq!(client.verdicts(), ["safe"]);
}

#[test]
fn the_status_names_the_parts_that_were_searched() {
    let mut client = Client::checked(
        "global a: bool;\nglobal b: bool;\nroot() { spawn(p); spawn(q); }\n\
         p() { a = true; assert a; }\nq() { b = true; assert b; }\n",
    );
    assert_eq!(client.done()["recomputed_parts"], json!(["p", "q"]));
    assert_eq!(client.edit(range(4, 10, 14), "false").done()["recomputed_parts"], json!(["q"]));
    assert_eq!(client.verdicts(), ["safe", "reachable"]);
}

#[test]
fn many_failures_are_listed_in_the_order_of_the_text() {
    let mut client = Client::checked(&format!("root() {{\n{}}}\n", "assert *;\n".repeat(100)));
    let lines =
        Vec::from_iter(client.diagnostics().iter().map(|it| it["range"]["start"]["line"].clone()));
    assert_eq!(lines, Vec::from_iter((1..=100).map(|line| json!(line))));
}
