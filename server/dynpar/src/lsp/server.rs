//! Every message that the server takes. A request is a line here and a file in `requests`.

use std::collections::HashMap;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use dynpar_ide::threads::lock;
use serde_json::Value;
use tokio::sync::oneshot;
use tower_lsp_server::jsonrpc::{Error, Result};
use tower_lsp_server::ls_types::*;
use tower_lsp_server::{ClientSocket, LanguageServer, LspService};

use super::capabilities::Abilities;
use super::context::Context;
use super::document::OpenDocument;
use super::requests::{show_run, show_witness};
use super::session::Session;
use super::wire::Outbox;
use super::witness_files::{self, Folder};
use super::{publish, requests};

pub(super) struct Server {
    pub(super) session: Arc<Session>,
    documents: Mutex<HashMap<Uri, OpenDocument>>,
    shut_down: Arc<AtomicBool>,
}

pub(super) fn service(
    outbox: Outbox,
    witness_files: Arc<Folder>,
    shut_down: Arc<AtomicBool>,
) -> (LspService<Server>, ClientSocket) {
    let builder = LspService::build(|client| {
        let session = Arc::new(Session::new(client, outbox, witness_files));
        Server { session, documents: Mutex::default(), shut_down }
    });
    #[cfg(debug_assertions)]
    let builder = builder
        .custom_method("dynpar/panic", Server::panic)
        .custom_method("dynpar/memory", Server::memory);
    builder
        .custom_method("dynpar/witness", Server::witness)
        .custom_method("window/workDoneProgress/cancel", Server::cancel_progress)
        .finish()
}

/// Has `requests::NAME::answer(&Context, Params)` answer a request about the document at `FIELD`.
/// With `in FILE`, it is `requests::FILE::NAME`.
macro_rules! request {
    ($name:ident($params:ty) -> $answer:ty, $($field:ident).+) => {
        request!($name($params) -> $answer, $($field).+ => requests::$name::answer);
    };
    ($name:ident($params:ty) -> $answer:ty, $($field:ident).+ in $file:ident) => {
        request!($name($params) -> $answer, $($field).+ => requests::$file::$name);
    };
    ($name:ident($params:ty) -> $answer:ty, $($field:ident).+ => $handler:path) => {
        async fn $name(&self, params: $params) -> Result<Option<$answer>> {
            let uri = params.$($field).+.uri.clone();
            self.answer(&uri, move |cx| $handler(cx, params)).await
        }
    };
}

impl LanguageServer for Server {
    request!(code_action(CodeActionParams) -> CodeActionResponse, text_document);
    request!(code_lens(CodeLensParams) -> Vec<CodeLens>, text_document);
    request!(inlay_hint(InlayHintParams) -> Vec<InlayHint>, text_document);
    request!(completion(CompletionParams) -> CompletionResponse,
        text_document_position.text_document);
    request!(signature_help(SignatureHelpParams) -> SignatureHelp,
        text_document_position_params.text_document);
    request!(references(ReferenceParams) -> Vec<Location>,
        text_document_position.text_document in navigation);
    request!(document_highlight(DocumentHighlightParams) -> Vec<DocumentHighlight>,
        text_document_position_params.text_document in navigation);
    request!(prepare_rename(TextDocumentPositionParams) -> PrepareRenameResponse,
        text_document in rename);
    request!(rename(RenameParams) -> WorkspaceEdit, text_document_position.text_document in rename);
    request!(prepare_call_hierarchy(CallHierarchyPrepareParams) -> Vec<CallHierarchyItem>,
        text_document_position_params.text_document in call_hierarchy);
    request!(incoming_calls(CallHierarchyIncomingCallsParams) -> Vec<CallHierarchyIncomingCall>,
        item in call_hierarchy);
    request!(outgoing_calls(CallHierarchyOutgoingCallsParams) -> Vec<CallHierarchyOutgoingCall>,
        item in call_hierarchy);
    request!(semantic_tokens_full(SemanticTokensParams) -> SemanticTokensResult,
        text_document in semantic_tokens);
    request!(document_symbol(DocumentSymbolParams) -> DocumentSymbolResponse, text_document);
    request!(folding_range(FoldingRangeParams) -> Vec<FoldingRange>, text_document);
    request!(formatting(DocumentFormattingParams) -> Vec<TextEdit>, text_document);

    async fn symbol(
        &self,
        params: WorkspaceSymbolParams,
    ) -> Result<Option<WorkspaceSymbolResponse>> {
        requests::workspace_symbol::answer(self, params.query).await
    }

    async fn hover(&self, params: HoverParams) -> Result<Option<Hover>> {
        let at = params.text_document_position_params;
        let uri = at.text_document.uri.clone();
        if witness_files::is_one(&uri) {
            return self.detach(move || Ok(requests::witness_step::hover(&at))).await;
        }
        self.answer(&uri, move |cx| requests::hover::answer(cx, at.position)).await
    }

    async fn goto_definition(
        &self,
        params: GotoDefinitionParams,
    ) -> Result<Option<GotoDefinitionResponse>> {
        let at = params.text_document_position_params;
        if witness_files::is_one(&at.text_document.uri) {
            return requests::witness_step::definition(self, at).await;
        }
        let answer = move |cx: &Context| Ok(requests::navigation::definition(cx, at.position));
        self.answer(&at.text_document.uri, answer).await
    }

