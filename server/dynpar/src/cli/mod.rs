//! The command line. A command is a file with its options and a `run`, and a line in each list here.

mod check;
mod completions;
mod cores;
mod dap;
mod explain;
mod export;
mod fmt;
mod model;
mod options;
mod progress;
mod replay;
mod terminal;
mod verify;
mod watchdog;

use std::fmt::Display;
use std::io::{self, Write};
use std::process::ExitCode;

use annotate_snippets::renderer::DEFAULT_ERROR_STYLE;
use clap::{Parser, Subcommand, ValueEnum};

use self::terminal::Terminal;
use crate::files::cause;
use crate::lsp;
use crate::printable::printable;

#[derive(Parser)]
#[command(name = "dynpar", version, about, propagate_version = true)]
pub(crate) struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Check(check::Check),
    Cores(cores::Cores),
    Explain(explain::Explain),
    Fmt(fmt::Fmt),
    Export(export::Export),
    Replay(replay::Replay),
    Verify(verify::Verify),
    Lsp(lsp::Lsp),
    Dap(dap::Dap),
    Completions(completions::Completions),
}

impl Cli {
    pub(crate) fn run(self) -> ExitCode {
        let ended = match self.command {
            Command::Check(command) => command.run(),
            Command::Cores(command) => command.run(),
            Command::Explain(command) => command.run(),
            Command::Fmt(command) => command.run(),
            Command::Replay(command) => command.run(),
            Command::Verify(command) => command.run(),
            Command::Export(command) => command.run(),
            Command::Lsp(command) => command.run(),
            Command::Dap(command) => command.run(),
            Command::Completions(command) => command.run(),
        };
        match ended {
            Ok(status) => status.into(),
            // The reader has seen enough. This is what a shell reports for SIGPIPE.
            Err(error) if error.kind() == io::ErrorKind::BrokenPipe => ExitCode::from(141),
            Err(error) => {
                complain(format_args!("cannot write the output: {}", cause(&error)));
                Status::Invalid.into()
            }
        }
    }
}

/// The `--format` of a command that has only these two.
#[derive(Clone, Copy, ValueEnum)]
enum Format {
    Text,
    Json,
}

/// How a command ended. Over several files, the greatest wins.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Status {
    /// Every check is safe, or the command did its job.
    Success,
    /// A limit was reached.
    Unknown,
    /// A check is reachable, or the answer is otherwise no.
    Failure,
    /// A bad model, file or option.
    Invalid,
}

impl From<Status> for ExitCode {
    fn from(status: Status) -> Self {
        ExitCode::from(match status {
            Status::Success => 0,
            Status::Failure => 1,
            Status::Invalid => 2,
            Status::Unknown => 3,
        })
    }
}

/// Prints `error: …` on standard error.
pub(crate) fn complain(message: impl Display) {
    // There is nowhere left to report a failure of this.
    io::stderr().write_all(complaint(message).as_bytes()).ok();
}

fn complaint(message: impl Display) -> String {
    let error = Terminal::stderr().paint(DEFAULT_ERROR_STYLE, "error");
    format!("{error}: {}\n", printable(&message.to_string()))
}
