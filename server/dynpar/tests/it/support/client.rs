//! An editor, as far as a test needs one: it starts `dynpar lsp` and speaks the real protocol.

use std::collections::HashMap;
use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Child, ChildStdout};
use std::sync::mpsc::{Receiver, channel};

use serde_json::{Value, json};

use super::Shell;
use super::patience::{PATIENCE, eventually};

pub(crate) struct Client {
    pub(crate) server: Child,
    pub(crate) shell: Shell,
    /// The answer to `initialize`.
    pub(crate) initialized: Value,
    /// The document that was opened last, which the other methods speak of.
    pub(crate) uri: String,
    /// Everything received so far, in order.
    pub(crate) log: Vec<Value>,
    /// What `workspace/configuration` is answered with.
    pub(crate) configuration: Value,
    versions: HashMap<String, i64>,
    incoming: Receiver<Value>,
    requests: i64,
}

/// Lines and columns count from 0.
pub(crate) fn position(line: u32, character: u32) -> Value {
    json!({"line": line, "character": character})
}

pub(crate) fn range(line: u32, start: u32, end: u32) -> Value {
    json!({"start": position(line, start), "end": position(line, end)})
}

impl Client {
    /// A capable client, with `dynpar/status` on.
    pub(crate) fn new() -> Self {
        Client::set_to(json!({}))
    }

    /// The same, with these settings as well.
    pub(crate) fn set_to(settings: Value) -> Self {
        let kinds = json!({"codeActionKind": {"valueSet": ["quickfix"]}});
        let capabilities = json!({
            "window": {"showDocument": {"support": true}, "workDoneProgress": true},
            "textDocument": {
                "codeAction": {"codeActionLiteralSupport": kinds},
                "hover": {"contentFormat": ["markdown"]},
                "publishDiagnostics": {"relatedInformation": true, "tagSupport": {"valueSet": [1]}},
            },
        });
        Client::with(capabilities, json!({"status": true, "timeout": 600, "dynpar": settings}))
    }

    /// The same, with a model open and checked.
    pub(crate) fn checked(text: &str) -> Self {
        let mut client = Client::new();
        client.open("file:///model.dpp", text).done();
        client
    }

    pub(crate) fn with(capabilities: Value, options: Value) -> Self {
        Client::initialized_with(
            json!({"capabilities": capabilities, "initializationOptions": options}),
        )
    }

    pub(crate) fn initialized_with(params: Value) -> Self {
        let shell = Shell::with(&[]);
        let mut command = shell.command("lsp --stdio");
        let mut server = command.stderr(std::process::Stdio::null()).spawn().unwrap();
        let mut output = BufReader::new(server.stdout.take().unwrap());
        let (sender, incoming) = channel();
        std::thread::spawn(move || {
            std::iter::from_fn(|| read(&mut output)).try_for_each(|m| sender.send(m))
        });
        let mut client = Client {
            server,
            shell,
            initialized: Value::Null,
            uri: String::new(),
            log: Vec::new(),
            configuration: Value::Null,
            versions: HashMap::new(),
            incoming,
            requests: 0,
        };
        client.initialized = client.request("initialize", params);
        client.notify("initialized", json!({}));
        client
    }

    pub(crate) fn send_raw(&mut self, body: &str) {
        let message = format!("Content-Length: {}\r\n\r\n{body}", body.len());
        self.server.stdin.as_mut().unwrap().write_all(message.as_bytes()).unwrap();
    }

    pub(crate) fn notify(&mut self, method: &str, params: Value) -> &mut Self {
        self.send_raw(&json!({"jsonrpc": "2.0", "method": method, "params": params}).to_string());
        self
    }

    /// Sends a request, and gives its id.
    pub(crate) fn send(&mut self, method: &str, params: Value) -> i64 {
        self.requests += 1;
        let id = self.requests;
        let request = json!({"jsonrpc": "2.0", "id": id, "method": method, "params": params});
        self.send_raw(&request.to_string());
        id
    }

    /// The whole response, which may be an error.
    pub(crate) fn response(&mut self, id: i64) -> Value {
        self.wait(|message| message["id"] == id && message.get("method").is_none())
    }

    pub(crate) fn respond_to(&mut self, method: &str, params: Value) -> Value {
        let id = self.send(method, params);
        self.response(id)
    }

    pub(crate) fn execute(&mut self, command: &str, arguments: Value) -> Value {
        self.request(
            "workspace/executeCommand",
            json!({"command": command, "arguments": arguments}),
        )
    }

    /// Changes the whole configuration, and forgets what has been received.
    pub(crate) fn configure(&mut self, settings: Value) -> &mut Self {
        self.log.clear();
        self.notify("workspace/didChangeConfiguration", json!({"settings": settings}))
    }

    pub(crate) fn request(&mut self, method: &str, params: Value) -> Value {
        let mut response = self.respond_to(method, params);
        assert_eq!(response.get("error"), None, "{method}");
        response["result"].take()
    }

