//! The paper's flattening of a model without locals: a spawn becomes a write to one new global, and
//! the root starts, at the very beginning, children that wait to read their orders there.
//!
//! It edits the text, so that comments, names and the order of the checks stay.

use std::collections::BTreeSet;

use dynpar_model::{Action, Domain, Name, ROOT, Routine, Scope, Type, Value};
use indexmap::IndexMap;
use rustc_hash::FxHashMap;

use super::{Refusal, Source, joined, refuse};
use crate::declarations::Placed;
use crate::syntax::ast::{ItemKind, Member, Rule, RuleAction, Spawn, StatementKind};
use crate::{MAX_VALUES, Overrides, Role, Span, SymbolKind};

/// `overrides` are those that the source was analysed with. They are written into the text.
pub fn flat(source: &Source, overrides: &Overrides) -> Result<String, Refusal> {
    if let Some(local) = source.model.variables.values().find(|it| it.scope == Scope::Local) {
        let message = format!(
            "only a model without locals can be flattened, and `{}` is a local",
            local.name
        );
        let help = "flattening makes every thread a child of the root, which would change whose \
                    locals it reaches; declare the variable `global` if one copy will do";
        return refuse(source.definition(&local.name), message, help);
    }
    let routines = source.model.routines.values().map(|routine| &**routine);
    if let Some(span) = source.analysis.source_map.first_synchronisation(routines) {
        let message =
            "only a model of plain reads and writes can be flattened, and this synchronises";
        let help = "flattening changes how many threads there are, and whose children they are; \
                    `--to promela` and `--to dot` can express synchronisation";
        return refuse(span, message, help);
    }
    let mut flattening = Flattening::new(source);
    for placed in source.analysis.items() {
        flattening.item(placed, overrides)?;
    }
    let added =
        if flattening.orders.is_empty() { String::new() } else { flattening.declarations()? };
    flattening.separate_checks();
    Ok(apply(source.text, flattening.edits) + &added)
}

/// A process, and for an automaton the state and stack that it starts with.
type Order = (Name, Option<String>);

struct Flattening<'a> {
    source: &'a Source<'a>,
    /// Each name in use, with the latest number that was put after it to make a new one.
    taken: FxHashMap<String, usize>,
    /// The spawn variable.
    variable: String,
    /// Each with the first of its values in the spawn variable, and the procedure that encodes its
    /// arguments if it has any. 0 is no order.
    orders: IndexMap<Order, (usize, Option<String>)>,
    values: usize,
    edits: Vec<(Span, String)>,
}

impl<'a> Flattening<'a> {
    fn new(source: &'a Source<'a>) -> Self {
        let symbols = &source.analysis.index().symbols;
        let taken = symbols.iter().map(|it| (it.name.to_string(), 1)).collect();
        let (variable, orders) = Default::default();
        let mut flattening =
            Flattening { source, taken, variable, orders, values: 1, edits: Vec::new() };
        flattening.variable = flattening.fresh("spawned");
        flattening
    }

    fn fresh(&mut self, wanted: &str) -> String {
        let mut name = wanted.to_owned();
        while self.taken.contains_key(&name) {
            let number = self.taken.entry(wanted.to_owned()).or_default();
            *number += 1;
            name = format!("{wanted}_{number}");
        }
        self.taken.insert(name.clone(), 1);
        name
    }

    fn item(&mut self, placed: Placed, overrides: &Overrides) -> Result<(), Refusal> {
        let (Placed { item, offset }, name) = (placed, &placed.item.name.name);
        match &item.kind {
            ItemKind::Constant(_) => {
                let edit = |value| (item.span.shifted(offset), format!("const {name} = {value};"));
                self.edits.extend(overrides.get(name).map(edit));
            }
            ItemKind::Procedure(procedure) => {
                let mut pending = vec![&procedure.body];
                while let Some(statement) = pending.pop() {
                    self.source.budget.spend(1)?;
                    if let StatementKind::Spawn(spawn) = &statement.kind {
                        self.spawn_statement(spawn, statement.span, offset)?;
                    }
                    pending.extend(statement.inner().into_iter().rev());
                }
            }
            ItemKind::Automaton(members) => {
                self.spawn_rules(self.source.routine(name)?, members, offset)?
            }
            ItemKind::Type(_) | ItemKind::Variable(..) | ItemKind::Invariant(..) => {}
        }
        Ok(())
    }

