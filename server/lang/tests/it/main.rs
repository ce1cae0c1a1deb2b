// Helpers outside `#[test]` functions may fail loudly too.
#![allow(clippy::unwrap_used)]

mod documents;
mod evaluation;
mod files;
mod fixes;
mod format;
mod fuzz;
mod incremental;
mod index;
mod limits;
mod lowering;
mod synchronisation;

use std::sync::Arc;

use dynpar_lang::compile;
use dynpar_model::Model;

/// The model of a text that must have no error.
fn model(text: &str) -> Arc<Model> {
    let analysis = compile(text);
    analysis.model.unwrap_or_else(|| panic!("{:#?}", analysis.diagnostics))
}

/// Lines end with LF, CRLF or CR, and count from 1.
fn line_of(text: &str, offset: usize) -> usize {
    text[..offset].replace("\r\n", "\n").matches(['\r', '\n']).count() + 1
}
