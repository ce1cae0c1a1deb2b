//! A file for each request, or for a few that belong together.

mod apply_fix;
pub(super) mod call_hierarchy;
mod check_workspace;
pub(super) mod code_action;
pub(super) mod code_lens;
pub(super) mod commands;
pub(super) mod completion;
pub(super) mod debug_arguments;
pub(super) mod document_symbol;
pub(super) mod folding_range;
pub(super) mod follow;
pub(super) mod formatting;
pub(super) mod hover;
pub(super) mod inlay_hint;
pub(super) mod navigation;
pub(super) mod rename;
pub(super) mod semantic_tokens;
pub(super) mod serialize_witness;
mod show_run;
mod show_witness;
pub(super) mod signature_help;
pub(super) mod witness;
pub(super) mod witness_step;
pub(super) mod workspace_symbol;

use tower_lsp_server::jsonrpc::{Error, ErrorCode};

/// The protocol's `RequestFailed`, whose message an editor shows.
fn refusal(message: String) -> Error {
    Error { code: ErrorCode::ServerError(-32803), message: message.into(), data: None }
}
