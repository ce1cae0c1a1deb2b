//! What the client can do, and what the server offers it.

use std::path::PathBuf;

use dynpar_ide::Unit;
use serde::Serialize;
use serde_json::{Value, json};
use tower_lsp_server::ls_types::*;

use super::requests::{commands, semantic_tokens};

pub(super) struct Abilities {
    pub(super) unit: Unit,
    /// The client asked for `dynpar/status`.
    pub(super) status: bool,
    /// Looked up once, since every diagnostic asks.
    pub(super) related_information: bool,
    /// Of the workspace.
    pub(super) folders: Vec<PathBuf>,
    declared: Value,
}

impl Default for Abilities {
    fn default() -> Self {
        Abilities::new(&InitializeParams::default())
    }
}

impl Abilities {
    pub(super) fn new(params: &InitializeParams) -> Self {
        let general = params.capabilities.general.as_ref();
        let offered = general.and_then(|general| general.position_encodings.as_deref());
        let unit = offered.unwrap_or_default().iter().find_map(|kind| match kind.as_str() {
            "utf-8" => Some(Unit::Byte),
            "utf-16" => Some(Unit::Utf16),
            "utf-32" => Some(Unit::Character),
            _ => None,
        });
        let options = params.initialization_options.as_ref();
        let mut declared = serde_json::to_value(&params.capabilities).unwrap_or_default();
        // Helix opens a document on request, but does not declare it.
        if params.client_info.as_ref().is_some_and(|client| client.name == "helix") {
            declared["window"]["showDocument"] = json!({"support": true});
        }
        let diagnostics = &declared["textDocument"]["publishDiagnostics"];
        Abilities {
            related_information: diagnostics["relatedInformation"] == true,
            unit: unit.unwrap_or(Unit::Utf16),
            status: options.is_some_and(|options| options["status"] == true),
            folders: folders(params),
            declared,
        }
    }

    /// Whether the client declared a capability, such as `/window/showDocument/support`.
    pub(super) fn has(&self, path: &str) -> bool {
        self.declared.pointer(path).is_some_and(|value| !value.is_null() && *value != false)
    }

    /// Whether a list that the client declared holds this item.
    pub(super) fn lists(&self, path: &str, item: impl Serialize) -> bool {
        let list = self.declared.pointer(path).and_then(Value::as_array);
        list.is_some_and(|list| list.contains(&json!(item)))
    }

    pub(super) fn hover_markup(&self) -> MarkupKind {
        match self.lists("/textDocument/hover/contentFormat", MarkupKind::Markdown) {
            true => MarkupKind::Markdown,
            false => MarkupKind::PlainText,
        }
    }

    pub(super) fn offer(&self) -> ServerCapabilities {
        let sync = TextDocumentSyncOptions {
            open_close: Some(true),
            change: Some(TextDocumentSyncKind::INCREMENTAL),
            save: Some(TextDocumentSyncSaveOptions::Supported(true)),
            ..Default::default()
        };
        ServerCapabilities {
            position_encoding: Some(match self.unit {
                Unit::Byte => PositionEncodingKind::UTF8,
                Unit::Utf16 => PositionEncodingKind::UTF16,
                Unit::Character => PositionEncodingKind::UTF32,
            }),
            text_document_sync: Some(sync.into()),
            code_action_provider: Some(true.into()),
            code_lens_provider: Some(CodeLensOptions { resolve_provider: Some(false) }),
            definition_provider: Some(OneOf::Left(true)),
            execute_command_provider: Some(ExecuteCommandOptions {
                commands: commands::ALL.map(str::to_owned).into(),
                ..Default::default()
            }),
            hover_provider: Some(true.into()),
            inlay_hint_provider: Some(OneOf::Left(true)),
            call_hierarchy_provider: Some(true.into()),
            completion_provider: Some(CompletionOptions {
                trigger_characters: Some(vec![".".into(), "(".into()]),
                ..Default::default()
            }),
            document_formatting_provider: Some(OneOf::Left(true)),
            document_highlight_provider: Some(OneOf::Left(true)),
            document_symbol_provider: Some(OneOf::Left(true)),
            folding_range_provider: Some(true.into()),
            references_provider: Some(OneOf::Left(true)),
            rename_provider: Some(OneOf::Right(RenameOptions {
                prepare_provider: Some(true),
                work_done_progress_options: Default::default(),
            })),
            semantic_tokens_provider: Some(semantic_tokens::options().into()),
            signature_help_provider: Some(SignatureHelpOptions {
                trigger_characters: Some(vec!["(".into(), ",".into()]),
                ..Default::default()
            }),
            workspace_symbol_provider: Some(OneOf::Left(true)),
            ..Default::default()
        }
    }
}

fn folders(params: &InitializeParams) -> Vec<PathBuf> {
    #[allow(deprecated, reason = "older clients name only a root")]
    let root = &params.root_uri;
    let uris = params.workspace_folders.iter().flatten().map(|folder| &folder.uri).chain(root);
    let on_disk = uris.filter(|uri| uri.scheme().as_str() == "file");
    let mut folders: Vec<_> =
        on_disk.filter_map(|uri| Some(uri.to_file_path()?.into_owned())).collect();
    folders.sort();
    folders.dedup();
    folders
}
