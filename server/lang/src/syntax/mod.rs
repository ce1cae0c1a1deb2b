//! From text to owned syntax trees, one top-level piece at a time.
//!
//! It must not know what a name means: `lock(m)` is a call here, whoever declares `lock`.

mod ahead;
pub(crate) mod ast;
mod automata;
mod expressions;
mod reader;
mod statements;
mod words;

use std::ops::ControlFlow;

use dynpar_model::{Answer, Budget, Stop};
use tree_sitter::{Node, ParseOptions, ParseState, Parser, Tree};

use crate::{Span, recovery};
pub(crate) use ahead::reading_ahead;
use ast::Piece;
pub(crate) use reader::{Reader, Spans};
pub(crate) use statements::is_statement;
pub use words::{KEYWORDS, is_name, normalize};
pub(crate) use words::{
    comment_length, continues_name, is_space, is_unclosed_comment, parse_number, starts_name,
    string_length,
};

/// Parses a text. `old` is the former tree, after [`Tree::edit`] has told it of each change.
pub fn parse(text: &str, old: Option<&Tree>, budget: &Budget) -> Answer<Tree> {
    let tree = parse_while(&mut parser()?, text, old, budget, |_| true)?;
    tree.ok_or_else(|| Stop::Internal("the parser gave no tree".into()))
}

pub(crate) fn parser() -> Answer<Parser> {
    let mut parser = Parser::new();
    let outcome = parser.set_language(&tree_sitter_dynpar::LANGUAGE.into());
    outcome.map_err(|error| Stop::Internal(error.to_string()))?;
    Ok(parser)
}

/// Gives `None` if the text has an error, and does not go far past it.
pub(crate) fn parse_without_error(
    parser: &mut Parser,
    text: &str,
    budget: &Budget,
) -> Answer<Option<Tree>> {
    let tree = parse_while(parser, text, None, budget, |state| !state.has_error())?;
    Ok(tree.filter(|tree| !tree.root_node().has_error()))
}

/// Gives `None` if `goes_on`, which is asked now and then, ends the parse.
pub(crate) fn parse_while(
    parser: &mut Parser,
    text: &str,
    old: Option<&Tree>,
    budget: &Budget,
    goes_on: impl Fn(&ParseState) -> bool,
) -> Answer<Option<Tree>> {
    /// Tree-sitter reports its progress once in a hundred steps.
    const WORK_BETWEEN_REPORTS: usize = 500;
    let mut spent = Ok(());
    let mut progress = |state: &ParseState| {
        spent = budget.spend(WORK_BETWEEN_REPORTS);
        if spent.is_ok() && goes_on(state) {
            ControlFlow::Continue(())
        } else {
            ControlFlow::Break(())
        }
    };
    let options = ParseOptions::new().progress_callback(&mut progress);
    let mut input = |at: usize, _| text.as_bytes().get(at..).unwrap_or_default();
    parser.reset();
    let tree = parser.parse_with_options(&mut input, old, Some(options));
    spent.map(|()| tree)
}

/// Where the pieces of a text lie, each with its node if the tree is there and has no error.
///
/// A tree with an error is not used, as its shape depends on the edits that led to it.
pub(crate) fn pieces<'t>(
    text: &str,
    tree: Option<&'t Tree>,
    budget: &Budget,
) -> Answer<Vec<(Span, Option<Node<'t>>)>> {
    Ok(match tree.and_then(|tree| top_level(text, tree)) {
        Some(nodes) => {
            nodes.into_iter().map(|n| (Span::new(n.start_byte(), n.end_byte()), Some(n))).collect()
        }
        None => recovery::split(text, budget)?.into_iter().map(|span| (span, None)).collect(),
    })
}

/// The items of a tree, unless it has an error or ends in a comment that is never closed.
pub(crate) fn top_level<'t>(text: &str, tree: &'t Tree) -> Option<Vec<Node<'t>>> {
    let root = tree.root_node();
    if root.has_error() || root.end_byte() > text.len() {
        return None;
    }
    let mut nodes: Vec<Node> = root.named_children(&mut root.walk()).collect();
    let last = nodes.last().and_then(|node| text.get(node.byte_range())).unwrap_or_default();
    if is_unclosed_comment(last) {
        return None;
    }
    nodes.retain(|node| !node.is_extra());
    Some(nodes)
}

/// Reads one of the [`pieces`] of a text.
pub(crate) fn read_piece(
    parser: &mut Parser,
    text: &str,
    (span, node): (Span, Option<Node>),
    budget: &Budget,
) -> Answer<Piece> {
    let own = &text[span.range()];
    let piece = if let Some(node) = node {
        Reader::new(text, Spans::From(span.start), budget).piece(&[node])?
    } else {
        let tree = parse_without_error(parser, own, budget)?;
        match tree.as_ref().and_then(|tree| top_level(own, tree)) {
            Some(nodes) => Reader::new(own, Spans::From(0), budget).piece(&nodes)?,
            None => recovery::read(parser, own, budget)?,
        }
    };
    Ok(Piece { text: own.into(), ..piece })
}
