//! The statement in which the parser is stuck: where it begins and ends, and what it is inside.

use super::probe::Stuck;
use super::split::{begins_invariant, is_declaration};
use super::tokens::{Kind, Token};
use crate::Span;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Place {
    TopLevel,
    Procedure,
    Automaton,
}

/// Here a "statement" is also a declaration, a rule, a `case` label, or a header such as `if (c)`.
pub(super) struct Scene<'t, 'a> {
    pub(super) tokens: &'t [Token<'a>],
    pub(super) at: usize,
    pub(super) start: usize,
    /// Just after the statement's last token.
    pub(super) end: usize,
    /// The brackets of the statement that are open at `at`.
    pub(super) open: Vec<&'a str>,
    pub(super) place: Place,
    expected: Vec<String>,
}

const HEADERS: [&str; 4] = ["if", "while", "for", "switch"];

#[rustfmt::skip]
const STATEMENT_KEYWORDS: &[&str] = &[
    "assert", "await", "break", "case", "choose", "continue", "default", "for", "if", "loop",
    "parallel", "return", "skip", "spawn", "switch", "var", "while", "write",
];

fn track<'a>(open: &mut Vec<&'a str>, token: &Token<'a>) {
    match (token.kind, token.text) {
        (Kind::Sign, "(" | "[" | "{") => open.push(token.text),
        (Kind::Sign, ")" | "]" | "}") => drop(open.pop()),
        _ => {}
    }
}

