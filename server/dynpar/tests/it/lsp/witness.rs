//! `dynpar/witness`, and "Show witness…" with its file.

use std::fs;
use std::path::PathBuf;

use serde_json::{Value, json};
use tower_lsp_server::ls_types::Uri;

use crate::support::{Client, RELAY, SAFE, position, range};

const REPLY: &str = "local reply: 0..2;
global seen: bool;
root() {
  spawn(worker);
  assert reply == 0;
}
worker() {
  seen = true;
  parent.reply = 2;
}
";

fn show(client: &mut Client, line: u32) -> Value {
    let arguments = json!([client.uri, position(line, 2)]);
    client.request(
        "workspace/executeCommand",
        json!({"command": "dynpar.showWitness", "arguments": arguments}),
    )
}

fn path(uri: &Value) -> PathBuf {
    uri.as_str().unwrap().parse::<Uri>().unwrap().to_file_path().unwrap().into_owned()
}

#[test]
fn the_request_gives_the_witness_with_ranges_or_null() {
    let mut client = Client::new();
    let witness = client.open("file:///a.dpp", RELAY).ask_at("dynpar/witness", 3, 0);
    assert_eq!(
        witness["check"],
        json!({"kind": "assert", "range": client.done()["checks"][0]["range"]})
    );
    assert_eq!(witness["initial"]["globals"], json!({"count": "0"}));
    assert_eq!(witness["threads"][2]["label"], "adder #2");
    assert_eq!(witness["steps"][0]["range"]["start"], position(2, 2));
    assert_eq!(client.ask_at("dynpar/witness", 0, 0), Value::Null);
    assert_eq!(client.set_text(SAFE).ask_at("dynpar/witness", 2, 4), Value::Null);
}

#[test]
fn the_action_opens_a_file_whose_steps_jump_and_show_memory() {
    let mut client = Client::checked(REPLY);
    let at = |line| json!({"range": range(line, 0, 0), "context": {"diagnostics": []}});
    let titles = |actions: &Value| {
        actions.as_array().unwrap().iter().map(|at| at["title"].clone()).collect::<Vec<_>>()
    };
    assert!(
        !titles(&client.ask("textDocument/codeAction", at(3))).contains(&json!("Show witness…"))
    );
    let actions = client.ask("textDocument/codeAction", at(4));
    assert_eq!(titles(&actions)[0], "Show witness…");
    client.request("workspace/executeCommand", actions[0]["command"].clone());
    let shown = client.sent("window/showDocument", |_| true)["uri"].take();
    let text = fs::read_to_string(path(&shown)).unwrap();
    let line =
        text.lines().position(|line| line.contains("writes parent.reply = 2")).unwrap() as u32;

    let source = client.edit(range(7, 0, 0), "\n  skip;\n").uri.clone();
    client.open(shown.as_str().unwrap(), &text);
    let target = client.ask_at("textDocument/definition", line, 0);
    assert_eq!((&target["uri"], &target["range"]["start"]), (&json!(source), &position(10, 2)));
    assert_eq!(client.ask_at("textDocument/definition", 0, 0), Value::Null);
    insta::assert_snapshot!(
        client.ask_at("textDocument/hover", line, 9)["contents"]["value"].as_str().unwrap()
    );
    assert!(
        client
            .log
            .iter()
            .all(|message| message["params"]["uri"] != shown || message["id"].is_i64())
    );

    let mut stranger = Client::new();
    let target =
        stranger.open(shown.as_str().unwrap(), &text).ask_at("textDocument/definition", line, 0);
    assert_eq!(target["range"]["start"], position(8, 2));
}

#[test]
fn a_plain_client_gets_a_command_and_is_told_the_path() {
    let mut client = Client::with(json!({}), json!({"status": true}));
    client.open("file:///a.dpp", RELAY).done();
    let at = json!({"range": range(3, 4, 4), "context": {"diagnostics": []}});
    assert_eq!(client.ask("textDocument/codeAction", at)[0]["command"], "dynpar.showWitness");
    let file = path(&show(&mut client, 3));
    let told = client.sent("window/showMessage", |_| true);
    assert!(told["message"].as_str().unwrap().ends_with(file.to_str().unwrap()));
}

#[test]
fn where_there_is_no_witness_the_user_is_told_why() {
    let mut client = Client::checked(SAFE);
    assert_eq!(show(&mut client, 2), Value::Null);
    let told = client.sent("window/showMessage", |_| true);
    assert!(told["message"].as_str().unwrap().contains("cannot fail"));
    let bad = json!({"command": "dynpar.showWitness", "arguments": [7]});
    assert_eq!(client.respond_to("workspace/executeCommand", bad)["error"]["code"], -32602);
}

#[test]
fn witness_files_are_private_and_cleaned_up() {
    let mut client = Client::checked(RELAY);
    let abandoned = client.shell.path("cache/dynpar/witnesses-killed");
    fs::create_dir_all(&abandoned).unwrap();
    fs::write(abandoned.join("lock"), "").unwrap();
    let file = path(&show(&mut client, 3));
    assert!(file.starts_with(client.shell.path("cache")) && !abandoned.exists());
    #[cfg(unix)]
    for private in [&file, &file.with_extension("json"), file.parent().unwrap()] {
        assert_eq!(std::os::unix::fs::MetadataExt::mode(&private.metadata().unwrap()) & 0o077, 0);
    }
    drop(client.server.stdin.take());
    client.ended();
    assert!(!file.parent().unwrap().exists());
}
