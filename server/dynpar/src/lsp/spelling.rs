//! URIs that a client wrote loosely, with a bare space or accent in them.
//!
//! The server works with a valid spelling, and the client only ever sees its own.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::sync::Mutex;

use dynpar_ide::threads::lock;
use serde_json::Value;
use tower_lsp_server::ls_types::Uri;

/// The client's spelling of each mended URI. Both are JSON strings, quotes included.
#[derive(Default)]
pub(super) struct Spellings(Mutex<BTreeMap<String, String>>);

impl Spellings {
    pub(super) fn make_valid(&self, message: &mut Value) {
        match message {
            Value::Array(items) => items.iter_mut().for_each(|item| self.make_valid(item)),
            Value::Object(fields) => {
                for (key, value) in fields {
                    match (key.as_str(), value) {
                        ("uri" | "rootUri", uri) => self.mend(uri),
                        ("arguments", Value::Array(arguments)) if !arguments.is_empty() => {
                            self.mend(&mut arguments[0]);
                        }
                        (_, value) => self.make_valid(value),
                    }
                }
            }
            _ => {}
        }
    }

    fn mend(&self, uri: &mut Value) {
        let Some(loose) = uri.as_str().filter(|uri| uri.parse::<Uri>().is_err()) else { return };
        let valid = escape(loose);
        if valid.parse::<Uri>().is_ok() {
            let valid = Value::String(valid);
            lock(&self.0).insert(valid.to_string(), uri.to_string());
            *uri = valid;
        }
    }

    pub(super) fn restore(&self, body: Vec<u8>) -> Vec<u8> {
        let spellings = lock(&self.0);
        if spellings.is_empty() {
            return body;
        }
        let body = String::from_utf8_lossy(&body).into_owned();
        spellings.iter().fold(body, |body, (valid, loose)| body.replace(valid, loose)).into_bytes()
    }
}

fn escape(uri: &str) -> String {
    let bytes = uri.as_bytes();
    let mut escaped = String::new();
    for (at, &byte) in bytes.iter().enumerate() {
        let digits = |two: &[u8]| two.iter().all(u8::is_ascii_hexdigit);
        let is_escape = byte == b'%' && bytes.get(at + 1..at + 3).is_some_and(digits);
        if is_escape || byte.is_ascii_alphanumeric() || b"-._~:/@!$&'()*+,;=".contains(&byte) {
            escaped.push(byte as char);
        } else {
            write!(escaped, "%{byte:02X}").ok();
        }
    }
    escaped
}
