//! Finds the parser's first error. Only its log tells where that is, and in which state.

use std::sync::{Arc, OnceLock};

use dynpar_model::{Answer, Budget, Stop};
use tree_sitter::{Language, LogType, Parser};

use super::skeleton::Skeleton;
use super::tokens::{Kind, Token};
use crate::syntax::{parse_while, parse_without_error};

/// The first token that the parser cannot take.
pub(super) struct Stuck {
    /// Its position, which is the number of tokens at the end of the text.
    pub(super) at: usize,
    /// The grammar's names for what may come next. Similar states are merged, so there may be too many.
    pub(super) expected: Vec<String>,
}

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

/// Moves the skeleton on, a stretch at a time, until the tokens end or one has an error.
///
/// With the error comes the length of its stretch, which is what finding it again would cost.
pub(super) fn first_error<'a>(
    parser: &mut Parser,
    skeleton: &mut Skeleton<'a>,
    tokens: &[Token<'a>],
    budget: &Budget,
) -> Answer<Option<(Stuck, usize)>> {
    loop {
        let stretch = skeleton.next_stretch(tokens);
        budget.spend(stretch.tokens.len())?;
        let text = in_rows(&stretch.tokens);
        if parse_without_error(parser, &text, budget)?.is_none() {
            let step = failing_step(parser, &text, budget)?;
            let stuck = step.and_then(|step| stuck(&step, &stretch.tokens)).and_then(|stuck| {
                let at = skeleton.taken + stuck.at.checked_sub(stretch.first_new)?;
                (at <= stretch.end).then_some(Stuck { at, ..stuck })
            });
            return Ok(Some((stuck.ok_or_else(lost)?, stretch.tokens.len())));
        } else if stretch.end == tokens.len() {
            return Ok(None);
        }
        skeleton.take(tokens, stretch.end);
    }
}

pub(super) fn lost() -> Stop {
    Stop::Internal("the parser did not say where it failed".into())
}

/// The line of the log that comes before the first error. Logging makes a parse many times slower.
fn failing_step(parser: &mut Parser, text: &str, budget: &Budget) -> Answer<Option<String>> {
    let failure = Arc::new(OnceLock::new());
    let (noted, mut step) = (failure.clone(), String::new());
    parser.set_logger(Some(Box::new(move |kind, line| match kind {
        LogType::Parse if line.starts_with("process version") => line.clone_into(&mut step),
        LogType::Parse if line.starts_with("detect_error") => drop(noted.set(step.clone())),
        _ => {}
    })));
    let outcome = parse_while(parser, text, None, budget, |_| failure.get().is_none());
    parser.set_logger(None);
    outcome.map(|_| failure.get().cloned())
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
