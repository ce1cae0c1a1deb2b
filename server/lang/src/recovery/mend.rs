//! What to put in place of a statement that does not parse.
//!
//! The replacement declares the same names and takes the same body, so that no other error follows.

use std::ops::Range;

use super::habits::declares;
use super::scene::{Place, Scene};
use super::tokens::{HOLE, Kind, Token};

pub(super) struct Mend<'a> {
    pub(super) range: Range<usize>,
    pub(super) tokens: Vec<Token<'a>>,
}

/// In a template, this stands for the name at hand.
const NAME: &str = "name";

impl<'a> Scene<'_, 'a> {
    /// A template's own tokens are placed so that the result spans what it replaces.
    fn fill(&self, template: &[&'static str], name: Option<&Token<'a>>) -> Vec<Token<'a>> {
        let whole = self.span(self.start).to(self.span(self.end.max(1) - 1));
        let fill = |(position, &text): (usize, &&'static str)| match (text, name) {
            (NAME, Some(name)) => *name,
            (NAME, None) => Token::inserted(HOLE, whole.start),
            _ => Token::inserted(text, if position == 0 { whole.start } else { whole.end }),
        };
        template.iter().enumerate().map(fill).collect()
    }

    pub(super) fn insertion(&self, texts: &[&'static str]) -> Mend<'a> {
        let at = self.span(self.at.max(1) - 1).end;
        Mend {
            range: self.at..self.at,
            tokens: texts.iter().map(|text| Token::inserted(text, at)).collect(),
        }
    }

    /// The last resort, which always takes some token out.
    pub(super) fn removal(&self) -> Mend<'a> {
        let range = match self.kind(self.at) {
            Some(Kind::Open) => self.at..self.after_block(self.at),
            Some(Kind::Close) | None if self.start < self.at => self.start..self.at,
            Some(Kind::Close) | None => 0..self.tokens.len(),
            Some(_) => self.at..self.at + 1,
        };
        Mend { range, tokens: Vec::new() }
    }

    /// The position after the block that opens here, or this one if none does.
    fn after_block(&self, from: usize) -> usize {
        let mut depth = 0;
        for (position, token) in self.tokens.iter().enumerate().skip(from) {
            match token.kind {
                Kind::Open => depth += 1,
                _ if depth == 0 => return from,
                Kind::Close if depth == 1 => return position + 1,
                Kind::Close => depth -= 1,
                _ => {}
            }
        }
        self.tokens.len()
    }

    /// Whether a block follows that belongs to the statement.
    fn has_block(&self) -> bool {
        self.kind(self.end) == Some(Kind::Open)
            && (self.end == self.start || self.text(self.end - 1) != ";")
    }

    pub(super) fn replacement(&self) -> Mend<'a> {
        let after_block = if self.has_block() { self.after_block(self.end) } else { self.end };
        let (end, tokens) = match self.place {
            Place::Procedure => return self.in_procedure(),
            Place::Automaton => (after_block, Vec::new()),
            Place::TopLevel => match self.routine_header() {
                Some(header) => (self.end, header),
                // Nothing tells where the body of a procedure without braces ends.
                None if self.first() == "def" => (self.tokens.len(), Vec::new()),
                None => (after_block, self.top_level_declarations()),
            },
        };
        Mend { range: self.start..end, tokens }
    }

    fn in_procedure(&self) -> Mend<'a> {
        let own = &self.tokens[self.start..self.end];
        let is_in_switch = self.expects("case") && !self.expects("if");
        if self.at == self.start && is_in_switch {
            return self.insertion(&["case", HOLE, ":"]);
        }
        if self.at == self.start && self.expects("{") && !self.expects("if") {
            return self.insertion(&["{", "}"]);
        }
        let mut tokens = match self.first() {
            "else" | "or" | "and" => return self.removal(),
            "case" | "default" if self.at > self.start => self.fill(&["case", HOLE, ":"], None),
            "switch" => self.fill(&["switch", "(", HOLE, ")"], None),
            "for" => self.fill(&["for", "(", NAME, "in", HOLE, ")"], self.loop_variable()),
            "if" | "while" | "elif" => self.fill(&["if", "(", HOLE, ")"], None),
            _ if self.has_block() => self.fill(&["if", "(", HOLE, ")"], None),
            _ => self.declarations(&["var", NAME, ":", HOLE, ";"]),
        };
        let has_ended = own.last().is_some_and(|last| last.text == ";");
        if tokens.last().is_none_or(|last| has_ended && last.text != ";") {
            tokens.extend(self.fill(&[";"], None));
        }
        Mend { range: self.start..self.end, tokens }
    }

    /// The last of the first names after `for`, which is `k` in `for (int k = 0; …)`.
    fn loop_variable(&self) -> Option<&Token<'a>> {
        let names =
            self.tokens[self.start..self.end].iter().skip_while(|token| token.kind != Kind::Name);
        names.take_while(|token| token.kind == Kind::Name).last()
    }

    fn top_level_declarations(&self) -> Vec<Token<'a>> {
        self.declarations(match self.first() {
            "const" => &["const", NAME, "=", HOLE, ";"],
            "type" | "typedef" | "enum" => &["type", NAME, "=", HOLE, ";"],
            "global" => &["global", NAME, ":", HOLE, ";"],
            _ => &["local", NAME, ":", HOLE, ";"],
        })
    }

    /// One copy of the template for each name that the statement seems to declare.
    fn declarations(&self, template: &[&'static str]) -> Vec<Token<'a>> {
        let Some(first) = declares(self) else { return Vec::new() };
        let mut names = vec![&self.tokens[first]];
        let mut depth = 0;
        for pair in self.tokens[first..self.end].windows(2) {
            depth += i64::from(matches!(pair[0].text, "(" | "[" | "{"))
                - i64::from(matches!(pair[0].text, ")" | "]" | "}"));
            names.extend(
                (depth == 0 && pair[0].text == "," && pair[1].kind == Kind::Name)
                    .then_some(&pair[1]),
            );
        }
        names.into_iter().flat_map(|name| self.fill(template, Some(name))).collect()
    }

    /// A header with the same name and parameters, if the statement seems to be one.
    fn routine_header(&self) -> Option<Vec<Token<'a>>> {
        let own = &self.tokens[self.start..self.end];
        let parameters = own.iter().position(|token| token.text == "(").unwrap_or(own.len());
        let name = own[..parameters].iter().rfind(|token| token.kind == Kind::Name);
        let is_data = matches!(self.first(), "enum" | "struct" | "typedef" | "type" | "ltl");
        let has_rules = self.first() == "automaton" || self.text(self.end + 2) == "->";
        if !self.has_block() || is_data {
            return None;
        } else if has_rules {
            return Some(self.fill(&["automaton", NAME], name));
        }
        let mut header = self.fill(&[NAME, "("], Some(name?));
        for parameter in parameter_names(&own[parameters..]) {
            header.extend(self.fill(&[NAME, ":", HOLE, ","], Some(parameter)));
        }
        header.pop_if(|last| last.text == ",");
        header.extend(self.fill(&[")", "->", HOLE], None));
        Some(header)
    }
}

/// In `(a: T, int b, c)`, the names before a `:`, and else the last of their parameter.
fn parameter_names<'t, 'a>(list: &'t [Token<'a>]) -> Vec<&'t Token<'a>> {
    let (mut names, mut depth, mut is_named) = (Vec::new(), 0, false);
    for (position, token) in list.iter().enumerate() {
        let next = list.get(position + 1).map_or(")", |next| next.text);
        depth +=
            i64::from(matches!(token.text, "(" | "{")) - i64::from(matches!(token.text, ")" | "}"));
        is_named &= !(depth == 1 && token.text == ",");
        let ends = next == ":" || (!is_named && matches!(next, "," | ")" | "["));
        if depth == 1 && token.kind == Kind::Name && ends {
            names.push(token);
        }
        is_named |= token.text == ":";
    }
    names
}
