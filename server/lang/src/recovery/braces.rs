//! Balances the braces of a piece. Indentation tells which one is missing, or one too many.

use super::split::unclosed_blocks;
use super::tokens::{Kind, Token};
use crate::diagnostic::Report;
use crate::{Code, Diagnostic, Span};

/// A block that is open.
struct Block {
    brace: Span,
    /// Of the line with its `{`.
    indent: u32,
    has_deeper_lines: bool,
}

struct Balancer<'a> {
    done: Vec<Token<'a>>,
    open: Vec<Block>,
    /// How many `}` are yet to be found missing, and how many to be found spare.
    missing: usize,
    spare: usize,
    /// Where in `done` the outermost block was last closed.
    last_closed: Option<usize>,
    /// How long `done` was at the latest spare `}`.
    last_spare: Option<usize>,
    diagnostics: Vec<Diagnostic>,
}

/// `end` is the length of the piece.
pub(super) fn balance<'a>(tokens: Vec<Token<'a>>, end: usize) -> (Vec<Token<'a>>, Vec<Diagnostic>) {
    let count = |kind| tokens.iter().filter(|token| token.kind == kind).count();
    let missing = unclosed_blocks(&tokens).len();
    let spare = count(Kind::Close) + missing - count(Kind::Open);
    let (done, open, diagnostics) = Default::default();
    let mut balancer =
        Balancer { done, open, missing, spare, last_closed: None, last_spare: None, diagnostics };
    let mut indent = 0;
    for token in tokens {
        if let Some(new) = token.indent {
            indent = new;
            balancer.begin_line(&token, indent);
        }
        match token.kind {
            Kind::Close => balancer.close(token),
            Kind::Open => {
                balancer.open.push(Block { brace: token.span, indent, has_deeper_lines: false });
                balancer.done.push(token);
            }
            _ => balancer.done.push(token),
        }
    }
    // One message does for all the blocks that the end of the piece cuts off.
    let count = balancer.open.len();
    while !balancer.open.is_empty() {
        balancer.supply_close(end, balancer.open.len() == count);
    }
    (balancer.done, balancer.diagnostics)
}

impl<'a> Balancer<'a> {
    /// A line that is no deeper than the block's first, and is not its `}`, has left the block.
    fn begin_line(&mut self, token: &Token, indent: u32) {
        while let Some(block) = self.open.last_mut() {
            block.has_deeper_lines |= indent > block.indent;
            let may_be_level =
                token.kind == Kind::Close || matches!(token.text, "case" | "default");
            let has_left = indent < block.indent
                || (indent == block.indent && block.has_deeper_lines && !may_be_level);
            if !has_left || self.missing == 0 || self.open.len() == 1 {
                return;
            }
            self.missing -= 1;
            self.supply_close(self.done.last().map_or(0, |last| last.span.end), true);
        }
    }

    fn supply_close(&mut self, at: usize, reports: bool) {
        if let (Some(block), Some(last), true) = (self.open.pop(), self.done.last(), reports) {
            self.diagnostics
                .report(Code::Syntax, block.brace, "expected a `}` to close this `{`")
                .related(last.span, "it seems to belong after this");
        }
        self.done.push(Token::inserted("}", at));
    }

    fn close(&mut self, token: Token<'a>) {
        let is_too_deep = |block: &Block| token.indent.is_some_and(|indent| indent > block.indent);
        if self.open.is_empty() || (self.spare > 0 && self.open.last().is_some_and(is_too_deep)) {
            self.spare = self.spare.saturating_sub(1);
            return self.close_nothing(token);
        }
        self.open.pop();
        if self.open.is_empty() {
            self.last_closed = Some(self.done.len());
        }
        self.done.push(token);
    }

    fn close_nothing(&mut self, token: Token<'a>) {
        if let Some(at) = self.place_for_open(&token) {
            let before = self.done[at - 1];
            let message = format!("expected `{{` after `{}`", before.text);
            self.diagnostics
                .report(Code::Syntax, before.span, message)
                .related(token.span, "this `}` has nothing else to close");
            self.done.insert(at, Token::inserted("{", before.span.end));
            self.last_closed = self.open.is_empty().then_some(self.done.len());
            return self.done.push(token);
        }
        // One message does for a run of them.
        if self.last_spare.replace(self.done.len()) != Some(self.done.len()) {
            self.diagnostics.report(
                Code::Syntax,
                token.span,
                "this `}` closes nothing; expected a `{` before it",
            );
        }
        // What stands between the two is taken to be inside the block.
        if let Some(early) = self.last_closed.filter(|_| self.open.is_empty()) {
            self.done.remove(early);
            self.last_closed = Some(self.done.len());
            self.done.push(token);
        }
    }

    /// The end of the line that is level with this `}`, if that line is a header without its `{`.
    fn place_for_open(&self, close: &Token) -> Option<usize> {
        /// A longer search could take quadratic time.
        const LOOK_BACK: usize = 4096;
        let (indent, from) = (close.indent?, self.done.len().saturating_sub(LOOK_BACK));
        let is_level = |token: &Token| {
            token.indent.is_some_and(|own| own <= indent)
                && !matches!(token.text, "case" | "default")
        };
        let line = from + self.done[from..].iter().rposition(is_level)?;
        let length = self.done[line + 1..].iter().position(|token| token.indent.is_some())?;
        let last = &self.done[line + length];
        (last.text != ";" && !matches!(last.kind, Kind::Open | Kind::Close))
            .then_some(line + length + 1)
    }
}