    /// The first value that stands for the spawn, and its encoder.
    fn order(&mut self, spawn: &Spawn, offset: usize) -> Result<(usize, Option<String>), Refusal> {
        let routine = self.source.routine(&spawn.call.callee.name)?;
        let start = match &spawn.origin {
            Some(origin) => {
                Some(configuration(&origin.state.name, origin.stack.iter().map(|it| &it.name)))
            }
            None => start_of(routine),
        };
        let order = (routine.name.clone(), start);
        if !self.orders.contains_key(&order) {
            let count = parameters(routine).map(Domain::len).fold(1, usize::saturating_mul);
            if count > MAX_VALUES - self.values {
                let message =
                    format!("there are over {MAX_VALUES} ways to spawn, too many for one variable");
                let help = "give the parameters of spawned procedures smaller types";
                return refuse(spawn.call.span.shifted(offset), message, help);
            }
            let has_arguments = parameters(routine).next().is_some();
            let encoder = has_arguments.then(|| self.fresh(&format!("order_{}", routine.name)));
            self.orders.insert(order.clone(), (self.values, encoder));
            self.values += count;
        }
        Ok(self.orders[&order].clone())
    }

    /// The arguments go to parameters of the same types as before, so they fault as before.
    fn spawn_statement(&mut self, spawn: &Spawn, span: Span, offset: usize) -> Result<(), Refusal> {
        let ((value, encoder), call) = (self.order(spawn, offset)?, &spawn.call);
        let edits = match encoder {
            None => vec![(span, format!("{} = {value};", self.variable))],
            Some(encoder) => vec![
                (
                    Span::new(span.start, call.callee.span.end),
                    format!("{} = {encoder}", self.variable),
                ),
                (Span::new(call.span.end, span.end), ";".to_owned()),
            ],
        };
        self.edits.extend(edits.into_iter().map(|(span, text)| (span.shifted(offset), text)));
        Ok(())
    }

    fn spawn_rules(
        &mut self,
        routine: &Routine,
        members: &[Member],
        offset: usize,
    ) -> Result<(), Refusal> {
        let mut constants = IndexMap::new();
        for edge in &routine.edges {
            if let Action::Spawn { arguments, .. } = &edge.action {
                constants.insert(self.source.span(routine, edge.site).start, arguments);
            }
        }
        for member in members {
            let Member::Rule(rule) = member else { continue };
            let Some((RuleAction::Spawn(spawn), span)) = rule.actions.first() else { continue };
            let given = constants.get(&(offset + rule.head.start)).map_or(&[][..], |it| it);
            let mut place = 0;
            for (domain, argument) in
                parameters(self.source.routine(&spawn.call.callee.name)?).zip(given)
            {
                let value = argument.evaluate(&|_| Value::Hash).ok();
                let position = domain.values().position(|it| Some(it) == value);
                place = position.unwrap_or(0).saturating_add(domain.len().saturating_mul(place));
            }
            let value = self.order(spawn, offset)?.0 + place;
            self.edits.push((span.shifted(offset), format!("w({}, {value})", self.variable)));
        }
        Ok(())
    }

