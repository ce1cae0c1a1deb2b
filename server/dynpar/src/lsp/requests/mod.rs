//! A file for each request.

pub(super) mod code_action;
pub(super) mod code_lens;
pub(super) mod hover;
pub(super) mod inlay_hint;
pub(super) mod show_witness;
pub(super) mod witness;
pub(super) mod witness_step;