    /// A request about the document, with `textDocument` added to its parameters.
    pub(crate) fn ask(&mut self, method: &str, mut params: Value) -> Value {
        params["textDocument"] = json!({"uri": self.uri});
        self.request(method, params)
    }

    pub(crate) fn ask_at(&mut self, method: &str, line: u32, character: u32) -> Value {
        self.ask(method, json!({"position": position(line, character)}))
    }

    pub(crate) fn open(&mut self, uri: &str, text: &str) -> &mut Self {
        self.uri = uri.to_owned();
        let version = self.next_version();
        let item = json!({"uri": uri, "languageId": "dynpar", "version": version, "text": text});
        self.notify("textDocument/didOpen", json!({"textDocument": item}))
    }

    pub(crate) fn edit(&mut self, range: Value, text: &str) -> &mut Self {
        self.change(json!([{"range": range, "text": text}]))
    }

    pub(crate) fn set_text(&mut self, text: &str) -> &mut Self {
        self.change(json!([{"text": text}]))
    }

    pub(crate) fn change(&mut self, changes: Value) -> &mut Self {
        let version = self.next_version();
        let document = json!({"uri": self.uri, "version": version});
        self.notify(
            "textDocument/didChange",
            json!({"textDocument": document, "contentChanges": changes}),
        )
    }

    pub(crate) fn close(&mut self) -> &mut Self {
        self.notify("textDocument/didClose", json!({"textDocument": {"uri": self.uri}}))
    }

    pub(crate) fn next_version(&mut self) -> i64 {
        *self.versions.entry(self.uri.clone()).and_modify(|version| *version += 1).or_insert(1)
    }

    /// Waits for a notification about the document's latest version, and gives its parameters.
    pub(crate) fn latest(&mut self, method: &str, wanted: impl Fn(&Value) -> bool) -> Value {
        let (uri, version) = (self.uri.clone(), self.versions[&self.uri]);
        self.sent(method, |at| at["uri"] == uri && at["version"] == version && wanted(at))
    }

    /// The status that ends the check of the latest version.
    pub(crate) fn done(&mut self) -> Value {
        self.latest("dynpar/status", |status| status["state"] == "done")
    }

    pub(crate) fn verdicts(&mut self) -> Vec<String> {
        let checks = self.done()["checks"].take();
        checks.as_array().unwrap().iter().map(|at| at["verdict"].as_str().unwrap().into()).collect()
    }

    /// The diagnostics on show once the latest version has been checked.
    pub(crate) fn diagnostics(&mut self) -> Vec<Value> {
        self.done();
        let published = self.latest("textDocument/publishDiagnostics", |_| true);
        published["diagnostics"].as_array().unwrap().clone()
    }

    /// Waits for a notification or request from the server, and gives its parameters.
    pub(crate) fn sent(&mut self, method: &str, wanted: impl Fn(&Value) -> bool) -> Value {
        self.wait(|message| message["method"] == method && wanted(&message["params"]))["params"]
            .take()
    }

    /// The last such message in the log, or else the next to arrive.
    pub(crate) fn wait(&mut self, wanted: impl Fn(&Value) -> bool) -> Value {
        let mut found = self.log.iter().rfind(|message| wanted(message)).cloned();
        while found.is_none() {
            let message = self.incoming.recv_timeout(PATIENCE);
            let message =
                message.unwrap_or_else(|why| panic!("{why}, after {:#?}", self.log.last()));
            self.oblige(&message);
            found = wanted(&message).then(|| message.clone());
            self.log.push(message);
        }
        found.unwrap()
    }

    fn oblige(&mut self, message: &Value) {
        if let Some((id, method)) = message.get("id").zip(message["method"].as_str()) {
            let result = match method {
                "window/showDocument" => json!({"success": true}),
                "workspace/applyEdit" => json!({"applied": true}),
                "workspace/configuration" => json!([self.configuration]),
                _ => Value::Null,
            };
            self.send_raw(&json!({"jsonrpc": "2.0", "id": id, "result": result}).to_string());
        }
    }

    /// Waits for the process to end, and gives its status.
    pub(crate) fn ended(&mut self) -> i32 {
        let ended = || self.server.try_wait().unwrap().ok_or("the server lives on".to_owned());
        eventually(ended).code().unwrap()
    }
}

impl Drop for Client {
    fn drop(&mut self) {
        self.server.kill().ok();
        self.server.wait().ok();
    }
}

fn read(output: &mut BufReader<ChildStdout>) -> Option<Value> {
    let mut header = String::new();
    output.read_line(&mut header).ok()?;
    let mut body = vec![0; header.strip_prefix("Content-Length: ")?.trim().parse().ok()?];
    output.read_line(&mut header).ok()?;
    output.read_exact(&mut body).ok()?;
    serde_json::from_slice(&body).ok()
}
