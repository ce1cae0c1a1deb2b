//! Drawings for Graphviz.

use std::collections::BTreeSet;

use dynpar_model::{
    Action, Argument, Callee, Edge, Expr, Index, Node, Operator, Place, ROOT, Reach, Routine, SELF,
    Slot, SyncOp, Term, Value, invariants,
};
use rustc_hash::FxHashMap;

use super::{Refusal, Source, joined, spelling};
use crate::{Private, Span};

const STYLE: &str = "  graph [fontname=\"sans-serif\"];\n  \
                     node [fontname=\"sans-serif\"];\n  \
                     edge [fontname=\"monospace\", fontsize=10];\n";

const CHECK: &str = ", color=firebrick, fontcolor=firebrick";

/// The most characters of a label. Graphviz refuses very long strings.
const MAX_LABEL: usize = 200;

/// Who spawns or forks whom, with a note for each invariant.
pub fn spawn_graph(source: &Source) -> Result<String, Refusal> {
    let processes = source.processes()?;
    let numbers: FxHashMap<_, _> = processes.iter().map(|it| &it.0).zip(0..).collect();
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
    for (number, invariant) in invariants(source.model).enumerate() {
        let span = source.analysis.source_map.routine(&invariant.name).map(|it| it.span);
        let span = span.unwrap_or_default();
        let label = quoted(&format!("{}: {}", source.line_at(span.start), words(source, span)));
        lines.push(format!("i{number} [label={label}, shape=note, style=solid{CHECK}]"));
    }
    Ok(format!("digraph spawns {{\n{STYLE}  {};\n}}\n", lines.join(";\n  ")))
}

/// The automaton of a process, with a box for each procedure that it can call.
pub fn process_graph(source: &Source, process: &str) -> Result<String, Refusal> {
    let mut text = format!("digraph process {{\n{STYLE}");
    for (number, routine) in source.routines_of(process)?.into_iter().enumerate() {
        let privates = source.analysis.source_map.privates(&routine.name);
        let mut arrivals = FxHashMap::default();
        for edge in routine.edges.iter().filter(|edge| !edge.action.is_last()) {
            arrivals.entry(edge.to).and_modify(|only| *only = None).or_insert(Some(edge));
        }
        let drawing = Drawing { source, routine, number, privates, arrivals };
        let lines = drawing.lines()?.join(";\n    ");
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
    /// For each node, the edge that leads to it if there is only one.
    arrivals: FxHashMap<Node, Option<&'a Edge>>,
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
        let mut pending: Vec<(Node, usize)> = match routine.automaton {
            Some(_) => (0..routine.nodes).rev().map(|node| (node, 0)).collect(),
            None => vec![(self.past_idle(routine.entry), 0)],
        };
        // The nodes inside a rule are not drawn.
        let inner = routine.edges.iter().flat_map(|edge| self.parts(edge).skip(1));
        let mut drawn = BTreeSet::from_iter(inner.map(|edge| edge.from));
        while let Some((node, atomic)) = pending.pop() {
            if drawn.insert(node) {
                lines.push(self.node(node, atomic > 0));
                for (position, edge) in routine.edges_from(node) {
                    self.source.budget.spend(4 + self.privates.len() / 8)?;
                    self.edge((position, edge), atomic, &mut lines, &mut pending);
                }
            }
        }
        Ok(lines)
    }

    /// The edges that are drawn as one arrow with this one. A rule of several labels has several.
    fn parts<'e>(&'e self, first: &'e Edge) -> impl Iterator<Item = &'e Edge> {
        let is_rule =
            self.routine.automaton.is_some() && first.action == Action::Sync(SyncOp::EnterAtomic);
        std::iter::successors(Some(first), move |edge| {
            let goes_on = is_rule && edge.action != Action::Sync(SyncOp::LeaveAtomic);
            self.routine.edges_from(edge.to).next().filter(|_| goes_on).map(|(_, next)| next)
        })
    }

    fn node(&self, node: Node, is_atomic: bool) -> String {
        let fill = if is_atomic { ", style=filled, fillcolor=black" } else { "" };
        let state = self.routine.automaton.as_ref().and_then(|it| it.states.get(node as usize));
        match state {
            Some(name) => format!("n{}_{node} [label={}]", self.number, quoted(name)),
            None => format!("n{}_{node} [label=\"\", shape=circle, width=0.15{fill}]", self.number),
        }
    }

    /// `atomic` is the number of atomic blocks around the edge's start.
    fn edge(
        &self,
        (position, edge): (u32, &Edge),
        atomic: usize,
        lines: &mut Vec<String>,
        pending: &mut Vec<(Node, usize)>,
    ) {
        let number = self.number;
        let marks = |mark: SyncOp| {
            self.parts(edge)
                .filter(|it| matches!(&it.action, Action::Sync(own) if *own == mark))
                .count()
        };
        let atomic = atomic + marks(SyncOp::EnterAtomic) - marks(SyncOp::LeaveAtomic);
        let mut target = |node| {
            pending.push((self.past_idle(node), atomic));
            format!("n{number}_{}", self.past_idle(node))
        };
        let from = format!("n{number}_{}", edge.from);
        let to = if edge.action.is_last() {
            let end = format!("end{number}_{position}");
            lines.push(format!("{end} [label=\"\", shape=doublecircle, width=0.1]"));
            end
        } else {
            target(self.parts(edge).last().unwrap_or(edge).to)
        };
        if let Action::Parallel(branches) = &edge.action {
            for (lane, branch) in branches.iter().enumerate() {
                let entry = target(branch.entry);
                lines.push(format!("{from} -> {entry} [label=\"branch {lane}\", style=dashed]"));
            }
        }
        let is_check = |part: &Edge| part.fault.or(part.action.check()).is_some();
        let colour = if self.parts(edge).any(is_check) { CHECK } else { "" };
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
        let action = Speller { drawing: self, edge, site: site.span }.action(&edge.action);
        format!(
            "{}: {}",
            self.source.line_at(site.span.start),
            action.unwrap_or(words(self.source, site.head))
        )
    }
}

