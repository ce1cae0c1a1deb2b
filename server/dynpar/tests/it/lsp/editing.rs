//! The usual features, each once through the protocol. `dynpar-ide` tests them in depth.

use serde_json::{Value, json};

use crate::support::{Client, Shell, eventually, position, range};

/// The emoji makes UTF-16 columns differ from bytes and from characters.
const MODEL: &str = "/* 😀 */ local done: bool;
root() {
  spawn(work(true));
  await done;
}
work(ok: bool) { parent.done=ok; }
";

fn each(list: &Value, pointer: &str) -> Value {
    list.as_array().unwrap().iter().map(|item| item.pointer(pointer).unwrap().clone()).collect()
}

#[test]
fn names_are_found_and_renamed() {
    let mut client = Client::checked(MODEL);
    let done = json!([range(0, 15, 19), range(3, 8, 12), range(5, 24, 28)]);
    assert_eq!(each(&client.ask_at("textDocument/definition", 3, 9), "/range"), json!([done[0]]));
    let uses = json!({"position": position(3, 9), "context": {"includeDeclaration": false}});
    assert_eq!(
        each(&client.ask("textDocument/references", uses), "/range"),
        json!([done[1], done[2]])
    );
    assert_eq!(
        each(&client.ask_at("textDocument/documentHighlight", 3, 9), "/kind"),
        json!([1, 2, 3])
    );
    assert_eq!(client.ask_at("textDocument/prepareRename", 3, 9), done[1]);

    let document = json!({"uri": client.uri});
    let to = |name| json!({"textDocument": document, "position": position(3, 9), "newName": name});
    let renamed = client.request("textDocument/rename", to("over"));
    assert_eq!(each(&renamed["changes"][&client.uri], "/range"), done);
    let refused = client.respond_to("textDocument/rename", to("work"));
    assert_eq!(refused["error"]["message"], "`work` is already a procedure, on line 6");
}

#[test]
fn the_structure_is_shown() {
    let mut client = Client::checked(MODEL);
    let symbols = client.ask("textDocument/documentSymbol", json!({}));
    assert_eq!(each(&symbols, "/name"), json!(["done", "root", "work"]));
    assert_eq!(
        client.ask("textDocument/foldingRange", json!({})),
        json!([{"startLine": 1, "endLine": 3}])
    );

    let work = client.ask_at("textDocument/prepareCallHierarchy", 2, 9)[0].take();
    let incoming = client.request("callHierarchy/incomingCalls", json!({"item": work}))[0].take();
    assert_eq!(incoming["fromRanges"], json!([range(2, 8, 12)]));
    let outgoing = client.request("callHierarchy/outgoingCalls", json!({"item": incoming["from"]}));
    assert_eq!([&outgoing[0]["to"]["name"], &outgoing[0]["to"]["detail"]], ["work", "spawned"]);

    let tokens = client.ask("textDocument/semanticTokens/full", json!({}))["data"].take();
    let legend = &client.initialized["capabilities"]["semanticTokensProvider"]["legend"];
    let first = tokens.as_array().unwrap().chunks(5).take(3);
    let first =
        first.map(|t| json!([t[1], t[2], legend["tokenTypes"][t[3].as_u64().unwrap() as usize]]));
    assert_eq!(
        Value::from_iter(first),
        json!([[0, 8, "comment"], [9, 5, "keyword"], [6, 4, "property"]])
    );
}

#[test]
fn help_comes_while_a_statement_is_typed() {
    let capabilities = json!({"textDocument": {
        "completion": {"completionItem": {"snippetSupport": true}},
        "documentSymbol": {"hierarchicalDocumentSymbolSupport": true},
    }});
    let mut client = Client::with(capabilities, json!({}));
    client.open("untitled:1", MODEL).edit(range(2, 8, 20), "wo");
    let offered = client.ask_at("textDocument/completion", 2, 10);
    assert_eq!(each(&offered, "/label"), json!(["root", "work"]));
    assert_eq!(each(&offered, "/filterText"), each(&offered, "/label"));
    assert_eq!(offered[1]["textEdit"], json!({"range": range(2, 8, 10), "newText": "work($1)"}));

    client.edit(range(2, 10, 10), "rk(");
    let help = client.ask_at("textDocument/signatureHelp", 2, 13);
    assert_eq!(
        help["signatures"],
        json!([{"label": "work(ok: bool)", "parameters": [{"label": "ok: bool"}]}])
    );
    assert_eq!(client.ask("textDocument/documentSymbol", json!({}))[0]["detail"], "bool");
}

#[test]
fn fixes_and_formatting_are_small_edits() {
    let mut client = Client::checked(MODEL);
    let options = json!({"options": {"tabSize": 8, "insertSpaces": false}});
    let edits = client.ask("textDocument/formatting", options.clone());
    assert_eq!(each(&edits, "/newText"), json!(["\n", "\n", "\n ", " ", " ", "\n"]));

    client.edit(range(3, 8, 12), "dome");
    let actions = client.ask(
        "textDocument/codeAction",
        json!({"range": range(3, 0, 0), "context": {"diagnostics": []}}),
    );
    assert_eq!(actions[0]["title"], "Change to `done`");
    assert_eq!(
        actions[0]["edit"]["changes"][&client.uri],
        json!([{"range": range(3, 8, 12), "newText": "done"}])
    );

    client.edit(range(3, 8, 12), "");
    assert_eq!(client.ask("textDocument/formatting", options), Value::Null);
}

#[test]
fn workspace_symbols_come_from_open_and_saved_models() {
    let folder = Shell::with(&[("open.dpp", "stale_work() {}"), ("deep/saved.dpp", "worker() {}")]);
    let uri = |name| format!("file://{}", folder.path(name).display());
    let mut client = Client::initialized_with(json!({"capabilities": {}, "rootUri": uri("")}));
    client.open(&uri("open.dpp"), MODEL);
    // The search of the folders is cut short if it is slow.
    let found = eventually(|| {
        let found = client.request("workspace/symbol", json!({"query": "wrk"}));
        if found[1].is_null() { Err(found.to_string()) } else { Ok(found) }
    });
    assert_eq!(each(&found, "/name"), json!(["work", "worker"]));
    assert_eq!(each(&found, "/location/uri"), json!([uri("open.dpp"), uri("deep/saved.dpp")]));
}
