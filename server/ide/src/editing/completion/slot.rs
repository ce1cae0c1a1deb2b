//! What can stand at the cursor, judged from the tokens before it. They need not parse.

use dynpar_lang::{Token, TokenKind};

use crate::editing::words::{Bracket, is_boundary, open_brackets};

#[derive(Clone, Copy, Debug)]
pub(super) enum Slot<'a> {
    /// A new name, or a sign.
    Nothing,
    Item,
    /// Whether a statement has just ended, so that `else`, `or` or `and` may follow.
    Statement {
        after_another: bool,
    },
    In,
    Type {
        may_be_procedure: bool,
    },
    /// Of a global, a local or a reference, or one that gets a name. It may be `mutex` or its like.
    SharedType,
    Constant,
    Expression,
    /// In the condition of an invariant.
    Invariant,
    /// After the `&` of `&x` or `&f(…)`.
    Reference,
    /// After `parent.`, `i(` or `o(`.
    Local,
    /// After `r(` or `w(`.
    Shared,
    Process,
    /// The start of a rule or of a declaration in an automaton.
    Member,
    /// Of the named automaton, or else of the one around the cursor.
    State(Option<Token<'a>>),
    StackSymbol(Option<Token<'a>>),
    Action,
    Message,
}

/// The tokens from the start of an item to the cursor.
pub(super) struct Before<'a> {
    pub(super) tokens: &'a [Token<'a>],
    /// Whether the cursor's word is the first of its line.
    pub(super) begins_line: bool,
    /// Whether a name of the model hides the built-in `fork`.
    pub(super) has_own_fork: bool,
}

