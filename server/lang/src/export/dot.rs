//! Drawings for Graphviz.

use std::collections::BTreeSet;

use dynpar_model::{
    Action, Argument, Callee, Edge, Expr, Index, Node, Place, ROOT, Reach, Routine, Slot, Term,
};

use super::{Refusal, Source, joined, spelling};
use crate::{Private, Span};

const STYLE: &str = "  graph [fontname=\"sans-serif\"];\n  \
                     node [fontname=\"sans-serif\"];\n  \
                     edge [fontname=\"monospace\", fontsize=10];\n";

/// The most characters of a label. Graphviz refuses very long strings.
const MAX_LABEL: usize = 200;

/// Who spawns whom.
pub fn spawn_graph(source: &Source) -> Result<String, Refusal> {
    let processes = source.processes()?;
    let numbers: rustc_hash::FxHashMap<_, _> = processes.iter().map(|it| &it.0).zip(0..).collect();
    let mut lines = vec!["node [shape=box, style=rounded]".to_owned()];
    for (number, (name, spawns)) in processes.iter().enumerate() {
        let border = if &**name == ROOT { ", peripheries=2" } else { "" };
        lines.push(format!("p{number} [label={}{border}]", quoted(name)));
        let mut drawn = BTreeSet::new();
        for spawn in spawns.iter().filter(|it| drawn.insert((&it.routine.name, it.edge.site))) {
            let (span, child) = (source.span(spawn.routine, spawn.edge.site), numbers[spawn.child]);
            let label = format!("{}: {}", source.line_at(span.start), words(source, span));
            lines.push(format!("p{number} -> p{child} [label={}]", quoted(&label)));
        }
    }
    Ok(format!("digraph spawns {{\n{STYLE}  {};\n}}\n", lines.join(";\n  ")))
}

/// The automaton of a process, with a box for each procedure that it can call.
pub fn process_graph(source: &Source, process: &str) -> Result<String, Refusal> {
    let mut text = format!("digraph process {{\n{STYLE}");
    for (number, routine) in source.routines_of(process)?.into_iter().enumerate() {
        let privates = source.analysis.source_map.privates(&routine.name);
        let lines = Drawing { source, routine, number, privates }.lines()?.join(";\n    ");
        text += &format!("  subgraph cluster_{number} {{\n    {lines};\n  }}\n");
    }
    Ok(text + "}\n")
}

/// A string in which Graphviz finds no escape and no entity.
fn quoted(text: &str) -> String {
    let mut quoted = String::from('"');
    for c in text.chars().take(MAX_LABEL) {
        match c {
            '"' | '\\' => quoted.extend(['\\', c]),
            '&' => quoted += "&amp;",
            _ => quoted.push(if c.is_control() { ' ' } else { c }),
        }
    }
    quoted + if text.chars().nth(MAX_LABEL).is_some() { "…\"" } else { "\"" }
}

fn words(source: &Source, span: Span) -> String {
    joined(source.text[span.range()].trim_end_matches(';').split_whitespace(), " ")
}

struct Drawing<'a> {
    source: &'a Source<'a>,
    routine: &'a Routine,
    number: usize,
    privates: Vec<Private>,
}

impl Drawing<'_> {
    fn lines(&self) -> Result<Vec<String>, Refusal> {
        let (routine, number) = (self.routine, self.number);
        let mut lines = vec![
            format!("label={}", quoted(&routine.name)),
            format!("start{number} [shape=point]"),
            format!("start{number} -> n{number}_{}", self.past_idle(routine.entry)),
        ];
        // An automaton may be spawned in any of its states.
        let mut pending: Vec<Node> = match routine.automaton {
            Some(_) => (0..routine.nodes).rev().collect(),
            None => vec![self.past_idle(routine.entry)],
        };
        let mut drawn = BTreeSet::new();
        while let Some(node) = pending.pop() {
            if drawn.insert(node) {
                lines.push(self.node(node));
                for (position, edge) in routine.edges_from(node) {
                    self.source.budget.spend(4 + self.privates.len() / 8)?;
                    self.edge(position, edge, &mut lines, &mut pending);
                }
            }
        }
        Ok(lines)
    }

    fn node(&self, node: Node) -> String {
        let state = self.routine.automaton.as_ref().and_then(|it| it.states.get(node as usize));
        match state {
            Some(name) => format!("n{}_{node} [label={}]", self.number, quoted(name)),
            None => format!("n{}_{node} [label=\"\", shape=circle, width=0.15]", self.number),
        }
    }

    fn edge(&self, position: u32, edge: &Edge, lines: &mut Vec<String>, pending: &mut Vec<Node>) {
        let number = self.number;
        let mut target = |node| {
            pending.push(self.past_idle(node));
            format!("n{number}_{}", self.past_idle(node))
        };
        let from = format!("n{number}_{}", edge.from);
        let to = if edge.action.is_last() {
            let end = format!("end{number}_{position}");
            lines.push(format!("{end} [label=\"\", shape=doublecircle, width=0.1]"));
            end
        } else {
            target(edge.to)
        };
        if let Action::Parallel(branches) = &edge.action {
            for (lane, branch) in branches.iter().enumerate() {
                let entry = target(branch.entry);
                lines.push(format!("{from} -> {entry} [label=\"branch {lane}\", style=dashed]"));
            }
        }
        let is_check = edge.fault.is_some()
            || matches!(
                edge.action,
                Action::Assert { .. } | Action::Hash { .. } | Action::Write { hash: Some(_), .. }
            );
        let colour = if is_check { ", color=firebrick, fontcolor=firebrick" } else { "" };
        lines.push(format!("{from} -> {to} [label={}{colour}]", quoted(&self.label(edge))));
    }

    /// In a procedure, the steps that only join paths are not drawn.
    fn past_idle(&self, mut node: Node) -> Node {
        for _ in 0..if self.routine.automaton.is_some() { 0 } else { 64 } {
            match self.routine.edges_from(node).next() {
                Some((at, edge)) if edge.action == Action::Skip && self.routine.is_idle(at) => {
                    node = edge.to;
                }
                _ => break,
            }
        }
        node
    }

    fn label(&self, edge: &Edge) -> String {
        let Some(site) =
            edge.site.and_then(|it| self.source.analysis.source_map.site(&self.routine.name, it))
        else {
            return "return".to_owned();
        };
        if self.routine.automaton.is_some() {
            let rule = words(self.source, site.span);
            return match rule.split_once(':') {
                Some((states, label)) if !states.contains('[') => label.trim().to_owned(),
                None if !rule.contains('[') => "τ".to_owned(),
                _ => rule,
            };
        }
        let action = Speller { privates: &self.privates, site: site.span }.action(&edge.action);
        format!(
            "{}: {}",
            self.source.line_at(site.span.start),
            action.unwrap_or(words(self.source, site.head))
        )
    }
}

