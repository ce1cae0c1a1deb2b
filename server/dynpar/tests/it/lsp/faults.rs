//! What goes wrong in other servers: waiting, lingering, crashing and growing.

use serde_json::{Value, json};

use crate::support::{BROKEN, Client, ENDLESS, RELAY, SAFE, eventually, position, range};

fn searching() -> Client {
    let mut client = Client::new();
    client.open("file:///endless.dpp", ENDLESS);
    client.latest("dynpar/status", |status| status["checks"][0]["verdict"] == "reachable");
    client
}

fn none_done(client: &Client, before: i64) -> bool {
    let early =
        |status: &Value| status["state"] == "done" && status["version"].as_i64() < Some(before);
    !client.log.iter().any(|message| early(&message["params"]))
}

#[test]
fn searches_do_not_pile_up_behind_typing() {
    let mut client = searching();
    for _ in 0..20 {
        client.edit(range(2, 0, 0), "g = false;").latest("dynpar/status", |_| true);
    }
    assert_eq!(client.set_text(BROKEN).diagnostics()[0]["code"], "unknown-name");
    assert_eq!(client.set_text(SAFE).verdicts(), ["safe"]);
    assert!(none_done(&client, 22));
}

#[test]
fn no_request_and_no_other_file_waits_for_a_search() {
    let mut client = searching();
    let hover = client.ask_at("textDocument/hover", 8, 6);
    assert!(hover["contents"]["value"].as_str().unwrap().contains("checking"), "{hover}");
    assert_eq!(client.ask("textDocument/codeLens", json!({}))[1]["command"]["title"], "checking…");
    assert_eq!(client.ask_at("dynpar/witness", 3, 2)["threads"].as_array().unwrap().len(), 2);
    assert!(none_done(&client, 2));
    assert_eq!(client.open("file:///other.dpp", SAFE).verdicts(), ["safe"]);
}

#[test]
fn marks_do_not_outlive_their_text_while_typing_outruns_the_checks() {
    let mut client = searching();
    let is_cleared = |message: &Value| message["params"]["diagnostics"] == json!([]);
    client.log.clear();
    // The failure is mended, so every later version has only the endless check left to report.
    client.edit(range(3, 9, 11), "true");
    eventually(|| {
        client.edit(range(0, 0, 0), " ").ask("textDocument/foldingRange", json!({}));
        client.log.iter().any(is_cleared).then_some(()).ok_or("the old error stays".to_owned())
    });
}

/// Linux tells which of a process's threads are running.
#[cfg(target_os = "linux")]
#[test]
fn a_cancelled_search_for_a_run_stops_and_says_nothing() {
    let mut client = Client::set_to(json!({"checkOn": "demand"}));
    let model = ENDLESS.replace("assert a + b + c < 3 * 65535;", "if (c == 65535)\n skip;");
    client.open("file:///a.dpp", &model).latest("dynpar/status", |_| true);
    let tasks = format!("/proc/{}/task", client.server.id());
    let await_running = |wanted: bool| {
        let is_running = |task: std::fs::DirEntry| {
            std::fs::read_to_string(task.path().join("status"))
                .is_ok_and(|it| it.contains("State:\tR"))
        };
        eventually(|| {
            let is_steady = (0..20)
                .all(|_| std::fs::read_dir(&tasks).unwrap().flatten().any(is_running) == wanted);
            is_steady.then_some(()).ok_or(format!("running is not {wanted}"))
        });
    };
    let command = json!({"command": "dynpar.showRun", "arguments": [client.uri, position(9, 1)]});
    let id = client.send("workspace/executeCommand", command);
    client.ask("textDocument/foldingRange", json!({}));
    await_running(true);
    assert_eq!(
        client.notify("$/cancelRequest", json!({"id": id})).response(id)["error"]["code"],
        -32800
    );
    await_running(false);
    client.ask("textDocument/foldingRange", json!({}));
    assert!(client.log.iter().all(|message| message["method"] != "window/showMessage"));
}

