//! Syntax errors: finding each, wording it, and mending the text so that the rest can be read.
//!
//! Tree-sitter's own recovery does not say what it expected, may spread an error over later items,
//! and depends on earlier edits. So a piece that does not parse is cut into tokens, and the parser
//! is run up to its first error. The statement there is replaced by one that parses, with holes for
//! its unknown parts, and the parser goes on. Nothing else ever sees a tree with an error.
//! It works on one piece's tokens, and must not know the declarations or any type.

mod braces;
mod expected;
mod habits;
mod mend;
mod operator_habits;
mod probe;
mod scene;
mod skeleton;
mod split;
mod sync_habits;
mod tokens;

use dynpar_model::{Answer, Budget};
use tree_sitter::Parser;

use crate::diagnostic::Report;
use crate::syntax::ast::{Ident, Increment, Piece};
use crate::syntax::{Reader, Spans, normalize, parse_without_error, top_level};
use crate::{Code, Diagnostic};
use mend::Mend;
use probe::Stuck;
use scene::Scene;
use skeleton::Skeleton;
pub(crate) use split::split;
pub use tokens::{Kind, Token, comments, tokens};

/// How many tokens may be parsed again on account of a piece's errors, besides twice its own.
const PATIENCE: usize = 100_000;

/// Reads a piece that does not parse as it is.
pub(crate) fn read(parser: &mut Parser, text: &str, budget: &Budget) -> Answer<Piece> {
    let (mut diagnostics, mut tokens) = (Vec::new(), tokens::tokens(text, budget)?);
    let is_cut_off = tokens.last().is_some_and(|last| last.kind == Kind::UnclosedComment);
    let mut strays = habits::remove_foreign_comments(&mut tokens, &mut diagnostics);
    let (tokens, unbalanced) = braces::balance(tokens, text.len());
    // The missing braces may be inside the comment.
    diagnostics.extend(unbalanced.into_iter().filter(|_| !is_cut_off));
    let skeleton = Skeleton::new();
    let mut recovery = Recovery {
        tokens,
        skeleton,
        diagnostics,
        strays: Vec::new(),
        increments: Vec::new(),
        mended_to: None,
        retries: 0,
    };
    recovery.mend_all(parser, budget)?;
    let rows = probe::in_rows(&recovery.tokens);
    let tree = parse_without_error(parser, &rows, budget)?.ok_or_else(probe::lost)?;
    let nodes = top_level(&rows, &tree).unwrap_or_default();
    let mut piece = Reader::new(&rows, Spans::Rows(&recovery.tokens), budget).piece(&nodes)?;
    strays.append(&mut recovery.strays);
    let names = strays.iter().filter(|token| token.kind == Kind::Name);
    piece.strays =
        names.map(|token| Ident { name: normalize(token.text), span: token.span }).collect();
    piece.increments = recovery.increments;
    piece.diagnostics.append(&mut recovery.diagnostics);
    Ok(piece)
}

struct Recovery<'a> {
    tokens: Vec<Token<'a>>,
    skeleton: Skeleton<'a>,
    diagnostics: Vec<Diagnostic>,
    /// The tokens that were taken out.
    strays: Vec<Token<'a>>,
    increments: Vec<Increment>,
    /// The position just after the latest mend.
    mended_to: Option<usize>,
    /// How many mends in a row have not got the parser past their own end.
    retries: u32,
}

impl<'a> Recovery<'a> {
    /// Afterwards the tokens parse, if only because none is left.
    fn mend_all(&mut self, parser: &mut Parser, budget: &Budget) -> Answer<()> {
        let mut patience = PATIENCE + 2 * self.tokens.len();
        while let Some((stuck, parsed)) =
            probe::first_error(parser, &mut self.skeleton, &self.tokens, budget)?
        {
            // A mend looks through the tokens before it and moves those after, which is quicker.
            let cost = parsed + self.tokens.len() / 64;
            budget.spend(cost)?;
            patience = patience.saturating_sub(cost);
            if patience == 0 {
                let span = self.tokens.get(stuck.at).or(self.tokens.last()).map(|token| token.span);
                let message =
                    "this item has too many syntax errors, so the rest of it was not read";
                self.diagnostics.report(Code::Syntax, span.unwrap_or_default(), message);
                self.strays.append(&mut self.tokens);
                break;
            }
            self.get_past(stuck);
        }
        Ok(())
    }

    fn get_past(&mut self, stuck: Stuck) {
        let scene = Scene::new(&self.tokens, stuck);
        self.retries = if self.is_echo(&scene) { self.retries + 1 } else { 0 };
        let mend = match self.retries {
            0 => {
                let (diagnostic, mend) = explain(&scene);
                self.diagnostics.push(diagnostic);
                self.increments.extend(operator_habits::increment(&scene));
                mend
            }
            1 => scene.replacement(),
            _ => scene.removal(),
        };
        // A later mend may replace this whole statement.
        self.skeleton.take(&self.tokens, scene.start);
        self.apply(mend);
    }

    /// Whether the error comes from a mend, or is one more in a statement that has had its message.
    fn is_echo(&self, scene: &Scene) -> bool {
        let at_inserted = self.tokens.get(scene.at).is_some_and(Token::is_inserted);
        let in_mended = self.mended_to.is_some_and(|end| {
            let lacks_body =
                end == scene.at && !matches!(scene.text(end.wrapping_sub(1)), ";" | "{" | "}" | "");
            scene.start < end || lacks_body
        });
        in_mended || (at_inserted && scene.at == scene.start)
    }

    fn apply(&mut self, Mend { range, tokens }: Mend<'a>) {
        if range.start < self.skeleton.taken {
            self.skeleton = Skeleton::new();
        }
        self.mended_to = Some(range.start + tokens.len());
        self.strays.extend(self.tokens.splice(range, tokens));
    }
}

fn explain<'a>(scene: &Scene<'_, 'a>) -> (Diagnostic, Mend<'a>) {
    if let Some(diagnostic) = habits::recognise(scene) {
        (diagnostic, scene.replacement())
    } else if scene.lacks_semicolon() {
        (expected::semicolon(scene), scene.insertion(&[";"]))
    } else {
        (expected::something_else(scene), scene.replacement())
    }
}
