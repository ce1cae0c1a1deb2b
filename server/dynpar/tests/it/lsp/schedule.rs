//! When a model is checked: as it is typed, on save or on demand, and not during a pause.

use serde_json::{Value, json};

use crate::support::{BROKEN, Client, ENDLESS, RELAY, SAFE, range};

/// Waits until the latest version is idle for this reason, and sees that it has no verdict anywhere.
fn assert_idle(client: &mut Client, reason: &str) {
    let status = client.latest("dynpar/status", |it| it["reason"] == reason);
    assert_eq!([&status["state"], &status["checks"]], [&json!("idle"), &json!([])]);
    client.latest("textDocument/publishDiagnostics", |it| it["diagnostics"] == json!([]));
    let everywhere =
        json!({"range": {"start": range(0, 0, 0)["start"], "end": range(99, 0, 0)["end"]}});
    assert_eq!(client.ask("textDocument/inlayHint", everywhere), json!([]));
    assert_eq!(client.ask_at("dynpar/witness", 3, 2), Value::Null);
    client.log.clear();
}

fn save(client: &mut Client) -> &mut Client {
    client.notify("textDocument/didSave", json!({"textDocument": {"uri": client.uri}}))
}

#[test]
fn on_save_an_edit_withdraws_the_verdicts_and_errors_still_come() {
    let mut client = Client::set_to(json!({"checkOn": "save"}));
    assert_eq!(client.open("file:///a.dpp", RELAY).verdicts()[0], "reachable");
    assert_idle(client.set_text(SAFE), "save");
    assert_eq!(save(&mut client).verdicts(), ["safe"]);
    client.set_text(BROKEN).latest("textDocument/publishDiagnostics", |it| {
        it["diagnostics"][0]["code"] == "unknown-name"
    });
}

#[test]
fn on_demand_only_the_command_checks_and_a_lens_offers_it() {
    let mut client = Client::set_to(json!({"checkOn": "demand"}));
    assert_idle(save(client.open("file:///a.dpp", RELAY)), "demand");
    let lens = client.ask("textDocument/codeLens", json!({}))[0]["command"].take();
    client.request("workspace/executeCommand", lens);
    assert_eq!(client.verdicts()[0], "reachable");
    assert_idle(client.edit(range(0, 0, 0), " "), "demand");
    assert_eq!(client.configure(json!({"dynpar": {}})).verdicts()[0], "reachable");
}

#[test]
fn a_pause_stops_the_search_and_lasts_until_it_is_resumed() {
    let mut client = Client::new();
    client.open("file:///a.dpp", ENDLESS);
    client.latest("dynpar/status", |it| it["checks"][0]["verdict"] == "reachable");
    client.log.clear();
    client.execute("dynpar.pause", json!([]));
    assert_idle(&mut client, "paused");
    assert_idle(save(client.set_text(RELAY)), "paused");
    client.execute("dynpar.check", json!([client.uri]));
    assert_eq!(client.verdicts()[0], "reachable");
    assert_idle(client.set_text(SAFE), "paused");
    client.execute("dynpar.resume", json!([]));
    assert_eq!(client.verdicts(), ["safe"]);
}
