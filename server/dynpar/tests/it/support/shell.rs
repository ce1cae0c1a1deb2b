//! Runs `dynpar` in a folder of its own.

use std::fs;
use std::io::Write;
use std::path::PathBuf;
use std::process::{Command, Stdio};

use serde_json::Value;
use tempfile::TempDir;

use super::eventually;

pub(crate) fn repository() -> PathBuf {
    PathBuf::from(env!("CARGO_MANIFEST_DIR")).join("../..")
}

pub(crate) struct Shell(TempDir);

#[derive(Debug)]
pub(crate) struct Output {
    pub(crate) status: i32,
    pub(crate) stdout: String,
    pub(crate) stderr: String,
}

impl Output {
    pub(crate) fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).unwrap_or_else(|error| panic!("{error}: {self:?}"))
    }
}

impl Shell {
    /// A folder with these files, by name and text.
    pub(crate) fn with(files: &[(&str, &str)]) -> Self {
        let shell = Shell(TempDir::new().unwrap());
        for (name, text) in files {
            fs::create_dir_all(shell.path(name).parent().unwrap()).unwrap();
            fs::write(shell.path(name), text).unwrap();
        }
        shell
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    /// The arguments are separated by spaces.
    pub(crate) fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_dynpar"));
        command.args(arguments.split_whitespace()).current_dir(self.0.path());
        for name in ["COLUMNS", "NO_COLOR", "CLICOLOR", "CLICOLOR_FORCE"] {
            command.env_remove(name);
        }
        command.env("XDG_CACHE_HOME", self.path("cache"));
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    pub(crate) fn run(&self, arguments: &str) -> Output {
        Shell::finish(&mut self.command(arguments), b"")
    }

    /// Runs with a `--timeout` that is to end the endless work, and spare the rest. If a busy machine
    /// did not let it get far enough, it runs again with more time.
    pub(crate) fn run_out_of_time(
        &self,
        arguments: &str,
        far_enough: fn(&Output) -> bool,
    ) -> Output {
        let mut seconds = 0.1;
        eventually(|| {
            seconds *= 3.0;
            let output = self.run(&format!("{arguments} --timeout {seconds}"));
            if far_enough(&output) { Ok(output) } else { Err(format!("{output:?}")) }
        })
    }

    pub(crate) fn finish(command: &mut Command, input: &[u8]) -> Output {
        let mut child = command.spawn().unwrap();
        // It may rightly stop reading early.
        child.stdin.take().unwrap().write_all(input).ok();
        let output = child.wait_with_output().unwrap();
        Output {
            status: output.status.code().unwrap(),
            stdout: String::from_utf8(output.stdout).unwrap(),
            stderr: String::from_utf8(output.stderr).unwrap(),
        }
    }
}