impl<'a> Before<'a> {
    /// The text of the token that is `back` places before the cursor, where 1 is the last.
    fn text(&self, back: usize) -> &'a str {
        self.token(back).map_or("", |token| token.text)
    }

    fn token(&self, back: usize) -> Option<Token<'a>> {
        self.tokens.len().checked_sub(back).map(|at| self.tokens[at])
    }

    /// The text of the token that is `back` places before a bracket.
    fn outside(&self, bracket: Bracket, back: usize) -> &'a str {
        self.text(self.tokens.len() - bracket.at + back)
    }

    /// The tokens since the last `;` or brace of a block.
    fn statement(&self) -> &'a [Token<'a>] {
        self.tokens.rsplit(is_boundary).next().unwrap_or_default()
    }

    fn has(&self, text: &str) -> bool {
        self.statement().iter().any(|token| token.text == text)
    }

    /// The positions of the blocks that are still open, outermost first.
    fn open_blocks(&self) -> Vec<usize> {
        let mut open = Vec::new();
        for (at, token) in self.tokens.iter().enumerate() {
            match token.kind {
                TokenKind::Open => open.push(at),
                TokenKind::Close => drop(open.pop()),
                _ => {}
            }
        }
        open
    }

    /// Whether the tokens end with a whole operand. A `*` is one unless it follows one.
    fn ends_operand(&self) -> bool {
        let is_end = |token: Token| match token.kind {
            TokenKind::Keyword => {
                matches!(token.text, "true" | "false" | "bool" | "skip" | "break" | "continue")
            }
            _ => !token.needs_more(),
        };
        match self.token(1) {
            Some(Token { text: "*", .. }) => !self.token(2).is_some_and(is_end),
            last => last.is_none_or(is_end),
        }
    }

    pub(super) fn slot(&self) -> Slot<'a> {
        let bracket = open_brackets(self.tokens).first().copied();
        if let Some(slot) = self.anywhere(bracket) {
            return slot;
        }
        match self.open_blocks().first() {
            None => self.at_top_level(bracket),
            Some(&body) if body >= 2 && self.tokens[body - 2].text == "automaton" => {
                self.in_automaton(bracket)
            }
            Some(_) => self.in_procedure(bracket),
        }
    }

    fn anywhere(&self, bracket: Option<Bracket>) -> Option<Slot<'a>> {
        let outside = |back| bracket.map_or("", |bracket| self.outside(bracket, back));
        Some(match (self.text(2), self.text(1), outside(1)) {
            (_, "const" | "type" | "global" | "local" | "automaton" | "var", _) => Slot::Nothing,
            ("for" | "write", "(", _) | (_, "spawn" | "parent" | "write" | "proc", _) => {
                Slot::Nothing
            }
            ("parent", ".", _) => Slot::Local,
            (_, ".", "spawn" | "fork") => Slot::State(self.token(2)),
            (_, ".", _) => Slot::Nothing,
            ("spawn", "(", _) => Slot::Process,
            ("fork", "(", _) if !self.has_own_fork => Slot::Process,
            (":", "&", _) | ("(" | ",", "&", "proc") => Slot::SharedType,
            ("(" | ",", "&", _) => Slot::Reference,
            (_, "..", _) => Slot::Constant,
            (_, "(" | ",", "proc") => Slot::Type { may_be_procedure: true },
            _ if matches!([5, 2, 0].map(outside), ["spawn" | "fork", ".", "["]) => {
                Slot::StackSymbol(Some(self.tokens[bracket?.at - 3]))
            }
            _ => return None,
        })
    }

    /// Whether something new begins here, perhaps after a line that lacks its `;`.
    fn is_fresh(&self, bracket: Option<Bracket>) -> bool {
        self.statement().is_empty()
            || (self.begins_line && bracket.is_none() && self.ends_operand())
    }

    fn at_top_level(&self, bracket: Option<Bracket>) -> Slot<'a> {
        let is_header = self.statement().first().is_some_and(|first| first.kind == TokenKind::Name);
        let in_parameters = is_header && bracket.is_some_and(|b| self.outside(b, 0) == "(");
        let is_invariant = self.statement().first().is_some_and(|first| first.text == "invariant")
            && !self.has(":");
        match self.text(1) {
            "invariant" if is_invariant => Slot::Invariant,
            _ if self.is_fresh(bracket) => Slot::Item,
            _ if self.ends_operand() => Slot::Nothing,
            "," if is_invariant => Slot::Nothing,
            _ if is_invariant => Slot::Invariant,
            ":" if !in_parameters => Slot::SharedType,
            ":" => Slot::Type { may_be_procedure: true },
            "->" => Slot::Type { may_be_procedure: false },
            "=" if self.text(3) == "type" => Slot::SharedType,
            "(" | "," if in_parameters => Slot::Nothing,
            _ => Slot::Constant,
        }
    }

    fn in_procedure(&self, bracket: Option<Bracket>) -> Slot<'a> {
        let in_label =
            self.statement().iter().rev().take_while(|t| t.text != ":").any(|t| t.text == "case");
        match self.text(1) {
            "else" | "loop" | "choose" | "or" | "parallel" | "and" => {
                Slot::Statement { after_another: false }
            }
            ")" if bracket.is_none() && self.ends_header() => {
                Slot::Statement { after_another: false }
            }
            _ if self.is_fresh(bracket) => Slot::Statement {
                after_another: self.token(1).is_some_and(|t| t.kind != TokenKind::Open),
            },
            "in" => Slot::Type { may_be_procedure: false },
            ":" if self.has("var") => Slot::Type { may_be_procedure: false },
            ":" => Slot::Statement { after_another: false },
            _ if self.text(3) == "for" && self.text(2) == "(" => Slot::In,
            _ if self.ends_operand() => Slot::Nothing,
            "if" | "while" | "for" | "switch" | "default" => Slot::Nothing,
            "," if bracket.is_none() && self.has("assert") => Slot::Nothing,
            _ if in_label || bracket.is_some_and(|b| self.outside(b, 0) == "{") => Slot::Constant,
            _ => Slot::Expression,
        }
    }

    /// Whether the last token is the `)` before the body of a statement.
    fn ends_header(&self) -> bool {
        let bracket = open_brackets(&self.tokens[..self.tokens.len() - 1]).first().copied();
        bracket.is_some_and(|bracket| matches!(self.outside(bracket, 1), "if" | "while" | "for"))
    }

    fn in_automaton(&self, bracket: Option<Bracket>) -> Slot<'a> {
        let (has_actions, is_rule) = (self.has(":"), self.has("->"));
        match (self.text(2), self.text(1)) {
            _ if bracket.is_some() && !has_actions => Slot::StackSymbol(None),
            (_, "start") if !is_rule && !self.begins_line => Slot::State(None),
            _ if self.is_fresh(bracket) => Slot::Member,
            _ if self.ends_operand() => Slot::Nothing,
            (_, "->") => Slot::State(None),
            ("r" | "w", "(") => Slot::Shared,
            ("i" | "o", "(") => Slot::Local,
            _ if bracket.is_some() => Slot::Constant,
            (_, ":" | ",") if has_actions => Slot::Action,
            (_, ",") => Slot::Nothing,
            (_, "!" | "?") => Slot::Message,
            _ => Slot::Constant,
        }
    }

    /// The tokens that lead up to each open block, such as `while (c)`, and those of this statement.
    pub(super) fn headers(&self) -> impl Iterator<Item = &Token<'_>> {
        let ends = self.open_blocks().into_iter().chain([self.tokens.len()]);
        ends.flat_map(|end| self.tokens[..end].rsplit(is_boundary).next().unwrap_or_default())
    }
}
