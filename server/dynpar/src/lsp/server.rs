//! Every message that the server takes. A request is a line here and a file in `requests`.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use dynpar_ide::threads::lock;
use serde_json::Value;
use tower_lsp_server::jsonrpc::{Error, Result};
use tower_lsp_server::ls_types::*;
use tower_lsp_server::{ClientSocket, LanguageServer, LspService};

use super::capabilities::Abilities;
use super::context::Context;
use super::document::OpenDocument;
use super::lifetime::Lifetime;
use super::requests::{debug_arguments, follow, serialize_witness};
use super::schedule::{Event, Schedule};
use super::session::{CancelOnDrop, Session};
use super::settings::section_of;
use super::wire::Outbox;
use super::{problems, publish, requests, witness_files};

const CAN_BE_ASKED: &str = "/workspace/configuration";

pub(super) struct Server {
    pub(super) session: Arc<Session>,
}

pub(super) fn service(
    outbox: Outbox,
    lifetime: Arc<Lifetime>,
) -> (LspService<Server>, ClientSocket) {
    let builder = LspService::build(|client| Server {
        session: Arc::new(Session::new(client, outbox, lifetime)),
    });
    #[cfg(debug_assertions)]
    let builder = builder
        .custom_method("dynpar/panic", Server::panic)
        .custom_method("dynpar/memory", Server::memory);
    builder
        .custom_method("dynpar/witness", Server::witness)
        .custom_method("dynpar/follow", Server::follow)
        .custom_method("dynpar/serializeWitness", Server::serialize_witness)
        .custom_method("dynpar/debugArguments", Server::debug_arguments)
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
            let markup = self.session.abilities().hover_markup();
            return self.detach(move || Ok(requests::witness_step::hover(&at, markup))).await;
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
        requests::commands::run(self, params).await
    }

    async fn initialize(&self, params: InitializeParams) -> Result<InitializeResult> {
        let abilities = self.session.abilities.get_or_init(|| Abilities::new(&params));
        self.session.lifetime.watch_client(params.process_id);
        let options = params.initialization_options.unwrap_or_default();
        lock(&self.session.configuration).initialize(&options);
        self.session.configure(None);
        let version = Some(env!("CARGO_PKG_VERSION").to_owned());
        Ok(InitializeResult {
            capabilities: abilities.offer(),
            server_info: Some(ServerInfo { name: "dynpar".to_owned(), version }),
            ..InitializeResult::default()
        })
    }

    async fn initialized(&self, _: InitializedParams) {
        let session = self.session.clone();
        tokio::spawn(async move {
            loop {
                tokio::time::sleep(problems::POLL).await;
                session.problems.drop_outdated();
            }
        });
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
        self.session.lifetime.is_shut_down.store(true, Ordering::Relaxed);
        lock(&self.session.documents).clear();
        Ok(())
    }

    // These never wait before they act, so they take effect in the order of their messages.

    async fn did_open(&self, params: DidOpenTextDocumentParams) {
        let uri = params.text_document.uri.clone();
        if witness_files::is_one(&uri) {
            return;
        }
        let mut documents = lock(&self.session.documents);
        documents.remove(&uri);
        // Whoever opens a file from the list of problems expects to find them there.
        let schedule = Schedule::opened(self.session.problems.set_open(&uri, true));
        match OpenDocument::open(self.session.clone(), params.text_document, schedule) {
            Ok(document) => drop(documents.insert(uri, document)),
            Err(error) => self.session.show(MessageType::ERROR, &format!("dynpar: {error}")),
        }
    }

    async fn did_change(&self, params: DidChangeTextDocumentParams) {
        let VersionedTextDocumentIdentifier { uri, version } = params.text_document;
        if let Some(document) = lock(&self.session.documents).get_mut(&uri) {
            let ticket = document.edit(version, params.content_changes);
            publish::withdraw_outdated(&self.session, &uri, version, ticket);
        }
    }

    async fn did_save(&self, params: DidSaveTextDocumentParams) {
        self.session.note(&params.text_document.uri, Event::Saved);
    }

    async fn did_close(&self, params: DidCloseTextDocumentParams) {
        let (uri, mut documents) = (params.text_document.uri, lock(&self.session.documents));
        if let Some(version) = documents.remove(&uri).map(|closed| closed.version) {
            publish::replace(&self.session, &uri, version, Vec::new());
            self.session.problems.set_open(&uri, false);
        }
    }

    async fn did_change_configuration(&self, params: DidChangeConfigurationParams) {
        match section_of(&params.settings) {
            None if self.session.abilities().has(CAN_BE_ASKED) => self.pull_configuration().await,
            section => self.session.configure(section.as_ref()),
        }
    }
}

impl Server {
    request!(witness(TextDocumentPositionParams) -> requests::witness::Placed, text_document);
    request!(follow(follow::Params) -> follow::Answer, text_document);
    request!(serialize_witness(serialize_witness::Params) -> String, text_document);

    async fn debug_arguments(&self, params: debug_arguments::Params) -> Result<Vec<String>> {
        debug_arguments::answer(self, params).await
    }

    pub(super) fn open_uris(&self) -> Vec<Uri> {
        lock(&self.session.documents).keys().cloned().collect()
    }

    /// Runs a job on a thread of its own, with the document as it was when the request came.
    /// A document that is not open gives `None`, and a panic gives an error.
    pub(super) async fn answer<T: Send + 'static>(
        &self,
        uri: &Uri,
        job: impl FnOnce(&Context) -> Result<Option<T>> + Send + 'static,
    ) -> Result<Option<T>> {
        let Some(context) = self.session.context(uri) else { return Ok(None) };
        let Ok(mut cx) = context.await else { return Ok(None) };
        cx.limits = cx.settings.limits(cx.settings.timeout);
        let _until_answered = CancelOnDrop(cx.limits.clone());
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
        if self.session.abilities().has(CAN_BE_ASKED) {
            let item = ConfigurationItem { scope_uri: None, section: Some("dynpar".to_owned()) };
            for section in self.session.client.configuration(vec![item]).await.unwrap_or_default() {
                // Some clients answer with an empty section when they have none.
                self.session.configure(section.as_object().filter(|it| !it.is_empty()));
            }
        }
    }
}
