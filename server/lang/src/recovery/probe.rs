//! Runs the parser up to its first error. Only its log tells where that is, and in which state.

use std::sync::{Arc, OnceLock};

use dynpar_engine::{Answer, Budget, Stop};
use tree_sitter::{Language, LogType, Parser, Tree};

use super::tokens::Token;
use crate::syntax::{parse_while, parser};

/// The first token that the parser cannot take.
pub(super) struct Stuck {
    /// Its position, which is the number of tokens at the end of the text.
    pub(super) at: usize,
    /// The grammar's names for what may come next. Similar states are merged, so there may be too many.
    pub(super) expected: Vec<String>,
}

pub(super) struct Probe(Parser);

impl Probe {
    pub(super) fn new() -> Answer<Self> {
        parser().map(Probe)
    }

    /// `text` is the tokens, one to a row.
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
    // The position is the end of the last token that was taken.
    let at = tokens.len().min(number("row:")? + usize::from(number("col:")? > 0));
    let language = Language::new(tree_sitter_dynpar::LANGUAGE);
    let mut lookahead = language.lookahead_iterator(number("state:")?.try_into().ok()?)?;
    Some(Stuck { at, expected: lookahead.iter_names().map(str::to_owned).collect() })
}
