//! How the client counts lines and columns, and names files.

use std::path::Path;

use dynpar_ide::{Span, Text, Unit};
use serde::Deserialize;
use serde_json::{Value, json};

use crate::file_uri;

/// From the arguments of `initialize`.
#[derive(Default, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Client {
    lines_start_at1: Option<bool>,
    columns_start_at1: Option<bool>,
    /// `uri`, or else paths are the system's own.
    path_format: Option<String>,
}

impl Client {
    pub(super) fn first_line(&self) -> u32 {
        self.lines_start_at1.unwrap_or(true).into()
    }

    /// The fields that place a frame or a line of output.
    pub(super) fn place(&self, program: &str, text: &Text, span: Span) -> Value {
        let (line, column) = (self.first_line(), u32::from(self.columns_start_at1.unwrap_or(true)));
        let (start, end) =
            (text.position(span.start, Unit::Utf16), text.position(span.end, Unit::Utf16));
        json!({
            "source": self.source(program),
            "line": start.line + line,
            "column": start.column + column,
            "endLine": end.line + line,
            "endColumn": end.column + column,
        })
    }

    /// What is no file, such as the URI of a model that was never saved, keeps the name that it has.
    fn source(&self, program: &str) -> Value {
        let given = local_path(program);
        let absolute = std::path::absolute(&given).ok().filter(|path| path.exists());
        let path = absolute.as_deref().unwrap_or(Path::new(&given));
        let spelled = match self.path_format.as_deref() {
            // A client may compare URIs letter by letter, so it gets its own spelling back.
            Some("uri") if given != program => program.to_owned(),
            Some("uri") if path.is_absolute() => file_uri::from_path(&path.to_string_lossy()),
            _ => path.to_string_lossy().into_owned(),
        };
        json!({ "name": path.file_name().map(|name| name.to_string_lossy()), "path": spelled })
    }
}

/// A client may name a file by its path or by its URI, whichever format it has asked for.
pub(super) fn local_path(name: &str) -> String {
    file_uri::to_path(name).unwrap_or_else(|| name.to_owned())
}

pub(super) fn is_same_file(one: &str, other: &str) -> bool {
    let (one, other) = (local_path(one), local_path(other));
    let real = |path| std::fs::canonicalize(path).ok();
    one == other || real(&one).is_some_and(|one| Some(one) == real(&other))
}
