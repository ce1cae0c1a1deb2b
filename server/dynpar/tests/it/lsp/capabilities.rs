//! A client gets only what it has declared.

use serde_json::{Value, json};

use crate::support::{Client, RELAY, VACUOUS, position, range};

fn plain(capabilities: Value, text: &str) -> Client {
    let mut client = Client::with(capabilities, json!({"status": true, "timeout": 600}));
    client.open("file:///a.dpp", text).done();
    client
}

#[test]
fn diagnostics_have_no_tags_or_related_information() {
    for model in [RELAY, VACUOUS, "root() {}\nroot() {}"] {
        let diagnostics = plain(json!({}), model).diagnostics();
        assert!(!diagnostics.is_empty());
        let is_plain = |it: &Value| it["tags"].is_null() && it["relatedInformation"].is_null();
        assert!(diagnostics.iter().all(is_plain), "{diagnostics:?}");
    }
}

#[test]
fn hovers_are_plain_text_in_a_model_and_in_a_witness() {
    let mut client = plain(json!({}), RELAY);
    let in_model = client.ask_at("textDocument/hover", 0, 8);
    let file = client.execute("dynpar.showWitness", json!([client.uri, position(3, 2)]));
    let in_witness = client.open(file.as_str().unwrap(), "").ask_at("textDocument/hover", 6, 0);
    for hover in [in_model, in_witness] {
        assert_eq!(hover["contents"]["kind"], "plaintext");
        assert!(!hover.to_string().contains("```"), "{hover}");
    }
}

#[test]
fn a_fix_is_a_command_that_edits_only_the_text_that_it_was_offered_for() {
    let misspelt = RELAY.replace("assert count", "assert cuont");
    let at = json!({"range": range(3, 10, 10), "context": {"diagnostics": []}});
    assert_eq!(plain(json!({}), &misspelt).ask("textDocument/codeAction", at.clone()), json!([]));

    let mut client = plain(json!({"workspace": {"applyEdit": true}}), &misspelt);
    let fix = client.ask("textDocument/codeAction", at)[0].take();
    assert_eq!(fix["command"], "dynpar.applyFix");
    client.request("workspace/executeCommand", fix.clone());
    let edit = client.sent("workspace/applyEdit", |_| true);
    assert_eq!(edit["edit"]["changes"][&client.uri][0]["newText"], "count");
    let late = client.edit(range(0, 0, 0), "\n").respond_to("workspace/executeCommand", fix);
    assert!(late["error"]["message"].as_str().unwrap().contains("has changed"));
}

#[test]
fn kinds_are_those_of_the_first_version() {
    let mut client = plain(json!({}), "const N = 1;\nglobal g: {a, b};\nroot() { g = a; }");
    let symbols = client.ask("textDocument/documentSymbol", json!({}));
    for items in [symbols, client.ask_at("textDocument/completion", 2, 13)] {
        let kinds = items.as_array().unwrap().iter().map(|item| item["kind"].as_u64().unwrap());
        assert!(kinds.max().unwrap() <= 18, "{items}");
    }
}
