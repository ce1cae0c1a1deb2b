//! Runs the parser up to its first error. Only its log tells where that is, and in which state.

use std::sync::{Arc, OnceLock};

use dynpar_engine::{Answer, Budget, Stop};
use tree_sitter::{Language, LogType, Parser, Tree};

use super::tokens::{Kind, Token};
use crate::syntax::{parse_while, parser};

/// The first token that the parser cannot take.
pub(super) struct Stuck {
    /// Its position, which is the number of tokens at the end of the text.
    pub(super) at: usize,
    /// The grammar's names for what may come next. Similar states are merged, so there may be too many.
    pub(super) expected: Vec<String>,
}

pub(super) struct Probe(Parser);

/// The text that the parser is given: one token to a row.
pub(super) fn in_rows(tokens: &[Token]) -> String {
    let (mut text, mut previous) = (String::new(), "");
    for token in tokens {
        // Where a result's type is missing, the parser would take the body for a set.
        let is_early_body = token.kind == Kind::Open && previous == "->";
        text.extend([if is_early_body { "@" } else { token.text }, "\n"]);
        previous = token.text;
    }
    text
}

impl Probe {
    pub(super) fn new() -> Answer<Self> {
        parser().map(Probe)
    }

    /// `text` is the tokens [`in_rows`].
    pub(super) fn parse(
        &mut self,
        text: &str,
        tokens: &[Token],
        budget: &Budget,
    ) -> Answer<Result<Tree, Stuck>> {
        let failure = Arc::new(OnceLock::new());
        let (noted, mut step) = (failure.clone(), String::new());
        self.0.set_logger(Some(Box::new(move |kind, line| match kind {
            LogType::Parse if line.starts_with("process version") => line.clone_into(&mut step),
            LogType::Parse if line.starts_with("detect_error") => drop(noted.set(step.clone())),
            _ => {}
        })));
        let tree = parse_while(&mut self.0, text, None, budget, |_| failure.get().is_none())?;
        let outcome = match failure.get() {
            Some(step) => stuck(step, tokens).map(Err),
            None => tree.filter(|tree| !tree.root_node().has_error()).map(Ok),
        };
        outcome.ok_or_else(|| Stop::Internal("the parser did not say where it failed".into()))
    }
}

/// Reads `process version:0, version_count:1, state:12, row:3, col:4`.
fn stuck(step: &str, tokens: &[Token]) -> Option<Stuck> {
    let number =
        |key: &str| step.split(", ").find_map(|part| part.strip_prefix(key)?.parse::<usize>().ok());
    // The position is the end of what was taken, which may be half of a token such as `==`.
    let (row, column) = (number("row:")?, number("col:")?);
    let at =
        tokens.get(row).map_or(tokens.len(), |token| row + usize::from(column >= token.text.len()));
    let language = Language::new(tree_sitter_dynpar::LANGUAGE);
    let mut lookahead = language.lookahead_iterator(number("state:")?.try_into().ok()?)?;
    Some(Stuck { at, expected: lookahead.iter_names().map(str::to_owned).collect() })
}
