//! `dynpar fmt`, and what it must not do to a file.

use std::fs;

use crate::support::Shell;

const UNTIDY: &str = "// café\nroot(){assert true}\n";
const TIDY: &str = "// café\nroot() {\n  assert true;\n}\n";

fn text(shell: &Shell, name: &str) -> String {
    fs::read_to_string(shell.path(name)).unwrap()
}

#[test]
fn check_only_reports_and_then_a_folder_is_formatted() {
    let shell = Shell::with(&[("d/a.dpp", UNTIDY), ("d/b.dpp", TIDY)]);
    let checked = shell.run("fmt --check d");
    assert_eq!((checked.status, &*checked.stdout), (1, "d/a.dpp:2: not formatted\n"));
    assert_eq!(text(&shell, "d/a.dpp"), UNTIDY);

    let formatted = shell.run("fmt d");
    assert_eq!((formatted.status, &*formatted.stdout), (0, "formatted d/a.dpp\n"));
    assert_eq!(text(&shell, "d/a.dpp"), TIDY);
    assert_eq!(shell.run("fmt --check d").status, 0);
    assert_eq!(fs::read_dir(shell.path("d")).unwrap().count(), 2);
}

#[test]
fn standard_input_goes_to_standard_output() {
    let shell = Shell::with(&[]);
    for input in [UNTIDY, TIDY] {
        let output = Shell::finish(&mut shell.command("fmt -"), input.as_bytes());
        assert_eq!((output.status, &*output.stdout), (0, TIDY));
    }
}

#[test]
fn a_file_with_a_syntax_error_is_left_alone_and_the_others_are_not() {
    let shell = Shell::with(&[("a.dpp", "root(){x=;}"), ("b.dpp", UNTIDY)]);
    let output = shell.run("fmt a.dpp missing.dpp b.dpp");
    assert_eq!(output.status, 2);
    for words in ["a.dpp:1:", "a.dpp has syntax errors", "cannot read missing.dpp"] {
        assert!(output.stderr.contains(words), "{output:?}");
    }
    assert_eq!([text(&shell, "a.dpp"), text(&shell, "b.dpp")], ["root(){x=;}", TIDY]);
}

#[test]
fn a_file_past_a_limit_is_left_alone() {
    let large: String = (0..200_000).map(|k| format!("p{k}(){{assert true}}\n")).collect();
    let shell = Shell::with(&[("a.dpp", &large), ("b.dpp", UNTIDY)]);
    for (arguments, option) in
        [("--timeout 0.01 a.dpp", "--timeout"), ("--memory 40 a.dpp b.dpp", "--memory")]
    {
        let output = shell.run(&format!("fmt {arguments}"));
        assert!(output.status == 3 && output.stderr.contains(option), "{output:?}");
        assert!(text(&shell, "a.dpp") == large);
    }
    assert_eq!(text(&shell, "b.dpp"), TIDY);
}

#[test]
fn the_encoding_the_mark_and_the_line_ends_are_kept() {
    let forms: [fn(&str) -> Vec<u8>; 5] = [
        |text| format!("\u{feff}{text}").into(),
        |text| text.replace('\n', "\r").into(),
        |text| text.replace('\n', "\r\n").chars().map(|c| c as u8).collect(),
        |text| format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        |text| text.replace('\n', "\r\n").encode_utf16().flat_map(u16::to_be_bytes).collect(),
    ];
    let shell = Shell::with(&[]);
    for form in forms {
        fs::write(shell.path("a.dpp"), form(UNTIDY)).unwrap();
        assert_eq!(shell.run("fmt a.dpp").status, 0);
        assert_eq!(fs::read(shell.path("a.dpp")).unwrap(), form(TIDY));
    }
}

#[cfg(unix)]
mod unix {
    use std::os::unix::fs::{PermissionsExt, symlink};
    use std::process::Stdio;

    use super::*;

    #[test]
    fn a_link_is_followed_and_the_permissions_are_kept() {
        let shell = Shell::with(&[("d/real.dpp", UNTIDY)]);
        fs::set_permissions(shell.path("d/real.dpp"), fs::Permissions::from_mode(0o754)).unwrap();
        symlink("d/real.dpp", shell.path("link.dpp")).unwrap();
        assert_eq!(shell.run("fmt link.dpp").status, 0);
        assert!(shell.path("link.dpp").is_symlink());
        assert_eq!(text(&shell, "d/real.dpp"), TIDY);
        assert_eq!(
            fs::metadata(shell.path("d/real.dpp")).unwrap().permissions().mode() & 0o777,
            0o754
        );
    }

    #[test]
    fn a_read_only_file_is_not_replaced() {
        let shell = Shell::with(&[("a.dpp", UNTIDY)]);
        fs::set_permissions(shell.path("a.dpp"), fs::Permissions::from_mode(0o444)).unwrap();
        let output = shell.run("fmt a.dpp");
        assert_eq!(
            (output.status, &*output.stderr),
            (2, "error: cannot write a.dpp: it is read-only\n")
        );
        assert_eq!(text(&shell, "a.dpp"), UNTIDY);
    }

    /// A limit on the size of files fails a write part of the way, as a full disk does.
    #[test]
    fn a_write_that_fails_loses_nothing() {
        let long = UNTIDY.repeat(200);
        let shell = Shell::with(&[("a.dpp", &long)]);
        let script = "trap '' XFSZ; ulimit -f 1; exec \"$0\" fmt a.dpp";
        let mut command = std::process::Command::new("sh");
        command.args(["-c", script, env!("CARGO_BIN_EXE_dynpar")]).current_dir(shell.path(""));
        let output = Shell::finish(command.stdin(Stdio::piped()).stderr(Stdio::piped()), b"");
        assert!(output.status == 2 && output.stderr.contains("cannot write a.dpp"), "{output:?}");
        assert_eq!(text(&shell, "a.dpp"), long);
        assert_eq!(fs::read_dir(shell.path("")).unwrap().count(), 1);
    }
}
