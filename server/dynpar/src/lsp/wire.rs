//! Standard input and output, with tower-lsp-server in the middle.
//!
//! The library stops at the first message that it cannot parse, and ignores a document whose URI is
//! not strictly valid. So messages are read here first, and mended where they can be.

use std::sync::Arc;
use std::time::Duration;

use serde::Serialize;
use serde_json::{Value, json};
use tokio::io::{self, AsyncWrite, AsyncWriteExt, BufReader};
use tokio::sync::mpsc::{UnboundedReceiver, UnboundedSender, unbounded_channel};
use tokio::time::{sleep, timeout};
use tower_lsp_server::jsonrpc::Error;
use tower_lsp_server::{ClientSocket, LanguageServer, LspService, Server};

use super::spelling::Spellings;
use crate::cli::complain;
use crate::framing::{self, Broken, MOST_BYTES};

/// How long answers under way may take to leave, after `exit` or the end of the input.
const FAREWELL: Duration = Duration::from_millis(250);

const PIPE_BYTES: usize = 1 << 16;

/// Sends notifications from any thread, in the order of the calls, without ever blocking.
#[derive(Clone)]
pub(super) struct Outbox(UnboundedSender<Option<Vec<u8>>>);

impl Outbox {
    pub(super) fn notify(&self, method: &str, params: impl Serialize) {
        #[derive(Serialize)]
        struct Notification<'a, P> {
            jsonrpc: &'a str,
            method: &'a str,
            params: P,
        }
        self.send_json(&Notification { jsonrpc: "2.0", method, params });
    }

    fn send_json(&self, message: &impl Serialize) {
        if let Ok(body) = serde_json::to_vec(message) {
            self.send(body);
        }
    }

    fn send(&self, body: Vec<u8>) {
        // This fails only when the server is ending.
        self.0.send(Some(body)).ok();
    }
}

/// Serves until `exit`, or until either stream is closed.
pub(super) async fn serve<S: LanguageServer>(
    build: impl FnOnce(Outbox) -> (LspService<S>, ClientSocket),
) {
    let (sender, queue) = unbounded_channel();
    let outbox = Outbox(sender);
    let (service, socket) = build(outbox.clone());
    let spellings = Arc::new(Spellings::default());
    let mut writer = tokio::spawn(write_all(queue, spellings.clone()));
    let (to_server, input) = io::duplex(PIPE_BYTES);
    let (output, from_server) = io::duplex(PIPE_BYTES);
    // Handlers start in the order of their messages, so long as none has to wait for a place.
    let server = Server::new(input, output, socket).concurrency_level(usize::MAX);
    let reading = async {
        read_all(to_server, &spellings, &outbox).await.ok();
        sleep(FAREWELL).await;
    };
    let answering = async {
        let mut from_server = BufReader::new(from_server);
        while let Ok(Some(body)) = framing::read_async(&mut from_server, usize::MAX).await {
            outbox.send(body);
        }
    };
    tokio::select! {
        _ = async { tokio::join!(server.serve(service), answering) } => {}
        () = reading => {}
        _ = &mut writer => return,
    }
    outbox.0.send(None).ok();
    timeout(FAREWELL, writer).await.ok();
}

async fn read_all(
    mut server: impl AsyncWrite + Unpin,
    spellings: &Spellings,
    outbox: &Outbox,
) -> io::Result<()> {
    let mut stdin = BufReader::with_capacity(PIPE_BYTES, io::stdin());
    let give_up = |broken: Broken| {
        let message = format!("dynpar has to stop: {broken}");
        outbox.notify("window/showMessage", json!({"type": 1, "message": message}));
        complain(broken);
        None
    };
    while let Some(body) = framing::read_async(&mut stdin, MOST_BYTES).await.unwrap_or_else(give_up)
    {
        match parse(&body) {
            Ok(mut message) => {
                spellings.make_valid(&mut message);
                write_message(&mut server, &serde_json::to_vec(&message)?).await?;
                if message["method"] == "exit" {
                    break;
                }
            }
            Err((id, error)) => {
                outbox.send_json(&json!({"jsonrpc": "2.0", "id": id, "error": error}))
            }
        }
    }
    Ok(())
}

async fn write_all(
    mut queue: UnboundedReceiver<Option<Vec<u8>>>,
    spellings: Arc<Spellings>,
) -> io::Result<()> {
    let mut stdout = io::stdout();
    while let Some(Some(body)) = queue.recv().await {
        write_message(&mut stdout, &spellings.restore(body)).await?;
    }
    Ok(())
}

/// A message that the library will accept, or the id and the error to answer with.
fn parse(body: &[u8]) -> Result<Value, (Value, Error)> {
    let mut message: Value = serde_json::from_slice(body)
        .or_else(|_| serde_json::from_str(&without_lone_surrogates(&String::from_utf8_lossy(body))))
        .map_err(|_| (Value::Null, Error::parse_error()))?;
    let has = |field| message.get(field).is_some();
    let (id, is_response) = (&message["id"], !has("method") && (has("result") || has("error")));
    let is_valid = message["jsonrpc"] == "2.0"
        && (id.is_null() || id.is_i64() || id.is_string())
        && (is_response || message["method"].is_string());
    if !is_valid {
        // A response's id is one of ours. The client would take it for that of a request of its own.
        let is_readable = !is_response && (id.is_number() || id.is_string());
        return Err((if is_readable { id.clone() } else { Value::Null }, Error::invalid_request()));
    }
    mend_empty_params(&mut message);
    Ok(message)
}

/// Clients say "no parameters" with `{}`, `[]`, `null` or nothing. The library takes one way for each method.
fn mend_empty_params(message: &mut Value) {
    match message["method"].as_str() {
        Some("shutdown" | "exit") => _ = message.as_object_mut().map(|it| it.remove("params")),
        Some("initialized") => message["params"] = json!({}),
        _ => {}
    }
}

/// An editor's text can hold half of an emoji. U+FFFD takes its place, and is as long in UTF-16.
fn without_lone_surrogates(json: &str) -> String {
    let unit = |text: &str| u16::from_str_radix(text.strip_prefix("\\u")?.get(..4)?, 16).ok();
    let (mut mended, mut rest) = (String::new(), json);
    while let Some(at) = rest.find('\\') {
        mended += &rest[..at];
        rest = &rest[at..];
        let (length, lone) = match (unit(rest), rest.get(6..).and_then(unit)) {
            (Some(0xd800..=0xdbff), Some(0xdc00..=0xdfff)) => (12, false),
            (Some(0xd800..=0xdfff), _) => (6, true),
            _ => (rest.ceil_char_boundary(2), false),
        };
        mended += if lone { "\u{fffd}" } else { &rest[..length] };
        rest = &rest[length..];
    }
    mended + rest
}

async fn write_message(to: &mut (impl AsyncWrite + Unpin), body: &[u8]) -> io::Result<()> {
    to.write_all(&framing::frame(body)).await?;
    to.flush().await
}
