//! Paths, folders, standard input and pipes.

use std::fs::File;

use serde_json::Value;

use crate::support::{RELAY, SAFE, Shell, relay};

fn verdicts(report: &Value) -> Vec<String> {
    let files = report["files"].as_array().unwrap().iter();
    let text = |value: &Value| value.as_str().unwrap().replace('\\', "/");
    files.map(|file| format!("{} {}", text(&file["path"]), text(&file["verdict"]))).collect()
}

#[test]
fn a_dash_is_standard_input() {
    let mut command = Shell::with(&[]).command("check --format json -");
    let output = Shell::finish(command.current_dir("."), RELAY.as_bytes());
    assert_eq!(verdicts(&output.json()), ["<stdin> reachable"]);
}

#[test]
fn a_folder_is_its_models_in_order_even_with_a_cycle_of_links() {
    let shell = Shell::with(&[
        ("m/z.dpp", SAFE),
        ("m/sub/a.dpp", RELAY),
        ("m/notes.txt", "?"),
        ("m/.hidden/b.dpp", "?"),
    ]);
    #[cfg(unix)]
    std::os::unix::fs::symlink(shell.path("m"), shell.path("m/sub/up")).unwrap();
    let output = shell.run("check --format json m");
    assert_eq!(verdicts(&output.json()), ["m/sub/a.dpp reachable", "m/z.dpp safe"]);
}

#[test]
fn what_cannot_be_read_is_named_and_the_rest_is_checked() {
    let shell = Shell::with(&[("a.dpp", SAFE), ("empty/notes.txt", "")]);
    let output = shell.run("check --format json gone.dpp empty a.dpp");
    assert_eq!(output.status, 2);
    assert_eq!(verdicts(&output.json()), ["gone.dpp invalid", "empty invalid", "a.dpp safe"]);
    let text = shell.run("check gone.dpp empty a.dpp").stdout;
    assert!(text.contains("cannot read gone.dpp: ") && text.contains("no .dpp file"), "{text}");
}

#[test]
fn over_16_mb_is_refused() {
    let shell = Shell::with(&[]);
    File::create(shell.path("big.dpp")).unwrap().set_len((16 << 20) + 1).unwrap();
    let piped = Shell::finish(&mut shell.command("check -"), &vec![b' '; 17 << 20]);
    for output in [shell.run("check big.dpp"), piped] {
        assert!(output.status == 2 && output.stdout.contains("limit of 16 MB"), "{output:?}");
    }
}

#[test]
fn a_closed_pipe_ends_it_quietly() {
    let shell = Shell::with(&[("a.dpp", &relay(3))]);
    for arguments in ["check a.dpp", "check --format json a.dpp", "completions bash"] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let output = Shell::finish(shell.command(arguments).stdout(writer), b"");
        // A process that another test is starting may hold the pipe open for a moment.
        assert!([141, 1, 0].contains(&output.status) && output.stderr.is_empty(), "{output:?}");
    }
}
