//! JSON-RPC and its framing, as clients of every age and quality speak them.

use std::io::Write;

use serde_json::{Value, json};

use crate::support::{Client, SAFE};

#[test]
fn shutdown_and_exit_take_every_spelling_of_no_parameters() {
    for params in [json!({}), json!([]), Value::Null] {
        let mut client = Client::new();
        assert_eq!(client.request("shutdown", params.clone()), Value::Null);
        assert_eq!(client.notify("exit", params).ended(), 0);
    }
}

#[test]
fn an_invalid_request_is_answered_with_its_id() {
    let mut client = Client::new();
    for (request, id) in [
        (json!({"id": 70, "method": "shutdown"}), json!(70)),
        (json!({"jsonrpc": "1.0", "id": "a", "method": "shutdown"}), json!("a")),
        (json!({"jsonrpc": "2.0", "id": 71, "method": 5}), json!(71)),
        (json!({"jsonrpc": "2.0", "id": 72}), json!(72)),
        (json!({"jsonrpc": "2.0", "id": 1.5, "method": "shutdown"}), json!(1.5)),
        (json!({"jsonrpc": "2.0", "id": [1], "method": "shutdown"}), Value::Null),
        (json!({"id": 73, "result": null}), Value::Null),
    ] {
        client.log.clear();
        client.send_raw(&request.to_string());
        let answer = client.wait(|message| message.get("error").is_some());
        assert_eq!((&answer["id"], &answer["error"]["code"]), (&id, &json!(-32600)), "{request}");
    }
    assert_eq!(client.open("file:///model.dpp", SAFE).verdicts(), ["safe"]);
}

#[test]
fn a_message_over_the_limit_ends_the_server_with_the_reason() {
    for length in ["134217729", "99999999999999999999999"] {
        let mut client = Client::new();
        let input = client.server.stdin.as_mut().unwrap();
        input.write_all(format!("Content-Length: {length}\r\n\r\n").as_bytes()).unwrap();
        let shown = client.sent("window/showMessage", |_| true);
        assert!(shown["message"].as_str().unwrap().contains("limit of 128 MB"), "{shown}");
        assert_eq!(client.ended(), 1);
    }
}
