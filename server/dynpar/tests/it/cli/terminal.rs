//! The progress line and Ctrl-C, in a terminal.

use std::os::unix::process::ExitStatusExt;

use crate::support::{ENDLESS, Shell, Terminal, eventually};

const ERASE_LINE: &str = "\r\x1b[K";

#[test]
fn a_long_search_shows_its_progress_until_ctrl_c_stops_it() {
    let shell = Shell::with(&[("a.dpp", ENDLESS)]);
    let mut terminal = Terminal::running(shell.command("check a.dpp"));
    terminal.wait_for(" s  a.dpp: 1 of 2 checks decided");
    assert_eq!(terminal.press_ctrl_c().signal(), Some(2));
}

#[test]
fn the_progress_line_is_erased_before_the_output() {
    let shell = Shell::with(&[("a.dpp", ENDLESS)]);
    // On a busy machine the time may run out before the line is first drawn.
    let shown = eventually(|| {
        let shown =
            Terminal::running(shell.command("check --timeout 1.2 a.dpp")).wait_for("ran out");
        if shown.contains(" s  a.dpp: ") { Ok(shown) } else { Err(shown) }
    });
    let (progress, output) = shown.split_once(ERASE_LINE).unwrap();
    assert!(!progress.contains('\n') && !output.contains(" s  a.dpp: "), "{shown:?}");
}
