//! The settings, and progress with its cancellation.

use serde_json::{Value, json};

use crate::support::{Client, ENDLESS, HUNGRY, SAFE};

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
    client.log.clear();
    client.notify(
        "workspace/didChangeConfiguration",
        json!({"settings": {"dynpar": {"timeout": 60}}}),
    );
    assert_eq!(client.verdicts(), ["safe"]);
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