    /// Makes the children that wait for orders, and a root that spawns them. Gives what is new at
    /// the top level.
    fn declarations(&mut self) -> Result<String, Refusal> {
        let (variable, last) = (self.variable.clone(), self.values - 1);
        let mut text = format!(
            "\n// The latest spawn. Every thread but the root waits here to be told what to run.\n\
             global {variable}: 0..{last};\n"
        );
        let root = self.source.routine(ROOT)?;
        let leader = root.automaton.is_none().then(|| self.fresh("leader"));
        let (waiting, mut rules, mut ways) =
            (self.fresh("waiting"), IndexMap::<_, String>::new(), Vec::new());
        let names: Vec<String> = {
            let most =
                self.source.model.routines.values().map(|it| it.signature.parameters.len()).max();
            (1..=2 * most.unwrap_or(0)).map(|number| self.fresh(&format!("v{number}"))).collect()
        };
        for ((process, start), (value, encoder)) in &self.orders {
            let routine = self.source.routine(process)?;
            let callee = leader.as_deref().filter(|_| &**process == ROOT).unwrap_or(process);
            if let Some(start) = start {
                *rules.entry(process.clone()).or_default() +=
                    &format!("  {waiting} -> {start} : r({variable}, {value});\n");
            } else if let Some(encoder) = encoder {
                text += &format!("\n{encoder}{}", encoding(routine, *value, last, &names));
                let picks = parameters(routine)
                    .zip(&names)
                    .map(|(domain, it)| format!("    var {it}: {domain} = *;\n"));
                let given = names[..parameters(routine).count()].join(", ");
                let picks = joined(picks, "");
                ways.push(format!(
                    "{picks}    await {variable} == {encoder}({given});\n    {callee}({given});\n"
                ));
            } else {
                ways.push(format!("    await {variable} == {value};\n    {callee}();\n"));
            }
        }
        let mut children: Vec<String> =
            rules.keys().map(|name| format!("{name}.{waiting}")).collect();
        if !ways.is_empty() {
            let member = self.fresh("member");
            let choose = if ways.len() > 1 { "choose " } else { "" };
            text +=
                &format!("\n{member}() {{\n  {choose}{{\n{}  }}\n}}\n", ways.join("  } or {\n"));
            children.insert(0, member);
        }
        match leader {
            Some(leader) => text += &self.new_root(&leader, &children),
            None => *rules.entry(ROOT.into()).or_default() += &self.new_start(root, &children),
        }
        for placed in self.source.analysis.items() {
            if let Some(rules) = rules.get(&placed.item.name.name) {
                self.add_rules(placed, rules);
            }
        }
        Ok(text)
    }

    /// The former root may be called or spawned too, so it becomes a procedure like any other.
    fn new_root(&mut self, leader: &str, children: &[String]) -> String {
        let index = self.source.analysis.index();
        let renamed = index.occurrences.iter().filter(|it| {
            let symbol = &index.symbols[it.symbol];
            symbol.kind == SymbolKind::Procedure && &*symbol.name == ROOT && it.role != Role::Spawn
        });
        self.edits.extend(renamed.map(|it| (it.span, leader.to_owned())));
        let spawns = joined(children.iter().map(|child| format!("  spawn({child});\n")), "");
        format!("\n{ROOT}() {{\n{spawns}  {leader}();\n}}\n")
    }

    /// Rules that spawn the children, and then come to where the automaton used to start.
    fn new_start(&mut self, root: &Routine, children: &[String]) -> String {
        let mut states: Vec<String> = children.iter().map(|_| self.fresh("begin")).collect();
        let mut rules = format!("  start {};\n", states[0]);
        for Placed { item, offset } in self.source.analysis.items() {
            let (ItemKind::Automaton(members), ROOT) = (&item.kind, &*item.name.name) else {
                continue;
            };
            if let Some(Member::Start(start)) =
                members.iter().find(|it| matches!(it, Member::Start(_)))
            {
                self.edits.push((
                    Span::new(start.state.span.start, start.span.end).shifted(offset),
                    states[0].clone(),
                ));
                rules.clear();
            }
        }
        states.extend(start_of(root));
        for (child, pair) in children.iter().zip(states.windows(2)) {
            rules += &format!("  {} -> {} : spawn({child});\n", pair[0], pair[1]);
        }
        rules
    }

