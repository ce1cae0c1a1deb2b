//! `dynpar/witness`: a check's witness, with a range for each step.

use std::time::Duration;

use dynpar_engine::concrete::Witness;
use dynpar_ide::story::Story;
use dynpar_ide::{CheckReport, Span, Stage, Verdict};
use serde::{Deserialize, Serialize};
use tower_lsp_server::jsonrpc::Result;
use tower_lsp_server::ls_types::{Position, Range, TextDocumentPositionParams};

use crate::json::WitnessJson;
use crate::lsp::context::Context;

/// How long a witness that is known is given to shrink.
const SHRINKING: Duration = Duration::from_millis(500);

/// The kind of a run that ends at a statement, and not in a failure.
pub(super) const RUN: &str = "run";

/// A witness with its places in the text.
#[derive(Serialize, Deserialize)]
pub(crate) struct Placed {
    pub(super) check: Place,
    /// The number of threads that messages give, in which each branch of `parallel` counts.
    #[serde(default)]
    actors: usize,
    #[serde(flatten)]
    pub(super) witness: WitnessJson,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Place {
    pub(super) kind: String,
    pub(super) range: Range,
}

impl Placed {
    pub(super) fn of_check(cx: &Context, check: &CheckReport) -> Option<Self> {
        Some(Placed::new(cx, check.witness()?, check.kind_name(), check.span))
    }

    /// The engine finds such a run as the failure of a probe, which its last step must not look like.
    pub(super) fn of_run(cx: &Context, run: &Witness, end: Span) -> Self {
        let mut placed = Placed::new(cx, run, RUN, end);
        if let Some(last) = placed.witness.steps.last_mut() {
            (last.action, last.message) = ("arrive".to_owned(), None);
        }
        placed
    }

    fn new(cx: &Context, witness: &Witness, kind: &str, end: Span) -> Self {
        let story = Story::new(&cx.snapshot, witness);
        Placed {
            check: Place { kind: kind.to_owned(), range: cx.range(end) },
            actors: witness.actors(),
            witness: WitnessJson::with_ranges(story, |span| cx.range(span)),
        }
    }
}

pub(crate) fn answer(cx: &Context, params: TextDocumentPositionParams) -> Result<Option<Placed>> {
    Ok(decided_check(cx, params.position)?.and_then(|check| Placed::of_check(cx, &check)))
}

/// The check at a position, once it has a verdict. Its witness is the point, so this does wait.
pub(super) fn decided_check(cx: &Context, position: Position) -> Result<Option<CheckReport>> {
    while cx.check_at(position).is_some_and(|check| check.verdict == Verdict::Checking) {
        cx.wait(Stage::Shrinking, Duration::from_millis(20));
        cx.still_current()?;
    }
    let_shrink(cx, cx.check_at(position).as_ref())?;
    Ok(cx.check_at(position))
}

pub(super) fn let_shrink(cx: &Context, check: Option<&CheckReport>) -> Result<()> {
    if check.is_some_and(|check| check.witness().is_some()) {
        cx.wait(Stage::Done, SHRINKING);
    }
    cx.still_current()
}

/// What to say to someone who asked for the witness of a check that has none.
pub(super) fn why_none(cx: &Context, check: Option<&CheckReport>) -> String {
    let why = match (&cx.run, check) {
        (Err(idle), _) => idle.explanation().to_owned(),
        (_, None) => "there is no check on this line, or the file has errors".to_owned(),
        (_, Some(check)) if check.verdict == Verdict::Reachable(None) => {
            check.witness_omitted().to_owned()
        }
        (_, Some(check)) => check.headline(),
    };
    format!("No witness: {why}.")
}
