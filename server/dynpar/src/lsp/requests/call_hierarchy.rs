//! `textDocument/prepareCallHierarchy` and `callHierarchy/*`. An item is known by its name.

use dynpar_ide::editing::{self, Entry, Link};
use tower_lsp_server::jsonrpc::Result;
use tower_lsp_server::ls_types::*;

use super::document_symbol::kind;
use crate::lsp::context::Context;

pub(crate) fn prepare_call_hierarchy(
    cx: &Context,
    params: CallHierarchyPrepareParams,
) -> Result<Option<Vec<CallHierarchyItem>>> {
    let offset = cx.offset(params.text_document_position_params.position);
    let routine = editing::routine_at(&cx.snapshot, offset);
    Ok(routine.map(|routine| vec![item(cx, &routine, &routine.detail)]))
}

pub(crate) fn incoming_calls(
    cx: &Context,
    params: CallHierarchyIncomingCallsParams,
) -> Result<Option<Vec<CallHierarchyIncomingCall>>> {
    let links = editing::callers(&cx.snapshot, &params.item.name);
    let calls = links.iter().map(|link| convert(cx, link));
    Ok(Some(
        calls.map(|(from, from_ranges)| CallHierarchyIncomingCall { from, from_ranges }).collect(),
    ))
}

pub(crate) fn outgoing_calls(
    cx: &Context,
    params: CallHierarchyOutgoingCallsParams,
) -> Result<Option<Vec<CallHierarchyOutgoingCall>>> {
    let links = editing::callees(&cx.snapshot, &params.item.name);
    let calls = links.iter().map(|link| convert(cx, link));
    Ok(Some(calls.map(|(to, from_ranges)| CallHierarchyOutgoingCall { to, from_ranges }).collect()))
}

fn convert(cx: &Context, link: &Link) -> (CallHierarchyItem, Vec<Range>) {
    (item(cx, &link.routine, &link.manner), link.spans.iter().map(|&span| cx.range(span)).collect())
}

fn item(cx: &Context, routine: &Entry, detail: &str) -> CallHierarchyItem {
    CallHierarchyItem {
        name: routine.name.to_string(),
        kind: kind(cx.session.abilities(), routine),
        tags: None,
        detail: Some(detail.to_owned()),
        uri: cx.uri.clone(),
        range: cx.range(routine.span),
        selection_range: cx.range(routine.name_span),
        data: None,
    }
}
