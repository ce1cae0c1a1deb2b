//! Lowers an automaton: each state is a node, and each rule an edge, or an atomic path of them.

use dynpar_model::{self, Action, Automaton, Edge, Name, Node, Routine, Site, StoreOp, SyncOp};
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::Ledger;
use super::labels::{Labels, Step, impossible};
use crate::check::{Checker, Referent, Wanted, declared_twice};
use crate::syntax::ast::{Configuration, Expr, Ident, Member, Rule, RuleAction};
use crate::{Code, Role, SiteKind, Span, SymbolKind};

/// A counter or a channel.
struct Store {
    kind: SymbolKind,
    position: u32,
    span: Span,
}

/// A rule, before its inner nodes have their numbers, which come after those of all the states.
struct Checked {
    from: Node,
    to: Node,
    site: Site,
    steps: Vec<Step>,
    stores: Vec<StoreOp>,
}

impl Checked {
    /// The stores are on the first edge: they are the thread's own, so the order does not show,
    /// and a rule that lacks them must not reach a check.
    fn add_edges(self, states: &mut Vec<Name>, edges: &mut Vec<Edge>) {
        let Checked { from, to, site, mut steps, mut stores } = self;
        match steps.len() {
            0 => steps.push((Action::Skip, None)),
            1 => {}
            _ => {
                steps.insert(0, (Action::Sync(SyncOp::EnterAtomic), None));
                steps.push((Action::Sync(SyncOp::LeaveAtomic), None));
            }
        }
        let (mut here, last) = (from, steps.len() - 1);
        for (position, (action, fault)) in steps.into_iter().enumerate() {
            let next = if position == last { to } else { states.len() as Node };
            if position < last {
                states.push(states[from as usize].clone());
            }
            let stores = std::mem::take(&mut stores);
            edges.push(Edge { from: here, to: next, action, site: Some(site), fault, stores });
            here = next;
        }
    }
}

struct Lowering<'c, 'a> {
    checker: &'c mut Checker<'a>,
    name: &'c Name,
    automaton: Automaton,
    states: IndexSet<Name, FxBuildHasher>,
    stores: FxHashMap<Name, Store>,
    /// The stack symbols and messages met so far.
    words: FxHashSet<(SymbolKind, Name)>,
    first_stack_word: Option<Span>,
    rules: Vec<Checked>,
    slots: u32,
    ledger: Ledger,
}

pub(super) fn lower(checker: &mut Checker, name: &Ident, members: &[Member]) -> (Routine, Ledger) {
    let (automaton, states, stores, words, rules, slots, ledger) = Default::default();
    let (name, first_stack_word) = (&name.name, None);
    let mut lowering = Lowering {
        checker,
        name,
        automaton,
        states,
        stores,
        words,
        first_stack_word,
        rules,
        slots,
        ledger,
    };
    members.iter().for_each(|member| lowering.declare(member));
    let entry = lowering.rules(members);
    lowering.refuse_mixed_stores();
    let Lowering { mut automaton, states, mut rules, slots, mut ledger, .. } = lowering;
    automaton.states = states.into_iter().collect();
    // A rule that can never fire needs an edge only to show that its state is not an end.
    if !checker.declarations.sees_endings {
        rules.retain(|rule| rule.steps != [(impossible(), None)]);
    }
    let mut edges = Vec::with_capacity(rules.len());
    rules.into_iter().for_each(|rule| rule.add_edges(&mut automaton.states, &mut edges));
    edges.sort_by_key(|edge| edge.from);
    let routine = Routine {
        name: name.clone(),
        signature: dynpar_model::Signature::default(),
        slots,
        entry,
        nodes: automaton.states.len() as u32,
        edges,
        sites: std::mem::take(&mut ledger.nodes),
        checks: ledger.check_kinds(),
        awaits: Vec::new(),
        automaton: Some(automaton),
    };
    (routine, ledger)
}

fn names(word: &[Ident]) -> Vec<Name> {
    word.iter().map(|symbol| symbol.name.clone()).collect()
}

impl Lowering<'_, '_> {
    fn record(&mut self, ident: &Ident, kind: SymbolKind, role: Role) {
        self.checker.record(ident, Referent::Member(self.name.clone(), kind), role);
    }

    fn declare(&mut self, member: &Member) {
        let (ident, kind, count) = match member {
            Member::Counter(ident, value) => {
                let initial =
                    value.as_ref().and_then(|v| self.natural(v, "a counter's initial value"));
                self.automaton.counters.push((ident.name.clone(), initial.unwrap_or(0)));
                (ident, SymbolKind::Counter, self.automaton.counters.len())
            }
            Member::Channel(ident) => {
                self.automaton.channels.push(ident.name.clone());
                (ident, SymbolKind::Channel, self.automaton.channels.len())
            }
            Member::Start(_) | Member::Rule(_) => return,
        };
        self.record(ident, kind, Role::Definition);
        if let Some(first) = self.stores.get(&ident.name) {
            return self.checker.notes.diagnostics.push(declared_twice(ident, first.span));
        }
        if self.checker.declarations.get(&ident.name).is_some() {
            self.checker.notes.shadows.push(ident.clone());
        }
        self.stores.insert(
            ident.name.clone(),
            Store { kind, position: count as u32 - 1, span: ident.span },
        );
    }

    fn natural(&mut self, expr: &Expr, purpose: &'static str) -> Option<u64> {
        let number = self.checker.constant_number(expr, purpose)?;
        number.try_into().ok().or_else(|| {
            let message = format!("{purpose} cannot be negative, and this is {number}");
            self.checker.fail(Code::OutOfRange, expr.span, message)
        })
    }

