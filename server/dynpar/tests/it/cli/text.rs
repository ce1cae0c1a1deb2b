//! `check`'s text, pinned.

use insta::assert_snapshot;
use unicode_width::UnicodeWidthStr;

use crate::support::{BROKEN, RELAY, SAFE, Shell, relay};

fn text(model: &str, columns: usize, options: &str) -> String {
    let shell = Shell::with(&[("model.dpp", model)]);
    let mut command = shell.command(&format!("check {options} model.dpp"));
    Shell::finish(command.env("COLUMNS", columns.to_string()), b"").stdout
}

#[test]
fn each_thread_has_a_column() {
    assert_snapshot!(text(RELAY, 120, ""));
}

#[test]
fn a_narrow_terminal_gets_a_list() {
    assert_snapshot!(text(RELAY, 56, ""));
}

#[test]
fn many_threads_share_a_column_and_a_long_run_loses_its_middle() {
    let short = text(&relay(40), 80, "");
    assert!(short.lines().all(|line| line.width() <= 80), "{short}");
    assert!(short.contains("#40 writes count = 40") && short.contains("23 steps more"), "{short}");
    assert_eq!(text(&relay(40), 80, "--all-steps").matches("writes count").count(), 40);
}

#[test]
fn wide_characters_keep_the_columns_straight() {
    let output = text(&RELAY.replace("count", "計数").replace("adder", "加算器"), 120, "");
    let column = |needle: &str| {
        let line = output.lines().rfind(|line| line.contains(needle)).unwrap();
        line[..line.rfind(needle).unwrap()].width()
    };
    assert_eq!(column("writes 計数 = 2"), column("加算器 #2"));
    assert_eq!(column("source"), column("assert 計数"));
}

#[test]
fn several_files_have_one_line_of_totals() {
    let shell = Shell::with(&[("broken.dpp", BROKEN), ("safe.dpp", SAFE)]);
    assert_snapshot!(shell.run("check broken.dpp safe.dpp").stdout);
}

#[test]
fn every_command_only_counts_the_errors_past_two_hundred() {
    let model: String = (0..250).map(|k| format!("p{k}() {{ x = ; }}\n")).collect();
    let shell = Shell::with(&[("a.dpp", &(model + "root() {}"))]);
    for command in ["check", "explain", "cores", "export --to dot", "fmt"] {
        let output = shell.run(&format!("{command} a.dpp"));
        let printed = output.stdout + &output.stderr;
        assert_eq!((output.status, printed.matches("error[").count()), (2, 200), "{command}");
        assert!(printed.contains("… and 50 more"), "{command}");
    }
}

#[test]
fn colour_follows_the_environment() {
    let shell = Shell::with(&[("a.dpp", RELAY)]);
    let coloured = |variables: &[&str]| {
        let mut command = shell.command("check a.dpp");
        command.envs(variables.iter().map(|name| (name, "1")));
        Shell::finish(&mut command, b"").stdout.contains('\x1b')
    };
    assert!(!coloured(&[]) && coloured(&["CLICOLOR_FORCE"]));
    assert!(!coloured(&["CLICOLOR_FORCE", "NO_COLOR"]));
}

#[cfg(unix)]
#[test]
fn a_users_text_cannot_drive_the_terminal() {
    let shell = Shell::with(&[(
        "m/\x1b[2J.dpp",
        "root() { assert /* \x1b[2J */ true; assert /* \x1b[2J\x07 */ false; }",
    )]);
    let output = shell.run("check m");
    assert!(output.status == 1 && !output.stdout.contains(['\x1b', '\x07']), "{output:?}");
}

#[test]
fn a_very_long_line_is_quoted_around_its_place() {
    let padding = "skip; ".repeat(2000);
    let output = text(&format!("root() {{ {padding}assert *; {padding}}}"), 80, "");
    assert!(output.contains("--> model.dpp:1:12010") && output.contains("^^^^^^^^"), "{output}");
    assert!(output.lines().all(|line| line.width() <= 80), "{output}");
}

#[test]
fn a_call_shows_a_reference_as_it_was_written() {
    let model = "global a[2]: bool; local x: bool; set(k: 0..1, r: &bool) { r = true; }
        root() { spawn(w); await x; assert !a[1]; } w() { set(1, &a[1]); set(1, &parent.x); }";
    let output = Shell::with(&[("m.dpp", model)]).run("check m.dpp").stdout;
    assert!(output.contains("calls set(1, &a[1])"), "{output}");
    assert!(output.contains("calls set(1, &parent.x)"), "{output}");
}
