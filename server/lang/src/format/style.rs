//! The style: what stands before each token, given the node whose children it separates.

use std::ops::Range;

use super::outline::{Outline, is_block};
use super::printer::{Break, Gap, INDENT, width};
use crate::syntax::is_statement;

/// Twice a block's, so that the rest of a condition does not line up with the body.
const CONTINUATION: usize = 2 * INDENT;

/// Rules are lined up unless a state with its stack word is wider than this.
const WIDEST_ALIGNED: usize = 24;

/// One gap for each token.
pub(super) fn gaps(outline: &Outline) -> Vec<Gap> {
    let mut style = Style { outline, gaps: vec![Gap::line(0, 0); outline.tokens.len()] };
    // The whole of the chain of `&&` or of `||` that a node is the left part of.
    let mut chain = 0;
    for node in 0..outline.nodes.len() {
        if node == 0 || !style.continues_chain(node) {
            chain = node;
        }
        for (before, child) in outline.children(node).zip(outline.children(node).skip(1)) {
            style.gaps[outline.start(child)] = style.gap(chain, node, before, child);
        }
    }
    for body in (0..outline.nodes.len()).filter(|&node| outline.kind(node) == "automaton_body") {
        style.align_rules(body);
    }
    style.gaps
}

struct Style<'a> {
    outline: &'a Outline<'a>,
    gaps: Vec<Gap>,
}