    /// They go last, since the first rule may tell where the automaton starts.
    fn add_rules(&mut self, Placed { item, offset }: Placed, rules: &str) {
        let brace = offset + item.span.end - 1;
        let before = &self.source.text[..brace];
        // The last member may have left out its `;`.
        let is_closed = |rule: &Rule| {
            let end = rule.actions.last().map_or(rule.target.span, |(_, span)| *span).end;
            before[offset + end..].starts_with(';')
        };
        let is_closed = matches!(&item.kind, ItemKind::Automaton(members)
            if matches!(members.last(), Some(Member::Rule(last)) if is_closed(last)));
        let (start, end) =
            (if before.ends_with('\n') { "" } else { "\n" }, if is_closed { "" } else { "  ;\n" });
        self.edits.push((Span::empty(brace), format!("{start}{end}{rules}")));
    }

    /// Breaks each line on which two statements with checks begin.
    fn separate_checks(&mut self) {
        let source = self.source;
        let starts: BTreeSet<usize> =
            source.analysis.source_map.checks().map(|it| it.span.start).collect();
        for (&earlier, &later) in starts.iter().zip(starts.iter().skip(1)) {
            if source.line_at(earlier) == source.line_at(later) {
                self.edits.push((Span::empty(later), "\n  ".to_owned()));
            }
        }
    }
}

/// The header and body of a procedure that numbers the arguments of a spawn, from `first` on.
/// `names` has two for each parameter.
fn encoding(routine: &Routine, first: usize, last: usize, names: &[String]) -> String {
    let (given, positions) = names.split_at(names.len() / 2);
    let (mut body, mut sum) = (String::new(), String::new());
    for ((domain, name), position) in parameters(routine).zip(given).zip(positions) {
        let digit = match domain {
            Domain::Range(0, _) => name.clone(),
            Domain::Range(low, _) => format!("({name} - ({low}))"),
            Domain::Bool | Domain::Set(_) => {
                let cases = domain
                    .values()
                    .enumerate()
                    .map(|(at, it)| format!("    case {it}: {position} = {at};\n"));
                let (highest, cases) = (domain.len() - 1, joined(cases, ""));
                body += &format!(
                    "  var {position}: 0..{highest};\n  switch ({name}) {{\n{cases}  }}\n"
                );
                position.clone()
            }
        };
        sum = if sum.is_empty() { digit } else { format!("({sum} * {} + {digit})", domain.len()) };
    }
    let header = joined(
        parameters(routine).zip(given).map(|(domain, name)| format!("{name}: {domain}")),
        ", ",
    );
    format!("({header}) -> 0..{last} {{\n{body}  return {first} + {sum};\n}}\n")
}

fn parameters(routine: &Routine) -> impl Iterator<Item = &Domain> {
    routine.signature.parameters.iter().filter_map(|parameter| match parameter {
        Type::Value(domain) => Some(domain),
        Type::Procedure(_) => None,
    })
}

fn start_of(routine: &Routine) -> Option<String> {
    let automaton = routine.automaton.as_ref()?;
    Some(configuration(automaton.states.get(routine.entry as usize)?, automaton.stack.iter()))
}

fn configuration<'n>(state: &str, stack: impl ExactSizeIterator<Item = &'n Name>) -> String {
    if stack.len() == 0 { state.to_owned() } else { format!("{state}[{}]", joined(stack, " ")) }
}

fn apply(text: &str, mut edits: Vec<(Span, String)>) -> String {
    edits.sort_by_key(|(span, _)| *span);
    let (mut edited, mut done) = (String::new(), 0);
    for (span, new) in edits {
        edited += &text[done..span.start.max(done)];
        edited += &new;
        done = done.max(span.end);
    }
    edited += &text[done..];
    if edited.ends_with('\n') { edited } else { edited + "\n" }
}
