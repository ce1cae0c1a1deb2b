//! A syntax tree as two flat lists, of tokens and of nodes, with each comment before a token.

use std::ops::Range;

use dynpar_model::{Answer, Budget};
use tree_sitter::{Language, Tree};

use crate::Span;

pub(super) struct Outline<'a> {
    pub(super) text: &'a str,
    /// Every `;` that may be left out is here, and none that stands between items or rules.
    /// The last token is empty, and holds the comments at the end of the file.
    pub(super) tokens: Vec<Token<'a>>,
    /// Parents come before their children.
    pub(super) nodes: Vec<Node>,
    language: Language,
}

pub(super) struct Token<'a> {
    pub(super) piece: Piece<'a>,
    pub(super) span: Span,
    pub(super) comments: Vec<Piece<'a>>,
    /// Whether it is the `}` of a block or a body.
    pub(super) ends_block: bool,
}

/// A token or a comment.
#[derive(Clone, Copy)]
pub(super) struct Piece<'a> {
    pub(super) text: &'a str,
    /// The line ends between it and the piece before.
    pub(super) breaks: usize,
}

pub(super) struct Node {
    kind: u16,
    pub(super) tokens: Range<usize>,
    /// The position after its last descendant.
    pub(super) end: usize,
}

pub(super) fn is_block(kind: &str) -> bool {
    matches!(kind, "block" | "switch_body" | "automaton_body")
}

#[rustfmt::skip]
fn needs_semicolon(kind: &str) -> bool {
    matches!(
        kind,
        "var_statement" | "assignment" | "call_statement" | "break_statement" | "continue_statement"
            | "return_statement" | "skip_statement" | "await_statement" | "assert_statement"
            | "write_statement" | "spawn_statement" | "start_declaration" | "counter_declaration"
            | "channel_declaration" | "rule" | "fork_statement"
    )
}

impl<'a> Outline<'a> {
    pub(super) fn new(text: &'a str, tree: &Tree, budget: &Budget) -> Answer<Self> {
        let language = tree_sitter_dynpar::LANGUAGE.into();
        let outline = Outline { text, tokens: Vec::new(), nodes: Vec::new(), language };
        let mut builder = Builder { outline, open: Vec::new(), comments: Vec::new(), read_to: 0 };
        let mut cursor = tree.walk();
        loop {
            budget.spend(1)?;
            let node = cursor.node();
            if node.child_count() == 0 && !builder.open.is_empty() {
                builder.leaf(node);
            } else {
                builder.enter(node.kind_id());
                if cursor.goto_first_child() {
                    continue;
                }
            }
            while !cursor.goto_next_sibling() {
                if !cursor.goto_parent() {
                    return Ok(builder.finish());
                }
                builder.leave();
            }
        }
    }

    pub(super) fn kind(&self, node: usize) -> &str {
        self.language.node_kind_for_id(self.nodes[node].kind).unwrap_or_default()
    }

    pub(super) fn children(&self, node: usize) -> impl Iterator<Item = usize> {
        let is_inside = move |child: &usize| *child < self.nodes[node].end;
        let first = Some(node + 1).filter(is_inside);
        std::iter::successors(first, move |&child| Some(self.nodes[child].end).filter(is_inside))
    }

    /// The position of a node's first token.
    pub(super) fn start(&self, node: usize) -> usize {
        self.nodes[node].tokens.start
    }
}

impl Token<'_> {
    pub(super) fn follows_blank_line(&self) -> bool {
        self.comments.iter().chain([&self.piece]).any(|piece| piece.breaks > 1)
    }
}

struct Builder<'a> {
    outline: Outline<'a>,
    open: Vec<usize>,
    /// Those since the latest token.
    comments: Vec<Piece<'a>>,
    read_to: usize,
}

impl<'a> Builder<'a> {
    fn enter(&mut self, kind: u16) {
        let Outline { tokens, nodes, .. } = &mut self.outline;
        self.open.push(nodes.len());
        nodes.push(Node { kind, tokens: tokens.len()..tokens.len(), end: 0 });
    }

    fn leave(&mut self) {
        let is_ended = self.outline.tokens.last().is_some_and(|last| last.piece.text == ";");
        if needs_semicolon(self.innermost()) && !is_ended {
            self.enter(self.outline.language.id_for_node_kind(";", false));
            let piece = Piece { text: ";", breaks: 0 };
            let span = Span::empty(self.read_to);
            self.outline.tokens.push(Token { piece, span, comments: vec![], ends_block: false });
            self.close();
        }
        self.close();
    }

    fn close(&mut self) {
        let Outline { tokens, nodes, .. } = &mut self.outline;
        if let Some(node) = self.open.pop() {
            (nodes[node].tokens.end, nodes[node].end) = (tokens.len(), nodes.len());
        }
    }

    fn innermost(&self) -> &str {
        self.open.last().map_or("", |&node| self.outline.kind(node))
    }

    fn leaf(&mut self, node: tree_sitter::Node) {
        let span = Span::new(node.start_byte(), node.end_byte());
        if node.is_extra() {
            let piece = self.piece(span);
            self.comments.push(piece);
        } else if node.kind() != ";"
            || !matches!(self.innermost(), "source_file" | "automaton_body")
        {
            let ends_block = node.kind() == "}" && is_block(self.innermost());
            self.enter(node.kind_id());
            self.token(span, ends_block);
            self.close();
        }
    }

    fn token(&mut self, span: Span, ends_block: bool) {
        let (piece, comments) = (self.piece(span), std::mem::take(&mut self.comments));
        self.outline.tokens.push(Token { piece, span, comments, ends_block });
        self.keep_comment_with_its_statement();
    }

    fn piece(&mut self, span: Span) -> Piece<'a> {
        let between =
            &self.outline.text[std::mem::replace(&mut self.read_to, span.end)..span.start];
        // A dropped `;` on a line of its own leaves no blank line.
        let breaks =
            |space: &str| space.matches(['\r', '\n']).count() - space.matches("\r\n").count();
        let breaks = between.split(';').map(breaks).max().unwrap_or(0);
        Piece { text: self.outline.text[span.range()].trim_end(), breaks }
    }

    /// In `{ assert ok; } // why`, the `}` gets a line of its own, and the comment stays behind.
    fn keep_comment_with_its_statement(&mut self) {
        let Some((latest, before)) = self.outline.tokens.split_last_mut() else { return };
        let Some(&comment) = latest.comments.first() else { return };
        let next = latest.comments.get(1).unwrap_or(&latest.piece);
        if comment.breaks > 0 || (next.breaks == 0 && !next.text.is_empty()) {
            return;
        }
        let is_on_the_line = |token: &&Token| {
            token.ends_block && token.piece.breaks == 0 && token.comments.is_empty()
        };
        let mut brace = before.len() - before.iter().rev().take_while(is_on_the_line).count();
        match before[..brace].last() {
            Some(last) if last.piece.text == ";" => {}
            Some(last) if last.piece.text == "{" => brace += 1,
            _ => return,
        }
        if let Some(brace) = before.get_mut(brace) {
            brace.comments.push(latest.comments.remove(0));
            brace.piece.breaks = 1;
        }
    }

    fn finish(mut self) -> Outline<'a> {
        self.close();
        self.token(Span::empty(self.outline.text.len()), false);
        self.outline
    }
}
