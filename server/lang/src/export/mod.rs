//! A model in other notations: flattened `.dpp`, Promela for Spin, and DOT for Graphviz.

mod dot;
mod flat;
mod promela;

pub use dot::{process_graph, spawn_graph};
use dynpar_model::{
    Action, Budget, Children, Edge, Model, Name, Operator, ROOT, Routine, Site, Stop, VariableKind,
};
use indexmap::IndexSet;

use crate::{Analysis, Span};
pub use flat::flat;
pub use promela::{Instance, promela};

/// A valid model, with the text that it came from.
pub struct Source<'a> {
    text: &'a str,
    analysis: &'a Analysis,
    model: &'a Model,
    budget: &'a Budget<'a>,
    /// Where each line but the first begins.
    line_starts: Vec<usize>,
}

/// Why there is no export.
#[derive(Debug, PartialEq, Eq)]
pub enum Refusal {
    /// The notation has no way to say this part of the model.
    Inexpressible {
        span: Span,
        message: String,
        help: String,
    },
    NoSuchProcess(Name),
    Stopped(Stop),
}

impl From<Stop> for Refusal {
    fn from(stop: Stop) -> Self {
        Refusal::Stopped(stop)
    }
}

fn refuse<T>(span: Span, message: impl Into<String>, help: &str) -> Result<T, Refusal> {
    Err(Refusal::Inexpressible { span, message: message.into(), help: help.to_owned() })
}

impl<'a> Source<'a> {
    pub fn new(
        text: &'a str,
        analysis: &'a Analysis,
        budget: &'a Budget<'a>,
    ) -> Result<Self, Refusal> {
        let ends = text.match_indices(['\n', '\r']).map(|(at, _)| at);
        let line_starts =
            ends.filter(|&at| !text[at..].starts_with("\r\n")).map(|at| at + 1).collect();
        let Some(model) = analysis.model.as_deref() else {
            return refuse(
                Span::default(),
                "a model with errors cannot be exported",
                "mend them first",
            );
        };
        Ok(Source { text, analysis, model, budget, line_starts })
    }

    /// Whether the model has anything but plain reads, writes and spawns.
    fn synchronises(&self) -> bool {
        self.model.routines.values().any(|routine| routine.synchronises())
            || self.model.variables.values().any(|it| it.kind != VariableKind::Plain)
    }

    fn routine(&self, name: &str) -> Result<&'a Routine, Refusal> {
        let found = self.model.routines.get(name).map(|routine| &**routine);
        found.ok_or_else(|| Refusal::NoSuchProcess(name.into()))
    }

    /// From 1.
    fn line_at(&self, offset: usize) -> usize {
        1 + self.line_starts.partition_point(|&start| start <= offset)
    }

    fn span(&self, routine: &Routine, site: Option<Site>) -> Span {
        self.analysis.source_map.edge(&routine.name, site).unwrap_or_default()
    }

    fn line(&self, routine: &Routine, site: Option<Site>) -> usize {
        self.line_at(self.span(routine, site).start)
    }

    /// Where a top-level name is declared, or first used if nothing declares it.
    fn definition(&self, name: &str) -> Span {
        let mut symbols = self.analysis.index().symbols.iter();
        let symbol = symbols.find(|symbol| symbol.container.is_none() && *symbol.name == *name);
        symbol.map(|symbol| symbol.definition).unwrap_or_default()
    }

    /// A process's own routine, and then all that it can call.
    fn routines_of(&self, process: &str) -> Result<Vec<&'a Routine>, Refusal> {
        self.with_callees(self.routine(process)?)
    }

    fn with_callees(&self, first: &'a Routine) -> Result<Vec<&'a Routine>, Refusal> {
        let mut names = IndexSet::from([first.name.clone()]);
        let mut routines = Vec::new();
        while let Some(name) = names.get_index(routines.len()) {
            let routine = if routines.is_empty() { first } else { self.routine(name)? };
            self.budget.spend(routine.edges.len())?;
            for edge in &routine.edges {
                if let Action::Call { term, .. } = &edge.action {
                    dynpar_model::named_in(term, &mut |name| _ = names.insert(name.clone()));
                }
            }
            routines.push(routine);
        }
        Ok(routines)
    }

    /// The root, and all that can be spawned or forked from it, each with the spawns that it makes.
    fn processes(&self) -> Result<Vec<(Name, Vec<Spawning<'a>>)>, Refusal> {
        let mut names = IndexSet::from([Name::from(ROOT)]);
        let mut processes = Vec::new();
        while let Some(name) = names.get_index(processes.len()).cloned() {
            let mut spawns = Vec::new();
            for routine in self.routines_of(&name)? {
                for edge in &routine.edges {
                    if let Some(Children { process, .. }) = edge.action.children() {
                        names.insert(process.clone());
                        spawns.push(Spawning { routine, edge, child: process });
                    }
                }
            }
            processes.push((name, spawns));
        }
        Ok(processes)
    }
}

struct Spawning<'a> {
    routine: &'a Routine,
    edge: &'a Edge,
    child: &'a Name,
}

impl Spawning<'_> {
    fn is_fork(&self) -> bool {
        matches!(self.edge.action, Action::Sync(_))
    }
}

fn joined(items: impl IntoIterator<Item = impl ToString>, separator: &str) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(separator)
}

/// As both `.dpp` and Promela write it.
fn spelling(operator: Operator) -> &'static str {
    match operator {
        Operator::Or => "||",
        Operator::And => "&&",
        Operator::Equal => "==",
        Operator::NotEqual => "!=",
        Operator::Less => "<",
        Operator::LessOrEqual => "<=",
        Operator::Greater => ">",
        Operator::GreaterOrEqual => ">=",
        Operator::Add => "+",
        Operator::Subtract => "-",
        Operator::Multiply => "*",
        Operator::Divide => "/",
        Operator::Remainder => "%",
        Operator::BitAnd => "&",
        Operator::BitXor => "^",
        Operator::BitOr => "|",
        Operator::ShiftLeft => "<<",
        Operator::ShiftRight => ">>",
    }
}