#[test]
fn exit_ends_the_process_even_in_a_search() {
    let mut client = searching();
    client.request("shutdown", Value::Null);
    assert_eq!(client.notify("exit", Value::Null).ended(), 0);
    assert_eq!(searching().notify("exit", Value::Null).ended(), 1);
}

#[test]
fn closed_input_ends_the_process_even_with_a_request_waiting() {
    let mut client = searching();
    let params =
        json!({"textDocument": {"uri": client.uri}, "position": {"line": 8, "character": 6}});
    let request = json!({"jsonrpc": "2.0", "id": 99, "method": "dynpar/witness", "params": params});
    client.send_raw(&request.to_string());
    drop(client.server.stdin.take());
    assert_eq!(client.ended(), 1);
}

#[cfg(debug_assertions)]
#[test]
fn a_panic_in_a_request_is_reported_and_the_server_goes_on() {
    let mut client = Client::checked(RELAY);
    let response = client.respond_to("dynpar/panic", json!({"uri": client.uri}));
    assert_eq!(response["error"]["code"], -32603);
    let shown = client.sent("window/showMessage", |_| true);
    assert!(shown["message"].as_str().unwrap().contains("asked to panic"));
    assert_eq!(client.set_text(SAFE).verdicts(), ["safe"]);
}

#[test]
fn a_malformed_message_gets_an_error_and_the_server_goes_on() {
    let mut client = Client::checked(RELAY);
    for (body, code) in
        [("{oops", -32700), ("[1]", -32600), (r#"{"jsonrpc":"2.0","id":{}}"#, -32600)]
    {
        client.log.clear();
        client.send_raw(body);
        assert_eq!(client.wait(|message| message.get("error").is_some())["error"]["code"], code);
    }
    assert_eq!(client.respond_to("textDocument/hover", json!({}))["error"]["code"], -32602);
    assert_eq!(client.respond_to("no/such", json!({}))["error"]["code"], -32601);
    assert_eq!(client.set_text(SAFE).verdicts(), ["safe"]);
}

/// The debug build tells how many bytes are allocated, which is steadier than the resident size.
#[cfg(debug_assertions)]
mod memory {
    use super::*;

    fn in_use(client: &mut Client) -> u64 {
        client.request("dynpar/memory", Value::Null).as_u64().unwrap()
    }

    /// Threads drop their last references some time after they report.
    fn falls_below(client: &mut Client, bytes: u64) {
        eventually(|| match in_use(client) {
            now if now < bytes => Ok(()),
            now => Err(format!("{now} bytes are in use, and not under {bytes}")),
        });
    }

    #[test]
    fn stays_flat_over_3000_edits_that_each_bring_new_names() {
        let mut client = Client::checked(RELAY);
        let edit = |client: &mut Client, from: usize, to: usize| {
            for k in from..to {
                let text = format!(
                    "global g{k}: bool; root() {{ spawn(p{k}); }} p{k}() {{ assert g{k}; }}"
                );
                assert_eq!(client.set_text(&text).verdicts()[0], "reachable");
                client.log.clear();
            }
        };
        edit(&mut client, 0, 300);
        let early = in_use(&mut client);
        edit(&mut client, 300, 3000);
        falls_below(&mut client, early + (400 << 10));
    }

    #[test]
    fn closing_a_file_frees_its_share() {
        let mut client = Client::checked(RELAY);
        let before = in_use(&mut client);
        let spawns: String = (0..600).map(|k| format!("spawn(p{k});")).collect();
        let procedures: String = (0..600).map(|k| format!("p{k}() {{ assert *; }}\n")).collect();
        client.open("file:///big.dpp", &format!("root() {{ {spawns} }}\n{procedures}")).done();
        let open = in_use(&mut client);
        falls_below(client.close(), before + (open - before) / 4);
    }
}
