//! The check of every model in the workspace.

use serde_json::{Value, json};

use crate::support::{BROKEN, Client, ENDLESS, RELAY, SAFE, Shell};

fn uri(folder: &Shell, name: &str) -> String {
    format!("file://{}", folder.path(name).display())
}

/// Waits until the file's problems, as the workspace check lists them, have these codes.
fn await_problems(client: &mut Client, file: &str, codes: Value) {
    client.sent("textDocument/publishDiagnostics", |it| {
        let listed = it["diagnostics"].as_array().unwrap().iter().map(|one| one["code"].clone());
        it["uri"] == file && it["version"].is_null() && Value::from_iter(listed) == codes
    });
}

#[test]
fn problems_are_listed_for_as_long_as_their_files_stay_the_same() {
    let folder = Shell::with(&[
        ("deep/fails.dpp", RELAY),
        ("broken.dpp", BROKEN),
        ("safe.dpp", SAFE),
        ("open.dpp", RELAY),
    ]);
    let (fails, broken) = (uri(&folder, "deep/fails.dpp"), uri(&folder, "broken.dpp"));
    let mut client = Client::set_to(json!({"checkOn": "demand"}));
    client.open(&uri(&folder, "open.dpp"), SAFE);
    let totals =
        client.execute("dynpar.checkWorkspace", json!([uri(&folder, ""), uri(&folder, "deep")]));
    assert_eq!(
        totals,
        json!({"safe": 2, "reachable": 1, "unknown": 0, "invalid": 1, "unchecked": 0})
    );
    let said = client.sent("window/showMessage", |_| true);
    assert_eq!(said["message"], "4 models in the workspace: 1 failing, 1 with errors, 2 safe.");
    await_problems(&mut client, &fails, json!(["reachable"]));
    await_problems(&mut client, &broken, json!(["unknown-name"]));

    client.log.clear();
    assert_eq!(client.open(&fails, RELAY).verdicts()[0], "reachable");
    await_problems(client.close(), &fails, json!(["reachable"]));
    client.log.clear();
    std::fs::write(folder.path("deep/fails.dpp"), SAFE).unwrap();
    await_problems(&mut client, &fails, json!([]));
    await_problems(
        client.configure(json!({"dynpar": {"constants": {"N": 1}}})),
        &broken,
        json!([]),
    );
}

#[test]
fn it_shows_progress_and_can_be_cancelled() {
    let folder = Shell::with(&[("a.dpp", SAFE), ("b.dpp", ENDLESS), ("c.dpp", SAFE)]);
    let mut client = Client::new();
    let command = json!({"command": "dynpar.checkWorkspace", "arguments": [uri(&folder, "")]});
    let id = client.send("workspace/executeCommand", command);
    let token =
        client.sent("$/progress", |it| it["value"]["message"] == "b.dpp (2 of 3)")["token"].take();
    let totals =
        client.notify("window/workDoneProgress/cancel", json!({"token": token})).response(id);
    assert_eq!([&totals["result"]["safe"], &totals["result"]["unchecked"]], [1, 2]);
    client.sent("$/progress", |it| it["value"]["kind"] == "end");
}