impl Style<'_> {
    fn tokens(&self, node: usize) -> Range<usize> {
        self.outline.nodes[node].tokens.clone()
    }

    fn operator(&self, node: usize) -> Option<&str> {
        let operator = self.outline.children(node).nth(1);
        operator
            .filter(|_| self.outline.kind(node) == "binary_expression")
            .map(|o| self.outline.kind(o))
    }

    /// A first child comes right after its parent.
    fn continues_chain(&self, node: usize) -> bool {
        self.operator(node).is_some() && self.operator(node) == self.operator(node - 1)
    }

    fn gap(&self, chain: usize, parent: usize, before: usize, child: usize) -> Gap {
        let [outer, left, right] = [parent, before, child].map(|node| self.outline.kind(node));
        let (anchor, at) = (self.outline.start(parent), self.outline.start(child));
        let plain = Gap { spaces: spaces(outer, left, right), ..Gap::space(anchor, CONTINUATION) };
        let unless_it_fits = |tokens, gap| Gap { breaks: Break::Unless(tokens), ..gap };
        // As many as fit on a line.
        let filled = |end, gap| unless_it_fits(at - 1..end, gap);
        let inside = Gap { indent: INDENT, ..plain.clone() };
        match (outer, left, right) {
            ("source_file", ..) => {
                let is_routine = |kind| matches!(kind, "procedure" | "automaton");
                let breaks =
                    if is_routine(left) || is_routine(right) { Break::Blank } else { Break::Line };
                Gap { breaks, ..Gap::line(0, 0) }
            }
            _ if is_block(outer) => self.in_block(parent, before, child),
            ("case_clause" | "default_clause", ":", "block") => plain,
            ("case_clause" | "default_clause", ..) if is_statement(right) => {
                self.statement(anchor, child)
            }
            (_, _, "else" | "or" | "and") if is_braced(left) => Gap::space(anchor, 0),
            (_, _, "else" | "or" | "and") => Gap::line(anchor, 0),
            (_, "else", "if_statement") => Gap::space(anchor, 0),
            _ if is_braced(right) => Gap::space(anchor, 0),
            _ if is_statement(right) => {
                let head = if left == ")" { anchor } else { at - 1 };
                unless_it_fits(head..self.tokens(child).end, inside)
            }
            ("binary_expression", _, "&&" | "||") => unless_it_fits(self.tokens(chain), plain),
            ("binary_expression", ..) if before == parent + 1 => {
                filled(self.tokens(parent).end, plain)
            }
            ("arguments" | "parameters" | "set_type", "(" | "{", ")" | "}") => plain,
            ("arguments" | "parameters" | "set_type", _, ")" | "}") => {
                unless_it_fits(self.tokens(parent), Gap { indent: 0, closes: true, ..plain })
            }
            ("arguments" | "parameters", "(" | ",", _) | ("set_type", "{", _) => {
                unless_it_fits(self.tokens(parent), inside)
            }
            ("set_type", ",", _) => filled(self.tokens(child).end, inside),
            ("access", ..) => plain,
            (_, ",", _) => filled(self.tokens(child).end, plain),
            ("stack_word", ..) if plain.spaces > 0 => filled(at + 1, plain),
            _ => plain,
        }
    }

    fn in_block(&self, block: usize, before: usize, child: usize) -> Gap {
        let anchor = self.owner(block);
        let token = &self.outline.tokens[self.outline.start(child)];
        match (self.outline.kind(before), self.outline.kind(child)) {
            ("{", "}") if token.comments.is_empty() => Gap { spaces: 0, ..Gap::space(anchor, 0) },
            (_, "}") => Gap { closes: true, ..Gap::line(anchor, 0) },
            _ => self.statement(anchor, child),
        }
    }

    /// The token whose line a block's `}` lines up with.
    fn owner(&self, block: usize) -> usize {
        let brace = self.outline.start(block);
        let gap = &self.gaps[brace];
        if gap.breaks == Break::Never { gap.anchor } else { brace }
    }

    fn statement(&self, anchor: usize, statement: usize) -> Gap {
        let at = self.outline.start(statement);
        let (previous, token) = (&self.outline.tokens[at - 1], &self.outline.tokens[at]);
        if token.piece.text == ";" && previous.ends_block {
            Gap { spaces: 0, ..Gap::space(anchor, INDENT) }
        } else {
            Gap::line(anchor, INDENT)
        }
    }

    /// Lines up the `->` and the `:` in each run of rules that no blank line parts.
    fn align_rules(&mut self, body: usize) {
        let outline = self.outline;
        let members: Vec<usize> = outline.children(body).collect();
        let is_rule = |node| outline.kind(node) == "rule";
        let runs = members.chunk_by(|&one, &next| {
            is_rule(one)
                && is_rule(next)
                && !outline.tokens[outline.start(next)].follows_blank_line()
        });
        for run in runs.filter(|run| is_rule(run[0])) {
            for side in [0, 2] {
                let states = run.iter().filter_map(|&rule| outline.children(rule).nth(side));
                let states = states.map(|state| self.tokens(state));
                let cells: Vec<_> = states
                    .filter(|state| outline.tokens[state.end].piece.text != ";")
                    .map(|state| (state.end, self.width(state)))
                    .filter(|&(_, width)| width <= WIDEST_ALIGNED)
                    .collect();
                let widest = cells.iter().map(|&(_, width)| width).max().unwrap_or(0);
                cells
                    .into_iter()
                    .for_each(|(next, width)| self.gaps[next].spaces += widest - width);
            }
        }
    }

    fn width(&self, tokens: Range<usize>) -> usize {
        let spaces: usize = tokens.clone().skip(1).map(|at| self.gaps[at].spaces).sum();
        spaces + tokens.map(|at| width(self.outline.tokens[at].piece.text)).sum::<usize>()
    }
}

/// Whether a node stays on the line of its header, and ends with a `}` that lines up with that.
fn is_braced(kind: &str) -> bool {
    is_block(kind) || matches!(kind, "atomic_statement" | "idle_statement")
}

/// How many spaces part two children of a node that are on one line.
fn spaces(parent: &str, left: &str, right: &str) -> usize {
    let is_tight = match (parent, left, right) {
        ("rule", _, ":") => false,
        ("set_type", "{", _) | ("set_type", _, "}") => true,
        ("unary_expression", ..) => true,
        ("spawn" | "fork" | "write_statement" | "procedure_type" | "access", _, "(") => true,
        ("binary_expression", "&", _) => false,
        (_, "(" | "[" | "." | ".." | "&", _) => true,
        (_, _, "," | ";" | ":" | ")" | "[" | "]" | "." | "..") => true,
        (_, _, "arguments" | "parameters" | "stack_word") => true,
        _ => false,
    };
    usize::from(!is_tight)
}
