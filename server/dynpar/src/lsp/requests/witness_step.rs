//! Go-to-definition and hover on a step in a witness file.

use std::collections::BTreeMap;

use dynpar_ide::counted;
use dynpar_ide::hover::Block;
use tower_lsp_server::jsonrpc::Result;
use tower_lsp_server::ls_types::*;

use super::hover::render;
use crate::json::{StepJson, WitnessJson};
use crate::lsp::server::Server;
use crate::lsp::witness_files::Index;

/// The most cells that a hover lists for one owner.
const MOST_CELLS: usize = 24;

/// The step's statement where it is now, or else where it was.
pub(crate) async fn definition(
    server: &Server,
    at: TextDocumentPositionParams,
) -> Result<Option<GotoDefinitionResponse>> {
    let Some((index, step)) = server.detach(move || Ok(Index::step_at(&at))).await? else {
        return Ok(None);
    };
    let anchor = index.anchors[step].clone();
    let moved = server
        .answer(&index.source, move |cx| Ok(anchor.find(&cx.snapshot).map(|span| cx.range(span))));
    let range = moved.await?.or(index.witness.steps[step].range);
    Ok(range.map(|range| Location::new(index.source, range).into()))
}

/// What the step's thread can see once it has taken the step.
pub(crate) fn hover(at: &TextDocumentPositionParams, kind: MarkupKind) -> Option<Hover> {
    let (index, number) = Index::step_at(at)?;
    let witness = &index.witness;
    let step = &witness.steps[number];
    let thread = witness.threads.get(step.thread as usize)?;
    let shown = |at: usize| witness.steps.iter().take(at + 1).filter(|it| !it.joined).count();
    let mut lines = vec![format!("step {}: {} {}", shown(number), thread.label, step.text)];
    lines.extend(step.from.map(|from| format!("it sees the write of step {}", shown(from))));
    lines.extend(memory(witness, number, None, "globals"));
    lines.extend(memory(witness, number, Some(thread.id), &format!("locals of {}", thread.label)));
    if let Some(parent) = thread.parent.and_then(|id| witness.threads.get(id as usize)) {
        let title = format!("locals of its parent, {}", parent.label);
        lines.extend(memory(witness, number, Some(parent.id), &title));
    }
    let text = MarkupContent { value: render(&Block::Table(lines), &kind), kind };
    Some(Hover { contents: HoverContents::Markup(text), range: None })
}

/// The locals of `owner`, or the globals, after a step. Of many, those that the run touches.
fn memory(witness: &WitnessJson, after: usize, owner: Option<u32>, title: &str) -> Vec<String> {
    let initial = if owner.is_some() { &witness.initial.locals } else { &witness.initial.globals };
    let mut cells: BTreeMap<_, _> =
        initial.iter().map(|(cell, value)| (cell, (value, None))).collect();
    for (at, step) in witness.steps[..=after].iter().enumerate() {
        if let Some((cell, value)) = step.variable.as_ref().zip(step.value.as_ref())
            && owner_of(witness, step) == Some(owner)
        {
            cells.entry(cell).and_modify(|held| *held = (value, Some(at)));
        }
    }
    let mut cells: Vec<_> = cells.into_iter().collect();
    cells.sort_by_key(|(_, (_, touched))| std::cmp::Reverse(*touched));
    let left_out = cells.len().saturating_sub(MOST_CELLS);
    cells.truncate(MOST_CELLS);
    cells.sort_by_key(|(cell, _)| (cell.split('[').next(), cell.len(), *cell));
    let mut lines = Vec::from_iter((!cells.is_empty()).then(|| format!("\n{title}")));
    for (cell, (value, touched)) in cells {
        let mark = if touched == Some(after) { "  <- this step" } else { "" };
        lines.push(format!("  {cell} = {value}{mark}"));
    }
    lines.extend((left_out > 0).then(|| format!("  and {} more", counted(left_out, "cell"))));
    lines
}

/// The thread whose local a step touches, or `Some(None)` for a global.
fn owner_of(witness: &WitnessJson, step: &StepJson) -> Option<Option<u32>> {
    match step.action.as_str() {
        "i" | "o" => witness.threads.get(step.thread as usize)?.parent.map(Some),
        _ if witness.initial.globals.contains_key(step.variable.as_ref()?) => Some(None),
        _ => Some(Some(step.thread)),
    }
}