impl<'t, 'a> Scene<'t, 'a> {
    pub(super) fn new(tokens: &'t [Token<'a>], Stuck { at, expected }: Stuck) -> Self {
        let mut scene = Scene {
            tokens,
            at,
            start: 0,
            end: at,
            open: Vec::new(),
            place: Place::TopLevel,
            expected,
        };
        scene.find_start();
        scene.end = scene.find_end();
        scene
    }

    /// The tokens before `at` parse, so this is exact.
    fn find_start(&mut self) {
        let mut depth = 0usize;
        for (position, token) in self.tokens[..self.at].iter().enumerate() {
            track(&mut self.open, token);
            if token.kind == Kind::Open && depth == 0 {
                self.place =
                    if self.first() == "automaton" { Place::Automaton } else { Place::Procedure };
            }
            depth = (depth + usize::from(token.kind == Kind::Open))
                .saturating_sub(usize::from(token.kind == Kind::Close));
            if depth == 0 {
                self.place = Place::TopLevel;
            }
            let is_joint =
                matches!(token.text, ";" | "else" | "loop" | "choose" | "parallel" | "or" | "and");
            if is_joint
                || matches!(token.kind, Kind::Open | Kind::Close)
                || self.ends_header(token, &self.open)
            {
                self.start = position + 1;
                self.open.clear();
            }
        }
    }

    fn ends_header(&self, token: &Token, open: &[&str]) -> bool {
        match token.text {
            ")" => {
                open.is_empty()
                    && HEADERS.contains(&self.first())
                    && self.text(self.start + 1) == "("
            }
            ":" => matches!(self.first(), "case" | "default"),
            _ => false,
        }
    }

    /// The tokens from `at` on may be anything, so this is a guess.
    fn find_end(&self) -> usize {
        if let Some(end) = self.end_of_guarded_choice() {
            return end;
        }
        let mut open = self.open.clone();
        for (position, token) in self.tokens.iter().enumerate().skip(self.at) {
            if matches!(token.kind, Kind::Open | Kind::Close)
                || self.begins_another(position, &open)
            {
                return position;
            }
            track(&mut open, token);
            let is_in_c_for = self.first() == "for" && !open.is_empty();
            if (token.text == ";" && !is_in_c_for) || self.ends_header(token, &open) {
                return position + 1;
            }
        }
        self.tokens.len()
    }

    /// Promela's `if :: … fi` and `do :: … od` hold other statements, but are one mistake.
    fn end_of_guarded_choice(&self) -> Option<usize> {
        let opens = |at| {
            matches!(self.text(at), "if" | "do")
                && [self.text(at + 1), self.text(at + 2)] == [":", ":"]
        };
        if !opens(self.start) {
            return None;
        }
        let mut depth = 0;
        for position in self.start..self.tokens.len() {
            depth +=
                i64::from(opens(position)) - i64::from(matches!(self.text(position), "fi" | "od"));
            if depth == 0 {
                let count = |kind| {
                    self.tokens[self.start..position]
                        .iter()
                        .filter(|token| token.kind == kind)
                        .count()
                };
                let end = position + 1 + usize::from(self.text(position + 1) == ";");
                return (end > self.at && count(Kind::Open) == count(Kind::Close)).then_some(end);
            }
        }
        None
    }

    fn begins_another(&self, position: usize, open: &[&str]) -> bool {
        if position == self.start {
            return false;
        }
        let (previous, token) = (&self.tokens[position - 1], &self.tokens[position]);
        let is_rule = self.place == Place::Automaton && self.text(position + 1) == "->";
        let is_sure = is_rule
            || is_declaration(token)
            || (self.place == Place::Procedure && STATEMENT_KEYWORDS.contains(&token.text));
        let is_after_header = HEADERS.contains(&self.first()) && previous.text == ":";
        let may_end = open.is_empty() && (is_after_header || !previous.needs_more());
        let is_start = matches!(token.kind, Kind::Name | Kind::Number) || token.text == ":";
        token.text == "else" || (token.indent.is_some() && (is_sure || (may_end && is_start)))
    }

    /// Whether a `;` would end the statement, and another seems to follow.
    pub(super) fn lacks_semicolon(&self) -> bool {
        let next_begins = match self.tokens.get(self.at) {
            None => true,
            Some(token) if token.is_word() || token.kind == Kind::Number => {
                token.indent.is_some()
                    || STATEMENT_KEYWORDS.contains(&token.text)
                    || is_declaration(token)
                    || matches!(token.text, "or" | "and" | "automaton")
                    || matches!(self.text(self.at + 1), "=" | "+=" | "-=" | "->")
            }
            Some(token) => {
                token.kind == Kind::Close || (token.kind == Kind::Open && token.indent.is_some())
            }
        };
        next_begins
            && self.at > self.start
            && self.open.is_empty()
            && self.expects(";")
            && !self.is_header()
    }

    /// Whether the statement goes on with a `:` or a body, and not with a `;`.
    pub(super) fn is_header(&self) -> bool {
        let is_routine = self.place == Place::TopLevel
            && !self.tokens.get(self.start).is_some_and(is_declaration)
            && !self.is_invariant();
        is_routine || self.first() == "case"
    }

    pub(super) fn is_invariant(&self) -> bool {
        self.place == Place::TopLevel && begins_invariant(self.tokens, self.start)
    }

    pub(super) fn expects(&self, name: &str) -> bool {
        self.expected.iter().any(|expected| expected == name)
    }

    /// Empty past either end.
    pub(super) fn text(&self, position: usize) -> &'a str {
        self.tokens.get(position).map_or("", |token| token.text)
    }

    pub(super) fn kind(&self, position: usize) -> Option<Kind> {
        self.tokens.get(position).map(|token| token.kind)
    }

    pub(super) fn starts_line(&self, position: usize) -> bool {
        self.tokens.get(position).is_some_and(|token| token.indent.is_some())
    }

    /// Of the last token, past the end.
    pub(super) fn span(&self, position: usize) -> Span {
        self.tokens.get(position).or(self.tokens.last()).map(|token| token.span).unwrap_or_default()
    }

    pub(super) fn first(&self) -> &'a str {
        self.text(self.start)
    }

    pub(super) fn found(&self) -> &'a str {
        self.text(self.at)
    }

    /// Empty at the start of the statement.
    pub(super) fn previous(&self) -> &'a str {
        if self.at > self.start { self.text(self.at - 1) } else { "" }
    }

    /// The names and keywords with which the statement begins, on its first line.
    pub(super) fn leading_words(&self) -> &'t [Token<'a>] {
        let all = &self.tokens[self.start..self.end];
        let is_leading =
            |&(at, token): &(usize, &Token)| token.is_word() && (at == 0 || token.indent.is_none());
        &all[..all.iter().enumerate().take_while(is_leading).count()]
    }
}
