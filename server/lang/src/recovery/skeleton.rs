//! What the parser must see again of the tokens that it has taken already.
//!
//! Whole statements do not change what may follow them. So of each open block it is enough to keep
//! the first statement, which holds a `switch`'s first label, and the latest.

use super::tokens::{Kind, Token};

/// The least number of new tokens in a stretch, where the text has that many.
const STRIDE: usize = 256;

pub(super) struct Skeleton<'a> {
    kept: Vec<Token<'a>>,
    /// For the top level and each open block, where in `kept` its second statement begins.
    seconds: Vec<Option<usize>>,
    /// The tokens before this position are known to parse.
    pub(super) taken: usize,
}

/// A text of its own, which parses exactly if the piece's tokens do up to `end`.
pub(super) struct Stretch<'a> {
    /// The skeleton, the new tokens, and a `}` for each block that they leave open.
    pub(super) tokens: Vec<Token<'a>>,
    /// Where in `tokens` the new ones begin.
    pub(super) first_new: usize,
    pub(super) end: usize,
}

/// Whether a statement has just ended, with all those that it is the last part of.
fn is_between_statements(tokens: &[Token], at: usize) -> bool {
    tokens[..at].last().is_some_and(|last| last.text == ";" || last.kind == Kind::Close)
        && !matches!(tokens[at].text, "else" | "or" | "and")
}

impl<'a> Skeleton<'a> {
    pub(super) fn new() -> Self {
        Skeleton { kept: Vec::new(), seconds: vec![None], taken: 0 }
    }

    /// The tokens before `end` must parse.
    pub(super) fn take(&mut self, tokens: &[Token<'a>], end: usize) {
        for at in self.taken..end {
            if let Some(second) = self.seconds.last_mut()
                && is_between_statements(tokens, at)
            {
                self.kept.truncate(*second.get_or_insert(self.kept.len()));
            }
            self.kept.push(tokens[at]);
            match tokens[at].kind {
                Kind::Open => self.seconds.push(None),
                Kind::Close => drop(self.seconds.pop()),
                _ => {}
            }
        }
        self.taken = self.taken.max(end);
    }

    /// It has at least as many new tokens as old ones, so that all the stretches take linear time.
    pub(super) fn next_stretch(&self, tokens: &[Token<'a>]) -> Stretch<'a> {
        let least = self.taken + STRIDE.max(self.kept.len());
        let cut = (least..tokens.len()).find(|&at| is_between_statements(tokens, at));
        let end = cut.unwrap_or(tokens.len());
        let mut all = [&self.kept, &tokens[self.taken..end]].concat();
        if cut.is_some() {
            let count = |kind| all.iter().filter(|token| token.kind == kind).count();
            let open = count(Kind::Open).saturating_sub(count(Kind::Close));
            all.extend(std::iter::repeat_n(Token::inserted("}", 0), open));
        }
        Stretch { tokens: all, first_new: self.kept.len(), end }
    }
}