    /// Lowers the rules, and gives the entry.
    fn rules(&mut self, members: &[Member]) -> Node {
        let (mut start, mut first_source) = (None::<&Configuration>, None);
        for member in members {
            match member {
                Member::Rule(rule) if self.checker.spend(8).is_some() => {
                    first_source.get_or_insert(&rule.source);
                    self.rule(rule);
                }
                Member::Start(again) => {
                    self.configuration(again, Role::Write);
                    let first = start.get_or_insert(again).span;
                    if first != again.span {
                        let message = "an automaton has only one `start`";
                        self.checker
                            .report(Code::Rule, again.span, message)
                            .related(first, "the first one");
                    }
                }
                Member::Rule(_) | Member::Counter(..) | Member::Channel(_) => {}
            }
        }
        let start = start.or(first_source);
        self.automaton.stack = start.map(|start| names(&start.stack)).unwrap_or_default();
        let state = start.map_or_else(|| "start".into(), |start| start.state.name.clone());
        self.states.insert_full(state).0 as Node
    }

    /// States and stack symbols need no declaration, so the first mention stands for one.
    fn configuration(&mut self, configuration: &Configuration, role: Role) -> Node {
        let (node, is_new) = self.states.insert_full(configuration.state.name.clone());
        self.record(
            &configuration.state,
            SymbolKind::State,
            if is_new { Role::Definition } else { role },
        );
        for symbol in &configuration.stack {
            self.first_stack_word.get_or_insert(configuration.span);
            self.word(symbol, SymbolKind::StackSymbol, role);
        }
        node as Node
    }

    fn word(&mut self, ident: &Ident, kind: SymbolKind, role: Role) -> Name {
        let is_new = self.words.insert((kind, ident.name.clone()));
        self.record(ident, kind, if is_new { Role::Definition } else { role });
        ident.name.clone()
    }

    fn rule(&mut self, rule: &Rule) {
        let from = self.configuration(&rule.source, Role::Read);
        let to = self.configuration(&rule.target, Role::Write);
        let site = self.ledger.site(from, SiteKind::Rule, rule.span, rule.head);
        let (pop, push) = (names(&rule.source.stack), names(&rule.target.stack));
        let mut stores = Vec::new();
        stores.extend((pop.len() + push.len() > 0).then_some(StoreOp::Stack { pop, push }));
        let operations = rule.actions.iter().skip_while(|(action, _)| action.is_label());
        for (_, span) in operations.filter(|(action, _)| action.is_label()) {
            self.checker
                .report(Code::Rule, *span, "a rule's labels come before its operations")
                .help("move it to the front; the whole rule is one step");
        }
        let Lowering { checker, ledger, slots, .. } = self;
        let mut labels = Labels { checker, ledger, site, steps: Vec::new(), slots: *slots };
        for (action, _) in &rule.actions {
            let lowered = match action {
                RuleAction::Spawn(spawn) => labels.start("spawn", spawn),
                RuleAction::Fork(spawn) => labels.start("fork", spawn),
                RuleAction::Access { writes, place, value } => labels.access(*writes, place, value),
                RuleAction::Silent | RuleAction::Count { .. } | RuleAction::Message { .. } => {
                    Some(())
                }
            };
            labels.checker.needed(lowered);
        }
        let steps = labels.steps;
        *slots = labels.slots;
        for (action, _) in &rule.actions {
            if let RuleAction::Count { counter, adds, amount } = action {
                stores.extend(self.count(counter, *adds, amount));
            } else if let RuleAction::Message { channel, sends, message } = action {
                stores.extend(self.message(channel, *sends, message));
            }
        }
        self.rules.push(Checked { from, to, site, steps, stores });
    }

    fn count(&mut self, counter: &Ident, adds: bool, amount: &Expr) -> Option<StoreOp> {
        let counter = self.store(counter, SymbolKind::Counter, Role::Write);
        let (amount, counter) = (self.natural(amount, "the amount")?, counter?);
        Some(if adds {
            StoreOp::Add { counter, amount }
        } else {
            StoreOp::Take { counter, amount }
        })
    }

    fn message(&mut self, channel: &Ident, sends: bool, message: &Ident) -> Option<StoreOp> {
        let role = if sends { Role::Write } else { Role::Read };
        let channel = self.store(channel, SymbolKind::Channel, role);
        let (message, channel) = (self.word(message, SymbolKind::Message, role), channel?);
        Some(if sends {
            StoreOp::Send { channel, message }
        } else {
            StoreOp::Receive { channel, message }
        })
    }

    fn store(&mut self, ident: &Ident, wanted: SymbolKind, role: Role) -> Option<u32> {
        let kind = if let Some(&Store { kind, position, .. }) = self.stores.get(&ident.name) {
            self.record(ident, kind, role);
            if kind == wanted {
                return Some(position);
            }
            kind
        } else {
            let found = self.checker.resolve(ident, role, Wanted::Store(wanted))?;
            self.checker.kind_of(found)
        };
        let message =
            format!("`{}` is {}, not {}", ident.name, kind.described(), wanted.described());
        self.checker.fail(Code::MisusedName, ident.span, message)
    }

    fn refuse_mixed_stores(&mut self) {
        let first = self.stores.values().min_by_key(|store| store.span);
        if let (Some(word), Some(store)) = (self.first_stack_word, first) {
            let declared = store.span;
            let diagnostic = crate::whole_file::stack_with(store.kind, word);
            self.checker.notes.diagnostics.push_mut(diagnostic).related(declared, "declared here");
        }
    }
}