/// Spells the steps of one statement. A value that is only on its way somewhere is `$0`, `$1`, ….
struct Speller<'a> {
    drawing: &'a Drawing<'a>,
    edge: &'a Edge,
    site: Span,
}

fn identity(is_self: bool) -> &'static str {
    if is_self { "self" } else { "nobody" }
}

impl Speller<'_> {
    /// `None` if the statement's own words say it best.
    fn action(&self, action: &Action) -> Option<String> {
        Some(match action {
            Action::Sync(operation) => return self.synchronisation(operation),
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

    fn synchronisation(&self, operation: &SyncOp) -> Option<String> {
        let place = operation.place().map(|place| self.place(place)).unwrap_or_default();
        Some(match operation {
            SyncOp::EnterAtomic => "atomic {".to_owned(),
            SyncOp::LeaveAtomic => "} // atomic".to_owned(),
            SyncOp::EnterIdle => "idle {".to_owned(),
            SyncOp::LeaveIdle => "} // idle".to_owned(),
            SyncOp::Guard { condition, .. } => format!("wait_until({})", self.expr(condition)),
            SyncOp::Lock { .. } => format!("lock({place})"),
            SyncOp::TryLock { result, .. } => format!("{} = try_lock({place})", self.slot(*result)),
            SyncOp::Unlock(_) => format!("unlock({place})"),
            SyncOp::Sleep { .. } => format!("wait({place})"),
            SyncOp::Notify { all: false, .. } => format!("notify({place})"),
            SyncOp::Notify { all: true, .. } => format!("notify_all({place})"),
            SyncOp::RequireParent => "needs a parent".to_owned(),
            SyncOp::ReadNat { result, .. } | SyncOp::ReadThread { result, .. } => {
                format!("{} = {place}", self.slot(*result))
            }
            SyncOp::AddNat { amount, .. } => format!("{place} += {}", self.expr(amount)),
            SyncOp::WriteThread { is_self, .. } => format!("{place} = {}", identity(*is_self)),
            SyncOp::Fork { .. } | SyncOp::Join => return None,
        })
    }

    /// Whether the expression is a slot into which this statement has read a `thread`.
    fn is_thread(&self, expr: &Expr) -> bool {
        let Expr::Slot(slot) = expr else { return false };
        let before = |edge: &&Edge| *self.drawing.arrivals.get(&edge.from)?;
        let earlier = std::iter::successors(Some(self.edge), before).skip(1).take(MAX_LABEL);
        let mut writers = earlier.filter(|edge| edge.action.assigns().contains(slot));
        writers
            .next()
            .is_some_and(|it| matches!(it.action, Action::Sync(SyncOp::ReadThread { .. })))
    }

    /// An operand, which is `self` or `nobody` if the other side is a `thread`.
    fn side(&self, expr: &Expr, other: &Expr) -> String {
        if let Expr::Constant(value) = expr
            && self.is_thread(other)
        {
            return identity(*value == Value::Number(SELF)).to_owned();
        }
        self.operand(expr)
    }

    fn private(&self, slot: Slot) -> Option<&Private> {
        self.drawing.privates.iter().find(|it| {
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
        let index = place.index.as_ref().map(|Index { position, .. }| {
            // A reference into the first array of its type is the index itself.
            let no_offset = [(Operator::Subtract, Expr::Constant(Value::Number(0)))];
            if let Expr::Chain(first, rest) = position
                && *rest == no_offset
            {
                return format!("[{}]", self.expr(first));
            }
            format!("[{}]", self.expr(position))
        });
        format!("{owner}{}{}", place.variable, index.unwrap_or_default())
    }

    fn term(&self, term: &Term) -> String {
        let arguments = (0..).zip(&term.arguments).map(|(at, argument)| match argument {
            Argument::Value(value) => self.argument(term, at, value),
            Argument::Procedure(inner) if inner.arguments.is_empty() => self.callee(inner),
            Argument::Procedure(inner) => format!("&{}", self.term(inner)),
        });
        format!("{}({})", self.callee(term), joined(arguments, ", "))
    }

    /// A reference to a cell is its index plus the address of the array, and is spelled `&a[k]`.
    fn argument(&self, term: &Term, at: Slot, value: &Expr) -> String {
        let source_map = &self.drawing.source.analysis.source_map;
        let spelled = |value: &Expr| source_map.spelled(&self.callee(term), at, &self.expr(value));
        if let Expr::Chain(head, rest) = value
            && let Some(((Operator::Add, address), front)) = rest.split_last()
            && let Some(array) =
                spelled(address).strip_suffix("[0]").filter(|it| it.starts_with('&'))
        {
            return format!("{array}[{}]", self.expr(&Expr::Chain(head.clone(), front.to_vec())));
        }
        spelled(value)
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
                let mut text = self.side(first, rest.first().map_or(first, |(_, second)| second));
                for (at, (operator, right)) in rest.iter().enumerate().take(MAX_LABEL) {
                    if at > 0 && rest[at - 1].0 != *operator {
                        text = format!("({text})");
                    }
                    let right = if at == 0 { self.side(right, first) } else { self.operand(right) };
                    text += &format!(" {} {right}", spelling(*operator));
                }
                text
            }
        }
    }

    fn operand(&self, expr: &Expr) -> String {
        if let Expr::Chain(..) = expr { format!("({})", self.expr(expr)) } else { self.expr(expr) }
    }
}
