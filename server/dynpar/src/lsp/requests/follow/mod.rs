//! `dynpar/follow`: all that a witness view shows, for the text as it is now.
//!
//! A view asks once to open, and again after each `dynpar/status`, with the subject that it was last
//! given. So it needs to know nothing of how a check is found again, or of what to say about it.

mod check;
mod saved;
mod statement;

use std::path::PathBuf;

use dynpar_ide::bookmark::{Bookmark, Found, Target};
use serde::{Deserialize, Serialize};
use tower_lsp_server::jsonrpc::{Error, Result};
use tower_lsp_server::ls_types::{Position, TextDocumentIdentifier};

use super::witness::Placed;
use crate::lsp::context::Context;

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Params {
    pub(crate) text_document: TextDocumentIdentifier,
    subject: Subject,
    /// The view is open already. It waits for no verdict, and starts no search of an unchecked text.
    #[serde(default)]
    refresh: bool,
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "lowercase")]
enum Subject {
    Check {
        position: Position,
    },
    Statement {
        position: Position,
    },
    Saved {
        path: PathBuf,
        line: Option<u32>,
    },
    /// As text, since not every client's JSON keeps 64-bit numbers.
    Bookmark {
        bookmark: String,
    },
}

#[derive(Serialize)]
pub(crate) struct Answer {
    subject: Subject,
    #[serde(flatten)]
    standing: Standing,
}

#[derive(Default, Serialize)]
struct Standing {
    state: State,
    /// Why there is no witness.
    message: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    witness: Option<Placed>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    choices: Vec<Choice>,
}

#[derive(Clone, Copy, Default, Serialize)]
#[serde(rename_all = "lowercase")]
enum State {
    Current,
    Checking,
    Unchecked,
    Safe,
    Unknown,
    #[default]
    Gone,
}

/// One of several subjects, for the user to pick from.
#[derive(Serialize)]
struct Choice {
    label: String,
    subject: Subject,
}

impl Standing {
    fn current(witness: Placed) -> Self {
        Standing { state: State::Current, witness: Some(witness), ..Standing::default() }
    }

    fn without_witness(state: State, message: impl Into<String>) -> Self {
        Standing { state, message: message.into(), ..Standing::default() }
    }

    fn checking() -> Self {
        Standing::without_witness(State::Checking, "Checking the edited model…")
    }

    fn invalid() -> Self {
        Standing::without_witness(State::Gone, "No verdict: the model has errors.")
    }

    /// `None` if the text is being checked, or has been.
    fn unchecked(cx: &Context) -> Option<Self> {
        let why = cx.run.as_ref().err()?.explanation();
        Some(Standing::without_witness(State::Unchecked, format!("Not checked: {why}.")))
    }
}

/// How things stand, and the bookmark of what the witness is about.
type Followed = (Standing, Option<Bookmark>);

pub(crate) fn answer(cx: &Context, params: Params) -> Result<Option<Answer>> {
    let (standing, bookmark) = match &params.subject {
        Subject::Bookmark { bookmark } => {
            let bookmark = serde_json::from_str(bookmark);
            follow(cx, bookmark.map_err(|_| Error::invalid_params("this is no bookmark"))?)?
        }
        _ if cx.snapshot.model().is_none() => (Standing::invalid(), None),
        Subject::Check { position } => check::open(cx, *position)?,
        Subject::Statement { position } => statement::open(cx, *position),
        Subject::Saved { path, line } => {
            let unchecked = Standing::unchecked(cx).filter(|_| params.refresh);
            (unchecked.unwrap_or_else(|| saved::replay(cx, path, *line)), None)
        }
    };
    cx.still_current()?;
    let bookmark = bookmark.and_then(|it| serde_json::to_string(&it).ok());
    let subject = bookmark.map_or(params.subject, |bookmark| Subject::Bookmark { bookmark });
    Ok(Some(Answer { subject, standing }))
}

fn follow(cx: &Context, mut bookmark: Bookmark) -> Result<Followed> {
    let look = |targets: &[Target], is_the_same| match targets.iter().all(|it| it.check.is_some()) {
        true => check::follow(cx, targets, is_the_same),
        false => Ok(statement::follow(cx, targets, is_the_same)),
    };
    let (standing, moved) =
        match (bookmark.find(&cx.snapshot, &cx.history), Standing::unchecked(cx)) {
            (None, _) => (Standing::invalid(), None),
            (Some(Found::Gone), _) => {
                let what = if bookmark.is_check() { "check" } else { "statement" };
                (Standing::without_witness(State::Gone, format!("This {what} is gone.")), None)
            }
            (_, Some(unchecked)) => (unchecked, None),
            (Some(Found::Same(targets)), None) => look(&targets, true)?,
            (Some(Found::Replaced(targets)), None) => look(&targets, false)?,
        };
    Ok((standing, moved.or(Some(bookmark))))
}