    async fn execute_command(&self, params: ExecuteCommandParams) -> Result<Option<Value>> {
        match params.command.as_str() {
            show_witness::COMMAND => show_witness::run(self, params, show_witness::write).await,
            show_run::COMMAND => show_witness::run(self, params, show_run::write).await,
            other => Err(Error::invalid_params(format!("there is no command `{other}`"))),
        }
    }

    async fn initialize(&self, params: InitializeParams) -> Result<InitializeResult> {
        let abilities = self.session.abilities.get_or_init(|| Abilities::new(&params));
        self.configure(&params.initialization_options.unwrap_or_default());
        let version = Some(env!("CARGO_PKG_VERSION").to_owned());
        Ok(InitializeResult {
            capabilities: abilities.offer(),
            server_info: Some(ServerInfo { name: "dynpar".to_owned(), version }),
            ..InitializeResult::default()
        })
    }

    async fn initialized(&self, _: InitializedParams) {
        if self.session.abilities().has("/workspace/didChangeConfiguration/dynamicRegistration") {
            let (client, method) =
                (self.session.client.clone(), "workspace/didChangeConfiguration");
            let register_options = Some(serde_json::json!({"section": "dynpar"}));
            let wish = Registration { id: method.into(), method: method.into(), register_options };
            tokio::spawn(async move { client.register_capability(vec![wish]).await });
        }
        self.pull_configuration().await;
    }

    async fn shutdown(&self) -> Result<()> {
        self.shut_down.store(true, Ordering::Relaxed);
        lock(&self.documents).clear();
        Ok(())
    }

    // These never wait before they act, so they take effect in the order of their messages.

    async fn did_open(&self, params: DidOpenTextDocumentParams) {
        let uri = params.text_document.uri.clone();
        if witness_files::is_one(&uri) {
            return;
        }
        lock(&self.documents).remove(&uri);
        match OpenDocument::open(self.session.clone(), params.text_document) {
            Ok(document) => drop(lock(&self.documents).insert(uri, document)),
            Err(error) => self.session.show(MessageType::ERROR, &format!("dynpar: {error}")),
        }
    }

    async fn did_change(&self, params: DidChangeTextDocumentParams) {
        if let Some(document) = lock(&self.documents).get_mut(&params.text_document.uri) {
            document.edit(params.text_document.version, params.content_changes);
        }
    }

    async fn did_save(&self, params: DidSaveTextDocumentParams) {
        if let Some(document) = lock(&self.documents).get(&params.text_document.uri) {
            document.resume();
        }
    }

    async fn did_close(&self, params: DidCloseTextDocumentParams) {
        let uri = params.text_document.uri;
        if let Some(version) = lock(&self.documents).remove(&uri).map(|closed| closed.version) {
            publish::replace(&self.session, &uri, version, Vec::new());
        }
    }

    async fn did_change_configuration(&self, params: DidChangeConfigurationParams) {
        if params.settings.as_object().is_none_or(|settings| settings.is_empty()) {
            self.pull_configuration().await;
        } else {
            self.configure(&params.settings);
        }
    }
}

impl Server {
    request!(witness(TextDocumentPositionParams) -> requests::witness::Answer, text_document);

    pub(super) fn open_uris(&self) -> Vec<Uri> {
        lock(&self.documents).keys().cloned().collect()
    }

    /// Runs a job on a thread of its own, with the document as it was when the request came.
    /// A document that is not open gives `None`, and a panic gives an error.
    pub(super) async fn answer<T: Send + 'static>(
        &self,
        uri: &Uri,
        job: impl FnOnce(&Context) -> Result<Option<T>> + Send + 'static,
    ) -> Result<Option<T>> {
        let (sender, context) = oneshot::channel();
        match lock(&self.documents).get(uri) {
            Some(document) => document.ask(move |cx| drop(sender.send(cx.clone()))),
            None => return Ok(None),
        }
        let Ok(cx) = context.await else { return Ok(None) };
        self.detach(move || job(&cx)).await
    }

    /// Runs a job on a thread of its own. A panic gives an error.
    pub(super) async fn detach<T: Send + 'static>(
        &self,
        job: impl FnOnce() -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let session = self.session.clone();
        let ended = tokio::task::spawn_blocking(move || session.contain(job)).await;
        let ended = ended.unwrap_or_else(|error| Err(error.to_string()));
        ended.map_err(|message| Error { message: message.into(), ..Error::internal_error() })?
    }

    async fn cancel_progress(&self, params: WorkDoneProgressCancelParams) {
        if let Some(limits) = lock(&self.session.cancellable).get(&params.token) {
            limits.cancel();
        }
    }

    /// Lets a test see what a bug in a request does.
    #[cfg(debug_assertions)]
    async fn panic(&self, params: TextDocumentIdentifier) -> Result<Option<()>> {
        self.answer(&params.uri, |_| panic!("asked to panic")).await
    }

    /// Lets a test see a leak.
    #[cfg(debug_assertions)]
    async fn memory(&self) -> Result<usize> {
        Ok(crate::memory::in_use())
    }

    async fn pull_configuration(&self) {
        if self.session.abilities().has("/workspace/configuration") {
            let item = ConfigurationItem { scope_uri: None, section: Some("dynpar".to_owned()) };
            for section in self.session.client.configuration(vec![item]).await.unwrap_or_default() {
                self.configure(&section);
            }
        }
    }

    fn configure(&self, settings: &Value) {
        let before = self.session.settings();
        for complaint in lock(&self.session.settings).update(settings) {
            self.session.show(MessageType::WARNING, &complaint);
        }
        if self.session.settings() != before {
            lock(&self.documents).values_mut().for_each(OpenDocument::check_again);
        }
    }
}
