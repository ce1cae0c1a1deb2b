//! The settings, and progress with its cancellation.

use serde_json::{Value, json};

use crate::support::{Client, ENDLESS, HUNGRY, SAFE, position, range};

/// The message of the warning on the last check.
fn warning(client: &mut Client) -> String {
    let diagnostics = client.diagnostics();
    let warning = diagnostics.last().unwrap();
    assert_eq!([&warning["code"], &warning["severity"]], [&json!("unknown"), &json!(2)]);
    warning["message"].as_str().unwrap().to_owned()
}

#[test]
fn limits_come_from_the_initialization_options() {
    for (mut options, model, name) in [
        (json!({"timeout": 0.2}), ENDLESS, "dynpar.timeout"),
        (json!({"dynpar": {"timeout": 60, "memory": 20}}), HUNGRY, "dynpar.memory"),
    ] {
        options["status"] = json!(true);
        let mut client = Client::with(json!({}), options);
        assert!(warning(client.open("file:///a.dpp", model)).contains(name));
        assert!(client.done()["checks"][1]["reason"].is_string());
    }
}

#[test]
fn a_changed_configuration_checks_again() {
    let mut client = Client::with(json!({}), json!({"status": true, "timeout": 1e-9}));
    assert_eq!(client.open("file:///a.dpp", SAFE).verdicts(), ["unknown"]);
    assert_eq!(client.configure(json!({"dynpar": {"timeout": 60}})).verdicts(), ["safe"]);
}

#[test]
fn only_our_section_counts_and_a_removed_setting_has_its_default() {
    let mut client = Client::checked(SAFE);
    let mut limits = |settings| client.configure(settings).ask("dynpar/debugArguments", json!({}));
    for (settings, timeout) in [
        (json!({"dynpar": {}}), "--timeout=10"),
        (json!({"dynpar.timeout": 3}), "--timeout=3"),
        // With no section of ours, the initialization options hold.
        (json!({"timeout": 1, "memory": 1}), "--timeout=600"),
        (Value::Null, "--timeout=600"),
    ] {
        let given = limits(json!({"dynpar": {"timeout": 7, "memory": 99}}));
        assert_eq!(given, json!(["--timeout=7", "--memory=99"]));
        assert_eq!(limits(settings), json!([timeout, "--memory=2048"]));
    }
}

#[test]
fn a_constant_is_overridden_where_it_is_declared_and_says_so() {
    let mut client = Client::set_to(json!({"constants": {"N": 2, "ELSEWHERE": true}}));
    client.open("file:///a.dpp", "const N = 1;\nglobal g: 0..2 = N;\nroot() { assert g < 2; }");
    assert_eq!(client.verdicts(), ["reachable"]);
    let label = "overridden: N = 2";
    let told = json!([{"name": "N", "value": "2", "range": range(0, 0, 12), "label": label}]);
    assert_eq!(client.done()["constants"], told);
    let hints = client.ask("textDocument/inlayHint", json!({"range": range(0, 0, 12)}));
    assert_eq!([&hints[0]["label"], &hints[0]["position"]], [&json!(label), &position(0, 12)]);
    let arguments = client.ask("dynpar/debugArguments", json!({}));
    assert_eq!(arguments, json!(["--timeout=600", "--memory=2048", "-DN=2"]));

    assert_eq!(client.configure(json!({"dynpar": {"constants": ["N=0"]}})).verdicts(), ["safe"]);
    assert!(
        client.configure(json!({"dynpar": {"constants": ["N"]}})).done()["constants"].is_null()
    );
    let complaint = client.sent("window/showMessage", |_| true)["message"].to_string();
    assert!(complaint.contains("dynpar.constants is ignored: expected NAME=VALUE"), "{complaint}");
}

#[test]
fn the_configuration_is_asked_for_where_the_client_has_one() {
    let capabilities = json!({"workspace": {"configuration": true}});
    let mut client = Client::with(capabilities, json!({"status": true, "timeout": 600}));
    client.configuration = json!({"timeout": 0.2});
    assert!(warning(client.open("file:///a.dpp", ENDLESS)).contains("time ran out"));
    client.log.clear();
    client.configuration = json!({"timeout": 600, "memory": 0.01});
    client.notify("workspace/didChangeConfiguration", json!({"settings": Value::Null}));
    assert!(warning(&mut client).contains("memory limit"));
}

#[test]
fn safe_checks_are_certified_after_their_verdicts_are_out() {
    let mut client = Client::set_to(json!({"certify": true}));
    client.open("file:///a.dpp", SAFE);
    let mut status = |certified: Value| {
        let is_it = |it: &Value| it["state"] == "done" && it["checks"][0]["certified"] == certified;
        client.sent("dynpar/status", is_it)["checks"][0]["label"].clone()
    };
    assert_eq!(status(Value::Null), "safe for any number of threads");
    let label = status(json!(true));
    assert_eq!(label, "safe for any number of threads, certified");
    let hints = client.ask("textDocument/inlayHint", json!({"range": range(2, 0, 12)}));
    assert_eq!(hints[0]["label"], label);
    assert!(client.ask_at("textDocument/hover", 2, 3).to_string().contains("It is certified"));
}

#[test]
fn a_senseless_setting_is_reported_and_ignored() {
    let mut client = Client::with(json!({}), json!({"status": true, "timeout": "soon"}));
    let shown = client.sent("window/showMessage", |_| true);
    assert!(shown["message"].as_str().unwrap().starts_with("dynpar.timeout must be"));
    assert_eq!(client.open("file:///a.dpp", SAFE).verdicts(), ["safe"]);
}

#[test]
fn a_long_check_shows_progress_and_can_be_cancelled_then_resumed() {
    let mut client = Client::new();
    client.open("file:///my%20model.dpp", ENDLESS);
    let begin = client.sent("$/progress", |at| at["value"]["kind"] == "begin");
    assert_eq!(begin["value"]["title"], "Checking my model.dpp");
    assert_eq!(client.sent("window/workDoneProgress/create", |_| true)["token"], begin["token"]);
    client.notify("window/workDoneProgress/cancel", json!({"token": begin["token"]}));
    assert!(warning(&mut client).contains("cancelled"));
    assert_eq!(
        client.sent("$/progress", |at| at["value"]["kind"] == "end")["token"],
        begin["token"]
    );
    client.log.clear();
    client.notify("textDocument/didSave", json!({"textDocument": {"uri": client.uri}}));
    let again = client.sent("$/progress", |at| at["value"]["kind"] == "begin");
    let end = client.set_text(SAFE).sent("$/progress", |at| at["value"]["kind"] == "end");
    assert_eq!(end["token"], again["token"]);
}
