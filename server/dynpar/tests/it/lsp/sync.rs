//! Edits land where the client meant them, in any document that it names.

use serde_json::{Value, json};

use crate::support::{Client, RELAY, SAFE, position, range};

#[test]
fn columns_are_counted_in_the_agreed_unit() {
    let text = "/* \x0c \u{2028} \u{85} */\r\nglobal g: bool;\rroot() { /* 😀é */ assert !g; }\r\n";
    for (offered, chosen, column) in [
        (Value::Null, "utf-16", 19),
        (json!(["utf-16", "utf-8"]), "utf-16", 19),
        (json!(["utf-8", "utf-16"]), "utf-8", 22),
        (json!(["utf-32", "utf-16"]), "utf-32", 18),
    ] {
        let capabilities = json!({"general": {"positionEncodings": offered}});
        let mut client = Client::with(capabilities, json!({"status": true}));
        assert_eq!(client.initialized["capabilities"]["positionEncoding"], chosen);
        assert_eq!(client.open("file:///a.dpp", text).verdicts(), ["safe"]);
        let diagnostics = client.edit(range(2, column + 7, column + 8), "").diagnostics();
        assert_eq!(diagnostics[0]["code"], "reachable", "{chosen}");
        assert_eq!(diagnostics[0]["range"]["start"], position(2, column));
    }
}

#[test]
fn a_burst_of_edits_applies_in_order_and_versions_never_go_back() {
    let mut client = Client::checked("");
    for (line, text) in (0..).zip(RELAY.split_inclusive('\n')) {
        for (column, letter) in (0..).zip(text.chars()) {
            client.edit(range(line, column, column), &letter.to_string());
        }
    }
    assert_eq!(client.diagnostics(), Client::checked(RELAY).diagnostics());
    let versions = client.log.iter().filter_map(|message| message["params"]["version"].as_i64());
    assert!(versions.is_sorted());
}

#[test]
fn the_changes_of_one_message_apply_one_after_another() {
    let mut client = Client::checked("?");
    let changes = json!([
        {"text": SAFE},
        {"range": range(0, 0, 0), "text": "\n"},
        {"range": range(3, 9, 10), "text": ""},
    ]);
    assert_eq!(client.change(changes).verdicts(), ["reachable"]);
}

#[test]
fn a_range_past_the_end_or_back_to_front_is_clamped() {
    let mut client = Client::checked(SAFE);
    client.edit(range(2, 500, 9), "g;").edit(range(77, 3, 9), "// The end.");
    assert_eq!(client.verdicts(), ["reachable"]);
}

#[test]
fn half_an_emoji_in_an_edit_keeps_the_columns() {
    let mut client = Client::checked("global g: bool; root() { /**/ assert !g; }");
    let document = json!({"uri": client.uri, "version": client.next_version()});
    let changes = json!([{"range": range(0, 27, 27), "text": "HALF"}]);
    let params = json!({"textDocument": document, "contentChanges": changes});
    let message = json!({"jsonrpc": "2.0", "method": "textDocument/didChange", "params": params});
    client.send_raw(&message.to_string().replace("HALF", r"\\\ud83d\ud83d\ude00"));
    assert_eq!(client.edit(range(0, 41, 42), "").verdicts(), ["reachable"]);
}

#[test]
fn any_uri_is_checked_and_echoed_as_it_was_spelt() {
    let mut client = Client::new();
    for uri in [
        "untitled:Untitled-1",
        "file:///c%3A/My%20Models/a.dpp",
        "file:///C:/models/%c3%a9.dpp",
        "file:///home/my models/[é] 100%.dpp",
        "vscode-vfs://github/o/r/a.dpp?ref=1#top",
    ] {
        let diagnostics = client.open(uri, RELAY).diagnostics();
        assert_eq!(diagnostics[0]["relatedInformation"][0]["location"]["uri"], uri);
        let mut command = client.ask("textDocument/codeLens", json!({}))[0]["command"].take();
        assert_eq!(command["arguments"][0], uri);
        command.as_object_mut().unwrap().remove("title");
        assert!(client.request("workspace/executeCommand", command).is_string());
        assert_eq!(client.set_text(SAFE).verdicts(), ["safe"]);
    }
}
