//! A server whose client is gone leaves, and takes its witness files along.

use std::os::unix::process::ExitStatusExt;
use std::path::PathBuf;
use std::process::{Command, Stdio};

use serde_json::json;

use crate::support::{Client, RELAY, eventually, position};

fn with_a_witness_file(process: u32) -> (Client, PathBuf) {
    let mut client = Client::initialized_with(json!({"capabilities": {}, "processId": process}));
    client.open("file:///a.dpp", RELAY);
    let uri = client.execute("dynpar.showWitness", json!([client.uri, position(3, 2)]));
    let file = PathBuf::from(uri.as_str().unwrap().strip_prefix("file://").unwrap());
    assert!(file.exists());
    (client, file)
}

#[test]
fn it_follows_the_process_that_started_it() {
    let mut editor = Command::new("cat").stdin(Stdio::piped()).spawn().unwrap();
    let (mut client, file) = with_a_witness_file(editor.id());
    editor.wait().unwrap();
    assert_eq!(client.ended(), 1);
    assert!(!file.parent().unwrap().exists());
}

#[test]
fn a_process_that_it_cannot_see_is_not_taken_for_dead_and_a_signal_cleans_up() {
    let (mut client, file) = with_a_witness_file(i32::MAX as u32);
    Command::new("sh").arg("-c").arg(format!("kill {}", client.server.id())).status().unwrap();
    let ended = eventually(|| client.server.try_wait().unwrap().ok_or("it lives on".to_owned()));
    assert_eq!(ended.signal(), Some(15));
    assert!(!file.parent().unwrap().exists());
}
