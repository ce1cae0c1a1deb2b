//! How the client counts lines and columns, and names files.

use std::path::{Path, PathBuf};

use dynpar_ide::{Span, Text, Unit};
use serde::Deserialize;
use serde_json::{Value, json};

/// From the arguments of `initialize`.
#[derive(Default, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Client {
    lines_start_at1: Option<bool>,
    columns_start_at1: Option<bool>,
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
        let name = Path::new(program).file_name().map(|name| name.to_string_lossy());
        json!({
            "source": { "name": name, "path": absolute(program).to_string_lossy() },
            "line": start.line + line,
            "column": start.column + column,
            "endLine": end.line + line,
            "endColumn": end.column + column,
        })
    }
}

/// What is no file, such as the URI of a model that was never saved, stays as it is.
fn absolute(program: &str) -> PathBuf {
    std::path::absolute(program).ok().filter(|path| path.exists()).unwrap_or_else(|| program.into())
}

pub(super) fn is_same_file(one: &str, other: &str) -> bool {
    let real = |path| std::fs::canonicalize(path).ok();
    one == other || real(one).is_some_and(|one| Some(one) == real(other))
}
