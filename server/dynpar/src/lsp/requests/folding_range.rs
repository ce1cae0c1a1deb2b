//! `textDocument/foldingRange`.

use dynpar_ide::editing;
use tower_lsp_server::jsonrpc::Result;
use tower_lsp_server::ls_types::{FoldingRange, FoldingRangeKind, FoldingRangeParams};

use crate::lsp::context::Context;

pub(crate) fn answer(cx: &Context, _: FoldingRangeParams) -> Result<Option<Vec<FoldingRange>>> {
    let ranges = editing::folds(&cx.snapshot).into_iter().map(|fold| FoldingRange {
        start_line: fold.first_line,
        end_line: fold.last_line,
        kind: fold.is_comment.then_some(FoldingRangeKind::Comment),
        ..FoldingRange::default()
    });
    Ok(Some(ranges.collect()))
}
