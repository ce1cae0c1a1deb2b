//! The language server.
//!
//! `server` lists the requests, each answered by a file in `requests`. Each open document has a
//! thread (`document`) that applies its edits in order, and starts a check that `publish` follows.

mod capabilities;
mod certify;
mod constants;
mod context;
mod dead_code;
mod diagnostics;
mod document;
mod lifetime;
mod problems;
mod progress;
mod publish;
mod requests;
mod schedule;
mod server;
mod session;
mod settings;
mod spelling;
mod status;
mod turn;
mod wire;
mod witness_files;

use std::io;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use clap::Args;
use dynpar_ide::threads::STACK_SIZE;

use crate::cli::Status;

/// Serve an editor, on standard input and output
#[derive(Args)]
pub(crate) struct Lsp {
    /// Accepted because many editors pass it; there is no other transport
    #[arg(long)]
    stdio: bool,
}

impl Lsp {
    pub(crate) fn run(self) -> io::Result<Status> {
        let runtime = tokio::runtime::Builder::new_current_thread()
            .enable_time()
            .thread_stack_size(STACK_SIZE)
            .build()?;
        let lifetime = Arc::new(lifetime::Lifetime::begin()?);
        runtime.block_on(async {
            tokio::select! {
                () = wire::serve(|outbox| server::service(outbox, lifetime.clone())) => {}
                () = lifetime.interrupted() => {}
            }
        });
        // Waiting would mean waiting for a search, or for a read of standard input.
        runtime.shutdown_background();
        lifetime.end();
        let is_shut_down = lifetime.is_shut_down.load(Ordering::Relaxed);
        Ok(if is_shut_down { Status::Success } else { Status::Failure })
    }
}
