//! The `dynpar` binary: the command line, the language server and the debug adapter. Only this crate prints.

mod cli;
mod dap;
mod file_uri;
mod files;
mod framing;
mod json;
mod lazy;
mod lsp;
mod memory;
mod printable;
mod saved;
mod table;

use std::process::ExitCode;

use clap::Parser;

fn main() -> ExitCode {
    memory::count_tree_sitter_allocations();
    let cli = cli::Cli::parse();
    // The first thread's stack may be as small as 1 MB.
    match dynpar_ide::threads::spawn("main", move || cli.run()).map(|thread| thread.join()) {
        Ok(Ok(code)) => code,
        Ok(Err(_)) => {
            cli::complain("dynpar crashed; please report this, with the model and the lines above");
            cli::Status::Unknown.into()
        }
        Err(error) => {
            cli::complain(format_args!("no thread could be started: {error}"));
            cli::Status::Unknown.into()
        }
    }
}