/// Spells the steps of one statement. A value that is only on its way somewhere is `$0`, `$1`, ….
struct Speller<'a> {
    privates: &'a [Private],
    site: Span,
}

impl Speller<'_> {
    /// `None` if the statement's own words say it best.
    fn action(&self, action: &Action) -> Option<String> {
        Some(match action {
            Action::Sync(_) => return None,
            Action::Skip => "τ".to_owned(),
            Action::Assume(condition) => format!("[{}]", self.expr(condition)),
            Action::Assert { condition, .. } => format!("assert {}", self.expr(condition)),
            Action::Assign(target, value) => {
                format!(
                    "{} = {}",
                    self.element(target.slot, target.index.as_ref()),
                    self.expr(value)
                )
            }
            Action::Choose(slot, _) => format!("{} = *", self.slot(*slot)),
            Action::Read(slot, place) => format!("{} = {}", self.slot(*slot), self.place(place)),
            Action::Write { place, value, .. } => {
                format!("{} = {}", self.place(place), self.expr(value))
            }
            Action::Call { term, result: None } => self.term(term),
            Action::Call { term, result: Some(slot) } => {
                format!("{} = {}", self.slot(*slot), self.term(term))
            }
            Action::Return(Some(value)) => format!("return {}", self.expr(value)),
            Action::Parallel(_) => "all branches end".to_owned(),
            Action::EndBranch => "end".to_owned(),
            Action::Hash { .. }
            | Action::Fill { .. }
            | Action::Expect(..)
            | Action::Spawn { .. }
            | Action::Return(None) => return None,
        })
    }

    fn private(&self, slot: Slot) -> Option<&Private> {
        self.privates.iter().find(|it| {
            (it.slot..it.slot + it.length.unwrap_or(1)).contains(&slot)
                && it.scope.start <= self.site.end
                && self.site.start < it.scope.end
        })
    }

    fn slot(&self, slot: Slot) -> String {
        match self.private(slot) {
            Some(it) if it.length.is_some() => format!("{}[{}]", it.name, slot - it.slot),
            Some(it) => it.name.to_string(),
            None => format!("${slot}"),
        }
    }

    fn element(&self, first: Slot, index: Option<&Index>) -> String {
        match (self.private(first), index) {
            (Some(array), Some(index)) => format!("{}[{}]", array.name, self.expr(&index.position)),
            _ => self.slot(first),
        }
    }

    fn place(&self, place: &Place) -> String {
        let owner = if place.reach == Reach::Parent { "parent." } else { "" };
        let index = place.index.as_ref().map(|index| format!("[{}]", self.expr(&index.position)));
        format!("{owner}{}{}", place.variable, index.unwrap_or_default())
    }

    fn term(&self, term: &Term) -> String {
        let arguments = term.arguments.iter().map(|argument| match argument {
            Argument::Value(value) => self.expr(value),
            Argument::Procedure(inner) if inner.arguments.is_empty() => self.callee(inner),
            Argument::Procedure(inner) => format!("&{}", self.term(inner)),
        });
        format!("{}({})", self.callee(term), joined(arguments, ", "))
    }

    fn callee(&self, term: &Term) -> String {
        match &term.callee {
            Callee::Named(name) => name.to_string(),
            Callee::Parameter(slot) => self.slot(*slot),
        }
    }

    fn expr(&self, expr: &Expr) -> String {
        match expr {
            Expr::Constant(value) => value.to_string(),
            Expr::Slot(slot) => self.slot(*slot),
            Expr::Element(first, index) => self.element(*first, Some(index)),
            Expr::Not(operand) => format!("!{}", self.operand(operand)),
            Expr::Negate(operand) => format!("-{}", self.operand(operand)),
            Expr::Fit(operand, _) => self.expr(operand),
            Expr::Chain(first, rest) => {
                let mut text = self.operand(first);
                for (at, (operator, right)) in rest.iter().enumerate().take(MAX_LABEL) {
                    if at > 0 && rest[at - 1].0 != *operator {
                        text = format!("({text})");
                    }
                    text += &format!(" {} {}", spelling(*operator), self.operand(right));
                }
                text
            }
        }
    }

    fn operand(&self, expr: &Expr) -> String {
        if let Expr::Chain(..) = expr { format!("({})", self.expr(expr)) } else { self.expr(expr) }
    }
}
