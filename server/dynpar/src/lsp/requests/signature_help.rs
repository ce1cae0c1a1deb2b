//! `textDocument/signatureHelp`.

use dynpar_ide::{Text, editing};
use tower_lsp_server::jsonrpc::Result;
use tower_lsp_server::ls_types::*;

use crate::lsp::context::Context;

const OFFSETS: &str =
    "/textDocument/signatureHelp/signatureInformation/parameterInformation/labelOffsetSupport";

pub(crate) fn answer(cx: &Context, params: SignatureHelpParams) -> Result<Option<SignatureHelp>> {
    let offset = cx.offset(params.text_document_position_params.position);
    let Some(help) = editing::signature_help(&cx.snapshot, offset) else { return Ok(None) };
    let (abilities, label) = (cx.session.abilities(), Text::new(&help.label));
    let parameters = help.parameters.into_iter().map(|bytes| ParameterInformation {
        label: if abilities.has(OFFSETS) {
            ParameterLabel::LabelOffsets(
                [bytes.start, bytes.end].map(|at| label.position(at, abilities.unit).column),
            )
        } else {
            ParameterLabel::Simple(help.label[bytes].to_owned())
        },
        documentation: None,
    });
    let signature = SignatureInformation {
        parameters: Some(parameters.collect()),
        label: help.label,
        documentation: help.documentation.map(Documentation::String),
        active_parameter: None,
    };
    Ok(Some(SignatureHelp {
        signatures: vec![signature],
        active_signature: Some(0),
        active_parameter: Some(help.active as u32),
    }))
}
