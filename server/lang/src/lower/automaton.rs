//! Lowers an automaton: each state is a node, and each rule an edge.

use dynpar_model::{Action, Automaton, CheckKind, Edge, Name, Node, Routine, Site, StoreOp, Value};
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::graph::Graph;
use super::{Ledger, hash_fails};
use crate::check::typed::{Home, Typed};
use crate::check::{Checker, Referent, Side, Wanted, declared_twice};
use crate::syntax::ast::{Configuration, Expr, Ident, Member, Place, Rule, RuleAction, Spawn};
use crate::{Code, Role, SiteKind, Span, SymbolKind};

/// A counter or a channel.
struct Store {
    kind: SymbolKind,
    position: u32,
    span: Span,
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
    edges: Vec<Edge>,
    ledger: Ledger,
}

pub(super) fn lower(checker: &mut Checker, name: &Ident, members: &[Member]) -> (Routine, Ledger) {
    let (automaton, states, stores, words, edges, ledger) = Default::default();
    let (name, first_stack_word) = (&name.name, None);
    let mut lowering = Lowering {
        checker,
        name,
        automaton,
        states,
        stores,
        words,
        first_stack_word,
        edges,
        ledger,
    };
    members.iter().for_each(|member| lowering.declare(member));
    let entry = lowering.rules(members);
    lowering.refuse_mixed_stores();
    let Lowering { mut automaton, states, mut edges, mut ledger, .. } = lowering;
    automaton.states = states.into_iter().collect();
    edges.sort_by_key(|edge| edge.from);
    let routine = Routine {
        name: name.clone(),
        signature: dynpar_model::Signature::default(),
        slots: 0,
        entry,
        nodes: automaton.states.len() as u32,
        edges,
        sites: std::mem::take(&mut ledger.nodes),
        awaits: Vec::new(),
        checks: ledger.check_kinds(),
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
                _ => {}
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
        let mut label = Some(Action::Skip);
        for (position, (action, span)) in rule.actions.iter().enumerate() {
            label = match action {
                RuleAction::Count { counter, adds, amount } => {
                    stores.extend(self.count(counter, *adds, amount));
                    continue;
                }
                RuleAction::Message { channel, sends, message } => {
                    stores.extend(self.message(channel, *sends, message));
                    continue;
                }
                RuleAction::Silent => Some(Action::Skip),
                RuleAction::Spawn(spawn) => self.spawn(spawn),
                RuleAction::Access { writes, place, value } => {
                    self.access(*writes, place, value, site)
                }
            };
            if position > 0 {
                self.checker
                    .report(Code::Rule, *span, "a rule has at most one label, which comes first")
                    .help("a rule is one step; for two labels, put a state between them");
            }
        }
        let edge = |action| Edge { from, to, action, site: Some(site), fault: None, stores };
        self.edges.extend(label.map(edge));
    }

    fn spawn(&mut self, spawn: &Spawn) -> Option<Action> {
        let (arguments, origin) = self.checker.fixed_spawn(spawn)?;
        let arguments = Graph::new().all_given(&arguments).part;
        Some(Action::Spawn { process: spawn.call.callee.name.clone(), arguments, origin })
    }

    /// `None` also for a read of a value that the type lacks, which can never happen.
    fn access(&mut self, writes: bool, place: &Place, value: &Expr, site: Site) -> Option<Action> {
        let role = if writes { Role::Write } else { Role::Read };
        let (location, ty) = self.checker.fixed_location(place, role).unzip();
        let constant = self.checker.constant(value, "the value in a rule");
        let (location, ty, constant) = (location?, ty?, constant?);
        let Home::Shared(reach, variable) = location.home else { return None };
        let (typed, receiver) = (Typed::constant(constant.clone()), format!("`{variable}`"));
        let index = Graph::new().index(location.subscript.as_deref(), false).part;
        let (span, place) = (place.span, dynpar_model::Place { reach, variable, index });
        if !writes {
            let held = Side { typed: &Typed::any(&ty), span };
            self.checker.compare(held, Side { typed: &typed, span: value.span })?;
            return ty.values.contains(&constant).then_some(Action::Expect(place, constant));
        }
        self.checker.fit(typed, value.span, &ty, &receiver)?;
        let fails = constant == Value::Hash && hash_fails(reach, self.checker);
        let hash = fails.then(|| self.ledger.check(CheckKind::Hash, site));
        Some(Action::Write { place, value: dynpar_model::Expr::Constant(constant), hash })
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
